"""The price that an operator expects, from what is known as each day begins.

A day's forecast is the study's own, or 0 if it has none, plus what that missed by at the same time on
earlier days. So one rule removes the bias of a day-ahead price, and makes a forecast where there is none.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from solver.information.clock import LocalClock

MEMORY_DAYS = 7  # each day counts for 1/7 less than the next
BLUR_HOURS = 0.25  # the standard deviation over which times of day are merged


def usual_size(values: np.ndarray) -> float:
    """Return the median size of the values that are not 0, or 1 if they all are."""
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0


@dataclass(frozen=True, eq=False)
class ExpectedPrices:
    """Prices per MWh."""

    day: np.ndarray  # [step]: 0, 1, ...
    slot: np.ndarray  # [step]: the time of day
    same_day: np.ndarray  # [step]: as forecast on the step's own day
    later_days: np.ndarray  # [day, slot]: as forecast on that day, for every day after it

    def since(self, step: int) -> "ExpectedPrices":
        """Return the same forecast with that step as its first."""
        return ExpectedPrices(self.day[step:], self.slot[step:], self.same_day[step:], self.later_days)

    def seen_at(self, now: int, steps: slice) -> np.ndarray:
        """Return the forecast of some steps, as it stands now."""
        today = self.day[now]
        return np.where(
            self.day[steps] == today, self.same_day[steps], self.later_days[today][self.slot[steps]]
        )


def rolling_forecast(price: np.ndarray, given: np.ndarray, clock: LocalClock, history: int) -> ExpectedPrices:
    """Return the forecast of every step, where the first `history` steps are the past."""
    day, slot, slots = clock.day, clock.slot, clock.slots

    def profile(values: np.ndarray) -> np.ndarray:
        """Return the usual value as `[day, slot]`, over that day and earlier ones.

        The mean is taken of asinh(value), so that one spike is not expected back all week.
        """
        unit = 2 * usual_size(values[:history])
        return unit * np.sinh(_running_mean(np.arcsinh(values / unit), day, slot, slots))

    missed = np.pad(profile(price - given)[:-1], ((1, 0), (0, 0)))  # a day knows only the days before it
    return ExpectedPrices(day, slot, given + missed[day, slot], profile(given) + missed)


def _running_mean(values: np.ndarray, day: np.ndarray, slot: np.ndarray, slots: int) -> np.ndarray:
    """Return the weighted mean as `[day, slot]`, which is 0 until that time of day has been seen."""
    table = np.zeros((2, day[-1] + 1, slots))
    np.add.at(table[0], (day, slot), values)
    np.add.at(table[1], (day, slot), 1)
    table = lfilter([1], [1, 1 / MEMORY_DAYS - 1], table, axis=1)
    total, weight = gaussian_filter1d(table, BLUR_HOURS * slots / 24, axis=2, mode="wrap")
    return np.divide(total, weight, out=np.zeros_like(total), where=weight > 0)
