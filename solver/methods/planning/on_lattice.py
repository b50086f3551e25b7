"""Plans under a chain, on a lattice that is chosen from the plan itself and the earlier ones of its period.

A long plan does not fit in memory at once. It is then made a stretch at a time from the end, keeping only
V at each stretch's end, and each stretch is made again when its turn comes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.accounting.replay import as_curves, follow_lattice
from solver.bellman.lattice.functions import DOMAIN, ON_NODE, Lattice, LatticePolicy
from solver.bellman.lattice.induction import Frontier, Scratch, induct_on_lattice
from solver.bellman.value_functions import SPAN, ValueFunctions
from solver.curves import POINT
from solver.lanes import rows
from solver.methods.planning.legs import Leg, legs_of
from solver.methods.planning.on_curves import Memory, Stretch
from solver.methods.planning.times import Planning, plannings
from solver.methods.planning.windows import Window, window_for
from solver.methods.runs import Settings
from solver.model.chain import Chain
from solver.model.horizon import Horizon
from solver.model.records import Record
from solver.model.reward import reward_buffer

CELLS = 60  # the fewest; a row of them just fills four vectors
BUFFER_NODES = 8_000_000  # 64 MB, for their values and moves


class Fineness(NamedTuple):
    cells: tuple[int, ...] = ()  # for each plan; if none are given, each plan chooses its own
    margin: float = 2.0  # of the windows

    def halved(self) -> "Fineness":
        return self._replace(cells=tuple(cells // 2 for cells in self.cells))

    def finer(self, factor: int, store: Record) -> "Fineness":
        return self._replace(
            cells=tuple(_aligned(cells * factor, store["initial_level"]) for cells in self.cells)
        )


def uses_lattice(horizon: Horizon, settings: Settings) -> bool:
    return not settings.levels and horizon.beliefs.simplest.chain.states > 1


@lru_cache
def _aligned(fewest: int, level: float) -> int:
    """An even number of cells that puts a node on the initial level, where W has a kink, or very near it."""
    cells = np.arange(fewest, fewest + max(CELLS, fewest // 4), 2)
    return int(cells[np.abs(cells * level - np.rint(cells * level)).round(9).argmin()])


def _cells_for(window: Window, steps_a_day: float, settings: Settings) -> int:
    """A cell or more for a usual move, if eight times the fewest will do, and more for a tighter tolerance.

    Long steps leave W with few and sharp kinks, which need more cells and leave the time for them.
    """
    for_moves = min((window.high - window.low) / max(window.move, 1e-30) / CELLS, 8)
    for_kinks = max(min(192 / steps_a_day, 4), 96 / steps_a_day)
    factor = max(for_moves, for_kinks, 1) * max(Settings().tolerance / settings.tolerance, 1) ** 0.5
    return CELLS * 2 ** min(math.ceil(math.log2(factor) - 1e-3), 5)


class _Memory:
    """The buffers that one plan after another works in."""

    def __init__(self, steps: int, states: int, lattice: Lattice) -> None:
        self.steps = max(min(steps, BUFFER_NODES // (states * lattice.width)), 1)
        self._nodes = [rows(self.steps, states, lattice.width) for _ in range(2)]
        self._domains, self._offsets = np.empty((2, self.steps, states), DOMAIN), np.empty(self.steps)
        self.scratch, self.reward = Scratch.of_size(states, lattice.width), reward_buffer()
        self.curve = np.empty(2 * lattice.width, POINT)

    def policy(self, lattice: Lattice, steps: int) -> LatticePolicy:
        (values, moves), (ends, starts) = self._nodes, self._domains
        return LatticePolicy(
            lattice, *(each[:steps] for each in (values, self._offsets, ends, moves, starts))
        )


@dataclass(frozen=True)
class LatticeStretch:
    """Steps of the horizon whose policy is in the buffer, until the next stretch is asked for."""

    steps: slice
    terms: np.ndarray  # TERMS[step, state]
    policy: LatticePolicy
    planning: Planning
    domains: np.ndarray  # DOMAIN[state]: the positions from which the plan can begin
    memory: _Memory

    def follow(
        self, terms: np.ndarray, states: np.ndarray, store: Record, level: float, *out: np.ndarray
    ) -> None:
        """Act on one path. Writes the level after each step, and the energy sold in it."""
        memory = self.memory
        follow_lattice(
            self.policy, terms, states, store, level, memory.scratch.slopes, memory.reward, memory.curve, *out
        )

    def as_curves(self, steps: slice, memory: Memory) -> Iterator[Stretch]:
        """Those of its steps that are among `steps`, as many at a time as fit in memory."""
        start, stop = max(steps.start, self.steps.start), min(steps.stop, self.steps.stop)
        points = 2 * self.policy.values[0].size
        while points > len(memory.points):
            memory.grow()
        for first in range(start, stop, len(memory.points) // points):
            part = slice(first, min(first + len(memory.points) // points, stop))
            terms = self.terms[part.start - self.steps.start : part.stop - self.steps.start]
            functions = ValueFunctions(memory.points, np.zeros(terms.shape, SPAN), 0)
            as_curves(self.policy, first - self.steps.start, self.memory.scratch.slopes, functions)
            yield Stretch(part, terms, functions, self.planning, memory)

    def can_begin(self, store: Record, chain: Chain) -> bool:
        """Whether a plan that starts a period can end it as it must, whatever the states."""
        lattice, chances = self.policy.lattice, chain.start[chain.phase[self.steps.start]].tolist()
        position = float(store["initial_level"] - lattice.bottom) / lattice.spacing
        domains = zip(self.domains.tolist(), chances, strict=True)
        return all(low - ON_NODE <= position <= high + ON_NODE for (low, high), chance in domains if chance)


def operate_on_lattice(
    horizon: Horizon, store: Record, settings: Settings, fineness: Fineness, since: int = 0
) -> Iterator[LatticeStretch]:
    """The store's plans, as stretches that cover the horizon in order, at least from step `since`."""
    chain, times = horizon.beliefs.chain, list(plannings(horizon, store))
    longest = max(planning.until - planning.now for planning in times)
    memory_for = lru_cache(2)(lambda cells: _Memory(longest, chain.states, Lattice(0.0, 1.0, cells)))
    window = Window()
    for number, planning in enumerate(times):
        if planning.period.stop <= since:
            continue
        legs, chance = legs_of(planning, horizon.beliefs), chain.start[chain.phase[planning.now]]
        if planning.opens or not window.is_whole:  # it must hold every level that the last plan could leave
            needed = window_for(legs, chance, store, planning.ending, fineness.margin)
            window = needed if planning.opens else window.joined(needed)
        if planning.until <= since:
            continue
        steps_a_day = min(24 / horizon.market.step_hours, len(planning.period))
        if fineness.cells:
            cells = fineness.cells[number]
        else:
            cells = _aligned(_cells_for(window, steps_a_day, settings), store["initial_level"])
        while True:
            lattice = Lattice(float(window.low), float(window.high - window.low) / cells, cells)
            stretches = _stretches(planning, legs, store, lattice, memory_for(cells))
            first = next(stretches)
            if window.is_whole or first.can_begin(store, chain):
                break
            window = Window(move=window.move)  # an unlucky path may need more room than a usual one
        yield first
        yield from stretches


def _stretches(
    planning: Planning, legs: list[Leg], store: Record, lattice: Lattice, memory: _Memory
) -> Iterator[LatticeStretch]:
    def induct(
        leg: Leg, start: int, frontier: Frontier, stop: int
    ) -> tuple[slice, np.ndarray, LatticePolicy]:
        """As many of a leg's steps from `start` until `stop` as fit in memory."""
        steps = slice(start, min(start + memory.steps, stop))
        terms, policy = leg.terms[steps], memory.policy(lattice, steps.stop - start)
        induct_on_lattice(
            terms, leg.transition, leg.phase[steps], store, leg.stride, policy, frontier, memory.scratch
        )
        return slice(planning.now + start, planning.now + steps.stop), terms, policy

    first, followed = legs[0], planning.until - planning.now
    frontier, bookmarks = Frontier.at_end(lattice, first.terms.shape[1], planning.ending), []
    for leg in reversed(legs):  # these steps will be planned again
        for start in reversed(range(followed if leg is first else 0, len(leg.terms), memory.steps)):
            induct(leg, start, frontier, len(leg.terms))
    for start in reversed(range(memory.steps, followed, memory.steps)):
        bookmarks.append((start, frontier.copy()))
        induct(first, start, frontier, followed)
    for start, ahead in [(0, frontier), *reversed(bookmarks)]:
        yield LatticeStretch(*induct(first, start, ahead, followed), planning, frontier.domains, memory)
