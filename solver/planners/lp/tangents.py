"""Price impact is a cost on the square of each step's trade. A program pays the highest of its tangents.

That never overstates the cost, so every program bounds the optimum. The tangents of a step touch at a ladder
of trades around the last solution, which closes in from round to round. Their number stays the same, and so
each round starts from the basis of the last.
"""

from typing import NamedTuple

import numpy as np

_RUNGS = 3.0 ** np.arange(6)
_OFFSETS = np.r_[-_RUNGS[::-1], 0.0, _RUNGS][:, None]
_FIRST_WIDTH, _LEAST_WIDTH = 1 / 32, 1e-7  # of a step's range of trades
_NARROWING = 5


class Tangents(NamedTuple):
    """Holds the trades at which the tangents touch. Energies are shares of the usable capacity."""

    centre: np.ndarray  # [step]
    width: np.ndarray  # [step]: from there to the nearest other trade
    extent: np.ndarray  # [step]: the range of the trades that are allowed
    kept: tuple[np.ndarray, ...] = ()  # further trades, from earlier solutions

    @classmethod
    def around(cls, centre: np.ndarray, extent: np.ndarray) -> "Tangents":
        return cls(centre, _FIRST_WIDTH * extent, extent)

    @property
    def trades(self) -> np.ndarray:
        """The trades as `[tangent, step]`, rising."""
        return np.sort([*(self.centre + self.width * _OFFSETS), *self.kept], axis=0)

    def moved(self, sold: np.ndarray) -> "Tangents":
        """Return the ladder around a new solution, which is narrower where that has hardly moved."""
        width = np.maximum(np.abs(sold - self.centre), self.width) / _NARROWING
        width = width.clip(_LEAST_WIDTH * self.extent, _FIRST_WIDTH * self.extent)
        return self._replace(centre=sold, width=width)

    def including(self, sold: np.ndarray) -> "Tangents":
        """Return the same tangents and some more around a solution, so that no search returns to it."""
        nearest = np.abs(self.trades - sold).min(axis=0) / 3
        return self._replace(kept=(*self.kept, sold - nearest, sold, sold + nearest))

    def shortfall(self, sold: np.ndarray) -> np.ndarray:
        """Return by how much the highest tangent is under the square of each trade."""
        return np.square(self.trades - sold).min(axis=0)
