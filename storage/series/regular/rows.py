"""A series as rows and as intervals, each with the way back to its place in a file."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from storage.errors import StorageError
from storage.series.parts import Part
from storage.series.seconds import HOUR, MINUTE, lasting, moment_at
from storage.series.steps import durations, usual_steps, without_jitter
from storage.series.zones import zone, zone_changing_at

MAX_STEPS = 20_000_000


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
        """Return all the parts' rows, some of which may have no time."""
        times = np.concatenate([part.times.instants for part in parts])
        lengths = np.concatenate([part.times.lengths for part in parts])
        values = np.concatenate([part.values * (part.unit.factor if part.unit else 1) for part in parts])
        are_ends, are_amounts = parts[0].times.stamps == "end", parts[0].unit and parts[0].unit.is_per_step
        return cls(parts, times, lengths, values, np.arange(len(times)), are_ends, bool(are_amounts))

    def take(self, rows: np.ndarray) -> "Rows":
        """Return the rows at some positions, or those that a mask marks."""
        times, lengths, values = self.times[rows], self.lengths[rows], self.values[rows]
        return replace(self, times=times, lengths=lengths, values=values, origins=self.origins[rows])

    def filled(self) -> "Rows":
        return self.take(~np.isnan(self.values))

    def whole_steps(self, start: float, end: float, step: float, phase: float) -> np.ndarray:
        """Return the edges of the whole steps between two instants."""
        first, last = np.ceil((start - phase) / step), np.floor((end - phase) / step)
        if not 0 < last - first <= MAX_STEPS:
            found = f"{self.place(0)}: the times make {last - first:,.0f} steps of {lasting(step)}."
            raise StorageError(f"{found} A series has from 1 to {MAX_STEPS:,}. Check `time`, or shorten it.")
        return np.arange(first, last + 1) * step + phase

    def on_steps(self, edges: np.ndarray, values: np.ndarray, *, are_amounts: bool) -> "Rows":
        """Return a row for each step, which leads back to the row in force at the step's middle."""
        within = np.maximum(np.searchsorted(self.times, (edges[:-1] + edges[1:]) / 2, side="right") - 1, 0)
        return Rows(self.parts, edges[:-1], np.diff(edges), values, self.origins[within], False, are_amounts)

    def find(self, row: int | np.integer) -> tuple[Part, int]:
        firsts = np.cumsum([0, *(len(part.values) for part in self.parts)])
        number = np.searchsorted(firsts, self.origins[row], side="right") - 1
        return self.parts[number], int(self.origins[row] - firsts[number])

    @property
    def subject(self) -> str:
        part, _ = self.find(0)
        return part.table.subject(part.column)

    def place(self, row: int | np.integer) -> str:
        part, position = self.find(row)
        return part.table.place(position)

    def shown(self, row: int | np.integer) -> str:
        """Return the value as its file writes it."""
        part, position = self.find(row)
        return part.table.cells[part.column].iloc[position]

    def local(self, instant: float) -> datetime:
        return moment_at(instant, zone(self.parts[0].times.timezone))

    def iso(self, instant: float) -> str:
        return self.local(instant).isoformat()

    def summer_time_advice(self, instant: float, otherwise: str) -> str | None:
        """Advise on a repeated or missing hour, if the clocks of a market change just then."""
        clock = self.parts[0].times.clock
        name = clock and zone_changing_at(moment_at(instant), clock)
        fix = f"If the file follows summer time, set `timezone` to its place. If not, {otherwise}."
        return f"The clocks of {name} change at that hour. {fix}" if name else None


@dataclass(frozen=True)
class Intervals:
    """Values in order of time, each from its start to its end, in seconds since 1970 UTC."""

    rows: Rows  # that they came from
    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    steps: np.ndarray  # the step in force
    positions: np.ndarray  # among the rows

    def __getitem__(self, chosen: np.ndarray | slice) -> "Intervals":
        _, *arrays = vars(self).values()
        return Intervals(self.rows, *(array[chosen] for array in arrays))

    def gaps(self) -> np.ndarray:
        """Return the position of each interval that a gap follows."""
        return np.flatnonzero(self.ends[:-1] < self.starts[1:])

    def gap_lengths(self, gaps: np.ndarray) -> np.ndarray:
        return self.starts[gaps + 1] - self.ends[gaps]

    def longest_gap(self, gaps: np.ndarray) -> str:
        lengths = self.gap_lengths(gaps)
        return f"{lasting(lengths.max())}, from {self.rows.iso(self.ends[gaps[lengths.argmax()]])}"


def intervals_of(rows: Rows) -> Intervals:
    """Return an interval for each row. The value of an empty one is NaN."""
    if len(rows.times) < 2:
        raise StorageError(f"{rows.parts[0].table.name}: it has only one time. Give two or more.")
    times = without_jitter(rows.times)
    if rows.are_ends:  # ends are starts, when time runs backwards
        steps = usual_steps(-times[::-1])[::-1]
        starts, ends = times - durations(-times[::-1], steps[::-1])[::-1], times
    else:
        steps = usual_steps(times)
        # A range that stops short of the next row leaves a gap, however regular the rows are.
        # But a block of hours is longer than its range on the day that the clocks go back.
        slack = np.where(rows.lengths > HOUR, HOUR, MINUTE)
        steps = np.where(rows.lengths < durations(times, steps) - slack, rows.lengths, steps)
        starts, ends = times, times + durations(times, steps)
    hours = (ends - starts) / HOUR if rows.are_amounts else 1
    return Intervals(rows, starts, ends, rows.values / hours, steps, np.arange(len(times)))
