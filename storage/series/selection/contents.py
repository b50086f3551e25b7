"""Load the tables of a series' files, and join those of one layout."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from storage.errors import StorageError
from storage.series.formats.decoding import decode
from storage.series.formats.files import short_path, unpack
from storage.series.formats.sheets import cells_of
from storage.series.names import NoSuchColumnError
from storage.series.selection.labels import NoSuchRowsError, Where, rows_asked_for
from storage.series.spec import SeriesSpec
from storage.series.tables import NoTableError, Table
from storage.wording import counted


@dataclass(frozen=True)
class Contents:
    """The tables that some files hold."""

    tables: list[Table]  # one for each layout
    files: dict[Path, dict[str, int]]  # each file's sheets and tables by name, and the layout of each


def load(paths: list[Path], folder: Path, spec: SeriesSpec, where: Where) -> Contents:
    """Decode the files. To save memory, `where` may thin their rows as they come."""
    where = {key: label for key, label in where.items() if not isinstance(label, list)}
    layouts: dict[object, list[Table]] = defaultdict(list)
    numbers: dict[object, int] = {}
    files: dict[Path, dict[str, int]] = defaultdict(dict)
    for path in paths:
        for table in tables_in(path, folder, spec):
            with suppress(NoSuchColumnError, NoSuchRowsError):
                table = rows_asked_for(table, where)
            layouts[layout := _layout(table)].append(table)
            name = table.place(0) if table.name in files[path] else table.name
            files[path][name] = numbers.setdefault(layout, len(numbers))
    return Contents([_joined(tables) for tables in layouts.values()], files)


def tables_in(path: Path, folder: Path, spec: SeriesSpec) -> Iterator[Table]:
    """Yield a file's tables, or those that `sheet` and `table` choose. It must have one."""
    name = str(short_path(path, folder))
    errors, most = [], 0
    for label, stream in unpack(path, name):
        for found in decode(label, stream, spec.sheet):
            if isinstance(found, NoTableError):
                errors.append(found)
                continue
            most = max(most, *(table.number for table in found))
            yield from (table for table in found if spec.table in (None, table.number))
    if not most:
        raise errors[0] if errors else NoTableError(f"{path}: it holds no table. Check `file`.")
    if (spec.table or 1) > most:
        raise StorageError(f"{name}: it holds {counted(most, 'table')}. Correct table = {spec.table}.")


def _layout(table: Table) -> object:
    """Return all that bears on how a table is read. The dates in its titles do not."""
    titles = frozenset(re.sub(r"(?<![+\-\d:])\d[\d/:. -]{3,}", "", line) for line in table.preamble)
    header = tuple(table.columns), tuple(table.captions.values())
    return header, titles, table.writes_points, table.zone, table.is_hidden


def _joined(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    cells = pd.concat([table.cells for table in tables])
    whole = cells_of([pa.chunked_array(pa.array(cells[name].astype("str"))) for name in cells])
    return replace(tables[0], cells=whole.set_axis(cells.index).set_axis(cells.columns, axis="columns"))
