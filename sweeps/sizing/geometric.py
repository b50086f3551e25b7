"""A search for the best capacity on values alone, for a curve whose slopes are noisy or unknown.

A policy replayed on actual prices catches a spike or misses it, so its value is rough from one capacity to
the next, and may have several peaks. So this search solves only on a fixed grid of capacities a tenth apart,
outwards from the best until the gain has clearly fallen. It smooths the slopes between those points, and
finds where they meet the cost. So the answer does not leap from peak to peak, nor depend on the sizes swept.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.tangents import EXACT, best_solved

RATIO = 1.1
"""The ratio of each capacity on the grid to the one below."""

_POINTS = 150  # down to a millionth of the largest capacity
_ROUGHNESS = 0.005  # of the value: beyond a point that gains so little less than the best, a better may lie
_REACH = 3  # points on each side of the best


@dataclass(frozen=True)
class GeometricSearch:
    error: float

    @property
    def caution(self) -> int:
        return 1

    @property
    def tolerance(self) -> float:
        return self.error or EXACT

    def around(self, capacity: float, largest: float) -> list[float]:
        grid = capacity_grid(largest)
        return _three(grid, int(np.abs(grid - capacity).argmin())).tolist()

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        return [capacity for capacity in _near_best(curve, costs).tolist() if capacity not in curve.cells]

    def best(self, curve: Curve, costs: Costs) -> float:
        points = _near_best(curve, costs)
        if not len(points) or self.trials(curve, costs):
            return best_solved(curve, costs, self.error)
        peak = peak_among(points, [curve.cells[each]["value"] for each in points] - costs.per_mwh * points)
        return peak if curve.value(peak) > costs.yearly(peak) else 0.0


def nearest_on_grid(capacity: float) -> float:
    return RATIO ** round(math.log(capacity, RATIO))


def capacity_grid(largest: float) -> np.ndarray:
    """Return powers of `RATIO` up to half a step below the largest capacity, and then that capacity."""
    top = math.floor(math.log(largest, RATIO) - 0.5)
    return np.append(RATIO ** np.arange(top - _POINTS, top + 1.0), largest)


def _three(grid: np.ndarray, at: int) -> np.ndarray:
    middle = min(max(at, 1), len(grid) - 2)
    return grid[middle - 1 : middle + 2]


def _near_best(curve: Curve, costs: Costs) -> np.ndarray:
    """Return the point that seems best, with its neighbours. There is none if no size gains, or all alike."""
    grid = capacity_grid(curve.largest)
    gains = curve.value(grid) - costs.per_mwh * grid
    if gains.max() <= 0 or curve.is_linear(EXACT):
        return grid[:0]
    best = int(np.argmax(gains >= (1 - 1e-9) * gains.max()))  # the first on a flat top
    close = gains >= gains[best] - _ROUGHNESS * curve.value(grid[best])
    rivals = np.flatnonzero(close & (np.abs(np.arange(len(grid)) - best) < _REACH))
    return np.union1d(_three(grid, best), grid[max(rivals[0] - 1, 0) : rivals[-1] + 2])


def peak_among(points: np.ndarray, gains: np.ndarray) -> float:
    """Return the capacity at which the slope of these gains, made to fall steadily, passes 0."""
    # A chord that is steeper than the last is pooled with it, so that the slopes only fall.
    pooled = isotonic_regression(np.diff(gains) / np.diff(points), weights=np.diff(points), increasing=False)
    edges = points[pooled.blocks]
    slopes, middles = pooled.x[pooled.blocks[:-1]], (edges[:-1] + edges[1:]) / 2
    if len(slopes) == 1:
        return float(points[gains.argmax()])
    # A parabola's slope is straight, and at the middle of an interval it is the chord's.
    k = np.clip(np.count_nonzero(slopes > 0), 1, len(slopes) - 1)
    peak = middles[k] + (middles[k] - middles[k - 1]) * slopes[k] / (slopes[k - 1] - slopes[k])
    return float(np.clip(peak, points[0], points[-1]))
