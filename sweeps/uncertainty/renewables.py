"""The chain of renewable output."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from solver.model.chain import Chain
from sweeps.errors import InputError
from sweeps.notices import (
    Notice,
    note,
)

SEASON = pd.Timedelta(days=30)  # long enough to show the spread, short enough to follow sunrise and sunset


class RenewableStates(NamedTuple):
    output: np.ndarray  # [step, state], MW
    chain: Chain
    note: Notice


def given_states(
    series: pd.Series, offsets: np.ndarray, transition: np.ndarray, start: np.ndarray | None
) -> RenewableStates:
    """A chain of fixed offsets from the series. With no `start`, a period begins in its stationary law."""
    actual = series.to_numpy()
    output = np.maximum(actual[:, None] + offsets, 0)
    start = _stationary(transition) if start is None else start
    by_offset = np.argsort(np.abs(offsets), kind="stable")  # settles it where several states give 0 MW
    observed = by_offset[_nearest(output[:, by_offset], actual)]
    chain = Chain(transition[None], start[None], np.zeros(len(series), np.int64), observed)
    shares = ", ".join(f"{offset:+g} MW ({share:.0%})" for offset, share in zip(offsets, start, strict=True))
    text = f"Renewable chain, as given. A period starts at {shares}."
    return RenewableStates(
        output, chain, note("renewable_chain", text, "uncertainty.renewable_chain", start=start.tolist())
    )


def _stationary(transition: np.ndarray) -> np.ndarray:
    laws = null_space(transition.T - np.eye(len(transition)), rcond=1e-10)
    if laws.shape[1] != 1:
        raise InputError(
            "uncertainty.renewable_chain has states that never reach each other, so it has no single "
            "stationary law to start from. Give it a start, with a probability for each state.",
            field="uncertainty.renewable_chain",
        )
    return np.abs(laws[:, 0]) / np.abs(laws[:, 0]).sum()


def fitted_states(series: pd.Series, states: int) -> RenewableStates:
    """Equally likely states, whose outputs are the means of quantile bands at each time of day and season.

    So the chain's mean is the series' own at every time of day, and what is always 0 stays 0. Each step
    stands for `states` observations, which lets the bands be equal however few the days.
    """
    time, actual = pd.DatetimeIndex(series.index), series.to_numpy()
    steps = len(series)
    season = np.arange(steps) * max(round((time[-1] - time[0]) / SEASON), 1) // steps
    clock = pd.factorize(time - time.normalize())[0]  # in UTC, since the sun keeps no summer time
    group = pd.factorize(season * (clock.max() + 1) + clock)[0]

    # Equal outputs are ranked by the output around them, so that a dull spell outlasts the night.
    around = series.rolling("24h", center=True).mean().to_numpy()
    order = np.lexsort((around, actual, group))
    size = np.bincount(group)
    rank = np.empty(steps, np.int64)
    rank[order] = np.arange(steps) - (np.cumsum(size) - size)[group[order]]
    band = (rank[:, None] * states + np.arange(states)) // size[group, None]

    cell = (group[:, None] * states + band).ravel()
    levels = np.bincount(cell, np.repeat(actual, states)).reshape(-1, states) / size[:, None]
    output, hour = levels[group], time.hour.to_numpy(np.int64)
    ranked = band[:, states // 2]
    nearest = _nearest(output, actual)
    as_near = np.isclose(*(np.abs(output[np.arange(steps), state] - actual) for state in (ranked, nearest)))
    chain = Chain(
        transition=_transitions(band, hour, states),
        start=np.full((24, states), 1 / states),
        phase=hour,
        observed=np.where(as_near, ranked, nearest),
    )
    means = ", ".join(f"{mean:.3g}" for mean in output.mean(axis=0))
    stays = np.mean(band[1:] == band[:-1]) if steps > 1 else 1.0
    text = (
        f"Renewable chain, fitted: {states} equally likely states with mean outputs of {means} MW, "
        f"which vary with the time of day and the season. A state outlasts a step {stays:.0%} of the time."
    )
    fitted = note("renewable_chain", text, "uncertainty.renewable_states", states=states, persistence=stays)
    return RenewableStates(output, chain, fitted)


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
