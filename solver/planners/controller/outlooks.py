"""What the planners with foresight make of a forecast, which gives the controller its bids and its floors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.components.demand_charges import PeakCharge
from solver.horizon import Horizon
from solver.information.operator import Prospect
from solver.model.schedule import Schedule
from solver.planners.runs import FEASIBLE, Request, Run, Settings
from solver.settle import imports_of

Solve = Callable[[Horizon, np.ndarray, Settings, Request], Run]


class Outlooks:
    """Its `rules` are the horizon with every series blanked out. It learns them only from the operator."""

    def __init__(self, horizon: Horizon, settings: Settings, solve: Solve) -> None:
        assert horizon.information.operator
        self.operator = horizon.information.operator
        blank = np.broadcast_to(np.zeros(1, horizon.actual.dtype), horizon.actual.shape)
        reserves = tuple(replace(each, price=blank["price"]) for each in horizon.reserves)
        self.rules = replace(horizon, actual=blank, reserves=reserves)
        self.settings, self._solve, self.steps_a_day = (
            settings,
            solve,
            max(round(24 / horizon.market.step_hours), 1),
        )

    def expected(self, now: int, steps: slice) -> Horizon:
        """Return these steps as they are expected now, with no demand charges."""
        return self.horizon(steps, self.operator.expected(now, steps))

    def repeated(self, now: int, days: int) -> Horizon:
        """Return the next so many days as if they repeated the last, with no demand charges."""
        steps = slice(now, min(now + days * self.steps_a_day, len(self.rules.month)))
        return self.horizon(steps, self.operator.repeated(now, steps, days))

    def bid(
        self,
        now: int,
        steps: slice,
        battery: np.ndarray,
        ending: tuple[float, float],
        paid: np.ndarray,
        counts: np.ndarray,
    ) -> tuple[Schedule, np.ndarray] | None:
        """Return any best schedule for these steps as they are expected `now`, with its imports.

        The battery has one period. Only the demand charges in `counts` apply, above the peaks in `paid`.
        """
        horizon = self.charged(self.expected(now, steps), steps, paid, counts)
        horizon = replace(horizon, final_level=ending[0] if ending[0] == ending[1] else "free")
        return self.best(horizon, battery)

    def best(self, horizon: Horizon, battery: np.ndarray) -> tuple[Schedule, np.ndarray] | None:
        """Return one battery's best schedule and its imports, or None if no schedule is feasible."""
        if horizon.drains_too_fast(battery)[0]:
            return None
        run = self._solve(horizon, battery, self.settings, Request(slopes=False, schedules=True))
        if run.infeasible_at[0] != FEASIBLE:
            return None
        return run.schedules[0], imports_of(horizon, battery, run.schedules[0])

    def horizon(self, steps: slice, prospect: Prospect) -> Horizon:
        products = zip(self.rules.reserves, prospect.reserve_prices, strict=True)
        reserves = tuple(replace(each, price=price, opens=each.opens[steps]) for each, price in products)
        month = np.zeros(len(prospect.terms), np.int64)
        return Horizon(self.rules.market, prospect.terms, month, site=self.rules.site, reserves=reserves)

    def charged(self, horizon: Horizon, steps: slice, paid: np.ndarray, shares: np.ndarray) -> Horizon:
        """Return the horizon of these steps with a share of each demand charge that touches them."""
        if not (demand := self.rules.demand_charges) or not (within := demand.within(steps)):
            return horizon
        charges = tuple(PeakCharge(own, shares[k] * demand.charges[k].cost, paid[k]) for k, own in within)
        return replace(horizon, charges=(replace(demand, charges=charges, month=horizon.month),))
