"""What to build, in sentences: for one design, for one case of assumptions, and over all the cases."""

import math
from collections.abc import Iterator
from functools import partial

from sweeps.notices import Notice, note
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.designs import battery_of, differing
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import Case
from sweeps.study import Study
from sweeps.study.model import meaning_of
from sweeps.wording import (
    axis_name,
    battery_size,
    coordinate,
    describe,
    figure,
    in_words,
    joined,
    money,
    percent,
    quantity,
    span,
)

MOST_LISTED = 8


def headline(findings: Findings) -> Notice:
    """Say what to build, or with several cases, how that depends on the assumptions."""
    cases, currency = findings.ranking.cases, findings.currency
    lead = "At the first cost: " if len(findings.ranking.by_cost) > 1 else ""
    if findings.ranking.kind:
        return _best_choice(findings).prefixed(lead)
    if len(cases) == 1:
        return _of_case("recommendation", cases[0], currency).prefixed(lead)
    varying = differing([case.assumptions for case in cases])
    names, count = joined([axis_name(axis) for axis in varying]), f"{len(cases):,} cases"
    is_project = all(case.best.terms.prices_renewable for case in cases)
    paying = [case.best for case in cases if (case.best.project_npv > 0 if is_project else case.best.pays)]
    if not paying:
        text = f"{'The project does not pay' if is_project else 'No battery pays'} in any of the {count}"
        text += f", whatever the {names}."
    else:
        build, gains = _over_cases(paying, currency, is_project=is_project)
        how = "depending on" if figure(min(gains)) != figure(max(gains)) else "whatever"
        text = f"{build}, {how} the {names}."
        if len(paying) < len(cases):
            text = (
                f"Whether to build depends on the {names}: {'the project' if is_project else 'a battery'} "
                f"pays in {len(paying):,} of the {count}. In those, {build[0].lower()}{build[1:]}."
            )
        if varying == ["scenario"] and max(gains) > min(gains):
            text += f" It does best in scenario {paying[gains.index(max(gains))].design.scenario}."
    capacities = [row.capacity for row in paying]
    return note("recommendation", lead + text, cases=len(cases), paying=len(paying), capacities=capacities)


def how_to_choose(study: Study) -> Iterator[Notice]:
    """Tell how to say what the scenarios are, if the study does not."""
    if not meaning_of(study):
        text = (
            "The study does not say what its scenarios are. If you pick one, such as a plan or a hub, write "
            'scenarios = "choices" at its top, and the best is named by what you would pay. If any of them '
            'may come about, write scenarios = "futures".'
        )
        yield note("scenarios_unsaid", text, "scenarios")


def _best_choice(findings: Findings) -> Notice:
    """Name the best of the scenarios that the owner picks among, and give its figures."""
    ranking, currency = findings.ranking, findings.currency
    best, *others = (case.best for case in ranking.cases if _is_like(case, ranking.middle))
    label, choices = best.design.scenario, in_words(1 + len(others), str(ranking.kind))
    cost, lead = ranking.yearly_costs[best], 0.0
    if others:
        lead = ranking.yearly_costs[others[0]] - cost
    if ranking.kind != "plan":
        text = f"{label} is the best of {choices}."
        if not (cost or best.pays):
            text = f"No battery pays at any of the {choices}, and {label} comes nearest."
    else:
        text = f"{label} is the best of {choices}, at {money(cost, currency)} a year"
        text += " with the battery's cost" * best.pays
        text += f": {money(lead, currency)} less than {others[0].design.scenario}." if others else "."
    there = _of_case("recommendation", ranking.middle, currency)
    figures = {**there.figures, "scenario": label, "yearly_cost": cost, "lead": lead}
    text += f" {'On it' if ranking.kind == 'plan' else 'There'}, {there.text[0].lower()}{there.text[1:]}"
    return note("recommendation", text, None, **figures)


def _is_like(case: Case, other: Case) -> bool:
    return battery_of(case.assumptions) == battery_of(other.assumptions)


def _over_cases(rows: list[SizedDesign], currency: str, *, is_project: bool) -> tuple[str, list[float]]:
    """Return what to build over the cases that pay, and what each of them gains."""
    sizes = span([row.capacity for row in rows], quantity)
    sizes += " or more" if any(row.outcome == "at_largest" for row in rows) else ""
    units = [row.unit for row in rows if row.unit]
    if is_project:
        mws = [row.terms.renewable_mw(row.coordinates) for row in rows]
        battery = f"a battery of {sizes}" if any(row.capacity for row in rows) else "no battery"
        build = f"Build {span(mws, partial(quantity, unit='MW'))} of solar or wind and {battery}"
        build, gains, per = f"{build}, for a project NPV of", [row.project_npv for row in rows], ""
    elif len(units) < len(rows):
        build, gains, per = f"Build {sizes}, for a net value of", [row.net_value for row in rows], "a year"
    else:
        per = "a year before the base cost" if rows[0].costs.fixed else "a year"
        build, gains = "A battery pays, and each MWh nets", [unit.net_value / unit.capacity for unit in units]
        if all(row.per_mw for row in rows):
            hours = span([unit.capacity for unit in units], partial(coordinate, "duration"))
            build = f"A battery pays at a duration of {hours}, and each MW nets"
            gains = [unit.net_value for unit in units]
    return " ".join(filter(None, [build, span(gains), currency, per])), gains


def case_by_case(findings: Findings) -> Iterator[Notice]:
    """Give each case's answer, if there are several. Of many, give those at both ends."""
    if len(cases := findings.ranking.cases) == 1:
        return
    varying = differing([row.coordinates for case in cases for row in case.rows])
    for place, case in enumerate(cases):
        if min(place, len(cases) - 1 - place) < MOST_LISTED // 2:
            told = {axis: case.best.coordinates[axis] for axis in varying}
            assumed = describe({axis: told.pop(axis) for axis in varying if axis in case.assumptions})
            if case.best.unit:  # whose answer names its duration
                told.pop("duration", None)
            chosen = f" Its design: {describe(told)}." if told and case.best.pays else ""
            yield _of_case("case", case, findings.currency, chosen).prefixed(f"With {assumed}: ")
        elif place == MOST_LISTED // 2:
            more = len(cases) - MOST_LISTED
            yield note("more_cases", f"The table has {more:,} more cases between these.", count=more)


def _of_case(code: str, case: Case, currency: str, ending: str = "") -> Notice:
    best = case.best
    text = recommendation(best, currency)
    if best.unit and best.pays and "duration" in differing([row.coordinates for row in case.rows]):
        duration = coordinate("duration", best.coordinates["duration"])
        text = f"The best duration is {duration}: {_unit_return(best, best.unit, currency)}."
    figures = {"capacity": best.capacity, "value": best.value, "net_value": best.net_value}
    return note(code, text + ending, None, design=best.coordinates, outcome=best.outcome, **figures)


def recommendation(row: SizedDesign, currency: str) -> str:
    """Say what to build of one design."""
    if not row.pays:
        nothing = "no battery" if row.terms.prices_renewable else "nothing"
        text = f"Build {nothing}: {_shortfall(row, currency)}."
    elif row.unit:
        at = f" at a duration of {coordinate('duration', row.unit.capacity)}" if row.per_mw else ""
        text = f"A battery pays{at}: {_unit_return(row, row.unit, currency)}."
    else:
        beyond = ", the largest swept, or more" if row.outcome == "at_largest" else ""
        text = f"Build {battery_size(row.coordinates, row.capacity)}{beyond}: it {_gains(row, currency)}."
    if not row.terms.prices_renewable:
        return text
    mw, npv = row.terms.renewable_mw(row.coordinates), money(row.project_npv, currency)
    beside = f"With {quantity(mw, 'MW')} of solar or wind" if mw else "With no solar or wind"
    if row.project_npv < 0:
        return f"The project does not pay. {beside} and its best battery, its NPV is {npv}."
    return f"{text} {beside}, the project's NPV is {npv}."


def _gains(battery: Appraisal, currency: str) -> str:
    first, net = money(battery.earnings[0], currency), money(battery.net_value, currency)
    gains = f"adds {first} of welfare" if battery.coordinates["objective"] == "welfare" else f"earns {first}"
    if battery.life.is_level:
        return f"{gains} a year, which leaves {net} after its cost"
    is_mean = battery.life.months is None and len(battery.calendar.whole_years) > 1
    when = "when new, in the data's mean year" if is_mean else "in its first year"
    return f"{gains} {when}, and nets {net} a year over its life"


def _unit_return(row: SizedDesign, unit: Appraisal, currency: str) -> str:
    text = f"each {'MW' if row.per_mw else 'MWh'} {_gains(unit, currency)}"
    if row.terms.is_up_front:
        irr = f" and an IRR of {percent(unit.irr)}" if math.isfinite(unit.irr) else ""
        text += f", for an NPV of {money(unit.npv, currency)}{irr}"
    if row.costs.fixed:
        least = battery_size(row.coordinates, unit.capacity * row.costs.fixed / unit.net_value)
        text += f". That is before the base cost, which it takes {least} to repay"
    return text


def _shortfall(row: SizedDesign, currency: str) -> str:
    """Say why no size pays."""
    cost, most, unit = row.costs.per_mwh, row.break_even_annual_cost, "per MWh a year"
    if row.terms.is_up_front and row.terms.charge_rate:
        cost, most, unit = row.terms.energy_cost, row.break_even_energy_cost, "per kWh"
    none = f"no size up to {quantity(row.design.largest)}"
    if (earned := row.lifetime_curve.solved("value").max()) < row.costs.fixed:
        return (
            f"{none} earns more than {money(earned, currency)} a year, and the costs that do not grow with "
            f"capacity alone come to {money(row.costs.fixed, currency)} a year"
        )
    if most <= 0:
        return f"{none} pays, even if its capacity is free"
    if figure(cost) == figure(most):
        return f"a battery costs {money(cost, currency)} {unit}, and falls just short of paying at that"
    return f"a battery costs {money(cost, currency)} {unit}, and would pay only below {money(most, currency)}"
