"""One price chain after another, as a single chain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.information.chain import Chain
from solver.information.price_chain.fitting import FitSummary, PriceStates


@dataclass(frozen=True, eq=False)
class Succession:
    """One chain until step `switch`, and then one that was fitted on the prices before step `fitted`."""

    earlier: PriceStates | Succession
    later: PriceStates  # whose steps are counted from `fitted`
    fitted: int
    switch: int

    @property
    def updates(self) -> np.ndarray:
        return self.earlier.updates

    @property
    def summary(self) -> FitSummary:
        """That of the chain which serves first."""
        return self.earlier.summary

    @cached_property
    def chain(self) -> Chain:
        old, new = self.earlier.chain, self.later.chain
        before, after = slice(self.switch), slice(self.switch - self.fitted, None)
        return Chain(
            np.concatenate([old.transition, new.transition]),
            np.concatenate([old.start, new.start]),
            np.concatenate([old.phase[before], new.phase[after] + len(old.transition)]),
            np.concatenate([old.observed[before], new.observed[after]]),
        )

    def prices(self, now: int, steps: slice) -> np.ndarray:
        """Return the price of some steps as `[step, state]`, as seen now."""
        if steps.stop <= self.switch:
            return self.earlier.prices(now, steps)
        stride = steps.step or 1
        first = steps.start + stride * len(range(steps.start, self.switch, stride))
        later = self.later.prices(
            now - self.fitted, slice(first - self.fitted, steps.stop - self.fitted, stride)
        )
        if first == steps.start:
            return later
        return np.concatenate([self.earlier.prices(now, slice(steps.start, self.switch, stride)), later])
