"""Where rewards are concave, so is the value in the caps, and cutting planes find the best caps exactly.

A trial of some caps gives a schedule, and with it shadow prices, which give the master program a cut for each
block of steps. The caps that it then favours are tried next, until a schedule reaches its bound.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from solver.model.battery import MISSED
from solver.planners.caps.concave import Path, find_prices, find_thresholds, follow_thresholds
from solver.planners.caps.master import Master, ShadowPrices
from solver.planners.caps.peaks import Peaks
from solver.planners.caps.steps import Steps, UnsolvedError

_CLOSED, _NEARLY_CLOSED = 1e-11, 1e-8  # gaps, as shares of the value and the stake
_MOST_TRIALS = 500  # a search takes 5 to 40
_DIGITS = 13  # energies that agree to so many differ by rounding alone


class Shaved(NamedTuple):
    """Holds an optimal schedule, its value for each usable MWh, and the prices that prove it optimal."""

    level: np.ndarray
    rise: np.ndarray
    value: float
    proof: Sequence[ShadowPrices]


def search_by_cuts(steps: Steps, peaks: Peaks, edges: list[int], known: Sequence[ShadowPrices]) -> Shaved:
    """Return the best schedule. The `known` proof of a similar battery shortens the search."""
    trials = _Trials(steps, peaks, edges)
    master, best = Master(trials.blocks, peaks), Shaved(np.empty(0), np.empty(0), -np.inf, ())
    master.add(known)
    caps, bound = master.solve() if known else (peaks.least, np.inf)

    def is_within(share: float) -> bool:
        return bound - best.value <= share * (abs(best.value) + peaks.stake)

    for _ in range(_MOST_TRIALS):
        if (value := trials.solve(caps)) > best.value:
            best = Shaved(trials.path.level.copy(), trials.path.rise.copy(), value, ())
        if is_within(_CLOSED):
            break
        master.add(trials.new_prices())
        last, (caps, bound) = (caps, bound), master.solve()
        if is_within(_CLOSED) or (bound >= last[1] and np.abs(caps - last[0]).max() <= MISSED * peaks.span):
            break
    if not is_within(_NEARLY_CLOSED):
        raise UnsolvedError
    return best._replace(proof=master.binding())


class _Trials:
    """Solves the horizon under one set of caps after another, in three passes over its blocks.

    Most months soon have their best caps, so a pass over a block is not repeated if its inputs are the same.
    """

    def __init__(self, steps: Steps, peaks: Peaks, edges: list[int]) -> None:
        self._peaks, self._start = peaks, float(steps.store["initial_level"])
        self.path = Path(*np.empty((len(Path._fields), len(steps.each))))
        self.blocks = [steps.part(*ends) for ends in pairwise(edges)]
        self._paths = [Path(*(each[start:stop] for each in self.path)) for start, stop in pairwise(edges)]
        self._groups = [np.flatnonzero(np.bincount(block.each["group"])) for block in self.blocks]
        self._thresholds, self._work = np.empty((len(steps.points), 2)), np.empty((2, len(steps.points), 2))
        self._caps = np.empty(0)  # on each group
        self._inputs: dict[int, tuple] = {}  # by block: all that its path depends on
        self._done: dict[tuple[str, int], tuple[tuple, Any]] = {}  # by pass and block: inputs and result
        self._new: list[ShadowPrices] = []

    def solve(self, caps: np.ndarray) -> float:
        """Write the best `path` under these caps on the charges, and return its value as billed."""
        self._caps = self._peaks.of_groups(caps)
        rounded, stairs = self._caps.round(_DIGITS), np.array([[0.0, np.inf], [1.0, 0.0]])
        for k in reversed(range(len(self.blocks))):
            self._inputs[k] = rounded[self._groups[k]].tobytes(), stairs.round(_DIGITS).tobytes()
            stairs = self._once(self._backward, k, self._inputs[k], stairs)
        if not stairs[0, 0] - MISSED <= self._start <= stairs[-1, 0] + MISSED:
            raise UnsolvedError

        state, earned, highest = (self._start, -np.inf, np.inf), 0.0, np.full(len(self._caps), -np.inf)
        for k in range(len(self.blocks)):
            self._inputs[k] += (round(state[0], _DIGITS), *state[1:])
            gain, state, own = self._once(self._forward, k, self._inputs[k], state)
            earned, highest = earned + gain, np.maximum(highest, own)
        return earned + self._peaks.saving(highest)

    def new_prices(self) -> list[ShadowPrices]:
        """Return the shadow prices of the last trial, in the blocks where they may have changed."""
        self._new, price = [], 0.0
        for k in reversed(range(len(self.blocks))):
            price = self._once(self._price, k, (*self._inputs[k], price), price)
        return self._new

    def _once(self, work: Callable[[int, Any], Any], k: int, inputs: tuple, given: Any) -> Any:
        last = self._done.get((work.__name__, k))
        if last is None or last[0] != inputs:
            last = self._done[work.__name__, k] = inputs, work(k, given)
        return last[1]

    def _backward(self, k: int, ahead: np.ndarray) -> np.ndarray:
        if not (count := find_thresholds(self.blocks[k], self._caps, ahead, self._work, self._thresholds)):
            raise UnsolvedError
        return self._work[0, :count].copy()

    def _forward(self, k: int, state: tuple[float, float, float]) -> tuple:
        highest, path = np.full(len(self._caps), -np.inf), self._paths[k]
        return *follow_thresholds(self.blocks[k], self._caps, self._thresholds, state, path, highest), highest

    def _price(self, k: int, price: float) -> float:
        self._new.append(ShadowPrices(k, np.empty((len(self.blocks[k].each), 2))))
        return find_prices(self.blocks[k], self._caps, self._paths[k], price, self._new[-1].of_steps)
