"""The chain of prices: a forecast plus a Markov error, fitted on earlier prices alone.

    price[t, s] = forecast[t] + scale[t] · error[hour of t, s]
    scale[t] = (|forecast[t]| + least scale) · unrest[day of t]

Dear hours are missed by more than cheap ones, and so are the days that follow unsettled weeks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from solver.information.chain import Chain
from solver.information.clock import LocalClock
from solver.information.information import MOST_DAYS_AHEAD
from solver.information.price_chain.bands import fading_mean, observed_states
from solver.information.price_chain.expected_prices import ExpectedPrices, rolling_forecast, usual_size
from solver.information.price_chain.models import PriceFit

UNREST_DAYS = 20  # the time constant of the mean size of recent errors
UNREST_SHARE = 0.7  # the weight of that mean, beside the history's
POOL_HOURS = 1.5  # the standard deviation over which neighbouring hours share their observations
PRIOR_STEPS = 5  # how many observations the whole day's mean counts for in each hour
GROWTH = 1.5  # transitions are counted again whenever the data has grown by this factor

WARM_UP_DAYS = 2  # are not fitted on: the first may be partial, and so leave the second no forecast


class PriceData(NamedTuple):
    """Prices per MWh over the history, and then over the horizon."""

    price: np.ndarray
    given: np.ndarray  # the study's own forecast, or zeros
    clock: LocalClock
    history: int  # steps

    @property
    def history_days(self) -> float:
        return self.history * self.clock.step_hours / 24


class FitSummary(NamedTuple):
    """What the history showed of a chain's states."""

    fit: str
    days: float
    shares: np.ndarray  # [state]: of the time
    mean_errors: np.ndarray  # [state], per MWh
    persistence: float  # the share of steps whose state lasts to the next


@dataclass(frozen=True, eq=False)
class PriceStates:
    """Steps are counted from the start of the horizon."""

    chain: Chain
    errors: np.ndarray  # [week, hour, state], as multiples of the scale
    week: np.ndarray  # [step]
    least_scale: float  # per MWh
    unrest: np.ndarray  # [step]
    forecast: ExpectedPrices
    summary: FitSummary

    @property
    def updates(self) -> np.ndarray:
        """The steps at which a new day's forecast arrives."""
        return np.flatnonzero(np.diff(self.forecast.day)) + 1

    def prices(self, now: int, steps: slice) -> np.ndarray:
        """Return the price of some steps as `[step, state]`, as seen now."""
        forecast = self.forecast.seen_at(now, steps)[:, None]
        scale = (np.abs(forecast) + self.least_scale) * self.unrest[now]
        return forecast + scale * self.errors[self.week[now]].take(self.chain.phase[steps], 0, mode="wrap")


def fitted_price_states(data: PriceData, states: int, fit: PriceFit) -> PriceStates:
    """Fit the chain on the history, and read the state of each step from that step and earlier ones."""
    price, given, clock, history = data
    forecast = rolling_forecast(price, given, clock, history)

    warm = int(np.searchsorted(forecast.day, WARM_UP_DAYS))
    expected, day, hour = forecast.same_day[warm:], forecast.day[warm:], clock.hour[warm:]
    missed = (price[warm:] - expected).round(9)  # the rounding of an exact forecast must make no states
    n = history - warm  # the steps to fit on

    least_scale = fit.least_scale * usual_size(expected[:n])
    scale = np.abs(expected) + least_scale
    unrest = _unrest(missed / scale, n, day, clock.step_hours)
    scale *= unrest
    state, spike = observed_states(missed / scale, n, states, clock.step_hours, fit)
    week = (day - day[n]) // 7  # of the horizon
    week[:n] = np.minimum(week[:n], -1)
    sizes = np.array([missed, scale]) / scale[:n].mean()
    return PriceStates(
        chain=_chain(hour, day, state, n, fit),
        errors=_errors(_weekly_sums(week, hour, state, sizes), -week[0], np.unique(state[spike]), fit),
        week=week[n:] * (fit.half_life_days is not None),
        least_scale=least_scale,
        unrest=unrest[n:],
        forecast=forecast.since(history),
        summary=FitSummary(fit.name, data.history_days, *_shown_by(state[:n], missed[:n])),
    )


def _unrest(error: np.ndarray, fitted: int, day: np.ndarray, step_hours: float) -> np.ndarray:
    """Return the size of recent errors as each step's day began, relative to the first `fitted` steps."""
    size = np.minimum(np.abs(error), np.quantile(np.abs(error[:fitted]), 0.99))  # one spike is no unrest
    if not size[:fitted].any():
        return np.ones(len(error))
    excess = fading_mean(size / size[:fitted].mean() - 1, UNREST_DAYS * 24 / step_hours)
    return 1 + UNREST_SHARE * np.append(0, excess)[np.searchsorted(day, day)]


def _chain(hour: np.ndarray, day: np.ndarray, state: np.ndarray, fitted: int, fit: PriceFit) -> Chain:
    """A phase is an hour of one count of the transitions.

    A new count comes into force only on a day that no plan could see before its data was complete.
    """
    counted, in_force = [fitted], []
    while fit.refits_moves and (stop := int(counted[-1] * GROWTH)) < len(day):
        if (first_day := day[stop] + MOST_DAYS_AHEAD + 1) > day[-1]:
            break
        counted.append(stop)
        in_force.append(first_day)
    transition, start = zip(*(_laws(hour[:stop], state[:stop]) for stop in counted), strict=True)
    phase = 24 * np.searchsorted(in_force, day[fitted:], "right") + hour[fitted:]
    return Chain(np.concatenate(transition), np.concatenate(start), phase, state[fitted:])


def _laws(hour: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each hour's transition matrix, and the chance of each state in that hour."""
    states = state.max() + 1
    moved = (hour * states + state) * states + np.roll(state, -1)  # in a ring, so no state is a dead end
    moves = np.bincount(moved, minlength=24 * states**2).reshape(24, states, states).astype(float)
    visits = moves.sum(axis=2)
    return _pooled(moves, visits[:, :, None]), _pooled(visits, visits.sum(axis=1, keepdims=True))


def _weekly_sums(week: np.ndarray, hour: np.ndarray, state: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return each row of `sizes`, summed as `[row, week, hour, state]`."""
    shape = week[-1] - week[0] + 1, 24, state.max() + 1
    place = np.ravel_multi_index((week - week[0], hour, state), shape)
    return np.array([np.bincount(place, size, np.prod(shape)).reshape(shape) for size in sizes])


def _errors(sums: np.ndarray, history: int, spikes: np.ndarray, fit: PriceFit) -> np.ndarray:
    """Return the mean miss over the mean scale, as `[week, hour, state]`, from the weeks before each.

    A mean of ratios would be led by cheap hours. Spikes are too few for a recent mean to be trusted alone.
    """
    known = sums.cumsum(axis=1)
    if fit.half_life_days is not None:
        ordinary, spike = fit.long_run_shares
        known *= np.where(np.isin(np.arange(sums.shape[-1]), spikes), spike, ordinary)
        known += lfilter([1], [1, -(0.5 ** (7 / fit.half_life_days))], sums, axis=1)
    return np.ascontiguousarray(_pooled(*known[:, history - 1 : -1].swapaxes(1, 2)).swapaxes(0, 1))


def _pooled(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return each hour's total / weight, pooled with its neighbours and a little of the whole day."""
    whole_day = total.sum(axis=0) / weight.sum(axis=0)
    total, weight = (gaussian_filter1d(sums, POOL_HOURS, axis=0, mode="wrap") for sums in (total, weight))
    return (total + PRIOR_STEPS * whole_day) / (weight + PRIOR_STEPS)


def _shown_by(state: np.ndarray, missed: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    visits = np.bincount(state)
    return visits / len(state), np.bincount(state, missed) / visits, float(np.mean(state[1:] == state[:-1]))
