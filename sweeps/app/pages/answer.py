"""Step 5: the recommendation, which follows the costs as they are changed."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from starlette.responses import Response

from sweeps.app.answering import Inquiry
from sweeps.app.running import is_stale, run_of, standing, start_run
from sweeps.app.visit import Visit
from sweeps.notices import texts
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.sections import design_charts, sections
from sweeps.reporting.text import opening
from sweeps.reporting.text.cautions import by_consequence
from sweeps.reporting.text.key_figures import key_figures, scenario_figures
from sweeps.reporting.text.options import options_table
from sweeps.reporting.text.table import MOST_OPEN

_CHARTS = ("scenarios", "net_value", "durations", "cashflows", "bill", "months", "tornado", "peaks")
_MOST_CHARTS = 6


def show(visit: Visit) -> Response:
    if visit.owner and (run := run_of(visit.jobs, visit.cube)) and run.is_busy:
        return visit.go("run", started=1)
    inquiry = Inquiry(visit)
    rough = [] if inquiry.draft.faults else inquiry.estimates()
    job = None if inquiry.draft.faults else inquiry.briefing(patience=0 if rough else 1)
    context = {"job": job, "found": job and job.result and _found(job.result), "rough": rough}
    return visit.render(
        "answer.html", inquiry=inquiry, draft=inquiry.draft, is_stale=is_stale(visit.owner), **context
    )


def submit(visit: Visit) -> Response:
    """Keep the costs on the page in the study. The run that follows stores them, and solves nothing."""
    inquiry = Inquiry(visit)
    if inquiry.draft.faults:
        return visit.go("answer", **inquiry.query)
    draft, text = visit.edit(lambda draft: draft.read(inquiry.fields, visit.form))
    visit.save(draft, text)
    if standing(project := replace(visit.project)).state == "to_replace":
        return visit.go("run")
    start_run(visit.jobs, project, overwrite=False)
    return visit.go("run", started=1)


@lru_cache(maxsize=8)
def _found(briefing: Briefing) -> dict[str, Any]:
    """Choose the report's sentences, figures and charts that the page shows."""
    answer, (first, last) = opening.lead(briefing), by_consequence(briefing.warnings(), briefing.risks)
    comparison = None if briefing.ranking.kind else briefing.comparison
    decision, sizing = briefing.decision, briefing.sizing
    parts = [part for part in sections(briefing) if not (sizing and part.selects)]  # which is of other sizes
    charts = {name: chart for part in parts for name, chart in part.charts.items()}
    shown = [charts[name] for name in _CHARTS if name in charts][:_MOST_CHARTS]
    return {
        "headline": answer.headline.text,
        "details": texts(answer.details),
        "other_sizes": sizing and opening.headline(sizing).text,
        "other_sizes_chart": sizing and design_charts(sizing, sizing.shown).get("net_value"),
        "foresight": briefing.foresight,
        "design": " ".join(opening.subtitle(briefing)),
        "figures": list(scenario_figures(briefing, comparison) if comparison else key_figures(briefing)),
        "warnings": texts(first),
        "notes": [
            *(risk.text for risk in briefing.risks if not risk.reverses),
            *texts(last),
            *briefing.notes(),
        ],
        "options": options_table(decision, MOST_OPEN)
        if decision and (briefing.verdict or decision.kind)
        else None,
        "charts": sorted(shown, key=lambda chart: chart.wide),
        "has_summary": bool(decision),
    }
