"""When a tariff's rates apply: its calendar, and the steps that a schedule picks from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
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


class StepParts(NamedTuple):
    """The steps, each cut wherever a rate may change within it."""

    times: WallTimes  # at which each part begins
    step: np.ndarray
    share: np.ndarray  # of its step

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return each step's mean over time of a value for each part. If they are equal, it is exact."""
        first = values[np.diff(self.step, prepend=-1) > 0].astype(float)
        return first + np.bincount(self.step, self.share * (values - first[self.step]))


class BillingPeriod(NamedTuple):
    """A billing month, which goes by the calendar month that it begins in, or a calendar year."""

    period: pd.Period
    span: range  # of the steps that begin in it
    share: float  # of its hours that the horizon covers
    days: int

    @property
    def label(self) -> str:
        return str(self.period)

    @property
    def steps(self) -> np.ndarray:
        return np.arange(self.span.start, self.span.stop)


@dataclass
class TariffClock:
    """A study's steps on its tariff's clock."""

    starts: pd.DatetimeIndex  # UTC
    step: pd.Timedelta
    timezone: str
    holidays: Iterable[date]
    billing_day: int = 1

    def __post_init__(self) -> None:
        self.wall = on_clock(self.starts, self.timezone)
        self._times = self._wall_times(self.wall)
        self._inside: dict[float, pd.DatetimeIndex] = {}

    def parts(self, schedules: Iterable[RateSchedule]) -> StepParts:
        """Cut the steps at the edges of these schedules."""
        hours, steps = {hour % 24 for each in schedules for hour in (*each.edges, 0)}, len(self.starts)
        if not (inside := [edges for edges in map(self._inside_steps, hours) if len(edges)]):
            return StepParts(self._times, np.arange(steps), np.ones(steps))
        times = pd.DatetimeIndex(self.starts.append(inside)).unique().sort_values()
        places = ((times - self.starts[0]) / self.step).to_numpy()
        wall = self._wall_times(on_clock(times, self.timezone))
        return StepParts(wall, places.astype(np.int64), np.diff(places, append=steps))

    def shares(self, schedule: RateSchedule) -> np.ndarray:
        """Return the share of each step for which a schedule is true."""
        parts = self.parts([schedule])
        return parts.mean(schedule.at(parts.times)).round(12)

    def windows(self, minutes: float, place: str) -> np.ndarray | None:
        """Return a number for the window that each step begins in, or None if none holds several steps."""
        if (window := pd.Timedelta(minutes=minutes)) <= self.step:
            return None
        if window % self.step:
            raise InputError(
                f"{place}: window is {minutes:g} minutes, which is not a whole number of the study's steps "
                f"of {step_text(self.step)}. Change it, or give shorter steps.",
                field=field_at(f"{place}: window"),
            )
        into = self._times.second % round(60 * minutes)  # windows are counted from midnight
        return np.cumsum((into < self.step.total_seconds()) | (np.diff(into, prepend=0) < 0))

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

    @cached_property
    def days(self) -> np.ndarray:
        """The number of each step's day."""
        return np.maximum.accumulate(pd.factorize(self.wall.normalize())[0])

    @cached_property
    def months(self) -> list[BillingPeriod]:
        """The billing months. One that is too short for `billing_day` begins on its last day."""
        months = pd.period_range(self.wall[0].to_period("M") - 1, self.wall[-1].to_period("M") + 1)
        days = pd.to_timedelta(np.minimum(self.billing_day, months.days_in_month) - 1, "D")
        return self._periods(months, months.to_timestamp() + days)

    @cached_property
    def years(self) -> list[BillingPeriod]:
        years = pd.period_range(self.wall[0].to_period("Y"), self.wall[-1].to_period("Y") + 1)
        return self._periods(years, years.to_timestamp())

    def _periods(self, periods: pd.PeriodIndex, begin: pd.DatetimeIndex) -> list[BillingPeriod]:
        """Return those that hold steps, of some periods that each last until the next one's `begin`."""
        instants = self._instants(begin, True)
        covered = np.diff(((instants - self.starts[0]) / self.step).to_numpy().clip(0, len(self.starts)))
        shares = covered / ((instants[1:] - instants[:-1]) / self.step).to_numpy()
        edges, days = self.starts.searchsorted(instants).tolist(), (begin[1:] - begin[:-1]).days.tolist()
        found = map(BillingPeriod, periods, map(range, edges, edges[1:]), shares.tolist(), days)
        return [period for period in found if period.span]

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
