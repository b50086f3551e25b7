"""Batteries under a cycle limit alone get a mix of the two schedules that bracket the limit.

The states of charge are mixed, so the result never charges and discharges at once, and keeps the limit.
Where every step's reward is concave, it is the optimum. Negative prices, or exports that pay more than
imports cost, can leave a duality gap. The mix is then confined to one segment of the period, and any period
that is still too far from its bound is solved as a mixed-integer program.
"""

import time
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solver.accounting.ledger import SUMS, by_month, entries, parts, scaling_slopes
from solver.components.cycle_limit import CYCLE_LIMITS
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.cycles.shadow_costs import Bracket, planned
from solver.planners.runs import FEASIBLE, NUDGE, Request, Run, Settings, scales, settles_elsewhere

if TYPE_CHECKING:
    from solver.planners.cycles.programs import PeriodProgram

_SHARE = 0.01  # of the tolerance, for the search. It is cheap, and the parts of the value converge slowly
_FINE = 1e-9  # the search's tolerance when U′(C) is a difference of two bounds
_SLOPE_TOLERANCE = 2  # times that of the value, for each usable MWh
_SLOPE_SECONDS = 4.0  # for the programs behind a slope, unless those behind the value took long
_GAP_WEIGHT = 10  # a duality gap may hide an error in the slope of so many times its size


class _Mix(NamedTuple):
    """Holds a schedule that keeps the limit."""

    level: np.ndarray  # [step]
    sold: np.ndarray
    sums: np.ndarray  # SUMS
    worth: np.ndarray  # [period]


def run_cycles(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Find the best schedule of each battery, to the tolerance. Those with equal `stores` share one solve."""
    count = len(battery)
    ledgers = np.zeros((count, horizon.month[-1] + 1), SUMS)
    run = Run(ledgers, np.zeros(count), np.zeros(count), np.full(count, FEASIBLE))
    nudged = request.slopes & ~scales(horizon, battery)
    stores, limits = horizon.stores(battery), battery[[*CYCLE_LIMITS, "depth_of_discharge"]].tolist()
    alike: dict[tuple, list[int]] = {}
    for row in range(count):
        alike.setdefault((stores[row].item(), limits[row], row if nudged[row] else None), []).append(row)

    schedules: dict[int, Schedule] = {}
    for rows in alike.values():
        one = battery[rows[:1]]
        bracket = Bracket(horizon, stores[rows[0]], *horizon.allowances(one))
        bracket.close(min(_SHARE * settings.tolerance, _FINE if nudged[rows[0]] else 1.0))
        began = time.monotonic()
        search = _Search(horizon, one, bracket, settings.tolerance, began + settings.time_limit)
        mix, gap = search.best_mix()
        run.ledgers[rows], run.infeasible_at[rows] = by_month(mix.sums, horizon.month), bracket.infeasible_at
        run.errors[rows] = usable(battery[rows]) * gap
        if bracket.infeasible_at != FEASIBLE:
            run.slopes[rows] = -np.inf
        elif nudged[rows[0]]:
            seconds = min(max(6 * (time.monotonic() - began), _SLOPE_SECONDS), settings.time_limit)
            slope = _slope_as_paid if settles_elsewhere(horizon, one)[0] else _slope
            run.slopes[rows] = slope(search._replace(deadline=began + seconds), mix)
        else:
            run.slopes[rows] = scaling_slopes(run.ledgers[rows], battery[rows])
        schedules |= dict.fromkeys(rows if request.schedules else (), Schedule.of_trades(mix.level, mix.sold))
    run.schedules = [schedules[row] for row in sorted(schedules)]
    return run


class _Search(NamedTuple):
    """Closes the gap between one battery's mix and its bound."""

    horizon: Horizon
    battery: np.ndarray
    bracket: Bracket
    tolerance: float
    deadline: float  # by `time.monotonic`, for the programs

    def first_mix(self) -> _Mix:
        """Mix evenly. If that leaves a gap, mix by segments in the periods where that is better."""
        bracket = self.bracket
        mix = _mixed(bracket, np.repeat(bracket.share(), bracket.lengths))
        if not self._is_near(mix, bracket.bound, 2 * _SHARE):
            rival = _mixed(bracket, _shares_by_segment(bracket))
            steps = np.repeat(rival.worth > mix.worth, bracket.lengths)
            for mine, theirs in zip(mix[:3], rival[:3], strict=True):
                mine[steps] = theirs[steps]
            np.maximum(mix.worth, rival.worth, out=mix.worth)
        return mix

    def best_mix(self) -> tuple[_Mix, float]:
        """Return a schedule that keeps the limit, and its gap to the optimum for each usable MWh."""
        mix, bound = self.first_mix(), self.bracket.bound.copy()
        for period in np.argsort(mix.worth - bound):
            if self._is_near(mix, bound, 0.9) or time.monotonic() >= self.deadline:
                break
            steps = slice(*self.bracket.edges[period : period + 2])
            if solved := self.program(period).solve():
                best, sums, worth = solved
                bound[period] = min(bound[period], best.bound)
                if worth > mix.worth[period]:
                    mix.worth[period], mix.sums[steps] = worth, sums
                    mix.level[steps], mix.sold[steps] = best.schedule.level, best.schedule.sold
        return mix, max((bound - mix.worth).sum(), 0.0) * (self.bracket.under.shadow != 0).any()

    def program(self, period: int) -> "PeriodProgram":
        from solver.planners.cycles.programs import PeriodProgram  # which loads HiGHS

        start, stop = self.bracket.edges[period : period + 2]
        return PeriodProgram(self.horizon.between(start, stop), self.battery, self.tolerance, self.deadline)

    def nudged(self, by: float) -> "_Search":
        """Bracket a battery that is larger by a fraction, starting from this one's shadow costs."""
        battery, ends = larger(self.battery, by), (self.bracket.under, self.bracket.over)
        bracket = Bracket(self.horizon, self.horizon.stores(battery)[0], *self.horizon.allowances(battery))
        bracket.close(_FINE, [np.where(np.isinf(each.shadow), np.nan, each.shadow) for each in ends])
        return self._replace(battery=battery, bracket=bracket)

    def _is_near(self, mix: _Mix, bound: np.ndarray, share: float) -> bool:
        allowed = (
            share * self.tolerance * abs(mix.worth.sum()) + 1e-12 * np.abs(self.bracket.over.worth).sum()
        )
        return self.bracket.infeasible_at != FEASIBLE or (bound - mix.worth).sum() <= allowed


def _mixed(bracket: Bracket, share: np.ndarray) -> _Mix:
    """Move the schedule under the limit, in each step, by a share of the way to the one over it."""
    over, under, store = bracket.over, bracket.under, bracket.store
    level = under.level + share * (over.level - under.level)
    sold = under.sold + share * (over.sold - under.sold)
    opposed = np.flatnonzero((over.sold * under.sold < 0) & (share > 0))
    charging, discharging = store["charge_efficiency"], store["discharge_efficiency"]
    sales = np.array([over.sold[opposed], under.sold[opposed]])  # which are mixed as rises in the level
    rise_over, rise_under = -sales * np.where(sales < 0, charging, 1 / discharging)
    rise = rise_under + share[opposed] * (rise_over - rise_under)
    sold[opposed] = -rise * np.where(rise > 0, 1 / charging, discharging)
    sums = entries(bracket.horizon.actual, store, sold)
    return _Mix(level, sold, sums, planned(by_month(sums, bracket.horizon.month), store))


def _shares_by_segment(bracket: Bracket) -> np.ndarray:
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


def _slope(search: _Search, mix: _Mix) -> float:
    """Return U′(C) as the sum of each period's slope, from a second search just to the right.

    A period's optimum lies between its mix and its bound. Where those are together and rise together, so does
    the optimum. The periods in which they differ most get their slopes from programs.
    """
    bracket, there = search.bracket, search.nudged(NUDGE)
    if there.bracket.infeasible_at != FEASIBLE:
        return -np.inf
    slopes = ((1 + NUDGE) * there.bracket.bound - bracket.bound) / NUDGE
    of_mixes = ((1 + NUDGE) * there.first_mix().worth - mix.worth) / NUDGE
    errors = np.abs(of_mixes - slopes) + _GAP_WEIGHT * (bracket.bound - mix.worth)
    rounding = 3 * (_FINE * np.abs(mix.worth) + 1e-12 * np.abs(bracket.over.worth)).sum() / NUDGE
    allowed = max(_SLOPE_TOLERANCE * search.tolerance * abs(mix.worth.sum()), rounding)
    for period in np.argsort(-errors):
        if errors.sum() <= allowed or time.monotonic() >= search.deadline:
            break
        slopes[period] = search.program(period).slope(mix.worth[period], otherwise=slopes[period])
        errors[period] = 0.0
    return float(search.battery["depth_of_discharge"][0] * slopes.sum())


def _slope_as_paid(search: _Search, mix: _Mix) -> float:
    """Return U′(C) for a battery that is not paid what its bound counts.

    Its pay jumps where its plan switches. The median of three difference quotients skips a jump.
    """
    nudged = (search.nudged(nudges * NUDGE) for nudges in (1, 2, 3))
    if not (feasible := list(takewhile(lambda each: each.bracket.infeasible_at == FEASIBLE, nudged))):
        return -np.inf
    mixes = [each.best_mix()[0] for each in feasible]
    if time.monotonic() >= search.deadline:  # programs that were cut short end at unrelated schedules
        mixes = [each.first_mix() for each in feasible]
    pay = [
        parts(by_month(its.sums, each.bracket.horizon.month)[None], each.battery)["value"][0]
        for each, its in zip([search, *feasible], [mix, *mixes], strict=True)
    ]
    return float(np.median(np.diff(pay, axis=0), axis=0).sum() / (NUDGE * search.battery["capacity"][0]))
