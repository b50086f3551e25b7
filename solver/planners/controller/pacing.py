"""Pacing under a cycle limit: a shadow cost on each MWh sold, which is planned with but never paid.

Where one forecast reaches the period's end, the cost comes from that forecast's best schedule, whose later
trades also have their cycles earmarked. Otherwise it is the cost under which the last weeks would have kept
to the pace that is left, and it grows for each day by which the battery has run ahead of its allowance.
"""

import numpy as np

from solver.components.cycle_limit import daily_draw
from solver.model.schedule import State
from solver.planners.controller.outlooks import Outlooks
from solver.planners.cycles.shadow_costs import Bracket
from solver.windows import Window

_RECALLED_DAYS, _REVIEW_DAYS = 28, 14
_REALIZED = 0.8  # of what a cycle would have earned with hindsight
_JUST_UNDER = 0.999  # of the cost at which the marginal trade only breaks even, so that it is still made


class Pacing:
    def __init__(self, outlooks: Outlooks, battery: np.ndarray) -> None:
        self._outlooks, self._battery, rules = outlooks, battery, outlooks.rules
        self.is_limited = bool(np.isfinite(battery["cycles_per_day"][0]))
        self._store, self._days_a_step = rules.stores(battery)[0], rules.market.step_hours / 24
        self._edges = rules.period_edges(self._store["period"])
        self._allowances = daily_draw(battery) * rules.period_days(self._store["period"])
        self._next_review, self._shadow_cost = 0, 0.0

    def allowance(self, window: Window) -> float:
        """Return what may be drawn in the window's whole period, as a share of the usable capacity."""
        return self._allowances[self._edges.searchsorted(window.period.start)]

    def cycles_per_day(self, window: Window, state: State) -> float:
        """Return the pace at which what is left would last to the period's end."""
        return self._pace_left(window, state) * self._battery["depth_of_discharge"][0]

    def pace(self, window: Window, state: State) -> tuple[float, np.ndarray | float]:
        """Return the shadow cost, and what is earmarked for later after each step of the window."""
        if not self.is_limited:
            return 0.0, 0.0
        pace, store = self._pace_left(window, state), self._store.copy()
        if window.end == window.period.stop and self._outlooks.rules.information.chain.states == 1:
            store["initial_level"], store["period"] = state.level, window.end - window.now
            store["final_low"], store["final_high"] = window.ending
            bracket = Bracket(self._outlooks.expected(window.now, slice(window.now, window.end)), store, pace)
            shadow_cost, drawn = _shadow_cost(bracket), bracket.under.sold.clip(min=0)
            return shadow_cost, (drawn.sum() - drawn.cumsum()) / store["discharge_efficiency"]

        days = len(window.period) * self._days_a_step
        if window.now >= self._next_review and (window.opens or days > _RECALLED_DAYS):
            self._next_review = window.now + round(_REVIEW_DAYS / self._days_a_step)
            store["final_low"], store["final_high"] = 0.0, 1.0
            recalled = self._outlooks.repeated(window.now, _RECALLED_DAYS)
            self._shadow_cost = _REALIZED * _shadow_cost(Bracket(recalled, store, pace))
        days_left = (window.period.stop - window.now) * self._days_a_step
        days_ahead = days_left * (1 - pace * days / (self.allowance(window) or np.inf))
        return self._shadow_cost * np.exp(min(days_ahead / min(_REVIEW_DAYS, days_left / 2), 5)), 0.0

    def _pace_left(self, window: Window, state: State) -> float:
        left = max(self.allowance(window) - state.drawn, 0.0)
        return left / ((window.period.stop - window.now) * self._days_a_step)


def _shadow_cost(bracket: Bracket) -> float:
    """Return the mean over the periods of what a MWh more of the limit would earn."""
    bracket.close(1e-3)
    over, under = bracket.over, bracket.under
    binds = ~np.isnan(over.shadow) & (over.discharged > under.discharged) & (under.shadow > 0)
    gains = (over.worth - under.worth)[binds] / (over.discharged - under.discharged)[binds]
    return _JUST_UNDER * gains.clip(min=0).sum() / len(binds)
