"""Read NEM12, the format of Australia's interval meters.

A 200 row opens a channel, with its unit and step. Each 300 row is a day of that channel, and any 400 rows
after it give the quality of its parts.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from storage.errors import StorageError
from storage.series.formats.sheets import Sheet
from storage.series.names import plain_label
from storage.series.portals import recognize
from storage.series.tables import NUMBER, Table, in_sheet
from storage.wording import quoted

_QUALITIES = {"A": "actual", "E": "estimated", "F": "substituted", "S": "substituted", "N": "missing"}
_CLOCKS = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(1441)]

_Day = dict[str, list[Any]]  # the columns of one day of one channel


def is_nem12(sheet: Sheet) -> bool:
    head = sheet.cells.head(30)
    if 1 in head and (head[1] == "NEM13").any():
        raise StorageError(f"{sheet.name}: it is NEM13, which has no interval data. Ask for NEM12 instead.")
    return head.shape[1] > 24 and (200, 300) in pairwise(_tags(head).dropna())


def _tags(cells: pd.DataFrame) -> pd.Series:
    return pd.to_numeric(cells[0].astype("str").map(plain_label), errors="coerce")


def nem12_tables(sheet: Sheet) -> Iterator[Table]:
    """Yield a table for each channel, whose column of values bears its name, such as E1."""
    channels: dict[tuple[str, str], list[_Day]] = defaultdict(list)
    days: list[_Day] = []
    meter, minutes = "", 30
    for (number, tag), row in zip(_tags(sheet.cells).items(), sheet.cells.to_numpy().tolist(), strict=True):
        place = f"{sheet.name}, row {number}"
        if tag == 200:
            meter, days, minutes = row[1], channels[row[4], row[7]], _step(place, plain_label(row[8]))
        elif tag == 300:
            days.append(_day(place, number, row, meter, minutes))
        elif tag == 400 and days:
            _mark(place, row, days[-1]["Quality"])
        elif NUMBER.fullmatch(row[24]):
            raise StorageError(f"{place}: this NEM12 day starts with {quoted(row[0])}. Write 300 there.")
    for (channel, unit), days in channels.items():
        if days:
            columns = {name: [cell for day in days for cell in day[name]] for name in days[0]}
            rows = columns.pop("row")
            cells = pd.DataFrame(columns, rows, dtype="str").rename(columns={"values": channel or "values"})
            table = in_sheet(sheet.name, cells)
            yield Table(table, "NEM12", {channel: unit}, (), recognize(["NEM12"]), sheet.writes_points)


def _step(place: str, minutes: str) -> int:
    if re.fullmatch("0*[1-9][0-9]?", minutes) and 60 % int(minutes) == 0:
        return int(minutes)
    found = f"{place}: the ninth cell of a NEM12 200 row is the step in minutes, but it is {quoted(minutes)}."
    raise StorageError(f"{found} Write the step there, such as 5 or 30.")


def _day(place: str, number: object, row: list[str], meter: str, minutes: int) -> _Day:
    cells, count = row[2:], 1440 // minutes
    found = next((at for at, cell in enumerate(cells) if re.fullmatch(r"[AEFNSV]\d*", cell)), None)
    if found is None:  # some retailers leave out the quality
        found = next((at for at, cell in enumerate(cells) if not NUMBER.fullmatch(cell)), len(cells))
    if found != count:
        problem = f"this NEM12 day has {found} values, but the 200 row above it calls for {count}."
        raise StorageError(f"{place}: {problem} Download the file again, or remove the row.")
    quality, _, _, updated = [*cells[count:], "", "", "", ""][:4]
    return {
        "row": [number] * count,
        "NMI": [meter] * count,
        "Date": [plain_label(row[1])] * count,
        "Start": _CLOCKS[:-1:minutes],
        "End": _CLOCKS[minutes::minutes],
        "values": cells[:count],
        "Quality": [_QUALITIES.get(quality[:1], "")] * count,
        "Version": [updated.ljust(14, "0") if updated.isdecimal() else updated] * count,  # some lack seconds
    }


def _mark(place: str, row: list[str], qualities: list[str]) -> None:
    first, last = (int(cell) if cell.isdecimal() else 0 for cell in row[1:3])
    if not 1 <= first <= last <= len(qualities):
        raise StorageError(f"{place}: this NEM12 400 row names no intervals of its day. Correct it.")
    qualities[first - 1 : last] = [_QUALITIES.get(row[3][:1], "")] * (last - first + 1)
