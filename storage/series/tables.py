"""A table of text cells, and what its file says around it."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from storage.series.portals import Portal

NUMBER = re.compile(r"[-+−(]?[$€£¥]? ?[-−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?\s?[$€£¥]?")
TIME_WORDS = re.compile(
    r"(?i)time|date|datum|data|stamp|hour|day|period|interval|zeit|fecha|mtu|utc|unix|epoch|^ts?$"
)

# Columns that a table is given, where its file lays out the time in another way.
WIDE_TIMES, WIDE_VALUES, TITLE_DATE = "time of day", "values", "date in the title"


@dataclass(frozen=True)
class Table:
    """Text cells under their column names, indexed by the name of their sheet and their row in it."""

    cells: pd.DataFrame
    captions: dict[str, str] = field(default_factory=dict)  # what is beside a name, such as its unit
    preamble: tuple[str, ...] = ()  # the lines above the header
    portal: Portal = field(default_factory=Portal)
    writes_points: bool = True
    zone: str | None = None

    @property
    def name(self) -> str:
        return str(self.cells.index[0][0])

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def place(self, position: int | np.integer) -> str:
        return "{}, row {}".format(*self.cells.index[int(position)])

    def sheet_numbers(self) -> np.ndarray:
        """For each row, a number that it shares with the other rows of its sheet."""
        return np.asarray(cast(pd.MultiIndex, self.cells.index).codes[0])

    def keep(self, rows: np.ndarray) -> "Table":
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def sample(self, column: str) -> pd.Series:
        """Some of the column's filled cells, from its start and from all along it."""
        return pd.Series(self._samples[column], dtype="str")

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        count = len(self.cells)
        rows = self.cells.take(
            np.union1d(np.arange(min(count, 100)), np.linspace(0, count - 1, 97, dtype=int))
        )
        return {name: list(filter(None, rows[name].tolist())) for name in self.columns}

    def mostly(self, column: str, pattern: re.Pattern[str]) -> bool:
        """Whether most of the column's cells that hold a digit match, and some do."""
        matches = [bool(pattern.fullmatch(cell)) for cell in self._samples[column] if re.search(r"\d", cell)]
        return 2 * sum(matches) > len(matches)
