"""A search on values alone that stops at a buyer's precision, for solves that are slow or values that jump.

It solves on the fixed grid of capacities a tenth apart, and halves a step only where the gain within it could
matter. So searches at other costs ask for the same solves, and find them in the cache.

Where value is concave, the chords on each side of an interval put a ceiling on it. If it bends smoothly, the
true gain is a quarter of what the ceiling allows. A stepped charge makes value jump, and then all that holds
is that no battery earns more than a larger one.
"""

import math
from dataclasses import dataclass

import numpy as np

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.geometric import GeometricSearch, capacity_grid
from sweeps.sizing.tangents import best_solved, ceilings_between

_OF_THE_NET, _OF_THE_VALUE = 0.005, 0.001  # a ceiling may exceed the best by the larger of these shares
_AMONG_JUMPS = 0.02  # of the value: what the ceiling of an interval far from the best may exceed it by
_NARROWEST = 0.006  # of an interval's capacity, or of a tenth of the largest


@dataclass(frozen=True)
class BoundedSearch(GeometricSearch):
    is_concave: bool = True

    @property
    def caution(self) -> int:
        return 1 if self.is_concave else 2

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        sizes, values = curve.capacities, curve.unbroken
        gains = values - costs.per_mwh * sizes
        top = 1 + int(gains[1:].argmax())
        net = max(gains[top] - costs.fixed, 0.0)
        slack = np.full(len(sizes) - 1, max(_OF_THE_NET * net, _OF_THE_VALUE * abs(values[top])))
        ceilings = values[1:] - costs.per_mwh * sizes[:-1]
        if self.is_concave:
            chords = np.diff(gains) / np.diff(sizes)
            slopes = np.r_[curve.slopes[0] - costs.per_mwh, chords, -costs.per_mwh]
            ceilings = np.minimum(ceilings, ceilings_between(sizes, gains, slopes[:-2], slopes[2:]))
        else:
            is_far = abs(np.arange(len(slack)) + 0.5 - top) > 1
            slack[is_far | (net == 0)] = _AMONG_JUMPS * abs(values[top])
        is_wide = np.diff(sizes) > _NARROWEST * np.maximum(sizes[1:], curve.largest / 10)
        (hopeful,) = np.nonzero(is_wide & (ceilings > costs.fixed + net + slack))
        chosen = hopeful[np.argsort(-ceilings[hopeful])][: 1 if self.is_concave else 2]
        return [self._within(curve, costs, *sizes[at : at + 2]) for at in chosen]

    def best(self, curve: Curve, costs: Costs) -> float:
        return best_solved(curve, costs, self.error)

    def _within(self, curve: Curve, costs: Costs, low: float, high: float) -> float:
        """Choose a point of the grid between two capacities, or halve their ratio if there is none."""
        grid = capacity_grid(curve.largest)
        if not len(grid := grid[(grid > low * (1 + _NARROWEST / 2)) & (grid < high / (1 + _NARROWEST / 2))]):
            return math.sqrt(low * high)
        if self.is_concave:
            grid = grid[grid >= min(grid[-1], high / 10)]
            return float(grid[np.argmax(curve.value(grid) - costs.per_mwh * grid)])
        return float(grid[np.abs(grid - (low + high) / 2).argmin()])
