"""From rows to a regular series: find the gaps, refuse or fill them, and average onto one step."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.account import Account, counted, iso, lasting, moment_at
from storage.series.alignment import interval_means
from storage.series.rows import Rows
from storage.series.spec import SeriesSpec
from storage.series.steps import commonest, durations, steadied, usual_steps
from storage.series.times.stamps import DAY, HOUR, MINUTE

LONGEST_FILL = 6 * HOUR
MAX_STEPS = 20_000_000


@dataclass(frozen=True)
class Intervals:
    """Values in order of time, each from its start to its end, in seconds since 1970 UTC."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    steps: np.ndarray  # the step in force
    rows: np.ndarray  # positions in the `Rows` that they came from

    def __getitem__(self, chosen: np.ndarray | slice) -> "Intervals":
        return Intervals(*(field[chosen] for field in vars(self).values()))

    def gaps(self) -> np.ndarray:
        """The position of each interval that a gap follows."""
        return np.flatnonzero(self.ends[:-1] < self.starts[1:])

    def gap_lengths(self, gaps: np.ndarray) -> np.ndarray:
        return self.starts[gaps + 1] - self.ends[gaps]

    def longest_gap(self, gaps: np.ndarray, zone: tzinfo) -> str:
        lengths = self.gap_lengths(gaps)
        return f"{lasting(lengths.max())}, from {iso(self.ends[gaps[lengths.argmax()]], zone)}"


def regularize(
    rows: Rows, spec: SeriesSpec, zone: tzinfo, span: tuple[float, float], account: Account
) -> tuple[pd.Series, pd.Timedelta]:
    """The values at one step, by their starts in UTC, and that step. Gaps count only within `span`."""
    intervals = _with_values(_intervals(rows), rows, zone, account)
    if spec.year:
        intervals = _with_leap_day(intervals, zone, account)
    intervals = _unbroken(intervals, rows, spec, zone, span, account)
    step = _step(intervals, zone, account)
    edges = _grid(intervals, step, rows, zone, account)
    index = pd.DatetimeIndex(edges[:-1].astype("datetime64[s]"), tz="UTC", name="time").as_unit("us")
    return pd.Series(_on_grid(intervals, edges, zone, account), index), pd.Timedelta(seconds=step)


def _intervals(rows: Rows) -> Intervals:
    if len(rows.times) < 2:
        raise StorageError(
            f"{rows.parts[0].table.name}: it has only one time, which shows no step. Give two or more."
        )
    times, layout = steadied(rows.times), rows.parts[0]
    if layout.times.stamps == "start":
        steps = usual_steps(times)
        # A range that stops short of the next row leaves a gap, however regular the rows are.
        steps = np.where(rows.lengths < durations(times, steps) - MINUTE, rows.lengths, steps)
        starts, ends = times, times + durations(times, steps)
    else:  # ends are starts, when time runs backwards
        steps = usual_steps(-times[::-1])[::-1]
        starts, ends = times - durations(-times[::-1], steps[::-1])[::-1], times
    hours = (ends - starts) / HOUR if layout.unit and layout.unit.is_energy else 1
    return Intervals(starts, ends, rows.values / hours, steps, np.arange(len(times)))


def _with_values(intervals: Intervals, rows: Rows, zone: tzinfo, account: Account) -> Intervals:
    filled = np.flatnonzero(~np.isnan(intervals.values))
    if not filled.size:
        raise StorageError(
            f"{rows.place(0)}: the value is missing here and in every other row. Check `column`."
        )
    if before := filled[0]:
        account.note(
            f"Trimmed {counted(before, 'empty row')} before {iso(intervals.starts[filled[0]], zone)}."
        )
    if after := len(intervals.values) - 1 - filled[-1]:
        account.note(f"Trimmed {counted(after, 'empty row')} from {iso(intervals.ends[filled[-1]], zone)}.")
    return intervals[filled]


def _with_leap_day(intervals: Intervals, zone: tzinfo, account: Account) -> Intervals:
    """A typical year has no 29 February, so the day before stands in for it."""
    for gap in intervals.gaps():
        start, end = intervals.ends[gap], intervals.starts[gap + 1]
        if end - start == DAY and "-02-29T" in iso(start + DAY / 2, zone):
            day = np.arange(np.searchsorted(intervals.starts, start - DAY), gap + 1)
            longer = intervals[np.insert(np.arange(len(intervals.values)), gap + 1, day)]
            for times in (longer.starts, longer.ends):
                times[gap + 1 : gap + 1 + len(day)] += DAY
            account.note("The file has no 29 February, so 28 February is used twice.")
            return longer
    return intervals


def _unbroken(
    intervals: Intervals,
    rows: Rows,
    spec: SeriesSpec,
    zone: tzinfo,
    span: tuple[float, float],
    account: Account,
) -> Intervals:
    """The stretch around `span` whose only gaps are to be filled. Any other gap within `span` is refused."""
    gaps = intervals.gaps()
    if spec.gaps == "fill":
        gaps = gaps[intervals.gap_lengths(gaps) > LONGEST_FILL]
    before, after = gaps[intervals.starts[gaps + 1] <= span[0]], gaps[intervals.ends[gaps] >= span[1]]
    if (within := np.setdiff1d(gaps, [*before, *after])).size:
        raise StorageError(_describe_gaps(intervals, within, rows, zone))
    first, last = before.max(initial=-1) + 1, after.min(initial=len(intervals.values) - 1)
    if before.size:
        account.note(f"Left out what precedes a gap that ends at {iso(intervals.starts[first], zone)}.")
    if after.size:
        account.note(f"Left out what follows a gap that starts at {iso(intervals.ends[last], zone)}.")
    return intervals[first : last + 1]


def _describe_gaps(intervals: Intervals, gaps: np.ndarray, rows: Rows, zone: tzinfo) -> str:
    start, end = intervals.ends[gaps[0]], intervals.starts[gaps[0] + 1]
    text = (
        f"{rows.place(intervals.rows[gaps[0]] + 1)}: there is no value from {iso(start, zone)} to "
        f"{iso(end, zone)} ({lasting(end - start)})."
    )
    if len(gaps) > 1:
        text += f" It is the first of {len(gaps):,} gaps; the longest is {intervals.longest_gap(gaps, zone)}."
    if intervals.gap_lengths(gaps).max() > LONGEST_FILL:
        limit = f'gaps = "fill" bridges at most {lasting(LONGEST_FILL)}'
        return f"{text} Add the missing data, or keep the study's [horizon] clear of it: {limit}."
    clocks = " If the clocks changed then, check `timezone`." if end - start == HOUR else ""
    return f'{text} Add the missing data, or set gaps = "fill" to interpolate.{clocks}'


def _step(intervals: Intervals, zone: tzinfo, account: Account) -> float:
    step = intervals.steps.min()
    changes = np.flatnonzero(np.diff(intervals.steps)) + 1
    account.found("step", lasting(step), "the finest in the file" if changes.size else "the usual interval")
    for change in changes[:3]:
        old, new = map(lasting, intervals.steps[[change - 1, change]])
        account.note(
            f"The step changes from {old} to {new} at {iso(intervals.starts[change], zone)}. "
            f"The longer steps are held across steps of {lasting(step)}."
        )
    return step


def _grid(intervals: Intervals, step: float, rows: Rows, zone: tzinfo, account: Account) -> np.ndarray:
    """The edges of the whole steps that the intervals cover, in phase with most of them."""
    phase = commonest(intervals.starts % step)
    first, last = np.ceil((intervals.starts[0] - phase) / step), np.floor((intervals.ends[-1] - phase) / step)
    if not 0 < last - first <= MAX_STEPS:
        raise StorageError(
            f"{rows.place(0)}: the times make {last - first:,.0f} steps of {lasting(step)}, and a series has "
            f"from 1 to {MAX_STEPS:,}. Check `time`, or give a shorter series."
        )
    edges = np.arange(first, last + 1) * step + phase
    off_grid = np.count_nonzero(intervals.starts % step != phase)
    if HOUR % step and 2 * off_grid > len(intervals.starts):
        raise StorageError(
            f"{rows.place(0)}: the times keep no step, though many are {lasting(step)} apart. They may be "
            "rounded, or be decimal hours: write them as in 2024-01-31 14:30, or check `time`."
        )
    if off_grid:
        account.note(f"Averaged by time over {counted(off_grid, 'stamp')} off the grid of {lasting(step)}.")
    local = moment_at(edges[0], zone)
    if phase % min(step, HOUR) and (local.minute * MINUTE + local.second) % step:
        account.note(f"The steps are offset from the clock's: the first starts at {iso(edges[0], zone)}.")
    return edges


def _on_grid(intervals: Intervals, edges: np.ndarray, zone: tzinfo, account: Account) -> np.ndarray:
    """The mean over each step. A step that touches a gap lies on the line between the gap's neighbours."""
    gaps = intervals.gaps()
    bounds = np.append(np.insert(intervals.starts, gaps + 1, intervals.ends[gaps]), intervals.ends[-1])
    values = interval_means(bounds, np.insert(intervals.values, gaps + 1, np.nan), edges)
    if gaps.size:
        missing = np.flatnonzero(np.isnan(values))
        middles = (edges[missing] + edges[missing + 1]) / 2
        values[missing] = np.interp(middles, (intervals.starts + intervals.ends) / 2, intervals.values)
        account.note(
            f"Filled {counted(len(gaps), 'gap')} ({counted(len(missing), 'step')}) by straight lines. "
            f"The longest is {intervals.longest_gap(gaps, zone)}."
        )
    return values
