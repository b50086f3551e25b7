"""What the planners with foresight make of a forecast, which gives the controller its bids and its aims."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.horizon import Horizon
from solver.information.operator import Prospect
from solver.model.records import TERMS
from solver.model.schedule import Schedule
from solver.planners.runs import FEASIBLE, Request, Run, Settings
from solver.settle import imports_of

Solve = Callable[[Horizon, np.ndarray, Settings, Request], Run]

_DOUBT = (
    0.2  # of what was shaved off last week's peak: a floor lies so much lower, in case the month is milder
)
_SCHEDULES = Request(slopes=False, schedules=True)


class Outlooks:
    """Its `rules` are the horizon with every series blanked out. It learns them only from the operator."""

    def __init__(self, horizon: Horizon, settings: Settings, solve: Solve) -> None:
        assert horizon.information.operator
        self.operator = horizon.information.operator
        blank = np.broadcast_to(np.zeros(1, horizon.actual.dtype), horizon.actual.shape)
        reserves = tuple(replace(each, price=blank["price"]) for each in horizon.reserves)
        self.rules = replace(horizon, actual=blank, reserves=reserves)
        self._settings, self._solve, self._slots = (
            settings,
            solve,
            max(round(24 / horizon.market.step_hours), 1),
        )

    def expected(self, now: int, steps: slice) -> Horizon:
        """Return these steps as they are expected now, with no demand charges."""
        return self._horizon(steps, self.operator.expected(now, steps))

    def repeated(self, now: int, days: int) -> Horizon:
        """Return the next so many days as if they repeated the last, with no demand charges."""
        steps = slice(now, min(now + days * self._slots, len(self.rules.month)))
        return self._horizon(steps, self.operator.repeated(now, steps, days))

    def bid(
        self, now: int, steps: slice, battery: np.ndarray, ending: tuple[float, float], paid: np.ndarray
    ) -> tuple[Schedule, np.ndarray] | None:
        """Return any best schedule for these steps as they are expected `now`, with its imports.

        The battery has one period. The peaks in `paid` cost nothing more.
        """
        horizon = self._charged(self.expected(now, steps), steps, paid)
        horizon = replace(horizon, final_level=ending[0] if ending[0] == ending[1] else "free")
        if horizon.drains_too_fast(battery)[0]:
            return None
        run = self._solve(horizon, battery, self._settings, _SCHEDULES)
        if run.infeasible_at[0] != FEASIBLE:
            return None
        return run.schedules[0], imports_of(horizon, battery, run.schedules[0])

    def peak_floors(self, battery: np.ndarray) -> np.ndarray:
        """Return the lowest target of each demand charge, as `[battery, charge]`, in MWh a step.

        As a month begins, it is a little under the peak that would be best if every week of that month were
        like the last. The batteries have one period.
        """
        floors, demand = np.zeros((len(battery), len(self.rules.demand))), self.rules.demand_charges
        if not demand:
            return floors
        week, period = 7 * self._slots, self.rules.stores(battery)["period"][0]
        months, edges = self.rules.safe(np.arange(len(demand.month) + 1)), self.rules.period_edges(period)
        stride = max(
            each for each in range(1, max(self._slots // 24, 1) + 1) if min(period, week) % each == 0
        )
        for month in np.flatnonzero(np.diff(months) >= max(stride, 2)):
            start, stop = months[month : month + 2].tolist()
            first = int(edges[edges <= start][-1]) if period < week else start
            steps = slice(first, first + min(week, stop - first) // stride * stride)
            fine = self._horizon(steps, self.operator.repeated(start, steps, 7))
            fine = self._charged(fine, steps, 0 * floors[0], (steps.stop - first) / (stop - first))
            horizon = _coarse(fine, stride)
            run = self._solve(horizon, battery, self._settings, _SCHEDULES)
            for row in np.flatnonzero(run.infeasible_at == FEASIBLE):
                imports = np.repeat(
                    imports_of(horizon, battery[row : row + 1], run.schedules[row]) / stride, stride
                )
                for (number, _), charge in zip(demand.within(steps), fine.demand, strict=True):
                    if demand.charges[number].steps[0] >= start:
                        shaved = max(charge.peak(fine.actual["net_load"]) - charge.peak(imports), 0)
                        floors[row, number] = max(charge.peak(imports) - _DOUBT * shaved, 0)
        return floors.astype(np.float32).astype(float)  # so that no rounding in a solve moves a decision

    def _horizon(self, steps: slice, prospect: Prospect) -> Horizon:
        products = zip(self.rules.reserves, prospect.reserve_prices, strict=True)
        reserves = tuple(replace(each, price=price, opens=each.opens[steps]) for each, price in products)
        month = np.zeros(len(prospect.terms), np.int64)
        return Horizon(self.rules.market, prospect.terms, month, site=self.rules.site, reserves=reserves)

    def _charged(self, horizon: Horizon, steps: slice, paid: np.ndarray, share: float = 1.0) -> Horizon:
        """Return the horizon of these steps with a `share` of each demand charge that touches them."""
        if not (demand := self.rules.demand_charges) or not (within := demand.within(steps)):
            return horizon
        charges = tuple(PeakCharge(own, share * demand.charges[k].cost, paid[k]) for k, own in within)
        return replace(horizon, charges=(replace(demand, charges=charges, month=horizon.month),))


def _coarse(horizon: Horizon, stride: int) -> Horizon:
    """Return the horizon in the means of so many steps, which is far quicker to solve."""

    def mean(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, stride).mean(axis=1)

    terms, month = horizon.actual[::stride].copy(), horizon.month[::stride]
    for name in TERMS.names or ():
        terms[name] = mean(horizon.actual[name]) * (stride if name in ("net_load", "spillable") else 1)
    market = replace(horizon.market, step_hours=stride * horizon.market.step_hours)
    charges = tuple(charge._replace(steps=np.unique(charge.steps // stride)) for charge in horizon.demand)
    reserves = tuple(
        replace(each, price=mean(each.price), opens=mean(each.opens) > 0) for each in horizon.reserves
    )
    demand = (DemandCharges(charges, month, market.step_hours),) if charges else ()
    return Horizon(market, terms, month, site=horizon.site, charges=demand, reserves=reserves)
