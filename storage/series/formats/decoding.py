"""Turn a file of any format into tables of text cells, so that the later stages need not know the format."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import StorageError
from storage.series.formats.blocks import numbered, sheet_tables
from storage.series.formats.green_button import green_button_table
from storage.series.formats.nem12 import is_nem12, nem12_tables
from storage.series.formats.records import json_tables
from storage.series.formats.sheets import Sheet, cells_of, check_cells
from storage.series.formats.text import text_blocks, text_sheet
from storage.series.formats.workbooks import workbook_sheets
from storage.series.tables import NoTableError, Table
from storage.wording import quoted

_LOAD_CURVE = "Ask the sender for the load curve as CSV or Excel"
# How the formats that are not read begin, their names, and what to get instead.
_NOT_READ = [
    (r"(?s)UN[AB][:+].{0,999}MSCONS", "MSCONS, an EDIFACT message", f"{_LOAD_CURVE} (in German, Lastgang)"),
    (r"UN[AB][:+]", "an EDIFACT message", _LOAD_CURVE),
    (r"ISA\W\d\d\W", "an X12 EDI message", _LOAD_CURVE),
    (r"\W?MEPMD01", "CMEP", "Ask the utility for Green Button data, as CSV or XML"),
    (r"(?s)<.{0,999}_MarketDocument", "ENTSO-E's XML", "Export the same data as CSV or Excel"),
    (r"(?s)<.{0,999}ValidatedMeteredData", "SDAT or ebIX XML", _LOAD_CURVE),
    (r"(?s)<.{0,999}office:spreadsheet", "Excel's XML format of 2003", "Save it as .xlsx or CSV"),
    (r"%PDF", "a PDF", _LOAD_CURVE),
]


def decode(name: str, stream: IO[bytes], sheet: str | int | None) -> Iterator[list[Table] | NoTableError]:
    """Yield each sheet's tables, or why it has none. The content tells the format, not the name."""
    mark = stream.read(4)
    stream.seek(0)
    if mark in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        for found, is_hidden in workbook_sheets(name, stream.read(), sheet):
            yield _tables(found, is_hidden)
    elif mark == b"PAR1":
        yield _tables(_parquet_sheet(name, stream.read()))
    else:
        yield _text_tables(name, *text_blocks(stream))


def _text_tables(name: str, blocks: Iterator[str], encoding: str) -> list[Table] | NoTableError:
    first = next(blocks, "")
    start, blocks = first[:50_000].lstrip(), chain([first], blocks)
    if not start:
        return NoTableError(f"{name}: it is empty. Check `file`, or download it again.")
    if start.startswith("<") and re.search(r"naesb\.org/espi|<(\w+:)?IntervalBlock", start):
        return green_button_table(name, "".join(blocks).lstrip())
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        tables = numbered(list(json_tables(name, "".join(blocks))))
        return tables or NoTableError(f"{name} (JSON): it has no list of records. Check `file`.")
    for pattern, format, instead in _NOT_READ:
        if re.match(pattern, start):
            return NoTableError(f"{name}: it is {format}. That format is not read. {instead}.")
    is_binary = len(re.findall("[\x01-\x08]", start)) > len(start) / 100
    if is_binary or re.match(r"<[?!a-zA-Z][^,;\t]*[\s>]", start):
        found = f"{name}: it is not CSV, Excel, Parquet or JSON, and starts with {quoted(start[:15])}."
        return NoTableError(f"{found} Download the data as one of those, or as Green Button XML.")
    return _tables(text_sheet(name, blocks, f"{encoding} text"))


def _tables(sheet: Sheet, is_hidden: bool = False) -> list[Table] | NoTableError:
    try:
        tables = list(nem12_tables(sheet)) if is_nem12(sheet) else sheet_tables(sheet)
    except NoTableError as error:
        return error.with_traceback(None)
    return [replace(table, is_hidden=is_hidden) for table in numbered(tables)]


def _parquet_sheet(name: str, data: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        check_cells(name, file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        titles = [title.strip().replace("__index_level_0__", "time") for title in table.column_names]
        flat = [at for at, column in enumerate(table.columns) if not pa.types.is_nested(column.type)]
        columns = [pa.chunked_array([[titles[at]], *as_text(table.column(at)).chunks]) for at in flat]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise StorageError(f"{name}: it cannot be read as Parquet ({error}). Write it again.") from None
    zone = next(filter(None, map(typed_zone, table.columns)), None)
    return Sheet(name, cells_of(columns), "Parquet", zone=zone)


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow prints a number with the digits that give it back exactly, so nothing is lost."""
    if typed_zone(column):
        in_utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        column = pc.binary_join_element_wise(in_utc, "Z", "")
    return pc.utf8_trim_whitespace(column.cast(pa.string()))


def typed_zone(column: pa.ChunkedArray) -> str | None:
    return column.type.tz if pa.types.is_timestamp(column.type) else None
