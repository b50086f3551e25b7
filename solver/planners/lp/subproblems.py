"""A subproblem is an independent part of the horizon, which is solved for one battery after another."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.components.cycle_limit import daily_draw
from solver.components.program import UnitStore
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.cycles.shadow_costs import planned
from solver.planners.lp.formulation import Formulated, Formulation
from solver.planners.lp.resting import resting_schedule
from solver.planners.runs import NUDGE
from solver.programs.highs import OutOfTimeError, Simplex
from solver.programs.pieces import search_pieces
from solver.programs.search import Limits, Solution, search, solve_like
from solver.settle import settle

_LEAST_STEPS = 160  # in a subproblem: shorter programs take longer to write than to solve
_BLOCKED = 12  # times as many, in a subproblem that is solved in blocks
_FIRST_MARGIN = 6  # hours
_LEAST_SIZE = 1e-5  # of the smallest flow that a battery meets
_ROUNDING = 1e-8  # of a typical price in each step: a slope below this is 0
_TIE = NUDGE / 1000  # of the value: a search this tight tells apart solutions that differ only in slope
_TIE_SECONDS = 1.0  # for that search, or three times as long as the first took if that is more
_SLOPE_TOLERANCE = 4  # times that of the value, for each usable MWh
_GAP_WEIGHT = 10  # a gap to the relaxation may hide an error in the slope of so many times its size


def cut(horizon: Horizon, period: int, *, in_blocks: bool = False) -> list[tuple[int, int]]:
    """Return `(start, stop)` for each subproblem. They meet at period edges that no component spans."""
    least = _LEAST_STEPS * (_BLOCKED if in_blocks else 1)
    return list(pairwise(horizon.cuts(horizon.period_edges(period), least)))


def units_of(horizon: Horizon, battery: np.ndarray) -> list[UnitStore]:
    sizes, draws = usable(battery).tolist(), daily_draw(battery).tolist()
    return [UnitStore(*each) for each in zip(horizon.stores(battery), sizes, draws, strict=True)]


def least_capacity(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Return a capacity below which every battery acts in proportion to its size.

    That is inf if nothing has a size of its own: no load, generation, connection, reserve limit or power.
    """
    site, terms, step_hours = horizon.site, horizon.actual, horizon.market.step_hours
    flows = [np.abs(terms[name]).max() / step_hours for name in ("net_load", "spillable")]
    flows += [reserve.limit for reserve in horizon.reserves]
    flows += [site.import_limit, site.export_limit] if site else []
    smallest = min([flow for flow in flows if flow > 0], default=np.inf)
    for power in (battery["power"], battery["charge_power"]):
        smallest = np.where(power > 0, np.minimum(power, smallest), smallest)
    return _LEAST_SIZE * smallest * step_hours / battery["depth_of_discharge"]


class BestSchedule(NamedTuple):
    """Holds a battery's best schedule, whose value is within `gap` of the optimum."""

    schedule: Schedule
    bound: float  # on the optimum, for each usable MWh
    gap: float
    slope: float = 0.0  # of the value, in the usable MWh


class Subproblem:
    """Holds whole periods, and batteries of positive capacity whose programs there have one shape."""

    def __init__(self, horizon: Horizon, battery: np.ndarray, baseline: np.ndarray, simplex: Simplex) -> None:
        self.horizon, self.battery, self.baseline, self.simplex = horizon, battery, baseline, simplex
        self.units, self._larger = units_of(horizon, battery), units_of(horizon, larger(battery, NUDGE))
        self.formulation = Formulation(horizon, self.units + self._larger, baseline)

    def limits(self, tolerance: float, seconds: float) -> Limits:
        margin = max(round(_FIRST_MARGIN / self.horizon.market.step_hours), 2)
        return Limits(tolerance, time.monotonic() + seconds, margin, self.formulation.edges)

    def solve(
        self, k: int, limits: Limits, *, slope: bool = False, tangents: Sequence[np.ndarray] = ()
    ) -> BestSchedule | int:
        """Return battery k's best schedule, or the first step of an infeasible period, or OUT_OF_TIME."""
        formulated, began = self.formulation.program(self.units[k], tangents), time.monotonic()
        try:
            found = search_pieces(formulated.program, self.simplex, limits)
        except OutOfTimeError:
            return self._resting(k, formulated.program.ceiling())
        if found is None:
            return self._first_infeasible(k)
        now = time.monotonic()  # most of the time that is left stays for the later subproblems
        seconds = min(max(3 * (now - began), _TIE_SECONDS), (limits.deadline - now) / 4)
        brief, value = limits._replace(deadline=now + seconds), formulated.program.objective(found.x)
        try:
            rise = self._slope(k, formulated, found, brief, tangents) if slope else 0.0
        except OutOfTimeError:
            rise = value  # as if the value were in proportion to the capacity
        return BestSchedule(formulated.schedule(found.x), value + found.gap, found.gap, rise)

    def _resting(self, k: int, bound: float) -> BestSchedule | int:
        one = self.battery[k : k + 1]
        if not isinstance(schedule := resting_schedule(self.horizon, one), Schedule):
            return schedule
        value = planned(settle(self.horizon, one, schedule, self.baseline), self.units[k].store).sum()
        return BestSchedule(schedule, bound, max(bound - value, 0.0))

    def _slope(
        self, k: int, formulated: Formulated, found: Solution, limits: Limits, tangents: Sequence[np.ndarray]
    ) -> float:
        """Return the slope of the value from a solve just to the right, since duals are not unique at a kink.

        The larger battery first keeps the same flows shut off. If the relaxation is far above that solution
        or rises at another rate, then other choices may tie with it and rise faster. A tight search looks.
        """
        larger_one = self.formulation.program(self._larger[k], tangents)
        program, there, simplex = formulated.program, larger_one.program, self.simplex
        sides = program.lesser(program.choices, found.x)  # both stay in the same tiers
        program, there = program.without(sides), there.without(sides)

        def quotient(x: np.ndarray, larger_x: np.ndarray) -> float:
            return ((1 + NUDGE) * there.objective(larger_x) - program.objective(x)) / NUDGE

        def is_uncertain(slope: float) -> bool:
            relaxed, larger_relaxed, value = (
                simplex.solve(program),
                simplex.solve(there),
                program.objective(found.x),
            )
            if relaxed is None or larger_relaxed is None:
                return False
            error = abs(quotient(relaxed, larger_relaxed) - slope) + _GAP_WEIGHT * (
                program.objective(relaxed) - value
            )
            return error > _SLOPE_TOLERANCE * limits.tolerance * abs(value)

        ahead = solve_like(there, simplex, found)
        pair = (found.x, ahead.x) if ahead else None
        if not ahead or (ahead.fixed.size and is_uncertain(quotient(found.x, ahead.x))):
            rival = search(there, simplex, limits._replace(tolerance=_TIE))
            if rival and (not ahead or there.objective(rival.x) > there.objective(ahead.x)):
                x = simplex.solve(program.without(np.r_[rival.fixed, there.lesser(there.pairs, rival.x)]))
                if x is not None or not ahead:
                    pair = found.x if x is None else x, rival.x
        if not pair:
            return -np.inf
        unplanned = (1 + NUDGE) * larger_one.unplanned(pair[1]) - formulated.unplanned(pair[0])
        slope = quotient(*pair) + unplanned / NUDGE
        return slope if abs(slope) > _ROUNDING * program.price * len(self.baseline) else 0.0

    def _first_infeasible(self, k: int) -> int:
        *periods, (last, _) = pairwise(self.formulation.edges.tolist())
        unbilled = replace(self.horizon, charges=())  # they span periods, and make none infeasible
        for start, stop in periods:
            horizon, baseline = unbilled.between(start, stop), self.baseline[start:stop]
            period = Subproblem(horizon, self.battery[k : k + 1], baseline, self.simplex)
            if period.solve(0, period.limits(1.0, 0.0)) == 0:
                return start
        return last
