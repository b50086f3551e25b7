"""The report as one HTML page that needs nothing else."""

import json
from dataclasses import replace
from typing import Any

from markupsafe import Markup
from plotly.offline import get_plotlyjs

import sweeps
from sweeps.advice.notes import warned_scenario
from sweeps.buying.answer import Answer
from sweeps.notices import Notice, texts
from sweeps.reporting.charts.drawing import Chart
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.sections import BY_DESIGN, design_charts, sections
from sweeps.reporting.templating import template
from sweeps.reporting.text import design_tables, opening
from sweeps.reporting.text.assumptions import assumptions
from sweeps.reporting.text.cautions import by_consequence
from sweeps.reporting.text.key_figures import key_figures, scenario_figures
from sweeps.reporting.text.options import options_table
from sweeps.reporting.text.table import MOST_OPEN
from sweeps.sizing.optimum import SizedDesign
from sweeps.wording import axis_title, coordinate

# Where value is linear, these charts are only straight lines.
_OF_A_BEST_SIZE = {"value", "marginal_value", "net_value", "capacity_by_cost"}


class _Pieces:
    """Holds each distinct piece of JSON once. Designs share most of their charts' lines and layouts."""

    def __init__(self) -> None:
        self.pieces: dict[str, int] = {}

    def add(self, piece: Any) -> int:
        return self.pieces.setdefault(json.dumps(piece, separators=(",", ":")), len(self.pieces))

    def add_charts(self, charts: dict[str, Chart]) -> dict[str, list[int]]:
        return {
            name: [self.add(piece) for piece in (chart.caption, chart.layout, *chart.traces)]
            for name, chart in charts.items()
        }


def render(briefing: Briefing, title: str, answer: Answer, warnings: list[Notice]) -> str:
    """Return the page's HTML. Its script looks a design up by the positions of the selector's choices."""
    swept = briefing.sizing or briefing
    pool, designs, choices = _Pieces(), {}, _choices(swept)
    selectable: dict[str, Chart] = {}
    for row in swept.drawn:
        selectable |= (charts := _worth_showing(swept, row))
        key = ",".join(str(values.index(row.coordinates[axis])) for axis, values in choices.items())
        designs[key] = {"verdict": opening.verdict(swept, row), "charts": pool.add_charts(charts)}
    selectable = {
        draw.__name__: selectable[draw.__name__] for draw in BY_DESIGN if draw.__name__ in selectable
    }
    parts = [replace(part, charts=selectable) if part.selects else part for part in sections(briefing)]
    fixed = {name: chart for part in parts if not part.selects for name, chart in part.charts.items()}
    data = {"designs": designs, "fixed": pool.add_charts(fixed), "pool": list(map(json.loads, pool.pieces))}

    comparison = None if briefing.ranking.kind else briefing.comparison
    risks = briefing.risks
    first, last = by_consequence(warnings, risks)
    return template("page.html").render(
        title=title,
        version=sweeps.__version__,
        headline=answer.headline.text,
        details=" ".join(texts(answer.details)),
        options=[options_table(briefing.verdict.decision, MOST_OPEN)] if briefing.verdict else [],
        risks=[risk.text for risk in risks if not risk.reverses],
        subtitle=" ".join(opening.subtitle(briefing)),
        foresight=briefing.foresight,
        key_figures=list(scenario_figures(briefing, comparison) if comparison else key_figures(briefing)),
        cases=[] if comparison else list(design_tables.cases(briefing)),
        warnings=texts(first),
        lesser_warnings=texts(last),
        whose_warnings=warned_scenario(briefing).text if comparison else "",
        notes=[] if comparison else briefing.notes(),
        sections=parts,
        selectors=[_selector(swept, axis, values) for axis, values in choices.items()],
        assumptions=assumptions(briefing),
        data=data,
        plotly=Markup(get_plotlyjs()),
    )


def _worth_showing(briefing: Briefing, row: SizedDesign) -> dict[str, Chart]:
    charts = design_charts(briefing, row)
    telling = {name: chart for name, chart in charts.items() if not (row.unit and name in _OF_A_BEST_SIZE)}
    return telling if telling or row.design.is_given else {"marginal_value": charts["marginal_value"]}


def _choices(briefing: Briefing) -> dict[str, list[Any]]:
    """List the selector's values on each axis that tells the drawn designs apart."""
    axes, drawn = dict(briefing.axes), {row.design.scenario for row in briefing.drawn}
    if "scenario" in axes:
        axes["scenario"] = [label for label in axes["scenario"] if label in drawn]
    return {axis: values for axis, values in axes.items() if len(values) > 1}


def _selector(briefing: Briefing, axis: str, values: list[Any]) -> dict[str, Any]:
    every = len(briefing.axes[axis])
    return {
        "axis": axis,
        "label": axis_title(axis) + (f" ({len(values)} of {every:,})" if len(values) < every else ""),
        "options": [coordinate(axis, value) for value in values],
        "chosen": values.index(briefing.shown.coordinates[axis]),
    }
