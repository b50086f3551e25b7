"""One store that starts and ends each day at the same level, as the mathematical programs see it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Store(NamedTuple):
    capacity: float  # MWh
    power: float  # MW at the grid
    efficiency: float  # each way
    initial_level: float  # MWh
    step_hours: float

    @property
    def most(self) -> float:
        """The most MWh traded in a step."""
        return self.power * self.step_hours


class Trades(NamedTuple):
    """MWh at the grid, by day and step. A relaxed program may buy and sell in the same step."""

    bought: np.ndarray
    sold: np.ndarray


def balance(store: Store, steps: int) -> tuple[sparse.sparray, np.ndarray]:
    """A and b of a day's energy balance A·x = b, where x is bought, sold, and each level but the last."""
    each = sparse.eye_array(steps)
    rise = sparse.eye_array(steps, steps - 1) - sparse.eye_array(steps, steps - 1, k=-1)
    ends = np.zeros(steps)
    ends[0], ends[-1] = store.initial_level, -store.initial_level
    return sparse.hstack([-store.efficiency * each, each / store.efficiency, rise]), ends


def upper_bounds(store: Store, steps: int) -> np.ndarray:
    """The upper bound of each variable of `balance`. The lower bounds are 0."""
    return np.r_[np.full(2 * steps, store.most), np.full(steps - 1, store.capacity)]
