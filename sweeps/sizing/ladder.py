"""A search for the best capacity on values alone, for a replayed policy, whose slopes are noisy.

A replay catches a spike or misses it, so its value is rough from one capacity to the next, and may have
several peaks. So this search solves only on a fixed ladder of capacities a tenth apart, outwards from the
best rung until the gain has clearly fallen. It takes the roughness out of the slopes between those rungs,
and finds where they meet the cost. So the answer does not leap from peak to peak, nor depend on the grid.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.tangents import EXACT, best_solved

RUNG = 1.1
"""The ratio of each capacity on the ladder to the one below."""

_RUNGS = 150  # down to a millionth of the largest capacity
_ROUGHNESS = 0.005  # of the value: beyond a rung that gains so little less than the best, a better may lie
_REACH = 3  # rungs on each side of the best


@dataclass(frozen=True)
class Ladder:
    tolerance: float
    reads_slopes = False

    def around(self, capacity: float, largest: float) -> list[float]:
        rungs = _rungs(largest)
        return _three(rungs, int(np.abs(rungs - capacity).argmin())).tolist()

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        return [rung for rung in _best_rungs(curve, costs).tolist() if rung not in curve.cells]

    def best(self, curve: Curve, costs: Costs) -> float:
        rungs = _best_rungs(curve, costs)
        if not len(rungs) or self.trials(curve, costs):
            return best_solved(curve, costs)
        peak = _peak(curve, costs, rungs)
        return peak if curve.value(peak) > costs.yearly(peak) else 0.0


def nearest_rung(capacity: float) -> float:
    return RUNG ** round(math.log(capacity, RUNG))


def on_ladder(shares: np.ndarray) -> np.ndarray:
    """Shares near to these falling ones, and all different, that take each rung to a lower one.

    Under a fixed power, the ages of one rung's store are then the new stores of others, and share solves.
    """
    order = np.arange(len(shares))
    return RUNG ** -(np.maximum.accumulate(np.rint(-np.log(shares) / math.log(RUNG)) - order) + order)


def _rungs(largest: float) -> np.ndarray:
    """Powers of `RUNG`, up to half a rung below the largest capacity, and then that."""
    top = math.floor(math.log(largest, RUNG) - 0.5)
    return np.append(RUNG ** np.arange(top - _RUNGS, top + 1.0), largest)


def _three(rungs: np.ndarray, at: int) -> np.ndarray:
    middle = min(max(at, 1), len(rungs) - 2)
    return rungs[middle - 1 : middle + 2]


def _best_rungs(curve: Curve, costs: Costs) -> np.ndarray:
    """The rung that seems best, with those around it. None if no rung gains, or all gain alike by the MWh."""
    rungs = _rungs(curve.largest)
    gains = curve.value(rungs) - costs.per_mwh * rungs
    if gains.max() <= 0 or curve.is_linear(EXACT):
        return rungs[:0]
    best = int(gains.argmax())
    close = gains >= gains[best] - _ROUGHNESS * curve.value(rungs[best])
    rivals = np.flatnonzero(close & (np.abs(np.arange(len(rungs)) - best) < _REACH))
    return np.union1d(_three(rungs, best), rungs[max(rivals[0] - 1, 0) : rivals[-1] + 2])


def _peak(curve: Curve, costs: Costs, rungs: np.ndarray) -> float:
    gains = np.array([curve.cells[rung]["value"] for rung in rungs.tolist()]) - costs.per_mwh * rungs
    # A chord that is steeper than the last is pooled with it, so that the slopes only fall.
    pooled = isotonic_regression(np.diff(gains) / np.diff(rungs), weights=np.diff(rungs), increasing=False)
    edges = rungs[pooled.blocks]
    slopes, middles = pooled.x[pooled.blocks[:-1]], (edges[:-1] + edges[1:]) / 2
    if len(slopes) == 1:
        return float(rungs[gains.argmax()])
    # A parabola's slope is straight, and at the middle of a stretch it is the chord's.
    k = np.clip(np.count_nonzero(slopes > 0), 1, len(slopes) - 1)
    peak = middles[k] + (middles[k] - middles[k - 1]) * slopes[k] / (slopes[k - 1] - slopes[k])
    return float(np.clip(peak, rungs[0], rungs[-1]))
