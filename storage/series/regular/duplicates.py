"""Leave one row for each time. Drop totals, old versions and repeats, and refuse any other conflict."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.names import squeezed
from storage.series.reading import FixableError, ReadJob
from storage.series.regular.rows import Rows
from storage.series.seconds import on_clock, seconds_of
from storage.series.steps import keep_a_step
from storage.series.tables import NUMBER, labels_in
from storage.series.times.clock_changes import possible_instants
from storage.series.zones import zone
from storage.wording import counted, listed, quoted

_VERSION = re.compile("(version|revision)(nbr|number|no)?")
_MOST_REPEATED = 0.2  # of the rows: more than clock changes or slips explain


def one_row_each(rows: Rows, job: ReadJob) -> Rows:
    """Return the rows in order of time, one for each. A row with a value is preferred to an empty one."""
    if not (np.diff(rows.times) > 0).all():
        rows = rows.take(np.lexsort((rows.lengths, np.isnan(rows.values), rows.times)))
        rows = _without_totals(_latest_versions(rows, job), job)
        if (conflicts := _conflicts(rows)).size:
            _refuse(rows, conflicts)
        first = np.diff(rows.times, prepend=-np.inf) > 0
        if repeats := np.count_nonzero(~first & ~np.isnan(rows.values)):
            job.note(f"Merged {counted(repeats, 'row')} that repeated another's time.")
        rows = rows.take(first)
    return _with_repeated_hours(rows, job)


def _conflicts(rows: Rows) -> np.ndarray:
    """Return the position of each row that the next contradicts, by more than a spreadsheet's rounding."""
    differ = np.abs(np.diff(rows.values)) > 1e-9 * np.abs(rows.values[1:])
    return np.flatnonzero((np.diff(rows.times) == 0) & differ)


def _latest_versions(rows: Rows, job: ReadJob) -> Rows:
    """Drop each row whose time a row of a higher version covers, even if that has a longer step."""
    names = [name for part in rows.parts for name in part.table.columns if _VERSION.fullmatch(squeezed(name))]
    if not (names and _conflicts(rows).size) or names[0] not in (labels := _labels(rows)):
        return rows
    if not all("quality" in squeezed(name) for name in _label_columns(rows, labels)):
        return rows
    version = pd.to_numeric(labels[names[0]], errors="coerce").fillna(-1)
    is_latest = (version == version.groupby(rows.times).transform("max")).to_numpy()
    reach = pd.Series(np.where(is_latest, rows.times + np.nan_to_num(rows.lengths), -np.inf)).cummax()
    covering = version.mask(reach.duplicated()).ffill()  # the version of the row that reaches furthest so far
    is_old = ~is_latest | ((reach > rows.times) & (version < covering)).to_numpy()
    job.note(f"Left out {counted(is_old.sum(), 'row')} superseded by a higher {quoted(names[0])}.")
    return rows.take(~is_old)


def _without_totals(rows: Rows, job: ReadJob) -> Rows:
    """Drop the rows that share a time with another, and hold the sum or the mean of the rows beside them."""
    lengths = pd.Series(rows.lengths)
    longer = lengths[lengths > lengths.groupby(rows.times).transform("min")]
    is_total = lengths.isin(longer).to_numpy().copy()  # a day may have its total but none of its steps
    if longer.empty and len(clash := _conflicts(rows)) < _MOST_REPEATED * len(rows.times):
        is_total[clash + (np.abs(rows.values[clash + 1]) > np.abs(rows.values[clash]))] = True
    if not is_total.any():
        return rows
    totals, others = rows.take(is_total), rows.take(~is_total).filled()
    others = others.take(np.unique(others.times, return_index=True)[1])
    # Each total covers the rows up to the next total or, where the times are ends, since the last one.
    owner = np.digitize(others.times, totals.times, right=rows.are_ends) - (not rows.are_ends)
    covered = pd.Series(others.values).groupby(owner).agg(["sum", "mean", "size"])
    covered = covered.reindex(range(len(totals.times)))
    sums_up = np.isclose(covered["sum"], totals.values, rtol=0.02) & (covered["size"] > 1)
    averages = np.isclose(covered["mean"], totals.values, rtol=0.02) & (not longer.empty)
    if 2 * np.sum(sums_up | averages) <= covered["size"].count():
        return rows
    job.note(f"Left out {counted(is_total.sum(), 'row')} with the total of others, from {totals.place(0)}.")
    return rows.take(~is_total)


def _refuse(rows: Rows, conflicts: np.ndarray) -> None:
    """Refuse rows that contradict each other, unless they are a logger's samples within one second."""
    row, labels = conflicts[0], _labels(rows)
    labels = labels[_label_columns(rows, labels)]
    are_many = len(conflicts) > _MOST_REPEATED * len(rows.times)
    found = f"{rows.place(row)}: {rows.iso(rows.times[row])} has the value {rows.shown(row)} here, "
    found += f"but {rows.shown(row + 1)} in {rows.place(row + 1)}."
    one, other = (rows.place(at).rpartition(", row")[0] for at in (row, row + 1))
    sheet, _, number = one.rpartition(", table ")
    if one != other and sheet and other.startswith(f"{sheet}, table "):
        raise StorageError(f"{found} The file holds several tables. Choose one, as in table = {number}.")
    if choice := _choice(labels, row, len(np.unique(rows.times))):
        advice = choice
    elif one != other:
        raise StorageError(f"{found} Narrow `file`, or set `sheet`, so that only one of them is read.")
    elif are_many:
        advice = "If another column holds the hour or the period, list it with the date in `time`. "
        advice += "If a spreadsheet has rounded the times, use the file as it was downloaded."
    elif not keep_a_step(np.unique(rows.times)):
        return
    else:
        fix = "correct the time of one of the rows, or remove it if it is no reading"
        advice = rows.summer_time_advice(rows.times[row] - rows.are_ends, fix) or f"{fix.capitalize()}."
    raise FixableError(found, rows.times[row], [] if are_many else rows.parts[0].times.as_ends(), advice)


def _choice(telling: pd.DataFrame, row: int, times: int) -> str | None:
    """Offer a `where` that keeps one whole series, and not an occasional total or a day's temperature."""
    sizes = {at: (telling == telling.iloc[at]).all(axis="columns").sum() for at in (row, row + 1)}
    example = telling.iloc[max(sizes, key=sizes.__getitem__)]
    if telling.empty or (max(sizes.values()) < times / 4 and all(map(NUMBER.fullmatch, example))):
        return None
    choices = "; ".join(f"{quoted(name)} is {listed(labels_in(telling[name]))}" for name in telling)
    where = ", ".join(f"{quoted(name)} = {quoted(label)}" for name, label in example.items())
    counts = any(re.fullmatch(r"\d{1,3}", label) for label in example)
    or_time = " Or, if it counts hours or periods, list it after the date in `time`." if counts else ""
    return f"It holds several series: {choices}. Choose one, as in where = {{ {where} }}.{or_time}"


def _labels(rows: Rows) -> pd.DataFrame:
    """Return each row's cells that could name its series: those other than its time and its value."""
    frames = [part.table.cells.drop(columns=[part.column, *part.time_columns]) for part in rows.parts]
    labels = pd.concat(frames, ignore_index=True).take(rows.origins).reset_index(drop=True)
    return labels.fillna({name: "" for name in labels if labels[name].hasnans})


def _label_columns(rows: Rows, labels: pd.DataFrame) -> list[str]:
    """Find a few columns that together tell apart the rows of each time. Words are preferred to numbers."""
    shared = np.flatnonzero(np.isin(rows.times, rows.times[_conflicts(rows)]))[:5000]
    sample = labels.iloc[shared].reset_index(drop=True)
    rows_a_time = np.unique(rows.times, return_counts=True)[1].max()
    names = [name for name in labels.columns if _could_label(labels[name], rows_a_time)]

    def series_count(columns: Sequence[str]) -> int:
        return sample.groupby([rows.times[shared], *columns]).ngroups

    telling: list[str] = []
    for pool in ([name for name in names if not NUMBER.fullmatch(sample[name][0])], names):
        while better := [name for name in pool if series_count([*telling, name]) > series_count(telling)]:
            telling.append(max(better, key=lambda name: (series_count([*telling, name]), -len(name))))
    return telling


def _could_label(cells: pd.Series, rows_a_time: int) -> bool:
    """A label recurs through time, unlike a measurement. A version is no label."""
    has_decimals = cells.head(1000).str.fullmatch(r"-?\d+[.,]\d+").any()
    is_version = _VERSION.fullmatch(squeezed(str(cells.name)))
    return not (has_decimals or is_version) and cells.nunique() <= 4 * rows_a_time


def _with_repeated_hours(rows: Rows, job: ReadJob) -> Rows:
    """Where every day has 24 hours, one row serves for both passes through the repeated hour."""
    clock = rows.parts[0].times.clock
    if not (clock and any(part.has_24h_days for part in rows.parts)):
        return rows
    inside = rows.times - rows.are_ends  # a second before an end is within its interval
    local = on_clock(pd.to_datetime(inside, unit="s", utc=True), clock)
    first, last = possible_instants(seconds_of(local), zone(clock))
    other = rows.times + np.where(inside == first, last - first, first - last)
    if not (lone := np.flatnonzero(~np.isin(other, rows.times))).size:
        return rows
    job.note(f"Used {counted(len(lone), 'row')} twice, from {rows.place(lone[0])}, where the clocks go back.")
    times = np.append(rows.times, other[lone])
    doubled = replace(rows.take(np.append(np.arange(len(rows.times)), lone)), times=times)
    return doubled.take(np.argsort(times))
