"""Which price state each step is in, told from the errors of that step and earlier ones.

A replay trades at the actual price whatever the state, so the state's job is to say what comes next. It is
a band of a *signal* that blends the present error with those of the last few hours: bands of the present
error alone would forget, at the first calm step, that prices have run high all afternoon. Spikes pass
quickly but earn much of the money, so they have states of their own.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from sweeps.uncertainty.forecasts import usual_size

# Chosen by cross-validation, as docs/uncertainty.md tells.
RECENT_HOURS = 3.0  # the time constant of the signal's memory
RECENT_SHARE = 0.75  # the weight of that memory, beside the present error
SPIKE_SHARE = 0.04  # of the history's steps: those with the highest errors
STATES_PER_SPIKE_STATE = 6
BAND_RANGE = (-2.0, 2.5)  # the normal scores over which bands are even, so that the tails have thin ones


def observed_states(error: np.ndarray, fitted: int, states: int, step_hours: float) -> np.ndarray:
    """The state of each step, with the bands set by the first `fitted` steps. Spike states come last.

    Every state occurs in those steps, so tied errors may leave fewer than `states`.
    """
    present = np.arcsinh(error / (2 * usual_size(error[:fitted])))  # compressed, so that a spike soon fades
    signal = present + RECENT_SHARE * (fading_mean(present, RECENT_HOURS / step_hours) - present)
    spike, past = error > np.quantile(error[:fitted], 1 - SPIKE_SHARE, method="lower"), signal[:fitted]
    spike_states = states // STATES_PER_SPIKE_STATE
    if not (spike_states and spike[:fitted].any()):
        return _bands(signal, past, states)
    calm = _bands(signal, past[~spike[:fitted]], states - spike_states)
    return np.where(spike, calm.max() + 1 + _bands(signal, past[spike[:fitted]], spike_states), calm)


def fading_mean(values: np.ndarray, steps: float) -> np.ndarray:
    """The exponentially weighted mean up to each step, from 0, with a time constant of so many `steps`."""
    kept = np.exp(-1 / steps)
    return lfilter([1 - kept], [1, -kept], values)


def _bands(signal: np.ndarray, sample: np.ndarray, bands: int) -> np.ndarray:
    """The band of each signal, among up to so many that each hold some of the sample."""
    shares = ndtr(np.linspace(*BAND_RANGE, bands + 1)[1:-1])
    edges = np.unique(np.quantile(sample, shares, method="lower"))
    return np.searchsorted(edges[edges < sample.max()], signal)
