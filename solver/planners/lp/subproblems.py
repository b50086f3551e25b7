"""One subproblem of the horizon as a program, for one battery after another."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.components.cycle_limit import daily_draw
from solver.components.program import UnitStore
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.lp.formulation import Formulation
from solver.planners.runs import NUDGE, OUT_OF_TIME
from solver.programs.highs import OutOfTimeError, Simplex
from solver.programs.linear import LinearProgram
from solver.programs.search import Aim, Found, follow, search
from solver.settle import cheapest_imports

_LEAST_STEPS = 160  # in a subproblem: shorter programs take longer to write than to solve
_BLOCKED = 12  # times as many, in a subproblem that is solved in blocks
_FIRST_MARGIN = 6  # hours
_LEAST_SIZE = 1e-5  # of the smallest flow that a store meets
_ROUNDING = 1e-8  # of a typical price in each step: a slope below this is 0
_TIE = NUDGE / 100  # of the value: choices this close are as good, though their slopes may differ
_TIE_SECONDS = 0.25  # to look for such choices, or as long again as the first were sought
_MOST_ROUNDS = 30  # of adding tangents


def cut(horizon: Horizon, period: int, *, in_blocks: bool = False) -> list[tuple[int, int]]:
    """The first step and the end of each subproblem. They meet at period edges that no component spans."""
    least = _LEAST_STEPS * (_BLOCKED if in_blocks else 1)
    return list(pairwise(horizon.cuts(horizon.period_edges(period), least)))


def units_of(horizon: Horizon, battery: np.ndarray) -> list[UnitStore]:
    sizes, draws = usable(battery).tolist(), daily_draw(battery).tolist()
    return [UnitStore(*each) for each in zip(horizon.stores(battery), sizes, draws, strict=True)]


def least_capacity(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """A capacity so small that any smaller one acts in proportion. It is inf if every capacity does.

    They all do if nothing has a size of its own: no load, plant, connection, reserve market or fixed power.
    """
    site, terms, step_hours = horizon.site, horizon.actual, horizon.market.step_hours
    flows = [np.abs(terms[name]).max() / step_hours for name in ("net_load", "spillable")]
    flows += [reserve.limit for reserve in horizon.reserves]
    flows += [site.import_limit, site.export_limit] if site else []
    smallest = min([flow for flow in flows if flow > 0], default=np.inf)
    smallest = np.where(battery["power"] > 0, np.minimum(battery["power"], smallest), smallest)
    return _LEAST_SIZE * smallest * step_hours / battery["depth_of_discharge"]


class Optimal(NamedTuple):
    """A unit's best schedule, to within `gap`."""

    schedule: Schedule
    bound: float  # on the optimum, for each usable MWh
    gap: float
    slope: float = 0.0  # of the value, in the usable MWh


class Subproblem:
    """Whole periods, and batteries of some capacity whose programs there have one shape."""

    def __init__(self, horizon: Horizon, battery: np.ndarray, baseline: np.ndarray, simplex: Simplex) -> None:
        self.horizon, self.battery, self.baseline, self.simplex = horizon, battery, baseline, simplex
        self.units, self._rights = units_of(horizon, battery), units_of(horizon, larger(battery, NUDGE))
        self.formulation = Formulation(horizon, self.units + self._rights, baseline)

    def aim(self, tolerance: float, seconds: float) -> Aim:
        margin = max(round(_FIRST_MARGIN / self.horizon.market.step_hours), 2)
        return Aim(tolerance, time.monotonic() + seconds, margin, self.formulation.edges)

    def solve(
        self, k: int, aim: Aim, *, slope: bool = False, tangents: Sequence[np.ndarray] = ()
    ) -> Optimal | int:
        """Battery k's best schedule; or else the step that begins a period which has none, or OUT_OF_TIME."""
        formulated, began = self.formulation.program(self.units[k], tangents), time.monotonic()
        try:
            if (found := search(formulated.program, self.simplex, aim)) is None:
                return self._first_infeasible(k)
            rise = self._slope(k, formulated.program, found, aim, time.monotonic() - began) if slope else 0.0
        except OutOfTimeError:
            return OUT_OF_TIME
        bound = formulated.program.worth(found.x) + found.gap
        return Optimal(formulated.schedule(found.x), bound, found.gap, rise)

    def _slope(self, k: int, program: LinearProgram, found: Found, aim: Aim, spent: float) -> float:
        """The slope to the right, with each clash settled as it was, unless a way that ties rises faster.

        Duals would not do at a kink.
        """
        unit, right = self.units[k], self._rights[k]
        there = self.formulation.program(right).program
        ahead = follow(there, self.simplex, found)
        if ahead is None:  # a larger store must take other sides, if it can end its periods at all
            if (ahead := search(there, self.simplex, aim)) is None:
                return -np.inf
            found = follow(program, self.simplex, ahead) or found
        elif ahead.closed.size and found.gap <= _TIE * abs(program.worth(found.x)):
            deadline = min(aim.deadline, time.monotonic() + max(spent, _TIE_SECONDS))
            rival = search(there, self.simplex, aim._replace(tolerance=_TIE, deadline=deadline)) or ahead
            ahead = max(ahead, rival, key=lambda each: there.worth(each.x))
        rise = right.size * there.worth(ahead.x) - unit.size * program.worth(found.x)
        slope = rise / (right.size - unit.size)
        return slope if abs(slope) > _ROUNDING * program.price * len(self.baseline) else 0.0

    def _first_infeasible(self, k: int) -> int:
        *periods, (last, _) = pairwise(self.formulation.edges.tolist())
        unbilled = replace(self.horizon, charges=())  # they span periods, and make none infeasible
        for start, stop in periods:
            horizon, baseline = unbilled.between(start, stop), self.baseline[start:stop]
            period = Subproblem(horizon, self.battery[k : k + 1], baseline, self.simplex)
            if period.solve(0, period.aim(1.0, 0.0)) == 0:
                return start
        return last


def improvements(
    horizon: Horizon,
    battery: np.ndarray,
    near: list[np.ndarray],
    tolerance: float,
    deadline: float,
    slope: bool,
) -> Iterator[Optimal]:
    """Schedules of one battery with no demand charges, each with a bound that is tighter than the last.

    There is just one unless it heeds its price impact. That is priced by its tangents at the sales of the
    schedules `near` the optimum, and then at those of each schedule found.
    """
    battery, least = battery.copy(), least_capacity(horizon, battery)
    battery["capacity"] = np.maximum(battery["capacity"], np.where(np.isinf(least), _LEAST_SIZE**2, least))
    subproblem = Subproblem(horizon, battery, cheapest_imports(horizon), Simplex(deadline - time.monotonic()))
    tangents = list(near) if subproblem.units[0].store["size"] else []
    for _ in range(_MOST_ROUNDS if tangents else 1):
        best = subproblem.solve(
            0, subproblem.aim(tolerance, deadline - time.monotonic()), slope=slope, tangents=tangents
        )
        if not isinstance(best, Optimal):
            return
        yield best
        if time.monotonic() >= deadline:
            return
        tangents.append(best.schedule.sold)
