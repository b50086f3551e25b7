"""A value at a time that the clock skips shows a wrong zone, or is a filler that gives its day 24 hours."""

from collections.abc import Iterator

import numpy as np

from storage.series.reading import Fix, FixableError, ReadJob
from storage.series.seconds import DAY, HOUR, moment_at
from storage.series.times.cells import TimeCells
from storage.series.times.instants import Times
from storage.series.zones import offset_name, standard_offset
from storage.wording import counted

_BY_CHANCE = 0.01  # the share of other rows that may look as made up as a filler does


def without_fillers(cells: TimeCells, times: Times, values: np.ndarray, job: ReadJob) -> np.ndarray:
    """Return the values, with NaN for those that stand in for the skipped hour."""
    fillers = _find_fillers(cells, times, values)
    say = job.note if cells.table.portal.filler_hour else job.warn
    found = f"Left out {counted(fillers.sum(), 'row')} from {cells.table.place(fillers.argmax())}"
    say(f"{found}, as made up to give the day 24 hours when the clocks of {times.clock} go forward.")
    return np.where(fillers, np.nan, values)


def _find_fillers(cells: TimeCells, times: Times, values: np.ndarray) -> np.ndarray:
    """Mark the rows that are made up. Without a sign that they are, refuse them."""
    if hour := cells.table.portal.filler_hour:
        days = times.wall // DAY
        return np.isin(days, days[times.skipped]) & (cells.clocks.number == hour).to_numpy()
    # Hours that are named by their ends may have either of two names at the change.
    names_ends = times.stamps == "end" or cells.clocks.number.notna().all()
    before = np.isin(times.wall, times.wall[times.skipped] - HOUR)
    candidates = (times.skipped, before) if names_ends else (times.skipped,)
    elsewhere = ~(times.skipped | before)
    for is_made_up in _signs_of_fillers(times.wall, values):
        for rows in candidates:
            if rows.any() and is_made_up[rows].all() and is_made_up[elsewhere].mean() < _BY_CHANCE:
                return rows
    raise _refusal(cells, times)


def _signs_of_fillers(wall: np.ndarray, values: np.ndarray) -> Iterator[np.ndarray]:
    """Mark in turn the values that are 0, that copy the hour before or after, and that lie between those."""
    order = np.argsort(wall)
    earlier, later = (
        np.interp(wall + shift, wall[order], values[order], np.nan, np.nan) for shift in (-HOUR, HOUR)
    )
    yield (values == 0) & (earlier != 0) & (later != 0)
    differ = earlier != later
    yield differ & (values == earlier)
    yield differ & (values == later)
    yield differ & (np.abs(values - (earlier + later) / 2) <= np.abs(later - earlier) / 100)


def _refusal(cells: TimeCells, times: Times) -> FixableError:
    row, clock = int(times.skipped.argmax()), times.clock or "UTC"
    standard = offset_name(standard_offset(clock))
    later = f"{moment_at(times.wall[row] + HOUR):%H:%M}"
    as_standard = Fix(
        {"timezone": standard},
        f'Only if the file keeps standard time all summer, set timezone = "{standard}". '
        "If its clock does change, that hour is a filler: empty its cells.",
    )
    found = f"{cells.cited(row)} does not exist in {clock}, whose clocks skip it."
    fix = f"If the row stands for {later}, correct its time. Empty it if it is a filler, or check `timezone`."
    # A file in standard time has as many rows in the skipped hour as in the next, even if they are empty.
    hours = (np.unique(times.wall) - times.wall[row]) // HOUR
    fixes = times.as_ends() + [as_standard] * int(np.sum(hours == 0) >= np.sum(hours == 1))
    return FixableError(found, times.wall[row] - standard_offset(clock), fixes, fix)
