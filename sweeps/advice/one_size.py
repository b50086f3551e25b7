"""What to build when one size must serve every scenario, and the warnings about that size."""

from collections.abc import Iterator

import numpy as np

from sweeps.advice.missing import failed_solves
from sweeps.advice.notes import tie
from sweeps.advice.recommendation import MOST_LISTED
from sweeps.advice.size_warnings import linear_values
from sweeps.notices import Notice, note, warning
from sweeps.sizing.across import Across, CommonSize
from sweeps.sizing.findings import Findings
from sweeps.wording import battery_size, coordinate, counted, describe, figure, joined, money, quantity

_MEASURES = {"project_npv": ("project NPV", ""), "npv": ("NPV", ""), "net_value": ("net value", " a year")}


def answers(across: Across, currency: str) -> Iterator[Notice]:
    """Give the recommendation for each case of cost and assumptions."""
    sizes = across.recommended
    for size in sizes[:MOST_LISTED]:
        terms = size.rows[0].terms
        at = f"At a cost of {figure(terms.annual_cost or terms.energy_cost)}: " if sizes[-1].cost else ""
        figures = {
            "design": size.coordinates,
            "capacity": size.capacity,
            "weighted": size.weights @ size.gains,
        }
        yield note("recommendation", at + _answer(size, currency), **figures)
    if len(sizes) > 1:
        text = f"Each of the {len(sizes):,} cases of cost and assumptions has its own answer."
        yield note("several_cases", text, cases=len(sizes))
    yield from tie(sizes[0].coordinates, [size.coordinates for size in across.tied])


def warnings(across: Across, findings: Findings) -> Iterator[Notice]:
    """Warn of designs that are left out, and of a size that the sweep or the search sets."""
    if across.unsized:
        text = f"Left out, as not sized in every scenario: {counted(across.unsized, 'design')}."
        yield warning("designs_left_out", text, count=across.unsized)
    yield from failed_solves(across.failures)
    if not across.is_proved:
        yield warning("optimum_not_proved", "The size for all the scenarios is only the best of those tried.")
    if not (edge := next((size for size in across.recommended if size.outcome == "at_largest"), None)):
        return
    if not all(row.unit for row in edge.rows):
        yield warning(
            "best_at_largest_size",
            "The size for all the scenarios is the largest swept, so a larger one may be better. Add "
            f"capacities above {quantity(edge.capacity)} and run again.",
            "grid.capacity",
            capacity=edge.capacity,
        )
        return
    yield from linear_values(findings, edge.rows)
    gains = {
        size.coordinates["duration"]: float(size.weights @ size.per_mw)
        for size in across.sizes
        if size.per_mw is not None and size.cost == edge.cost and edge.rows[0].alike(size.rows, "duration")
    }
    if each := [f"{figure(gains[hours])} at {coordinate('duration', hours)}" for hours in sorted(gains)]:
        text = (
            "The table's totals are those of the largest size swept. For each MW, the weighted "
            f"{''.join(_MEASURES[edge.rows[0].measure])} is {joined(each)}."
        )
        yield warning("each_duration", text, durations=list(gains), gains=list(gains.values()))


def _answer(size: CommonSize, currency: str) -> str:
    design, weighted = size.coordinates, size.weights @ size.gains
    across, its = f"across the {counted(len(size.rows), 'scenario')}", f"Its design: {describe(design)}."
    if not size.capacity and not weighted:
        return f"No battery pays {across}, with {describe(design)}."
    if weighted < 0:  # which only the cost of solar or wind can make it
        npv = money(weighted, currency)
        return f"The project does not pay {across}: with its best battery, the weighted NPV is {npv}. {its}"
    if size.capacity and size.per_mw is not None:
        return (
            f"A battery pays {across} at a duration of {coordinate('duration', design['duration'])}. For "
            f"each MW, before any base cost, {_risks(size, size.per_mw, currency)} {its}"
        )
    beyond = ", the largest swept, or more," if size.outcome == "at_largest" else ""
    regret = "It is also the best battery for each scenario alone."
    if most := size.regrets.max():
        where = size.rows[size.regrets.argmax()].design.scenario
        regret = f"It gives up most in {where}, where another would gain {money(most, currency)} more."
    build = battery_size(design, size.capacity) + beyond if size.capacity else "no battery"
    return f"Build {build} {across}: {_risks(size, size.gains, currency)} {regret} {its}"


def _risks(size: CommonSize, gains: np.ndarray, currency: str) -> str:
    (name, unit), weights = _MEASURES[size.rows[0].measure], size.weights
    worst = np.where(weights > 0, gains, np.inf).argmin()
    return (
        f"the weighted {name} is {money(weights @ gains, currency)}{unit}, and the chance of a loss is "
        f"{weights[gains < 0].sum():.0%}. The worst scenario is {size.rows[worst].design.scenario}, at "
        f"{money(gains[worst], currency)}."
    )
