"""Find how long each row lasts, and the step of the series. Times are in seconds."""

import numpy as np
import pandas as pd

from storage.series.seconds import DAY, HOUR, MINUTE, commonest

_JITTER = 5  # how far from the minute a logger or a rounded serial number may put a stamp
_LEAST_RUN = 3  # equal intervals that show a step, rather than missing rows
_ROUND_STEPS = MINUTE * np.array([1, 5, 15, 30, 60])


def without_jitter(times: np.ndarray) -> np.ndarray:
    """Move rising times to the whole minute, if all are within a few seconds of one."""
    rounded = np.round(times / MINUTE) * MINUTE
    is_jitter = np.abs(times - rounded).max() <= _JITTER and (np.diff(rounded) > 0).all()
    return rounded if is_jitter else times


def usual_steps(times: np.ndarray) -> np.ndarray:
    """Return the step in force at each of the rising times, taken as the starts of intervals.

    It is the commonest interval, unless another of at most an hour keeps up for a day or at either end.
    """
    intervals = np.diff(times)
    firsts = np.flatnonzero(np.append(True, np.diff(intervals) != 0))
    lengths, counts = intervals[firsts], np.diff(np.append(firsts, len(intervals)))
    usual = commonest(intervals)
    at_an_end = np.isin(np.arange(len(firsts)), [0, len(firsts) - 1])
    keeps_up = (counts >= _LEAST_RUN) & (HOUR % lengths == 0) & (at_an_end | (counts * lengths >= DAY - HOUR))
    is_step = np.isin(lengths, [usual, *lengths[keeps_up]]) & (counts >= _LEAST_RUN)
    shown = pd.Series(np.repeat(np.where(is_step, lengths, np.nan), counts))
    # Between two runs, the finer step holds, so that no missing row is mistaken for a long one.
    steps = np.nan_to_num(np.fmin(shown.ffill().to_numpy(), shown.bfill().to_numpy()), nan=usual)
    return np.append(steps, steps[-1])


def own_step(times: np.ndarray) -> float | None:
    """Return the interval that nine in ten of the rising times keep, if there is one."""
    intervals = np.diff(times)
    if len(intervals) < _LEAST_RUN:
        return None
    usual = commonest(intervals)
    return usual if np.mean(intervals == usual) >= 0.9 else None


def keep_a_step(times: np.ndarray) -> bool:
    """Tell whether rising times lie on a grid, unlike samples that a logger takes when it can."""
    if len(times) <= 3 * _LEAST_RUN or not np.ptp(np.diff(times)):
        return True
    steps = usual_steps(times := without_jitter(times))[:-1]
    phases = times % steps.min()
    # Any times lie on a fine enough grid, so rows under five minutes apart must also follow each other.
    are_dense = steps.min() >= 5 * MINUTE or np.mean(np.diff(times) == steps) >= 0.9
    return bool(are_dense and np.mean(phases == commonest(phases)) >= 0.5)


def round_step(times: np.ndarray) -> float:
    """Return the shortest of the usual steps that nearly always holds one of the irregular times."""
    typical = np.quantile(np.diff(times), 0.9)
    return float(_ROUND_STEPS[min(np.searchsorted(_ROUND_STEPS, typical / 1.2), len(_ROUND_STEPS) - 1)])


def durations(times: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each row lasts until the next, unless that is so far off that rows are missing."""
    until_next = np.append(np.diff(times), np.inf)
    return np.where(until_next < 1.5 * steps, until_next, steps)


def interval_means(edges: np.ndarray, values: np.ndarray, new_edges: np.ndarray) -> np.ndarray:
    """Average, between each two `new_edges`, a function that is `values[i]` from `edges[i]` on.

    A new interval that lies inside an old one gets its value exactly, and one that touches a NaN gets NaN.
    """
    cuts = np.sort(np.concatenate([new_edges, edges[(edges > new_edges[0]) & (edges < new_edges[-1])]]))
    cuts = cuts[np.append(True, np.diff(cuts) > 0)]
    old = np.searchsorted(edges, cuts[:-1], side="right") - 1
    new = np.searchsorted(new_edges, cuts[:-1], side="right") - 1
    shares = np.diff(cuts) / np.diff(new_edges)[new]
    return np.bincount(new, weights=shares * values[old])
