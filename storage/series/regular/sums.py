"""Add up a series that its file splits over columns or labels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.names import plain_label
from storage.series.parts import Part
from storage.series.reading import ReadJob
from storage.series.regular.duplicates import one_row_each
from storage.series.regular.registers import as_intervals
from storage.series.regular.rows import Rows
from storage.series.regular.samples import at_own_step, averaged_samples
from storage.series.seconds import commonest, lasting
from storage.series.steps import own_step, without_jitter
from storage.wording import counted, listed, quoted


def one_series(columns: list[list[Part]], job: ReadJob) -> Rows:
    """Return one row for each time, with the sum of all the columns and of the labels that `where` lists."""
    rows, sums, start = Rows.of([part for parts in columns for part in parts]), [], 0
    for parts in columns:
        codes, labels = pd.factorize(np.concatenate([_labels(part) for part in parts]))
        codes[np.isnan(rows.times[start : start + len(codes)])] = -1
        split = [rows.take(start + np.flatnonzero(codes == code)) for code in range(len(labels))]
        timed = [one for one in split if len(one.times)] or split[:1]
        addends = [averaged_samples(as_intervals(one_row_each(one, job), job), job) for one in timed]
        sums.append(at_own_step(_added_labels(addends, job), job))
        start += len(codes)
    return _added_columns(sums, job)


def _labels(part: Part) -> np.ndarray:
    if not part.table.split_by:
        return np.zeros(len(part.values))
    codes, distinct = pd.MultiIndex.from_frame(part.table.cells[list(part.table.split_by)]).factorize()
    return np.array(["\n".join(map(plain_label, labels)) for labels in distinct], dtype=object)[codes]


def _added_labels(addends: list[Rows], job: ReadJob) -> Rows:
    """Add one column's rows under several labels. Most take turns, as day and night registers do."""
    if len(addends) == 1:
        return addends[0]
    rows, values = _side_by_side(addends)
    if (shared := _overlaps(values)).size:
        labels, count = listed(rows.parts[0].table.split_by), counted(len(shared), "time")
        found = f"{rows.place(shared[0])}: several labels of {labels} have a value here, at {count} in all."
        if job.kind not in ("price", "reserve"):
            job.warn(f"{found} They were added up. If they are not parts of one whole, keep one in `where`.")
        elif np.array_equal(highest := np.fmax.reduce(values), np.fmin.reduce(values), equal_nan=True):
            return replace(rows, values=highest)
        else:
            raise StorageError(f"{found} Keep one in `where`, or name the column in `each` for scenarios.")
    return _summed(rows, values, job)


def _added_columns(addends: list[Rows], job: ReadJob) -> Rows:
    if len(addends) == 1:
        return addends[0]
    names = [rows.find(0)[0].column for rows in addends]
    if len(set(names)) < len(names):
        raise StorageError(f"{listed(names)} name one column twice. Correct `plus`.")
    steps = {name: own_step(without_jitter(rows.times)) for name, rows in zip(names, addends, strict=True)}
    if len(set(filter(None, steps.values()))) > 1:
        found = " and ".join(f"{quoted(name)} of {lasting(step)}" for name, step in steps.items() if step)
        raise StorageError(f"{addends[0].place(0)}: `plus` adds columns of one step, but there are {found}.")
    job.note(f"Added up the columns {listed(names)}.")
    rows, values = _side_by_side(addends)
    total = _summed(rows, values, job)
    if job.spec.gaps != "zero":
        _warn_of_empty_parts(total, values, names, job)
    return total


def _warn_of_empty_parts(total: Rows, values: np.ndarray, names: list[str], job: ReadJob) -> None:
    """Registers that take turns are empty by design. Columns that overlap may instead lack data."""
    if not _overlaps(values).size:
        return
    for name, empty in zip(names, np.isnan(values) & ~np.isnan(total.values), strict=True):
        if empty.any():
            text = f"column {quoted(name)} was read as 0 where it is empty, in {counted(empty.sum(), 'row')}."
            job.warn(f'{total.place(empty.argmax())}: {text} If that is right, set gaps = "zero".')


def _side_by_side(addends: list[Rows]) -> tuple[Rows, np.ndarray]:
    """Return a row for each time that any addend has, and each addend's values at those times."""
    fields = zip(*((one.times, one.lengths, one.values, one.origins) for one in addends), strict=True)
    times, lengths, values, origins = map(np.concatenate, fields)
    every = replace(addends[0], times=times, lengths=lengths, values=values, origins=origins)
    times, firsts = np.unique(every.times, return_index=True)
    values = np.full((len(addends), len(times)), np.nan)
    for own, rows in zip(values, addends, strict=True):
        own[np.searchsorted(times, rows.times)] = rows.values
    return every.take(firsts), values


def _overlaps(values: np.ndarray) -> np.ndarray:
    """Return the positions at which several addends are not 0."""
    return np.flatnonzero((np.nan_to_num(values) != 0).sum(axis=0) > 1)


def _summed(rows: Rows, values: np.ndarray, job: ReadJob) -> Rows:
    """A time that has fewer addends than is usual lacks one, and so has no sum."""
    counts = (~np.isnan(values)).sum(axis=0)
    usual = commonest(counts[counts > 0]) if counts.any() and job.spec.gaps != "zero" else 1
    if (short := np.flatnonzero((counts > 0) & (counts < usual))).size:
        found = f"Took {counted(len(short), 'sum')} as missing, from {rows.place(short[0])}, since a part is."
        job.note(f'{found} If an empty part means 0, set gaps = "zero".')
    return replace(rows, values=np.where(counts < usual, np.nan, np.nansum(values, axis=0)))
