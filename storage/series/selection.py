"""Choose a table's rows: those that `where` asks for, and of those the current ones."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account, counted, listed, quoted
from storage.series.names import find_column, folded, squeezed
from storage.series.tables import Table


class NoSuchRowsError(StorageError):
    """No row of a table matches `where`. Another file's may."""


def rows_asked_for(table: Table, where: Mapping[str, object]) -> Table:
    for key, wanted in where.items():
        name = find_column(key, table.columns, key="where", source=table.name)
        matches = _matching(table.cells[name], str(wanted))
        if not matches.any():
            raise NoSuchRowsError(
                f"{table.name}: no row has {quoted(wanted)} in column {quoted(name)}. "
                f"In `where`, give one of {listed(values_of(table.cells[name]))}."
            )
        table = table.keep(matches)
    return table


def current_rows(table: Table, account: Account) -> Table:
    """Without the rows that the portal marks as superseded, unless `where` has left only those."""
    for name in table.columns:
        if current := table.portal.current.get(squeezed(name)):
            is_current = _matching(table.cells[name], current)
            superseded = (table.cells[name] != "").to_numpy() & ~is_current
            if superseded.any() and is_current.any():
                account.note(
                    f"Left out {counted(superseded.sum(), 'row')} whose {quoted(name)} is not {current}."
                )
                table = table.keep(~superseded)
    return table


def values_of(cells: pd.Series) -> list[str]:
    return sorted(filter(None, cells.unique()))


def _matching(cells: pd.Series, wanted: str) -> np.ndarray:
    return cells.isin([cell for cell in cells.unique() if _plain(cell) == _plain(wanted)]).to_numpy()


def _plain(text: str) -> str:
    """A label in one spelling, so that 7 matches "7.0" and true matches "TRUE"."""
    return re.sub(r"^(\d+)\.0+$", r"\1", folded(text))
