"""The report's opening sentences: the recommendation, and whose figures follow."""

from __future__ import annotations

from collections.abc import Iterator

from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import Comparison
from sweeps.sizing import advice
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.designs import differing
from sweeps.sizing.search import highest_cost_that_pays
from sweeps.wording import (
    axis_name,
    describe,
    joined,
    money,
    span,
    store,
)


def headline(briefing: Briefing) -> str:
    """The recommendation, or with no cost to go on, the cost that storage must beat."""
    if briefing.costed:
        return advice.headline(briefing.sizing)
    cases = briefing.sizing.ranking.cases
    if not any(case.best.capacity for case in cases):
        return "Storage earns nothing here, so it does not pay at any cost."
    costs = [highest_cost_that_pays(case.best.level, case.best.costs, case.best.search) for case in cases]
    names = joined([axis_name(axis) for axis in differing([case.assumptions for case in cases])])
    factor, unit = briefing.scale("MWh")
    most = f"{span([cost / factor for cost in costs])} {briefing.currency}".rstrip()
    depending = f", depending on the {names}" if names else ""
    return f"Storage pays here if it costs less than {most} per {unit} a year{depending}."


def standfirst(briefing: Briefing) -> str:
    """What stands under the headline: whose figures follow."""
    no_cost = [] if briefing.costed else ["No cost was given, so no size is recommended."]
    if no_cost and briefing.shown.capacity and not briefing.shown.is_linear:
        no_cost.append("The cost above is for a small store, and a larger one must cost less.")
    comparison = briefing.comparison
    return " ".join(
        [*no_cost, *(_of_scenarios(briefing, comparison) if comparison else _of_design(briefing))]
    )


def verdict(briefing: Briefing, row: Appraisal) -> str:
    """One design's result in a sentence."""
    if briefing.costed:
        return advice.recommendation(row, briefing.currency)
    if not row.capacity:
        return "This design earns nothing."
    earns = money(row.figures["value"], briefing.currency)
    return f"Of the sizes swept, {store(row.coordinates, row.capacity)} is worth the most: {earns} a year."


def _of_design(briefing: Briefing) -> Iterator[str]:
    cases, rivals = len(briefing.sizing.ranking.cases), len(briefing.rivals)
    if cases > 1:
        which = "more cautious of the 2" if cases == 2 else f"middle one of the {cases:,}"
        yield advice.how_cases_compare(briefing.sizing)
        yield f"The figures below are for the {which} cases."
    design = briefing.described(briefing.shown.coordinates)
    yield f"The best of {rivals:,} designs: {design}." if rivals > 1 else f"The design: {design}."


def _of_scenarios(briefing: Briefing, comparison: Comparison) -> Iterator[str]:
    varying = differing([case.assumptions for case in briefing.sizing.ranking.cases])
    assumed = {axis: briefing.shown.coordinates[axis] for axis in varying if axis != "scenario"}
    at = f" at {describe(assumed)}" if assumed else ""
    yield f"{len(comparison.league):,} scenarios are compared{at}."
    if comparison.one_size is None:
        return
    first = comparison.one_size.iloc[0]
    design = {axis: first[axis] for axis in briefing.axes if axis != "scenario"}
    if capacity := first["optimal_capacity"]:
        best = f"{store(design, capacity)}: {briefing.described(design)}"
        yield f"If they are futures of one place, the size that does best across them is {best}."
    else:
        yield "No one store pays across them."
