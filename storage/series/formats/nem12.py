"""NEM12, the format of Australia's interval meters.

A 200 row opens a channel, with its unit and step. Each 300 row is a day of that channel, and any 400 rows
after it give the quality of its parts.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.formats.sheets import Sheet
from storage.series.names import plain_label
from storage.series.portals import recognize
from storage.series.tables import NUMBER, Table, in_sheet
from storage.wording import quoted

_QUALITIES = {"A": "actual", "E": "estimated", "F": "substituted", "S": "substituted", "N": "missing"}


@dataclass(frozen=True)
class _Day:
    row: int
    meter: str
    date: str
    version: str  # when the day was last updated
    values: list[str]
    qualities: list[str]


def is_nem12(sheet: Sheet) -> bool:
    if sheet.cells.shape[1] < 2:
        return False
    head = sheet.cells.head(30)
    if (head[1] == "NEM13").any():
        raise StorageError(f"{sheet.name}: it is NEM13, which has no interval data. Ask for NEM12 instead.")
    tags = pd.to_numeric(head[0], errors="coerce")
    return bool(((tags == 200) & (tags.shift(-1) == 300)).any() and sheet.cells.shape[1] > 24)


def nem12_tables(sheet: Sheet) -> Iterator[Table]:
    """A table for each channel, whose column of values bears its name, such as E1."""
    channels: dict[tuple[str, str], list[_Day]] = defaultdict(list)
    days: list[_Day] = []
    meter, count = "", 0
    tags, rows = pd.to_numeric(sheet.cells[0], errors="coerce"), sheet.cells.to_numpy().tolist()
    for number, tag, row in zip(sheet.cells.index, tags, rows, strict=True):
        place = f"{sheet.name}, row {number}"
        if tag == 200:
            meter, days = row[1], channels[row[4], row[7]]
            count = _intervals_a_day(place, plain_label(row[8]))
        elif tag == 300:
            days.append(_day(place, number, row, meter, count))
        elif tag == 400 and days:
            _mark(place, row, days[-1])
    for (channel, unit), days in channels.items():
        if days:
            cells = in_sheet(sheet.name, _cells(channel or "values", days))
            yield Table(cells, "NEM12", {channel: unit}, (), recognize(["NEM12"]), sheet.writes_points)


def _intervals_a_day(place: str, minutes: str) -> int:
    if not (re.fullmatch("[1-9][0-9]?", minutes) and 60 % int(minutes) == 0):
        raise StorageError(
            f"{place}: the ninth cell of a NEM12 200 row is the step in minutes, "
            f"but it is {quoted(minutes)}. Download the file again."
        )
    return 1440 // int(minutes)


def _day(place: str, number: int, row: list[str], meter: str, count: int) -> _Day:
    cells = row[2:]
    found = next((at for at, cell in enumerate(cells) if re.fullmatch(r"[AEFNSV]\d*", cell)), None)
    if found is None:  # some retailers leave out the quality
        found = next((at for at, cell in enumerate(cells) if not NUMBER.fullmatch(cell)), len(cells))
    if found != count:
        raise StorageError(
            f"{place}: this NEM12 day has {found} values, but the 200 row above it calls for {count}. "
            "Download the file again, or remove the row."
        )
    quality, _, _, version = [*cells[count:], "", "", "", ""][:4]
    qualities = [_QUALITIES.get(quality[:1], "")] * count
    return _Day(number, meter, plain_label(row[1]), version, cells[:count], qualities)


def _mark(place: str, row: list[str], day: _Day) -> None:
    first, last = (int(cell) if cell.isdecimal() else 0 for cell in row[1:3])
    if not 1 <= first <= last <= len(day.values):
        raise StorageError(
            f"{place}: this NEM12 400 row names no intervals of its day. Correct or remove it."
        )
    day.qualities[first - 1 : last] = [_QUALITIES.get(row[3][:1], "")] * (last - first + 1)


def _cells(channel: str, days: list[_Day]) -> pd.DataFrame:
    counts = [len(day.values) for day in days]
    clocks = {
        count: [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1440, 1440 // count)]
        for count in set(counts)
    }
    columns = {
        "NMI": np.repeat([day.meter for day in days], counts),
        "Date": np.repeat([day.date for day in days], counts),
        "Start": [clock for count in counts for clock in clocks[count]],
        channel: [value for day in days for value in day.values],
        "Quality": [quality for day in days for quality in day.qualities],
        "Version": np.repeat([day.version for day in days], counts),
    }
    return pd.DataFrame(columns, np.repeat([day.row for day in days], counts), dtype="str")
