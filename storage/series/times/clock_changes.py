"""Turn times on a local clock into instants, through the days of 23 and 25 hours."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np
import pandas as pd

from storage.series.seconds import DAY, HOUR, commonest, seconds_of
from storage.series.zones import offset_name, zone_with_offsets


def possible_instants(wall: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and last instant at which the clock shows each time, or NaN if it skips that time."""
    naive = pd.DatetimeIndex(wall.astype("int64").astype("datetime64[s]"))
    summer, winter = (
        seconds_of(naive.tz_localize(zone, ambiguous=np.full(len(naive), is_summer), nonexistent="NaT"))
        for is_summer in (True, False)
    )
    return np.minimum(summer, winter), np.maximum(summer, winter)


def day_starts(midnights: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Return the instant at which each day begins, also where the clock skips midnight itself."""
    first, _ = possible_instants(midnights, zone)
    return np.where(np.isnan(first), possible_instants(midnights - 1, zone)[0] + 1, first)


def localize(
    wall: np.ndarray, zone: tzinfo, *, again: np.ndarray, files: np.ndarray, are_ends: bool
) -> np.ndarray:
    """Return the instant of each time, or NaN if the clock skips it.

    In a repeated hour, the rows marked `again` are the second pass. Without marks, each file's order tells.
    """
    first, last = possible_instants(wall, zone)
    if are_ends:
        # An interval that ends as the clock changes may be stamped by the old clock or by the new one.
        old_first, old_last = (instants + 1 for instants in possible_instants(wall - 1, zone))
        by_old_clock = np.isnan(first)
        at_change = np.flatnonzero(old_first < old_last)
        by_old_clock[at_change] = _passes(wall[at_change], files[at_change])[1] > 1
        first, last = np.where(by_old_clock, old_first, first), np.where(by_old_clock, old_last, last)
    repeated = np.flatnonzero(first < last)
    if again[repeated].any() and not again[first == last].any():
        return np.where(again, last, first)
    repeated = repeated[:: _direction(wall)]
    turn, count = _passes(wall[repeated], files[repeated])
    # A time that only one row shows is in the second pass if the clock has already gone back that night.
    night = [files[repeated], wall[repeated] // DAY]
    has_gone_back = (pd.Series(wall[repeated]).groupby(night).diff() < 0).groupby(night).cummax()
    second = repeated[np.where(count > 1, 2 * turn >= count, has_gone_back)]
    first[second] = last[second]
    return first


def _passes(wall: np.ndarray, files: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, count the earlier rows of its file that show the same time, and all that do."""
    same = pd.Series(wall).groupby([files, wall])
    return same.cumcount().to_numpy(), same.transform("size").to_numpy()


def _direction(wall: np.ndarray) -> int:
    """Return -1 if the newest rows come first, and else 1."""
    return -1 if np.sign(np.diff(wall)).sum() < 0 else 1


def by_order(
    wall: np.ndarray, instants: np.ndarray, zone: tzinfo, files: np.ndarray, has_value: np.ndarray
) -> np.ndarray:
    """Return the instants, with the rows around each clock change placed by their order where need be.

    Utilities label the skipped or repeated hour in many ways. But if a day has the right number of rows, its
    labels jump by an hour once, and that jump is the change.
    """
    days, instants = np.unique(wall // DAY) * DAY, instants.copy()
    old, new = (midnights - day_starts(midnights, zone) for midnights in (days, days + DAY))
    for day, offsets in zip(days[old != new], np.column_stack([old, new])[old != new], strict=True):
        # Some utilities write an empty row in the hours around the change, besides the day's readings.
        is_blank = ~has_value & (np.abs(wall - day - 2 * HOUR) <= HOUR)
        near = np.flatnonzero((np.abs(wall - day - DAY / 2) <= DAY / 2 + 2 * HOUR) & ~is_blank)
        for file in np.unique(files[near]):
            rows = near[files[near] == file]
            rows = rows[:: _direction(wall[rows])]
            for placed in _placings(wall[rows], instants[rows], day + DAY, *offsets):
                if count_distinct(placed[has_value[rows]]) > count_distinct(instants[rows][has_value[rows]]):
                    instants[rows] = placed
    return instants


def _placings(wall: np.ndarray, plain: np.ndarray, end: float, *offsets: float) -> Iterator[np.ndarray]:
    """For each jump in the labels, yield the instants that make it the change, if they leave no gap."""
    moves = np.diff(wall, append=end)  # the jump may come at the day's end
    step, (old, new) = commonest(moves), offsets
    for jump in np.flatnonzero(moves == step + new - old):
        placed = wall - np.where(np.arange(len(wall)) <= jump, old, new)
        moved = np.flatnonzero(placed != plain)
        if moved.size and (np.diff(placed[max(moved[0] - 1, 0) : moved[-1] + 2]) == step).all():
            yield placed


def count_distinct(instants: np.ndarray) -> int:
    return len(np.unique(instants[~np.isnan(instants)]))


def zone_of_offsets(instants: np.ndarray, offsets: np.ndarray) -> str:
    """Find a zone in which the stamps' own offsets hold, or failing that the commonest of them."""
    order = np.argsort(instants)
    changes = np.flatnonzero(np.diff(offsets[order]))[:50]
    samples = {instants[row]: offsets[row] for row in order[[0, *changes, *(changes + 1), -1]]}
    return (changes.size and zone_with_offsets(samples)) or offset_name(pd.Series(offsets).mode()[0])
