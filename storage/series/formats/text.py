"""Split a text file into cells, a block at a time, whatever its encoding and separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import IO

import chardet
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from storage.errors import StorageError
from storage.series.formats.sheets import Sheet, cells_of, check_cells
from storage.wording import quoted

BLOCK = 1 << 22  # characters that are decoded and split at a time
_START = 50_000  # characters in which to look for the separator
_ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 cp1251 cp932 cp949 gb18030"


def text_blocks(stream: IO[bytes]) -> tuple[Iterator[str], str]:
    """Return a file's text in blocks of whole rows, and the name of its encoding."""
    # Digits would drown out the few words that show the encoding, so the sample is those beyond ASCII.
    # UTF-16, which has NULs within its words, cannot be split like that.
    head = stream.read(BLOCK) + stream.readline(_START)
    words = (word for word in dict.fromkeys(re.findall(rb"[@-\xff]+", head)) if not word.isascii())
    sample = head[:4000] if b"\0" in head[:40] else b" ".join(words)
    encoding = chardet.detect(sample, include_encodings=_ENCODINGS.split())["encoding"] or "utf-8"
    stream.seek(0)
    return _blocks(io.TextIOWrapper(stream, encoding, errors="replace")), encoding.lower()


def _blocks(text: IO[str]) -> Iterator[str]:
    with text:
        while block := text.read(BLOCK) + text.readline():
            while block.count('"') % 2 and (more := text.read(BLOCK) + text.readline()):
                block += more  # it ended within a quoted cell, or has a stray quote
            yield block.replace("\0", "").replace("\ufeff", "")


def text_sheet(name: str, blocks: Iterator[str], format: str) -> Sheet:
    """Split delimited text into cells."""
    first = next(blocks)
    start, blocks = first[:_START], chain([first], blocks)
    lines = start.lstrip().splitlines()[:50]
    if 2 * sum(bool(re.fullmatch(r'"([^"]|"")*";*', line)) for line in lines) > len(lines):
        start, blocks = _unquoted(start), map(_unquoted, blocks)
    separator = delimiter = _separator(start.lstrip())
    if separator == " ":  # where there are runs of spaces, a single one joins words
        spaces = " {2,}" if re.search(r"\S  +\S", start) else " "
        start, blocks, delimiter = _tabbed(start, spaces), (_tabbed(one, spaces) for one in blocks), "\t"
    width, _ = _usual_width(start, delimiter)
    tables: list[pa.Table] = []
    try:
        for block in blocks:
            tables.append(_split(name, block, delimiter, width, sum(map(len, tables))))
    except (csv.Error, pa.ArrowException):
        raise StorageError(f"{name}: it cannot be split into cells. Look for an unclosed quote.") from None
    check_cells(name, sum(map(len, tables)), max(table.num_columns for table in tables))
    columns = pa.concat_tables(tables, promote_options="default").columns
    tables.clear()
    widths = sum(np.asarray(column.is_valid()).astype(np.int16) for column in columns)
    format += f", separated by {quoted(separator)}"
    return Sheet(name, cells_of(columns), format, separator in ", ", widths=np.asarray(widths))


def _unquoted(text: str) -> str:
    """Undo the quotes that a spreadsheet puts around each line when it has taken the line for one cell."""
    return re.sub(r'(?m)^"(.*)";*$', lambda line: line[1].replace('""', '"'), text)


def _tabbed(text: str, spaces: str) -> str:
    return re.sub(spaces, "\t", re.sub(r"(?m)^ +| +$", "", text))


def _usual_width(start: str, separator: str) -> tuple[int, int]:
    """Return the commonest number of cells in the lines that `separator` splits, and how many have it."""
    lines = re.sub(r'"[^"\n]*"', "", start).splitlines()[:300]
    widths = Counter(line.count(separator) + 1 for line in lines if separator in line)
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _separator(start: str) -> str:
    """Find the separator that splits most lines alike. Commas and bars come last, as cells hold them too."""
    splits = {separator: _usual_width(start, separator) for separator in "\t;|,"}
    most = max(lines for _, lines in splits.values())
    if most <= len(start.split("\n", 300)) / 20:
        return " "
    likely = [separator for separator, (_, lines) in splits.items() if lines >= 0.7 * most]
    return likely[0] if likely[0] in "\t;" else max(likely, key=lambda separator: splits[separator][0])


def _split(name: str, block: str, separator: str, width: int, rows_above: int) -> pa.Table:
    """Split a block into cells. Arrow splits the lines of the usual width, and `csv` the few others."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip"

    check_cells(name, rows_above + block.count("\n"), width)
    names = list(map(str, range(width)))
    # A blank line is added at the end. It comes through as a row only if every quote is closed.
    text = (block.replace(f'{separator} "', f'{separator}"').removesuffix("\n") + "\n\n").encode()
    layout = {"delimiter": separator, "newlines_in_values": True, "ignore_empty_lines": False}
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text)),
        pyarrow.csv.ParseOptions(**layout, invalid_row_handler=set_aside),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    if rows := [next(csv.reader([line], delimiter=separator)) for line in odd.values()]:
        check_cells(name, count := len(table) + len(rows), max(map(len, rows)))
        others = pa.table({str(at): cells for at, cells in enumerate(zip_longest(*rows))})
        numbers = np.append(np.delete(np.arange(count), np.array(list(odd)) - 1) + 1, list(odd))
        table = pa.concat_tables([table, others], promote_options="default").take(np.argsort(numbers))
    if any(column[-1].as_py() for column in table.columns):
        raise StorageError(f"{name}, row {rows_above + len(table)}: a quote opens here. Close or remove it.")
    return pa.table([pc.utf8_trim_whitespace(column[:-1]) for column in table.columns], table.column_names)
