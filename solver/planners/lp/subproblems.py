"""A subproblem is an independent part of the horizon, which is solved for one battery after another."""

import time
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.components.program import UnitStore
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.caps.guides import guide_for
from solver.planners.caps.studies import has_many_resales
from solver.planners.cycles.shadow_costs import planned
from solver.planners.lp.formulation import Formulated, Formulation
from solver.planners.lp.resting import resting_schedule
from solver.planners.lp.tangents import Tangents
from solver.planners.runs import NUDGE
from solver.programs.highs import OutOfTimeError, Simplex
from solver.programs.linear import ABSENT
from solver.programs.pieces import search_pieces
from solver.programs.search import Limits, Solution, search, solve_without
from solver.settle import settle

_LEAST_STEPS = 160  # in a subproblem: shorter programs take longer to write than to solve
_BLOCKED = 12  # times as many, in a subproblem that is solved in blocks
_FIRST_MARGIN = 6  # hours
_LEAST_SIZE = 1e-5  # of the smallest flow that a battery meets
_ROUNDING = 1e-8  # of a typical price in each step: a slope below this is 0
_MOST_ROUNDS = 20  # of moving the tangents to price impact, and then of adding to them
_FINEST = 1e-9  # of the value: how closely they may need to fit
_TIE = NUDGE / 1000  # of the value: a search this tight tells apart solutions that differ only in slope
_TIE_SECONDS = 1.0  # for that search, or three times as long as the first took if that is more
_SLOPE_TOLERANCE = 4  # times that of the value, for each usable MWh
_GAP_WEIGHT = 10  # a gap to the relaxation may hide an error in the slope of so many times its size


def cut(horizon: Horizon, edges: np.ndarray, *, in_blocks: bool = False) -> list[tuple[int, int]]:
    """Return `(start, stop)` for each subproblem. They meet at `edges` that no component spans."""
    least = _LEAST_STEPS * (_BLOCKED if in_blocks else 1)
    return list(pairwise(horizon.cuts(edges, least)))


def units_of(horizon: Horizon, battery: np.ndarray) -> list[UnitStore]:
    sizes, allowances = usable(battery).tolist(), map(horizon.allowances, battery[:, None])
    return [UnitStore(*each) for each in zip(horizon.stores(battery), sizes, allowances, strict=True)]


def least_capacity(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Return a capacity below which every battery acts in proportion to its size.

    That is inf if nothing has a size of its own: no load, generation, connection, reserve limit, power
    or price impact that the battery heeds.
    """
    site, terms, step_hours = horizon.site, horizon.actual, horizon.market.step_hours
    flows = [np.abs(terms[name]).max() / step_hours for name in ("net_load", "spillable")]
    flows += [reserve.limit for reserve in horizon.reserves]
    flows += [site.import_limit, site.export_limit, site.inverter_limit] if site else []
    smallest = min([flow for flow in flows if flow > 0], default=np.inf)
    for power in (battery["power"], battery["charge_power"]):
        smallest = np.where(power > 0, np.minimum(power, smallest), smallest)
    if terms["impact"].any():  # at this power, a battery would move the price by about as much as it is
        depth = (np.abs(terms["price"]).mean() or 1.0) / terms["impact"].max() / step_hours
        smallest = np.where(battery["objective"] == "price_taker", smallest, np.minimum(depth, smallest))
    return _LEAST_SIZE * smallest * step_hours / battery["depth_of_discharge"]


class BestSchedule(NamedTuple):
    """Holds a battery's best schedule, whose value is within `gap` of the optimum."""

    schedule: Schedule
    bound: float  # on the optimum, for each usable MWh
    gap: float
    slope: float = 0.0  # of the value, in the usable MWh


@dataclass
class Spare:
    """Holds what a battery's earlier subproblems were allowed and did not use, which later ones may."""

    gap: float = 0.0  # for each usable MWh
    slope_error: float = 0.0
    patience: float = 1.0  # the share of its time that a search for ties gets. Each that runs out halves it


class _Searched(NamedTuple):
    formulated: Formulated
    found: Solution
    schedule: Schedule
    value: float  # for each usable MWh, with all of its price impact
    bound: float


class Subproblem:
    """Holds whole periods, and batteries of positive capacity whose programs there have one shape."""

    def __init__(self, horizon: Horizon, battery: np.ndarray, baseline: np.ndarray, simplex: Simplex) -> None:
        self.horizon, self.battery, self.baseline, self.simplex = horizon, battery, baseline, simplex
        self.units, self._larger = units_of(horizon, battery), units_of(horizon, larger(battery, NUDGE))
        self.formulation = Formulation(horizon, self.units + self._larger, baseline)
        self._last_trades = np.zeros(len(baseline))

    def limits(self, tolerance: float, seconds: float) -> Limits:
        margin = max(round(_FIRST_MARGIN / self.horizon.market.step_hours), 2)
        return Limits(tolerance, time.monotonic() + seconds, margin, self.formulation.edges)

    def solve(
        self, k: int, limits: Limits, *, slope: bool = False, spare: Spare | None = None
    ) -> BestSchedule | int:
        """Return battery k's best schedule, or the first step of an infeasible period, or OUT_OF_TIME."""
        unit, began, spare = self.units[k], time.monotonic(), spare or Spare()
        try:
            if unit.store["size"]:
                solved = self._with_impact(unit, limits)
            else:
                solved = self._search(unit, limits._replace(spare=spare.gap))
        except OutOfTimeError:
            return self._resting(k)
        if solved is None:
            return self._first_infeasible(k)
        allowed, gap = limits.tolerance * abs(solved.value), max(solved.bound - solved.value, 0.0)
        spare.gap = max(spare.gap + allowed - gap, 0.0)
        spare.slope_error += _SLOPE_TOLERANCE * allowed
        now = time.monotonic()  # most of the time that is left stays for the later subproblems
        seconds = min(spare.patience * max(3 * (now - began), _TIE_SECONDS), (limits.deadline - now) / 4)
        is_hopeless = self.horizon.charges and has_many_resales(self.horizon)  # no binaries would finish
        brief = limits._replace(deadline=now if is_hopeless else now + seconds)
        try:
            rise = self._slope(k, solved.formulated, solved.found, brief, spare) if slope else 0.0
        except OutOfTimeError:
            rise = solved.value  # as if the value were in proportion to the capacity
        return BestSchedule(solved.schedule, solved.bound, gap, rise)

    def _resting(self, k: int) -> BestSchedule | int:
        one, unit = self.battery[k : k + 1], self.units[k]
        if not isinstance(schedule := resting_schedule(self.horizon, one), Schedule):
            return schedule
        value = planned(settle(self.horizon, one, schedule, self.baseline), unit.store).sum()
        bound = self.formulation.program(unit).program.ceiling()
        return BestSchedule(schedule, bound, max(bound - value, 0.0))

    def _search(self, unit: UnitStore, limits: Limits, tangents: Tangents | None = None) -> _Searched | None:
        formulated = self.formulation.program(unit, tangents and tangents.trades)
        limits = limits._replace(hints=cache(partial(self._hints, formulated, limits)))
        if (found := search_pieces(formulated.program, self.simplex, limits)) is None:
            return None
        schedule, objective, understated = (
            formulated.schedule(found.x),
            formulated.program.objective(found.x),
            0.0,
        )
        if tangents:
            curvature = self.horizon.energy_market.curvature(unit.store)
            understated = float((curvature * tangents.shortfall(schedule.sold)).sum())
        return _Searched(formulated, found, schedule, objective - understated, objective + found.gap)

    def _hints(self, formulated: Formulated, limits: Limits) -> tuple[list[np.ndarray], float]:
        """Return the meter's columns that each schedule of a guide leaves at zero, and the guide's bound."""
        seconds = (limits.deadline - time.monotonic()) / 2
        guide = guide_for(self.horizon, formulated.columns.unit, limits.tolerance, seconds)
        imported, exported = formulated.columns.resale
        may_export = formulated.program.upper[exported] > 0
        shut = [np.where(exports & may_export, imported, exported) for exports in guide.exports]
        return [columns[imported != ABSENT] for columns in shut], guide.bound

    def _with_impact(self, unit: UnitStore, limits: Limits) -> _Searched | None:
        """Fit the tangents by searches that use no binaries. If those leave a gap, search with them.

        The error in a slope is about the square root of that in the value, so the fit is far closer than the
        tolerance. A minimum spread needs the closest, since the objective leaves out what it does not pay.
        """
        has_spread = unit.store["wear_cost"] > unit.store["paid_wear_cost"]
        fit = limits._replace(tolerance=_FINEST if has_spread else max(limits.tolerance**2, _FINEST))
        tangents = Tangents.around(self._last_trades, np.add(*self.formulation.reach(unit)[0]))
        best, bound = None, np.inf
        for has_binaries in (False, True):
            for _ in range(_MOST_ROUNDS):
                latest = self._search(
                    unit, limits if has_binaries else limits._replace(deadline=0.0), tangents
                )
                if latest is None:
                    return None
                best = latest if best is None or latest.value >= best.value else best
                bound, program = min(bound, latest.bound), latest.formulated.program
                fits = latest.bound - latest.found.gap - latest.value <= fit.allowed(program, latest.value)
                if fits or time.monotonic() >= limits.deadline:
                    break
                tangents = (tangents.including if has_binaries else tangents.moved)(latest.schedule.sold)
            assert best
            if bound - best.value <= limits.allowed(program, best.value):
                break
        assert best
        self._last_trades = best.schedule.sold
        return best._replace(bound=bound)

    def _slope(self, k: int, formulated: Formulated, found: Solution, limits: Limits, spare: Spare) -> float:
        """Return the slope of the value from a solve just to the right, since duals are not unique at a kink.

        The larger battery first keeps the same flows shut off. If the relaxation is far above that solution
        or rises at another rate, then other choices may tie with it and rise faster. A tight search looks.
        """
        larger_one = self.formulation.program(self._larger[k], formulated.columns.tangents)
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
            if error > spare.slope_error:
                return True
            spare.slope_error -= error
            return False

        ahead = solve_without(there, simplex, found.fixed, found.x)
        pair = (found.x, ahead.x) if ahead else None
        if not ahead or (ahead.fixed.size and is_uncertain(quotient(found.x, ahead.x))):
            rival = search(there, simplex, limits._replace(tolerance=_TIE))
            spare.patience /= 2 if time.monotonic() >= limits.deadline else 1
            if rival and (not ahead or there.objective(rival.x) > there.objective(ahead.x)):
                x = simplex.solve(program.without(np.r_[rival.fixed, there.lesser(there.pairs, rival.x)]))
                if x is not None or not ahead:
                    pair = found.x if x is None else x, rival.x
        if not pair:
            return -np.inf
        impact = self.horizon.actual["impact"]
        unplanned = (1 + NUDGE) * larger_one.unplanned(pair[1], impact) - formulated.unplanned(
            pair[0], impact
        )
        slope = quotient(*pair) + unplanned / NUDGE
        return slope if abs(slope) > _ROUNDING * program.price * len(self.baseline) else 0.0

    def _first_infeasible(self, k: int) -> int:
        *periods, (last, _) = pairwise(self.formulation.edges.tolist())
        unbilled = replace(self.horizon, charges=(), bare=None)  # they span periods, and make none infeasible
        for start, stop in periods:
            horizon, baseline = unbilled.between(start, stop), self.baseline[start:stop]
            period = Subproblem(horizon, self.battery[k : k + 1], baseline, self.simplex)
            if period.solve(0, period.limits(1.0, 0.0)) == 0:
                return start
        return last
