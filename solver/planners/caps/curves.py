"""The threshold method solves one block of steps under its caps, whether or not the rewards are concave."""

import numpy as np

from solver import compiling
from solver.bellman.moves import best_move
from solver.bellman.threshold import bellman_step
from solver.bellman.value_functions import BUFFER_POINTS, SPAN, curve_at
from solver.curves import POINT, evaluate, put, upper_envelope
from solver.model.battery import MISSED
from solver.model.reward import reward_buffer
from solver.planners.caps.steps import Steps, UnsolvedError, write_capped

kernel = compiling.kernel

_MOST_POINTS = 8 * BUFFER_POINTS
_FITS, _FULL, _INFEASIBLE = range(3)


class CappedCurves:
    """Holds the value functions of the block that was solved last."""

    def __init__(self) -> None:
        self._points, self._scratch = np.empty(BUFFER_POINTS, POINT), np.empty(BUFFER_POINTS // 8, POINT)
        self._spans, self._reward = np.empty(0, SPAN), np.tile(reward_buffer(), 2)

    def step_back(self, block: Steps, caps: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """Return the value of the state of charge at the block's start, given that `ahead` of its end."""
        self._spans = np.zeros(len(block.each) + 1, SPAN)
        while True:
            self._points[: len(ahead)], self._spans["stop"][-1] = ahead, len(ahead)
            outcome = _step_back(block, caps, self._points, self._spans, self._scratch, self._reward)
            if outcome == _FITS:
                return self._points[self._spans["first"][0] : self._spans["stop"][0]].copy()
            if outcome == _INFEASIBLE or len(self._points) >= _MOST_POINTS:
                raise UnsolvedError
            self._points = np.empty(2 * len(self._points), POINT)

    def follow(self, block: Steps, caps: np.ndarray, start: float) -> np.ndarray:
        """Return the best state of charge at the end of each step, and its rise in that step."""
        path = np.empty((2, len(block.each)))
        _follow(block, caps, self._points, self._spans, self._reward, start, path)
        return path


def higher(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the upper envelope of two curves over the same states of charge."""
    lead, rival = (one, other) if one["value"][0] >= other["value"][0] else (other, one)
    if min(len(lead), len(rival)) == 1:
        return lead
    out = np.empty(6 * (len(lead) + len(rival)), POINT)
    return out[: _envelope(lead, rival, out)]


@kernel
def _envelope(lead: np.ndarray, rival: np.ndarray, out: np.ndarray) -> int:
    return upper_envelope(lead, rival, out)


@kernel
def _step_back(
    block: Steps,
    caps: np.ndarray,
    points: np.ndarray,
    spans: np.ndarray,
    scratch: np.ndarray,
    buffer: np.ndarray,
) -> int:
    for t in range(len(block.each) - 1, -1, -1):
        step, then, used = block.each[t], spans[t + 1], spans[t + 1].stop
        if step.low == step.high:
            if not points[then.first].level - MISSED <= step.low <= points[used - 1].level + MISSED:
                return _INFEASIBLE
            put(points, then.first, step.low, 0.0, evaluate(curve_at(points, then), step.low)[1])
            then.stop = then.first + 1
        ahead, reward = curve_at(points, then), buffer[: write_capped(block, step, caps, buffer)]
        if ahead[0].level - reward[-1].level > block.store.keep + MISSED:  # out of reach even when full
            return _INFEASIBLE
        first, stop = bellman_step(ahead, reward, block.store.keep, points[used:], scratch)
        if first == stop:
            return _FULL
        spans[t].first, spans[t].stop = used + first, used + stop
    return _FITS


@kernel
def _follow(
    block: Steps,
    caps: np.ndarray,
    points: np.ndarray,
    spans: np.ndarray,
    buffer: np.ndarray,
    level: float,
    path: np.ndarray,
) -> None:
    for t, step in enumerate(block.each):
        left, reward = level * block.store.keep, buffer[: write_capped(block, step, caps, buffer)]
        level = best_move(curve_at(points, spans[t + 1]), False, left, reward, block.store)[0]
        path[0, t], path[1, t] = level, level - left
