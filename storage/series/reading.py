"""From a series' keys to its values on a regular grid: the stages, in order."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account, Finding, quoted
from storage.series.decoding import series_table
from storage.series.duplicates import one_row_each
from storage.series.gathering import gather_tables
from storage.series.numbers import read_numbers
from storage.series.regular import regularize
from storage.series.rows import Part, Rows
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import WIDE_VALUES, Table
from storage.series.times.cells import gather_times
from storage.series.times.columns import find_time_columns
from storage.series.times.instants import read_times
from storage.series.units import refuse_unit_in_name, settle_unit
from storage.series.zones import zone


@dataclass(frozen=True, eq=False)
class Reading:
    """A series as it was read, and how."""

    values: pd.Series  # in MW or per MWh, with no NaN, on a regular UTC index of interval starts
    step: pd.Timedelta
    timezone: str  # in which days and months are counted
    notes: tuple[str, ...] = ()  # what the user must be told
    findings: tuple[Finding, ...] = ()  # what was understood, and why
    kind: Kind | None = None  # as the unit tells


def read_series(
    spec: SeriesSpec,
    *,
    folder: Path,
    kind: Kind | None,
    data: pd.Series | None = None,
    span: tuple[datetime | None, datetime | None] = (None, None),
) -> Reading:
    """Read the series that `spec` describes, or `data` in place of its file.

    Paths are relative to `folder`. A unit that is not of `kind` is refused. A gap outside `span` is no fault:
    the series is cut there. An end of `span` that has no zone is in the series' own.
    """
    account = Account()
    if data is None:
        tables = gather_tables(spec, folder, account)
    else:
        refuse_unit_in_name(str(data.name), spec)
        tables, spec = [(series_table(data), "value")], spec.model_copy(update={"time": "time"})
    parts = [_read_part(table, column, spec, kind, account) for table, column in tables]
    _refuse_mixed(parts)
    first, timezone = parts[0], parts[0].times.timezone
    account.found("days counted in", timezone, "given by `timezone`" if spec.timezone else "by the file")
    rows = one_row_each(Rows.of(parts), zone(timezone), account)
    seconds = _seconds(span[0], zone(timezone), -np.inf), _seconds(span[1], zone(timezone), np.inf)
    values, step = regularize(rows, spec, zone(timezone), seconds, account)
    notes, findings = tuple(account.notes), tuple(account.findings)
    return Reading(
        values * spec.scale, step, timezone, notes, findings, first.unit.kind if first.unit else kind
    )


def _read_part(table: Table, column: str, spec: SeriesSpec, kind: Kind | None, account: Account) -> Part:
    is_chosen = spec.column and column != WIDE_VALUES
    if table.portal.name:
        account.found("portal", table.portal.name, "by the header")
    account.found("column", quoted(column), "given by `column`" if is_chosen else "the only one with values")
    unit = settle_unit(table, column, spec, kind, account)
    time_columns = find_time_columns(table, spec.time, column)
    cells = gather_times(table, time_columns, column, account)
    values = read_numbers(cells.table, column, spec.decimal, account)
    times = read_times(cells, ~np.isnan(values), spec, account)
    return Part(cells.table, column, time_columns.names, times, values, unit)


def _refuse_mixed(parts: list[Part]) -> None:
    def meaning(part: Part) -> str:
        quantity = "energy" if part.unit and part.unit.is_energy else "values"
        return f"{quantity} by the {part.times.stamps} of each interval"

    for part in parts[1:]:
        if meaning(part) != meaning(parts[0]):
            raise StorageError(
                f"{part.table.name}: it gives {meaning(part)}, but {parts[0].table.name} gives "
                f"{meaning(parts[0])}. Set `stamps` or `unit` if they are alike, or give them one layout."
            )


def _seconds(moment: datetime | None, zone: tzinfo, default: float) -> float:
    if moment is None:
        return default
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
