"""Plans that are held as curves: exact ones for one state, and those of Algorithm 1.

A long plan does not fit in memory at once. It is then made a part at a time from the end, keeping
only the curves at each part's end, and each part is made again when its turn comes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solver.bellman.induction import Workspace, induct
from solver.bellman.sdp import ROUNDING, induct_on_grid
from solver.bellman.value_functions import BUFFER_POINTS, SPAN, ValueFunctions
from solver.curves import POINT
from solver.information.information import Forecast
from solver.model.records import Record
from solver.model.schedule import Schedule, State
from solver.planners.acting import follow
from solver.windows import Window

_MOST_BOOKMARKS = 64

Curves = tuple[np.ndarray, np.ndarray]  # the points and the spans of one step's W, for every state


class Memory:
    """The buffers that one plan after another works in. They grow when a single step needs more."""

    def __init__(self) -> None:
        self.points = np.empty(BUFFER_POINTS, POINT)
        self.work = Workspace.of_size(BUFFER_POINTS // 8)

    def grow(self) -> None:
        self.points = np.empty(2 * len(self.points), POINT)
        self.work = Workspace.of_size(4 * len(self.work.values))


@dataclass(frozen=True)
class CurvePlan:
    """Steps of the horizon whose curves are in the buffer, until the next plan is asked for."""

    steps: slice
    terms: np.ndarray  # TERMS[step, state]
    functions: ValueFunctions
    window: Window
    store: Record
    memory: Memory

    def within(self, start: int, stop: int) -> "CurvePlan":
        """Return the plan for its steps from `start` to `stop`, which may be none."""
        start = max(start, self.steps.start)
        stop = max(min(stop, self.steps.stop), start)
        if slice(start, stop) == self.steps:
            return self
        part = slice(start - self.steps.start, stop - self.steps.start)
        functions = self.functions._replace(spans=self.functions.spans[part])
        return replace(self, steps=slice(start, stop), terms=self.terms[part], functions=functions)

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        buffer = self.memory.work.reward
        follow(self.functions, terms, states, self.store, state.level, buffer, out.level, out.sold)
        state.level = out.level[-1]


class CurvePlanner:
    """Plans exactly for one state, or with `levels`, on Algorithm 1's grid of so many intervals."""

    takes_long_steps = False

    def __init__(self, store: Record, levels: int = 0) -> None:
        self.store, self.levels, self.memory = store, levels, Memory()

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[CurvePlan]:
        for plan in _Induction(window, forecast, self).plans():
            yield plan.within(window.now, window.until)
            if plan.steps.stop >= window.until:
                return


class _Induction:
    """The backward induction over one window."""

    def __init__(self, window: Window, forecast: Forecast, planner: CurvePlanner) -> None:
        (leg,) = forecast.legs
        self.window, self.terms, self.transition, self.phase = (
            window,
            leg.terms,
            forecast.transition,
            leg.phase,
        )
        self.store, self.levels, self.memory = planner.store, planner.levels, planner.memory
        self.spans = np.zeros(leg.terms.shape, SPAN)

    def plans(self) -> Iterator[CurvePlan]:
        return self._plans(0, len(self.terms), self._terminal())

    def _terminal(self) -> Curves:
        """Return W of the last step, which allows the levels of the ending alone (equation 13)."""
        low, high = self.window.ending
        levels = np.linspace(0, 1, self.levels + 1) if self.levels else np.array(sorted({low, high}))
        curve = np.zeros(len(levels), POINT)
        curve["level"] = levels
        if self.levels:
            curve["value"][(levels < low - ROUNDING) | (levels > high + ROUNDING)] = -np.inf
        return curve, np.array([(0, len(curve), 1, 0.0)] * self.terms.shape[1], SPAN)

    def _plans(self, start: int, stop: int, last: Curves) -> Iterator[CurvePlan]:
        bookmarks: list[tuple[int, Curves]] = []
        fills, stride = 0, 1
        while (reached := self._fill(start, stop, last)) > start:
            if fills % stride == 0:
                bookmarks.append((stop, last))
            if len(bookmarks) > _MOST_BOOKMARKS:
                bookmarks, stride = bookmarks[::2], 2 * stride
            stop, last, fills = reached + 1, self._copy(reached), fills + 1
        steps = slice(start, stop)
        functions = ValueFunctions(self.memory.points, self.spans[steps], self.levels)
        in_horizon = slice(self.window.now + start, self.window.now + stop)
        yield CurvePlan(in_horizon, self.terms[steps], functions, self.window, self.store, self.memory)
        for end, curves in reversed(bookmarks):
            yield from self._plans(stop, end, curves)
            stop = end

    def _fill(self, start: int, stop: int, last: Curves) -> int:
        """Put W in the buffer from step `stop` − 1, where it is `last`, towards `start`. Returns how far."""
        steps, (points, spans) = slice(start, stop), last
        chain = self.terms[steps], self.transition, self.phase[steps]
        while True:
            while len(points) > len(self.memory.points):
                self.memory.grow()
            self.memory.points[: len(points)], self.spans[stop - 1] = points, spans
            functions = ValueFunctions(self.memory.points, self.spans[steps], self.levels)
            if self.levels:
                work = np.empty((len(spans) + 1, self.levels + 1))
                reached = induct_on_grid(*chain, self.store, functions, work, self.memory.work.reward)
            else:
                reached = induct(self.terms[steps], self.store, functions, self.memory.work)
            if reached == 0 or start + reached < stop - 1:
                return start + reached
            self.memory.grow()

    def _copy(self, step: int) -> Curves:
        spans = self.spans[step].copy()
        first, stop = spans["first"][0], spans["stop"][-1]
        spans["first"] -= first
        spans["stop"] -= first
        return self.memory.points[first:stop].copy(), spans
