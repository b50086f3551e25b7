"""The scenarios side by side: each one's best battery, and the one battery that does best across them."""

from collections.abc import Mapping
from typing import NamedTuple

from sweeps.advice import one_size
from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.notices import Notice, warning
from sweeps.sizing.across import CommonSize, rows_like_the_middle, size_across
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import cases_of
from sweeps.sizing.table import columns_of

MEASURES = {
    "npv_per_mw": "NPV per MW",
    "net_value_per_mw": "Net value a year per MW",
    "project_npv": "Project NPV",
    "npv": "NPV",
    "net_value": "Net value a year",
    "value_per_mw": "Value a year per MW",
    "value": "Value a year",
    "break_even_energy_cost": "Break-even per kWh",
    "break_even_annual_cost": "Break-even per MWh a year",
    "yearly_cost": "All-in cost a year",
}
"""The columns of `size` that can rank scenarios, the most telling first."""


class Comparison(NamedTuple):
    """Every scenario, under the other assumptions of the design that is shown."""

    rows: list[SizedDesign]  # each scenario's best design, the best first
    measure: str  # the first of `MEASURES` that they all have, and that is not 0 in all
    scores: list[float]  # each row's `measure`
    one_size: CommonSize | None  # in the same order; none with no cost, a linear value, or as `warnings` says
    warnings: list[Notice]


def compare(sizing: Findings, weights: Mapping[str, float], pool: Pool) -> Comparison | None:
    """Compare a sizing's scenarios, if it has several."""
    rows = rows_like_the_middle(sizing.ranking)
    best = {case.best: columns_of(case.best) for case in cases_of(rows)}
    if len(best) < 2:
        return None
    if sizing.ranking.kind and any(row.net_value + sizing.ranking.yearly_costs[row] for row in best):
        return Comparison(
            list(best), "yearly_cost", [sizing.ranking.yearly_costs[row] for row in best], None, []
        )
    # Where no battery pays, every return is 0, and the cost at which one would pay tells scenarios apart.
    shared = [name for name in MEASURES if all(name in columns for columns in best.values())]
    usable = [name for name in shared if sizing.costed or name.startswith("value")]
    measure = next((name for name in usable if any(columns[name] for columns in best.values())), usable[0])
    ranked = sorted(best, key=lambda row: -best[row][measure])
    comparison = Comparison(ranked, measure, [best[row][measure] for row in ranked], None, [])
    if sizing.ranking.kind or not sizing.costed or all(row.unit for row in ranked):
        return comparison
    labels = [row.coordinates["scenario"] for row in ranked]
    try:
        across = size_across([rows], {label: weights[label] for label in labels}, pool)
    except InputError as error:
        text = f"There is no one size for all the scenarios. {error}"
        return comparison._replace(warnings=[warning("no_one_size", text, error.field)])
    return comparison._replace(one_size=across.recommended[0], warnings=[*one_size.warnings(across, sizing)])
