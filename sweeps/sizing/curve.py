"""A design's value as a function of its capacity, U(C), known exactly only where it has been solved."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

Cell = np.void
"""One solved cell, as a record of its variables."""


@dataclass(frozen=True)
class Curve:
    """The cells solved so far for one design, and the means to solve more.

    Attributes:
        cells: The solved cells, by capacity in MWh.
        solve: Gives the cell for each of a list of capacities.
        basis: The variable that is U(C).
        basis_slope: The variable that is its slope to the right, U′(C).
    """

    cells: Mapping[float, Cell]
    solve: Callable[[list[float]], Iterable[Cell]]
    basis: str = "value"
    basis_slope: str = "marginal_value"

    def including(self, capacities: ArrayLike) -> Curve:
        """This curve with these capacities solved too."""
        new = sorted(set(np.ravel(capacities).astype(float).tolist()) - set(self.cells))
        if not new:
            return self
        return replace(self, cells={**self.cells, **dict(zip(new, self.solve(new), strict=True))})

    @cached_property
    def capacities(self) -> np.ndarray:
        """The solved capacities, rising."""
        return np.array(sorted(self.cells), dtype=float)

    @property
    def ends_at_limit(self) -> bool:
        """Whether the largest store needs all its power to offset self-discharge: U′ is −inf there."""
        return self.cells[self.capacities[-1]][self.basis_slope] == -np.inf

    def solved(self, variable: str, capacities: ArrayLike | None = None) -> np.ndarray:
        """One variable at solved capacities: all of them unless some are given."""
        at = self.capacities if capacities is None else np.ravel(capacities)
        return np.array([self.cells[capacity][variable] for capacity in at.tolist()])

    def value(self, capacity: ArrayLike) -> np.ndarray:
        """U(C): exact where solved, and between those points a spline that matches values and slopes."""
        return self._spline(capacity)

    def slope(self, capacity: ArrayLike) -> np.ndarray:
        """U′(C), on the same terms."""
        return self._spline(capacity, 1)

    def is_linear(self, tolerance: float) -> bool:
        """Whether every MWh earns what the first does, to a relative tolerance."""
        slopes = self.solved(self.basis_slope)
        averages = self.solved(self.basis)[1:] / self.capacities[1:]
        return np.allclose([*slopes, *averages], slopes[0], rtol=tolerance, atol=0)

    @cached_property
    def _spline(self) -> CubicHermiteSpline:
        knots = np.array([self.capacities, self.solved(self.basis), self.solved(self.basis_slope)])
        if self.ends_at_limit:  # the stretch before the limit needs the slope to the left
            knots[2, -1] = knots[2, -2]
        knots = np.hstack([knots, _corners(*knots)])
        return CubicHermiteSpline(*knots[:, knots[0].argsort()])


def _corners(capacities: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Extra knots for the stretches that bend so near one end that a single cubic would overshoot.

    Each lies where the two tangents cross, and makes its stretch two parabolas (Schumaker's spline).
    """
    width, left, right = np.diff(capacities), slopes[:-1], slopes[1:]
    chord = np.diff(values) / width
    with np.errstate(all="ignore"):
        share = (chord - right) / (left - right)
    lopsided = (abs(share - 0.5) > 1 / 6) & (abs(share - 0.5) < 0.5 + 1e-6)
    run = width * share.clip(1e-6, 1 - 1e-6)
    corners = np.array([capacities[:-1] + run, values[:-1] + run * (left + chord) / 2, chord])
    return corners[:, lopsided & (capacities[:-1] < corners[0]) & (corners[0] < capacities[1:])]
