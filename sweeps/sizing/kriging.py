"""Interpolate what a battery earns between the ages at which it was solved, and choose where to solve next.

An age is a point: the logarithms of its share of capacity and of its multiples of prices. The logarithm of
value is nearly linear in those, and bends gently. Ordinary kriging suits that, whatever path the years take
among the points. It also says where the interpolation is least sure, which needs no solve to find out.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from sweeps.sizing.solving import Age

_FLOOR = 0.02  # added to a share or a multiple, which may be 0
_BEND = 0.1  # the variance of the part that is not linear, where that of each elasticity is 2
_NUGGET = 1e-13  # keeps ages that nearly coincide from making the system singular


def krige(solved: Sequence[Age], wanted: Sequence[Age]) -> tuple[np.ndarray, np.ndarray]:
    """Return weights by [wanted, solved], and each wanted age's standard error for a typical curve."""
    count = len(solved)
    system = np.ones((count + 1, count + 1))
    system[:count, :count], system[count, count] = _variogram(solved, solved) - _NUGGET * np.eye(count), 0
    targets = np.vstack([_variogram(solved, wanted), np.ones(len(wanted))])
    weights = np.linalg.solve(system, targets)
    return weights[:count].T, np.sqrt((weights * targets).sum(axis=0).clip(min=0))


def blend(weights: np.ndarray, figures: np.ndarray) -> np.ndarray:
    """Sum figures along their last axis with these weights: their logarithms, if they are all above 0."""
    if (figures > 0).all():
        return np.exp((weights * np.log(figures)).sum(axis=-1))
    return (weights * figures).sum(axis=-1)


def least_sure(solved: Sequence[Age], candidates: Sequence[Age]) -> Age:
    return candidates[int(krige(solved, candidates)[1].argmax())]


def likely_error(solved: Sequence[Age], values: np.ndarray, wanted: Sequence[Age]) -> float:
    """Estimate the largest relative error among the wanted ages.

    How far the last solves lay from what the earlier ones foretold shows how rough this curve is.
    """
    surprises = []
    for last in range(max(len(solved) - 2, 2), len(solved)):
        (weights,), (error,) = krige(solved[:last], [solved[last]])
        missed = abs(blend(weights, values[:last]) - values[last]) / (np.abs(values).max() or 1.0)
        surprises.append(missed / max(error, _NUGGET))
    return float(max(surprises, default=np.inf) * krige(solved, wanted)[1].max())


def _variogram(some: Sequence[Age], others: Sequence[Age]) -> np.ndarray:
    """That of a random plane, plus that of a Matérn process of order 5/2."""
    points = [
        np.log(_FLOOR + np.array([(age.share, *age.outlook) for age in each])) for each in (some, others)
    ]
    distance = cdist(*points)
    scaled = np.sqrt(5) * distance
    return distance**2 + _BEND * (1 - (1 + scaled + scaled**2 / 3) * np.exp(-scaled))
