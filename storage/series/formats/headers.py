"""Find the table in a sheet: its header, what stands above it, and its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.formats.sheets import Sheet
from storage.series.names import BOOKKEEPING, TIME_WORDS, folded
from storage.series.portals import recognize
from storage.series.seconds import HOUR
from storage.series.tables import (
    NUMBER,
    TITLE_DATE,
    WIDE_TIMES,
    WIDE_VALUES,
    NoTableError,
    Table,
    bare_name,
    in_sheet,
)
from storage.series.times.columns import has_times_of_day
from storage.series.times.stamps import STAMP, parse_clocks

_HEAD_ROWS = 150  # searched for the header
_UNIT_OR_TYPE = re.compile(r"(?i)[\[(]?(\S{1,4}/)?[kmg]?wh?(/\w+)?[\])]?|string|number")


def find_table(sheet: Sheet) -> Table:
    """Find the sheet's table. Where there is no header, the columns are named by their positions."""
    rows = head_rows(sheet.cells)
    if (found := first_data_row(rows)) is None:
        fix = "Check that it is the right file, and complete."
        raise NoTableError(f"{sheet.name} ({sheet.format}): it has no rows with a time and a number. {fix}")
    first = found[0]
    above = {number: row for number, row in rows.items() if number < first}
    portal = recognize(cell for row in above.values() for cell in row)
    header = None if portal.header else _header_row(above, rows[first])
    if header is None:
        titles, captions, top = list(portal.header), [], first
    else:
        _refuse_overflow(sheet, header, first)
        titles, captions, top = above[header], _captions(above, header), header + 1
    names = _column_names(titles, sheet.cells.shape[1])
    body = sheet.cells.loc[top : max(head_rows(sheet.cells.tail(5)), default=None)]
    cells = body.set_axis(names, axis="columns")
    unused = [name for name in names if re.fullmatch(r"column \d+", name) and (cells[name] == "").all()]
    cells = in_sheet(sheet.name, cells.drop(columns=unused))
    preamble = tuple(", ".join(filter(None, row)) for at, row in above.items() if at < (header or first))
    by_name = dict(zip(names, captions, strict=False))
    table = Table(cells, sheet.format, by_name, preamble, portal, sheet.writes_points, sheet.zone)
    return _with_title_date(_as_long(table))


def shape_of(row: list[str]) -> str:
    """Mark each cell as a date (d), a number (n), or anything else (.)."""
    return "".join("d" if STAMP.match(cell) else "n" if NUMBER.fullmatch(cell) else "." for cell in row)


def head_rows(cells: pd.DataFrame) -> dict[int, list[str]]:
    head = cells.head(_HEAD_ROWS)
    rows = zip(head.index, head.to_numpy().tolist(), strict=True)
    return {number: row for number, row in rows if any(row)}


def _captions(above: dict[int, list[str]], header: int) -> list[str]:
    """Return what stands between each column's name and its values, and any unit just over its name."""
    rows = [row for number, row in above.items() if number > header and not re.match(r"#|\d", row[0])]
    over = above.get(header - 1, [""] * len(above[header]))
    rows.append([cell if _UNIT_OR_TYPE.fullmatch(cell) else "" for cell in over])
    return [" ".join(column).strip() for column in zip(*rows, strict=True)]


def first_data_row(rows: dict[int, list[str]]) -> tuple[int, int] | None:
    """Return the number of the first row of data, and the position of its time."""
    # Data rows have the commonest shape with a date or two numbers. Timed rows just above them count too.
    shapes = {number: shape_of(row) for number, row in rows.items()}
    counts = Counter(shape for shape in shapes.values() if "d" in shape or shape.count("n") > 1)
    if not counts:
        return None
    usual = max(reversed(counts), key=lambda shape: ("n" in shape, counts[shape]))
    time = usual.index("d" if "d" in usual else "n")
    alike = [number for number, shape in shapes.items() if shape == usual]
    first = alike[len(alike) > 1 and bool(times_of_day(rows[alike[0]]))]  # hours 1 to 24 are numbers too
    for number in reversed([number for number in rows if number < first]):
        if shapes[number][time] != usual[time] or times_of_day(rows[number]):
            break
        first = number
    return first, time


def _header_row(above: dict[int, list[str]], data: list[str]) -> int | None:
    """Choose the row above the data that is least like a title, a row of groups or a row of units."""

    def likeness(number: int) -> tuple[bool, int, bool, bool, int]:
        row = above[number]
        names = {name for name in compress(row, data) if name and not STAMP.match(name)}
        is_comment = row[0].startswith("#") and row[0] != "#"
        names_time = any(map(TIME_WORDS.search, names))
        return not is_comment, len(names), names_time, not any(map(_UNIT_OR_TYPE.fullmatch, names)), number

    candidates = [number for number in list(above)[-6:] if any(above[number][1:])]
    candidates = [number for number in candidates if times_of_day(above[number])] or candidates
    return max(candidates, key=likeness, default=None)


def _refuse_overflow(sheet: Sheet, header: int, first: int) -> None:
    """A row with more cells than the header has had its values shifted, most often by a comma in a number."""
    if sheet.widths is None:
        return
    body = sheet.cells.loc[first:]
    overflows = (body.iloc[:, sheet.widths[header - 1] :] != "").any(axis="columns")
    for number, row in body[overflows].head(100).iterrows():
        if len(shape_of(list(row)).replace(".", "")) > 1:
            found = f"{sheet.name}, row {number}: it has more cells than the header in row {header}."
            raise StorageError(f"{found} Name every column, and quote any number that holds the separator.")


def _column_names(titles: list[str], width: int) -> list[str]:
    """Give each column a unique name, using its position where the header gives none or repeats one."""
    padded = [" ".join(title.lstrip("#").split()) for title in [*titles, *[""] * width][:width]]
    names = [title or f"column {position}" for position, title in enumerate(padded, start=1)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {at})" for at, name in enumerate(names, start=1)]


def _with_title_date(table: Table) -> Table:
    """A report of one day gives its date once, above the table. It becomes a column."""
    dates = {date for line in table.preamble for date in _dates_in(line)}
    if len(dates) != 1 or any(table.mostly(name, STAMP) for name in table.columns):
        return table
    return replace(table, cells=table.cells.assign(**{TITLE_DATE: dates.pop()}))


def _dates_in(line: str) -> list[str]:
    """Find the dates in a title that stand alone or after a label, but not the date that it was made."""
    cells = [line] if STAMP.match(line) else re.split(r", |: +", line)
    is_wanted = [re.search(r"\d", label) or not BOOKKEEPING.search(folded(label)) for label in ["", *cells]]
    return [cell for cell in compress(cells, is_wanted) if (date := STAMP.match(cell)) and not date["clock"]]


def times_of_day(row: Sequence[str]) -> list[int]:
    """Return the positions of the cells that count through a day, if the row is a header that does."""
    if len(row) < 23:
        return []
    if stamps := [position for position, cell in enumerate(row) if STAMP.match(bare_name(cell))]:
        return stamps if len(stamps) >= 23 and ":" in row[stamps[1]] else []
    clocks = parse_clocks(pd.Series([bare_name(cell) for cell in row]))
    hours = (clocks.seconds / HOUR).fillna(clocks.number).dropna()
    steps = np.diff(hours).round(6)
    is_even = len(set(steps)) <= 4 and min((steps < 0).sum(), (steps > 0).sum()) <= 1  # but for a last 00:00
    return list(hours.index) if is_even and hours.nunique() >= 23 and hours.min() <= 1 else []


def _as_long(table: Table) -> Table:
    """Turn a column for each time of day into a row for each. Any other table is left as it is."""
    cells = table.cells
    times = [table.columns[position] for position in times_of_day(table.columns)]
    others = cells.columns.difference(times)
    if not times or any(table.mostly(name, STAMP) and has_times_of_day(table, name) for name in others):
        return table
    long = cells.drop(columns=times).take(np.repeat(np.arange(len(cells)), len(times)))
    long[WIDE_TIMES] = pd.array(np.tile([bare_name(name) for name in times], len(cells)), dtype="str")
    long[WIDE_VALUES] = pd.array(cells[times].to_numpy().ravel(), dtype="str")
    captions = table.captions | {WIDE_VALUES: table.captions.get(times[0], "")}
    return replace(table, cells=long, captions=captions)
