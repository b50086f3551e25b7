"""Turn a file of any format into sheets of text cells, so that the later stages need not know the format."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from storage.errors import StorageError
from storage.series.account import listed, quoted
from storage.series.names import folded

MAX_CELLS = 100_000_000  # of one sheet
MAX_COLUMNS = 20_000
_SEPARATORS = "\t;|,"  # the comma is last because it also marks decimals
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    """Trimmed text cells by row number, from 1. A cell past the end of its line is NaN."""

    name: str
    cells: pd.DataFrame
    format: str
    writes_points: bool = True  # whether the format itself makes 1.234 a decimal
    zone: str | None = None  # of typed times


def decode(name: str, data: bytes, sheet: str | int | None) -> Iterator[Sheet]:
    """The sheets of a file, told by its content and never by its extension."""
    if data.startswith(_WORKBOOK_MARKS):
        yield from _workbook_sheets(name, data, sheet)
    elif data.startswith(b"PAR1"):
        yield _parquet_sheet(name, data)
    else:
        yield _text_sheet(name, data)


def series_sheet(series: pd.Series) -> Sheet:
    """A pandas Series as a sheet of two columns."""
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index):
        raise StorageError("the Series is not indexed by time. Give it a DatetimeIndex.")
    columns = [pa.array(part.astype(str) if part.dtype == object else part) for part in (index, series)]
    name = series.name if isinstance(series.name, str) and series.name != "time" else "value"
    return _typed_sheet("the Series", pa.table(columns, names=["time", name]), "pandas Series")


def _check_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise StorageError(
            f"{name}: it has {rows:,} rows and {columns:,} columns, and the limits are {MAX_CELLS:,} cells and "
            f"{MAX_COLUMNS:,} columns. Export only the rows and columns that you need."
        )


def _text_sheet(name: str, data: bytes) -> Sheet:
    encoding = _encoding(data)
    text = data.decode(encoding, errors="replace").replace("\0", "").replace("\ufeff", "")
    start = text[:100_000].lstrip()
    if not start:
        raise StorageError(f"{name}: the file is empty. Download or save it again.")
    if (
        start.startswith(("<", "{", "[{", "[\n", "%PDF"))
        or len(re.findall("[\x01-\x08]", start)) > len(start) / 100
    ):
        raise StorageError(
            f"{name}: it starts with {quoted(start[:15])}, and is not CSV, Excel or Parquet. Export it as one of those."
        )
    try:
        separator, width = _separator(start)
        if (
            separator == " "
        ):  # columns set apart by spaces; where there are runs of them, a single one joins words
            text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
            text = re.sub(" {2,}" if "  " in text[:100_000] else " ", "\t", text)
            width = _separator(text[:100_000])[1]
        cells = _split(name, text, separator.replace(" ", "\t"), width)
    except (csv.Error, pa.ArrowException) as error:
        raise StorageError(
            f"{name}: it cannot be split into cells ({error}). Look for an unclosed quote."
        ) from None
    return Sheet(name, cells, f"{encoding} text, separated by {quoted(separator)}", separator in ", ")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:200:2].count(0) > len(data[:200]) / 3:
            return encoding
    if data.isascii():
        return "utf-8"
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    as_utf8 = sample.decode(errors="replace")
    if (
        2 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", as_utf8))
        and not as_utf8.count("\ufffd") > 2
    ):
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{4}", sample):  # accents among Latin letters are too few to tell more
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(
        sample, cp_isolation=["cp932", "gb18030", "cp949", "cp1251", "cp1253", "cp1250"]
    ).best()
    return guess.encoding if guess else "cp1252"


def _separator(text: str) -> tuple[str, int]:
    """The separator that splits most lines into the same number of cells, and that number."""
    lines = [line for line in text.splitlines()[:300] if line.strip()]
    splits = {}
    for separator in _SEPARATORS:
        widths = Counter(
            len(next(csv.reader([line], delimiter=separator, skipinitialspace=True))) for line in lines
        )
        splits[separator] = max(
            ((count, width) for width, count in widths.items() if width > 1), default=(0, 1)
        )
    most = max(count for count, _ in splits.values())
    if most <= len(lines) / 20:
        return " ", 1
    return next((separator, width) for separator, (count, width) in splits.items() if count >= 0.7 * most)


def _split(name: str, text: str, separator: str, width: int) -> pd.DataFrame:
    """Arrow splits the lines that have `width` cells; titles, footers and other odd lines are merged back in."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = [row.text]
        return "skip"

    if f'{separator} "' in text:
        text = text.replace(f'{separator} "', f'{separator}"')
    _check_size(name, text.count("\n"), width)
    names = [str(number) for number in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader((text + "\n").encode()),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    cells = _frame(table.columns)
    cells.index = pd.RangeIndex(1, len(cells) + len(odd) + 1).difference(list(odd))
    if not odd:
        return cells
    rows = [[cell.strip() for cell in next(csv.reader(line, delimiter=separator))] for line in odd.values()]
    _check_size(name, len(cells) + len(rows), max(map(len, rows)))
    return pd.concat([cells, pd.DataFrame(rows, index=list(odd), dtype="str")]).sort_index()


def _frame(columns: list[pa.ChunkedArray]) -> pd.DataFrame:
    trimmed = [pc.utf8_trim_whitespace(column) for column in columns]
    frame = pa.table(trimmed, names=[str(number) for number in range(len(columns))]).to_pandas()
    return frame.set_axis(range(len(columns)), axis="columns").set_axis(range(1, len(frame) + 1))


def _workbook_sheets(name: str, data: bytes, wanted: str | int | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(name, data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = workbook.sheet_names if wanted is None else [_find_sheet(name, workbook.sheet_names, wanted)]
        for title in titles:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            cells = pd.DataFrame([[_cell_text(cell) for cell in row] for row in rows], dtype="str")
            yield Sheet(f"{name}, sheet {quoted(title)}", cells.set_axis(range(1, len(rows) + 1)), "workbook")
    except StorageError:
        raise
    except (
        Exception
    ) as error:  # a damaged workbook fails in its zip, its XML or its cells, each in its own way
        raise StorageError(
            f"{name}: the workbook cannot be read ({error}). Save it again, or as CSV."
        ) from None


def _check_extent(name: str, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would exhaust the memory."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.namelist():
        with archive.open(member) as stream:
            if corner := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096)):
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                _check_size(name, int(corner[2]), columns)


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
        _check_size(name, file.metadata.num_rows, file.metadata.num_columns)
        return _typed_sheet(name, file.read(), "Parquet")
    except (pa.ArrowException, OSError, ValueError) as error:
        raise StorageError(f"{name}: it cannot be read as Parquet ({error}). Write it again.") from None


def _typed_sheet(name: str, table: pa.Table, format: str) -> Sheet:
    """Arrow prints a number with the digits that give it back exactly, so nothing is lost as text."""
    columns, zone = [], None
    for title, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type):
            continue
        if pa.types.is_timestamp(column.type) and column.type.tz:
            zone = column.type.tz
            in_utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
            column = pc.binary_join_element_wise(in_utc, "Z", "")
        header = pa.array(["time" if title == "__index_level_0__" else title])
        columns.append(pa.chunked_array([header, *column.cast(pa.string()).fill_null("").chunks]))
    return Sheet(name, _frame(columns), format, zone=zone)
