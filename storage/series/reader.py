"""Run the stages that lead from a series' keys to its values on a regular grid."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.formats.files import find_files
from storage.series.in_memory import series_part
from storage.series.parts import read_part, refuse_mixed
from storage.series.reading import Cache, FixableError, Reading, ReadJob
from storage.series.regular.grid import regularize
from storage.series.regular.sums import one_series
from storage.series.seconds import DAY, commonest, moment_at
from storage.series.selection.contents import Contents, load
from storage.series.selection.gathering import gather_series
from storage.series.selection.labels import Where
from storage.series.selection.listing import by_column, by_file, by_label
from storage.series.spec import Kind, SeriesSpec, as_list
from storage.series.values.units import check_reserve_hours, warn_of_size
from storage.series.zones import zone

Span = tuple[datetime | None, datetime | None]


class Reader:
    """Reads series whose paths are relative to `folder`.

    It keeps the files and the times that it last read, so that a file is decoded once for all its series.
    Keep one while a study loads, and no longer: it does not see a file change.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files, self._results = Cache(16), Cache(64)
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
            return self._read_or_advise(spec, kind, data, span)
        key = repr(spec), kind, repr(span)
        return self._results.recall(key, lambda: self._read_or_advise(spec, kind, None, span))

    def split(self, spec: SeriesSpec) -> dict[str, SeriesSpec]:
        """For a spec with `each`, return the label of each series and the spec that reads it alone."""
        if spec.each == "file":
            return by_file(spec, find_files(spec, self.folder), self.folder)
        tables = self._contents(spec).tables
        return by_column(spec, tables) if spec.each in ("column", None) else by_label(spec, tables, spec.each)

    def _contents(self, spec: SeriesSpec) -> Contents:
        """Many files may not fit in memory, so all their rows are kept only once a second node is wanted."""
        files = tuple(as_list(spec.file)), spec.sheet, spec.table
        paths = self._results.recall(files, lambda: find_files(spec, self.folder))
        if spec.each or len(paths) == 1 or self._first_where.setdefault(files, spec.where) != spec.where:
            self._first_where[files] = {}
        where = self._first_where[files]
        return self._files.recall((files, repr(where)), lambda: load(paths, self.folder, spec, where))

    def _read_or_advise(
        self, spec: SeriesSpec, kind: Kind | None, data: pd.Series | None, span: Span
    ) -> Reading:
        """Return the series, or raise a refusal that offers a fix only if the file then reads."""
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
        job = ReadJob(spec, kind, self._results)
        if data is None:
            gathered = gather_series(self._contents(spec), job)
            columns = [[read_part(table, column, job) for table, column in tables] for tables in gathered]
        else:
            columns = [[series_part(data, job)]]
        parts = [part for parts in columns for part in parts]
        refuse_mixed(parts)
        first = parts[0]
        unit, subject, timezone = first.unit, first.table.subject(first.column), first.times.timezone
        job = replace(job, kind=kind or (unit.kind if unit else None))
        job.found("days counted in", timezone, "given by `timezone`" if spec.timezone else "by the file")
        rows = one_series(columns, job)
        seconds = _seconds(span[0], timezone, -np.inf), _seconds(span[1], timezone, np.inf)
        values, step = regularize(rows, seconds, job)
        if job.kind == "reserve":
            check_reserve_hours(values, commonest(np.diff(rows.times)), subject, unit, job)
        if not unit and 0.1 <= abs(spec.scale) <= 5:  # a scale further from 1 converts the unit by hand
            warn_of_size(values * spec.scale, subject, job)
        stated = all(part.unit for part in parts)
        values = values * spec.scale
        return Reading(values, step, timezone, kind=job.kind, unit_stated=stated, **job.reported())


def read_series(spec: SeriesSpec, *, folder: Path, **options: Any) -> Reading:
    """Read one series, with the options of `Reader.read`."""
    return Reader(folder).read(spec, **options)


def _seconds(moment: datetime | None, timezone: str, default: float) -> float:
    if moment is None:
        return default
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone(timezone))).timestamp()
