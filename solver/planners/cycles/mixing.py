"""Batteries under a cycle limit alone, by the threshold method with a shadow wear cost.

The two schedules that bracket the limit are mixed in their levels, so the mix never charges and discharges
at once, and sells no more than the limit. Where every step's reward is concave, it is the optimum.
Negative prices, or exports that pay more than imports cost, can leave a gap. The mix is then made in one
stretch alone, and any period that is still too far from its bound is solved as a program.
"""

import time
from typing import NamedTuple

import numpy as np

from solver.accounting.ledger import SUMS, by_month, entries, scaling_slopes, values
from solver.components.cycle_limit import daily_draw
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.records import Record
from solver.model.schedule import Schedule
from solver.planners.cycles.shadow_costs import Bracket, planned
from solver.planners.runs import (
    FEASIBLE,
    NUDGE,
    Request,
    Run,
    Settings,
    scales,
    settles_elsewhere,
)

_SHARE = 0.01  # of the tolerance, for the search. It is cheap, and the parts of the value converge slowly
_FINE = 1e-9  # the search's tolerance when U′(C) is a difference of two bounds


class _Mix(NamedTuple):
    """A schedule that keeps the limit."""

    level: np.ndarray  # [step]
    sold: np.ndarray
    sums: np.ndarray  # SUMS
    worth: np.ndarray  # [period]
    slopes: np.ndarray  # [period]: of its value in the usable MWh, if a program gave one, and else NaN


def run_cycles(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """The best schedule of each battery, to the tolerance. Those with the same unit store share one solve."""
    count = len(battery)
    ledgers = np.zeros((count, horizon.month[-1] + 1), SUMS)
    run = Run(ledgers, np.zeros(count), np.zeros(count), np.full(count, FEASIBLE))
    nudged = request.slopes & ~scales(horizon, battery)
    stores, draws = horizon.stores(battery), daily_draw(battery)
    alike: dict[tuple, list[int]] = {}
    for row in range(count):
        alike.setdefault((stores[row].item(), draws[row], row if nudged[row] else None), []).append(row)

    schedules: dict[int, Schedule] = {}
    for (_, draw, _), rows in alike.items():
        one = battery[rows[:1]]
        bracket = Bracket(horizon, stores[rows[0]], draw)
        bracket.close(min(_SHARE * settings.tolerance, _FINE if nudged[rows[0]] else 1.0))
        by_program = nudged[rows[0]] and not horizon.market.has_impact
        (level, sold, sums, _, slopes), gap = _best_mix(horizon, one, bracket, settings, by_program)
        run.ledgers[rows], run.infeasible_at[rows] = by_month(sums, horizon.month), bracket.infeasible_at
        run.errors[rows] = usable(battery[rows]) * gap
        if bracket.infeasible_at != FEASIBLE:
            run.slopes[rows] = -np.inf
        elif nudged[rows[0]]:
            run.slopes[rows] = _slope(horizon, one, bracket, slopes)
        else:
            run.slopes[rows] = scaling_slopes(run.ledgers[rows], battery[rows])
        schedules |= dict.fromkeys(rows if request.schedules else (), Schedule.of_trades(level, sold))
    run.schedules = [schedules[row] for row in sorted(schedules)]
    return run


def _best_mix(
    horizon: Horizon, battery: np.ndarray, bracket: Bracket, settings: Settings, slopes: bool
) -> tuple[_Mix, float]:
    """A schedule that keeps the limit, and how far the optimum may be above it, for each usable MWh."""
    mix, bound = _mixed(bracket, np.repeat(bracket.share(), bracket.lengths)), bracket.bound.copy()

    def is_near(share: float) -> bool:
        allowed = share * settings.tolerance * abs(mix.worth.sum()) + 1e-12 * np.abs(bracket.over.worth).sum()
        return bracket.infeasible_at != FEASIBLE or (bound - mix.worth).sum() <= allowed

    if not is_near(2 * _SHARE):
        _keep_better(mix, _mixed(bracket, _shares_by_stretch(bracket)), bracket.edges)
    deadline = time.monotonic() + settings.time_limit
    for period in np.argsort(mix.worth - bound):
        if is_near(0.9) or time.monotonic() >= deadline:
            break
        tighter = _by_program(horizon, battery, bracket, period, mix, settings, deadline, slopes)
        bound[period] = min(bound[period], tighter)
    return mix, max((bound - mix.worth).sum(), 0.0) * (bracket.under.shadow != 0).any()


def _mixed(bracket: Bracket, share: np.ndarray) -> _Mix:
    """The levels of the schedule under the limit, moved in each step by a share of the way to the other's."""
    over, under, store = bracket.over, bracket.under, bracket.store
    level, sold = (
        under.level + share * (over.level - under.level),
        under.sold + share * (over.sold - under.sold),
    )
    opposed = np.flatnonzero((over.sold * under.sold < 0) & (share > 0))
    rise_over, rise_under = (_rises(store, each.sold[opposed]) for each in (over, under))
    sold[opposed] = _sales(store, rise_under + share[opposed] * (rise_over - rise_under))
    sums = entries(bracket.horizon.actual, store, sold)
    worth = planned(by_month(sums, bracket.horizon.month), store)
    return _Mix(level, sold, sums, worth, np.full(len(worth), np.nan))


def _rises(store: Record, sold: np.ndarray) -> np.ndarray:
    return -sold * np.where(sold < 0, store["charge_efficiency"], 1 / store["discharge_efficiency"])


def _sales(store: Record, rise: np.ndarray) -> np.ndarray:
    return -rise * np.where(rise > 0, 1 / store["charge_efficiency"], store["discharge_efficiency"])


def _shares_by_stretch(bracket: Bracket) -> np.ndarray:
    """Follow the schedule over the limit while the limit lasts, changing over where their levels meet."""
    over, under, period = bracket.over, bracket.under, bracket.horizon.month
    begins = np.r_[True, np.abs(over.level - under.level)[:-1] < 1e-13]
    begins[bracket.edges[:-1]] = True
    starts = np.flatnonzero(begins)
    extra = np.add.reduceat(over.sold.clip(min=0) - under.sold.clip(min=0), starts).clip(min=0)
    before = np.cumsum(extra) - extra
    before -= before[np.searchsorted(starts, bracket.edges[period[starts]])]
    spare = np.where(bracket.share() > 0, bracket.limit - under.discharged, 0.0)[period[starts]] - before
    shares = np.divide(spare, extra, out=np.zeros(len(extra)), where=extra > 0).clip(0, 1)
    return shares[np.cumsum(begins) - 1]


def _keep_better(mix: _Mix, rival: _Mix, edges: np.ndarray) -> None:
    better = rival.worth > mix.worth
    steps = np.repeat(better, np.diff(edges))
    for mine, theirs in zip(mix[:3], rival[:3], strict=True):
        mine[steps] = theirs[steps]
    mix.worth[better] = rival.worth[better]


def _by_program(
    horizon: Horizon,
    battery: np.ndarray,
    bracket: Bracket,
    period: int,
    mix: _Mix,
    settings: Settings,
    deadline: float,
    slope: bool,
) -> float:
    """Improve one period of the mix in place, and return a bound on it."""
    from solver.planners.lp.subproblems import improvements  # which loads HiGHS

    steps, store, bound = slice(*bracket.edges[period : period + 2]), bracket.store, np.inf
    subproblem, tolerance = horizon.between(steps.start, steps.stop), settings.tolerance / 2
    sales = [sold[steps] for sold in (bracket.over.sold, bracket.under.sold, mix.sold)]
    for best in improvements(subproblem, battery, sales, tolerance / 2, deadline, slope):
        sums, bound = entries(subproblem.actual, store, best.schedule.sold), min(bound, best.bound)
        if (worth := planned(sums, store).sum()) > mix.worth[period]:
            mix.worth[period], mix.sums[steps] = worth, sums
            mix.level[steps], mix.sold[steps] = best.schedule.level, best.schedule.sold
        if slope and mix.worth[period] - worth <= tolerance * abs(worth):
            mix.slopes[period] = best.slope
        if bound - mix.worth[period] <= tolerance * abs(mix.worth[period]):
            break
    return bound


def _slope(horizon: Horizon, battery: np.ndarray, bracket: Bracket, known: np.ndarray) -> float:
    """U′(C) from the bounds just to the right, whose searches set out from the same shadows.

    A period that falls short of its bound does not rise with it, but by the slope `known` from its program.
    A price taker that moves the price is paid other than its bound, and its pay jumps where its plan
    switches. The median of three quotients skips a jump.
    """
    jumps = settles_elsewhere(horizon, battery)[0]

    def height(battery: np.ndarray, bracket: Bracket) -> float:
        if not jumps:
            return float(usable(battery)[0] * bracket.bound[np.isnan(known)].sum())
        mix = _mixed(bracket, np.repeat(bracket.share(), bracket.lengths))
        return float(values(by_month(mix.sums, horizon.month)[None], battery)[0])

    heights = [height(battery, bracket)]
    guesses = [np.where(np.isinf(each.shadow), np.nan, each.shadow) for each in (bracket.under, bracket.over)]
    for nudges in range(1, 4 if jumps else 2):
        right = larger(battery, nudges * NUDGE)
        there = Bracket(horizon, horizon.stores(right)[0], daily_draw(right)[0])
        there.close(_FINE, guesses)
        if there.infeasible_at != FEASIBLE:
            break
        heights.append(height(right, there))
    if not heights[1:]:
        return -np.inf
    of_bounds = np.median(np.diff(heights)) / (NUDGE * battery["capacity"][0])
    return float(of_bounds + battery["depth_of_discharge"][0] * np.nansum(known))
