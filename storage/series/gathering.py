"""Gather the tables that hold a series from all its files, and join those of one layout."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account, listed
from storage.series.decoding import decode
from storage.series.files import find_files, unpack
from storage.series.headers import NoTableError, find_table, sections
from storage.series.names import NoSuchColumnError, find_column
from storage.series.selection import NoSuchRowsError, current_rows, rows_asked_for
from storage.series.sheets import Sheet
from storage.series.spec import SeriesSpec
from storage.series.tables import NUMBER, WIDE_VALUES, Table
from storage.series.times.columns import find_time_columns

_SHEETS_LISTED = 50


def gather_tables(spec: SeriesSpec, folder: Path, account: Account) -> list[tuple[Table, str]]:
    """For each layout among the files, a table of the rows that `where` selects, and its value column."""
    layouts: dict[tuple[str, object], list[Table]] = {}
    unmatched = []
    paths = find_files(spec, folder)
    for path in paths:
        try:
            for table, column in _tables_in(path, folder, spec, account):
                layouts.setdefault((column, _layout(table)), []).append(table)
        except NoSuchRowsError as error:
            unmatched.append(error)
    if not layouts:
        raise unmatched[0]
    if len(paths) > 1:
        account.found(
            "files", f"{len(paths) - len(unmatched):,} of {len(paths):,}", "those with rows for the series"
        )
    if len(columns := dict.fromkeys(column for column, _ in layouts)) > 1:
        account.note(f"Joined the columns {listed(columns)}, which differ in name.")
    return [(current_rows(_joined(tables), account), column) for (column, _), tables in layouts.items()]


def value_columns(table: Table, time: str | list[str] | None) -> list[str]:
    """The columns of numbers that are no part of the time."""
    if WIDE_VALUES in table.cells:
        return [WIDE_VALUES]
    times = time_names(table, time)
    return [name for name in table.columns if name not in times and table.mostly(name, NUMBER)]


def time_names(table: Table, time: str | list[str] | None) -> list[str]:
    """The columns of the time, or none if they are unclear: that is refused once a column is read."""
    try:
        return find_time_columns(table, time, None).names
    except StorageError:
        return []


def first_tables(spec: SeriesSpec, folder: Path) -> list[Table]:
    """The tables in the first file."""
    path = find_files(spec, folder)[0]
    tables, errors = [], []
    for sheet in islice(_sheets_in(path, folder, spec), _SHEETS_LISTED):
        try:
            tables.append(find_table(sheet))
        except NoTableError as error:
            errors.append(error)
    if not tables:
        raise _most_telling(errors, path)
    return tables


def _most_telling(errors: Sequence[StorageError], path: Path) -> StorageError:
    """The error of the part that came nearest to holding the series."""
    for kind in (NoSuchRowsError, NoSuchColumnError, NoTableError):
        for error in errors:
            if isinstance(error, kind):
                return error
    return NoTableError(f"{path}: it holds no table. Check `file`.")


def _sheets_in(path: Path, folder: Path, spec: SeriesSpec) -> Iterator[Sheet]:
    name = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    for label, data in unpack(path, name):
        for sheet in decode(label, data, spec.sheet):
            yield from sections(sheet)


def _tables_in(path: Path, folder: Path, spec: SeriesSpec, account: Account) -> list[tuple[Table, str]]:
    """A workbook or an archive may also hold notes and other series, so long as some part holds this one."""
    found, errors, lacking = [], [], set()
    for sheet in _sheets_in(path, folder, spec):
        try:
            table = find_table(sheet)
            column = _value_column(table, spec)
            found.append((rows_asked_for(table, spec.where), column))
            account.found("format", sheet.format, "by the content")
        except (NoTableError, NoSuchColumnError, NoSuchRowsError) as error:
            errors.append(error)
            if isinstance(error, NoSuchColumnError):
                lacking.add(sheet.name)
    if not found:
        raise _most_telling(errors, path)
    used = {table.name for table, _ in found}
    if lacking - used:
        account.note("Passed over the sheets, or files in an archive, whose tables lack the column.")
    if len(used) > 1:
        account.note("Joined all the sheets, or files in an archive, that hold the column.")
    return found


def _value_column(table: Table, spec: SeriesSpec) -> str:
    if WIDE_VALUES in table.cells and spec.column not in table.cells:
        return WIDE_VALUES
    if spec.column is not None:
        return find_column(spec.column, table.columns, key="column", source=table.name)
    candidates = value_columns(table, spec.time)
    if len(candidates) != 1:
        raise NoSuchColumnError(
            f"{table.name}: set `column` to one of {listed(candidates or table.columns, 40)}."
        )
    return candidates[0]


def _layout(table: Table) -> object:
    """All that bears on how a table is read. The dates in its titles do not."""
    titles = re.sub(r"(?<![+\-\d:])\d[\d/:. -]{3,}", "", "\n".join(table.preamble))
    return tuple(table.columns), tuple(table.captions.values()), titles, table.writes_points, table.zone


def _joined(tables: list[Table]) -> Table:
    return replace(tables[0], cells=pd.concat([table.cells for table in tables]))
