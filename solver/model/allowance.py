"""An allowance is the energy that a cycle limit lets a battery draw in each of a row of spans."""

from typing import NamedTuple

import numpy as np


class Allowance(NamedTuple):
    edges: np.ndarray  # the step at which each span begins, and then the horizon's end
    most: np.ndarray  # [span], as a share of the usable capacity

    @classmethod
    def over(cls, steps: int, most: float) -> "Allowance":
        """Return an allowance with one span."""
        return cls(np.array([0, steps]), np.array([most]))

    @property
    def spans(self) -> np.ndarray:
        """The number of each step's span."""
        return np.repeat(np.arange(len(self.most)), np.diff(self.edges))

    def times(self, factor: float) -> "Allowance":
        return self._replace(most=factor * self.most)

    def touched(self, start: int, stop: int) -> slice:
        """Return the spans that hold any of these steps."""
        return slice(int(self.edges.searchsorted(start, "right")) - 1, int(self.edges.searchsorted(stop)))

    def between(self, start: int, stop: int) -> "Allowance":
        """Return the allowance of these steps, in which a part of a span allows its share."""
        spans = self.touched(start, stop)
        whole = self.edges[spans.start : spans.stop + 1]
        edges = whole.clip(start, stop)
        return Allowance(edges - start, self.most[spans] * np.diff(edges) / np.diff(whole))
