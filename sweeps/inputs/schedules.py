"""When a tariff's rates apply: its calendar, and the steps that a schedule picks from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from storage.series import zone
from storage.series.seconds import on_clock
from sweeps.errors import InputError
from sweeps.inputs.clock import local_text, step_text
from sweeps.study.messages import field_at
from sweeps.study.site import DAYS, Rule

SUNDAY = DAYS.index("sun")


class WallTimes(NamedTuple):
    """Times as a tariff tells them apart."""

    month: np.ndarray  # from 1
    day: np.ndarray  # of the week, from 0 for Monday
    second: np.ndarray  # of the day


class RateSchedule(NamedTuple):
    """A value for every time, which changes only at midnight or at one of `edges`."""

    at: Callable[[WallTimes], np.ndarray]
    edges: tuple[float, ...]  # hours of the day
    place: str  # in the study, as a message names it


def rule_schedule(rule: Rule, place: str) -> RateSchedule:
    """Return the schedule of whether a rule matches."""
    since, until = (round(hour * 3600) for hour in rule.hours)
    days = [DAYS.index(day) for day in rule.days]

    def matches(times: WallTimes) -> np.ndarray:
        after, before = times.second >= since, times.second < until
        in_hours = after & before if since < until else after | before
        return in_hours & np.isin(times.month, rule.months) & np.isin(times.day, days)

    return RateSchedule(matches, rule.hours, place)


def table_schedule(table: np.ndarray, place: str) -> RateSchedule:
    """Return the schedule that looks up a table indexed by [weekday or weekend, month, hour]."""
    return RateSchedule(
        lambda times: table[times.day // 5, times.month - 1, times.second // 3600], tuple(range(24)), place
    )


def block_schedule(hours: float, place: str) -> RateSchedule:
    """Return the schedule that numbers the blocks of so many hours from midnight."""
    return RateSchedule(
        lambda times: times.second // round(hours * 3600), tuple(np.arange(0, 24, hours)), place
    )


@dataclass
class TariffClock:
    """A study's steps on its tariff's clock."""

    starts: pd.DatetimeIndex  # UTC
    step: pd.Timedelta
    timezone: str
    holidays: Iterable[date]

    def __post_init__(self) -> None:
        self.wall = on_clock(self.starts, self.timezone)
        self._times = self._wall_times(self.wall)
        self._inside: dict[float, pd.DatetimeIndex] = {}

    def on_steps(self, schedule: RateSchedule) -> np.ndarray:
        """Return a schedule's value at the start of each step. Refuse one that changes inside a step."""
        values = schedule.at(self._times)
        for hour in (*schedule.edges, 0):
            edges = self._inside_steps(hour % 24)
            steps = (edges - self.starts[0]) // self.step
            changes = schedule.at(self._wall_times(on_clock(edges, self.timezone))) != values[steps]
            if changes.any():
                edge, start = edges[changes][0], self.starts[steps[changes][0]]
                raise InputError(
                    f"{schedule.place} has an edge at {local_text(edge, self.timezone)}, inside the step of "
                    f"{step_text(self.step)} that starts at {local_text(start, self.timezone)}. "
                    "Move the edge to the start of a step, check the time zone, or give shorter steps.",
                    field=field_at(schedule.place),
                )
        return values

    def months(self) -> list[tuple[str, np.ndarray, float]]:
        """List each calendar month's label, its steps, and the share of its hours in the horizon."""
        codes, months = pd.factorize(self.wall.to_period("M"))
        first, last = self.starts[0], self.starts[-1] + self.step
        found = []
        for code, month in enumerate(months):
            start, end = self._instants(pd.DatetimeIndex([month.start_time, (month + 1).start_time]), True)
            share = (min(end, last) - max(start, first)) / (end - start)
            found.append((str(month), np.flatnonzero(codes == code), share))
        return found

    def _wall_times(self, wall: pd.DatetimeIndex) -> WallTimes:
        dates = wall.normalize()
        day = np.where(dates.isin(pd.DatetimeIndex(list(self.holidays))), SUNDAY, wall.day_of_week)
        return WallTimes(wall.month.to_numpy(), day, (wall - dates).seconds.to_numpy())

    def _inside_steps(self, hour: float) -> pd.DatetimeIndex:
        """Return the times at which the clock shows this hour, and no step starts."""
        if hour not in self._inside:
            days = pd.date_range(self.wall[0].normalize(), self.wall[-1] + self.step)
            wall = days + pd.Timedelta(seconds=round(hour * 3600))
            times = self._instants(wall, True).union(self._instants(wall, False))
            times = times[(times > self.starts[0]) & (times < self.starts[-1] + self.step)]
            self._inside[hour] = times[(times - self.starts[0]) % self.step > pd.Timedelta(0)]
        return self._inside[hour]

    def _instants(self, wall: pd.DatetimeIndex, first_pass: bool) -> pd.DatetimeIndex:
        passes = np.full(len(wall), first_pass)
        local = wall.tz_localize(zone(self.timezone), ambiguous=passes, nonexistent="shift_forward")
        return local.tz_convert("UTC")
