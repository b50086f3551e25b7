"""List a file's columns, for a user who has yet to choose one."""

from pathlib import Path

import pandas as pd

from storage.series.gathering import first_tables, time_names, value_columns
from storage.series.spec import SeriesSpec
from storage.series.tables import Table
from storage.series.times.stamps import STAMP
from storage.series.units import stated_unit

_EXAMPLES = 4


def describe_columns(spec: SeriesSpec, *, folder: Path) -> pd.DataFrame:
    """A row for each column of the first file: whether it holds values, times or labels, and examples."""
    rows = [row for table in first_tables(spec, folder) for row in _described(table, spec)]
    return pd.DataFrame(rows, columns=["column", "holds", "unit", "example"]).drop_duplicates("column")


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
    return rows
