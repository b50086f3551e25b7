"""Under a chain, each plan's lattice is chosen from that plan and the earlier ones of its period.

A long plan does not fit in memory at once. It is then made a part at a time from the end, keeping only
V at each part's end, and each part is made again when its turn comes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import DOMAIN, ON_NODE, Lattice, LatticePolicy
from solver.bellman.lattice.induction import Frontier, Scratch, induct_on_lattice
from solver.bellman.value_functions import SPAN, ValueFunctions
from solver.curves import POINT
from solver.horizon import Horizon
from solver.information.information import Forecast, Leg
from solver.lanes import rows
from solver.model.records import Record
from solver.model.reward import reward_buffer
from solver.model.schedule import Schedule, State
from solver.planners.acting import as_curves, follow_lattice
from solver.planners.lattice.level_ranges import LevelRange, range_for
from solver.planners.runs import Settings
from solver.planners.threshold.plans import CurvePlan, Memory
from solver.windows import Window

CELLS = 60  # the fewest; a row of them just fills four vectors
BUFFER_NODES = 8_000_000  # 64 MB, for their values and moves


class Resolution(NamedTuple):
    cells: tuple[int, ...] = ()  # for each plan; if none are given, each plan chooses its own
    margin: float = 2.0  # of the level ranges
    wholes: tuple[bool, ...] = ()  # for each plan: whether an earlier pass found a use for every level

    def halved(self) -> "Resolution":
        return self._replace(cells=tuple(cells // 2 for cells in self.cells))

    def finer(self, factor: int, store: Record) -> "Resolution":
        return self._replace(
            cells=tuple(_aligned(cells * factor, store["initial_level"]) for cells in self.cells)
        )


def uses_lattice(horizon: Horizon, settings: Settings) -> bool:
    return not settings.levels and horizon.information.chain.states > 1


def _aligned(fewest: int, level: float) -> int:
    """Return an even number of cells that puts a node on or very near the initial level, where W kinks."""
    cells = np.arange(fewest, fewest + max(CELLS, fewest // 4), 2)
    return int(cells[np.abs(cells * level - np.rint(cells * level)).round(9).argmin()])


def _cells_for(levels: LevelRange, steps_a_day: float, settings: Settings) -> int:
    """Choose enough cells for a usual move to cross one, up to 8 × CELLS, and more for a tight tolerance.

    Long steps leave W with few and sharp kinks, which need more cells and leave the time for them.
    """
    for_moves = min((levels.high - levels.low) / max(levels.move, 1e-30) / CELLS, 8)
    for_kinks = max(min(192 / steps_a_day, 4), 96 / steps_a_day)
    factor = max(for_moves, for_kinks, 1) * max(Settings().tolerance / settings.tolerance, 1) ** 0.5
    return CELLS * 2 ** min(math.ceil(math.log2(factor) - 1e-3), 5)


class _Memory:
    """Holds the buffers that one plan after another works in."""

    def __init__(self, steps: int, states: int, lattice: Lattice) -> None:
        self.wanted, self.width = steps, lattice.width
        self.steps = max(min(steps, BUFFER_NODES // (states * lattice.width)), 1)
        self._nodes = [rows(self.steps, states, lattice.width) for _ in range(2)]
        self._domains, self._offsets = np.empty((2, self.steps, states), DOMAIN), np.empty(self.steps)
        self.scratch, self.reward = Scratch.of_size(states, lattice.width), reward_buffer()
        self.curve = np.empty(2 * lattice.width, POINT)
        self._frontier = Frontier(rows(states, lattice.width), np.empty(states, DOMAIN), np.empty(1))

    def frontier(self, lattice: Lattice, ending: tuple[float, float]) -> Frontier:
        """Return V at a plan's end, which allows the levels of the ending alone (equation 13)."""
        values, domains, offset = self._frontier
        domains["low"], domains["high"] = (
            min(max((level - lattice.bottom) / lattice.spacing, 0), lattice.cells) for level in ending
        )
        values[:] = offset[0] = 0.0
        return self._frontier

    def policy(self, lattice: Lattice, steps: int) -> LatticePolicy:
        (values, moves), (ends, starts) = self._nodes, self._domains
        return LatticePolicy(
            lattice, *(each[:steps] for each in (values, self._offsets, ends, moves, starts))
        )


@dataclass(frozen=True)
class LatticePlan:
    """Holds the policy for some steps, until the next plan overwrites its buffer."""

    steps: slice
    terms: np.ndarray  # TERMS[step, state]
    policy: LatticePolicy
    window: Window
    store: Record
    chances: np.ndarray  # of each state, as the window begins
    domains: np.ndarray  # DOMAIN[state]: the positions from which the plan can begin
    memory: _Memory

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        buffers = self.memory.scratch.slopes, self.memory.reward, self.memory.curve
        follow_lattice(self.policy, terms, states, self.store, state.level, *buffers, out.level, out.sold)
        state.level = out.level[-1]

    def as_curves(self, steps: slice, memory: Memory) -> Iterator[CurvePlan]:
        """Yield the policy as curves for those of its steps among `steps`, as many at a time as fit."""
        start, stop = max(steps.start, self.steps.start), min(steps.stop, self.steps.stop)
        points = 2 * self.policy.values[0].size
        while points > len(memory.points):
            memory.grow()
        for first in range(start, stop, len(memory.points) // points):
            part = slice(first, min(first + len(memory.points) // points, stop))
            terms = self.terms[part.start - self.steps.start : part.stop - self.steps.start]
            functions = ValueFunctions(memory.points, np.zeros(terms.shape, SPAN), 0)
            as_curves(self.policy, first - self.steps.start, self.memory.scratch.slopes, functions)
            yield CurvePlan(part, terms, functions, self.window, self.store, memory)

    def can_begin(self) -> bool:
        """Return whether a plan that starts a period can end it as it must, whatever the states."""
        lattice = self.policy.lattice
        position = float(self.store["initial_level"] - lattice.bottom) / lattice.spacing
        domains = zip(self.domains.tolist(), self.chances.tolist(), strict=True)
        return all(low - ON_NODE <= position <= high + ON_NODE for (low, high), chance in domains if chance)


class LatticePlanner:
    """Plans for every state of a chain, on a lattice over the levels that the battery has a use for."""

    takes_long_steps = True

    def __init__(self, store: Record, step_hours: float, settings: Settings, resolution: Resolution) -> None:
        self.store, self._step_hours = store, step_hours
        self._settings, self._resolution = settings, resolution
        self._range, self._cells = LevelRange(), iter(resolution.cells)
        self._wholes = iter(resolution.wholes)
        self._memory: _Memory | None = None
        self._aligned = cache(partial(_aligned, level=store["initial_level"]))

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[LatticePlan]:
        if next(self._wholes, False):
            self._range = LevelRange()
        elif window.opens or not self._range.is_whole:  # it must hold any level that the last plan can leave
            margin = self._resolution.margin
            needed = range_for(forecast.legs, forecast.chances, self.store, window.ending, margin)
            self._range = needed if window.opens else self._range.joined(needed)
        steps_a_day = min(24 / self._step_hours, len(window.period))
        cells = next(self._cells, 0) or self._aligned(_cells_for(self._range, steps_a_day, self._settings))
        return self._on_range(window, forecast, cells)

    def _on_range(self, window: Window, forecast: Forecast, cells: int) -> Iterator[LatticePlan]:
        while True:
            levels = self._range
            lattice = Lattice(float(levels.low), float(levels.high - levels.low) / cells, cells)
            plans = _plans(window, forecast, self.store, lattice, self._memory_for(window, forecast, lattice))
            first = next(plans)
            if levels.is_whole or first.can_begin():
                break
            self._range = LevelRange(move=levels.move)  # an unlucky path may need more room than a usual one
        yield first
        yield from plans

    def _memory_for(self, window: Window, forecast: Forecast, lattice: Lattice) -> _Memory:
        steps, memory = window.until - window.now, self._memory
        if memory is None or memory.width != lattice.width or memory.wanted < steps:
            memory = self._memory = _Memory(steps, len(forecast.chances), lattice)
        return memory


def _plans(
    window: Window, forecast: Forecast, store: Record, lattice: Lattice, memory: _Memory
) -> Iterator[LatticePlan]:
    def induct(
        leg: Leg, start: int, frontier: Frontier, stop: int
    ) -> tuple[slice, np.ndarray, LatticePolicy]:
        """Solve as many of a leg's steps from `start` until `stop` as fit in memory."""
        steps = slice(start, min(start + memory.steps, stop))
        terms, policy = leg.terms[steps], memory.policy(lattice, steps.stop - start)
        induct_on_lattice(
            terms, leg.transition, leg.phase[steps], store, leg.stride, policy, frontier, memory.scratch
        )
        return slice(window.now + start, window.now + steps.stop), terms, policy

    legs = forecast.legs
    first, followed = legs[0], window.until - window.now
    frontier, checkpoints = memory.frontier(lattice, window.ending), []
    for leg in reversed(legs):  # these steps will be planned again
        for start in reversed(range(followed if leg is first else 0, len(leg.terms), memory.steps)):
            induct(leg, start, frontier, len(leg.terms))
    for start in reversed(range(memory.steps, followed, memory.steps)):
        checkpoints.append((start, frontier.copy()))
        induct(first, start, frontier, followed)
    for start, ahead in [(0, frontier), *reversed(checkpoints)]:
        yield LatticePlan(
            *induct(first, start, ahead, followed), window, store, forecast.chances, frontier.domains, memory
        )
