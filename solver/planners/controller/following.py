"""Following a trading plan step by step, within what the peaks, the reserves and the cycle limit allow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.bellman.value_functions import ValueFunctions
from solver.compiling import inline, kernel, routine
from solver.components.reserves import calls
from solver.information.net_load import LoadScenarios
from solver.lanes import LANES, rows
from solver.model.battery import energy_sold, rise_from
from solver.model.records import Record
from solver.model.reward import write_reward
from solver.model.schedule import Schedule, State
from solver.model.site import least_import, room
from solver.planners.acting import act
from solver.planners.controller.holdings import Extremes, Holdings
from solver.planners.controller.outlooks import Outlooks
from solver.planners.controller.peaks import PeakGuard, Situation, advise, record_peak
from solver.planners.lattice.plans import LatticePlan
from solver.planners.threshold.plans import CurvePlan, Memory
from solver.windows import Window

_NO_SCENARIOS = LoadScenarios(np.empty((0, 0), np.float32), np.empty((0, 0, LANES), np.float32), np.empty(0))


class Constraints(NamedTuple):
    """All that may overrule the trader in one window."""

    commitments: np.ndarray
    holdings: Holdings | None
    guard: PeakGuard
    allowance: float  # what is left to draw as the window begins


@dataclass(frozen=True)
class GuardedPlan:
    """The trader's plan, which is followed as far as the constraints allow."""

    plan: CurvePlan | LatticePlan
    window: Window
    store: Record  # with any shadow cost of wear
    tilt: float  # on the import price
    constraints: Constraints
    outlooks: Outlooks
    memory: Memory

    @property
    def steps(self) -> slice:
        return self.plan.steps

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        terms = self.outlooks.priced(terms, self.steps)
        if self.tilt:
            terms = terms.copy()
            terms["import_rate"] += self.tilt
            terms["export_rate"] -= abs(self.tilt)
        store, (commitments, holdings, guard, allowance) = self.store, self.constraints
        assert state.past
        for part in _curves(self.plan, states, self.memory):
            first, stop = part.steps.start, part.steps.stop
            in_plan = slice(first - self.steps.start, stop - self.steps.start)
            in_window = slice(first - self.window.now, stop - self.window.now)
            seen, ahead = terms[in_plan], commitments[in_window.start :]
            if holdings:
                out.held[:, in_plan] = holdings.held[:, in_window]
                seen, ahead = _beside(holdings.part(in_window), seen, ahead)
            sold_so_far = state.past.sold[self.window.now : first].clip(min=0).sum()
            drawn = (
                sold_so_far / store["discharge_efficiency"]
                + commitments["called_draw"][: in_window.start].sum()
            )
            level, sold, caps = moves = np.empty((3, stop - first))
            _follow(
                part.functions,
                seen,
                self._scenarios(part.steps) if len(guard.steps) else _NO_SCENARIOS,
                first,
                store,
                ahead,
                guard,
                state.level,
                allowance - drawn,
                state.peaks,
                self.memory.work.reward,
                moves,
            )
            out.part(in_plan).fill(Schedule(level, sold, out.held[:, in_plan], peak_target=caps))
            state.level = level[-1]

    def _scenarios(self, steps: slice) -> LoadScenarios:
        scenarios, standby = self.outlooks.operator.net_load.scenarios(steps), self.outlooks.rules.standby
        return scenarios._replace(expected=scenarios.expected + np.float32(standby))


def _beside(holdings: Holdings, terms: np.ndarray, commitments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the terms with the calls at the meter, and the commitments with the room that each step has."""
    terms, commitments = terms.copy(), commitments.copy()
    own = commitments[: len(terms)]
    own["least_rise"], own["most_rise"] = holdings.rises(Extremes(terms, terms))
    terms["net_load"] -= holdings.unit.store["usable"] * np.subtract(
        *calls(holdings.market.products, holdings.held)
    )
    return terms, commitments


def _curves(plan: CurvePlan | LatticePlan, states: np.ndarray, memory: Memory) -> Iterable[CurvePlan]:
    """Return a plan as curves for one state alone: in each step, the one that the chain is then in."""
    path = np.arange(len(states))[:, None], states[:, None]
    if isinstance(plan, CurvePlan):
        spans = plan.functions.spans
        return [
            plan
            if spans.shape[1] == 1
            else replace(plan, functions=plan.functions._replace(spans=spans[path]))
        ]
    values = rows(len(states), 1, plan.policy.values.shape[-1])
    values[:] = plan.policy.values[path]
    policy = plan.policy._replace(values=values, ends=plan.policy.ends[path])
    return replace(plan, policy=policy, terms=plan.terms[path]).as_curves(plan.steps, memory)


@kernel
def _follow(
    functions: ValueFunctions,
    terms: np.ndarray,
    scenarios: LoadScenarios,
    first: int,
    store: Record,
    commitments: np.ndarray,
    guard: PeakGuard,
    level: float,
    allowance: float,
    peaks: np.ndarray,
    buffer: np.ndarray,
    out: np.ndarray,
) -> None:
    """Act from the step `first`, with so much `allowance` left to draw. Updates the `peaks` in place.

    The rows of `out` get each step's closing level, the energy sold, and the cap on its import.
    """
    for t in range(len(terms)):
        step, before = commitments[t], level
        rise = _best_rise(functions, t, before, terms[t], store, 0.0, buffer)
        level, allowance = level * store.keep + step.called_rise, allowance - step.called_draw
        rise = max(rise, min(step.earmarked - allowance, 0.0))
        bought, sold = room(store, terms[t]) if store.metered else (np.inf, np.inf)
        lowest = max(rise_from(store, min(sold, store.limit)), -level)
        highest = min(rise_from(store, -min(bought, store.charge_limit)), 1 - level)
        unserved = least_import(store, terms[t])
        if len(guard.steps):
            seen = terms[t].net_load, unserved, level, allowance, lowest, highest
            now = Situation(
                first + t, *seen, scenarios.expected[t], scenarios.errors[t], scenarios.noisiness[t]
            )
            advice = advise(guard, store, now, rise, peaks)
            if rise < advice.prudent:
                insured = _best_rise(functions, t, before, terms[t], store, advice.premium, buffer)
                rise = max(rise, advice.least, min(advice.prudent, insured))
            rise, out[2, t] = min(rise, advice.most), advice.cap
        rise = _kept_to(step, level, rise)
        if allowance < np.inf:
            rise = _affordable(commitments[t:], store.keep, level, rise, allowance)
        overload = terms[t].net_load - max(store.import_limit, unserved)
        if store.metered and overload > 0:  # it matters more than an ending, but less than the reserves
            spare = min(allowance - _called_draw(commitments[t + 1 :]), level - step.backing)
            rise = min(rise, max(rise_from(store, overload / store.usable), -spare, step.least_rise))
        rise = min(max(rise, lowest), highest)
        level, allowance = min(max(level + rise, 0.0), 1.0), allowance + min(rise, 0.0)
        out[0, t], out[1, t] = level, energy_sold(store, rise)
        if len(guard.steps):
            record_peak(guard, first + t, max(terms[t].net_load - store.usable * out[1, t], unserved), peaks)


@routine
def _best_rise(
    functions: ValueFunctions,
    t: int,
    level: float,
    terms: Record,
    store: Record,
    premium: float,
    buffer: np.ndarray,
) -> float:
    """Return the trader's rise in a step, were each stored MWh worth a `premium` more."""
    reward = buffer[: write_reward(store, terms, buffer)]
    for point in reward:
        point.slope, point.value = point.slope + premium, point.value + premium * point.level
    return act(functions, functions.spans[t, 0], level, reward, store)[1]


@inline
def _kept_to(step: Record, level: float, rise: float) -> float:
    """Return the rise nearest to this one that keeps to a step's commitment, or comes closest."""
    return min(max(min(max(rise, step.low - level), step.high - level), step.least_rise), step.most_rise)


@inline
def _called_draw(commitments: np.ndarray) -> float:
    drawn = 0.0
    for step in commitments:
        drawn += step.called_draw
    return drawn


@routine
def _affordable(commitments: np.ndarray, keep: float, level: float, rise: float, allowance: float) -> float:
    """Return as much of a rise or a fall as leaves enough of the allowance for all that is committed.

    If the allowance cannot reach the ending in any case, a move need only not add to what that would draw.
    """
    least = _kept_to(commitments[0], level, 0.0)
    excess = _least_draw(commitments, keep, level, rise) - allowance if rise != least else 0.0
    if excess > 1e-13:
        most = max(allowance, _least_draw(commitments, keep, level, least))
        excess = max(excess + allowance - most, 0.0)
        rise = min(max(least, rise - excess), rise + excess)
        if _least_draw(commitments, keep, level, rise) - most > 1e-13:  # self-discharge shrinks a change
            rise = least
    return max(rise, -max(allowance - _called_draw(commitments[1:]), 0.0))


@inline
def _least_draw(commitments: np.ndarray, keep: float, level: float, rise: float) -> float:
    """Return what is drawn by this rise, and after it by a battery that trades only when it must."""
    drawn, level = max(-rise, 0.0), level + rise
    for step in commitments[1:]:
        level = level * keep + step.called_rise
        rise = _kept_to(step, level, 0.0)
        drawn, level = drawn + step.called_draw + max(-rise, 0.0), level + rise
    return drawn
