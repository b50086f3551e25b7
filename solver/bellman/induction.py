"""Backward induction with the threshold step, for a plan of one state. It is exact.

V(t, x) = max over δ of  reward(t, δ) + V(t + 1, keep·x + δ)
"""

from typing import NamedTuple

import numpy as np

from solver.bellman.threshold import bellman_step
from solver.bellman.value_functions import ValueFunctions, curve_at
from solver.compiling import kernel
from solver.curves import POINT, SLIVER, evaluate, is_concave
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward


class Workspace(NamedTuple):
    values: np.ndarray  # POINT: V at the step in hand
    scratch: np.ndarray  # POINT
    reward: np.ndarray  # POINT

    @classmethod
    def of_size(cls, points: int) -> "Workspace":
        return cls(np.empty(points, POINT), np.empty(points, POINT), reward_buffer())


@kernel
def induct(terms: np.ndarray, store: Record, functions: ValueFunctions, work: Workspace) -> int:
    """Fill the buffer backwards from its last step, which is on it. Returns the earliest step that fitted."""
    points, used = functions.points, functions.spans[-1, 0].stop
    for t in range(len(terms) - 1, 0, -1):
        reward = work.reward[: write_reward(store, terms[t, 0], work.reward)]
        ahead = curve_at(points, functions.spans[t, 0])
        first, stop = bellman_step(ahead, reward, store.keep, work.values, work.scratch)
        curve, span = work.values[first:stop], functions.spans[t - 1, 0]
        if first == stop or used + len(curve) > len(points):
            return t
        for i in range(len(curve)):
            points[used + i] = curve[i]
        span.first, span.stop, span.concave = used, used + len(curve), is_concave(curve)
        used = span.stop
    return 0


@kernel
def sample_values(
    terms: np.ndarray,
    store: Record,
    functions: ValueFunctions,
    work: Workspace,
    levels: np.ndarray,
    out: np.ndarray,
) -> bool:
    """Write V and its slope at `levels` to `out[0]` and `out[1]`, by step and state. Says whether V fitted.

    The slope is that to the right, or to the left at the highest level from which the period can still
    end as it must. Levels from which it cannot are left alone.
    """
    for t, s in np.ndindex(terms.shape):
        ahead = curve_at(functions.points, functions.spans[t, s])
        reward = work.reward[: write_reward(store, terms[t, s], work.reward)]
        if len(ahead) == 0 or ahead[0].level - reward[-1].level > store.keep + 1e-12:
            continue  # out of reach even when full
        first, stop = bellman_step(ahead, reward, store.keep, work.values, work.scratch)
        if first == stop:
            return False
        curve = work.values[first:stop]
        for i, level in enumerate(levels):
            if curve[0].level - 1e-12 <= level <= curve[-1].level + 1e-12:
                out[0, t, s, i] = evaluate(curve, level)[1]
                out[1, t, s, i] = evaluate(curve, level + 100 * SLIVER)[0]
    return True
