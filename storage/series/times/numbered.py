"""Read hours and settlement periods that are given by their number within the day."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.seconds import DAY, HOUR, MINUTE
from storage.series.spec import Stamps
from storage.series.tables import WIDE_TIMES, Table
from storage.series.times.cells import TimeCells
from storage.series.times.clock_changes import day_starts
from storage.series.times.columns import role_of
from storage.series.times.sides import are_closing_midnights, find_side, report_side, side_in_header
from storage.wording import quoted

_PERIODS = (60 * MINUTE, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE)


@dataclass(frozen=True)
class Numbered:
    """Each row's interval, in seconds from the start of its day."""

    start: np.ndarray
    length: np.ndarray
    side: Stamps  # whether the file's numbers count the starts or the ends
    counts_elapsed: bool  # periods count the time since midnight; hours may instead follow the clock


def read_numbered(cells: TimeCells, midnights: np.ndarray, job: ReadJob) -> Numbered:
    column = cells.columns.clock or cells.columns.date[0]
    numbers, parts = cells.clocks.number.to_numpy(), cells.clocks.part.to_numpy()
    if numbers.max() == 23:
        numbers = np.where(are_closing_midnights(numbers, midnights), 24, numbers)
    are_periods = np.isnan(parts).all() and (role_of(column) == "period" or numbers.max() > 25)
    side, reason = find_side(cells, numbers * HOUR, job.spec.stamps)
    if numbers.min() == 0:
        side = job.spec.stamps or side_in_header(cells) or "start"
        reason = "the hours or periods are numbered from 0"
    elif are_periods or numbers.max() >= 24 or column == WIDE_TIMES:
        side, reason = "end", "the hours or periods are numbered from 1"
    elif not reason:
        found = f"{cells.table.name}: the hours in {quoted(column)} include neither 0 nor 24."
        raise StorageError(f'{found} Say if hour 1 starts or ends at 01:00, with stamps = "start" or "end".')
    report_side(cells, side, reason, job)
    numbers = numbers - (side == "end")
    if are_periods:
        length = _period_lengths(cells.table, column, numbers, midnights)
        return Numbered(numbers * length, length, side, counts_elapsed=True)
    length = np.where(np.isnan(parts), HOUR, HOUR / np.nanmax(parts, initial=1))
    return Numbered(numbers * HOUR + np.nan_to_num(parts - 1) * length, length, side, counts_elapsed=False)


def _period_lengths(table: Table, column: str, periods: np.ndarray, midnights: np.ndarray) -> np.ndarray:
    """The number of periods in a day tells their length, which may shorten partway through a file."""
    most = pd.Series(periods + 1).groupby(midnights).max().cummax()
    lengths = pd.Series(np.nan, index=most.index)
    for period in _PERIODS:
        lengths[(most * period - DAY).abs() <= HOUR] = period
    if table.portal.period_minutes and (len(most) == 1 or np.isnan(lengths.iloc[-1])):  # days may be partial
        lengths[:] = table.portal.period_minutes * MINUTE
    if np.isnan(lengths.iloc[-1]):
        found = f"{table.name}: {quoted(column)} counts to {most.iloc[-1]:g}, so its periods are unclear."
        raise StorageError(f"{found} Give whole days, or name a column of stamps in `time`.")
    return lengths.bfill().loc[midnights].to_numpy()


def elapsed_starts(
    numbered: Numbered, midnights: np.ndarray, has_value: np.ndarray, zone: tzinfo
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows that count the time since midnight, and return their starts: NaN past the day's end.

    On the day of a clock change, hours that run to 25 or stop at 23 are such a count. Those that skip or
    repeat a number follow the clock.
    """
    codes, days = pd.factorize(midnights)
    begins, ends = (day_starts(days + shift, zone)[codes] for shift in (0, DAY))
    lengths = ends - begins
    reaches = pd.Series((numbered.start + numbered.length) * has_value)
    reach = reaches.groupby(codes).transform("max").to_numpy()
    counts = numbered.counts_elapsed | (lengths == DAY) | np.where(lengths > DAY, reach > DAY, reach < DAY)
    starts = begins + numbered.start
    return counts | (numbered.start >= DAY), np.where(starts < ends, starts, np.nan)
