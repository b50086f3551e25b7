"""Choose a table's rows by their labels: those that `where` asks for, and of those the current ones."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from storage.errors import StorageError
from storage.series.names import find_column, plain_label, squeezed
from storage.series.reading import ReadJob
from storage.series.spec import Label, as_list
from storage.series.tables import SUMMARY, Table, labels_in, once_per_table
from storage.series.values.companions import word_columns
from storage.wording import counted, listed, quoted

Where = Mapping[str, Label | list[Label]]

_METER = re.compile("nmi|esiid|mpan|mprn|usagepoint|z(ä|ae)hlpunkt(nummer)?")  # names one connection
_PLACE = re.compile("node|region|(?<!time)(?<!zeit)zone|location|area|country|point|hub|currency")


class NoSuchRowsError(StorageError):
    """No row of a table matches `where`. Another file's may."""


def rows_asked_for(table: Table, where: Where) -> Table:
    """Keep the rows that have, in each column of `where`, its label or one of its labels."""
    wanted: dict[str, list[Label]] = {
        find_column(key, table.columns, key="where", source=table.name): as_list(labels)
        for key, labels in where.items()
    }
    counts = {name: sum(map(len, _rows_with(table, name, labels))) for name, labels in wanted.items()}
    for name in sorted(wanted, key=counts.__getitem__):  # the rarest label first leaves few rows to search
        if not (found := _rows_with(table, name, wanted[name])):
            raise _no_such_rows(table, name, wanted[name])
        table = replace(table, cells=table.cells.take(np.sort(np.concatenate(found))))
    split_by = tuple(name for name, labels in wanted.items() if len(labels) > 1)
    return replace(table, split_by=split_by) if split_by else table


def current_rows(table: Table, job: ReadJob) -> Table:
    """Keep the rows that `where` asks for. Of those, drop any that the portal marks as superseded."""
    table = rows_asked_for(table, job.spec.where)
    for name in table.columns if table.portal.current else ():
        current = table.portal.current.get(squeezed(name))
        if current and _rows_with(table, name, [current]):
            rows = np.sort(np.concatenate(_rows_with(table, name, [current, ""])))
            if superseded := len(table.cells) - len(rows):
                job.note(f"Left out {counted(superseded, 'row')} whose {quoted(name)} is not {current}.")
                table = replace(table, cells=table.cells.take(rows))
    return table


def check_labels(tables: list[Table], job: ReadJob) -> None:
    """Refuse a label in `where` that no row has, and the rows of several meters. Note several places.

    Labels that take turns never conflict, so nothing later would show that the series holds several.
    """
    for key, labels in job.spec.where.items():
        named = [(one, find_column(key, one.columns, key="where", source=one.name)) for one in tables]
        asked: list[Label] = as_list(labels)
        for label in asked:
            if not any(_rows_with(table, name, [label]) for table, name in named):
                raise _no_such_rows(*named[0], [label])
    sources: dict[str, dict[str, str]] = defaultdict(dict)
    for table in tables:
        for name, cells in _sources(table).items():
            sources[name] |= {squeezed(plain_label(cell)): cell for cell in cells if not SUMMARY.match(cell)}
    for name, spellings in sources.items():
        if len(found := sorted(spellings.values())) > 1 and _METER.fullmatch(squeezed(name)):
            raise StorageError(
                f"{tables[0].name}: it holds several meters: {quoted(name)} is {listed(found)}. Choose one, "
                f"as in where = {{ {quoted(name)} = {quoted(found[0])} }}, or list several to add them up."
            )
        if len(found) > 1:
            job.note(f"Joined rows whose {quoted(name)} is {listed(found)}. To keep one, set `where`.")


@once_per_table
def _sources(table: Table) -> dict[str, list[str]]:
    """Return the labels in each column of meters or places, unless `where` lists several of them."""
    meters = [name for name in table.columns if _METER.fullmatch(squeezed(name))]
    places = [name for name in word_columns(table) if _PLACE.search(squeezed(name))]
    counts = {name: table.cells[name].value_counts() for name in {*meters, *places} - {*table.split_by}}
    # A text that is in only one row is a footer.
    return {name: list(filter(None, rows.index[rows > 1][:100])) for name, rows in sorted(counts.items())}


def _no_such_rows(table: Table, column: str, labels: list[Label]) -> NoSuchRowsError:
    found = f"{table.name}: no row has {listed(labels) or 'an empty list'} in column {quoted(column)}."
    return NoSuchRowsError(f"{found} In `where`, give one of {listed(labels_in(table.cells[column]))}.")


def _rows_with(table: Table, column: str, labels: list[Label]) -> list[np.ndarray]:
    rows = table.rows_by_label(column)
    return [rows[label] for label in dict.fromkeys(map(plain_label, labels)) if label in rows]
