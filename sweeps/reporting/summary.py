"""The report's opening: the recommendation, the key figures and the ranking, as text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sweeps.reporting.briefing import Briefing
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.finance import Investment
from sweeps.sizing.findings import recommendation
from sweeps.sizing.search import highest_cost_that_pays
from sweeps.wording import axis_title, coordinate, figure, money, store

_MOST_RANKED = 8


class KeyFigure(NamedTuple):
    label: str
    number: str
    unit: str = ""
    detail: str = ""


def headline(briefing: Briefing) -> str:
    """The recommendation, or with no cost to go on, the cost that storage must beat."""
    best = briefing.best
    if briefing.costed:
        return verdict(briefing, best)
    if not best.capacity:
        return "Storage earns nothing here, so it does not pay at any cost."
    most = highest_cost_that_pays(best.curve, best.costs, briefing.sizing.appraiser.tolerance)
    return f"Storage pays here if it costs less than {money(most, briefing.currency)} per MWh a year."


def verdict(briefing: Briefing, row: Appraisal) -> str:
    """One design's result in a sentence."""
    if briefing.costed:
        return recommendation(row, briefing.currency)
    if not row.capacity:
        return "This design earns nothing."
    earns = money(row.figures["value"], briefing.currency)
    return f"Of the sizes swept, {store(row.coordinates, row.capacity)} is worth the most: {earns} a year."


def key_figures(briefing: Briefing) -> Iterator[KeyFigure]:
    best, currency = briefing.best, briefing.currency
    figures = best.figures
    if briefing.costed:
        yield KeyFigure("Optimal capacity", figure(best.capacity), "MWh", _range(best, "capacity"))
    else:
        yield KeyFigure("Capacity", figure(best.capacity), "MWh", "the most valuable of those swept")
    if best.capacity:
        yield KeyFigure(
            "Value in year 1" if best.costs.fades else "Value a year",
            figure(figures["value"]),
            currency,
            _range(best, "value"),
        )
        if briefing.costed:
            cost = figure(float(best.costs.yearly(best.capacity)))
            yield KeyFigure(
                "Net value a year",
                figure(figures["net_value"]),
                currency,
                f"after {'fade and ' if best.costs.fades else ''}{cost} of cost",
            )
        yield KeyFigure("Cycles a year", figure(figures["cycles_per_year"]), "", "full discharges")
    yield from _returns(best, currency)
    yield from _break_even(briefing)
    if best.capacity and best.coordinates["objective"] == "welfare":
        yield from _owner_and_community(best, currency)
    if "foresight_share" in figures:
        yield KeyFigure("Share of perfect foresight", _percent(figures["foresight_share"], 0), "", "captured")
        if briefing.costed:
            ideal = figures["foresight_capacity"]
            unit = "MWh or more" if ideal == best.design.largest else "MWh"
            yield KeyFigure("Capacity with foresight", figure(ideal), unit, "if prices were known")


def ranking(briefing: Briefing) -> list[list[str]]:
    """The best designs under the recommended objective: a row of headings, then a row for each."""
    axes = [axis for axis in briefing.varying if axis != "objective"]
    columns = {"optimal_capacity": "Capacity (MWh)", "value": "Value a year"}
    if isinstance(briefing.best.terms, Investment):
        columns |= {"net_value": "Net value a year", "npv": "NPV", "irr": "IRR"}
        columns |= {"payback_years": "Payback (years)", "break_even_energy_cost": "Break-even per kWh"}
    else:
        columns |= {"net_value": "Net value a year"} if briefing.costed else {}
        columns |= {"break_even_annual_cost": "Break-even per MWh a year"}
    forms: dict[str, Callable[[float], str]] = {"irr": _percent, "payback_years": _years}
    return [[*map(axis_title, axes), *columns.values()]] + [
        [coordinate(axis, row.coordinates[axis]) for axis in axes]
        + [forms.get(name, figure)(row.figures[name]) for name in columns]
        for row in briefing.rivals[:_MOST_RANKED]
    ]


def _returns(row: Appraisal, currency: str) -> Iterator[KeyFigure]:
    if not isinstance(row.terms, Investment):
        return
    figures, payback = row.figures, row.figures["payback_years"]
    whose = " on welfare" if row.coordinates["objective"] == "welfare" else ""
    if row.capacity:
        capital = f"on {figure(figures['capital_cost'])} up front"
        yield KeyFigure(f"NPV{whose}", figure(figures["npv"]), currency, capital)
        rate = f"against a {100 * row.terms.discount_rate:g}% discount rate"
        yield KeyFigure(f"IRR{whose}", _percent(figures["irr"]), "", rate)
    life = f"of a {row.terms.lifetime}-year life" if math.isfinite(payback) else ""
    yield KeyFigure(f"Payback{whose}", _years(payback), "years" if life else "", life)


def _break_even(briefing: Briefing) -> Iterator[KeyFigure]:
    row = briefing.best
    if isinstance(row.terms, Investment):
        most, ours, unit = row.figures["break_even_energy_cost"], row.terms.energy_cost, "per kWh"
    else:
        most, ours, unit = row.figures["break_even_annual_cost"], row.costs.per_mwh, "per MWh a year"
    label = "Break-even cost at this size" if row.capacity else "Break-even cost"
    against = f", against {figure(ours)}" if briefing.costed else ""
    yield KeyFigure(label, figure(most), briefing.currency, unit + against)


def _owner_and_community(row: Appraisal, currency: str) -> Iterator[KeyFigure]:
    figures = row.figures
    yield KeyFigure("Owner's cash a year", figure(figures["owner_cash"]), currency, "arbitrage less wear")
    yield KeyFigure("Community's surplus a year", figure(figures["community_surplus"]), currency, "not cash")
    if isinstance(row.terms, Investment):
        yield KeyFigure(
            "Owner's NPV", figure(figures["owner_npv"]), currency, f"IRR: {_percent(figures['owner_irr'])}"
        )
        payback = figures["owner_payback_years"]
        yield KeyFigure("Owner's payback", _years(payback), "years" if math.isfinite(payback) else "")


def _range(row: Appraisal, name: str) -> str:
    if f"{name}_low" not in row.figures:
        return ""
    low, high = row.figures[f"{name}_low"], row.figures[f"{name}_high"]
    capped = name == "capacity" and high == row.design.largest
    return f"range {figure(low)} to {figure(high)}{' or more' if capped else ''}"


def _percent(fraction: float, decimals: int = 1) -> str:
    return f"{fraction:.{decimals}%}" if math.isfinite(fraction) else "none"


def _years(years: float) -> str:
    return f"{years:.1f}" if math.isfinite(years) else "never"
