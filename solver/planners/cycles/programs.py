"""A period with a duality gap is solved as a mixed-integer program."""

import time

import numpy as np

from solver.accounting.ledger import entries
from solver.horizon import Horizon
from solver.planners.cycles.shadow_costs import planned
from solver.planners.lp.subproblems import BestSchedule, Subproblem, least_capacity
from solver.programs.highs import Simplex
from solver.settle import cheapest_imports

_TINY_CAPACITY = 1e-10  # MWh


class PeriodProgram:
    """Solves one period for an array of one battery, to the tolerance or until the deadline."""

    def __init__(self, period: Horizon, battery: np.ndarray, tolerance: float, deadline: float) -> None:
        self._store, self._tolerance, self._deadline = period.stores(battery)[0], tolerance, deadline
        proxy, least = battery.copy(), least_capacity(period, battery)
        proxy["capacity"] = np.maximum(proxy["capacity"], np.where(np.isinf(least), _TINY_CAPACITY, least))
        self._subproblem = Subproblem(
            period, proxy, cheapest_imports(period), Simplex(deadline - time.monotonic())
        )

    def solve(self, *, slope: bool = False) -> tuple[BestSchedule, np.ndarray, float] | None:
        """Return a schedule with its SUMS and its value, or None if none is found."""
        limits = self._subproblem.limits(self._tolerance / 4, self._deadline - time.monotonic())
        if not isinstance(best := self._subproblem.solve(0, limits, slope=slope), BestSchedule):
            return None
        sums = entries(self._subproblem.horizon.actual, self._store, best.schedule.sold)
        return best, sums, planned(sums, self._store).sum()

    def slope(self, known: float, otherwise: float) -> float:
        """Return the slope of the period's value, or `otherwise` if time runs out below a `known` value."""
        if not (solved := self.solve(slope=True)):
            return otherwise
        best, _, worth = solved
        return best.slope if known - worth <= self._tolerance * abs(worth) else otherwise
