"""The price that an operator expects, from what is known as each day begins.

A day's forecast is the study's own, or 0 if it has none, plus what that missed by at the same time on
earlier days. So one rule removes the bias of a day-ahead price, and makes a forecast where there is none.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

MEMORY_DAYS = 7  # each day counts for 1/7 less than the next
BLUR_HOURS = 0.25  # the standard deviation over which times of day are merged

_DAY = pd.Timedelta(days=1)


def usual_size(values: np.ndarray) -> float:
    """The median size of the values that are not 0, or 1 if they all are."""
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """Prices per MWh."""

    day: np.ndarray  # [step]: 0, 1, ...
    slot: np.ndarray  # [step]: the time of day
    same_day: np.ndarray  # [step]: as forecast on the step's own day
    later_days: np.ndarray  # [day, slot]: as forecast on that day, for every day after it

    def since(self, step: int) -> "Forecast":
        """The same, with that step as its first."""
        return Forecast(self.day[step:], self.slot[step:], self.same_day[step:], self.later_days)

    def seen_at(self, now: int, steps: slice) -> np.ndarray:
        """The forecast of some steps, as it stands now."""
        today = self.day[now]
        return np.where(
            self.day[steps] == today, self.same_day[steps], self.later_days[today][self.slot[steps]]
        )


def rolling_forecast(
    price: np.ndarray, given: np.ndarray, clock: pd.DatetimeIndex, step_hours: float, history: int
) -> Forecast:
    """The forecast of every step, where `clock` is local time and the first `history` steps are the past."""
    midnight = clock.normalize()
    day = np.maximum.accumulate(pd.factorize(midnight)[0])  # clocks may go back across midnight
    slots = max(int(24 / step_hours + 1e-9), 1)
    slot = ((clock - midnight) * slots // _DAY).to_numpy(np.int64)

    def profile(values: np.ndarray) -> np.ndarray:
        """The usual value as `[day, slot]`, over that day and earlier ones.

        The mean is taken of asinh(value), so that one spike is not expected back all week.
        """
        unit = 2 * usual_size(values[:history])
        return unit * np.sinh(_running_mean(np.arcsinh(values / unit), day, slot, slots))

    missed = np.pad(profile(price - given)[:-1], ((1, 0), (0, 0)))  # a day knows only the days before it
    return Forecast(day, slot, given + missed[day, slot], profile(given) + missed)


def _running_mean(values: np.ndarray, day: np.ndarray, slot: np.ndarray, slots: int) -> np.ndarray:
    """The weighted mean as `[day, slot]`, which is 0 until that time of day has been seen."""
    table = np.zeros((2, day[-1] + 1, slots))
    np.add.at(table[0], (day, slot), values)
    np.add.at(table[1], (day, slot), 1)
    table = lfilter([1], [1, 1 / MEMORY_DAYS - 1], table, axis=1)
    total, weight = gaussian_filter1d(table, BLUR_HOURS * slots / 24, axis=2, mode="wrap")
    return np.divide(total, weight, out=np.zeros_like(total), where=weight > 0)
