"""Place each row in time: its zone, its instant, and whether that starts or ends its interval."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import Fix, ReadJob
from storage.series.seconds import DAY, commonest
from storage.series.spec import Stamps
from storage.series.times.cells import TimeCells
from storage.series.times.clock_changes import by_order, count_distinct, localize, possible_instants
from storage.series.times.clock_zone import calendar_zone, clock_zone
from storage.series.times.dates import read_dates
from storage.series.times.numbered import Numbered, elapsed_starts, read_numbered
from storage.series.times.sides import are_closing_midnights, look_like_ends, settle_side
from storage.series.zones import zone
from storage.wording import counted, listed

_OR_STARTS = 'set stamps = "end". If they are starts, set it to "start".'


@dataclass(frozen=True)
class Times:
    instants: np.ndarray  # seconds since 1970 UTC; NaN for a row that has no place
    lengths: np.ndarray  # seconds on the clock, where the file gives a range or counts from 1; else NaN
    stamps: Stamps | None  # None where nothing tells, and they are taken as starts
    timezone: str  # in which days and months are counted
    clock: str | None  # the zone of the times that have no offset
    wall: np.ndarray  # each row's time on that clock
    skipped: np.ndarray  # the rows with a value at a time that it never shows

    def as_ends(self) -> list[Fix]:
        """Return the fix for a clash at a clock change, if nothing says that the times are starts."""
        advice = f"The times fit the clock as the ends of intervals: {_OR_STARTS}"
        return [] if self.stamps else [Fix({"stamps": "end"}, advice)]


def read_times(cells: TimeCells, has_value: np.ndarray, job: ReadJob) -> Times:
    job.found("time", listed(cells.columns.names), "given by `time`" if job.spec.time else "by the cells")
    midnights = read_dates(cells.table, cells.dates, job)
    is_dated, is_local = ~np.isnan(midnights), cells.clocks.offset.isna().to_numpy()
    midnights = np.where(is_dated, midnights, np.nanmax(midnights, initial=0))
    clock = clock_zone(cells, job) if is_local.any() else None
    lengths = ((cells.clocks.end - cells.clocks.seconds).round() % DAY).replace(0, DAY).to_numpy()
    stamps: Stamps | None = "start"
    if cells.clocks.number.notna().all():
        numbered = read_numbered(cells, midnights, job)
        wall, lengths = midnights + numbered.start, numbered.length if numbered.side == "end" else lengths
        instants = _numbered_starts(cells, numbered, midnights, has_value, clock)
    else:
        seconds = cells.clocks.seconds.to_numpy()
        seconds = np.where(are_closing_midnights(seconds, midnights), DAY, seconds)
        wall = midnights + seconds.round()
        stamps = settle_side(cells, seconds, wall, job)
        instants = _instants(cells, wall, clock, are_ends=stamps == "end")
    _check_order(cells, wall, instants, job)
    timezone = calendar_zone(cells, instants, clock, job)
    times = Times(instants, lengths, stamps, timezone, clock, wall, np.isnan(instants))
    instants = _reordered(cells, times, has_value, job) if is_local.all() else instants
    skipped = np.isnan(instants)
    if clock and stamps == "end":  # 02:00 on the old clock and 03:00 on the new cannot both end an interval
        in_skip = np.isnan(possible_instants(wall - 1, zone(clock))[0]) & is_local
        skipped |= in_skip & np.isin(instants, instants[has_value & ~in_skip])
    placed = np.where(is_dated, instants, np.nan)
    return replace(times, instants=placed, skipped=skipped & has_value & is_dated)


def _runs(cells: TimeCells, wall: np.ndarray) -> np.ndarray:
    """Labels that share their times each pass through a repeated hour. Those that take turns pass as one."""
    share_times = cells.table.split_by and len(np.unique(wall)) < 0.9 * len(wall)
    return cells.table.run_numbers() if share_times else cells.table.sheet_numbers()


def _instants(cells: TimeCells, wall: np.ndarray, clock: str | None, *, are_ends: bool = False) -> np.ndarray:
    """A row's own offset places it. The zone called `clock` places the others."""
    instants = wall - cells.clocks.offset.to_numpy()
    if clock is None:
        return instants
    again = cells.clocks.again.to_numpy()
    local = localize(wall, zone(clock), again=again, files=_runs(cells, wall), are_ends=are_ends)
    return np.where(np.isnan(instants), local, instants)


def _reordered(cells: TimeCells, times: Times, has_value: np.ndarray, job: ReadJob) -> np.ndarray:
    """Place the rows at a clock change by their order, unless their labels may as well be those of ends."""
    wall, labelled, clock = times.wall, times.instants, times.clock or "UTC"
    instants = by_order(wall, labelled, zone(clock), _runs(cells, wall), has_value)
    if not (moved := np.flatnonzero((instants != labelled) & ~np.isnan(instants))).size:
        return labelled
    text = f"Placed {counted(len(moved), 'row')} by order, not label, from {cells.table.place(moved[0])}. "
    text += f"The day on which the clocks of {clock} change has the right number of rows."
    as_ends = _instants(cells, wall, clock, are_ends=True)
    if (
        times.stamps
        or job.spec.readings == "cumulative"
        or count_distinct(as_ends) < count_distinct(instants)
    ):
        job.note(text)
    elif look_like_ends(-wall):  # so they span whole days as starts
        job.warn(f"{text} The labels also fit the ends of intervals. If they are ends, {_OR_STARTS}")
    else:
        return labelled
    return instants


def _numbered_starts(
    cells: TimeCells, numbered: Numbered, midnights: np.ndarray, has_value: np.ndarray, clock: str | None
) -> np.ndarray:
    wall = midnights + numbered.start
    on_clock = _instants(cells, wall, clock)
    if clock is None:
        return on_clock
    # The hour before a skipped one may be numbered by its end on the new clock: 1, 3, 4.
    by_end = _instants(cells, wall + numbered.length, clock) - numbered.length
    on_clock = np.where(np.isnan(on_clock) & ~np.isin(by_end, on_clock[has_value]), by_end, on_clock)
    counts_elapsed, elapsed = elapsed_starts(numbered, midnights, has_value, zone(clock))
    return np.where(counts_elapsed & cells.clocks.offset.isna(), elapsed, on_clock)


def _check_order(cells: TimeCells, wall: np.ndarray, instants: np.ndarray, job: ReadJob) -> None:
    """Only their order tells the unmarked passes through a repeated hour apart, so warn if there is none."""
    _refuse_trading_days(cells, wall)
    moves = np.sign(np.diff(wall))
    if 2 * abs(moves.sum()) >= np.count_nonzero(moves) or cells.clocks.again.any():
        return
    is_local = cells.clocks.offset.isna().to_numpy() & ~np.isnan(instants)
    if len(np.unique(instants[is_local])) > len(np.unique(wall[is_local])):
        found = f"The rows of {cells.table.name} are not in order of time"
        job.warn(f"{found}, so the two passes through the hour that the clocks repeat may be swapped.")


def _refuse_trading_days(cells: TimeCells, wall: np.ndarray) -> None:
    """Rows that run past midnight under one date lie on two days, and the date could be either."""
    moves = np.diff(wall)
    if not moves.size or (step := commonest(moves)) <= 0:
        return
    wraps = np.flatnonzero(moves == step - DAY) + 1
    is_steady = np.mean(moves % DAY == step) > 0.9
    if wraps.size and is_steady and not pd.Series(wall).duplicated().iloc[wraps].any():
        found = f"{cells.cited(wraps[0])} has run past midnight under one date, as trading days do."
        raise StorageError(f"{found} Give each row its calendar date, or sort the rows if they have it.")
