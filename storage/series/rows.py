"""A series' rows, each with its time, its value and the way back to its place in a file."""

from dataclasses import dataclass

import numpy as np

from storage.series.tables import Table
from storage.series.times.instants import Times
from storage.series.unit_spellings import Unit


@dataclass(frozen=True)
class Part:
    """The rows of the files that share one layout."""

    table: Table
    column: str
    time_columns: list[str]
    times: Times
    values: np.ndarray  # in the file's unit
    unit: Unit | None


@dataclass(frozen=True)
class Rows:
    parts: list[Part]
    times: np.ndarray  # seconds since 1970 UTC
    lengths: np.ndarray  # seconds, where the file gives a range; else NaN
    values: np.ndarray  # in MW, MWh or per MWh; NaN where missing
    origins: np.ndarray  # positions in the parts, laid end to end

    @classmethod
    def of(cls, parts: list[Part]) -> "Rows":
        times = np.concatenate([part.times.instants for part in parts])
        lengths = np.concatenate([part.times.lengths for part in parts])
        values = np.concatenate([part.values * (part.unit.factor if part.unit else 1) for part in parts])
        return cls(parts, times, lengths, values, np.arange(len(times))).take(
            np.flatnonzero(~np.isnan(times))
        )

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(self.parts, self.times[rows], self.lengths[rows], self.values[rows], self.origins[rows])

    def place(self, row: int | np.integer) -> str:
        part, position = self._find(row)
        return part.table.place(position)

    def shown(self, row: int | np.integer) -> str:
        """The value as its file writes it."""
        part, position = self._find(row)
        return part.table.cells[part.column].iloc[position]

    def _find(self, row: int | np.integer) -> tuple[Part, int]:
        firsts = np.cumsum([0, *(len(part.values) for part in self.parts)])
        number = np.searchsorted(firsts, self.origins[row], side="right") - 1
        return self.parts[number], int(self.origins[row] - firsts[number])
