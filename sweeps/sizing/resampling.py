"""How much a result owes to the months that happened to be in the data: a bootstrap over calendar months."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from sweeps.finance.terms import Costs
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.curve import APART, Curve
from sweeps.sizing.geometric import nearest_on_grid
from sweeps.sizing.solving import SolveFailed

DRAWS = 1000
FEWEST_MONTHS = 3
FEWEST_CYCLES = 120
"""A year. With fewer, what a battery holds at a month's end can be over a tenth of the month's sales."""

ENDS = (0.05, 0.95)
_CLOSE = 1.4  # an end of the range needs a solve within this ratio on each side
_MOST_ROUNDS = 4


class Ranges(NamedTuple):
    """The 5th and 95th percentiles of a battery's value and of the best capacity, or why there are none."""

    value_low: float = np.nan
    value_high: float = np.nan
    capacity_low: float = np.nan
    capacity_high: float = np.nan
    withheld: Literal["few_months", "own_prices", "seasonal"] | None = None


def ranges(
    best: Appraisal,
    curve: Curve,
    lifetime: Curve,
    cycles_at: Callable[[float], float],
    is_given: bool = False,
) -> Ranges:
    """Resample the months behind a design's best battery, given its two curves."""
    if (years := draw_years(best.calendar, best.terms.base_year)) is None:
        return Ranges(withheld="few_months")
    if best.terms.first_year:
        return Ranges(withheld="own_prices")
    low, high = (
        [best.capacity] * 2 if is_given else capacity_range(lifetime, best.costs, best.capacity, years)
    )
    if best.coordinates["period"] > 24 and cycles_at(max(best.capacity, high)) < FEWEST_CYCLES:
        return Ranges(withheld="seasonal")
    value_low, value_high = np.quantile(years @ curve.cells[best.capacity]["monthly_value"], ENDS)
    return Ranges(value_low, value_high, low, high)


def draw_years(calendar: Calendar, base_year: int | None) -> np.ndarray | None:
    """Return weights, a row for each draw, that turn monthly values into a year's, if enough are whole.

    A draw is of twelve months, or of as many as are whole. A month that the data covers in part goes with its
    neighbour. The draws are seeded, so a cube always gives the same ranges.
    """
    is_drawn = calendar.year == (base_year or calendar.year)
    whole = is_drawn & calendar.is_whole_month
    if (months := int(whole.sum())) < FEWEST_MONTHS:
        return None
    drawn = np.random.default_rng(0).multinomial(min(months, 12), np.full(months, 1 / months), size=DRAWS)
    counts = is_drawn * drawn[:, (np.cumsum(whole) - 1).clip(min=0)]
    return counts * HOURS_A_YEAR / (counts @ calendar.hours)[:, None]


def capacity_range(curve: Curve, costs: Costs, optimum: float, years: np.ndarray) -> np.ndarray:
    """Find the range of the capacity that each drawn year would have chosen.

    Across a wide gap the months cannot be told apart, which would narrow the range. So each end is found
    again until there are solves close to it on both sides.
    """

    def ends_on(curve: Curve) -> np.ndarray:
        return np.quantile(best_capacities(curve, costs, optimum, years), ENDS, method="nearest")

    ends = ends_on(curve)
    with suppress(SolveFailed):
        for _ in range(_MOST_ROUNDS):
            if not (gaps := [trial for end in ends for trial in _beside(curve, end)]):
                break
            curve = curve.including(gaps)
            ends = ends_on(curve)
    return ends


def _beside(curve: Curve, end: float) -> list[float]:
    """Choose a capacity to solve on each side of an end that has none close by."""
    solved, halfway = curve.capacities, []
    if end > 0 and solved[solved < end / APART][-1] < end / _CLOSE:
        halfway.append(end / _CLOSE**0.5)
    if end > 0 and solved[solved > end * APART].min(initial=curve.largest) > end * _CLOSE:
        halfway.append(end * _CLOSE**0.5)
    return list(map(nearest_on_grid, halfway))


def best_capacities(curve: Curve, costs: Costs, optimum: float, years: np.ndarray) -> np.ndarray:
    """Interpolate the best capacity if every year were the one that a row of monthly weights makes."""
    near_optimum = (optimum * np.geomspace(1 / 4, 4, 281)).clip(max=curve.largest)  # 1% apart
    capacities = np.unique([*np.linspace(0, curve.largest, 101), *near_optimum, *curve.capacities])
    net_values = years @ _monthly_values(curve, capacities).T - costs.yearly(capacities)
    return capacities[net_values.argmax(axis=1)]


def _monthly_values(curve: Curve, capacities: np.ndarray) -> np.ndarray:
    """Interpolate each month's value at any capacities, along a new last axis.

    Months have no slopes of their own. So each is taken as a share of U(C), which has, and only what
    that leaves over is interpolated from values alone, against the logarithm of the capacity.
    """
    solved = curve.capacities
    knots = [len(solved) - 1]
    while knots[0]:
        knots.insert(0, int(np.searchsorted(solved, solved[knots[0]] / APART)) - 1)
    yearly, by_month = curve.solved("value")[knots], curve.solved("monthly_value")[knots]
    shares = yearly @ by_month / (yearly @ yearly or 1.0)
    left_over = by_month - np.outer(yearly, shares)
    known, wanted = (np.log(each + solved[knots[1]] / 2) for each in (solved[knots], capacities))
    remainder = CubicHermiteSpline(known, left_over, np.gradient(left_over, known, axis=0))
    return curve.value(capacities)[..., None] * shares + remainder(wanted)
