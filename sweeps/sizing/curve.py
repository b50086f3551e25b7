"""A design's value as a function of its capacity, U(C), known exactly only where it has been solved."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

Cell = Mapping[str, Any]
"""One solved battery's variables. Its `marginal_value` is NaN where it was not asked for."""

APART = 1.04  # capacities nearer than this ratio show only noise between them, and give no slope


@dataclass(frozen=True)
class Curve:
    """The cells solved so far for one design, and the means to solve more.

    Attributes:
        cells: The solved cells, by capacity in MWh. The one at 0 has its slope, and any `jump`.
        solve: Gives the cell for each of a list of capacities. None once the curve has left its worker.
    """

    cells: Mapping[float, Cell]
    solve: Callable[[list[float]], Iterable[Cell]] | None = None

    def including(self, capacities: ArrayLike) -> "Curve":
        """Return this curve with these capacities solved too."""
        new = sorted(set(np.ravel(capacities).astype(float).tolist()) - set(self.cells))
        if not new or self.solve is None:
            return self
        return replace(self, cells={**self.cells, **dict(zip(new, self.solve(new), strict=True))})

    @cached_property
    def capacities(self) -> np.ndarray:
        """The solved capacities, rising."""
        return np.array(sorted(self.cells), dtype=float)

    @property
    def largest(self) -> float:
        return float(self.capacities[-1])

    @property
    def ends_at_limit(self) -> bool:
        """Whether the largest battery needs all its power to offset self-discharge: U′ is −inf there."""
        return self.cells[self.largest]["marginal_value"] == -np.inf

    def solved(self, variable: str) -> np.ndarray:
        """Return one variable at every solved capacity."""
        return np.array([self.cells[capacity][variable] for capacity in self.capacities.tolist()])

    @property
    def jump(self) -> float:
        """U just above 0, which is negative if a battery of any size draws standby power."""
        return self.cells[0.0].get("jump", 0.0)

    @property
    def unbroken(self) -> np.ndarray:
        """U at every solved capacity, but at 0 its limit from above."""
        return self.solved("value") + self.jump * (self.capacities == 0)

    @cached_property
    def slopes(self) -> np.ndarray:
        """U′ at every solved capacity: from the values around it, where the solve gave none."""
        slopes, values = self.solved("marginal_value"), self.unbroken
        for at in np.flatnonzero(np.isnan(slopes)).tolist():
            slopes[at] = _slope_among(self.capacities, values, at)
        return slopes

    def value(self, capacity: ArrayLike) -> np.ndarray:
        """Return U(C): exact where solved, and elsewhere from a spline that matches values and slopes."""
        return self._spline(capacity) - self.jump * np.equal(capacity, 0)

    def slope(self, capacity: ArrayLike) -> np.ndarray:
        """Return U′(C), from the same spline."""
        return self._spline(capacity, 1)

    def is_linear(self, tolerance: float) -> bool:
        """Tell whether every MWh earns what the first does, to a relative tolerance, and that is above 0."""
        first, averages = self.slopes[0], self.solved("value")[1:] / self.capacities[1:]
        return bool(first > 0 and np.allclose([*self.slopes, *averages], first, rtol=tolerance, atol=0))

    @cached_property
    def _spline(self) -> CubicHermiteSpline:
        knots = np.array([self.capacities, self.unbroken, self.slopes])
        if self.ends_at_limit:  # the interval before the limit needs the slope to the left
            knots[2, -1] = knots[2, -2]
        knots = np.hstack([knots, _corners(*knots)])
        return CubicHermiteSpline(*knots[:, knots[0].argsort()])


def _slope_among(capacities: np.ndarray, values: np.ndarray, at: int) -> float:
    """Estimate a slope from the parabola through a point and one on each side.

    The last point takes that of a power law through its neighbour: a chord would put all the bend there.
    """
    left = np.searchsorted(capacities, capacities[at] / APART, side="right") - 1
    right = np.searchsorted(capacities, capacities[at] * APART)
    around = [left, at, right] if right < len(capacities) else [left, at]
    if len(around) == 2 and left and values[around].min() > 0:
        elasticity = np.log(values[at] / values[left]) / np.log(capacities[at] / capacities[left])
        return float(elasticity * values[at] / capacities[at])
    return float(np.gradient(values[around], capacities[around])[1])


def _corners(capacities: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return extra knots for the intervals that bend so near one end that one cubic would overshoot.

    Each lies where the two tangents cross, and makes its interval two parabolas (Schumaker's spline).
    """
    width, left, right = np.diff(capacities), slopes[:-1], slopes[1:]
    chord = np.diff(values) / width
    with np.errstate(all="ignore"):
        share = (chord - right) / (left - right)
    lopsided = (abs(share - 0.5) > 1 / 6) & (abs(share - 0.5) < 0.5 + 1e-6)
    run = width * share.clip(1e-6, 1 - 1e-6)
    corners = np.array([capacities[:-1] + run, values[:-1] + run * (left + chord) / 2, chord])
    return corners[:, lopsided & (capacities[:-1] < corners[0]) & (corners[0] < capacities[1:])]
