"""Find the table in a sheet: its header, what stands above it, and its rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import quoted
from storage.series.names import folded
from storage.series.portals import Portal, recognize
from storage.series.sheets import Sheet
from storage.series.times.stamps import STAMP, parse_clocks

NUMBER = re.compile(r"[-+−(]?[$€£¥]? ?[-−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?\s?[$€£¥]?")
TIME_WORDS = re.compile(
    r"(?i)time|date|datum|data|stamp|hour|day|period|interval|zeit|fecha|mtu|utc|unix|epoch|^ts?$"
)
WIDE_TIMES, WIDE_VALUES = "time of day", "values"  # the columns that a day-by-hour table is folded into
TITLE_DATE = "date in the title"
_HEAD_ROWS = 150  # searched for the header
_UNIT_OR_TYPE = re.compile(r"(?i)[\[(]?(\S{1,4}/)?[kmg]?wh?[\])]?|string|number")


class NoTableError(StorageError):
    """A sheet holds no table. In a workbook or an archive, another may."""


@dataclass(frozen=True)
class Table:
    """Text cells under their column names, indexed by the name of their sheet and their row in it."""

    cells: pd.DataFrame
    captions: dict[str, str] = field(
        default_factory=dict
    )  # what stands below a column's name, such as a unit
    preamble: tuple[str, ...] = ()  # the lines above the header
    portal: Portal = field(default_factory=Portal)
    writes_points: bool = True
    zone: str | None = None

    @property
    def name(self) -> str:
        return str(self.cells.index[0][0])

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def place(self, position: int | np.integer) -> str:
        return "{}, row {}".format(*self.cells.index[int(position)])

    def sheet_numbers(self) -> np.ndarray:
        """For each row, a number that it shares with the other rows of its sheet."""
        return np.asarray(cast(pd.MultiIndex, self.cells.index).codes[0])

    def keep(self, rows: np.ndarray) -> "Table":
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def sample(self, column: str) -> pd.Series:
        """Some of the column's filled cells, from its start and from all along it."""
        cells = self.cells[column]
        spread = np.union1d(np.arange(min(len(cells), 100)), np.linspace(0, len(cells) - 1, 97, dtype=int))
        return pd.Series([cell for cell in cells.array.take(spread).tolist() if cell], dtype="str")

    def mostly(self, column: str, pattern: re.Pattern[str]) -> bool:
        """Whether most of the column's cells that hold a digit match, and some do."""
        matches = [bool(pattern.fullmatch(cell)) for cell in self.sample(column) if re.search(r"\d", cell)]
        return 2 * sum(matches) > len(matches)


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
    return _with_title_date(_fold_wide(table))


def _captions(above: dict[int, list[str]], header: int) -> list[str]:
    """For each column, what stands between its name and its values, and any unit directly over its name."""
    rows = [row for number, row in above.items() if number > header and not re.match(r"#|\d", row[0])]
    over = above.get(header - 1, [""] * len(above[header]))
    rows.append([cell if _UNIT_OR_TYPE.fullmatch(cell) else "" for cell in over])
    return [" ".join(column).strip() for column in zip(*rows, strict=True)]


def _first_data_row(rows: dict[int, list[str]]) -> int | None:
    """Data rows are the commonest kind with two numbers or dates. They reach up as far as their times do."""
    kinds = {cell: _kind(cell) for cell in {cell for row in rows.values() for cell in row}}
    shapes = {number: "".join(map(kinds.__getitem__, row)) for number, row in rows.items()}
    counts = Counter(shape for shape in shapes.values() if "d" in shape or shape.count("n") > 1)
    if not counts:
        return None
    usual = max(reversed(counts), key=lambda shape: ("n" in shape, counts[shape]))
    telling = [position for position, kind in enumerate(usual) if kind == ("d" if "d" in usual else "n")]
    numbers = list(shapes)
    first = list(shapes.values()).index(usual)
    while first > 0:
        shape, row = shapes[numbers[first - 1]], rows[numbers[first - 1]]
        if shape[telling[0]] != usual[telling[0]] or _times_of_day(row):
            break
        first -= 1
    return numbers[first]


def _kind(cell: str) -> str:
    """A cell as a date, a number, or anything else."""
    return "d" if STAMP.match(cell) else "n" if NUMBER.fullmatch(cell) else "."


def _header_row(above: dict[int, list[str]], data: list[str]) -> int | None:
    """Of the few rows above the data, the one most like a header: not a title, a row of groups or one of units."""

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
                f"{sheet.name}, row {number}: it has more cells than the header in row {header}, the last being "
                f"{quoted(row[row != ''].iloc[-1])}. Name every column, and quote any number that holds the separator."
            )


def _column_names(titles: list[str], width: int) -> list[str]:
    """A name for each column: its position where it has none, and a count where two share one."""
    padded = [" ".join(title.lstrip("#").split()) for title in [*titles, *[""] * width][:width]]
    names = [title or f"column {position}" for position, title in enumerate(padded, start=1)]
    return [
        name if names.count(name) == 1 else f"{name} (column {at})" for at, name in enumerate(names, start=1)
    ]


def _times_of_day(row: Sequence[str]) -> list[int]:
    """The positions of the cells that count through a day, if the row is the header of a day-by-hour table."""
    if len(row) < 23 or any(map(STAMP.match, row)):
        return []
    clocks = parse_clocks(pd.Series([re.sub(r" \(column \d+\)$", "", folded(cell)) for cell in row]))
    times = clocks.seconds.fillna(clocks.number).dropna()
    steps = np.diff(times)
    counts_up = times.nunique() >= 23 and (steps < 0).sum() <= 1 and len(set(steps)) <= 4
    return (
        list(times.index) if counts_up and times.min() <= (1 if clocks.number.notna().any() else 3600) else []
    )


def _with_title_date(table: Table) -> Table:
    """A report of one day gives its date once, alone above the table. It becomes a column."""
    dates = {line for line in table.preamble if (match := STAMP.match(line)) and not match["clock"]}
    if len(dates) != 1 or any(table.mostly(name, STAMP) for name in table.columns):
        return table
    return replace(table, cells=table.cells.assign(**{TITLE_DATE: dates.pop()}))


def _fold_wide(table: Table) -> Table:
    """A table with a column for each time of day, as one with a row for each. Any other table is left as it is."""
    cells = table.cells
    times = cells.columns[_times_of_day(list(cells.columns))]
    if times.empty:
        return table
    labels = [re.sub(r" \(column \d+\)$", "", name) for name in times]
    long = cells.drop(columns=times).take(np.repeat(np.arange(len(cells)), len(times)))
    long[WIDE_TIMES] = pd.array(np.tile(labels, len(cells)), dtype="str")
    long[WIDE_VALUES] = pd.array(cells[times].to_numpy().ravel(), dtype="str")
    return replace(
        table, cells=long, captions=table.captions | {WIDE_VALUES: table.captions.get(times[0], "")}
    )
