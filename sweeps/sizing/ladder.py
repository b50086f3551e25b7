"""A search for the best capacity on values alone, for a replayed policy, whose slopes are noisy.

A replay's value wavers by a few parts in 10,000 from one capacity to the next, which is several per cent of
a slope taken close by. So this search solves only on a fixed ladder of capacities a tenth apart, and takes
the peak of the parabola through the best rung and its neighbours. Where two rungs tie, both their parabolas
peak midway between them, so the answer moves with the cost and never jumps. Nor does it depend on the grid.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.tangents import EXACT, best_solved

RUNG = 1.1
"""The ratio of each capacity on the ladder to the one below."""

_RUNGS = 150  # down to a millionth of the largest capacity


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
    """The rung that seems best, with its neighbours. None if no rung gains, or all gain alike by the MWh."""
    rungs = _rungs(curve.largest)
    gains = curve.value(rungs) - costs.per_mwh * rungs
    if gains.max() <= 0 or curve.is_linear(EXACT):
        return rungs[:0]
    return _three(rungs, int(gains.argmax()))


def _peak(curve: Curve, costs: Costs, rungs: np.ndarray) -> float:
    gains = np.array([curve.cells[rung]["value"] for rung in rungs.tolist()]) - costs.per_mwh * rungs
    chords, midpoints = np.diff(gains) / np.diff(rungs), (rungs[:-1] + rungs[1:]) / 2
    if chords[0] <= chords[1]:
        return float(rungs[gains.argmax()])
    # A parabola's slope is straight, and at the middle of a stretch it is the chord's.
    peak = midpoints[0] + (midpoints[1] - midpoints[0]) * chords[0] / (chords[0] - chords[1])
    return float(np.clip(peak, rungs[0], rungs[-1]))
