"""Turn a file of any format into tables of text cells, so that the later stages need not know the format."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import StorageError
from storage.series.formats.blocks import numbered, sheet_tables
from storage.series.formats.nem12 import is_nem12, nem12_tables
from storage.series.formats.records import is_json, json_tables
from storage.series.formats.sheets import Sheet, cells_of, check_cells
from storage.series.formats.text import in_utf8, text_sheet
from storage.series.names import folded
from storage.series.tables import NoTableError, Table
from storage.wording import listed, quoted

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def decode(name: str, data: bytes, sheet: str | int | None) -> Iterator[list[Table] | NoTableError]:
    """For each sheet of a file, its tables or why it has none. The content tells the format, not the name."""
    if data.startswith(_WORKBOOK_MARKS):
        yield from map(_tables, _workbook_sheets(name, data, sheet))
    elif data.startswith(b"PAR1"):
        yield _tables(_parquet_sheet(name, data))
    else:
        text, encoding = in_utf8(data)
        if is_json(text):
            tables = numbered(list(json_tables(name, text.decode())))
            yield tables or NoTableError(f"{name} (JSON): it has no list of records. Check `file`.")
        else:
            yield _tables(text_sheet(name, text, encoding))


def _tables(sheet: Sheet) -> list[Table] | NoTableError:
    try:
        return numbered(list(nem12_tables(sheet)) if is_nem12(sheet) else sheet_tables(sheet))
    except NoTableError as error:
        return error.with_traceback(None)


def _workbook_sheets(name: str, data: bytes, wanted: str | int | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(name, data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = workbook.sheet_names if wanted is None else [_find_sheet(name, workbook.sheet_names, wanted)]
        for title in titles:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            yield _workbook_sheet(f"{name}, sheet {quoted(title)}", rows)
    except StorageError:
        raise
    except Exception as error:  # damage to the zip, the XML or a cell each fails in its own way
        raise StorageError(
            f"{name}: the workbook is unreadable ({error}). Save it again, or as CSV."
        ) from None


def _workbook_sheet(name: str, rows: Sequence[Sequence[object]]) -> Sheet:
    cells = pd.DataFrame([[_cell_text(cell) for cell in row] for row in rows], dtype="str")
    if cells.shape[1] == 1:  # delimited text that was opened with the wrong separator
        with suppress(StorageError):
            return text_sheet(name, "\n".join(cells[0]).encode(), "workbook")
    return Sheet(name, cells.set_axis(range(1, len(rows) + 1)), "workbook")


def _check_extent(name: str, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would exhaust the memory."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.namelist():
        with archive.open(member) as stream:
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096)):
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                check_cells(name, int(corner[2]), columns)


def _find_sheet(name: str, titles: list[str], wanted: str | int) -> str:
    by_number = {str(number): title for number, title in enumerate(titles, start=1)}
    title = (by_number | {folded(title): title for title in titles}).get(folded(str(wanted)))
    if title is None:
        raise StorageError(
            f"{name}: there is no sheet {quoted(wanted)}. Set `sheet` to one of {listed(titles)}."
        )
    return title


def _cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):  # how a workbook holds 24:00
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _parquet_sheet(name: str, data: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        check_cells(name, file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        columns = [
            pa.chunked_array([[title.replace("__index_level_0__", "time")], *as_text(column).chunks])
            for title, column in zip(table.column_names, table.columns, strict=True)
            if not pa.types.is_nested(column.type)
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise StorageError(f"{name}: it cannot be read as Parquet ({error}). Write it again.") from None
    zone = next(filter(None, map(typed_zone, table.columns)), None)
    return Sheet(name, cells_of(columns), "Parquet", zone=zone)


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow prints a number with the digits that give it back exactly, so nothing is lost."""
    if typed_zone(column):
        in_utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        column = pc.binary_join_element_wise(in_utc, "Z", "")
    return column.cast(pa.string()).fill_null("")


def typed_zone(column: pa.ChunkedArray) -> str | None:
    return column.type.tz if pa.types.is_timestamp(column.type) else None
