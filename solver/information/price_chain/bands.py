"""Which price state each step is in, told from the errors of that step and earlier ones.

A replay trades at the actual price whatever the state, so the state's job is to say what comes next. It is
a band of a *signal* that blends the present error with earlier ones: bands of the present error alone would
forget, at the first calm step, that prices have run high all afternoon. Spikes and dips pass quickly but earn
much of the money, so they have states of their own.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from solver.information.price_chain.expected_prices import usual_size
from solver.information.price_chain.models import PriceFit

SPIKE_SHARE = 0.04  # of the history's steps: those with the highest errors
STATES_PER_SPIKE_STATE = 6
STATES_PER_DIP_STATE = 12

# The fixed blend.
RECENT_HOURS = 3.0  # the time constant of the signal's memory
RECENT_SHARE = 0.75  # the weight of that memory, beside the present error

# The learned one.
MEMORIES_HOURS = (0.25, 1.0, 4.0, 24.0)  # the time constants of the means that it blends
COMING_HOURS = 2.0  # and of the mean of the coming errors, which it predicts
PRESENT_SHARE = 0.1  # added to the prediction, since a state must also tell its own step's price


def observed_states(
    error: np.ndarray, fitted: int, states: int, step_hours: float, fit: PriceFit
) -> tuple[np.ndarray, np.ndarray]:
    """Return the state of each step, and whether it is a spike. Dips are numbered first, and spikes last.

    The first `fitted` steps set the bands. Every state occurs in them, so ties may leave fewer than `states`.
    """
    present = np.arcsinh(error / (fit.compression * usual_size(error[:fitted])))  # so that a spike soon fades
    if fit.learns_signal:
        signal = _prediction(present, fitted, step_hours)
    else:
        signal = present + RECENT_SHARE * (fading_mean(present, RECENT_HOURS / step_hours) - present)

    past, none = error[:fitted], np.zeros(len(error), bool)
    dip_states, spike_states = states // STATES_PER_DIP_STATE, states // STATES_PER_SPIKE_STATE
    dip = error < np.quantile(past, fit.dip_share, method="higher")
    spike = error > np.quantile(past, 1 - SPIKE_SHARE, method="lower")
    dip, dip_states = (dip, dip_states) if dip_states and dip[:fitted].any() else (none, 0)
    spike, spike_states = (spike, spike_states) if spike_states and spike[:fitted].any() else (none, 0)

    state, used = np.zeros(len(error), np.int64), 0
    for kind, bands in (
        (dip, dip_states),
        (~dip & ~spike, states - dip_states - spike_states),
        (spike, spike_states),
    ):
        if bands:
            edges = _edges(signal[:fitted][kind[:fitted]], bands, fit.band_range)
            state[kind], used = used + np.searchsorted(edges, signal[kind]), used + len(edges) + 1
    return state, spike


def fading_mean(values: np.ndarray, steps: float) -> np.ndarray:
    """Return the fading mean up to each step, from 0, with a time constant of so many `steps`."""
    kept = np.exp(-1 / steps)
    return lfilter([1 - kept], [1, -kept], values)


def _prediction(present: np.ndarray, fitted: int, step_hours: float) -> np.ndarray:
    """Return the blend of recent errors that best told the coming ones in the first `fitted` steps."""
    known = np.array([present, *(fading_mean(present, hours / step_hours) for hours in MEMORIES_HOURS)])
    coming = fading_mean(present[:fitted][:0:-1], COMING_HOURS / step_hours)[::-1]
    moments = np.cov(np.vstack([known[:, : fitted - 1], coming]))
    if not moments[0, 0]:
        return present
    ridge = 1e-3 * moments[0, 0] * np.eye(len(known))  # with long steps the short memories are all alike
    weights = np.linalg.solve(moments[:-1, :-1] + ridge, moments[:-1, -1])
    weights[0] += PRESENT_SHARE * np.sqrt(max(weights @ moments[:-1, :-1] @ weights / moments[0, 0], 1e-4))
    return sum((weight * each for weight, each in zip(weights, known, strict=True)), np.zeros(len(present)))


def _edges(sample: np.ndarray, bands: int, scores: tuple[float, float]) -> np.ndarray:
    """Return the edges between up to so many bands, which each hold some of the sample."""
    edges = np.unique(np.quantile(sample, ndtr(np.linspace(*scores, bands + 1)[1:-1]), method="lower"))
    return edges[edges < sample.max()]
