"""Gather each row's date and time of day from its cells, and leave out the rows that have none."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.seconds import DAY, HOUR, MINUTE
from storage.series.spec import Stamps
from storage.series.tables import NUMBER, SUMMARY, Table, once_per_table
from storage.series.times.columns import TimeColumns, role_of
from storage.series.times.stamps import NO_YEAR, STAMP, parse_clocks, spell_numbers, split_stamps
from storage.series.zones import offset_of
from storage.wording import counted, listed, quoted

_YES = ("y", "yes", "true", "1", "x")


@dataclass(frozen=True)
class TimeCells:
    """The rows of a table that have a time."""

    table: Table
    columns: TimeColumns
    timed: np.ndarray  # which rows of the whole table they are
    dates: pd.Series  # as text
    clocks: pd.DataFrame  # the fields of `Clock`, and `offset` in seconds east of UTC
    register: tuple[str, Stamps] | None = None  # one beside the values, and the side that it shows

    def cited(self, row: int | np.integer) -> str:
        return _cited(self.table, self.columns, row)


def gather_times(table: Table, columns: TimeColumns, job: ReadJob) -> TimeCells:
    stamps = _stamps(table, columns.date, job)
    if columns.clock:
        # A date at 23:00 is a local midnight written in UTC, and would put its hours on the wrong day.
        if (late := np.flatnonzero(parse_clocks(stamps.clock).seconds > 0)).size:
            fix = "Write the date alone, or name a column of whole stamps in `time`."
            raise StorageError(f"{_cited(table, columns, late[0])} gives two times of day. {fix}")
        clock = table.text(columns.clock)
        # A sheet may give the date only in the first row of each day.
        continues = (table.cells[list(columns.date)] == "").all(axis="columns") & (stamps.date == "")
        stamps = stamps.assign(date=stamps.date.mask(continues).ffill().fillna(""), clock=clock)
    if _count_hours(stamps):
        stamps["clock"] = stamps.clock.str.removesuffix(":00")
    clocks = parse_clocks(stamps.clock)
    clocks["end"] = clocks.end.fillna(_ends(table, columns, stamps, job))
    timed = (stamps.date != "").to_numpy() & clocks.seconds.fillna(clocks.number).notna().to_numpy()
    timed &= ~_are_summaries(table)
    if not timed.any():
        raise StorageError(f"{table.name}: no row has a time in {listed(columns.names)}. Check `time`.")
    table, dates = table.keep(timed), stamps.date[timed]
    clocks = _completed(table, columns, dates, clocks[timed].reset_index(drop=True))
    clocks["offset"] = _offsets(table, columns, clocks.zone, job.spec.timezone)
    return TimeCells(table, columns, timed, dates, clocks)


def check_untimed_rows(table: Table, cells: TimeCells, value: str, job: ReadJob) -> None:
    """Blank rows and comments pass. Totals get a note. A damaged time is refused."""
    if cells.timed.all():
        return
    untimed, columns = np.flatnonzero(~cells.timed), cells.columns
    rows = untimed[[bool(NUMBER.fullmatch(cell)) for cell in table.cells[value].take(untimed)]]
    for row in rows:
        texts = [table.cells[name].iloc[row] for name in (*columns.date, columns.clock) if name]
        is_summary = _are_summaries(table)[row] or any(SUMMARY.search(text) for text in texts)
        if not is_summary and all(re.match(r"\d", text) or STAMP.match(text) for text in texts):
            raise _unreadable(table, columns, row)
    if rows.size:
        first = next(filter(None, (table.cells[name].iloc[rows[0]] for name in table.columns)))
        start = f"{table.place(rows[0])} ({quoted(first)})"
        job.note(f"Left out {counted(len(rows), 'row')} with a number but no time, starting at {start}.")


@once_per_table
def _are_summaries(table: Table) -> np.ndarray:
    """Mark the rows with a word such as "Total" or "Max" in a column of hours or periods."""
    found = np.zeros(len(table.cells), bool)
    for name in table.columns:
        if role_of(name) in ("hour", "period") and not table.mostly(name, STAMP):
            cells = table.cells[name]
            words = [cell for cell in cells.unique() if SUMMARY.fullmatch(cell)]
            found |= cells.isin(words).to_numpy()
    return found & ~found.all()


def _cited(table: Table, columns: TimeColumns, row: int | np.integer) -> str:
    """Return a row's place, and its time as the file writes it."""
    time = " ".join(table.cells[name].iloc[int(row)] for name in columns.names)
    return f"{table.place(row)}: {quoted(time.strip())}"


def _stamps(table: Table, names: tuple[str, ...], job: ReadJob) -> pd.DataFrame:
    """Split the stamps in one column, or in those of the year, month and day. A bare date is at midnight."""
    match [table.text(name) for name in names]:
        case [month, day]:
            texts = f"{NO_YEAR}-" + month + "-" + day
        case [year, month, day]:
            texts = year + "-" + month + "-" + day
        case [texts] if not table.mostly(names[0], STAMP) and (spelled := spell_numbers(texts)):
            texts, form = spelled
            job.found("form of time", form, "by the size of the numbers")
        case [texts]:
            pass
    stamps = split_stamps(texts)
    return stamps.assign(clock=stamps.clock.mask((stamps.clock == "") & (stamps.date != ""), "0:00"))


def _count_hours(stamps: pd.DataFrame) -> bool:
    """Tell whether 01:00 to 24:00 are the numbers of hours, which may run on through a clock change."""
    clocks = set(stamps.clock.unique())
    if "25:00" in clocks:
        return True
    are_whole = all(re.fullmatch(r"(0?[1-9]|[12]\d):00|\D*", clock) for clock in clocks)
    return "24:00" in clocks and are_whole and not stamps[stamps.date != ""].duplicated().any()


def _ends(table: Table, columns: TimeColumns, stamps: pd.DataFrame, job: ReadJob) -> pd.Series:
    """Return the seconds on the clock at which each row ends, by a column of ends or a range of stamps."""
    if not columns.end:
        return parse_clocks(stamps.until).seconds
    ends = table.text(columns.end) if columns.clock else _stamps(table, (columns.end,), job).clock
    return parse_clocks(ends).seconds


def _offsets(table: Table, columns: TimeColumns, zones: pd.Series, timezone: str | None) -> np.ndarray:
    """Return each row's seconds east of UTC, by its stamp or else by a column of zones, or else NaN."""

    def offsets_of(texts: pd.Series) -> np.ndarray:
        codes, distinct = pd.factorize(texts)
        return np.array([offset_of(text, timezone) for text in distinct], dtype=float)[codes]

    offsets = offsets_of(zones)
    if (unknown := np.flatnonzero(np.isnan(offsets) & (zones != ""))).size:
        fix = "Set `timezone` to the zone that writes its times so, or write an offset such as +05:30."
        raise StorageError(f"{_cited(table, columns, unknown[0])} has an unknown zone. {fix}")
    if not columns.zone:
        return offsets
    return np.where(np.isnan(offsets), offsets_of(table.cells[columns.zone]), offsets)


def _unreadable(table: Table, columns: TimeColumns, row: int | np.integer) -> StorageError:
    fix = "Write it as in 2024-01-31 14:30, or name another column in `time`."
    return StorageError(f"{_cited(table, columns, row)} cannot be read as a time. {fix}")


def _completed(table: Table, columns: TimeColumns, dates: pd.Series, clocks: pd.DataFrame) -> pd.DataFrame:
    """Add to the clocks what other columns give: the repeated hour and the part of the hour."""
    if columns.flag:
        clocks["again"] |= table.text(columns.flag).str.lower().isin(_YES).to_numpy()
    if clocks.number.max() == 25:
        clocks = _with_hour_25_placed(clocks, table.portal.hour_25_repeats)
    if clocks.seconds.notna().any():  # among times such as 1300, a number such as 100 is one too
        hours, minutes = divmod(clocks.number, 100) if clocks.number.max() > 25 else (clocks.number, 0)
        clocks = clocks.assign(seconds=clocks.seconds.fillna(hours * HOUR + minutes * MINUTE), number=np.nan)
    hourly = pd.DataFrame({"date": dates.array, "clock": clocks.seconds.fillna(clocks.number)})
    if not columns.part or hourly.duplicated().mean() < 0.3:  # the column does not divide the hours
        return clocks
    part = parse_clocks(table.text(columns.part).str.replace(r"[.,]0+$", "", regex=True)).number
    if part.isna().any():
        raise _unreadable(table, columns, part.isna().argmax())
    if role_of(columns.part) != "minute":
        return _divided(clocks, part)
    seconds = clocks.seconds.fillna(clocks.number * HOUR) + part * MINUTE
    if (seconds > DAY).any():
        raise _unreadable(table, columns, seconds.argmax())
    return clocks.assign(seconds=seconds, number=np.nan)


def _with_hour_25_placed(clocks: pd.DataFrame, repeats: int | None) -> pd.DataFrame:
    """Hour 25 is usually a long day's last. Standing between 2 and 3, it repeats hour 2."""
    is_extra = clocks.number == 25
    others = clocks.number.mask(is_extra)
    before, after = others.ffill(), others.bfill()
    if repeats is None and not (before.isin([2, 3]) & (after == before + 1))[is_extra].all():
        return clocks
    return clocks.assign(number=others.fillna(repeats or before), again=is_extra)


def _divided(clocks: pd.DataFrame, part: pd.Series) -> pd.DataFrame:
    """Turn the clocks into numbered hours with numbered parts."""
    part = part + (part.min() == 0)
    if part.max() > 12:  # periods of the day, which need no hour
        return clocks.assign(seconds=np.nan, number=part, end=np.nan)
    if part.max() == 1:
        return clocks
    return clocks.assign(seconds=np.nan, number=clocks.number.fillna(clocks.seconds / HOUR), part=part)
