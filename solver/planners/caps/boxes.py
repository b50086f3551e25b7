"""Where exports pay more than imports cost, the value is not concave in the caps, and they are bisected.

A higher cap never earns less, before its own cost. So no peaks within a *box* of caps do better than the
rewards under its highest corner, less the charges on its lowest. The box that promises most is halved, until
none promises much more than the best caps tried.

Months are searched from the last to the first. Each hands the one before it the best value that it has found
for every state of charge, so the months' gaps add up to a bound on the whole horizon.
"""

import heapq
from itertools import count, pairwise
from time import monotonic
from typing import NamedTuple

import numpy as np

from solver.curves import POINT
from solver.model.battery import MISSED
from solver.planners.caps.curves import CappedCurves, higher
from solver.planners.caps.peaks import Peaks
from solver.planners.caps.steps import Steps, UnsolvedError

_SHARE = 0.9  # of the tolerance
_ROUNDING = 1e-8  # of the charges at stake
_LEAST_TRIM = 0.1


class _Trial(NamedTuple):
    caps: np.ndarray  # on every charge
    curve: np.ndarray  # the value of the state of charge at the month's start, with the saving on its charges


def search_by_boxes(
    steps: Steps, peaks: Peaks, edges: list[int], tolerance: float, seconds: float
) -> tuple[np.ndarray, float]:
    """Return the rise in each step of the best schedule found, and a bound on the optimum's value."""
    curves, months, gap = CappedCurves(), list[_Month](), 0.0
    ahead = _flat(steps.each["low"][-1], steps.each["high"][-1], 0.0)
    for start, stop in reversed(list(pairwise(edges))):
        opens = start == 0 or steps.each["low"][start - 1] == steps.each["high"][start - 1]
        months.append(month := _Month(steps.part(start, stop), peaks, ahead, curves, opens))
        began = monotonic()  # after the first trial, which may have compiled the kernels
        gap += month.search(tolerance, began + seconds * (stop - start) / stop)
        ahead, seconds = month.best, seconds - (monotonic() - began)

    level, rises = float(steps.store["initial_level"]), list[np.ndarray]()
    for month in reversed(months):
        levels, rise = month.follow(level)
        level, rises = levels[-1], [*rises, rise]
    return np.concatenate(rises), ahead["value"][0] + gap


class _Month:
    """Searches one block of steps. If it `opens` a period, the state of charge at its start is known."""

    def __init__(
        self, block: Steps, peaks: Peaks, ahead: np.ndarray, curves: CappedCurves, opens: bool
    ) -> None:
        self._block, self._peaks, self._ahead, self._curves, self._opens = block, peaks, ahead, curves, opens
        self._costs = peaks.costs * peaks.covers[block.each["group"]].any(
            axis=0
        )  # 0 for other months' charges
        self._leaders = [self._solve(peaks.before)]  # each trial that was the best somewhere, in its time
        self.best = self._leaders[0].curve

    def search(self, tolerance: float, deadline: float) -> float:
        """Raise the `best` curve, and return the most by which the optimum can be above it."""
        order, set_aside = count(), 0.0
        boxes = [(-np.inf, next(order), self._peaks.least, self._try(self._peaks.most))]
        while True:
            _, _, lowest, top = heapq.heappop(boxes)
            widths = self._costs * (top.caps - lowest)
            promise = _lead(top.curve, self.best) + widths.sum()
            if boxes and promise < -boxes[0][0]:  # it was queued at more than it now promises
                heapq.heappush(boxes, (-promise, next(order), lowest, top))
                continue
            value = self.best["value"].min() - self._ahead["value"].min()
            allowed = max(_SHARE * tolerance * abs(value), _ROUNDING * self._peaks.stake)
            if promise <= allowed or monotonic() > deadline:
                return max(promise, set_aside)
            set_aside = max(set_aside, allowed)
            for part in self._parts(lowest, top, promise - allowed):
                heapq.heappush(boxes, (-promise, next(order), *part))

    def _parts(self, lowest: np.ndarray, top: _Trial, gain: float) -> list[tuple[np.ndarray, _Trial]]:
        """Trim a box to the peaks that cost no more than its `gain`. If that takes little off, halve it."""
        with np.errstate(divide="ignore"):
            trimmed = np.minimum(top.caps, lowest + gain / self._costs)
        widths = self._costs * (top.caps - lowest)
        if self._costs @ (top.caps - trimmed) > _LEAST_TRIM * widths.sum():
            return [(lowest, self._try(trimmed))]
        is_halved, middle = np.arange(len(widths)) == widths.argmax(), (lowest + top.caps) / 2
        lower_top = self._try(np.where(is_halved, middle, top.caps))
        return [(lowest, lower_top), (np.where(is_halved, middle, lowest), top)]

    def follow(self, level: float) -> np.ndarray:
        """Return the states of charge and their rises, under the caps that are best from this one."""
        caps = self._peaks.of_groups(max(self._leaders, key=lambda trial: _at(trial.curve, level)).caps)
        self._curves.step_back(self._block, caps, self._ahead)
        return self._curves.follow(self._block, caps, level)

    def _try(self, caps: np.ndarray) -> _Trial:
        trial = self._solve(caps)
        if _lead(trial.curve, self.best) > 0:
            self._leaders.append(trial)
            self.best = higher(self.best, trial.curve)
        return trial

    def _solve(self, caps: np.ndarray) -> _Trial:
        curve = self._curves.step_back(self._block, self._peaks.of_groups(caps), self._ahead)
        if self._opens:
            level = self._block.store["initial_level"]
            if not curve["level"][0] - MISSED <= level <= curve["level"][-1] + MISSED:
                raise UnsolvedError
            curve = _flat(level, level, float(_at(curve, level)))
        curve["value"] += self._costs @ (self._peaks.before - caps)
        return _Trial(caps, curve)


def _flat(low: float, high: float, value: float) -> np.ndarray:
    return np.array([(level, 0.0, value) for level in sorted({low, high})], POINT)


def _at(curve: np.ndarray, levels: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.interp(levels, curve["level"], curve["value"]))


def _lead(curve: np.ndarray, other: np.ndarray) -> float:
    """Return the most by which a curve is above another. Both are linear between their points."""
    levels = np.concatenate([curve["level"], other["level"]])
    return float((_at(curve, levels) - _at(other, levels)).max())
