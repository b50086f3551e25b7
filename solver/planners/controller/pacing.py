"""Pacing under cycle limits: a shadow cost on each MWh sold, which is planned with but never paid.

Each limit has a span: the period, the local day or the year. Where one forecast reaches the span's end, the
cost comes from that forecast's best schedule, whose later trades also have their cycles earmarked. Otherwise
it is the cost under which the last weeks would have kept to the pace that is left, and it grows for each day
by which the battery has run ahead of its allowance. Of several limits, the dearest counts.
"""

from typing import NamedTuple

import numpy as np

from solver.components.cycle_limit import CYCLE_LIMITS, LimitCalendar, limits_of
from solver.components.reserves import calls
from solver.model.allowance import Allowance
from solver.model.schedule import State
from solver.planners.controller.outlooks import Outlooks
from solver.planners.cycles.shadow_costs import Bracket
from solver.windows import Window

_RECALLED_DAYS, _REVIEW_DAYS = 28, 14
_REALIZED = 0.8  # of what a cycle would have earned with hindsight
_JUST_UNDER = 0.999  # of the cost at which the marginal trade only breaks even, so that it is still made


class Pace(NamedTuple):
    """What the limits ask of one window. Energies are shares of the usable capacity."""

    shadow_cost: float = 0.0
    left: float = np.inf  # to draw
    earmarked: np.ndarray | float = 0.0  # [step]: the part of that which is kept for the steps after it
    steps: int | None = None  # until a limit begins again


class _Span(NamedTuple):
    """The span of one limit that a window begins in."""

    steps: range
    most: float
    left: float
    ahead: Allowance  # in the window, which has its share of what is left


class Pacing:
    """No window may be followed across the edge of a span."""

    def __init__(self, outlooks: Outlooks, battery: np.ndarray) -> None:
        self._outlooks, self._battery, rules = outlooks, battery, outlooks.rules
        self._store, self._days_a_step = rules.stores(battery)[0], rules.market.step_hours / 24
        limits = limits_of(battery)
        self.is_limited, self._allowances = (
            bool(limits),
            {name: rules.allowance(name, battery) for name in limits},
        )
        self._drawn, self._counted = np.zeros(len(rules.month) * self.is_limited + 1), 0  # before each step
        self._spans: dict[str, _Span] = {}
        self._reviews = dict.fromkeys(limits, (0, 0.0))  # the step of the next, and the last shadow cost

    def review(self, window: Window, state: State) -> None:
        """Work out what each limit has left."""
        if not self.is_limited:
            return
        assert state.past
        done, now = state.past.part(slice(self._counted, window.now)), window.now
        sold = done.sold.clip(min=0) + calls(self._outlooks.rules.reserves, done.held)[0]
        drawn = self._drawn[self._counted] + sold.cumsum() / self._store["discharge_efficiency"]
        self._drawn[self._counted + 1 : now + 1], self._counted = drawn, now
        for name, (edges, most) in self._allowances.items():
            k = int(edges.searchsorted(now, "right")) - 1
            left = max(most[k] - (self._drawn[now] - self._drawn[edges[k]]), 0.0)
            rest = Allowance(np.r_[now, edges[k + 1 :]], np.r_[left, most[k + 1 :]])
            self._spans[name] = _Span(range(*edges[k : k + 2]), most[k], left, rest.between(now, window.end))

    def ends_within(self, window: Window) -> bool:
        """Tell whether the window looks ahead to the end of any span."""
        return any(span.steps.stop <= window.end for span in self._spans.values())

    def for_bid(self, window: Window) -> tuple[np.ndarray, LimitCalendar]:
        """Return the battery and the calendar under which the window, as one period, keeps to the pace.

        A longer span acts by its shadow cost. That takes no account of reserves, so beside them it is shared
        out evenly.
        """
        battery, steps = self._battery.copy(), window.end - window.now
        ahead, shadow_cost = dict.fromkeys(CYCLE_LIMITS, Allowance.over(steps, np.inf)), 0.0
        for name, span in self._spans.items():
            ahead[name], battery[name] = span.ahead, battery["depth_of_discharge"]
            if span.steps.stop > window.end and not self._outlooks.rules.reserves:
                ahead[name] = Allowance.over(steps, span.left)
                shadow_cost = max(shadow_cost, self._recalled(name, span, window).shadow_cost)
        mean, *others = ahead.values()
        battery["cycles_per_day"] *= mean.most.sum() / (steps * self._days_a_step)
        battery["min_spread"] += shadow_cost
        return battery, LimitCalendar(*others)

    def pace(self, window: Window, state: State) -> Pace:
        if not self.is_limited:
            return Pace()
        has_one_state = self._outlooks.rules.information.chain.states == 1
        paces = [
            self._foreseen(span, window, state)
            if span.steps.stop <= window.end and has_one_state
            else self._recalled(name, span, window)
            for name, span in self._spans.items()
        ]
        left = min(pace.left for pace in paces)
        earmarked = np.max(
            np.broadcast_arrays(*(pace.earmarked - (pace.left - left) for pace in paces)), axis=0
        )
        steps = min(span.steps.stop for span in self._spans.values()) - window.now
        return Pace(max(pace.shadow_cost for pace in paces), left, earmarked, steps)

    def _foreseen(self, span: _Span, window: Window, state: State) -> Pace:
        store, steps = self._store.copy(), window.end - window.now
        store["initial_level"], store["period"] = state.level, steps
        store["final_low"], store["final_high"] = window.ending
        expected = self._outlooks.expected(window.now, slice(window.now, window.end))
        bracket = Bracket(expected, store, Allowance.over(steps, span.ahead.most.sum()))
        shadow_cost, drawn = _shadow_cost(bracket), bracket.under.sold.clip(min=0)
        drawn[span.steps.stop - window.now :] = 0.0
        return Pace(shadow_cost, span.left, (drawn.sum() - drawn.cumsum()) / store["discharge_efficiency"])

    def _recalled(self, name: str, span: _Span, window: Window) -> Pace:
        days, days_left = np.array([len(span.steps), span.steps.stop - window.now]) * self._days_a_step
        (next_review, shadow_cost), pace = self._reviews[name], span.left / days_left
        if window.now >= next_review and (window.now == span.steps.start or days > _RECALLED_DAYS):
            store, recalled = self._store.copy(), self._outlooks.repeated(window.now, _RECALLED_DAYS)
            store["final_low"], store["final_high"] = 0.0, 1.0
            if name == "daily_cycle_limit":
                store["period"] = min(store["period"], self._outlooks.steps_a_day)
            edges = recalled.period_edges(store["period"])
            edges = edges[[0, -1]] if name == "yearly_cycle_limit" else edges
            allowance = Allowance(edges, pace * np.diff(edges) * self._days_a_step)
            shadow_cost = _REALIZED * _shadow_cost(Bracket(recalled, store, allowance))
            self._reviews[name] = window.now + round(_REVIEW_DAYS / self._days_a_step), shadow_cost
        days_ahead = days_left * (1 - pace * days / (span.most or np.inf))
        return Pace(shadow_cost * np.exp(min(days_ahead / min(_REVIEW_DAYS, days_left / 2), 5)), span.left)


def _shadow_cost(bracket: Bracket) -> float:
    """Return the mean over the periods of what a MWh more of the limit would earn."""
    bracket.close(1e-3)
    over, under = bracket.over, bracket.under
    binds = ~np.isnan(over.shadow) & (over.discharged > under.discharged) & (under.shadow > 0)
    gains = (over.worth - under.worth)[binds] / (over.discharged - under.discharged)[binds]
    return _JUST_UNDER * gains.clip(min=0).sum() / len(binds)
