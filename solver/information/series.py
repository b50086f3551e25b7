"""One series as an operator comes to know it, and what the earlier days say of the steps still unknown.

A forecast is an exponential mean of earlier days at the same time of day. Working days and days off each
lean towards their own kind.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.information.clock import DAY, LocalClock

Known = Literal["always", "day_ahead", "real_time", "auction"]


class Habit(NamedTuple):
    """How a kind of series repeats itself."""

    half_life: float  # days, of the mean over all days
    own_half_life: float  # days of its own kind, of the mean over working days or over days off
    own_share: float  # the weight of that second mean


_BEYOND = 1.25  # times the most extreme value so far: the worst that is allowed for

PRICE, LOAD, WEATHER = Habit(2.5, 2.5, 0.4), Habit(4, 8, 1.0), Habit(8, 8, 0.0)


@dataclass(frozen=True, eq=False)
class KnownSeries:
    """Its arrays cover the history and then the horizon. Steps are counted from the horizon's first."""

    values: np.ndarray
    clock: LocalClock
    is_day_off: np.ndarray
    history: int  # steps
    habit: Habit
    known: Known
    published: float = 13.0  # the hour at which the next day becomes known, if that is `day_ahead`
    cache: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)  # shared by all cells

    @cached_property
    def known_from(self) -> np.ndarray:
        """The first position at which a plan may use each value. It never falls."""
        clock, positions = self.clock, np.arange(len(self.values))
        if self.known == "day_ahead":
            times = clock.date - DAY + np.timedelta64(round(self.published * 3600), "s")
            return np.maximum.accumulate(clock.wall).searchsorted(times)
        return {
            "always": 0 * positions,
            "real_time": positions + 1,
            "auction": self._day_starts[clock.day + 1],
        }[self.known]

    @cached_property
    def updates(self) -> np.ndarray:
        """The steps at which its forecast for the coming days changes."""
        steps = self.clock.midnights if self.known == "real_time" else np.unique(self.known_from)
        return steps[(steps > self.history) & (steps < len(self.values))] - self.history

    def expected(self, now: int, steps: slice) -> np.ndarray:
        """Return the values of these steps as far as they are known now, and their forecast beyond."""
        at, until = self._positions(steps), self._known_until(now)
        if at[-1] < until:
            return self.values[at]
        return np.where(at < until, self.values[at], self.usual(self.clock.day[until], at))

    def repeated(self, now: int, steps: slice, days: int | np.ndarray) -> np.ndarray:
        """Return these steps as far as they are known now, and beyond that a copy of the last `days`."""
        at, until = self._positions(steps), self._known_until(now)
        lag = (
            (days - 1) % max(until // self.clock.slots, 1) + 1
        ) * self.clock.slots  # within the days there are
        return self.values[at - lag * np.maximum((at - until) // lag + 1, 0)]

    def extreme(self, now: int, steps: slice, is_high: bool) -> np.ndarray:
        """Return these steps as far as they are known now, and then a value just past any seen so far."""
        at, until = self._positions(steps), self._known_until(now)
        furthest = (np.max if is_high else np.min)(self.values[:until], initial=0.0)
        return np.where(at < until, self.values[at], _BEYOND * furthest)

    def highest_by_hour(self, now: int, steps: slice) -> np.ndarray:
        """Return these steps as far as they are known, and then just over that hour's most in four weeks."""
        at, reach = self._positions(steps), max(self.clock.slots // 24, 1)
        recent = np.pad(self.repeated(now, steps, np.arange(1, 29)[:, None]).max(axis=0), reach, "edge")
        highest = sliding_window_view(recent, 2 * reach + 1).max(axis=1)
        return np.where(at < self._known_until(now), self.values[at], _BEYOND * highest)

    def like_days(self, now: int, count: int) -> np.ndarray:
        """Return how many days ago the last so many of today's kind were. If there are too few, they recur.

        The first few days of all are left out, since they had no good forecast.
        """
        today = self.clock.day[self.history + now]
        earlier = self._day_starts[max(today - 7 * count, 4) : today][::-1]
        like = np.flatnonzero(self.is_day_off[earlier] == self.is_day_off[self.history + now]) + 1
        return np.resize(like if len(like) else 1, count)

    def usual(self, day: int | np.ndarray, at: np.ndarray) -> np.ndarray:
        """Return the forecast of these positions in the arrays, from the days before `day`."""
        return self._profiles[day, self.is_day_off[at].astype(int), self.clock.slot[at]]

    @cached_property
    def seen(self) -> np.ndarray:
        """Each step of the horizon as it is seen when the battery acts in it."""
        at = np.arange(self.history, len(self.values))
        return self.usual(self.clock.day[at], at) if self.known == "auction" else self.values[at]

    def _known_until(self, now: int) -> int:
        return int(self.known_from.searchsorted(self.history + now, "right"))

    def _positions(self, steps: slice) -> np.ndarray:
        return np.arange(steps.start, steps.stop, steps.step) + self.history

    @cached_property
    def _day_starts(self) -> np.ndarray:
        return np.r_[0, self.clock.midnights, len(self.values)]

    @cached_property
    def _profiles(self) -> np.ndarray:
        """The forecast as `[day, is day off, time of day]`, from the days before each."""
        clock, habit = self.clock, self.habit
        sums = np.zeros((clock.day[-1] + 1, 2, clock.slots))  # of the values, and their count
        for row, weights in enumerate((self.values, None)):
            cells = np.bincount(clock.day * clock.slots + clock.slot, weights, sums[:, row].size)
            sums[:, row] = cells.reshape(-1, clock.slots)
        seen, kept = (
            np.zeros((len(sums), 3, 2, clock.slots)),
            np.ones((3, 1, 1)),
        )  # working days, days off, all
        for day, kind in enumerate(self.is_day_off[self._day_starts[:-2]].astype(int).tolist()):
            kept[:, 0, 0] = 1, 1, 0.5 ** (1 / habit.half_life)
            kept[kind] = 0.5 ** (1 / habit.own_half_life)
            seen[day + 1] = kept * seen[day]
            seen[day + 1, [kind, 2]] += sums[day]
        total, weight = seen[:, :, 0], seen[:, :, 1]
        means = np.divide(total, weight, out=np.zeros_like(total), where=weight > 0)
        share = habit.own_share * (weight[:, :2] > 0)
        return share * means[:, :2] + (1 - share) * means[:, 2:]
