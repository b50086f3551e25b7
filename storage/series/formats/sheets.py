"""The form that every file is decoded into: a grid of text cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import StorageError

MAX_CELLS = 100_000_000
MAX_COLUMNS = 20_000

_LARGE = 2**24  # bytes


@dataclass(frozen=True)
class Sheet:
    """Trimmed text cells by row number, from 1."""

    name: str
    cells: pd.DataFrame
    format: str  # in words, for the user
    writes_points: bool = True  # whether the format itself makes 1.234 a decimal
    zone: str | None = None  # of typed times
    widths: np.ndarray | None = (
        None  # the cells in each line of text, past which it is padded with empty ones
    )


def cells_of(columns: list[pa.ChunkedArray], order: np.ndarray | None = None) -> pd.DataFrame:
    """Trimmed cells, in any `order` of rows. It empties `columns`, so that only one is held twice at a time.

    Each column becomes one piece of memory, from which rows are taken far faster.
    """
    stages = [pa.ChunkedArray.combine_chunks, pc.utf8_trim_whitespace]
    stages += [] if order is None else [lambda column: column.take(order)]
    whole = {}
    for at in range(len(columns)):
        column = columns.pop(0)
        for stage in stages:
            if column.nbytes > _LARGE:
                pa.default_memory_pool().release_unused()  # or the last stage's memory stays the process's
            column = stage(column)
        whole[at] = column.to_pandas()
    cells = pd.DataFrame(whole, copy=False)
    return cells.set_axis(range(1, len(cells) + 1))


def check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise StorageError(
            f"{name}: it has {rows:,} rows and {columns:,} columns, and the limits are {MAX_CELLS:,} cells "
            f"and {MAX_COLUMNS:,} columns. Export only the rows and columns that you need."
        )
