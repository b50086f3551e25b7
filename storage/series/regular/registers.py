"""Tell a register's running total from the energy of each step, and take its differences."""

from dataclasses import replace

import numpy as np

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.regular.gaps import LONGEST_FILL
from storage.series.regular.rows import Rows
from storage.series.seconds import HOUR, commonest, lasting
from storage.series.steps import round_step, usual_steps, without_jitter
from storage.wording import counted, quoted

_LONG_RISE, _SHORT_RISE = 24, 5  # steps with hardly a fall: unlike any load, and odd for one
_ODD, _LEAP = 20, 200  # times any other rise: the first is doubtful, and the second is another meter
_SUDDEN = 3  # times the rise that nearly all steps stay under


def as_intervals(rows: Rows, job: ReadJob) -> Rows:
    """Return the rows as values for each step. What may be a running total needs `readings`."""
    if job.spec.readings == "cumulative":
        return _differences(rows, job)
    if job.spec.readings is None and job.kind in ("power", None):
        _check_not_total(rows, job)
    return rows


def _check_not_total(rows: Rows, job: ReadJob) -> None:
    """A load falls about as often as it rises. A total falls only when it is reset."""
    changes = np.diff(rows.values[~np.isnan(rows.values)])
    rises, falls = changes[changes > 0], int(np.sum(changes < 0))
    if len(rises) < _SHORT_RISE or falls > len(rises) / 6:
        return
    part = rows.find(0)[0]
    is_long = len(rises) > _LONG_RISE
    # Made-up data often counts up from little in even steps, as no meter does.
    is_ramp = np.isclose(rises, np.median(rises)).mean() > 0.9 and np.nanmin(rows.values) < 200 * rises[0]
    if part.unit and part.unit.is_energy:
        is_doubtful = not falls or (is_long and (falls == 1 or not is_ramp))
        is_plain = is_long and not (is_ramp and falls)
    else:
        is_doubtful = is_long and not is_ramp
        is_plain = not part.unit and falls <= 1 + len(rises) / 100
    if not is_doubtful:
        return
    found = f"rises in {counted(len(rises), 'step')} and falls in {falls:,}, like a running total."
    text = f"{part.table.name}: column {quoted(part.column)} {found} "
    text += 'Set readings = "cumulative" if it is one, or "interval" if each value is for its own step.'
    if is_plain:
        raise StorageError(text)
    job.warn(f"{text} It was read as the latter.")


def _differences(rows: Rows, job: ReadJob) -> Rows:
    """Return the energy of each step between the readings. A total beside a range is read at its end."""
    part = rows.find(0)[0]
    place = f"{part.table.name}: column {quoted(part.column)}"
    if job.kind not in ("power", None) or (part.unit and not part.unit.is_energy):
        found = f"{place} is in {part.unit or 'money'}, but `readings` is for totals of energy."
        raise StorageError(f"{found} Remove it, or check `column` and `unit`.")
    if len(filled := np.flatnonzero(~np.isnan(rows.values))) < 2:
        raise StorageError(f"{place} has fewer than two readings, which show no energy. Check `column`.")
    if empty := len(rows.values) - 1 - np.ptp(filled):
        job.note(f"Trimmed {counted(empty, 'empty row')} before the first reading or after the last.")
    length = commonest(np.nan_to_num(rows.lengths))  # a range over a clock change misstates its own
    length *= length < 2 * np.median(np.diff(rows.times))  # and one that ends as it starts is no whole day
    rows = replace(rows.take(filled), times=without_jitter(rows.times[filled] + length))
    falls, rises = (np.count_nonzero(np.sign(np.diff(rows.values)) == sign) for sign in (-1, 1))
    if falls > max(2, rises / 3):
        raise StorageError(
            f"{place} falls in {counted(falls, 'step')} and rises in {rises:,}, so it is no running total. "
            "Remove `readings`, or name a register that counts one way in `column`."
        )
    job.found("readings", "running totals", "given by `readings`")
    step, phase, longest = _steps(rows.times, job)
    good = _good_readings(rows, job)
    # One bad reading alone is bridged, as if it had not been due. Several in a row leave a gap.
    longest = (longest * np.where(np.roll(good, -1), 1, 1.5))[good][:-1]
    return _spread(rows.take(good), step, phase, longest, job)


def _rates(rows: Rows, leap: float) -> tuple[np.ndarray, float]:
    """Return the rise a second between the readings, and the highest but for a few `leap` times as high."""
    rates = np.diff(rows.values) / np.diff(rows.times)
    rising = np.sort(rates[rates > 0])[::-1]
    # Only a new meter or the return from a fall makes a leap, so there are few.
    top = rising[: min(np.count_nonzero(rates < 0) + 4, len(rising) // 2 + 1)]
    breaks = np.flatnonzero(top[:-1] > leap * top[1:])
    is_credible = len(rising) > _SHORT_RISE and breaks.size
    return rates, top[breaks[-1] + 1] if is_credible else top.max(initial=0)


def _good_readings(rows: Rows, job: ReadJob) -> np.ndarray:
    """Mark the good readings, which are all but those that leave the total's course and come back."""
    # A spike is a dip when both time and the total run backwards. Where both fit a fall, the shorter wins.
    last, mirrored = len(rows.times) - 1, replace(rows, times=-rows.times[::-1], values=-rows.values[::-1])
    spikes = {last - bottom: last - bad for (_, bottom), bad in _dips(mirrored).items()}
    dips = {top: bad for (top, _), bad in _dips(rows).items()}
    is_good = np.ones(len(rows.times), bool)
    for top in dips | spikes:
        is_good[min((found[top] for found in (dips, spikes) if top in found), key=len)] = False
    if bad := np.count_nonzero(~is_good):
        job.note(f"Left out {counted(bad, 'bad reading')} of the total, from {rows.place(is_good.argmin())}.")
    return is_good


def _dips(rows: Rows) -> dict[tuple[int, int], np.ndarray]:
    """Return the bad readings of each fall that the total comes back from, by the fall's top and bottom.

    A total that restarts each day also regains its level. But it falls to about 0, and climbs back slowly.
    """
    (rates, most), values, times = _rates(rows, _ODD), rows.values, rows.times
    usual = np.quantile(rates[rates > 0], 0.95, method="lower") if most else 0
    sudden, highest = min(most, _SUDDEN * usual), min(most, _ODD * usual)
    turns = np.flatnonzero(np.diff(rates < 0, prepend=False, append=False))  # where falls begin and end
    dips = {}
    for top, bottom, limit in zip(turns[::2], turns[1::2], [*turns[2::2], len(rates)], strict=False):
        back = bottom + np.searchsorted(values[bottom : limit + 1], values[top])
        if back > limit or values[back] - values[top] > most * (times[back] - times[top]):
            continue
        depth, level = values[top] - values[bottom], np.abs(values[[top, bottom]]).min()
        is_restart = 0 < level <= highest * (times[bottom] - times[top]) and rates[back - 1] <= most
        is_shallow = most / 1000 <= -rates[top] <= sudden and depth < level
        jumps_back = rates[back - 1] > sudden and values[back] - values[back - 1] >= depth / 2
        if (is_shallow or jumps_back) and not is_restart:
            dips[top, bottom] = np.arange(top + 1, back)
    return dips


def _rises(rows: Rows, job: ReadJob) -> np.ndarray:
    """Return the energy between the readings. At a reset it is the new reading, or like its neighbours'."""
    rates, most = _rates(rows, _LEAP)
    seconds, after = np.diff(rows.times), rows.values[1:]
    is_rounding = (-rates < most / 100) & (after > most * seconds)
    is_odd = rates > _rates(rows, _ODD)[1]
    is_break = ((rates < 0) & ~is_rounding) | (rates > most)
    is_break[0] |= is_odd[0] and rows.values[0] == 0  # some portals open with a row of zeros
    if (is_odd := is_odd & ~is_break).any():
        found = f"{rows.place(is_odd.argmax() + 1)}: the total rises over {_ODD} times as fast as elsewhere."
        job.warn(f"{found} That was read as energy. If the meter was replaced, correct the later readings.")
    if not is_break.any():
        return np.diff(rows.values)
    found = f"Estimated the energy of {counted(is_break.sum(), 'step')} in which the total falls or leaps"
    job.note(f"{found}, first at {rows.place(is_break.argmax() + 1)}, as when a meter is reset or replaced.")
    known = np.flatnonzero(~is_break)
    like_neighbours = np.interp(np.arange(len(rates)), known, rates[known]) * seconds if known.size else 0
    is_from_zero = (rates < 0) & (after > 0) & (after <= most * seconds * 1.001)
    return np.where(is_break, np.where(is_from_zero, after, like_neighbours), np.diff(rows.values))


def _steps(times: np.ndarray, job: ReadJob) -> tuple[float, float, np.ndarray | float]:
    """Return the series' step and its phase, and the longest time between readings with none missing."""
    steps = usual_steps(times)
    if np.mean(np.diff(times) % steps[:-1] == 0) >= 0.8:
        return steps.min(), commonest(times % steps.min()), 1.5 * steps
    step = round_step(times)
    job.note(f"The readings keep no step, so the total was interpolated to steps of {lasting(step)}.")
    return step, 0, 1.5 * max(HOUR, np.quantile(np.diff(times), 0.9))


def _spread(rows: Rows, step: float, phase: float, longest: np.ndarray, job: ReadJob) -> Rows:
    """Spread the energy between readings over the steps. Where readings are missing, `gaps` must allow it."""
    rises, seconds = _rises(rows, job), np.diff(rows.times)
    is_gap = (seconds > longest) & (rises != 0)
    is_allowed = seconds <= {"refuse": 0, "fill": LONGEST_FILL + longest, "zero": np.inf}[job.spec.gaps]
    if (spread := seconds[is_gap & is_allowed]).size:
        job.note(f"Spread the energy of {counted(len(spread), 'gap')} of up to {lasting(spread.max())}.")
    edges = rows.whole_steps(rows.times[0], rows.times[-1], step, phase)
    energies = np.diff(np.interp(edges, rows.times, np.append(0, rises.cumsum())))
    within = np.searchsorted(rows.times, (edges[:-1] + edges[1:]) / 2, side="right") - 1
    return rows.on_steps(edges, np.where((is_gap & ~is_allowed)[within], np.nan, energies), are_amounts=True)
