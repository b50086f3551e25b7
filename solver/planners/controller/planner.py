"""The controller's plan for each window.

With reserves, or with a cycle limit on series that hold no surprises, it bids: it follows the schedule that
is best for the forecast. Otherwise it trades: it values stored energy on the forecast, and acts on what it
sees in each step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.components.program import UnitStore
from solver.information.information import Forecast
from solver.information.operator import SITE_SERIES
from solver.model.battery import MISSED, usable
from solver.model.schedule import Schedule, State
from solver.planners.controller.commitments import Reserved, commitments_for, reserved
from solver.planners.controller.floors import floors_known_from
from solver.planners.controller.following import Constraints, GuardedPlan
from solver.planners.controller.holdings import Extremes, Holdings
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
    peaks: np.ndarray  # by its end

    @property
    def steps(self) -> slice:
        return slice(self.window.now, self.window.until)

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        out.fill(self.schedule)
        state.level, state.peaks = out.level[-1], self.peaks


class Controller:
    """The planner of an array of one battery. `floors` are the lowest targets for its demand charges."""

    def __init__(self, outlooks: Outlooks, battery: np.ndarray, floors: np.ndarray) -> None:
        outlooks = outlooks.for_one_battery()
        self._outlooks, self._battery, self._floors, rules = outlooks, battery, floors, outlooks.rules
        self._store = store = rules.stores(battery)[0]
        self._unit = UnitStore(store, usable(battery)[0])
        self._pacing = Pacing(outlooks, battery)
        self._guard = peak_guard(rules, battery, floors, floors_known_from(outlooks))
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
        self._pacing.review(window, state)
        self._bill.review(window, state)
        is_foreseen = self._pacing.ends_within(window) and not (
            operator.learns_in_real_time() or rules.demand
        )
        bid = self._bid(window, state) if rules.reserves or is_foreseen else None
        knows_site = not (rules.site and operator.learns_in_real_time(*SITE_SERIES))
        if bid and knows_site and (rules.demand or not operator.learns_in_real_time("price", "export_price")):
            yield bid
            return

        store, pace = self._store.copy(), self._pacing.pace(window, state)
        store["wear_cost"] += pace.shadow_cost
        self._trader.planner.store = planned = store.copy()
        if rules.demand:  # it must not count on charging above the highest cap
            planned["import_limit"] = highest_cap(self._guard, store, window.now, window.until, state.peaks)
            generation = forecast.legs[0].terms["spillable"][:, 0]
            self._guard.steps["generation"][window.now : window.now + len(generation)] = generation
        reserves = self._reserved(bid, state, knows_site=knows_site) if bid and rules.reserves else None
        commitments = commitments_for(self._store, window, pace.earmarked, reserves)[: pace.steps]
        constraints = Constraints(commitments, reserves and reserves.holdings, self._guard, pace.left)
        for plan in self._trader.plan(window, self._bill.priced(forecast, window), state):
            yield GuardedPlan(plan, window, store, self._tilt, constraints, self._outlooks, self._memory)

    def _reserved(self, bid: Bid, state: State, *, knows_site: bool) -> Reserved:
        """Return the bid's reserves, cut down to what is safe if the site may do other than is expected."""
        rules, operator, steps = self._outlooks.rules, self._outlooks.operator, bid.steps
        holdings, now = (
            Holdings(rules.reserve_market, self._unit, bid.schedule.held),
            operator.day_start(steps.start),
        )
        expected = worst = Extremes(*[operator.expected(now, steps).terms] * 2)
        if not knows_site:
            worst = Extremes(*(operator.extreme(now, steps, is_high) for is_high in (True, False)))
            opens = np.array([each.opens[steps] for each in rules.reserves])
            holdings = holdings.within(worst, opens, state.level)
        return reserved(holdings, expected, worst, state.level)

    def _bid(self, window: Window, state: State) -> Bid | None:
        """Reserves are fixed as a day begins, so a period that begins later is bid on what was known then."""
        rules, store, (battery, calendar) = self._outlooks.rules, self._store, self._pacing.for_bid(window)
        if abs(state.level - store["initial_level"]) > MISSED:
            battery["initial_level"] = state.level
        battery["period"] = np.inf
        now = self._outlooks.operator.day_start(window.now) if rules.reserves else window.now
        steps, is_known = (
            slice(window.now, window.end),
            (self._guard.known_from <= now) & (state.peaks < np.inf),
        )
        paid = np.where(is_known, np.maximum(state.peaks, self._floors), 0.0)
        if not (found := self._outlooks.bid(now, steps, battery, window.ending, paid, is_known, calendar)):
            return None
        followed = slice(window.until - window.now)
        schedule, imports, peaks = found[0].part(followed), found[1][followed], state.peaks.copy()
        if demand := rules.demand_charges:
            for number, steps_within in demand.within(slice(window.now, window.until)):
                peaks[number] = max(peaks[number], imports[steps_within].max())
            caps = demand.caps(np.maximum(peaks, paid), slice(window.now, window.until))
            schedule = schedule._replace(peak_target=caps)
        return Bid(window, schedule, peaks)
