"""What a sizing means, in sentences: the recommendation, and notes on how it was reached."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from sweeps.finance.terms import Investment
from sweeps.sizing import resampling
from sweeps.sizing.appraisal import Appraisal, UnitReturn
from sweeps.sizing.cases import POWER_AXES, Case
from sweeps.sizing.designs import differing
from sweeps.sizing.findings import Findings
from sweeps.study import AXES
from sweeps.wording import (
    axis_name,
    coordinate,
    counted,
    describe,
    figure,
    joined,
    money,
    percent,
    quantity,
    scaled,
    span,
    store,
)

_MOST_LISTED = 8
_MEASURES = {"project_npv": ("project's NPV", ""), "npv": ("NPV", ""), "net_value": ("net value", " a year")}


def headline(findings: Findings) -> str:
    """What to build, or with several cases, how that depends on the assumptions."""
    cases, currency = findings.ranking.cases, findings.currency
    if len(cases) == 1:
        return answer(cases[0], currency)
    varying = differing([case.assumptions for case in cases])
    names = joined([axis_name(axis) for axis in varying])
    if all("project_npv" in case.best.figures for case in cases):
        return _of_the_projects([case.best for case in cases], names, currency)
    paying = [case.best for case in cases if pays(case.best)]
    if not paying:
        return f"Build no store, whatever the {names}: none pays in any of the {len(cases):,} cases."

    if all("net_value_per_mw" in row.figures for row in paying):
        nets = [row.figures["net_value_per_mw"] for row in paying]
        durations = span([row.coordinates["duration"] for row in paying], partial(coordinate, "duration"))
        build, each = f"Storage pays at a duration of {durations}", "each MW"
    elif all(row.unit for row in paying):
        nets = [row.unit.net_value / row.unit.mwh for row in paying if row.unit]
        build, each = "Storage pays", "each MWh"
    else:
        nets = [row.figures["net_value"] for row in paying]
        beyond = " or more" if any(row.figures["outcome"] == "at_largest" for row in paying) else ""
        build, each = f"Build {span([row.capacity for row in paying], quantity)}{beyond}", "it"
    gains = f"{each} nets {f'{span(nets)} {currency}'.rstrip()} a year"
    gains += " before the base cost" if each != "it" and paying[0].costs.lump else ""
    most = paying[nets.index(max(nets))].design.scenario
    leader = f" It nets most in {most}." if varying == ["scenario"] and max(nets) > min(nets) else ""
    if len(paying) == len(cases):
        how = "depending on" if figure(min(nets)) != figure(max(nets)) else "whatever"
        return f"{build}, and {gains}, {how} the {names}.{leader}"
    return (
        f"Whether to build depends on the {names}: a store pays in {len(paying):,} of the {len(cases):,} "
        f"cases. In those, {build[0].lower()}{build[1:]}, and {gains}.{leader}"
    )


def _of_the_projects(rows: list[Appraisal], names: str, currency: str) -> str:
    """The headline where the plant has a cost, so that a store which pays is not enough."""
    paying = [row for row in rows if row.figures["project_npv"] > 0]
    if not paying:
        return f"The project does not pay in any of the {len(rows):,} cases, whatever the {names}."
    npvs = f"{span([row.figures['project_npv'] for row in paying])} {currency}".rstrip()
    beyond = " or more" if any(row.figures["outcome"] == "at_largest" for row in paying) else ""
    capacities = [row.capacity for row in paying]
    stores = f"a store of {span(capacities, quantity)}{beyond}" if any(capacities) else "no store"
    plants = span([row.plant_rating or 0.0 for row in paying], partial(quantity, unit="MW"))
    build = f"Build {plants} of plant and {stores}"
    if len(paying) == len(rows):
        return f"{build}, for a project's NPV of {npvs}, depending on the {names}."
    return (
        f"Whether to build depends on the {names}: the project pays in {len(paying):,} of the {len(rows):,} "
        f"cases. In those, {build[0].lower()}{build[1:]}, for a project's NPV of {npvs}."
    )


def case_by_case(findings: Findings) -> Iterator[str]:
    """Each case's answer, if there are several. Of many, those at both ends."""
    cases = findings.ranking.cases
    if len(cases) == 1:
        return
    varying = differing([row.coordinates for case in cases for row in case.rows])
    for place, case in enumerate(cases):
        if min(place, len(cases) - 1 - place) < _MOST_LISTED // 2:
            told = {axis: case.best.coordinates[axis] for axis in varying}
            assumed = describe({axis: told.pop(axis) for axis in varying if axis in case.assumptions})
            if case.best.unit:  # whose answer names its duration
                told.pop("duration", None)
            chosen = f" Its design: {describe(told)}." if told and pays(case.best) else ""
            yield f"With {assumed}: {answer(case, findings.currency)}{chosen}"
        elif place == _MOST_LISTED // 2:
            yield f"The table has the {len(cases) - _MOST_LISTED:,} cases between these and the next."


def whose_figures(findings: Findings) -> str:
    """Names the design that the notes and the warnings are about."""
    design, cases = describe(findings.shown.coordinates), len(findings.ranking.cases)
    if cases == 1:
        return f"Its design: {design}."
    which = "more cautious case" if cases == 2 else f"middle one of the {cases:,} cases"
    return f"{how_cases_compare(findings)} What follows is for the {which}: {design}."


def how_cases_compare(findings: Findings) -> str:
    """An owner chooses among places, but not among prices or efficiencies. Only the user knows which."""
    if differing([case.assumptions for case in findings.ranking.cases]) != ["scenario"]:
        return "Assumptions are not choices, so no case is the best."
    return (
        "If the scenarios are places, select one, as in "
        f"scenario={findings.ranking.cases[0].best.design.scenario}, for its own figures and warnings."
    )


def whose_warnings(findings: Findings) -> str:
    """The same, beside one size for all the scenarios."""
    return (
        f"Figures in warnings are for scenario {findings.shown.design.scenario}, a middle one, sized alone."
    )


def answer(case: Case, currency: str) -> str:
    """The recommendation among a case's choices."""
    best = case.best
    if best.unit and pays(best) and "duration" in differing([row.coordinates for row in case.rows]):
        duration = coordinate("duration", best.coordinates["duration"])
        return f"The best duration is {duration}: {_unit_return(best, best.unit, currency)}."
    return recommendation(best, currency)


def recommendation(row: Appraisal, currency: str) -> str:
    """What to build of one design."""
    if (rating := row.plant_rating) is None:
        return _of_the_store(row, currency, "nothing")
    plant = f"With {quantity(rating, 'MW')} of plant" if rating else "With no plant"
    npv = money(row.figures["project_npv"], currency)
    if row.figures["project_npv"] < 0:
        return f"The project does not pay. {plant} and its best store, its NPV is {npv}."
    return f"{_of_the_store(row, currency, 'no store')} {plant}, the project's NPV is {npv}."


def one_size(table: pd.DataFrame, currency: str) -> Iterator[str]:
    """The answer of `size --across scenario`: a sentence for each design that its table recommends."""
    axes = [axis for axis in table if axis in AXES and axis != "scenario"]
    cost = next(key for key in ("energy_cost", "annual_cost") if key in table)
    chosen, count = table[table["recommended"]], table["scenario"].nunique()
    answers = [chosen.iloc[start : start + count] for start in range(0, len(chosen), count)]
    for rows in answers[:_MOST_LISTED]:
        first = rows.iloc[0].to_dict()
        at = f"At a cost of {figure(first[cost])}: " if chosen[cost].iloc[::count].nunique() > 1 else ""
        yield at + _across(rows, {axis: first[axis] for axis in axes}, currency)
    if len(answers) > 1:
        yield (
            f"Each of the {len(answers):,} cases of cost and assumptions has its answer, and none is the "
            "best."
        )


def _across(rows: pd.DataFrame, design: dict[str, Any], currency: str) -> str:
    """What to build of one design, given its row in each scenario."""
    measure, first = next(name for name in _MEASURES if name in rows), rows.iloc[0]
    capacity, weighted = first["optimal_capacity"], first[f"weighted_{measure}"]
    across, its = f"across the {counted(len(rows), 'scenario')}", f"Its design: {describe(design)}."
    if not capacity and not weighted:
        return f"Build no store: none pays {across}, with {describe(design)}."
    if weighted < 0:  # which only a plant's cost can make it
        npv = money(weighted, currency)
        return f"The project does not pay {across}: with its best store, the weighted NPV is {npv}. {its}"
    if capacity and pd.notna(first.get(f"{measure}_per_mw")):
        return (
            f"Storage pays {across} at a duration of {coordinate('duration', design['duration'])}. For each "
            f"MW, before any base cost, {_risks(rows, measure, f'{measure}_per_mw', currency)} {its}"
        )
    beyond = ", the largest swept, or more," if first["outcome"] == "at_largest" else ""
    rued = rows.nlargest(1, "regret").iloc[0]
    regret = "It is also the best store in each."
    if rued["regret"]:
        more = money(rued["regret"], currency)
        regret = f"The most regret is in {rued['scenario']}, where the best store would gain {more} more."
    return (
        f"Build {store(design, capacity) + beyond if capacity else 'no store'} {across}: "
        f"{_risks(rows, measure, measure, currency)} {regret} {its}"
    )


def _risks(rows: pd.DataFrame, measure: str, column: str, currency: str) -> str:
    (name, unit), weights, gains = _MEASURES[measure], rows["weight"], rows[column]
    worst = rows[weights > 0].nsmallest(1, column).iloc[0]
    return (
        f"the weighted {name} is {money(weights.dot(gains), currency)}{unit}, and the chance of a loss "
        f"{weights[gains < 0].sum():.0%}. The worst case is {worst['scenario']}, at "
        f"{money(worst[column], currency)}."
    )


def pays(row: Appraisal) -> bool:
    """Whether a store of this design is worth building, if only one larger than any swept."""
    return bool(row.capacity or (row.unit and row.unit.net_value > 0))


def decision_notes(findings: Findings) -> Iterator[str]:
    """How the costs led to the recommendation."""
    row, currency = findings.shown, findings.currency
    if isinstance(row.terms, Investment):
        lump = f", and {money(row.costs.lump, currency)} a year at any size" if row.costs.lump else ""
        factor, unit = scaled(row.design.largest, "MWh")
        yield (
            f"The up-front costs come to {money(row.costs.per_mwh / factor, currency)} per {unit} a "
            f"year{lump}."
        )
    yield from _best_power(findings.ranking.middle, currency)
    if row.is_replayed:
        yield _shrinkage(row)


def value_notes(findings: Findings, *, costed: bool = True) -> Iterator[str]:
    """What the value rests on, and how it varies with the months and the years."""
    row = findings.shown
    if row.is_replayed:
        share = row.figures["foresight_share"]
        captured = (
            f" The {'store' if row.capacity else 'first MWh'} captures {share:.0%} of perfect foresight."
        )
        yield (
            "Prices are uncertain, so the figures rest on realized_value: the policy replayed on the "
            f"actual prices, each seen only as its step begins.{captured if math.isfinite(share) else ''}"
        )
    yield f"No range is given: {row.no_range}." if row.no_range else resampling.method(row.calendar)
    yield from _year_by_year(row, findings.currency, costed=costed)


def _of_the_store(row: Appraisal, currency: str, nothing: str) -> str:
    figures = row.figures
    if not pays(row):
        return f"Build {nothing}: {_shortfall(row, currency)}."
    if row.unit:
        duration = row.coordinates.get("duration")
        at = f" at a duration of {coordinate('duration', duration)}" if duration else ""
        return f"Storage pays{at}: {_unit_return(row, row.unit, currency)}."
    size = store(row.coordinates, row.capacity)
    if figures["outcome"] == "at_largest":
        size += ", the largest swept, or more"
    return f"Build {size}: it {_gains(row, row.earnings[0], figures['net_value'], currency)}."


def _gains(row: Appraisal, value: float, net_value: float, currency: str) -> str:
    first, net = money(value, currency), money(net_value, currency)
    gains = f"adds {first} of welfare" if row.coordinates["objective"] == "welfare" else f"earns {first}"
    if row.life.is_level:
        return f"{gains} a year, which leaves {net} after its cost"
    return f"{gains} in its first year, and nets {net} a year over its life"


def _unit_return(row: Appraisal, unit: UnitReturn, currency: str) -> str:
    each = "MW" if row.coordinates.get("duration") else "MWh"
    text = f"each {each} {_gains(row, unit.value, unit.net_value, currency)}"
    if unit.npv is not None and unit.irr is not None:
        irr = f" and an IRR of {percent(unit.irr)}" if math.isfinite(unit.irr) else ""
        text += f", for an NPV of {money(unit.npv, currency)}{irr}"
    if row.costs.lump:
        least = store(row.coordinates, unit.mwh * row.costs.lump / unit.net_value)
        text += f". That is before the base cost, which it takes {least} to repay"
    return text


def _shortfall(row: Appraisal, currency: str) -> str:
    cost, most, unit = row.costs.per_mwh, row.figures["break_even_annual_cost"], "per MWh a year"
    if isinstance(row.terms, Investment) and row.terms.charge_rate:
        cost, most, unit = row.terms.energy_cost, row.figures["break_even_energy_cost"], "per kWh"
    if most <= 0:
        return f"no store up to {quantity(row.design.largest)} pays, even if its capacity is free"
    if figure(cost) == figure(most):
        return f"storage costs {money(cost, currency)} {unit}, and falls just short of paying at that"
    return f"storage costs {money(cost, currency)} {unit}, and pays only below {money(most, currency)}"


def _best_power(case: Case, currency: str) -> Iterator[str]:
    """The recommended duration or power, against the others among designs otherwise alike."""
    best = case.best
    axis = next((axis for axis in POWER_AXES if axis in best.coordinates), None)
    if not axis:
        return
    alike = [row for row in case.rows if best.coordinates | {axis: row.coordinates[axis]} == row.coordinates]
    if len(alike) == 1:
        return
    priced = isinstance(best.terms, Investment) and best.terms.power_cost
    caveat = "" if priced else " They cost the same per MWh here: a power_cost would charge for the power."
    if all("net_value_per_mw" in row.figures for row in alike):
        yield _each_duration(best, alike, currency) + caveat
    elif pays(best):
        rival = next(row for row in alike if row is not best)
        first, second = (coordinate(axis, row.coordinates[axis]) for row in (best, rival))
        lead = money(best.figures["net_value"] - rival.figures["net_value"], currency)
        yield f"The best {axis} is {first}, ahead of {second} by {lead} a year.{caveat}"


def _each_duration(best: Appraisal, rows: list[Appraisal], currency: str) -> str:
    nets = {row.coordinates["duration"]: row.figures["net_value_per_mw"] for row in rows}
    listed = [f"{money(nets[hours], currency)} at {coordinate('duration', hours)}" for hours in sorted(nets)]
    text = f"In a year each MW nets {joined(listed)}."
    per_mwh = max(nets, key=lambda hours: nets[hours] / hours)
    if per_mwh == best.coordinates["duration"] or not pays(best):
        return text
    return (
        f"{text} If it is not the connection that limits the store but its MWh, "
        f"{coordinate('duration', per_mwh)} is better: `sweeps size` orders its rows that way."
    )


def _shrinkage(row: Appraisal) -> str:
    ideal = row.figures["foresight_capacity"]
    if ideal == row.capacity:
        return "Perfect foresight would choose the same capacity."
    if not ideal:
        return "Perfect foresight would build nothing."
    change, bound = row.capacity / ideal - 1, "at least " if ideal == row.design.largest else ""
    return (
        f"Perfect foresight would choose {bound}{quantity(ideal)}, so without it the optimal capacity "
        f"{'shrinks' if change < 0 else 'grows'} by {bound}{abs(change):.0%}."
    )


def _year_by_year(row: Appraisal, currency: str, *, costed: bool) -> Iterator[str]:
    years = row.calendar.whole_years
    if len(years) < 2:
        return
    months, capacity = row.calendar.months_in(years), row.shown_capacity
    values = months @ row.curve.cells[capacity]["monthly_value"]
    earned = [f"{money(value, currency)} in {year}" for year, value in zip(years, values, strict=True)]
    yield f"Year by year, a new store of {quantity(capacity)} earns {joined(earned)}."
    if costed and not row.no_range:
        sizes = resampling.best_capacities(row.level, row.costs, row.capacity, months)
        words = {0.0: "nothing", row.design.largest: "the largest swept"}
        chosen = [
            f"{words.get(size, quantity(size))} for {year}" for year, size in zip(years, sizes, strict=True)
        ]
        yield f"If every year were like one of them, the best size would be about {joined(chosen)}."
