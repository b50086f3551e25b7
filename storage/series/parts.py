"""Read the unit, the times and the values of one column of one table."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from storage.errors import StorageError
from storage.series.account import Account
from storage.series.cache import Cache
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import WIDE_VALUES, Table, once_per_table
from storage.series.times.cells import account_for_untimed, gather_times
from storage.series.times.columns import TimeColumns, find_time_columns, role_of
from storage.series.times.fillers import without_fillers
from storage.series.times.instants import Times, read_times
from storage.series.values.numbers import read_numbers
from storage.series.values.quality import without_invalid
from storage.series.values.stated_units import units_in_cells
from storage.series.values.unit_spellings import Unit, currency_in
from storage.series.values.units import settle_unit, unit_of_rows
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
    has_even_days: bool = False  # of 24 hours each, whatever the clocks do


def read_part(
    table: Table, column: str, spec: SeriesSpec, kind: Kind | None, cache: Cache, account: Account
) -> Part:
    """Times are parsed once for all the columns and labels that share them."""
    is_chosen = spec.column and column != WIDE_VALUES
    if table.portal.name:
        account.found("portal", table.portal.name, "by the header")
    account.found("column", quoted(column), "given by `column`" if is_chosen else "the only one with values")
    table, factors = units_in_cells(table, column)
    unit = settle_unit(table, column, spec, kind, account)
    columns = find_time_columns(table, spec.time, column)
    key = _fingerprint(table, columns), spec.timezone
    cells = cache.recall(key, lambda told: gather_times(table, columns, spec.timezone, told), account)
    account_for_untimed(table, cells, column, account)
    cells = replace(cells, table=_timed_rows(table, cells.timed.tobytes()))
    numbers = read_numbers(cells.table, column, spec.decimal, account) * factors[cells.timed]
    values = without_invalid(cells.table, column, numbers, account)

    def placed(has_value: np.ndarray) -> Times:
        keys = bool(spec.time), spec.stamps, spec.year, spec.date_order, spec.readings, has_value.tobytes()
        return cache.recall((key, keys), lambda told: read_times(cells, has_value, spec, told), account)

    times = placed(~np.isnan(values))
    has_fillers = bool(times.clock and times.skipped.any())
    if has_fillers:
        values = without_fillers(cells, times, values, account)
        times = placed(~np.isnan(values))
    if unit and unit.seconds:
        unit = unit_of_rows(unit, times.instants[~np.isnan(values)], column, spec, account)
    has_even_days = has_fillers or bool(table.portal.filler_hour)
    return Part(cells.table, column, columns.names, times, values, unit, has_even_days)


def refuse_mixed(parts: list[Part]) -> None:
    """Each layout is read on its own, so what one file says and another leaves unsaid must not differ."""
    first = parts[0]

    def differ(part: Part, says: str, first_says: str, fix: str) -> StorageError:
        if part.table.name == first.table.name:
            found = f"{quoted(part.column)} gives {says}, but {quoted(first.column)}"
        else:
            found = f"it gives {says}, but {first.table.name}"
        return StorageError(f"{part.table.name}: {found} gives {first_says}. {fix}")

    for part in parts[1:]:
        if (part.times.stamps == "end") != (first.times.stamps == "end"):
            says, first_says = (
                f"the {one.times.stamps or 'start'} of each interval" for one in (part, first)
            )
            raise differ(part, says, first_says, "Set `stamps` if they are alike, or give them one layout.")
        if not _units_join(part.unit, first.unit):
            says, first_says = (str(one.unit or "no unit") for one in (part, first))
            raise differ(part, says, first_says, "Set `unit` if they are alike, or give them one layout.")
        currency, first_currency = currency_in(part.column), currency_in(first.column)
        if currency and first_currency and currency != first_currency:
            raise differ(part, currency, first_currency, "Convert one of them.")


def _units_join(one: Unit | None, other: Unit | None) -> bool:
    if one and other:
        return (one.kind, one.is_per_step) == (other.kind, other.is_per_step)
    return not any(unit and unit.is_converted for unit in (one, other))


@once_per_table
def _fingerprint(table: Table, columns: TimeColumns) -> tuple[object, ...]:
    """All that bears on how the table's times are read."""
    digest = hashlib.blake2b(table.run_numbers().tobytes())
    names = [name for name in table.columns if name in (*columns.names, columns.end) or role_of(name)]
    for name in names:
        digest.update("\n".join([name, table.captions.get(name, ""), *table.cells[name].tolist()]).encode())
    return table.name, table.preamble, table.portal.marks, table.zone, columns, digest.digest()


@once_per_table
def _timed_rows(table: Table, timed: bytes) -> Table:
    return table if all(timed) else table.keep(np.frombuffer(timed, bool))
