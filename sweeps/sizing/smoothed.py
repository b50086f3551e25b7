"""A search for the best capacity that is not fooled by luck, for the value that a controller realizes.

One size happens to hold a month's peak that its neighbours miss, so realized value is bumpy, and its highest
point is no guide to next year. This search first looks over the whole range, and then solves a window of
capacities a tenth apart around the part that gains most. It takes the peak of a concave curve fitted there
with the least absolute error. Such a fit ignores a narrow bump or dip. If the peak itself turns out to lie in
a dip, the best neighbour takes its place, with no credit for any gain above the fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import linprog

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.geometric import GeometricSearch, capacity_grid, peak_among
from sweeps.sizing.tangents import best_solved

_REACH = 5  # points of the grid on each side of the window's middle: a factor of 1.6
_NEIGHBOURS = 5  # points whose mean gain places the window
_FIRST_LOOK = slice(None, -26, -4)  # every fourth point of the grid, down to a tenth of the largest capacity
_SMOOTH = 1e-3  # of the value: a bend no greater than this shows no luck
_OUTLIERS = 3  # errors that are left out when fits are compared, since a deep dip is no fit's fault
_DIP = 0.005  # of the value: how much more a neighbour must gain to take the peak's place
_CLEARLY_BETTER = 0.4  # of the smooth fit's error, which a fit with a kink must be under


@dataclass(frozen=True)
class SmoothedSearch(GeometricSearch):
    @property
    def caution(self) -> int:
        return 3

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        def unsolved(capacities: np.ndarray) -> list[float]:
            return [each for each in capacities.tolist() if each not in curve.cells]

        if curve.is_linear(10 * self.tolerance):
            return []
        window = _window(curve, costs)
        wanted = unsolved(capacity_grid(curve.largest)[_FIRST_LOOK]) or unsolved(window)
        return wanted if wanted or not len(window) else unsolved(_candidates(curve, costs, window)[0])

    def best(self, curve: Curve, costs: Costs) -> float:
        if curve.is_linear(10 * self.tolerance) or self.trials(curve, costs):
            return best_solved(curve, costs, self.error)
        if not len(window := _window(curve, costs)):
            return 0.0
        capacities, fitted = _candidates(curve, costs, window)
        values = curve.value(capacities)
        gains = np.minimum(fitted, values - costs.per_mwh * capacities)
        at = int(gains.argmax()) if gains.max() - gains[0] > _DIP * values[0] else 0
        return float(capacities[at]) if gains[at] > costs.fixed else 0.0


def _candidates(curve: Curve, costs: Costs, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak of the fit and then the window's capacities, with the fitted gain of each."""
    values = np.array([curve.cells[each]["value"] for each in window.tolist()])
    gains = _without_luck(window, values) - costs.per_mwh * window
    top = int(np.argmax(gains >= gains.max() - 1e-9 * abs(gains.max())))  # the first on a flat top
    near = min(max(top, 1), len(window) - 2) + np.arange(-1, 2)
    return np.append(peak_among(window[near], gains[near]), window), np.append(gains[top], gains)


def _window(curve: Curve, costs: Costs) -> np.ndarray:
    """Return the capacities around the part that gains most. There are none if no capacity gains."""
    grid = capacity_grid(curve.largest)
    gains = curve.value(grid) - costs.per_mwh * grid
    if gains.max() <= 0:
        return grid[:0]
    means = uniform_filter1d(gains, _NEIGHBOURS, mode="nearest")
    middle = int(np.argmax(means >= means.max() - 1e-9 * gains.max()))
    return grid[max(middle - _REACH, 0) : middle + _REACH + 1]


def _without_luck(capacities: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fit values with a + b·C + c·log C, or with two lines that meet, if they show a bump.

    A bump bends down and then up again. Values that only bend down, or rise in one lasting step, are kept.
    """
    sizes, scale = capacities / capacities[-1], np.abs(values).max()
    chords = values[:-2] + (values[2:] - values[:-2]) * np.diff(sizes)[:-1] / (sizes[2:] - sizes[:-2])
    bends = (chords - values[1:-1]) / scale  # upwards
    if not (np.logical_or.accumulate(bends < -_SMOOTH) & (bends > _SMOOTH)).any():
        return values
    error, smooth = _fit(sizes, np.log(sizes), values / scale)
    kinks = [_fit(sizes, np.minimum(sizes, kink), values / scale) for kink in sizes[1:-1]]
    least, kinked = min(kinks, key=lambda fit: fit[0])
    return scale * (kinked if least < _CLEARLY_BETTER * error else smooth)


def _fit(sizes: np.ndarray, bend: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Fit a + b·sizes + c·bend, with c ≥ 0, and return its error without the outliers, and the fit."""
    basis, errors = np.column_stack([np.ones(len(sizes)), sizes, bend]), np.eye(len(sizes))
    weights = np.r_[0, 0, 0, np.ones(2 * len(sizes))]
    bounds = [(None, None)] * 2 + [(0, None)] * (len(weights) - 2)
    found = linprog(weights, A_eq=np.hstack([basis, errors, -errors]), b_eq=values, bounds=bounds)
    fitted = basis @ found.x[:3]
    return np.sort(np.abs(fitted - values))[:-_OUTLIERS].sum(), fitted
