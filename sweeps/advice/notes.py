"""Notes on how a recommendation was reached: which design, at what cost, against what, and how surely."""

from collections.abc import Iterator
from typing import Any

from sweeps.advice.life import life_notes
from sweeps.notices import Notice, note
from sweeps.sizing import resampling
from sweeps.sizing.designs import differing
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import POWER_AXES, Case
from sweeps.wording import coordinate, counted, describe, joined, money, quantity, scaled

_MOST_TIED = 4
_NO_RANGE = {
    "few_months": f"that needs {resampling.FEWEST_MONTHS} whole months of data",
    "own_prices": "each year of life has its own prices",
    "seasonal": f"a battery that cycles under {resampling.FEWEST_CYCLES} times a year buys in one month what "
    "it sells in another, so its months cannot be resampled",
}


def shown_design(findings: Findings) -> Notice:
    """Name the design that the other notices are about."""
    design = findings.shown.coordinates
    lead = f"{which_case(findings)} " if len(findings.ranking.cases) > 1 else ""
    return note("shown_design", f"{lead}Its design: {describe(design)}.", design=design)


def which_case(findings: Findings) -> str:
    """Say which of several cases the figures are for, and why none is recommended over the others."""
    cases = findings.ranking.cases
    if kind := findings.ranking.kind:
        middle = ", in the middle case of the other assumptions" * (len(cases) > len(findings.studies))
        return f"What follows is for the best {kind}{middle}."
    which = "the more cautious of the 2" if len(cases) == 2 else f"the middle one of the {len(cases):,}"
    why = "You cannot choose among assumptions, so no case is called the best."
    if differing([case.assumptions for case in cases]) == ["scenario"]:
        why = f"For one scenario's own figures, select it, as in scenario={cases[0].best.design.scenario}."
    return f"{why} What follows is for {which} cases."


def warned_scenario(findings: Findings) -> Notice:
    """Name the scenario that warnings are about, beside one size for them all."""
    label = findings.shown.design.scenario
    text = f"The figures in warnings are for scenario {label}, a middle one, with its own best battery."
    return note("shown_design", text, design=findings.shown.coordinates)


def reasons(findings: Findings) -> Iterator[Notice]:
    """Say how the value varies with the months and years, and how the costs decided."""
    row, currency = findings.shown, findings.currency
    if why := row.ranges.withheld:
        yield note("no_range", f"No range is given: {_NO_RANGE[why]}.", reason=why)
    else:
        yield note(
            "range",
            "Range: 5th to 95th percentile, from resampling the months of your data. It shows how months "
            "differ, not how the market may change.",
        )
    yield from _year_by_year(findings)
    if not findings.costed:
        return
    if row.terms.is_up_front:
        yield _yearly_costs(row, currency)
        yield from life_notes(row, currency)
    case = findings.ranking.middle
    yield from tie(row.coordinates, [other.coordinates for other in case.tied])
    yield from _best_power(case, currency)
    yield from _best_spread(case, currency)


def tie(best: dict[str, Any], others: list[dict[str, Any]]) -> Iterator[Notice]:
    """Name the designs that do as well as the recommended one."""
    if others:
        axes = differing([best, *others])
        first, *rest = (describe({axis: each[axis] for axis in axes}) for each in [best, *others])
        named = "; ".join(rest[:_MOST_TIED]) + ("; …" if len(rest) > _MOST_TIED else "")
        yield note(
            "designs_tie",
            f"The design with {first} ties with {counted(len(others), 'other')}, to within the solver's "
            f"tolerance ({named}). A tie goes to the least power, and then to the least capacity.",
            designs=[best, *others],
        )


def _yearly_costs(row: SizedDesign, currency: str) -> Notice:
    (factor, unit), (per_mwh, fixed) = scaled(row.design.largest, "MWh"), row.costs
    text = (
        f"Spread over {counted(row.terms.lifetime, 'year')} at {100 * row.terms.discount_rate:g}%, the "
        f"battery costs {f'{money(fixed, currency)} a year, plus ' if fixed else ''}"
        f"{money(per_mwh / factor, currency)} a year for each {unit}."
    )
    return note("yearly_costs", text, per_mwh=per_mwh, fixed=fixed)


def _best_power(case: Case, currency: str) -> Iterator[Notice]:
    """Compare the recommended duration or power with those of designs that are otherwise alike."""
    best = case.best
    axis = next((axis for axis in POWER_AXES if axis in best.coordinates), None)
    if not axis or len(alike := best.alike(case.rows, axis)) == 1:
        return
    caveat = "" if best.terms.power_cost else " Power is free here: give a power_cost to charge for it."
    nets = {row.per_mw.capacity: row.per_mw.net_value for row in alike if row.per_mw}
    if len(nets) == len(alike):
        each = [f"{money(nets[hours], currency)} at {coordinate(axis, hours)}" for hours in sorted(nets)]
        text = f"In a year each MW nets {joined(each)}."
        per_mwh = next(row.coordinates[axis] for row in alike)
        if per_mwh != best.coordinates[axis] and best.pays and best.capacity:
            text += f" For each MWh, {coordinate(axis, per_mwh)} nets more, so it comes first in the table."
        yield note("each_duration", text + caveat, durations=list(nets), gains=list(nets.values()))
    elif best.pays and (rival := next((row for row in alike if row not in [best, *case.tied]), None)):
        first, second = (coordinate(axis, row.coordinates[axis]) for row in (best, rival))
        lead = best.net_value - rival.net_value
        text = f"The best {axis} is {first}, ahead of {second} by {money(lead, currency)} a year.{caveat}"
        yield note("best_power", text, f"grid.{axis}", runner_up=rival.coordinates[axis], lead=lead)


def _best_spread(case: Case, currency: str) -> Iterator[Notice]:
    """Say whether more cycles repay the ageing that they cause, where the minimum spread is a choice."""
    best, axis = case.best, "min_spread"
    if axis not in best.coordinates or not best.capacity:
        return
    if not (rivals := [row for row in best.alike(case.rows, axis) if row is not best and row.capacity]):
        return
    rival = min(rivals, key=lambda row: row.coordinates[axis])
    first, second = (coordinate(axis, row.coordinates[axis]) for row in (best, rival))
    verdict = "do not repay" if rival.coordinates[axis] < best.coordinates[axis] else "repay"
    lead = best.net_value - rival.net_value
    text = (
        f"The best minimum spread is {first}, at {best.cycles_per_year:.0f} cycles a year. At {second} the "
        f"battery makes {rival.cycles_per_year:.0f}, and nets {money(lead, currency)} a year less. So the "
        f"further cycles {verdict} the ageing that they cause."
    )
    yield note("best_spread", text, f"grid.{axis}", spread=best.coordinates[axis], lead=lead)


def _year_by_year(findings: Findings) -> Iterator[Notice]:
    row, currency = findings.shown, findings.currency
    if len(years := row.calendar.whole_years) < 2:
        return
    months, capacity = row.calendar.months_in(years), row.shown_capacity
    values = months @ row.curve.cells[capacity]["monthly_value"]
    earned = [f"{money(value, currency)} in {year}" for year, value in zip(years, values, strict=True)]
    text = f"Year by year, a new battery of {quantity(capacity)} earns {joined(earned)}."
    yield note("value_by_year", text, years=years, values=values.tolist())
    if findings.costed and not row.ranges.withheld:
        sizes = resampling.best_capacities(row.lifetime_curve, row.costs, row.capacity, months).tolist()
        words = {0.0: "nothing", row.design.largest: "the largest swept"}
        named = [words.get(size, quantity(size)) for size in sizes]
        each = [f"{size} for {year}" for year, size in zip(years, named, strict=True)]
        text = f"If every year were like one of them, the best size would be about {joined(each)}."
        yield note("size_by_year", text, years=years, capacities=sizes)
