"""Settle the gaps in a series: take them as 0, cut them off, or refuse them with advice that suits them."""

import numpy as np

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.regular.rows import Intervals
from storage.series.seconds import DAY, HOUR, lasting
from storage.wording import counted, figure, quoted

LONGEST_FILL = 6 * HOUR
_SHORTEST_NIGHT, _LONGEST_NIGHT = 2 * HOUR, 20 * HOUR
_DUSK = 0.25  # of its peak: the most that solar panels make next to a night


def settle_gaps(every: Intervals, span: tuple[float, float], job: ReadJob) -> Intervals:
    """Return the intervals that have values, with no gaps between them but those that are to be filled."""
    rows = every.rows
    if not (filled := np.flatnonzero(~np.isnan(every.values))).size:
        found = f"{rows.place(0)}: the value is missing here and in every other row, or marked invalid."
        raise StorageError(f"{found} Check `column`.")
    intervals = _with_leap_day(every[filled], job) if job.spec.year else every[filled]
    if job.spec.gaps == "zero":
        return _with_zeros(intervals, every, job)
    if before := filled[0]:
        job.note(f"Trimmed {counted(before, 'empty row')} before {rows.iso(intervals.starts[0])}.")
    if after := len(every.values) - 1 - filled[-1]:
        job.note(f"Trimmed {counted(after, 'empty row')} from {rows.iso(intervals.ends[-1])}.")
    return _without_gaps(intervals, span, job)


def _without_gaps(intervals: Intervals, span: tuple[float, float], job: ReadJob) -> Intervals:
    """Keep the part around `span` whose only gaps are to be filled. Refuse any other gap within `span`."""
    gaps, iso = intervals.gaps(), intervals.rows.iso
    if job.spec.gaps == "fill":
        gaps = gaps[intervals.gap_lengths(gaps) > LONGEST_FILL]
    before, after = gaps[intervals.starts[gaps + 1] <= span[0]], gaps[intervals.ends[gaps] >= span[1]]
    if (within := np.setdiff1d(gaps, [*before, *after])).size:
        raise StorageError(f"{_found(intervals, within)} {_advice(intervals, within, job)}")
    first, last = before.max(initial=-1) + 1, after.min(initial=len(intervals.values) - 1)
    if before.size:
        job.note(f"Left out what precedes a gap that ends at {iso(intervals.starts[first])}.")
    if after.size:
        job.note(f"Left out what follows a gap that starts at {iso(intervals.ends[last])}.")
    return intervals[first : last + 1]


def _found(intervals: Intervals, gaps: np.ndarray) -> str:
    rows, row = intervals.rows, min(intervals.positions[gaps[0]] + 1, len(intervals.rows.times) - 1)
    start, end = intervals.ends[gaps[0]], intervals.starts[gaps[0] + 1]
    text = f"{rows.place(row)}: there is no value from {rows.iso(start)} to {rows.iso(end)}"
    text += f" ({lasting(end - start)})."
    part, position = rows.find(row)
    if np.isnan(part.values[position]) and any(map(str.isdecimal, shown := rows.shown(row))):
        text += f" The file marks the {quoted(shown)} in that row as invalid."
    if len(gaps) > 1:
        text += f" It is the first of {len(gaps):,} gaps; the longest is {intervals.longest_gap(gaps)}."
    return text


def _advice(intervals: Intervals, gaps: np.ndarray, job: ReadJob) -> str:
    """Return the fix that suits the pattern of the gaps."""
    every, lengths, spec = intervals.gaps(), intervals.gap_lengths(gaps), job.spec
    long = every[intervals.gap_lengths(every) >= _SHORTEST_NIGHT]
    days = (intervals.ends[-1] - intervals.starts[0]) / DAY
    is_daily = len(long) >= max(1, 0.6 * (days - 1))
    if is_daily and _are_nights(intervals, long).mean() >= 0.8 and _is_dark(intervals, long[0]):
        return 'The gaps are the nights. If nothing is generated then, set gaps = "zero".'
    if is_daily and len(long) > 1:
        split = "labels, list them all in `where`" if spec.where else "columns, name the others in `plus`"
        return f"A gap comes each day. If the series is split over {split}. If not, add the missing data."
    if lengths.max() > LONGEST_FILL:
        horizon = "" if spec.repeat else ", or keep the study's [horizon] clear of it"
        return f"Add the missing data{horizon}. Filling bridges at most {lasting(LONGEST_FILL)}."
    for gap in gaps[lengths == HOUR][:50]:
        if advice := intervals.rows.summer_time_advice(intervals.ends[gap], "add the missing data"):
            return advice
    return 'Add the missing data, or set gaps = "fill" to interpolate.'


def _are_nights(intervals: Intervals, gaps: np.ndarray) -> np.ndarray:
    """Mark the gaps that are no longer than a night, and have small values on either side."""
    sizes = np.abs(intervals.values)
    is_dim = np.maximum(sizes[gaps], sizes[gaps + 1]) <= _DUSK * sizes.max()
    return is_dim & (intervals.gap_lengths(gaps) <= _LONGEST_NIGHT)


def _is_dark(intervals: Intervals, gap: int) -> bool:
    """Tell whether a gap could be a night: prices have none, and on a local clock none is in the daytime."""
    part, middle = intervals.rows.parts[0], (intervals.ends[gap] + intervals.starts[gap + 1]) / 2
    is_power = not part.unit or part.unit.kind == "power"
    return is_power and (part.times.timezone == "UTC" or not 6 <= intervals.rows.local(middle).hour < 20)


def _with_zeros(intervals: Intervals, every: Intervals, job: ReadJob) -> Intervals:
    """Insert a 0 for each gap, and for the empty rows at either end."""
    gaps = intervals.gaps()
    if (odd := gaps[~_are_nights(intervals, gaps)]).size:
        job.warn(
            f'gaps = "zero" also set to 0 what is unlike a night: {counted(len(odd), "gap")}, of which the '
            f"longest is {intervals.longest_gap(odd)}. If data is missing there, the series is too low."
        )
    starts, ends = np.append(every.starts[0], intervals.ends), np.append(intervals.starts, every.ends[-1])
    if (at := np.flatnonzero(starts < ends)).size:
        hours = (ends - starts)[at].sum() / HOUR
        job.note(f"Took {counted(len(at), 'gap')} as 0, {figure(hours, 4)} hours in all.")
    count, new = len(intervals.values), at + np.arange(len(at))
    whole = intervals[np.insert(np.arange(count), at, np.minimum(at, count - 1))]
    whole.starts[new], whole.ends[new], whole.values[new] = starts[at], ends[at], 0
    return whole


def _with_leap_day(intervals: Intervals, job: ReadJob) -> Intervals:
    """A typical year has no 29 February, so the day before stands in for it."""
    for gap in intervals.gaps():
        start, end = intervals.ends[gap], intervals.starts[gap + 1]
        if end - start == DAY and "-02-29T" in intervals.rows.iso(start + DAY / 2):
            day = np.arange(np.searchsorted(intervals.starts, start - DAY), gap + 1)
            longer = intervals[np.insert(np.arange(len(intervals.values)), gap + 1, day)]
            for times in (longer.starts, longer.ends):
                times[gap + 1 : gap + 1 + len(day)] += DAY
            job.note("The file has no 29 February, so 28 February is used twice.")
            return longer
    return intervals
