"""A period with a duality gap is solved as a mixed-integer program."""

import time
from collections.abc import Iterator

import numpy as np

from solver.accounting.ledger import entries
from solver.horizon import Horizon
from solver.planners.cycles.shadow_costs import planned
from solver.planners.lp.subproblems import BestSchedule, Subproblem, least_capacity
from solver.programs.highs import Simplex
from solver.settle import cheapest_imports

_MOST_ROUNDS = 30  # of adding tangents
_TINY_CAPACITY = 1e-10  # MWh


class PeriodProgram:
    """Solves one period for an array of one battery, to the tolerance or until the deadline.

    Price impact is priced by its tangents: at the sales `near` the optimum, and then at each solution's.
    """

    def __init__(
        self, period: Horizon, battery: np.ndarray, near: list[np.ndarray], tolerance: float, deadline: float
    ) -> None:
        self._store, self._tolerance, self._deadline = period.stores(battery)[0], tolerance, deadline
        proxy, least = battery.copy(), least_capacity(period, battery)
        proxy["capacity"] = np.maximum(proxy["capacity"], np.where(np.isinf(least), _TINY_CAPACITY, least))
        self._subproblem = Subproblem(
            period, proxy, cheapest_imports(period), Simplex(deadline - time.monotonic())
        )
        self._tangents = near if self._subproblem.units[0].store["size"] else []

    def improvements(self, *, slope: bool = False) -> Iterator[tuple[BestSchedule, np.ndarray, float]]:
        """Yield a schedule with its SUMS and its value, and another after each round of tangents."""
        for _ in range(_MOST_ROUNDS if self._tangents else 1):
            limits = self._subproblem.limits(self._tolerance / 4, self._deadline - time.monotonic())
            best = self._subproblem.solve(0, limits, slope=slope, tangents=self._tangents)
            if not isinstance(best, BestSchedule):
                return
            self._tangents += [best.schedule.sold] if self._tangents else []
            sums = entries(self._subproblem.horizon.actual, self._store, best.schedule.sold)
            yield best, sums, planned(sums, self._store).sum()
            if time.monotonic() >= self._deadline:
                return

    def slope(self, known: float, otherwise: float) -> float:
        """Return the slope of the period's value, or `otherwise` if time runs out below a `known` value."""
        for best, _, worth in self.improvements() if self._tangents else ():
            # The tangents' error in the slope is about the square root of their error in the value.
            if best.bound - best.gap - worth <= max(self._tolerance**2, 1e-9) * abs(worth):
                break
        for best, _, worth in self.improvements(slope=True):
            return best.slope if known - worth <= self._tolerance * abs(worth) else otherwise
        return otherwise
