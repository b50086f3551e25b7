"""Read the unit, the times and the values of one column of one table."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.tables import WIDE_VALUES, Table, once_per_table
from storage.series.times.cells import check_untimed_rows, gather_times
from storage.series.times.columns import TimeColumns, find_time_columns, role_of
from storage.series.times.fillers import without_fillers
from storage.series.times.instants import Times, read_times
from storage.series.values.companions import register_beside
from storage.series.values.numbers import read_numbers
from storage.series.values.quality import without_invalid
from storage.series.values.stated_units import units_in_cells
from storage.series.values.unit_spellings import Unit, currency_in
from storage.series.values.units import settle_unit, unit_by_rows
from storage.wording import quoted


@dataclass(frozen=True)
class Part:
    """One column of the files that share one layout."""

    table: Table
    column: str
    time_columns: list[str]
    times: Times
    values: np.ndarray  # in the file's unit
    unit: Unit | None
    has_24h_days: bool = False  # of 24 hours each, whatever the clocks do


def read_part(table: Table, column: str, job: ReadJob) -> Part:
    """Read one column. Its times are parsed once for all the columns and labels that share them."""
    spec, is_named = job.spec, job.spec.column and column != WIDE_VALUES
    if table.portal.name:
        job.found("portal", table.portal.name, "by the header")
    job.found("column", quoted(column), "given by `column`" if is_named else "the only one with values")
    table, factors = units_in_cells(table, column)
    unit = settle_unit(table, column, job)
    columns = find_time_columns(table, spec.time, column)
    key = _fingerprint(table, columns), spec.timezone
    cells = job.once(key, lambda job: gather_times(table, columns, job))
    check_untimed_rows(table, cells, column, job)
    cells = replace(cells, table=_timed_rows(table, cells.timed.tobytes()))
    numbers = read_numbers(cells.table, column, job) * factors[cells.timed]
    register = None if job.kind in ("price", "reserve") else register_beside(cells.table, column, numbers)
    if register:
        numbers, cells = register.uses, replace(cells, register=(register.name, register.side))
    values = without_invalid(cells.table, column, numbers, job)

    def placed(has_value: np.ndarray) -> Times:
        keys = bool(spec.time), spec.stamps, spec.year, spec.date_order, spec.readings, cells.register
        return job.once((key, keys, has_value.tobytes()), lambda job: read_times(cells, has_value, job))

    times = placed(~np.isnan(values))
    has_fillers = bool(times.clock and times.skipped.any())
    if has_fillers:
        values = without_fillers(cells, times, values, job)
        times = placed(~np.isnan(values))
    if register and times.stamps == register.side:
        times = replace(times, instants=np.where(register.is_no_step, np.nan, times.instants))
    unit = unit and unit_by_rows(unit, times.instants, values, table.subject(column), job)
    has_24h_days = has_fillers or bool(table.portal.filler_hour)
    return Part(cells.table, column, columns.names, times, values, unit, has_24h_days)


def refuse_mixed(parts: list[Part]) -> None:
    """Each layout is read on its own, so refuse those that differ in their stamps, unit or currency."""
    first = parts[0]
    for part in parts[1:]:
        sides = [f"the {one.times.stamps or 'start'} of each interval" for one in (part, first)]
        currencies = [currency_in(one.column) for one in (part, first)]
        if sides[0] != sides[1]:
            given, fix = sides, "Set `stamps` if they are alike, or give them one layout."
        elif not _units_join(part.unit, first.unit):
            given = [str(one.unit or "no unit") for one in (part, first)]
            fix = "Set `unit` if they are alike, or give them one layout."
        elif all(currencies) and currencies[0] != currencies[1]:
            given, fix = list(map(str, currencies)), "Convert one of them."
        else:
            continue
        is_one_file = part.table.name == first.table.name
        this, that = (quoted(part.column), quoted(first.column)) if is_one_file else ("it", first.table.name)
        raise StorageError(f"{part.table.name}: {this} gives {given[0]}, but {that} gives {given[1]}. {fix}")


def _units_join(one: Unit | None, other: Unit | None) -> bool:
    if one and other:
        return (one.kind, one.is_per_step) == (other.kind, other.is_per_step)
    return not any(unit and unit.is_converted for unit in (one, other))


@once_per_table
def _fingerprint(table: Table, columns: TimeColumns) -> tuple[object, ...]:
    """Return a key that holds all that bears on how the table's times are read."""
    digest = hashlib.blake2b(table.run_numbers().tobytes())
    names = [name for name in table.columns if name in (*columns.names, columns.end) or role_of(name)]
    for batch in pa.table({name: table.text(name) for name in names}).to_batches():
        digest.update(batch.serialize())
    headers = tuple((name, table.captions.get(name)) for name in names)
    return table.name, table.preamble, table.portal.marks, table.zone, columns, headers, digest.digest()


@once_per_table
def _timed_rows(table: Table, timed: bytes) -> Table:
    return table.keep(np.frombuffer(timed, bool))
