"""Read the sheets of an Excel or OpenDocument workbook as text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, time, timedelta

import pandas as pd
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from storage.errors import StorageError
from storage.series.formats.sheets import MAX_CELLS, MAX_COLUMNS, Sheet, check_cells
from storage.series.formats.text import text_sheet
from storage.series.names import folded
from storage.wording import listed, quoted

_DAY_ONE = (date(1900, 1, 1), date(1904, 1, 2))  # the serial number 1, in Excel's two calendars


def workbook_sheets(name: str, data: bytes, wanted: str | int | None) -> Iterator[tuple[Sheet, bool]]:
    """Yield each sheet, or only the one that is `wanted`, and whether it is hidden."""
    try:
        _check_extent(name, data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = {one.name for one in workbook.sheets_metadata if one.visible != SheetVisibleEnum.Visible}
        titles = workbook.sheet_names if wanted is None else [_find_sheet(name, workbook.sheet_names, wanted)]
        for title in titles:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            yield _sheet(f"{name}, sheet {quoted(title)}", rows), title in hidden
    except StorageError:
        raise
    except Exception as error:  # damage to the zip, the XML or a cell each fails in its own way
        raise StorageError(f"{name}: the workbook is unreadable ({error}). Save it again.") from None


def _sheet(name: str, rows: Sequence[Sequence[object]]) -> Sheet:
    cells = pd.DataFrame(dict(enumerate(map(_texts, zip(*rows, strict=True)))), dtype="str")
    if cells.shape[1] == 1:  # delimited text that was opened with the wrong separator
        with suppress(StorageError):
            return text_sheet(name, iter(["\n".join(cells[0])]), "workbook")
    return Sheet(name, cells.set_axis(range(1, len(cells) + 1)), "workbook")


def _texts(column: Sequence[object]) -> list[str]:
    """Write a column's cells as text. Among times of day, 24:00 comes as a duration or as the first date."""
    has_times = any(isinstance(cell, time) for cell in column)
    return [_text(cell, has_times) for cell in column]


def _text(cell: object, is_time: bool) -> str:
    if isinstance(cell, timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if is_time and isinstance(cell, date) and date(cell.year, cell.month, cell.day) in _DAY_ONE:
        return f"{24 + int(f'{cell:%H}')}:{cell:%M}"
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _check_extent(name: str, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one filled cell in a far corner would exhaust the memory."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.namelist():
        with archive.open(member) as stream:
            rows, columns = _extent(re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096)))
        if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:  # but that counts formatted empty cells too
            check_cells(name, *_extent(re.findall(rb' r="([A-Z]+)(\d+)"[^>/]*><[fvi]', archive.read(member))))


def _extent(cells: list[tuple[bytes, bytes]]) -> tuple[int, int]:
    """Return the last row and the last column among cells that are given by their letters and number."""
    letters = max((letters for letters, _ in cells), key=lambda letters: (len(letters), letters), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return max((int(row) for _, row in cells), default=0), columns


def _find_sheet(name: str, titles: list[str], wanted: str | int) -> str:
    by_number = {str(number): title for number, title in enumerate(titles, start=1)}
    if title := (by_number | {folded(title): title for title in titles}).get(folded(str(wanted))):
        return title
    raise StorageError(f"{name}: there is no sheet {quoted(wanted)}. Set `sheet` to one of {listed(titles)}.")
