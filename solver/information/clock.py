"""The wall clock at the start of each step, and the days that it marks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

DAY, HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")


@dataclass(frozen=True, eq=False)
class LocalClock:
    wall: np.ndarray  # datetime64[step]
    step_hours: float

    def on(self, steps: slice) -> "LocalClock":
        return replace(self, wall=self.wall[steps])

    @cached_property
    def date(self) -> np.ndarray:
        """The date of each step. It never falls, though clocks may go back across midnight."""
        return np.maximum.accumulate(self.wall.astype("datetime64[D]"))

    @cached_property
    def day(self) -> np.ndarray:
        """The day of each step, counted from 0."""
        return np.r_[0, np.cumsum(self.date[1:] != self.date[:-1])]

    @cached_property
    def midnights(self) -> np.ndarray:
        """The first step of each day but the first."""
        return np.flatnonzero(np.diff(self.day)) + 1

    @property
    def slots(self) -> int:
        """The steps in a usual day."""
        return max(int(24 / self.step_hours + 1e-9), 1)

    @cached_property
    def slot(self) -> np.ndarray:
        """The time of day of each step, in steps."""
        return self._time_of_day * self.slots // DAY

    @property
    def hour(self) -> np.ndarray:
        return self._time_of_day // HOUR

    @property
    def _time_of_day(self) -> np.ndarray:
        return self.wall - self.wall.astype("datetime64[D]")
