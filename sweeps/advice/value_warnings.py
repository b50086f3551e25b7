"""Warnings of why an owner may earn less than a battery's value, or more."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweeps.advice.life import life_warnings
from sweeps.advice.period_warnings import period_warnings
from sweeps.finance.terms import Terms
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.notices import Notice, merge_scenarios, warning
from sweeps.problem.cells import as_batteries
from sweeps.problem.obstacles import nothing_earned
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.designs import battery_of
from sweeps.sizing.findings import Findings, daily_values
from sweeps.sizing.optimum import SizedDesign
from sweeps.study import Study
from sweeps.wording import counted, figure, joined, money, months_in_words, quantity

_FEW_DAYS = 0.05  # of all days; a warning is due when they earn over half the value
_MATERIAL = 0.02  # of the value
_PEAK_OVER_RATING = (0.5, 1.2)  # what solar or wind reaches


def value_warnings(findings: Findings) -> Iterator[Notice]:
    """Give the warnings about a sizing. Those about data and markets are given for every scenario."""
    rows, shown, problem = findings.ranking.rows, findings.shown, findings.problem
    scenarios = {row.design.scenario: row for row in rows}
    alike = [row for row in rows if row.design.scenario == shown.design.scenario]
    most = max(row.curve.solved("value").max() for row in alike)
    if not any(row.shortfall for row in alike):  # a search that ran out of time may have missed the gain
        yield from nothing_earned(problem, battery_of(shown.coordinates), shown.design.capacities, most)
    yield from life_warnings(shown, findings.currency)
    yield from period_warnings(problem, shown, findings.periods)
    yield from unpriced_energy(problem, shown)
    yield from short_data(min((row.calendar for row in rows), key=lambda calendar: calendar.days))
    yield from uneven_seasons(shown)
    yield from merge_scenarios({label: past_the_end(row) for label, row in scenarios.items()})
    if shown.capacity:
        yield from _few_days(daily_values(findings.schedule))
    yield from merge_scenarios(
        {label: small_markets(findings.studies[label], row.terms) for label, row in scenarios.items()}
    )
    if row := next((row for row in [shown, *rows] if row.coordinates["objective"] == "welfare"), None):
        yield from welfare(row, findings.currency)


def input_warnings(findings: Findings) -> list[Notice]:
    """Repeat the warnings that were given as each scenario's files were read."""
    merged = merge_scenarios({label: findings.cube.notices_of(label) for label in findings.studies})
    return [notice for notice in merged if notice.severity == "warning"]


def welfare(battery: Appraisal, currency: str) -> Iterator[Notice]:
    if battery.coordinates["objective"] == "welfare":
        text = "The welfare objective counts the community's surplus, so its return is not an investor's."
        if isinstance(battery, SizedDesign) and battery.capacity:
            text += (
                f" From {quantity(battery.capacity)} the owner gets {money(battery.owner_cash, currency)} a "
                f"year, and the community {money(battery.community_surplus, currency)}."
            )
        yield warning("welfare_is_not_cash", text, "grid.objective")


def short_data(calendar: Calendar) -> Iterator[Notice]:
    if calendar.days < 364.9:
        text = (
            f"The data covers {figure(calendar.days)} days, scaled to a year. Prices change with the "
            "seasons, so a whole year may be worth much more or much less."
        )
        yield warning("short_data", text, days=calendar.days)


def uneven_seasons(battery: Appraisal) -> Iterator[Notice]:
    """Warn if every year of life earns the mean of data that has more of some seasons than of others."""
    calendar, terms = battery.calendar, battery.terms
    if (months := calendar.overweighted_months) and not (terms.base_year or terms.first_year):
        cause = (
            f"The data covers {figure(calendar.days)} days, so its mean year has too much of "
            f"{months_in_words(months)}."
        )
        fix = "Set start and end under [horizon] to whole years"
        fix += f", or set base_year = {calendar.whole_years[-1]}." if calendar.whole_years else "."
        yield warning("uneven_seasons", f"{cause} {fix}", "horizon", months=months)


def unpriced_energy(problem: Problem, battery: Appraisal) -> Iterator[Notice]:
    """Warn that a battery which ends fuller or emptier than it began makes a trade that cannot recur."""
    if (final := problem.study.horizon.final_level) is None:
        return
    cell = battery_of(battery.coordinates) | {"capacity": battery.capacity}
    horizon, (parameters,) = problem.horizon_of(cell), as_batteries(cell)
    fall = parameters["initial_level"] - (0.0 if final == "free" else final)
    energy = abs(fall) * parameters["depth_of_discharge"] * battery.capacity
    prices = horizon.meter.prices[0] if horizon.site else horizon.actual["price"]
    worth = energy * prices.mean() * HOURS_A_YEAR / battery.calendar.hours.sum()
    if worth > _MATERIAL * abs(battery.earnings[0]):
        what = f"must end with {quantity(energy)} that it bought and never sells, which understates"
        if fall > 0:
            what = f"may sell the {quantity(energy)} that it starts with and never bought, which overstates"
        text = (
            f"Under horizon.final_level the battery {what} its value by about "
            f"{money(worth, problem.study.currency)} a year. Remove final_level, so that it ends as it began."
        )
        yield warning("unpriced_energy", text, "horizon.final_level", overstated_by=np.sign(fall) * worth)


def past_the_end(battery: Appraisal) -> Iterator[Notice]:
    """Warn of years of life that have no prices of their own, and of replacements after the last year."""
    terms, whole = battery.terms, battery.calendar.whole_years
    if terms.first_year and (end := terms.first_year + terms.lifetime - 1) > whole[-1]:
        start = max(whole[-1] + 1, terms.first_year)
        years = f"{start} repeats" if start == end else f"{start} to {end} repeat"
        text = f"The battery outlives the data, so {years} the prices of its last whole year, {whole[-1]}."
        yield warning("life_past_data", text, "finance.first_year", first=start, last=end, repeated=whole[-1])
    if late := [year for year, _ in terms.replacements if year > terms.lifetime]:
        years = joined(list(map(str, late)))
        text = f"The life ends in year {terms.lifetime}, so no replacement is paid in year {years}."
        yield warning("replacement_after_life", text, "finance.replacements", years=late)


def doubtful_rating(problem: Problem, terms: Terms) -> Iterator[Notice]:
    """Warn if the rating by which solar or wind is priced does not fit the peak of its series."""
    if not terms.prices_renewable:
        return
    peak, (least, most) = float(problem.inputs.series["renewable"].max()), _PEAK_OVER_RATING
    if not least <= peak / (rating := terms.renewable_rating) <= most:
        text = (
            f"The solar or wind is priced as {quantity(rating, 'MW')} at a scale of 1, but [renewable] peaks "
            f"at {quantity(peak, 'MW')}. Set renewable_rating to the MW installed behind that series."
        )
        yield warning("doubtful_rating", text, "finance.renewable_rating", rating=rating, peak=peak)


def small_markets(study: Study, terms: Terms) -> Iterator[Notice]:
    if study.reserves and "reserves" not in dict(terms.outlook):
        unlimited = [name for name, product in study.reserves.items() if product.limit == math.inf]
        limit = f" Set a limit on {joined(unlimited)} to what one battery could sell." if unlimited else ""
        text = (
            "Reserve markets are small, and their prices fall as batteries are built. Here every offer is "
            "accepted at the historical price. Add their fall to [finance], as in "
            f"outlook = {{ reserves = [1, 0.6, 0.35] }}.{limit}"
        )
        yield warning("small_reserve_markets", text, "reserves", unlimited=unlimited)


def _few_days(daily: pd.Series) -> Iterator[Notice]:
    if daily.sum() <= 0:
        return
    shares = daily.sort_values(ascending=False).cumsum().to_numpy() / daily.sum()
    few = int(np.argmax(shares > 0.5)) + 1
    # Short data has no 5% to speak of, but one day can still carry a week.
    if few <= _FEW_DAYS * len(daily) or (few == 1 and len(daily) >= 5):
        text = (
            f"A few days earn most of the value: {shares[few - 1]:.0%} of it comes from the best "
            f"{counted(few, 'day')} of {len(daily):,}. A year without such days, or an outage on them, "
            "would earn far less."
        )
        yield warning("few_days_earn_most", text, days=few, share=shares[few - 1])
