"""Text, workbooks and Parquet are all decoded into a grid of text cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from storage.errors import StorageError

MAX_CELLS = 100_000_000
MAX_COLUMNS = 20_000
LARGE = 5_000_000  # cells, from which a sheet saves memory by holding each repeated text once
_COMPACT = {pa.string(): pd.ArrowDtype(pa.string())}  # which takes 4 bytes a cell less than pandas' own text


@dataclass(frozen=True)
class Sheet:
    """Trimmed text cells by row number, from 1."""

    name: str
    cells: pd.DataFrame
    format: str  # in words, for the user
    writes_points: bool = True  # whether the format itself makes 1.234 a decimal
    zone: str | None = None  # of typed times
    widths: np.ndarray | None = None  # how many cells each line of text had before it was padded


def cells_of(columns: list[pa.ChunkedArray]) -> pd.DataFrame:
    """Make each column of trimmed cells one piece of memory, from which rows are taken far faster.

    It empties `columns`, so that only one column at a time is held twice.
    """
    is_large, whole = sum(map(len, columns)) > LARGE, {}
    for at in range(len(columns)):
        column = columns.pop(0).fill_null("")
        if is_large:
            pa.default_memory_pool().release_unused()  # or freed memory stays with the process
            repeats = 10 * len(column[:500_000].unique()) < min(len(column), 500_000)
            column = column.dictionary_encode() if repeats else column
        whole[at] = column.combine_chunks().to_pandas(types_mapper=_COMPACT.get if is_large else None)
    cells = pd.DataFrame(whole, copy=False)
    return cells.set_axis(range(1, len(cells) + 1))


def check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        limits = f"The limits are {MAX_CELLS:,} cells and {MAX_COLUMNS:,} columns. Keep only what you need."
        raise StorageError(f"{name}: it has {rows:,} rows and {columns:,} columns. {limits}")
