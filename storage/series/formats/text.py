"""Split a text file into cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from storage.errors import StorageError
from storage.series.formats.sheets import Sheet, cells_of, check_cells
from storage.wording import quoted

_START = 50_000  # bytes in which to look for the separator
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def in_utf8(data: bytes) -> tuple[bytes, str]:
    """The text of a file in UTF-8, and the name of its own encoding. Clean text is not held twice."""
    encoding = _encoding(data)
    if encoding != "utf-8" or not _is_utf8(data):
        data = data.decode(encoding, errors="replace").encode()
    return data.replace(b"\0", b"").replace(codecs.BOM_UTF8, b""), encoding


def text_sheet(name: str, text: bytes, encoding: str) -> Sheet:
    """The cells of delimited text in UTF-8. Anything else gives none, and a format that says what it is."""
    start = _start(text).lstrip()
    if not start:
        return Sheet(name, pd.DataFrame(), "an empty file")
    is_binary = len(re.findall("[\x01-\x08]", start)) > len(start) / 100
    if is_binary or re.match(r"<[?!a-zA-Z][^,;\t]*[\s>]|%PDF", start):
        return Sheet(
            name, pd.DataFrame(), f"not CSV, Excel, Parquet or JSON: it starts with {quoted(start[:15])}"
        )
    if _is_one_quoted_column(start):
        text = re.sub(rb'(?m)^"(.*)";*(?=\r?$)', lambda line: line[1].replace(b'""', b'"'), text)
        start = _start(text).lstrip()
    separator = _separator(start)
    if separator == " ":  # where there are runs of spaces, a single one joins words
        text = re.sub(rb"(?m)^ +| +(?=\r?$)", b"", text)
        text = re.sub(b" {2,}" if "  " in _start(text) else b" ", b"\t", text)
    try:
        cells, widths = _split(name, text, separator.replace(" ", "\t"))
    except (csv.Error, pa.ArrowException):
        raise StorageError(f"{name}: it cannot be split into cells. Look for an unclosed quote.") from None
    return Sheet(
        name, cells, f"{encoding} text, separated by {quoted(separator)}", separator in ", ", widths=widths
    )


def _start(text: bytes) -> str:
    return text[:_START].decode(errors="ignore")


def _is_utf8(data: bytes) -> bool:
    ends = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _encoding(data: bytes) -> str:
    """The encoding by its mark, or else by the lines that are not ASCII. A wrong one garbles only names."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:200:2].count(0) > len(data[:200]) / 3:
            return encoding
    if data.isascii():
        return "utf-8"
    lines = (line for block in io.BytesIO(data) if not block.isascii() for line in block.splitlines())
    sample = b"\n".join(islice((line for line in lines if not line.isascii()), 200))
    beyond_ascii = re.findall(r"[^\0-\x7f]", sample.decode(errors="replace"))
    if beyond_ascii.count("\ufffd") <= len(beyond_ascii) / 4:  # a stray byte is forgiven
        return "utf-8"
    if not re.search(rb"([\x80-\xff].){3}[\x80-\xff]", sample):  # only accents among Latin letters
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=["cp932", "gb18030", "cp949", "cp1251"]).best()
    return guess.encoding if guess else "cp1252"


def _is_one_quoted_column(start: str) -> bool:
    """Whether a spreadsheet took each line for one cell, and so put it in quotes when it was saved."""
    lines = start.splitlines()[:50]
    return 2 * sum(bool(re.fullmatch(r'"([^"]|"")*";*', line)) for line in lines) > len(lines)


def _usual_width(start: str, separator: str) -> tuple[int, int]:
    """The commonest number of cells in the lines that `separator` splits, and how many lines have it."""
    lines = re.sub(r'"[^"\r\n]*"', "", start).splitlines()[:300]
    widths = Counter(line.count(separator) + 1 for line in lines if separator in line)
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _separator(start: str) -> str:
    """The separator that splits most lines alike. Commas and bars also occur within cells, so they yield."""
    splits = {separator: _usual_width(start, separator) for separator in "\t;|,"}
    most = max(lines for _, lines in splits.values())
    if most <= len(start.split("\n", 300)) / 20:
        return " "
    likely = [separator for separator, (_, lines) in splits.items() if lines >= 0.7 * most]
    return likely[0] if likely[0] in "\t;" else max(likely, key=lambda separator: splits[separator][0])


def _split(name: str, text: bytes, separator: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The cells, and how many each line has. Arrow splits those of the usual width, unlike a title."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip"

    width, _ = _usual_width(_start(text), separator)
    check_cells(name, text.count(b"\n"), width)
    names = [str(number) for number in range(width)]
    text = text.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    last_quote = text.rfind(b'"')
    may_be_open = last_quote >= 0 and text[last_quote - 1 : last_quote] in f'{separator}"\r\n'.encode()
    # A blank line that is added at the end comes through only if every quote is closed.
    columns = pyarrow.csv.read_csv(
        pa.BufferReader(text + b"\n\n" if may_be_open else text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    ).columns
    rows = {number: next(csv.reader([line], delimiter=separator)) for number, line in odd.items()}
    widths = np.full(len(columns[0]) + len(rows), width, np.int32)
    is_odd = np.zeros(len(widths), bool)
    is_odd[[number - 1 for number in rows]] = True
    widths[is_odd] = list(map(len, rows.values()))
    check_cells(name, len(widths), widths.max())
    cells = _with_odd_lines(columns, list(rows.values()), is_odd) if rows else cells_of(columns)
    if may_be_open and any(cells.iloc[-1]):
        raise StorageError(f"{name}, row {len(cells)}: a quote opens here and never closes. Correct it.")
    return cells, widths


def _with_odd_lines(
    columns: list[pa.ChunkedArray], rows: list[list[str]], is_odd: np.ndarray
) -> pd.DataFrame:
    usual = len(columns[0])
    order = np.empty(len(is_odd), np.int32)
    order[~is_odd], order[is_odd] = np.arange(usual, dtype=np.int32), np.arange(usual, len(is_odd))
    for _ in range(max(map(len, rows)) - len(columns)):
        columns.append(pa.chunked_array([pa.repeat(pa.scalar("", pa.large_string()), usual)]))
    for at in range(len(columns)):
        more = pa.array([row[at] if at < len(row) else "" for row in rows], pa.large_string())
        columns[at] = pa.chunked_array([*columns[at].chunks, more])
    return cells_of(columns, order)
