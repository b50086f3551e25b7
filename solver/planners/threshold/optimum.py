"""This finds a battery's optimal value on known series, without its schedule or its streams.

That needs only the backward pass, and only the latest value function, which stays in the processor's cache.
"""

import numpy as np

from solver.bellman.threshold import bellman_step
from solver.compiling import kernel
from solver.curves import POINT, evaluate, put
from solver.horizon import Horizon
from solver.model.battery import MISSED, ending_of
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward

_FIRST_POINTS = 2**16


def optimum(horizon: Horizon, store: Record) -> float:
    """Return the objective for each usable MWh, or −inf if a period cannot end as it must."""
    edges, points = horizon.period_edges(store["period"]), _FIRST_POINTS
    reward = reward_buffer()
    while np.isnan(best := _optimum(horizon.actual, edges, store, np.empty((3, points), POINT), reward)):
        points *= 8
    return best


@kernel
def _optimum(
    terms: np.ndarray, edges: np.ndarray, store: Record, work: np.ndarray, buffer: np.ndarray
) -> float:
    """Return the objective, or NaN if a value function does not fit in a row of `work`."""
    total, ahead, out = 0.0, work[0], work[1]
    for period in range(len(edges) - 1):
        low, high = ending_of(store, period == len(edges) - 2)
        put(ahead, 0, low, 0.0, 0.0)
        put(ahead, 1, high, 0.0, 0.0)
        first, stop = 0, 1 + (high > low)
        for t in range(edges[period + 1] - 1, edges[period] - 1, -1):
            reward = buffer[: write_reward(store, terms[t], buffer)]
            if ahead[first].level - reward[-1].level > store.keep + MISSED:  # out of reach even when full
                return -np.inf
            first, stop = bellman_step(ahead[first:stop], reward, store.keep, out, work[2])
            if first == stop:
                return np.nan
            ahead, out = out, ahead
        if not ahead[first].level - MISSED <= store.initial_level <= ahead[stop - 1].level + MISSED:
            return -np.inf
        total += evaluate(ahead[first:stop], store.initial_level)[1]
    return total
