"""How much a result owes to the months that happened to be in the data: a bootstrap over calendar months."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from sweeps.finance.terms import Costs
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.sizing.curve import APART, Curve
from sweeps.sizing.ladder import nearest_rung
from sweeps.sizing.stores import SolveFailed

DRAWS = 1000
FEWEST_MONTHS = 3
FEWEST_CYCLES = 120
"""A year. With fewer, what a store holds at a month's end can be over a tenth of the month's sales."""

RANGES = ("value_low", "value_high", "capacity_low", "capacity_high")

_ENDS = (0.05, 0.95)
_CLOSE = 1.4  # an end of the range needs a solve within this ratio on each side
_MOST_ROUNDS = 4
_WHOLE_MONTH_HOURS = 27 * 24


def draw_years(calendar: Calendar) -> np.ndarray | None:
    """Weights, a row for each draw, that turn monthly values into a value per year.

    A draw is of twelve months, however many years the data holds. A month that the data covers in part goes
    with its neighbour. None when too few months are whole. The draws are seeded, so a cube always gives the
    same ranges.
    """
    whole = calendar.hours >= _WHOLE_MONTH_HOURS
    if (months := np.count_nonzero(whole)) < FEWEST_MONTHS:
        return None
    drawn = np.random.default_rng(0).multinomial(_drawn(calendar), np.full(months, 1 / months), size=DRAWS)
    counts = drawn[:, (np.cumsum(whole) - 1).clip(min=0)]
    return counts * HOURS_A_YEAR / (counts @ calendar.hours)[:, None]


def method(calendar: Calendar) -> str:
    """What a range is, in words."""
    months = _drawn(calendar)
    span = "years, each of 12" if months == 12 else f"years, each scaled from {months}"
    return (
        f"A range holds the middle 90% of {DRAWS:,} made-up {span} months drawn at random from the data. "
        "It shows how months differ, not how the market may change."
    )


def value_range(monthly: np.ndarray, years: np.ndarray) -> np.ndarray:
    return np.quantile(years @ monthly, _ENDS)


def capacity_range(curve: Curve, costs: Costs, optimum: float, years: np.ndarray) -> np.ndarray:
    """The range of the capacity that each drawn year would have chosen.

    Across a wide gap the months cannot be told apart, which would narrow the range. So each end is found
    again until there are solves close to it on both sides.
    """

    def ends_on(curve: Curve) -> np.ndarray:
        return np.quantile(best_capacities(curve, costs, optimum, years), _ENDS, method="nearest")

    ends = ends_on(curve)
    with suppress(SolveFailed):
        for _ in range(_MOST_ROUNDS):
            if not (gaps := [trial for end in ends for trial in _beside(curve, end)]):
                break
            curve = curve.including(gaps)
            ends = ends_on(curve)
    return ends


def _beside(curve: Curve, end: float) -> list[float]:
    """A capacity to solve on each side of an end that has none close by."""
    solved, halfway = curve.capacities, []
    if end > 0 and solved[solved < end / APART][-1] < end / _CLOSE:
        halfway.append(end / _CLOSE**0.5)
    if end > 0 and solved[solved > end * APART].min(initial=curve.largest) > end * _CLOSE:
        halfway.append(end * _CLOSE**0.5)
    return list(map(nearest_rung, halfway))


def best_capacities(curve: Curve, costs: Costs, optimum: float, years: np.ndarray) -> np.ndarray:
    """The best capacity, by interpolation, if every year were the one that a row of monthly weights makes."""
    near_optimum = (optimum * np.geomspace(1 / 4, 4, 281)).clip(max=curve.largest)  # 1% apart
    capacities = np.unique(
        np.concatenate([np.linspace(0, curve.largest, 101), near_optimum, curve.capacities])
    )
    net_values = years @ _monthly_values(curve, capacities).T - costs.yearly(capacities)
    return capacities[net_values.argmax(axis=1)]


def _drawn(calendar: Calendar) -> int:
    return min(int(np.count_nonzero(calendar.hours >= _WHOLE_MONTH_HOURS)), 12)


def _monthly_values(curve: Curve, capacities: np.ndarray) -> np.ndarray:
    """Each month's value at any capacities, along a new last axis.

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
