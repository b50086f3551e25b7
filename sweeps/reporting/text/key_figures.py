"""The report's key figures: those of one battery, and those of the scenarios together."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import MEASURES, Comparison
from sweeps.reporting.facts.meter import SiteAccounts
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.optimum import SizedDesign
from sweeps.wording import figure, percent, quantity, scaled


class KeyFigure(NamedTuple):
    label: str
    number: str
    unit: str = ""
    detail: str = ""


def key_figures(briefing: Briefing) -> Iterator[KeyFigure]:
    row, currency = briefing.shown, briefing.currency
    if briefing.costed and row.unit and row.pays:
        yield from _each_unit(row, row.unit, currency)
    else:
        yield from _whole_battery(briefing)
        yield from _returns(row, currency) if row.terms.is_up_front else ()
    if row.capacity:
        yield KeyFigure("Cycles a year", figure(row.cycles_per_year), "", "full discharges")
    yield _break_even(briefing)
    if row.terms.prices_renewable:
        mw, cost = row.terms.renewable_mw(row.coordinates), row.terms.renewable_capital(row.coordinates)
        detail = f"with {quantity(mw, 'MW')} of solar or wind, for {figure(cost)} up front"
        yield KeyFigure("Project NPV", figure(row.project_npv), currency, detail)
    if row.capacity and briefing.site:
        yield from _at_the_meter(briefing.site, currency)
    if row.capacity and row.coordinates["objective"] == "welfare":
        yield KeyFigure("Owner's cash a year", figure(row.owner_cash), currency, "without the surplus")
        yield KeyFigure("Community's surplus a year", figure(row.community_surplus), currency, "not cash")
        if row.terms.is_up_front:
            yield KeyFigure("Owner's NPV", figure(row.owner.npv), currency, f"IRR: {percent(row.owner.irr)}")
            yield _payback("Owner's payback", row.owner)
    if ideal := row.best_case:
        yield KeyFigure("Share of perfect foresight", percent(ideal.share, 0), "", "that the battery earns")
        if briefing.costed and not row.unit and not row.design.is_given:
            is_capped = ideal.capacity == row.design.largest
            yield _capacity("Capacity with foresight", ideal.capacity, is_capped, "if the future were known")


def scenario_figures(briefing: Briefing, comparison: Comparison) -> Iterator[KeyFigure]:
    """Yield the best and worst, for a choice among places, then any one size, for futures of one place."""
    rows, currency = comparison.rows, briefing.currency
    for place, at in {"highest": 0, "median": len(rows) // 2, "lowest": -1}.items():
        label = f"{MEASURES[comparison.measure]}, {place}"
        yield KeyFigure(label, figure(comparison.scores[at]), currency, f"in {rows[at].design.scenario}")
    if briefing.costed:
        paying = f"{sum(row.pays for row in rows):,}"
        yield KeyFigure("A battery pays in", paying, f"of {len(rows):,}", "scenarios, each sized alone")
    if not (size := comparison.one_size) or not size.capacity:
        return
    yield _capacity("One size for all", size.capacity, size.outcome == "at_largest", "by weighted return")
    weights, gains = size.weights, np.where(size.weights > 0, size.gains, np.inf)
    how = "by the study's weights" if np.ptp(weights) else "the scenarios count alike"
    yield KeyFigure(f"{MEASURES[rows[0].measure]}, weighted", figure(weights @ size.gains), currency, how)
    worst = rows[gains.argmin()].design.scenario
    yield KeyFigure("Its worst case", figure(gains.min()), currency, f"in {worst}")
    losing = f"in {(gains < 0).sum():,} of these {np.count_nonzero(weights):,} scenarios"
    yield KeyFigure("Its chance of a loss", f"{figure(100 * weights @ (gains < 0), 2)}%", "", losing)


def years_text(years: float) -> str:
    return f"{years:.1f}" if math.isfinite(years) else "never"


def _capacity(label: str, capacity: float, is_capped: bool, detail: str) -> KeyFigure:
    factor, unit = scaled(capacity, "MWh")
    return KeyFigure(label, figure(factor * capacity), f"{unit} or more" if is_capped else unit, detail)


def _payback(label: str, battery: Appraisal) -> KeyFigure:
    if math.isfinite(years := battery.payback_years):
        return KeyFigure(label, years_text(years), "years", "undiscounted")
    return KeyFigure(label, "never", "", "within its life" if battery.capacity else "as nothing is built")


def _at_the_meter(site: SiteAccounts, currency: str) -> Iterator[KeyFigure]:
    sign, name = (1, "Bill") if site.has_load else (-1, "Revenue")
    before, after = (figure(sign * each) for each in site.yearly("bill"))
    yield KeyFigure(f"{name} a year", after, currency, f"from {before} with no battery")
    shares = site.shares()
    if not site.has_load and any(site.yearly("curtailed")):
        old, new = (curtailed / site.yearly("output")[0] for curtailed in site.yearly("curtailed"))
        shares = {"Curtailment": (old, new)}
    for label, (old, new) in shares.items():
        yield KeyFigure(label, percent(new, 0), "", f"from {percent(old, 0)} with no battery")


def _whole_battery(briefing: Briefing) -> Iterator[KeyFigure]:
    row, currency = briefing.shown, briefing.currency
    factor, unit = scaled(row.capacity or row.design.largest, "MWh")
    if row.design.is_given:
        yield KeyFigure("Capacity", figure(factor * row.capacity), unit, "as given")
    elif briefing.costed:
        spread = _range(row, row.ranges.capacity_low, row.ranges.capacity_high, factor)
        spread += " or more" if row.ranges.capacity_high == row.design.largest else ""
        unit += " or more" if row.outcome == "at_largest" else ""
        yield KeyFigure("Optimal capacity", figure(factor * row.capacity), unit, spread)
    else:
        yield KeyFigure("Capacity", figure(factor * row.capacity), unit, "the most valuable of those swept")
    if row.capacity:
        label = "Value a year" if row.life.is_level else "Value in year 1"
        spread = _range(row, row.ranges.value_low, row.ranges.value_high)
        yield KeyFigure(label, figure(row.earnings[0]), currency, spread)
    if row.capacity and briefing.costed:
        after = f"after {figure(float(row.costs.yearly(row.capacity)))} of cost"
        after = after if row.life.is_level else f"over its life, {after}"
        yield KeyFigure("Net value a year", figure(row.net_value), currency, after)


def _each_unit(row: SizedDesign, unit: Appraisal, currency: str) -> Iterator[KeyFigure]:
    """Where value is linear no size is best, so the figures are those of each MW."""
    each = "for each MW" if row.per_mw else "for each MWh"
    if row.per_mw:
        yield KeyFigure("Duration", figure(unit.capacity), "h", "every MW earns alike")
    low, high = row.ranges.value_low, row.ranges.value_high
    spread = _range(row, low, high, unit.capacity / row.capacity) if row.capacity else ""
    label = "Value a year" if row.life.is_level else "Value in year 1"
    yield KeyFigure(label, figure(unit.earnings[0]), currency, f"{each}; {spread}" if spread else each)
    each += ", before the base cost" if row.costs.fixed else ""
    yield KeyFigure("Net value a year", figure(unit.net_value), currency, each)
    if row.terms.is_up_front:
        yield KeyFigure("NPV", figure(unit.npv), currency, each)
        yield KeyFigure("IRR", percent(unit.irr), "", each if row.costs.fixed else "at any size")


def _returns(row: SizedDesign, currency: str) -> Iterator[KeyFigure]:
    whose = " on welfare" if row.coordinates["objective"] == "welfare" else ""
    whose += " of the battery" if row.terms.prices_renewable else ""
    if row.capacity:
        yield KeyFigure(f"NPV{whose}", figure(row.npv), currency, f"on {figure(row.capital_cost)} up front")
        rate = f"the discount rate is {100 * row.terms.discount_rate:g}%"
        yield KeyFigure(f"IRR{whose}", percent(row.irr), "", rate)
    yield _payback(f"Payback{whose}", row)


def _break_even(briefing: Briefing) -> KeyFigure:
    row, (factor, unit) = briefing.shown, briefing.scale("MWh")
    if briefing.verdict:
        price = figure(briefing.verdict.decision.shown.break_even_price)
        return KeyFigure(
            "Break-even price", price, briefing.currency, f"installed, against {figure(row.capital_cost)}"
        )
    most, ours, unit = row.break_even_annual_cost / factor, row.costs.per_mwh / factor, f"per {unit} a year"
    if row.terms.is_up_front and row.terms.charge_rate:
        most, ours, unit = row.break_even_energy_cost, row.terms.energy_cost, "per kWh"
    label = "Break-even cost" + " at this size" * bool(row.capacity and (row.costs.fixed or not row.unit))
    against = f", against {figure(ours)}" if briefing.costed else ""
    return KeyFigure(label, figure(most), briefing.currency, unit + against)


def _range(row: SizedDesign, low: float, high: float, factor: float = 1.0) -> str:
    if row.ranges.withheld:
        return ""
    if low == high:
        return f"in nine resampled years out of ten, {figure(factor * high)}"
    return f"range {figure(factor * low)} to {figure(factor * high)}"
