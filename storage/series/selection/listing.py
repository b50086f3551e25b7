"""List the series that a file offers: for a user who has yet to choose one, and for `each`."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path

import pandas as pd

from storage.errors import StorageError
from storage.series.formats.files import find_files, short_path
from storage.series.names import NoSuchColumnError, find_column, folded, plain_label
from storage.series.selection.columns import row_series, time_names, value_columns
from storage.series.selection.contents import tables_in
from storage.series.selection.labels import NoSuchRowsError, rows_asked_for
from storage.series.spec import SeriesSpec, as_list
from storage.series.tables import Table
from storage.series.times.stamps import STAMP
from storage.series.values.stated_units import stated_unit
from storage.series.values.unit_spellings import unit_in
from storage.wording import listed, quoted

_EXAMPLES, _TABLES = 4, 50


def describe_columns(spec: SeriesSpec, *, folder: Path) -> pd.DataFrame:
    """Describe each column of the first file: whether it holds values, times or labels, and examples."""
    tables = islice(tables_in(find_files(spec, folder)[0], folder, spec), _TABLES)
    rows = [(table.number, *row) for table in tables for row in _described(table, spec)]
    columns = pd.DataFrame(rows, columns=["table", "column", "holds", "unit", "example"])
    columns = columns.drop_duplicates(["table", "column"])
    return columns if columns.table.nunique() > 1 else columns.drop(columns="table")


def _described(table: Table, spec: SeriesSpec) -> list[tuple[str, str, str, str]]:
    values, times = value_columns(table, spec.time), time_names(table, spec.time)
    rows = []
    for name in table.columns:
        cells = [cell[:40] for cell in table.sample(name).unique()]
        if name in values:
            rows.append((name, "values", str(stated_unit(table, name, None) or ""), cells[0]))
        elif name in times or table.mostly(name, STAMP):
            rows.append((name, "times", "", "".join(cells[:1])))
        else:
            more = ", ..." if len(cells) > _EXAMPLES else ""
            rows.append((name, "labels" if cells else "nothing", "", ", ".join(cells[:_EXAMPLES]) + more))
    named = list(row_series(table))[:_TABLES]
    return rows + [(name, "values", str(unit_in(name) or ""), "") for name in named if len(named) > 1]


def by_file(spec: SeriesSpec, paths: list[Path], folder: Path) -> dict[str, SeriesSpec]:
    """A file is labelled by its name without the extension, or by its whole path if that is not unique."""
    names = [short_path(path, folder).as_posix() for path in paths]
    stems = {name: Path(name.removesuffix(".gz")).stem for name in names}
    counts = Counter(stems.values())
    return {stem if counts[stem] == 1 else name: _narrowed(spec, file=name) for name, stem in stems.items()}


def by_column(spec: SeriesSpec, tables: list[Table]) -> dict[str, SeriesSpec]:
    """In a pattern, * stands for any text and ? for one character. By default all values are taken."""
    values = [name for table in tables for name in row_series(table) or value_columns(table, spec.time)]
    # A column that is empty or damaged must still be found, so that it is refused and not passed over.
    times = {name for table in tables for name in time_names(table, spec.time)}
    others = [name for one in tables if not row_series(one) for name in one.columns if name not in times]
    names = list(dict.fromkeys(others + values))
    chosen = []
    for wanted in as_list(spec.column) or ["*"]:
        if wanted in names or not re.search(r"[*?]", wanted):
            chosen.append(find_column(wanted, names, key="column", source=tables[0].name))
            continue
        pattern = re.compile(re.escape(folded(wanted)).replace(r"\*", ".*").replace(r"\?", "."))
        matches = [name for name in (values if wanted == "*" else names) if pattern.fullmatch(folded(name))]
        if not matches:
            fix = f"In `column`, give a pattern for some of {listed(dict.fromkeys(values), 40)}."
            raise StorageError(f"{tables[0].name}: no column matches {quoted(wanted)}. {fix}")
        chosen += matches
    return {name: _narrowed(spec, column=name) for name in chosen}


def by_label(spec: SeriesSpec, tables: list[Table], each: str) -> dict[str, SeriesSpec]:
    """Return the labels among the rows that `where` keeps, in order of first appearance."""
    specs: dict[str, tuple[str, SeriesSpec]] = {}
    errors: list[StorageError] = []
    for table in tables:
        try:
            column = find_column(each, table.columns, key="each", source=table.name)
            rows = rows_asked_for(table, spec.where)
        except (NoSuchColumnError, NoSuchRowsError) as error:
            errors.append(error)
            continue
        named = {key: find_column(key, table.columns, key="where", source=table.name) for key in spec.where}
        where = {key: labels for key, labels in spec.where.items() if named[key] != column}
        for label in filter(None, rows.cells[column].unique()):
            specs.setdefault(plain_label(label), (label, _narrowed(spec, where=where | {column: label})))
    if not specs:
        empty = StorageError(f"{tables[0].name}: column {quoted(each)} is empty. Check `each`.")
        raise errors[0] if errors else empty
    return dict(specs.values())


def _narrowed(spec: SeriesSpec, **keys: object) -> SeriesSpec:
    return type(spec).model_validate(spec.model_dump(exclude_unset=True, exclude={"each"}) | keys)
