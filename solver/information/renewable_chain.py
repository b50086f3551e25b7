"""The chain of renewable output."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from solver.information.chain import Chain
from solver.information.clock import DAY, HOUR

_SEASON = 30 * DAY  # long enough to show the spread, short enough to follow sunrise and sunset


class RenewableStates(NamedTuple):
    output: np.ndarray  # [step, state], MW
    chain: Chain
    persistence: float = np.nan  # of a fitted chain: the share of steps whose state lasts to the next


def given_states(
    actual: np.ndarray, offsets: np.ndarray, transition: np.ndarray, start: np.ndarray
) -> RenewableStates:
    """Return a chain of fixed offsets from the actual output."""
    output = np.maximum(actual[:, None] + offsets, 0)
    by_offset = np.argsort(np.abs(offsets), kind="stable")  # settles it where several states give 0 MW
    observed = by_offset[_nearest(output[:, by_offset], actual)]
    return RenewableStates(output, Chain(transition[None], start[None], np.zeros_like(observed), observed))


def stationary_law(transition: np.ndarray) -> np.ndarray | None:
    """Return the long-run chance of each state, or None if that depends on where the chain starts."""
    laws = np.abs(null_space(transition.T - np.eye(len(transition)), rcond=1e-10))
    return laws[:, 0] / laws[:, 0].sum() if laws.shape[1] == 1 else None


def fitted_states(actual: np.ndarray, around: np.ndarray, utc: np.ndarray, states: int) -> RenewableStates:
    """Fit equally likely states, whose outputs are the means of quantile bands by time of day and season.

    So the chain's mean is the series' own at every time of day, and what is always 0 stays 0. Each step
    stands for `states` observations, which lets the bands be equal however few the days. Equal outputs are
    ranked by the mean output `around` them, so that a dull spell outlasts the night. Times are in UTC,
    since the sun keeps no summer time.
    """
    steps, time_of_day = len(actual), utc - utc.astype("datetime64[D]")
    season = np.arange(steps) * max(round((utc[-1] - utc[0]) / _SEASON), 1) // steps
    slot = np.unique(time_of_day, return_inverse=True)[1]
    group = np.unique(season * (slot.max() + 1) + slot, return_inverse=True)[1]

    order = np.lexsort((around, actual, group))
    size = np.bincount(group)
    rank = np.empty(steps, np.int64)
    rank[order] = np.arange(steps) - (np.cumsum(size) - size)[group[order]]
    band = (rank[:, None] * states + np.arange(states)) // size[group, None]

    cell = (group[:, None] * states + band).ravel()
    levels = np.bincount(cell, np.repeat(actual, states)).reshape(-1, states) / size[:, None]
    output, hour = levels[group], time_of_day // HOUR
    ranked = band[:, states // 2]
    nearest = _nearest(output, actual)
    as_near = np.isclose(*(np.abs(output[np.arange(steps), state] - actual) for state in (ranked, nearest)))
    chain = Chain(
        transition=_transitions(band, hour, states),
        start=np.full((24, states), 1 / states),
        phase=hour,
        observed=np.where(as_near, ranked, nearest),
    )
    return RenewableStates(output, chain, float(np.mean(band[1:] == band[:-1])) if steps > 1 else 1.0)


def _transitions(band: np.ndarray, hour: np.ndarray, states: int) -> np.ndarray:
    """Each hour's frequencies of moves, topped up to be doubly stochastic so that states stay as likely."""
    moves = (hour[:-1, None] * states + band[:-1]) * states + band[1:]
    counts = np.bincount(moves.ravel(), minlength=24 * states**2).reshape(24, states, states).astype(float)
    counts[counts.sum(axis=(1, 2)) == 0] = np.eye(states)
    leaving, arriving = counts.sum(axis=2), counts.sum(axis=1)
    full = np.maximum(leaving, arriving).max(axis=1, keepdims=True)
    missing = np.maximum((full - leaving).sum(axis=1), 1)[:, None, None]
    counts += (full - leaving)[:, :, None] * (full - arriving)[:, None, :] / missing
    return counts / full[:, :, None]


def _nearest(output: np.ndarray, actual: np.ndarray) -> np.ndarray:
    return np.abs(output - actual[:, None]).argmin(axis=1)
