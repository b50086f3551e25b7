"""From a series' keys to its values on a regular grid: the stages, in order."""

from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account, FixableError
from storage.series.cache import Cache
from storage.series.formats.files import find_files
from storage.series.in_memory import series_part
from storage.series.parts import Part, read_part, refuse_mixed
from storage.series.reading import Reading
from storage.series.regular.duplicates import one_row_each
from storage.series.regular.grid import regularize
from storage.series.regular.intervals import at_own_step
from storage.series.regular.rows import Rows, with_repeated_hours
from storage.series.regular.sums import added_columns, added_labels, split_rows
from storage.series.regular.totals import as_intervals
from storage.series.seconds import DAY, moment_at
from storage.series.selection.contents import Contents, load
from storage.series.selection.gathering import gather_series
from storage.series.selection.labels import Where
from storage.series.selection.splitting import by_column, by_file, by_label
from storage.series.spec import Kind, SeriesSpec, as_list
from storage.series.steps import commonest
from storage.series.values.sizes import check_reserve_hours, warn_of_milli, warn_of_size
from storage.series.zones import zone

Span = tuple[datetime | None, datetime | None]


class Reader:
    """Reads series whose paths are relative to `folder`.

    It keeps the files and the times that it last read, so that a file is decoded once for all its series.
    Keep one while a study loads, and no longer: it does not see a file change.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files, self._tables = Cache(16), Cache(64)
        self._first_where: dict[object, Where] = {}

    def read(
        self, spec: SeriesSpec, *, kind: Kind | None, data: pd.Series | None = None, span: Span = (None, None)
    ) -> Reading:
        """Read the series that `spec` describes, or `data` in place of its file.

        A unit that is not of `kind` is refused. A gap outside `span` is no fault: the series is cut there.
        An end of `span` that has no zone is in the series' own.
        """
        if spec.each:
            raise StorageError("`each` makes several series, but one is needed here. Remove it.")
        span = (None, None) if spec.repeat else span
        if data is not None:
            return self._advised(spec, kind, data, span)
        key = repr(spec), kind, repr(span)
        return self._tables.recall(key, lambda _: self._advised(spec, kind, None, span), Account())

    def split(self, spec: SeriesSpec) -> dict[str, SeriesSpec]:
        """For a spec with `each`, the label of each series and the spec that reads it alone."""
        if spec.each == "file":
            return by_file(spec, find_files(spec, self.folder), self.folder)
        tables = self._contents(spec).tables
        return by_column(spec, tables) if spec.each in ("column", None) else by_label(spec, tables, spec.each)

    def _contents(self, spec: SeriesSpec) -> Contents:
        """Many files may not fit in memory, so all their rows are kept only once a second node is wanted."""
        files = tuple(as_list(spec.file)), spec.sheet, spec.table
        paths = self._tables.recall(files, lambda _: find_files(spec, self.folder), Account())
        if spec.each or len(paths) == 1 or self._first_where.setdefault(files, spec.where) != spec.where:
            self._first_where[files] = {}
        where = self._first_where[files]
        return self._files.recall(
            (files, repr(where)), lambda _: load(paths, self.folder, spec, where), Account()
        )

    def _advised(self, spec: SeriesSpec, kind: Kind | None, data: pd.Series | None, span: Span) -> Reading:
        """The series, or a refusal that offers a fix only if the file then reads."""
        try:
            return self._read(spec, kind, data, span)
        except FixableError as error:
            around = moment_at(error.at - DAY), moment_at(error.at + DAY)
            for keys, advice in error.fixes:
                try:
                    self._read(spec.model_copy(update={**keys, "gaps": "refuse"}), kind, data, around)
                except StorageError:
                    continue
                raise StorageError(f"{error.found} {advice}") from None
            raise StorageError(str(error)) from None

    def _read(self, spec: SeriesSpec, kind: Kind | None, data: pd.Series | None, span: Span) -> Reading:
        account = Account()
        if data is None:
            columns = self._parts(spec, kind, account)
        else:
            columns = [[series_part(data, spec, kind, account)]]
        parts = [part for parts in columns for part in parts]
        refuse_mixed(parts)
        first = parts[0]
        unit, subject, timezone = first.unit, first.table.subject(first.column), first.times.timezone
        kind = kind or (unit.kind if unit else None)
        account.found("days counted in", timezone, "given by `timezone`" if spec.timezone else "by the file")
        local = zone(timezone)
        rows = _one_series(columns, spec, kind, local, account)
        seconds = _seconds(span[0], local, -np.inf), _seconds(span[1], local, np.inf)
        values, step = regularize(rows, spec, local, seconds, account)
        if kind == "reserve":
            check_reserve_hours(values, commonest(np.diff(rows.times)), subject, unit, account)
        for part in parts:
            if part.unit:
                warn_of_milli(values, part.table.subject(part.column), part.unit, account)
        if not unit and 0.1 <= abs(spec.scale) <= 5:  # a scale further from 1 converts the unit by hand
            warn_of_size(values * spec.scale, subject, kind, account)
        said = {name: tuple(dict.fromkeys(texts)) for name, texts in vars(account).items()}
        is_stated = all(part.unit for part in parts)
        return Reading(values * spec.scale, step, timezone, kind=kind, unit_stated=is_stated, **said)

    def _parts(self, spec: SeriesSpec, kind: Kind | None, account: Account) -> list[list[Part]]:
        """For the column and each in `plus`, its part of each layout."""
        contents = self._contents(spec)
        wanted = [
            (next(iter(as_list(spec.column)), None), "column"),
            *((name, "plus") for name in as_list(spec.plus)),
        ]
        return [
            [
                read_part(table, column, spec, kind, self._tables, account)
                for table, column in gather_series(contents, name, key, spec, self._tables, account)
            ]
            for name, key in wanted
        ]


def read_series(
    spec: SeriesSpec,
    *,
    folder: Path,
    kind: Kind | None,
    data: pd.Series | None = None,
    span: Span = (None, None),
) -> Reading:
    """Read one series, as `Reader.read` does."""
    return Reader(folder).read(spec, kind=kind, data=data, span=span)


def _one_series(
    columns: list[list[Part]], spec: SeriesSpec, kind: Kind | None, zone: tzinfo, account: Account
) -> Rows:
    """One row for each time, with the sum of all the columns and labels."""
    sums = []
    for labels in split_rows(columns):
        timed = [rows for rows in labels if len(rows.times)] or labels[:1]
        singles = [with_repeated_hours(one_row_each(rows, zone, account), account) for rows in timed]
        addends = [as_intervals(rows, spec, kind, account) for rows in singles]
        sums.append(at_own_step(added_labels(addends, spec, kind, account), account))
    return added_columns(sums, spec, account)


def _seconds(moment: datetime | None, zone: tzinfo, default: float) -> float:
    if moment is None:
        return default
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
