"""List a file's columns, for a user who has yet to choose one."""

from itertools import islice
from pathlib import Path

import pandas as pd

from storage.series.formats.files import find_files
from storage.series.selection.columns import row_series, time_names, value_columns
from storage.series.selection.contents import tables_in
from storage.series.spec import SeriesSpec
from storage.series.tables import Table
from storage.series.times.stamps import STAMP
from storage.series.values.stated_units import stated_unit
from storage.series.values.unit_spellings import unit_in

_EXAMPLES, _TABLES = 4, 50


def describe_columns(spec: SeriesSpec, *, folder: Path) -> pd.DataFrame:
    """A row for each column of the first file: whether it holds values, times or labels, and examples."""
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
    named = list(row_series(table))
    return rows + [
        (name, "values", str(unit_in(name) or ""), "") for name in named[:_TABLES] if len(named) > 1
    ]
