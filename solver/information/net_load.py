"""The site's net load over the next 23 hours, forecast anew at every step, with scenarios of its error.

Load and renewable output are forecast apart. Each begins as its usual day, which a ridge regression corrects
for each lead time from the latest residuals. A scenario is the error that this made at the same time on one
of the last like days.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.compiling import kernel
from solver.information.series import KnownSeries
from solver.lanes import LANES

_HOURS_AHEAD = 23  # under a day, so that yesterday's error at every lead is known
_GROWTH = 6  # a lead stands for this fraction of the steps before it, at most an hour's and at least one
_SPIKE = 5  # mean changes from step to step: of a larger change, only so much counts until it lasts
_REFIT_DAYS, _HALF_LIFE_DAYS, _RIDGE = 7, 90, 0.003


class Leads(NamedTuple):
    """The steps ahead that are forecast. Later ones are a sample, of which each stands for several."""

    ahead: np.ndarray
    width: np.ndarray


def leads_for(step_hours: float) -> Leads:
    edges = [1]
    while edges[-1] * step_hours <= _HOURS_AHEAD:
        edges.append(edges[-1] + max(min(edges[-1] // _GROWTH, round(1 / step_hours)), 1))
    starts, width = np.array(edges[:-1], np.int64), np.diff(edges)
    return Leads(np.minimum(starts + (width - 1) // 2, int(_HOURS_AHEAD / step_hours)), width)


def intraday_forecast(series: KnownSeries) -> np.ndarray:
    """Return the forecast as `[position, lead]`, from that position of the series and earlier ones alone."""
    values, clock, count = series.values, series.clock, len(series.values)
    ahead = leads_for(clock.step_hours).ahead
    if series.known != "real_time":
        now, then = np.arange(count)[:, None], np.minimum(np.arange(count)[:, None] + ahead, count - 1)
        is_known = series.known_from[then] <= now
        return np.where(is_known, values[then], series.usual(clock.day[now], then)).astype(np.float32)

    shifts, factors, echoes = _predictors(series)
    forecast, size = np.empty((count, len(ahead)), np.float32), len(shifts) + len(factors) + len(echoes)
    moments, waiting = np.zeros((len(ahead), size, size + 1)), np.empty((len(ahead), size + 1, 0))
    for start in range(0, count, _REFIT_DAYS * clock.slots):
        now = np.arange(start, min(start + _REFIT_DAYS * clock.slots, count))
        then = np.minimum(now + ahead[:, None], count - 1)
        usual = series.usual(clock.day[now], then)
        columns = [*shifts[:, now], *(each[now] * usual for each in factors), *echoes[:, then]]
        rows = np.stack(np.broadcast_arrays(*columns, values[then] - usual), axis=1)  # [lead, column, step]
        square, sizes = moments[..., :-1], np.einsum("kii->ki", moments[..., :-1])
        ridge = (_RIDGE * sizes + 1e-9 * sizes.max(initial=0) + 1e-300)[..., None] * np.eye(size)
        weights = np.linalg.solve(square + ridge, moments[..., -1:])
        forecast[now] = (usual + (weights * rows[:, :-1]).sum(axis=1)).T
        # The last day's outcomes are not all known by the next fit, so they wait for the one after.
        rows, waiting = np.split(np.concatenate([waiting, rows], axis=2), [-clock.slots], axis=2)
        moments = moments * 0.5 ** (_REFIT_DAYS / _HALF_LIFE_DAYS) + rows[:, :-1] @ rows.swapaxes(1, 2)
    return forecast


def _predictors(series: KnownSeries) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three kinds of predictor, each as `[predictor, position]`, made from the residuals so far.

    A shift adds to every later step alike. A factor scales the usual day, as cloud does with solar. An echo
    is the residual that a later step had a day before, or on the same day of the last three weeks.
    """
    from scipy.signal import lfilter  # which is slow to import

    clock, count = series.clock, len(series.values)

    def mean(values: np.ndarray, hours: float) -> np.ndarray:
        kept = np.exp(-clock.step_hours / hours)
        return lfilter([1 - kept], [1, -kept], values)

    def earlier(values: np.ndarray, steps: int) -> np.ndarray:
        return np.r_[np.zeros(steps), values][:count]

    usual = series.usual(clock.day, np.arange(count))
    raw = (series.values - usual) * (clock.day > 1)  # the first days have no usual day to go by
    change = raw - earlier(raw, 1)
    bound = _SPIKE * mean(np.abs(change), 72)
    residual = np.median([raw, raw - change + change.clip(-bound, bound), earlier(raw, 2)], axis=0)
    size = mean(usual**2, 24) / 20 + 1e-30
    return (
        np.array([residual, mean(residual, 2), mean(residual, 12)]),
        np.array([mean(residual * usual, hours) / (mean(usual**2, hours) + size) for hours in (0.5, 4)]),
        np.array(
            [
                earlier(residual, clock.slots),
                sum(earlier(residual, days * clock.slots) for days in (7, 14, 21)),
            ]
        ),
    )


class LoadScenarios(NamedTuple):
    """The net load ahead of some steps, in MWh a step. No row rests on anything later than its step."""

    expected: np.ndarray  # [step, lead]
    errors: np.ndarray  # [step, lead, scenario]
    noisiness: np.ndarray  # [step]: the usual error a step ahead, as a share of that over all the leads


@dataclass(frozen=True, eq=False)
class NetLoad:
    """The arrays cover the history and then the horizon, in MWh a step."""

    calendar: KnownSeries  # any series of the site, for its days
    actual: np.ndarray
    forecast: np.ndarray  # [position, lead]

    @classmethod
    def of(cls, parts: list[tuple[float, KnownSeries]]) -> "NetLoad":
        """Return the sum of some series in MW, each times its factor."""
        first, hours = parts[0][1], parts[0][1].clock.step_hours
        for _, series in parts:
            if "intraday" not in series.cache:
                series.cache["intraday"] = intraday_forecast(series)
        actual = np.sum([factor * hours * series.values for factor, series in parts], axis=0)
        forecast = np.sum(
            [np.float32(factor * hours) * series.cache["intraday"] for factor, series in parts], axis=0
        )
        return cls(first, actual, forecast)

    @cached_property
    def leads(self) -> Leads:
        return leads_for(self.calendar.clock.step_hours)

    def scenarios(self, steps: slice) -> LoadScenarios:
        at = slice(steps.start + self.calendar.history, steps.stop + self.calendar.history)
        errors = np.empty((*self.forecast[at].shape, LANES), np.float32)
        _gather(self._errors, self._lags, self.calendar.clock.day[at], at.start, errors)
        return LoadScenarios(self.forecast[at], errors, self._noisiness[at])

    @cached_property
    def _errors(self) -> np.ndarray:
        then = np.minimum(np.arange(len(self.actual))[:, None] + self.leads.ahead, len(self.actual) - 1)
        return self.actual.astype(np.float32)[then] - self.forecast

    @cached_property
    def _noisiness(self) -> np.ndarray:
        """It is taken over all the errors that are known by then, which are those of a day before."""
        sizes, day = np.abs(self._errors), self.calendar.clock.slots
        next_step, all_leads = (
            np.cumsum(each, dtype=float) for each in (sizes[:, :1].sum(axis=1), sizes.sum(axis=1))
        )
        ratio = next_step * sizes.shape[1] / (all_leads + 1e-300)
        return np.r_[np.zeros(day), ratio][: len(ratio)]

    @cached_property
    def _lags(self) -> np.ndarray:
        """How many steps back the scenarios of each day are taken from, as `[day, scenario]`."""
        series = self.calendar
        firsts = np.r_[0, series.clock.midnights] - series.history
        return np.array([series.like_days(now, LANES) for now in firsts]) * series.clock.slots


@kernel
def _gather(errors: np.ndarray, lags: np.ndarray, day: np.ndarray, first: int, out: np.ndarray) -> None:
    for t in range(len(out)):
        for lane in range(LANES):
            row = errors[max(first + t - lags[day[t], lane], 0)]
            for lead in range(len(row)):
                out[t, lead, lane] = row[lead]
