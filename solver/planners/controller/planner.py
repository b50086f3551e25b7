"""The controller's plan for each window.

With reserves, or with a cycle limit on series that hold no surprises, it bids: it follows the schedule that
is best for the forecast. Otherwise it trades: it values stored energy on the forecast, and acts on what it
sees in each step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.components.cycle_limit import daily_draw
from solver.components.program import UnitStore
from solver.components.reserves import calls
from solver.information.information import Forecast
from solver.information.operator import SITE_SERIES
from solver.model.battery import MISSED, usable
from solver.model.schedule import Schedule, State
from solver.planners.controller.commitments import commitments_for
from solver.planners.controller.floors import floors_known_from
from solver.planners.controller.following import Constraints, GuardedPlan
from solver.planners.controller.margins import RunningBill
from solver.planners.controller.outlooks import Outlooks
from solver.planners.controller.pacing import Pacing
from solver.planners.controller.peaks import highest_cap, peak_guard
from solver.planners.controller.trader import Trader
from solver.planners.lattice.plans import Resolution
from solver.planners.threshold.plans import Memory
from solver.simulate import Plan
from solver.windows import Window

_TILT = 1e-4  # per MWh, on the import price: it settles whether to act now or as well later


@dataclass(frozen=True)
class Bid:
    """A schedule that is followed whatever happens."""

    window: Window
    schedule: Schedule
    drawn: float  # from the battery, in all
    peaks: np.ndarray  # by its end

    @property
    def steps(self) -> slice:
        return slice(self.window.now, self.window.until)

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        out.fill(self.schedule)
        state.level, state.drawn, state.peaks = out.level[-1], state.drawn + self.drawn, self.peaks


class Controller:
    """The planner of an array of one battery. `floors` are the lowest targets for its demand charges."""

    def __init__(self, outlooks: Outlooks, battery: np.ndarray, floors: np.ndarray) -> None:
        outlooks = outlooks.for_one_battery()
        self._outlooks, self._battery, self._floors, rules = outlooks, battery, floors, outlooks.rules
        self._store = store = rules.stores(battery)[0]
        self._unit = UnitStore(store, usable(battery)[0], daily_draw(battery)[0])
        self._pacing = Pacing(outlooks, battery)
        self._guard = peak_guard(rules, store, floors, floors_known_from(outlooks))
        self._bill = RunningBill(outlooks, store, floors, self._guard.known_from)
        # A battery that may be overruled can come to any state of charge, so a lattice must cover them all.
        may_be_overruled = rules.site or rules.reserves or self._pacing.is_limited
        resolution = Resolution(margin=np.inf) if may_be_overruled else Resolution()
        self._trader, self._memory = Trader(rules, store, outlooks.settings, resolution), Memory()
        self.takes_long_steps = self._trader.takes_long_steps
        # Against peaks, a full battery is insurance. Otherwise a sure use of the site's own energy is best.
        is_tilted = rules.demand or (rules.site and outlooks.operator.learns_in_real_time(*SITE_SERIES))
        self._tilt = 0.0 if not is_tilted else -_TILT if rules.demand else _TILT

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[Plan]:
        rules, operator = self._outlooks.rules, self._outlooks.operator
        state.drawn *= not window.opens
        self._bill.review(window, state)
        is_foreseen = window.end == window.period.stop and not (
            operator.learns_in_real_time() or rules.demand
        )
        bid = (
            self._bid(window, state) if rules.reserves or (self._pacing.is_limited and is_foreseen) else None
        )
        if bid and (rules.demand or not operator.learns_in_real_time("price", "export_price")):
            yield bid
            return

        store, (shadow_cost, earmarked) = self._store.copy(), self._pacing.pace(window, state)
        store["wear_cost"] += shadow_cost
        self._trader.planner.store = planned = store.copy()
        if rules.demand:  # it must not count on charging above the highest cap
            planned["import_limit"] = highest_cap(self._guard, store, window.now, window.until, state.peaks)
        held = bid.schedule.held if bid else np.zeros((len(rules.reserves), window.until - window.now))
        commitments = commitments_for(rules, self._unit, window, held, earmarked)
        constraints = Constraints(commitments, held, self._guard, self._pacing.allowance(window))
        for plan in self._trader.plan(window, self._bill.priced(forecast, window), state):
            yield GuardedPlan(plan, window, store, self._tilt, constraints, self._outlooks, self._memory)

    def _bid(self, window: Window, state: State) -> Bid | None:
        """Reserves are fixed as a day begins, so a period that begins later is bid on what was known then."""
        rules, store, battery = self._outlooks.rules, self._store, self._battery.copy()
        if abs(state.level - store["initial_level"]) > MISSED:
            battery["initial_level"] = state.level
        battery["period"], battery["cycles_per_day"] = np.inf, self._pacing.cycles_per_day(window, state)
        now = self._outlooks.operator.day_start(window.now) if rules.reserves else window.now
        steps, is_known = (
            slice(window.now, window.end),
            (self._guard.known_from <= now) & (state.peaks < np.inf),
        )
        paid = np.where(is_known, np.maximum(state.peaks, self._floors), 0.0)
        if not (found := self._outlooks.bid(now, steps, battery, window.ending, paid, is_known)):
            return None
        followed = slice(window.until - window.now)
        schedule, imports, peaks = found[0].part(followed), found[1][followed], state.peaks.copy()
        if demand := rules.demand_charges:
            for number, steps_within in demand.within(slice(window.now, window.until)):
                peaks[number] = max(peaks[number], imports[steps_within].max())
            caps = demand.caps(np.maximum(peaks, paid), slice(window.now, window.until))
            schedule = schedule._replace(peak_target=caps)
        sold = schedule.sold.clip(min=0).sum() + calls(rules.reserves, schedule.held)[0].sum()
        return Bid(window, schedule, sold / store["discharge_efficiency"], peaks)
