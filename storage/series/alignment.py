"""Fit a series to a study: move it onto the study's steps, or lay it over another span of time."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import Reading
from storage.series.regular.rows import MAX_STEPS
from storage.series.seconds import on_clock
from storage.series.spec import Resample
from storage.series.steps import interval_means
from storage.series.zones import zone
from storage.wording import counted

_SAME_SEASON = 14  # days between a date and the one that stands in for it


def align(
    reading: Reading, index: pd.DatetimeIndex, step: pd.Timedelta, *, resample: Resample = "hold"
) -> np.ndarray:
    """Return the series' mean over each step that starts at a time in `index`.

    A finer series is averaged by time. A coarser one is held, or with "interpolate" joined by straight lines
    between the middles of its own steps.
    """
    values = reading.values.to_numpy()
    if index.empty:
        return np.empty(0)
    # Positions are counted in the series' own steps, from its first.
    origin = reading.values.index[0]
    starts = np.asarray((index - origin) / reading.step)
    ends = np.asarray((index + step - origin) / reading.step)
    if starts.min() < 0 or ends.max() > len(values):
        raise StorageError(
            f"the series covers {origin.isoformat()} to {(origin + len(values) * reading.step).isoformat()}, "
            f"but is needed from {index[0].isoformat()} to {(index[-1] + step).isoformat()}. "
            "Shorten the horizon, or add the missing files."
        )
    if resample == "interpolate" and step < reading.step:
        return np.interp((starts + ends) / 2, np.arange(len(values)) + 0.5, values)
    return interval_means(np.arange(len(values) + 1), values, np.append(starts, ends[-1]))


def repeated(reading: Reading, start: datetime, end: datetime) -> Reading:
    """Return the series from `start` to `end`, which have zones.

    Each day takes the whole day of the data that has its weekday and is nearest in the calendar, and each
    step takes that day's value at the same time on the local clock. A day that the data holds stays as it is.
    """
    local = zone(reading.timezone)
    step = pd.Timedelta(seconds=math.gcd(int(reading.step.total_seconds()), 3600))  # clocks move by hours
    index = _steps_over(reading, start, end, step)
    first, last = reading.values.index[0], reading.values.index[-1] + reading.step
    is_held = (index >= first) & (index < last)
    if is_held.all():
        return reading
    wall = on_clock(index, reading.timezone)
    codes, days = pd.factorize(wall.normalize())
    sources, distances = _stand_ins(pd.DatetimeIndex(days), _whole_days(first, last, reading.timezone))
    # Where the clock repeats a time, the first pass serves. Where it skips one, the hour before does.
    taken: pd.DatetimeIndex = (wall + (sources - days)[codes]).tz_localize(
        local, ambiguous=np.ones(len(wall), bool), nonexistent=-pd.Timedelta(hours=1)
    )
    positions = (index.where(is_held, taken.tz_convert("UTC")) - first) // reading.step
    values = pd.Series(reading.values.to_numpy().take(positions, mode="clip"), index)
    covered = f"{first.astimezone(local):%Y-%m-%d} to {(last - step).astimezone(local):%Y-%m-%d}"
    note = (
        f"Laid the data of {covered} over {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}: each day that it lacks "
        "takes the nearest date with its weekday, by local time. Holidays are not matched."
    )
    warnings, distances = reading.warnings, distances[np.unique(codes[~is_held])]
    if far := np.count_nonzero(distances > _SAME_SEASON):
        warnings += (
            f"The data covers only {covered}, so {counted(far, 'day')} of the horizon came from another "
            f"season, up to {distances.max():.0f} days away in the calendar. A whole year avoids that.",
        )
    return replace(reading, values=values, step=step, notes=(*reading.notes, note), warnings=warnings)


def _steps_over(reading: Reading, start: datetime, end: datetime, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the starts of the steps that cover the span, in phase with the series' own."""
    first = pd.Timestamp(start).tz_convert("UTC") - (start - reading.values.index[0]) % step
    if (count := math.ceil((end - first) / step)) > MAX_STEPS:
        found = f"repeat = true would make {count:,} steps, and the limit is {MAX_STEPS:,}."
        raise StorageError(f"{found} Shorten the horizon.")
    return pd.date_range(first, periods=max(count, 0), freq=step, name="time").as_unit("us")


def _whole_days(first: pd.Timestamp, last: pd.Timestamp, timezone: str) -> pd.DatetimeIndex:
    since, until = on_clock(pd.DatetimeIndex([first, last]), timezone)
    days = pd.date_range(since.ceil("D"), until.floor("D"))[:-1]
    if len(days) < 7:
        have = "is 1 whole day" if len(days) == 1 else f"are {len(days)} whole days"
        found = f"repeat = true needs a whole day of data for each weekday, but there {have}."
        raise StorageError(f"{found} Give at least a week, and by preference a year.")
    return days


def _stand_ins(days: pd.DatetimeIndex, held: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """For each day, return the day of the data that stands in for it, and how far apart their dates are.

    Of years that are equally near in the calendar, the latest serves.
    """
    sources, distances = held[np.zeros(len(days), int)], np.full(len(days), np.inf)
    for years in range(held[0].year - days[-1].year - 1, held[-1].year - days[0].year + 2):
        same_date = days + pd.DateOffset(years=years)
        # The seven days around that date, moved inside the data if need be, hold each weekday once.
        week = np.clip((same_date - held[0]).days - 3, 0, len(held) - 7)
        nearest = held[week + (days.day_of_week - held[week].day_of_week) % 7]
        apart = np.abs((nearest - same_date).days)
        sources, distances = sources.where(apart > distances, nearest), np.minimum(apart, distances)
    return sources, distances
