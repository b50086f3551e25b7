"""The report's opening sentences: the recommendation, and whose figures follow."""

from collections.abc import Iterator

from sweeps.advice import notes, recommendation
from sweeps.buying.answer import Answer, answer
from sweeps.notices import Notice, note
from sweeps.reporting.facts.briefing import Briefing
from sweeps.sizing.designs import differing
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.search import highest_cost_that_pays
from sweeps.wording import axis_name, battery_size, describe, joined, money, span


def headline(briefing: Briefing) -> Notice:
    """Give the recommendation, or with no cost to go on, the cost that a battery must beat."""
    if briefing.shown.design.is_given:
        return note("recommendation", verdict(briefing, briefing.shown))
    if briefing.costed:
        return recommendation.headline(briefing)
    cases = briefing.ranking.cases
    if not any(case.best.capacity for case in cases):
        return note("cost_to_beat", "A battery earns nothing here, so it does not pay at any cost.", costs=[])
    costs = [max(map(_cost_to_beat, [case.best, *case.tied])) for case in cases]
    names = joined([axis_name(axis) for axis in differing([case.assumptions for case in cases])])
    factor, unit = briefing.scale("MWh")
    most = f"{span([cost / factor for cost in costs])} {briefing.currency}".rstrip()
    text = f"A battery pays here if it costs less than {most} per {unit} a year"
    return note("cost_to_beat", f"{text}, depending on the {names}." if names else f"{text}.", costs=costs)


def lead(briefing: Briefing) -> Answer:
    """Give the answer that the summary gives. With no up-front costs there is none, and sizing's stands."""
    return answer(briefing.decision) if briefing.decision else Answer(headline(briefing), [])


def _cost_to_beat(row: SizedDesign) -> float:
    return highest_cost_that_pays(row.lifetime_curve, row.costs, row.search)


def subtitle(briefing: Briefing) -> Iterator[str]:
    """Yield the sentences under the headline, which say whose figures follow."""
    cases, shown = briefing.ranking.cases, briefing.shown
    if shown.design.is_given:
        yield f"The battery: {briefing.shown_battery}, {briefing.described(shown.coordinates)}."
        return
    if briefing.decision and not briefing.decision.kind:
        yield headline(briefing).text
    if not briefing.costed:
        yield "No cost was given, so no size is recommended."
        if shown.capacity and not shown.is_linear:
            yield "The cost above is for a small battery, and a larger one must cost less."
    if not (comparison := briefing.comparison) or briefing.ranking.kind:
        if len(cases) > 1:
            yield notes.which_case(briefing)
        rivals, design = len(briefing.ranking.middle.rows), briefing.described(shown.coordinates)
        yield f"The best of {rivals:,} designs: {design}." if rivals > 1 else f"The design: {design}."
        return
    varying = differing([case.assumptions for case in cases])
    assumed = {axis: shown.coordinates[axis] for axis in varying if axis != "scenario"}
    yield f"{len(comparison.rows):,} scenarios are compared{f' at {describe(assumed)}' if assumed else ''}."
    if (size := comparison.one_size) and size.capacity:
        best, design = battery_size(size.coordinates, size.capacity), briefing.described(size.coordinates)
        yield f"If they are futures of one place, the size that does best across them is {best}: {design}."
    elif size:
        yield "No single battery pays across them."
    yield from (notice.text for notice in recommendation.how_to_choose(briefing.cube.study))


def verdict(briefing: Briefing, row: SizedDesign) -> str:
    """Give one design's result in a sentence."""
    if row.design.is_given:
        earns = f"{briefing.shown_battery} earns {money(row.value, briefing.currency)} a year when new"
        after = f", and nets {money(row.net_value, briefing.currency)} a year after its cost"
        return f"{earns}{after * briefing.costed}."
    if briefing.costed:
        return recommendation.recommendation(row, briefing.currency)
    if not row.capacity:
        return "This design earns nothing."
    size, earns = battery_size(row.coordinates, row.capacity), money(row.value, briefing.currency)
    return f"Of the sizes swept, {size} is worth the most: {earns} a year."
