"""A policy's expected trades over all the paths of a chain, gathered a stretch at a time."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from solver.accounting.expectation import Law, place, spread
from solver.accounting.grid_expectation import spread_on_grid
from solver.accounting.ledger import SUMS
from solver.accounting.replay import enter
from solver.bellman.lattice.functions import ON_NODE, Lattice
from solver.methods.planning.on_curves import Stretch
from solver.methods.planning.on_lattice import LatticeStretch
from solver.methods.runs import NEVER
from solver.model.horizon import Horizon
from solver.model.records import Record

_STRIDES = (1, 7, 19)  # prime to the steps in a day, so that a sample meets every time of day
_SAMPLE = 3_000  # steps, which tell the lattice's error well enough


class Expectation(ABC):
    """The attributes are as in `Pass`."""

    def __init__(self, horizon: Horizon, store: Record) -> None:
        self.horizon, self.chain, self.store = horizon, horizon.beliefs.simplest.chain, store
        self.ledger = np.zeros(horizon.month[-1] + 1, SUMS)
        self.stranded, self.doubt, self.confined = NEVER, 0.0, 0.0

    def check(self, stretch: Any) -> None:  # noqa: B027
        """Note a period that cannot be sure to end as it must, if that can be told without `take`."""

    @abstractmethod
    def take(self, stretch: Any) -> None:
        """Enter the stretch's expected trades."""

    def _strand(self, stretch: Stretch | LatticeStretch) -> None:
        if self.stranded == NEVER:
            self.stranded = stretch.planning.period.start

    def _first_law(self, step: int) -> np.ndarray:
        return self.chain.start[self.chain.phase[step]]


class OneStateExpectation(Expectation):
    def take(self, stretch: Stretch) -> None:
        steps, terms = stretch.steps, stretch.terms[:, 0].copy()
        if steps.start == stretch.planning.period.start:
            self._level = self.store["initial_level"]
        levels, sold = np.empty((2, len(terms)))
        stretch.follow(terms, self.chain.observed[steps], self.store, self._level, levels, sold)
        enter(self.ledger, self.horizon.month[steps], terms, self.store, sold)
        self._level = levels[-1]
        if steps.stop == stretch.planning.period.stop and stretch.planning.miss(self._level):
            self._strand(stretch)


class GridExpectation(Expectation):
    """Under Algorithm 1."""

    def take(self, stretch: Stretch) -> None:
        steps, chain, levels = stretch.steps, self.chain, stretch.functions.levels
        if steps.start == stretch.planning.period.start:
            self._law = np.zeros((2, chain.states, levels + 1))
            self._law[0, :, round(self.store["initial_level"] * levels)] = self._first_law(steps.start)
        model = stretch.functions, stretch.terms, chain.transition, chain.phase[steps], self.store
        spread_on_grid(*model, self._law, stretch.memory.work.reward, self.ledger, self.horizon.month[steps])


class LatticeExpectation(Expectation):
    _law: Law
    _lattice: Lattice

    def check(self, stretch: LatticeStretch) -> None:
        if stretch.steps.start == stretch.planning.period.start and not stretch.can_begin(
            self.store, self.chain
        ):
            self._strand(stretch)

    def take(self, stretch: LatticeStretch) -> None:
        steps, chain, lattice = stretch.steps, self.chain, stretch.policy.lattice
        if steps.start == stretch.planning.now:
            self._begin(stretch)
        model = stretch.policy, stretch.terms, chain.arrival, chain.phase[steps], self.store
        stride = max(each for each in _STRIDES if each == 1 or len(self.horizon.month) >= each * _SAMPLE)
        doubts = spread(*model, self._law, self.ledger, self.horizon.month[steps], stride, steps.start)
        self.doubt += doubts.between_nodes + doubts.at_kinks * self._kink_weight(stretch)
        self.confined = max(
            self.confined, doubts.bottom * (lattice.bottom > 0), doubts.top * (lattice.top < 1)
        )

    def _kink_weight(self, stretch: LatticeStretch) -> float:
        """A stop at a kink may be half a cell out. With many steps a day, the next one soon mends that."""
        steps = min(len(stretch.planning.period), 24 / self.horizon.market.step_hours)
        return max(1.7 / steps**0.5, 8 / steps)

    def _doubt_off_node(self, stretch: LatticeStretch) -> float:
        """An initial level between nodes is shared between them, across the kink that W may have there."""
        lattice, values = stretch.policy.lattice, stretch.policy.values[0]
        position = (self.store["initial_level"] - lattice.bottom) / lattice.spacing
        if abs(position - round(position)) < ON_NODE:
            return 0.0
        node = min(max(round(position), 1), lattice.cells - 1)
        kinks = np.abs(np.diff(values[:, node - 1 : node + 2], 2)).ravel()
        return 2 * abs(position - round(position)) * float(self._first_law(stretch.steps.start) @ kinks)

    def _begin(self, stretch: LatticeStretch) -> None:
        """Put the law on a new plan's lattice."""
        if stretch.planning.opens:
            self.doubt += self._doubt_off_node(stretch)
            levels, masses = (
                np.array([self.store["initial_level"]]),
                self._first_law(stretch.steps.start)[:, None],
            )
        else:
            levels, masses = self._lattice.levels(), self._law.mass[:, : self._lattice.cells + 1]
        if stretch.steps.start == 0 or stretch.policy.lattice.cells != self._lattice.cells:
            self._law = Law.empty(stretch.policy.lattice, self.chain.states)
        self._lattice = stretch.policy.lattice
        if place(self._law, levels, np.array(masses, float, order="C"), self._lattice, stretch.domains) > 1:
            self._strand(stretch)
