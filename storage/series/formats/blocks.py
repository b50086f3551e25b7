"""Tell apart the tables that follow each other in one sheet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from storage.series.formats.headers import find_table, first_data_row, head_rows, shape_of, times_of_day
from storage.series.formats.sheets import Sheet
from storage.series.names import TIME_WORDS
from storage.series.tables import SUMMARY, NoTableError, Table, in_sheet
from storage.series.times.stamps import STAMP
from storage.series.values.unit_spellings import unit_in

_NEAR = 30  # rows around a header in which to look for data
_LONGEST_SUMMARY = 12  # rows


def sheet_tables(sheet: Sheet) -> list[Table]:
    """Return the sheet's tables, each under a header of its own. A summary of another is left out."""
    tables: list[Table] = []
    failure = None
    for cells in _blocks(sheet.cells):
        try:
            tables.append(find_table(replace(sheet, cells=cells)))
        except NoTableError as error:
            failure = error
    if failure and not tables:
        raise failure
    tables = [table for table in tables if not _is_summary(table)] or tables
    return [tables[0], *(_under_title(table, tables[0]) for table in tables[1:])]


def numbered(tables: list[Table]) -> list[Table]:
    """Number the tables of one sheet. Where kinds of table take turns by day, each kind has one number."""
    if len(tables) < 2:
        return tables
    kinds: list[tuple[object, set[object]]] = []
    numbers = []
    for table in tables:
        kind = table.columns, re.sub(r"\d", "", "".join(table.preamble[-1:]))
        start = tuple(cell for cell in table.cells.iloc[0] if STAMP.match(cell) or ":" in cell)
        continued = (at for at, (known, starts) in enumerate(kinds) if known == kind and start not in starts)
        if (at := next(continued, len(kinds))) == len(kinds):
            kinds.append((kind, set()))
        kinds[at][1].add(start)
        numbers.append(at + 1)
    if len(kinds) == 1:
        numbers = list(range(1, len(tables) + 1))
    return [
        replace(one, number=number, cells=in_sheet(f"{one.name}, table {number}", one.cells.droplevel(0)))
        for one, number in zip(tables, numbers, strict=True)
    ]


def _blocks(cells: pd.DataFrame) -> list[pd.DataFrame]:
    tags = cells[0] if cells.size else None
    if tags is not None and tags.iloc[0] == "C" and (tags == "I").any():  # comments, headers (I) and data
        tagged = cells[tags.isin(["I", "D"])]
        return [block for _, block in tagged.groupby((tagged[0] == "I").cumsum())]
    return [cells.iloc[top:end] for top, end in pairwise([0, *_later_tops(cells), len(cells)])]


def _later_tops(cells: pd.DataFrame) -> Iterator[int]:
    """Yield where each table but the first begins, which is just after the last data above its header."""
    if (found := first_data_row(head_rows(cells))) is None:
        return
    first, key = int(cells.index.searchsorted(found[0])), found[1]
    known = set(cells[key].iloc[:first].dropna().tail(6))  # among them, the first header's name for the time
    top = 0
    for position, row in _rows_of_words(cells, key):
        if shape_of(row).strip(".") and not times_of_day(row):
            continue
        start = max(top, position - _NEAR)
        above = [at for at, other in enumerate(_rows(cells, start, position), start) if _is_data(other)]
        # Above the commonest rows, a few with numbers are only a title.
        follows_data = len(above) > (0 if position > first else 3)
        if follows_data and _is_header(row, _rows(cells, position + 1, position + _NEAR), known):
            top = above[-1] + 1
            yield top


def _rows_of_words(cells: pd.DataFrame, key: int) -> Iterator[tuple[int, list[str]]]:
    """Return the rows of several cells that have no time where the first table has its times."""
    is_other = ~cells[key].str.match(r"\d").to_numpy()
    rest = cells[is_other]
    is_wordy = (rest != "").sum(axis="columns").gt(1) & ~rest[key].str.match(STAMP.pattern)
    is_wordy &= ~rest[0].str.startswith("# ")
    return zip(np.flatnonzero(is_other)[is_wordy].tolist(), rest[is_wordy].to_numpy().tolist(), strict=True)


def _rows(cells: pd.DataFrame, start: int, end: int) -> list[list[str]]:
    return cells.iloc[start:end].to_numpy().tolist()


def _is_data(row: list[str]) -> bool:
    shape = shape_of(row)
    has_time = "d" in shape or any(re.match(r"\d\d?:\d\d", cell) for cell in row)
    return shape.count("n") > (0 if has_time else 2) and not times_of_day(row)


def _is_header(row: list[str], below: list[list[str]], known: set[str]) -> bool:
    """Tell a header from a remark: it names the time of the data below it, and all but one of its cells."""
    data = next((other for other in below if "d" in shape_of(other) or _is_data(other)), None)
    if data is None:
        return False
    shape = shape_of(data)
    name = row[shape.index("d" if "d" in shape else "n")]
    names_time = name in known or (TIME_WORDS.search(name) and not re.match(r"(?i)no\b", name))
    unnamed = sum(bool(cell and not name) for name, cell in zip(row, data, strict=True))
    return bool(names_time or times_of_day(row)) and unnamed < 2


def _is_summary(table: Table) -> bool:
    if len(table.cells) > _LONGEST_SUMMARY:
        return False
    return all(any(map(SUMMARY.fullmatch, row)) for row in table.cells.to_numpy())


def _under_title(table: Table, first: Table) -> Table:
    """The titles above the first table apply to the later ones too, unless those give their own unit."""
    has_unit = any(map(unit_in, table.preamble))
    inherited = [line for line in first.preamble if not (has_unit and unit_in(line))]
    portal = table.portal if table.portal.name else first.portal
    return replace(table, preamble=(*inherited, *table.preamble), portal=portal)
