"""The report's key figures: those of one store, and those of the scenarios together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sweeps.finance.terms import Investment
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import MEASURES, Comparison
from sweeps.reporting.facts.meter import SiteAccounts
from sweeps.sizing import advice
from sweeps.sizing.appraisal import Appraisal, UnitReturn
from sweeps.wording import (
    figure,
    percent,
    quantity,
    scaled,
)


class KeyFigure(NamedTuple):
    label: str
    number: str
    unit: str = ""
    detail: str = ""


def key_figures(briefing: Briefing) -> Iterator[KeyFigure]:
    row, currency = briefing.shown, briefing.currency
    figures = row.figures
    if briefing.costed and row.unit and advice.pays(row):
        yield from _each_unit(row, row.unit, currency)
    else:
        yield from _whole_store(briefing)
        yield from _returns(row, currency)
    if row.capacity:
        yield KeyFigure("Cycles a year", figure(figures["cycles_per_year"]), "", "full discharges")
    yield from _break_even(briefing)
    if (rating := row.plant_rating) is not None:
        plant = f"with {quantity(rating, 'MW')} of plant, for {figure(figures['plant_cost'])} up front"
        yield KeyFigure("Project NPV", figure(figures["project_npv"]), currency, plant)
    if row.capacity and briefing.site:
        yield from _at_the_meter(briefing.site, currency)
    if row.capacity and row.coordinates["objective"] == "welfare":
        yield from _owner_and_community(row, currency)
    if row.is_replayed:
        yield KeyFigure("Share of perfect foresight", percent(figures["foresight_share"], 0), "", "captured")
        if briefing.costed and not row.unit:
            ideal = figures["foresight_capacity"]
            factor, unit = scaled(ideal, "MWh")
            unit += " or more" if ideal == row.design.largest else ""
            yield KeyFigure("Capacity with foresight", figure(factor * ideal), unit, "if prices were known")


def scenario_figures(briefing: Briefing, comparison: Comparison) -> Iterator[KeyFigure]:
    """The league's ends, for a choice among places, and then any one size, for futures of one place."""
    name, league = MEASURES[comparison.measure], comparison.league
    for label, row in {
        "highest": league[0],
        "median": league[len(league) // 2],
        "lowest": league[-1],
    }.items():
        number = figure(row.figures[comparison.measure])
        yield KeyFigure(f"{name}, {label}", number, briefing.currency, f"in {row.design.scenario}")
    if briefing.costed:
        paying = f"{sum(map(advice.pays, league)):,}"
        yield KeyFigure("Storage pays in", paying, f"of {len(league):,}", "scenarios, each sized alone")
    if (table := comparison.one_size) is not None and table["optimal_capacity"].any():
        yield from _one_size(table, comparison.one_size_measure, briefing.currency)


def years_text(years: float) -> str:
    return f"{years:.1f}" if math.isfinite(years) else "never"


def _one_size(table: pd.DataFrame, measure: str, currency: str) -> Iterator[KeyFigure]:
    first = table.iloc[0]
    factor, unit = scaled(first["optimal_capacity"], "MWh")
    unit += " or more" if first["outcome"] == "at_largest" else ""
    yield KeyFigure(
        "One size for all", figure(factor * first["optimal_capacity"]), unit, "by weighted return"
    )
    weights = "by the study's weights" if table["weight"].nunique() > 1 else "the scenarios count alike"
    yield KeyFigure(f"{MEASURES[measure]}, weighted", figure(first[f"weighted_{measure}"]), currency, weights)
    table = table[table["weight"] > 0]
    worst = table.nsmallest(1, measure).iloc[0]
    yield KeyFigure("Its worst case", figure(worst[measure]), currency, f"in {worst['scenario']}")
    losing = f"in {(table[measure] < 0).sum():,} of these {len(table):,} scenarios"
    yield KeyFigure("Its chance of a loss", f"{figure(100 * first['chance_of_loss'], 2)}%", "", losing)


def _at_the_meter(site: SiteAccounts, currency: str) -> Iterator[KeyFigure]:
    sign, name = (1, "Bill") if site.has_load else (-1, "Revenue")
    before, after = (figure(sign * each) for each in site.yearly("bill"))
    yield KeyFigure(f"{name} a year", after, currency, f"from {before} with no store")
    shares = site.shares()
    if not site.has_load and any(site.yearly("spilt")):
        old, new = (spilt / site.yearly("output")[0] for spilt in site.yearly("spilt"))
        shares = {"Output spilt": (old, new)}
    for label, (old, new) in shares.items():
        yield KeyFigure(label, percent(new, 0), "", f"from {percent(old, 0)} with no store")


def _whole_store(briefing: Briefing) -> Iterator[KeyFigure]:
    row, currency = briefing.shown, briefing.currency
    factor, unit = scaled(row.capacity or row.design.largest, "MWh")
    if briefing.costed:
        unit += " or more" if row.figures["outcome"] == "at_largest" else ""
        yield KeyFigure(
            "Optimal capacity", figure(factor * row.capacity), unit, _range(row, "capacity", factor)
        )
    else:
        yield KeyFigure("Capacity", figure(factor * row.capacity), unit, "the most valuable of those swept")
    if not row.capacity:
        return
    label = "Value a year" if row.life.is_level else "Value in year 1"
    yield KeyFigure(label, figure(row.earnings[0]), currency, _range(row, "value"))
    if briefing.costed:
        cost = f"{figure(float(row.costs.yearly(row.capacity)))} of cost"
        after = f"after {cost}" if row.life.is_level else f"over its life, after {cost}"
        yield KeyFigure("Net value a year", figure(row.figures["net_value"]), currency, after)


def _each_unit(row: Appraisal, unit: UnitReturn, currency: str) -> Iterator[KeyFigure]:
    """Where value is linear no size is best, so the figures are those of each MW."""
    duration = row.coordinates.get("duration")
    each = "for each MW" if duration else "for each MWh"
    if duration:
        yield KeyFigure("Duration", figure(duration), "h", "every MW earns alike")
    spread = _range(row, "value", unit.mwh / row.capacity) if row.capacity else ""
    label = "Value a year" if row.life.is_level else "Value in year 1"
    yield KeyFigure(label, figure(unit.value), currency, f"{each}; {spread}" if spread else each)
    each += ", before the base cost" if row.costs.lump else ""
    yield KeyFigure("Net value a year", figure(unit.net_value), currency, each)
    if unit.npv is not None and unit.irr is not None:
        yield KeyFigure("NPV", figure(unit.npv), currency, each)
        yield KeyFigure(
            "IRR", percent(unit.irr), "", "before the base cost" if row.costs.lump else "at any size"
        )


def _returns(row: Appraisal, currency: str) -> Iterator[KeyFigure]:
    if not isinstance(row.terms, Investment):
        return
    figures, payback = row.figures, row.figures["payback_years"]
    whose = " on welfare" if row.coordinates["objective"] == "welfare" else ""
    whose += " of the store" if "project_npv" in figures else ""
    if row.capacity:
        capital = f"on {figure(figures['capital_cost'])} up front"
        yield KeyFigure(f"NPV{whose}", figure(figures["npv"]), currency, capital)
        rate = f"the discount rate is {100 * row.terms.discount_rate:g}%"
        yield KeyFigure(f"IRR{whose}", percent(figures["irr"]), "", rate)
    life = f"undiscounted; life {row.terms.lifetime} years" if math.isfinite(payback) else ""
    never = "within its life" if row.capacity else "as nothing is built"
    yield KeyFigure(f"Payback{whose}", years_text(payback), "years" if life else "", life or never)


def _break_even(briefing: Briefing) -> Iterator[KeyFigure]:
    row = briefing.shown
    if isinstance(row.terms, Investment) and row.terms.charge_rate:
        most, ours, unit = row.figures["break_even_energy_cost"], row.terms.energy_cost, "per kWh"
    else:
        factor, unit = briefing.scale("MWh")
        most, ours = row.figures["break_even_annual_cost"] / factor, row.costs.per_mwh / factor
        unit = f"per {unit} a year"
    label = (
        "Break-even cost at this size"
        if row.capacity and (row.costs.lump or not row.unit)
        else "Break-even cost"
    )
    against = f", against {figure(ours)}" if briefing.costed else ""
    yield KeyFigure(label, figure(most), briefing.currency, unit + against)


def _owner_and_community(row: Appraisal, currency: str) -> Iterator[KeyFigure]:
    figures = row.figures
    yield KeyFigure("Owner's cash a year", figure(figures["owner_cash"]), currency, "without the surplus")
    yield KeyFigure("Community's surplus a year", figure(figures["community_surplus"]), currency, "not cash")
    if "owner_npv" in figures:
        yield KeyFigure(
            "Owner's NPV", figure(figures["owner_npv"]), currency, f"IRR: {percent(figures['owner_irr'])}"
        )
        payback = figures["owner_payback_years"]
        yield KeyFigure("Owner's payback", years_text(payback), "years" if math.isfinite(payback) else "")


def _range(row: Appraisal, name: str, factor: float = 1.0) -> str:
    if row.no_range:
        return ""
    low, high = row.figures[f"{name}_low"], row.figures[f"{name}_high"]
    beyond = " or more" if name == "capacity" and high == row.design.largest else ""
    if low == high:
        return f"{figure(factor * high)}{beyond} in 90% of years drawn"
    return f"range {figure(factor * low)} to {figure(factor * high)}{beyond}"
