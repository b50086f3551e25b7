"""Find the table in a sheet: its header, what stands above it, and its rows."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from storage.errors import StorageError
from storage.series.portals import recognize
from storage.series.sheets import Sheet
from storage.series.tables import NUMBER, TIME_WORDS, TITLE_DATE, Table
from storage.series.times.stamps import STAMP
from storage.series.wide import as_long, times_of_day

_HEAD_ROWS = 150  # searched for the header
_UNIT_OR_TYPE = re.compile(r"(?i)[\[(]?(\S{1,4}/)?[kmg]?wh?[\])]?|string|number")


class NoTableError(StorageError):
    """A sheet holds no table. In a workbook or an archive, another may."""


def sections(sheet: Sheet) -> Iterator[Sheet]:
    """The sheet, or its parts where each line is tagged as a comment (C), a header (I) or data (D)."""
    tags = sheet.cells[0] if sheet.cells.size else None
    if tags is None or tags.iloc[0] != "C" or not (tags == "I").any():
        yield sheet
        return
    tagged = sheet.cells[tags.isin(["I", "D"])]
    for _, cells in tagged.groupby((tagged[0] == "I").cumsum()):
        yield replace(sheet, cells=cells)


def find_table(sheet: Sheet) -> Table:
    """The sheet's table. Where there is no header, the columns are named by their positions."""
    head = sheet.cells.head(_HEAD_ROWS).fillna("")
    rows = {number: row for number, row in zip(head.index, head.to_numpy().tolist(), strict=True) if any(row)}
    first = _first_data_row(rows)
    if first is None:
        raise NoTableError(
            f"{sheet.name} ({sheet.format}): it has no rows with a time and a number. "
            "Check that it is the right file, and complete."
        )
    above = {number: row for number, row in rows.items() if number < first}
    portal = recognize(cell for row in above.values() for cell in row)
    header = None if portal.header else _header_row(above, rows[first])
    if header is None:
        titles, captions, top = list(portal.header), [], first
    else:
        _refuse_overflow(sheet, header, first)
        titles, captions, top = above[header], _captions(above, header), header + 1
    names = _column_names(titles, sheet.cells.shape[1])
    cells = sheet.cells.loc[top:].fillna("").set_axis(names, axis="columns")
    unused = [name for name in names if re.fullmatch(r"column \d+", name) and (cells[name] == "").all()]
    table = Table(
        pd.concat({sheet.name: cells.drop(columns=unused)}),
        dict(zip(names, captions, strict=False)),
        tuple(", ".join(filter(None, row)) for number, row in above.items() if number < (header or first)),
        portal,
        sheet.writes_points,
        sheet.zone,
    )
    return _with_title_date(as_long(table))


def _captions(above: dict[int, list[str]], header: int) -> list[str]:
    """For each column, what stands between its name and its values, and any unit directly over its name."""
    rows = [row for number, row in above.items() if number > header and not re.match(r"#|\d", row[0])]
    over = above.get(header - 1, [""] * len(above[header]))
    rows.append([cell if _UNIT_OR_TYPE.fullmatch(cell) else "" for cell in over])
    return [" ".join(column).strip() for column in zip(*rows, strict=True)]


def _first_data_row(rows: dict[int, list[str]]) -> int | None:
    """Data rows have the commonest shape that holds a date or two numbers, and reach up as their times do."""
    shapes = {number: "".join(map(_kind, row)) for number, row in rows.items()}
    counts = Counter(shape for shape in shapes.values() if "d" in shape or shape.count("n") > 1)
    if not counts:
        return None
    usual = max(reversed(counts), key=lambda shape: ("n" in shape, counts[shape]))
    time = usual.index("d" if "d" in usual else "n")
    first = next(number for number, shape in shapes.items() if shape == usual)
    for number in reversed([number for number in rows if number < first]):
        if shapes[number][time] != usual[time] or times_of_day(rows[number]):
            break
        first = number
    return first


def _kind(cell: str) -> str:
    """A cell as a date, a number, or anything else."""
    return "d" if STAMP.match(cell) else "n" if NUMBER.fullmatch(cell) else "."


def _header_row(above: dict[int, list[str]], data: list[str]) -> int | None:
    """Of the few rows above the data, the one least like a title, a row of groups or a row of units."""

    def likeness(number: int) -> tuple[bool, int, bool, bool, int]:
        row = above[number]
        names = {
            name for name, cell in zip(row, data, strict=True) if name and cell and not STAMP.match(name)
        }
        is_comment = row[0].startswith("#") and row[0] != "#"
        names_time = any(map(TIME_WORDS.search, names))
        return not is_comment, len(names), names_time, not any(map(_UNIT_OR_TYPE.fullmatch, names)), number

    candidates = [number for number in list(above)[-6:] if any(above[number][1:])]
    return max(candidates, key=likeness, default=None)


def _refuse_overflow(sheet: Sheet, header: int, first: int) -> None:
    """A row with more cells than the header has had its values shifted, most often by a comma in a number."""
    past_header = sheet.cells.loc[header].isna().to_numpy()
    if not past_header.any():
        return
    body = sheet.cells.loc[first:].fillna("")
    for number, row in body[(body.loc[:, past_header] != "").any(axis="columns")].head(100).iterrows():
        if sum(_kind(cell) != "." for cell in row) > 1:
            raise StorageError(
                f"{sheet.name}, row {number}: it has more cells than the header in row {header}. "
                "Name every column, and quote any number that holds the separator."
            )


def _column_names(titles: list[str], width: int) -> list[str]:
    """A unique name for each column, using its position where the header gives none or repeats one."""
    padded = [" ".join(title.lstrip("#").split()) for title in [*titles, *[""] * width][:width]]
    names = [title or f"column {position}" for position, title in enumerate(padded, start=1)]
    return [
        name if names.count(name) == 1 else f"{name} (column {at})" for at, name in enumerate(names, start=1)
    ]


def _with_title_date(table: Table) -> Table:
    """A report of one day gives its date once, alone above the table. It becomes a column."""
    dates = {line for line in table.preamble if (match := STAMP.match(line)) and not match["clock"]}
    if len(dates) != 1 or any(table.mostly(name, STAMP) for name in table.columns):
        return table
    return replace(table, cells=table.cells.assign(**{TITLE_DATE: dates.pop()}))
