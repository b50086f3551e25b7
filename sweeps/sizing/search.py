"""The capacity with the highest net value, found with few solves.

Every solve gives a value and a slope. Between two neighbouring capacities, their tangents put a ceiling
on the net value. The search solves once more inside the stretch with the highest ceiling, until no
ceiling is above the best capacity solved. Where U is concave, that proves the optimum. Where a stretch
shows that it is not, its ceiling is raised to the higher tangent, so a second peak is looked into; only
a peak that leaves no trace in the values and slopes on either side of it can be missed.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweeps.sizing.curve import Curve
from sweeps.sizing.finance import Costs

EXACT = 1e-6
"""The share of the net value that the search may leave unclaimed when solves are exact."""

MOST_TRIALS = 30  # a smooth U takes about 4; a sawtooth, as a grid of levels makes, would take thousands

_ROUNDING = 1e-10  # relative to the values, below which two of them are a tie
_MARGIN = 0.02  # a trial keeps this share of a stretch from its ends, so that it soon brackets the peak


class Optimum(NamedTuple):
    capacity: float
    curve: Curve  # with the search's solves, among them the optimum's capacity in every year of its life
    settled: bool  # False if the search ran out of trials while a better capacity was still possible


def find_optimum(curve: Curve, costs: Costs, tolerance: float = EXACT) -> Optimum:
    """The best capacity from 0, which the curve must hold, to the curve's largest."""
    tried = curve.capacities
    most = len(tried) + MOST_TRIALS
    while True:
        # The lump is the same for every store, so it only raises the bar that building must clear.
        gains = costs.level_value(curve, tried) - costs.per_mwh * tried
        slopes = costs.level_slope(curve, tried) - costs.per_mwh
        tie = _ROUNDING * np.abs(curve.value(tried)).max()
        best = tried[np.argmax(gains >= gains.max() - tie)] if gains.max() > costs.lump + tie else 0.0
        bar = costs.lump + tie + (1 + tolerance) * max(gains.max() - costs.lump, 0)

        ceilings = _ceilings(tried, gains, slopes)
        ceilings[np.diff(tried) <= tolerance * np.maximum(tried[1:], tolerance * tried[-1])] = -np.inf
        settled = bool(ceilings.max() <= bar)
        if not settled and len(tried) < most:
            trial = _trial(tried, gains, slopes, int(ceilings.argmax()))
            tried = np.union1d(tried, [trial])
            curve = curve.including(costs.aged(trial))
        elif (exact := curve.including(costs.aged(best))) is not curve:
            curve = exact  # with fade, a swept capacity's later years had only been interpolated
        else:
            return Optimum(float(best), curve, settled)


def highest_cost_that_pays(curve: Curve, costs: Costs, tolerance: float = EXACT) -> float:
    """The annual cost per MWh below which a store of some size pays: the most that one earns per MWh.

    This is Dinkelbach's method: size the store at the best ratio so far, and take that store's ratio.
    """

    def ratio(capacity: float) -> float:
        return float((costs.level_value(curve, capacity) - costs.lump) / capacity)

    if costs.lump:
        largest = curve.capacities[-1]
        curve = curve.including(costs.aged(largest))
        highest = ratio(largest)
    else:
        highest = float(costs.level_slope(curve, 0.0))
    while True:
        capacity, curve, _ = find_optimum(curve, replace(costs, per_mwh=highest), tolerance)
        if capacity == 0:
            return highest
        previous, highest = highest, ratio(capacity)
        if highest - previous <= tolerance * abs(highest):
            return highest


def _ceilings(capacities: np.ndarray, gains: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The most that each stretch between neighbouring capacities can be expected to reach."""
    width = np.diff(capacities)
    chord = np.diff(gains) / width
    left, right = slopes[:-1], slopes[1:]
    higher_tangent = np.maximum(gains[:-1] + width * left.clip(min=0), gains[1:] - width * right.clip(max=0))

    concave = (left >= chord) & (chord >= right)
    peaked = concave & (left > 0) & (right < 0)
    crossing = np.divide(chord - right, left - right, out=np.zeros_like(width), where=peaked)
    under_both = np.maximum(gains[:-1] + left * width * crossing, gains[1:])
    return np.where(concave, under_both, higher_tangent)


def _trial(capacities: np.ndarray, gains: np.ndarray, slopes: np.ndarray, stretch: int) -> float:
    """Where to solve next within a stretch: at its likely peak, or in the middle if none shows."""
    start, width = capacities[stretch], capacities[stretch + 1] - capacities[stretch]
    chord = (gains[stretch + 1] - gains[stretch]) / width
    left, right = slopes[stretch : stretch + 2]

    nearby = slopes[max(stretch - 1, 0) : stretch + 3]
    straight = (np.abs(np.diff(nearby)) <= 1e-9 * np.abs(nearby).max()).any()
    if straight and left > chord > right:  # U is made of lines here, so its peak is where two meet
        return float(start + width * (chord - right) / (left - right))

    # The cubic through both ends has the slope left + b·t + c·t², at a share t of the width.
    b, c = 6 * chord - 4 * left - 2 * right, 3 * (left + right - 2 * chord)
    with np.errstate(all="ignore"):
        peak = 2 * left / (np.sqrt(b**2 - 4 * c * left) - b)
    return float(start + width * (np.clip(peak, _MARGIN, 1 - _MARGIN) if 0 < peak < 1 else 0.5))
