"""A search for the best capacity that proves its answer, where every solve gives a value and a slope.

Between two neighbouring capacities, their tangents put a ceiling on the net value. The search solves once
more in the interval with the highest ceiling, until no ceiling is above the best capacity solved. Where U is
concave, that proves the optimum. Where an interval shows that it is not, its ceiling is raised to the higher
tangent, so a second peak is looked into; only a peak that leaves no trace in the values and slopes on either
side of it can be missed.
"""

from dataclasses import dataclass

import numpy as np

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve

EXACT = 1e-6
"""The share of the net value that the search may leave unclaimed when solves are exact."""

_ROUNDING = 1e-10  # relative to the values, below which two of them are a tie
_NOISE = 0.01  # of an inexact solve's error: what solves on a flat top may differ by
_MARGIN = 0.02  # a trial keeps this share of an interval from its ends, so that it soon brackets the peak


@dataclass(frozen=True)
class TangentSearch:
    """`error` is the share of its value by which a solve may be out: no gain within that is chased."""

    error: float = 0.0

    @property
    def caution(self) -> int:
        return 0

    @property
    def tolerance(self) -> float:
        return max(EXACT, self.error)

    def around(self, capacity: float, largest: float) -> list[float]:
        return [capacity]

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        tried, values = curve.capacities, curve.unbroken
        # The fixed cost is the same at every size, so it only raises the bar that building must clear.
        gains, slopes = values - costs.per_mwh * tried, curve.slopes - costs.per_mwh
        noise = _ROUNDING * np.abs(values).max() + self.error * abs(values[gains.argmax()])
        bar = costs.fixed + noise + (1 + EXACT) * max(gains.max() - costs.fixed, 0)

        ceilings = ceilings_between(tried, gains, slopes[:-1], slopes[1:])
        narrow = np.diff(tried) <= self.tolerance * np.maximum(tried[1:], self.tolerance * tried[-1])
        ceilings[narrow] = -np.inf
        return [] if ceilings.max() <= bar else [_trial(tried, gains, slopes, int(ceilings.argmax()))]

    def best(self, curve: Curve, costs: Costs) -> float:
        return best_solved(curve, costs, self.error)


def best_solved(curve: Curve, costs: Costs, error: float) -> float:
    """Return the solved capacity with the highest net value. On a flat top, return the smallest."""
    values = curve.solved("value")
    net_values = values - costs.yearly(curve.capacities)
    tie = max(_ROUNDING, _NOISE * error) * np.abs(values).max()
    return float(curve.capacities[np.argmax(net_values >= net_values.max() - tie)])


def ceilings_between(
    capacities: np.ndarray, gains: np.ndarray, left: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """Return the most that each interval can be expected to reach, given the slopes at its ends."""
    width = np.diff(capacities)
    chord = np.diff(gains) / width
    higher_tangent = np.maximum(gains[:-1] + width * left.clip(min=0), gains[1:] - width * right.clip(max=0))

    concave = (left >= chord) & (chord >= right)
    peaked = concave & (left > 0) & (right < 0)
    crossing = np.divide(chord - right, left - right, out=np.zeros_like(width), where=peaked)
    under_both = np.maximum(gains[:-1] + left * width * crossing, gains[1:])
    return np.where(concave, under_both, higher_tangent)


def _trial(capacities: np.ndarray, gains: np.ndarray, slopes: np.ndarray, interval: int) -> float:
    """Choose the next capacity in an interval: at its likely peak, or in the middle if none shows."""
    start, width = capacities[interval], capacities[interval + 1] - capacities[interval]
    chord = (gains[interval + 1] - gains[interval]) / width
    left, right = slopes[interval : interval + 2]

    nearby = slopes[max(interval - 1, 0) : interval + 3]
    straight = (np.abs(np.diff(nearby)) <= 1e-9 * np.abs(nearby).max()).any()
    if straight and left > chord > right:  # U is made of lines here, so its peak is where two meet
        return float(start + width * (chord - right) / (left - right))

    # The cubic through both ends has the slope left + b·t + c·t², at a share t of the width.
    b, c = 6 * chord - 4 * left - 2 * right, 3 * (left + right - 2 * chord)
    with np.errstate(all="ignore"):
        peak = 2 * left / (np.sqrt(b**2 - 4 * c * left) - b)
    return float(start + width * (np.clip(peak, _MARGIN, 1 - _MARGIN) if 0 < peak < 1 else 0.5))
