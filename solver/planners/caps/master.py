"""The master program finds the caps that are best under all the cuts so far, and so bounds the optimum.

A *cut* is a plane over one block's rewards, as a function of its caps and of the states of charge at its two
ends. Any shadow prices give a valid one, for any battery.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solver.planners.caps.concave import lagrangian
from solver.planners.caps.peaks import Peaks
from solver.planners.caps.steps import Steps, UnsolvedError
from solver.programs.highs import new_highs, on_own_thread

_TYPICAL_STAKE = 100  # what one charge's stake is scaled to, since HiGHS's tolerances are absolute


class ShadowPrices(NamedTuple):
    block: int
    of_steps: np.ndarray  # [step, of stored energy or of the cap]


class Master:
    """Its columns are each charge's cap, each group's cap, the state of charge at each edge between blocks,
    and each block's rewards. Caps are counted from the peaks with no battery.
    """

    def __init__(self, blocks: Sequence[Steps], peaks: Peaks) -> None:
        self._blocks, self._peaks, self._origins = blocks, peaks, peaks.of_groups(peaks.before)
        self._money = peaks.stake / len(peaks.costs) / _TYPICAL_STAKE or 1.0
        self._highs, self._cuts = new_highs(), list[ShadowPrices]()
        ends, start = np.array([block.each[-1] for block in blocks]), blocks[0].store["initial_level"]
        lowest, highest = ((end - peaks.before) / peaks.span for end in (peaks.least, peaks.most))
        self._caps = self._columns(lowest, highest, peaks.costs * peaks.span / self._money)
        self._groups = self._columns(np.full(len(self._origins), -np.inf), np.inf)
        self._levels = self._columns(np.r_[start, ends["low"]], np.r_[start, ends["high"]])
        self._rewards = self._columns(np.full(len(blocks), -np.inf), np.inf, -1.0)
        for group, charge in zip(*np.nonzero(peaks.covers), strict=True):
            room = (peaks.before[charge] - self._origins[group]) / peaks.span
            self._highs.addRow(-np.inf, room, 2, [self._groups[group], self._caps[charge]], [1.0, -1.0])
        self._first_cut = self._highs.getNumRow()

    def add(self, found: Iterable[ShadowPrices]) -> None:
        """Add the cut that follows from each block's prices."""
        for prices in found:
            k, block, slopes = prices.block, self._blocks[prices.block], np.zeros(len(self._origins))
            height = lagrangian(block, prices.of_steps, self._origins, slopes)
            first, last = block.store["keep"] * prices.of_steps[0, 0], prices.of_steps[-1, 0]
            (groups,) = slopes.nonzero()
            columns = [self._rewards[k], self._levels[k], self._levels[k + 1], *self._groups[groups]]
            row = np.array([self._money, -first, last, *(-self._peaks.span * slopes[groups])]) / self._money
            self._highs.addRow(-np.inf, height / self._money, len(columns), columns, row)
            self._cuts.append(prices)

    def solve(self) -> tuple[np.ndarray, float]:
        """Return the best caps, and the bound on the value. Every block must have a cut."""
        on_own_thread(self._highs.run, self._highs, np.inf)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise UnsolvedError
        caps = self._peaks.span * np.array(self._highs.getSolution().col_value)[self._caps]
        return self._peaks.before + caps, -self._money * self._highs.getObjectiveValue()

    def binding(self) -> list[ShadowPrices]:
        """Return the prices behind the cuts on which the last bound rests."""
        duals = self._highs.getSolution().row_dual[self._first_cut :]
        return [prices for prices, dual in zip(self._cuts, duals, strict=True) if dual]

    def _columns(self, lower: np.ndarray, upper: ArrayLike, cost: ArrayLike = 0.0) -> np.ndarray:
        count = len(lower)
        numbers = np.arange(count, dtype=np.int32) + self._highs.getNumCol()
        self._highs.addVars(count, lower, np.full(count, upper))
        self._highs.changeColsCost(count, numbers, np.full(count, cost))
        return numbers
