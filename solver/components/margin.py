"""The bill at the margin: what a little more costs, given the imports so far and those that are expected.

A controller plans on rates and on targets for peaks. Before each plan, the terms say what they now come to.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Margin(NamedTuple):
    """Its arrays cover the horizon, but its forecasts reach only to the end of the months ahead."""

    ahead: range  # the steps that are about to be planned
    forecast_end: int
    net_load: np.ndarray  # MWh
    imported: np.ndarray  # as it was metered so far, and from then on with the battery at rest
    rates: np.ndarray  # [import or export, step]: the terms add to these, per MWh,
    counts: np.ndarray  # and clear this in the steps whose price makes no difference to the bill

    def touches(self, span: range) -> bool:
        return span.start < self.ahead.stop and self.ahead.start < span.stop

    def so_far(self, later: float = 0.0) -> np.ndarray:
        """Return the imports so far, and then this much in every later step."""
        imported = self.imported.copy()
        imported[self.ahead.start :] = later
        return imported


class GuardedPeak(NamedTuple):
    """Some steps whose highest import a controller should hold down."""

    steps: np.ndarray
    cost: float  # per MW, at the dearest
    sums: tuple[tuple[float, float], ...] = ()  # over so many MW, such a sum is due
    windows: np.ndarray | None = None  # [step]: the number of the window over which imports are averaged
    free_import: Callable[[Margin, float], float] | None = None
    """Returns the most MWh that a step may import at no cost, if the given MWh will be reached anyway.

    Without it, that is the highest import so far.
    """

    @property
    def window(self) -> int:
        """The steps in a whole window."""
        return 1 if self.windows is None else int(np.bincount(self.windows[self.steps]).max())
