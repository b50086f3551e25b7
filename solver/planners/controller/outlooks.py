"""What the planners with foresight make of a forecast, which gives the controller its bids and its floors."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from solver.components.cycle_limit import LimitCalendar
from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.horizon import Horizon
from solver.information.operator import Prospect
from solver.model.schedule import Schedule
from solver.planners.runs import FEASIBLE, Request, Run, Settings
from solver.settle import imports_of

Solve = Callable[[Horizon, np.ndarray, Settings, Request], Run]


class Outlooks:
    """Its `rules` are the horizon with every series blanked out. It learns them only from the operator.

    Their demand charges are the peaks to guard. All the other terms of the bill act through `priced`.
    """

    def __init__(self, horizon: Horizon, settings: Settings, solve: Solve) -> None:
        assert horizon.information.operator
        self.operator = horizon.information.operator
        blank = np.broadcast_to(np.zeros(1, horizon.actual.dtype), horizon.actual.shape)
        reserves = tuple(replace(each, price=blank["price"]) for each in horizon.reserves)
        peaks = tuple(PeakCharge(peak.steps, peak.cost) for peak in horizon.guarded_peaks)
        charges = (DemandCharges(peaks, horizon.month, horizon.market.step_hours),) if peaks else ()
        self.rules = replace(
            horizon, actual=blank, reserves=reserves, charges=charges, standing=None, bare=None
        )
        self.rates, self.counts = np.zeros((2, len(blank))), np.full(len(blank), True)  # as in a `Margin`
        self.settings, self._solve, self.steps_a_day = (
            settings,
            solve,
            max(round(24 / horizon.market.step_hours), 1),
        )

    def for_one_battery(self) -> "Outlooks":
        """Return the same outlooks with rates of their own."""
        own = copy(self)
        own.rates, own.counts = self.rates.copy(), self.counts.copy()
        return own

    def priced(self, terms: np.ndarray, steps: slice) -> np.ndarray:
        """Return TERMS whose first axis runs along these steps, at the prices that apply at the margin."""
        rates, counts = self.rates[:, steps], self.counts[steps]
        if not rates.any() and counts.all():
            return terms
        terms = terms.copy()
        terms.T["import_rate"] += rates[0]
        terms.T["export_rate"] += rates[1]
        for name in ("price", "import_rate", "export_rate"):
            terms.T[name] *= counts
        return terms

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
        calendar: LimitCalendar,
    ) -> tuple[Schedule, np.ndarray] | None:
        """Return any best schedule for these steps as they are expected `now`, with its imports.

        The battery has one period. Only the demand charges in `counts` apply, above the peaks in `paid`.
        """
        horizon = self.charged(self.expected(now, steps), steps, paid, counts)
        horizon = replace(
            horizon, final_level=ending[0] if ending[0] == ending[1] else "free", calendar=calendar
        )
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
        return Horizon(
            self.rules.market,
            self.priced(prospect.terms, steps),
            month,
            site=self.rules.site,
            reserves=reserves,
        )

    def charged(self, horizon: Horizon, steps: slice, paid: np.ndarray, shares: np.ndarray) -> Horizon:
        """Return the horizon of these steps with a share of each demand charge that touches them."""
        if not (demand := self.rules.demand_charges) or not (within := demand.within(steps)):
            return horizon
        charges = tuple(PeakCharge(own, shares[k] * demand.charges[k].cost, paid[k]) for k, own in within)
        return replace(horizon, charges=(replace(demand, charges=charges, month=horizon.month),))
