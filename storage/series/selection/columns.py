"""Choose a table's column of values, or the row that stands for one."""

from contextlib import suppress
from dataclasses import replace

from storage.errors import StorageError
from storage.series.names import NoSuchColumnError, find_column, squeezed
from storage.series.selection.labels import rows_asked_for
from storage.series.spec import SeriesSpec
from storage.series.tables import NUMBER, WIDE_TIMES, WIDE_VALUES, Table, labels_in, once_per_table
from storage.series.times.columns import find_time_columns
from storage.series.values.companions import word_columns
from storage.suggestions import nearest
from storage.wording import listed

_IDENTIFIERS = ("nmi", "version", "usagepoint")  # numbers that measure nothing


def value_columns(table: Table, time: str | list[str] | None) -> list[str]:
    """Return the columns of numbers that are no part of the time."""
    if WIDE_TIMES in table.cells:
        return [WIDE_VALUES]
    times = time_names(table, time)
    names = [name for name in table.columns if name not in times and table.mostly(name, NUMBER)]
    return [name for name in names if squeezed(name) not in _IDENTIFIERS]


def time_names(table: Table, time: str | list[str] | None) -> list[str]:
    """Return the columns of the time, or none if they are unclear. That is refused once a column is read."""
    try:
        columns = find_time_columns(table, time, None)
    except StorageError:
        return []
    return [*columns.names, *filter(None, [columns.end])]


@once_per_table
def row_series(table: Table) -> dict[str, str]:
    """Where each row is a series, return the name of each and the column that holds the name."""
    if WIDE_TIMES not in table.cells:
        return {}
    labels = {name: labels_in(table.cells[name]) for name in word_columns(table) if name != WIDE_TIMES}
    labels.pop(WIDE_VALUES, None)
    varied = {name: found for name, found in labels.items() if len(found) > 1} or labels
    return {label: name for name, found in varied.items() for label in found}


def value_column(table: Table, wanted: str | None, spec: SeriesSpec, key: str) -> str:
    """Find the column, or the row's label, that `wanted` names. `key` is the study key that held it."""
    if WIDE_TIMES in table.cells and wanted not in table.cells:
        labels = row_series(table)
        try:
            return find_column(wanted, labels, key=key, source=table.name) if wanted else WIDE_VALUES
        except NoSuchColumnError:
            is_misspelt = wanted and nearest(wanted, labels) and not spec.where
            if key == "plus" or is_misspelt:
                raise
            return WIDE_VALUES  # which has no name of its own, so that any serves
    if wanted is not None:
        return _named_column(table, wanted, spec, key)
    candidates = value_columns(table, spec.time)
    if len(candidates) != 1:
        names = listed(candidates or table.columns, 40)
        raise NoSuchColumnError(f"{table.name}: set `column` to one of {names}.")
    return candidates[0]


def _named_column(table: Table, wanted: str, spec: SeriesSpec, key: str) -> str:
    try:
        return find_column(wanted, table.columns, key=key, source=table.name)
    except StorageError:
        with suppress(StorageError):  # "Import" means its values, and not "Import time" or "Import unit"
            return find_column(wanted, value_columns(table, spec.time), key=key, source=table.name)
        raise


def row_as_column(table: Table, label: str) -> Table:
    """Return the rows of one of `row_series`, with their values under its name."""
    rows = rows_asked_for(table, {row_series(table)[label]: label})
    return replace(rows, cells=rows.cells.rename(columns={WIDE_VALUES: label}))
