"""Values of capacity in closed form, standing in for the solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweeps.sizing.curve import Curve


class Shape(NamedTuple):
    value: Callable
    slope: Callable


SATURATING = Shape(lambda c: 1e5 * np.log1p(c / 10), lambda c: 1e4 / (1 + c / 10))
LINEAR = Shape(lambda c: 4000.0 * c, lambda c: 4000.0)
CONVEX = Shape(lambda c: 30.0 * c**2, lambda c: 60.0 * c)
KINKED = Shape(
    lambda c: np.interp(c, [0, 17.3, 50, 160], np.cumsum([0, 9000 * 17.3, 3000 * 32.7, 500 * 110])),
    lambda c: 9000.0 if c < 17.3 else 3000.0 if c < 50 else 500.0,
)
TWO_PEAKS = Shape(
    lambda c: 6e4 * np.tanh(c / 8) + 1.6e5 * (np.tanh((c - 75) / 12) + np.tanh(75 / 12)),
    lambda c: 6e4 / 8 / np.cosh(c / 8) ** 2 + 1.6e5 / 12 / np.cosh((c - 75) / 12) ** 2,
)


def curve_of(shape, grid):
    def solve(capacities):
        return [{"value": shape.value(c), "marginal_value": shape.slope(c)} for c in capacities]

    return Curve({}, solve).including(grid)
