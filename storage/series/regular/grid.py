"""Average a series' intervals onto one step."""

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.regular.gaps import settle_gaps
from storage.series.regular.rows import Intervals, Rows, intervals_of
from storage.series.seconds import HOUR, MINUTE, commonest, lasting
from storage.series.steps import interval_means
from storage.wording import counted


def regularize(rows: Rows, span: tuple[float, float], job: ReadJob) -> tuple[pd.Series, pd.Timedelta]:
    """Return the values at one step, by their starts in UTC, and that step. Gaps count only within `span`."""
    intervals = settle_gaps(intervals_of(rows), span, job)
    step = _step(intervals, job)
    edges = _grid(intervals, step, job)
    index = pd.DatetimeIndex(edges[:-1].astype("datetime64[s]"), tz="UTC", name="time").as_unit("us")
    return pd.Series(_on_grid(intervals, edges, job), index), pd.Timedelta(seconds=step)


def _step(intervals: Intervals, job: ReadJob) -> float:
    step = intervals.steps.min()
    changes = np.flatnonzero(np.diff(intervals.steps)) + 1
    job.found("step", lasting(step), "the finest in the file" if changes.size else "the usual interval")
    for change in changes[:3]:
        old, new = map(lasting, intervals.steps[[change - 1, change]])
        change_at = f"The step changes from {old} to {new} at {intervals.rows.iso(intervals.starts[change])}."
        job.note(f"{change_at} The longer steps are held across steps of {lasting(step)}.")
    shifts = (intervals.starts - intervals.starts[0]) % step
    if step > HOUR and shifts.any() and np.isin(shifts, [0, HOUR, step - HOUR]).all():
        job.note(f"Steps of {lasting(step)} move with the clocks, so each is held across steps of 1 hour.")
        return HOUR
    return step


def _grid(intervals: Intervals, step: float, job: ReadJob) -> np.ndarray:
    """Return the edges of the whole steps that the intervals cover, in phase with most of them."""
    rows, phase = intervals.rows, commonest(intervals.starts % step)
    edges = rows.whole_steps(intervals.starts[0], intervals.ends[-1], step, phase)
    off_grid = np.count_nonzero(intervals.starts % step != phase)
    if HOUR % step and 2 * off_grid > len(intervals.starts):
        found = f"{rows.place(0)}: the times keep no step, though many are {lasting(step)} apart."
        raise StorageError(f"{found} If they are rounded or decimal, write them as in 2024-01-31 14:30.")
    if off_grid:
        job.note(f"Averaged by time over {counted(off_grid, 'stamp')} off the grid of {lasting(step)}.")
    first = rows.local(edges[0])
    if phase % min(step, HOUR) and (first.minute * MINUTE + first.second) % step:
        job.note(f"The steps are offset from the clock's: the first starts at {first.isoformat()}.")
    return edges


def _on_grid(intervals: Intervals, edges: np.ndarray, job: ReadJob) -> np.ndarray:
    """Return the mean over each step. One that touches a gap is on the line between the gap's neighbours."""
    gaps = intervals.gaps()
    bounds = np.append(np.insert(intervals.starts, gaps + 1, intervals.ends[gaps]), intervals.ends[-1])
    values = interval_means(bounds, np.insert(intervals.values, gaps + 1, np.nan), edges)
    if gaps.size:
        missing = np.flatnonzero(np.isnan(values))
        middles = (edges[missing] + edges[missing + 1]) / 2
        values[missing] = np.interp(middles, (intervals.starts + intervals.ends) / 2, intervals.values)
        filled = f"{counted(len(gaps), 'gap')} ({counted(len(missing), 'step')})"
        job.note(f"Filled {filled} by straight lines. The longest is {intervals.longest_gap(gaps)}.")
    return values
