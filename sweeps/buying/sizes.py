"""What sizing found, as a decision of its own or as a check on the quotes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sweeps.buying.decision import Decision, decide
from sweeps.buying.options import UNNAMED, Offer, Option, value_offer
from sweeps.buying.plain import about
from sweeps.cube.opening import Cube
from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.notices import Notice, note, warning
from sweeps.sizing.across import CommonSize, rows_like_the_middle, size_across
from sweeps.sizing.choices import site_of
from sweeps.sizing.designs import differing
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import Ranking, cases_of
from sweeps.study.model import meaning_of
from sweeps.wording import describe

_MATERIAL = 0.05  # of a battery's earnings: what another size must add to be worth a new quote


def among_sizes(cube: Cube, ranking: Ranking, pool: Pool, one_size: CommonSize | None = None) -> Decision:
    """Decide among each scenario's best battery. Futures share `one_size`, which is found if not given."""
    shown, alike = ranking.middle.best, rows_like_the_middle(ranking)
    rows = [case.best for case in cases_of(alike)]
    capacities = [row.shown_capacity for row in rows]
    if len(rows) > 1 and meaning_of(cube.study) == "futures":
        weights = {str(row.design.scenario): cube.weight_of(row.design.scenario) for row in rows}
        one_size = one_size or size_across([alike], weights, pool).recommended[0]
        rows = one_size.rows
        capacities = [one_size.capacity or rows[0].design.smallest] * len(rows)
    elif all(row.per_mw for row in rows):  # they are ranked by the MW, so each is given the same power
        power = shown.shown_capacity / shown.coordinates["duration"]
        capacities = [power * row.coordinates["duration"] for row in rows]
    offers = [
        Offer(UNNAMED, row.coordinates | {"capacity": capacity}, row.terms, site_of(row.coordinates), row)
        for row, capacity in zip(rows, capacities, strict=True)
    ]
    sites = {offer.cell.get("scenario"): offer.site for offer in offers}
    decision = decide(cube, offers, sites, pool, about=shown.design.scenario)
    row = next(row for row in rows if row.design.scenario == decision.best.scenario)
    return replace(decision, remarks=tuple(_remarks(decision, ranking, row)))


def _remarks(decision: Decision, ranking: Ranking, row: SizedDesign) -> Iterator[Notice]:
    battery = decision.shown.battery
    if not battery or decision.shown is not decision.best:
        text = "That is the smallest size tried, and no other pays."
        if row.pays and not row.capacity:
            text = "That is the smallest size tried. One larger than any tried might pay."
        yield note("size_tried", text)
    elif row.unit:
        yield note("size_tried", "No size is best: a larger or a smaller one earns in proportion.")
    elif battery.capacity == row.design.largest:
        yield note("size_tried", "It is the largest size tried, so a larger one may do better.")
    cases = [case for case in ranking.cases if case.best.design.scenario == row.design.scenario]
    if len(cases) > 1:
        assumed = describe(
            {axis: row.coordinates[axis] for axis in differing([each.assumptions for each in cases])}
        )
        paying = sum(case.best.pays for case in cases)
        text = f"This is the middle case, with {assumed}. A battery pays in {paying:,} of {len(cases):,}."
        yield note("middle_case", text, cases=len(cases), paying=paying)


def other_size(quoted: Decision, sized: Decision, pool: Pool) -> Notice:
    """Say whether a size that nobody quoted is materially better than the recommended option.

    A low cost in the study would flatter any size. So the quoted size is priced at that cost too, which
    tells a better size from a better price.
    """
    best, currency = quoted.best, quoted.currency
    rival = sized.best if quoted.basis != "unsaid" else sized.by_scenario.get(best.scenario, [sized.best])[0]
    if not rival.battery or not rival.offer:
        return note("no_better_size", "At the general costs in this study, no other size pays.")
    ahead = _cost(quoted, best) - _cost(sized, rival)
    least = _MATERIAL * abs(rival.battery.earnings[0])
    figures = {
        "scenario": rival.scenario,
        "capacity": rival.battery.capacity,
        "npv": rival.npv,
        "lead": ahead,
    }
    if ahead <= least:
        return note(
            "no_better_size",
            "At the general costs in this study, no other size is much better.",
            None,
            **figures,
        )
    gain, price = about(ahead, currency, 2), about(rival.battery.capital_cost, currency)
    if best.offer and best.scenario == rival.scenario:
        with suppress(InputError):
            alike = best.offer._replace(terms=rival.offer.terms)
            (repriced,) = pool.map(value_offer, [(best.scenario, alike)], unit="batteries")
            if rival.net_value - repriced.net_value <= least and repriced.battery:
                text = (
                    "Its size is about right, but its terms are not: at the general costs in this study it "
                    f"would cost {about(repriced.battery.capital_cost, currency)}, and the best size would "
                    f"be {gain} a year ahead."
                )
                return warning("better_price", text, "finance", **figures)
    where = f", with {rival.scenario}," if quoted.kind and rival.scenario != best.scenario else ""
    text = f"Ask for a quote for {rival.size} too: at about {price}{where} it would be {gain} a year better."
    return warning("better_size", text, "grid.capacity", **figures)


def _cost(decision: Decision, option: Option) -> float:
    """Return an option's yearly cost, on a footing that quotes and sizes share."""
    if decision.basis == "futures":
        return -decision.weighted(option.name, "net_value")
    return option.yearly_cost if decision.kind == "plan" else -option.net_value
