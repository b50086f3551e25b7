"""Warnings: where the optimum is set by a slip or by the model, and why an owner may not earn the value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sweeps.finance.terms import Investment, Terms
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.problem.cells import as_batteries
from sweeps.problem.problem import Problem
from sweeps.running.preparation import gathered
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.designs import battery_of
from sweeps.sizing.findings import Findings, daily_values
from sweeps.study import Study
from sweeps.wording import counted, figure, joined, money, quantity

_FEW_DAYS = 0.05  # of all days; a warning is due when they earn over half the value
_MATERIAL = 0.02  # of the value
_FAR_OFF = 50  # a cost this many times above or below the break-even is probably in the wrong unit
_TOKEN = 0.01  # of the smallest capacity swept: a store under this is as good as none
_OUTGROWN = 2  # times a site's own highest flow: more than its connection is likely to carry
_PEAK_OVER_RATING = (0.5, 1.2)  # what a plant of solar or wind reaches
_FORESEEN = {"price": "prices", "load": "load", "renewable": "output"}

WELFARE = "The welfare objective counts the community's surplus, so its return is not an investor's."


def decision_warnings(findings: Findings) -> Iterator[str]:
    """Where the optimum is set by a slip, the sweep or the model, and not by the market."""
    rows = findings.ranking.rows
    recommended = {case.best for case in findings.ranking.cases}

    def among(some: list[Appraisal]) -> str:
        if len(some) == len(rows):
            return ""
        which = "among them" if recommended.intersection(some) else "though not"
        which += " the" if len(recommended) == 1 else " a"
        return f" in {len(some):,} of the {len(rows):,} results, {which} recommended one"

    yield from _doubtful_unit(findings.shown, findings.currency)
    if linear := [row for row in rows if row.unit]:
        yield (
            f"Value is linear in capacity{among(linear)}. Every MWh earns what the first does, so no size is "
            "best, and an optimal capacity is nothing or the largest swept. A best size needs something "
            "that makes returns diminish: a site, a fixed power that binds, or a supply_slope in [market], "
            'which may be "fit".'
        )
    if edge := [row for row in rows if row.figures["outcome"] == "at_largest" and not row.unit]:
        failed = [size for size in edge[0].design.capacities if size > edge[0].capacity]
        below = f" and below {quantity(failed[0])}, which failed," if failed else ""
        yield (
            f"The optimum is at the largest capacity swept{among(edge)}. It may lie beyond: add "
            f"capacities above {quantity(edge[0].capacity)}{below} and run again."
        )
    if short := [row for row in rows if _is_cut_short(row)]:
        yield (
            f"No store swept repays the costs that do not grow with its size{among(short)}, but one more MWh "
            f"still pays. A larger store may: add capacities above {quantity(short[0].design.largest)} and "
            "run again."
        )
    yield from _token_store(findings.shown, findings.currency)
    yield from _outgrown_connection(findings)
    yield from _lean_years(findings.shown, findings.currency)
    if unsettled := [row for row in rows if row.doubt]:
        yield (
            f"The optimum is not proved{among(unsettled)}: {unsettled[0].doubt}. The capacity given is the "
            "best of those solved; a finer sweep near it may find a better one."
        )
    yield from doubtful_rating(findings.problem, findings.shown.terms)
    yield from _plant_at_edge(findings)


def value_warnings(findings: Findings) -> Iterator[str]:
    """Why an owner may not earn the value, or may earn more."""
    rows, shown = findings.ranking.rows, findings.shown
    yield from findings.period_warnings
    if shown.capacity:
        battery = battery_of(shown.coordinates) | {"capacity": shown.capacity}
        yield from unpriced_energy(findings.problem, battery, shown.figures["value"])
    yield from short_data(min((row.calendar for row in rows), key=lambda calendar: calendar.days))
    scenarios = {row.design.scenario: row for row in rows}
    yield from gathered({label: beyond_the_data(row.terms, row.calendar) for label, row in scenarios.items()})
    if shown.capacity:
        yield from _concentration(daily_values(findings.schedule))
    if not all(row.is_replayed for row in rows):
        yield foresight(findings.problem, shown.coordinates)
    yield from gathered({label: small_markets(study) for label, study in findings.studies.items()})
    if welfare := next((row for row in rows if row.coordinates["objective"] == "welfare"), None):
        yield _whose_return(
            shown if shown.coordinates["objective"] == "welfare" else welfare, findings.currency
        )


def short_data(calendar: Calendar) -> Iterator[str]:
    if calendar.days < 364.9:
        yield (
            f"The data covers {figure(calendar.days)} days, scaled to a year. Prices change with the "
            "seasons, so a whole year may be worth much more or much less."
        )


def unpriced_energy(problem: Problem, battery: Mapping[str, Any], value: float) -> Iterator[str]:
    """A store that ends at another level than it began at trades energy that it cannot trade every year."""
    if (final := problem.study.horizon.final_level) is None:
        return
    horizon, (store,) = problem.horizon_of(battery), as_batteries(battery)
    fall = store["initial_level"] - (0.0 if final == "free" else final)
    energy = abs(fall) * store["depth_of_discharge"] * store["capacity"]
    prices = horizon.meter.prices[0] if horizon.site else horizon.actual["price"]
    worth = energy * prices.mean() * HOURS_A_YEAR / (len(prices) * problem.inputs.step_hours)
    if worth > _MATERIAL * abs(value):
        what = (
            f"may sell the {quantity(energy)} that it starts with and never bought, which overstates"
            if fall > 0
            else f"must end with {quantity(energy)} that it bought and never sells, which understates"
        )
        yield (
            f"Under horizon.final_level the store {what} its value: at the mean price, by about "
            f"{money(worth, problem.study.currency)} a year. Remove final_level, so that it ends as it began."
        )


def beyond_the_data(terms: Terms, calendar: Calendar) -> Iterator[str]:
    """The years of life that have no prices of their own, and the replacements that fall after the last."""
    if not isinstance(terms, Investment):
        return
    if terms.first_year and (end := terms.first_year + terms.lifetime - 1) > (
        last := calendar.whole_years[-1]
    ):
        start = max(last + 1, terms.first_year)
        years = f"{start} repeats" if start == end else f"{start} to {end} repeat"
        yield f"The store's life runs past the data, so {years} the prices of its last whole year, {last}."
    if late := [str(year) for year, _ in terms.replacements if year > terms.lifetime]:
        yield (
            f"The lifetime is {counted(terms.lifetime, 'year')}, so no replacement is paid in year "
            f"{joined(late)}."
        )


def doubtful_rating(problem: Problem, terms: Terms) -> Iterator[str]:
    """The plant is paid for by its rating, which the series itself does not state."""
    if not isinstance(terms, Investment) or terms.renewable_cost is None:
        return
    peak, (least, most) = float(problem.inputs.series["renewable"].max()), _PEAK_OVER_RATING
    if not least <= peak / terms.renewable_rating <= most:
        yield (
            f"The plant is priced as {quantity(terms.renewable_rating, 'MW')} at a scale of 1, but "
            f"[renewable] peaks at {quantity(peak, 'MW')}. Set renewable_rating to the MW of plant that the "
            "series stands for."
        )


def foresight(problem: Problem, design: Mapping[str, Any]) -> str:
    study = problem.study
    known = joined(
        [
            _FORESEEN[name]
            for name in _FORESEEN
            if getattr(study, name) and (name == "price" or study.has_site)
        ]
    )
    features, fix = problem.features(design), ""
    if "demand_charges" in features:
        fix = " That holds most for demand charges, where one missed peak can lose a month's saving."
    elif study.price and not study.reserves and design.get("cycles_per_day", math.inf) == math.inf:
        fix = " Set price_states in [uncertainty] to value the store without it."
    return (
        f"The value assumes perfect foresight of {known or 'prices'}, which no operator has, and so "
        f"overstates what one would earn.{fix}"
    )


def small_markets(study: Study) -> Iterator[str]:
    if reserves := study.reserves:
        unlimited = [name for name, product in reserves.items() if product.limit == math.inf]
        limit = f" Set a limit on {joined(unlimited)} to what one store could sell." if unlimited else ""
        yield (
            "Reserve markets are small and fill up: their prices fall as stores are built, and here every "
            f"offer is taken at the past's price. Try a negative escalation, or lower prices.{limit}"
        )


def _is_cut_short(row: Appraisal) -> bool:
    """Whether the answer is to build nothing only because the sweep ends before a lump is repaid."""
    return (
        not row.capacity and not row.unit and row.costs.lump > 0 and row.level.slopes[-1] > row.costs.per_mwh
    )


def _token_store(row: Appraisal, currency: str) -> Iterator[str]:
    """An optimum far below the sizes that the user had in mind."""
    if 0 < row.capacity < _TOKEN * row.design.smallest:
        yield (
            f"The best store, {quantity(row.capacity)}, is under {_TOKEN:.0%} of the smallest swept, and "
            f"nets {money(row.figures['net_value'], currency)} a year. If the sizes swept are those that "
            "you could build, that is as good as none: give a base_cost for what any store costs."
        )


def _outgrown_connection(findings: Findings) -> Iterator[str]:
    """With no limit, a store that pays by trading grows past what the site's wires could carry."""
    steps, row = findings.schedule, findings.shown
    if not row.capacity or "meter" not in steps or not (own := steps["baseline_meter"].abs().max()):
        return
    flows = {"import_limit": steps["meter"].max(), "export_limit": -steps["meter"].min()}
    over = {
        limit: flow
        for limit, flow in flows.items()
        if flow > _OUTGROWN * own and row.coordinates.get(limit, math.inf) == math.inf
    }
    if over:
        yield (
            f"The store takes the flow at the meter to {quantity(max(over.values()), 'MW')}, where the site "
            f"alone reaches {quantity(own, 'MW')}. If the connection cannot carry that, set "
            f"{joined(list(over))} in [grid] before you trust the size."
        )


def _lean_years(row: Appraisal, currency: str) -> Iterator[str]:
    """A store that pays in the mean year may not in the latest, which is the nearest to its own."""
    years = row.calendar.whole_years
    if len(years) < 2 or not row.capacity or row.life.months is not None:
        return
    earned = row.calendar.months_in(years) @ row.curve.cells[row.capacity]["monthly_value"]
    cost = float(row.costs.yearly(row.capacity))
    if earned[-1] < cost <= earned.mean():
        yield (
            f"The store pays on the mean of the years, but not on the latest: in {years[-1]}, "
            f"{quantity(row.capacity)} earns {money(earned[-1], currency)}, and it costs "
            f"{money(cost, currency)} a year."
        )


def _plant_at_edge(findings: Findings) -> Iterator[str]:
    figures = findings.shown.figures
    if "project_npv" not in figures:
        return
    costs = [row.figures["plant_cost"] for row in findings.ranking.middle.rows]
    if figures["plant_cost"] == max(costs) > min(costs):
        yield (
            "The best plant is the largest swept. A larger may be better: add to renewable_scale and run "
            "again."
        )
    elif figures["plant_cost"] == min(costs) > 0 and (
        max(costs) > min(costs) or figures["project_npv"] < figures["npv"]
    ):
        yield (
            "The plant is the smallest swept, and a smaller one or none may be better. Add lower values to "
            "renewable_scale, and 0, and run again."
        )


def _doubtful_unit(row: Appraisal, currency: str) -> Iterator[str]:
    cost, most = row.costs.per_mwh, row.figures["break_even_annual_cost"]
    if cost <= 0 or most <= 0 or 1 / _FAR_OFF < cost / most < _FAR_OFF:
        return
    if isinstance(row.terms, Investment):
        units = "energy_cost is per kWh and power_cost per kW, both up front"
    else:
        units = "annual_cost is per MWh a year, and an up-front cost per kWh is energy_cost"
    yield (
        f"The cost, {money(cost, currency)} per MWh a year, is far {'above' if cost > most else 'below'} the "
        f"break-even of {money(most, currency)}. Check its unit: {units}."
    )


def _whose_return(row: Appraisal, currency: str) -> str:
    if not row.capacity:
        return WELFARE
    owner, community = (money(row.figures[name], currency) for name in ("owner_cash", "community_surplus"))
    return (
        f"{WELFARE} From {quantity(row.capacity)} the owner gets {owner} a year, and the community "
        f"{community}."
    )


def _concentration(daily: pd.Series) -> Iterator[str]:
    if daily.sum() <= 0:
        return
    shares = daily.sort_values(ascending=False).cumsum().to_numpy() / daily.sum()
    few = int(np.argmax(shares > 0.5)) + 1
    # Short data has no 5% to speak of, but one day can still carry a week.
    if few <= _FEW_DAYS * len(daily) or (few == 1 and len(daily) >= 5):
        yield (
            f"A few days earn most of the value: {shares[few - 1]:.0%} of it comes from the best "
            f"{counted(few, 'day')} of {len(daily):,}. A year without such days, or an outage on them, "
            "would earn far less."
        )
