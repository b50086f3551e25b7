"""A series' rows, each with its time, its value and the way back to its place in a file."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from storage.series.account import Account
from storage.series.parts import Part
from storage.series.seconds import on_clock, seconds_of
from storage.series.times.clock_changes import possible_instants
from storage.series.zones import zone
from storage.wording import counted


@dataclass(frozen=True)
class Rows:
    parts: list[Part]
    times: np.ndarray  # seconds since 1970 UTC
    lengths: np.ndarray  # seconds, where the file gives a range; else NaN
    values: np.ndarray  # in MW, MWh or per MWh; NaN where missing
    origins: np.ndarray  # positions in the parts, laid end to end
    are_ends: bool
    are_amounts: bool  # for the whole of each step, and so yet to be divided by its hours

    @classmethod
    def of(cls, parts: list[Part]) -> "Rows":
        """All the rows, some of which may have no time."""
        times = np.concatenate([part.times.instants for part in parts])
        lengths = np.concatenate([part.times.lengths for part in parts])
        values = np.concatenate([part.values * (part.unit.factor if part.unit else 1) for part in parts])
        are_ends, unit = parts[0].times.stamps == "end", parts[0].unit
        return cls(
            parts, times, lengths, values, np.arange(len(times)), are_ends, bool(unit and unit.is_per_step)
        )

    def take(self, rows: np.ndarray) -> "Rows":
        times, lengths, values = self.times[rows], self.lengths[rows], self.values[rows]
        return replace(self, times=times, lengths=lengths, values=values, origins=self.origins[rows])

    def place(self, row: int | np.integer) -> str:
        part, position = self.find(row)
        return part.table.place(position)

    def shown(self, row: int | np.integer) -> str:
        """The value as its file writes it."""
        part, position = self.find(row)
        return part.table.cells[part.column].iloc[position]

    def find(self, row: int | np.integer) -> tuple[Part, int]:
        firsts = np.cumsum([0, *(len(part.values) for part in self.parts)])
        number = np.searchsorted(firsts, self.origins[row], side="right") - 1
        return self.parts[number], int(self.origins[row] - firsts[number])


def with_repeated_hours(rows: Rows, account: Account) -> Rows:
    """Where every day has 24 hours, one row serves for both passes through the repeated hour."""
    clock = rows.parts[0].times.clock
    if not (clock and any(part.has_even_days for part in rows.parts)):
        return rows
    inside = rows.times - rows.are_ends  # a second before an end is within its interval
    local = on_clock(pd.to_datetime(inside, unit="s", utc=True), clock)
    first, last = possible_instants(seconds_of(local), zone(clock))
    other = rows.times + np.where(inside == first, last - first, first - last)
    if not (lone := np.flatnonzero(~np.isin(other, rows.times))).size:
        return rows
    account.note(
        f"Used {counted(len(lone), 'row')} twice, from {rows.place(lone[0])}, where the clocks go back."
    )
    times = np.append(rows.times, other[lone])
    doubled = replace(rows.take(np.append(np.arange(len(rows.times)), lone)), times=times)
    return doubled.take(np.argsort(times))
