"""Where rewards are concave and linear in pieces, these passes solve one block of steps under its caps.

The worth of stored energy is then a falling staircase in the state of charge. A step back merges the reward's
pieces into it by price, which is the threshold step in its simplest form. Only the thresholds are kept.
"""

from typing import NamedTuple

import numpy as np

from solver import compiling
from solver.curves import SLIVER
from solver.model.battery import MISSED, energy_sold
from solver.planners.caps.steps import Steps, bought_per_rise, rise_to_cap

inline, kernel = compiling.inline, compiling.kernel

_AT = 1e-11  # a state of charge or a move this near to a limit is on it


@kernel
def find_thresholds(
    steps: Steps, caps: np.ndarray, ahead: np.ndarray, work: np.ndarray, thresholds: np.ndarray
) -> int:
    """Step back from the staircase `ahead`, and leave that of the block's start in `work[0]`.

    A staircase has a row for each stair: the state of charge at its upper end, and the price on it. The first
    row gives only the lowest state of charge. Each piece of a reward gets two `thresholds`, for its parts
    under the cap and over it. Returns the number of rows, or 0 if no schedule is feasible.
    """
    keep, points, count = steps.store.keep, steps.points, len(ahead)
    stairs, merged = work[len(steps.each) % 2], work[1 - len(steps.each) % 2]
    for i in range(count):
        stairs[i, 0], stairs[i, 1] = ahead[i, 0], ahead[i, 1]
    for t in range(len(steps.each) - 1, -1, -1):
        step = steps.each[t]
        low, high = max(stairs[0, 0], step.low), min(stairs[np.uintp(count - 1), 0], step.high)
        if max(low, points[np.uintp(step.first)].level) > high + MISSED:
            return 0
        kink, rise = rise_to_cap(steps, step, caps), points[np.uintp(step.stop - 1)].level
        merged[0, 0], merged[0, 1], level, i, used = max(low - rise, 0.0) / keep, np.inf, low, 1, 1
        for k in range(step.stop - 1, step.first, -1):
            left = points[np.uintp(k - 1)]
            for is_over in range(1, -1, -1):
                start = max(left.level, kink) if is_over else left.level
                if start >= rise:
                    continue
                is_charging = start + rise > 0
                price = is_over * step.penalty * bought_per_rise(steps.store, is_charging) - left.slope
                while i < count:  # in a tie the battery trades least
                    worth = stairs[np.uintp(i), 1]
                    if worth < price or (worth == price and is_charging):
                        break
                    level = min(max(stairs[np.uintp(i), 0], low), high)
                    used, i = _add_stair(merged, used, level - rise, worth, keep), i + 1
                thresholds[np.uintp(k), is_over], rise = level, start
                used = _add_stair(merged, used, level - rise, price, keep)
        for j in range(i, count):
            level = min(max(stairs[np.uintp(j), 0], low), high)
            used = _add_stair(merged, used, level - rise, stairs[np.uintp(j), 1], keep)
        stairs, merged, count = merged, stairs, used
    return count


@inline
def _add_stair(stairs: np.ndarray, count: int, end: float, price: float, keep: float) -> int:
    """Extend a staircase to `end`, before self-discharge, and leave out what is under empty or over full."""
    if keep < 1:
        end, price = end / keep, price * keep
    last = np.uintp(count - 1)
    end = min(end, 1.0)
    if end > stairs[last, 0]:
        count += stairs[last, 1] != price
        stairs[np.uintp(count - 1), 0], stairs[np.uintp(count - 1), 1] = end, price
    return count


class Path(NamedTuple):
    """Holds a schedule, and in each step the range of prices on stored energy that agree with it so far."""

    level: np.ndarray
    rise: np.ndarray
    least: np.ndarray
    most: np.ndarray


@kernel
def follow_thresholds(
    steps: Steps,
    caps: np.ndarray,
    thresholds: np.ndarray,
    state: tuple[float, float, float],
    path: Path,
    peaks: np.ndarray,
) -> tuple[float, tuple[float, float, float]]:
    """Write the path from a `state`, and raise each group's `peaks` to it. Return its rewards and last state.

    A state is the state of charge, and the least and the most that a further unit of it could be worth.
    """
    store, points, earned = steps.store, steps.points, 0.0
    level, least, most = state
    for t, step in enumerate(steps.each):
        level, kink = level * store.keep, rise_to_cap(steps, step, caps)
        rise, gain = points[np.uintp(step.first)].level, points[np.uintp(step.first)].value
        below, above, start = -np.inf, np.inf, rise  # the prices on the two sides of the move
        for k in range(step.first + 1, step.stop):
            left, right = points[np.uintp(k - 1)], points[np.uintp(k)]
            for is_over in range(2):
                end = right.level if is_over else min(right.level, kink)
                if end <= start:
                    continue
                price = is_over * step.penalty * bought_per_rise(store, start + end > 0) - left.slope
                wanted = thresholds[np.uintp(k), is_over] - level
                if wanted > start + SLIVER:
                    rise = end if wanted >= end - SLIVER else wanted
                    gain = left.value + left.slope * (rise - left.level)
                below = price if wanted > start + _AT else below
                above = min(above, price) if wanted < end - _AT else above
                start = end
        level, earned = min(max(level + rise, step.low), step.high), earned + gain
        if store.keep < 1:
            least, most = least / store.keep, most / store.keep
        least, most = min(max(least, below), above), max(min(most, above), below)
        path.level[t], path.rise[t], path.least[t], path.most[t] = level, rise, least, most
        least = -np.inf if level <= step.low + _AT else least
        most = np.inf if level >= step.high - _AT else most
        group = np.uintp(step.group)
        peaks[group] = max(peaks[group], step.load - energy_sold(store, rise))
    return earned, (level, least, most)


@kernel
def find_prices(steps: Steps, caps: np.ndarray, path: Path, price: float, out: np.ndarray) -> float:
    """Write each step's shadow prices of stored energy and of its cap, and return the first of the former.

    The `price` is that of stored energy in the step after the block.
    """
    store, points = steps.store, steps.points
    for t in range(len(steps.each) - 1, -1, -1):
        step, rise = steps.each[t], path.rise[t]
        price, of_cap = min(max(price * store.keep, path.least[t]), path.most[t]), 0.0
        kink = rise_to_cap(steps, step, caps)
        if rise > kink + _AT:
            of_cap = step.penalty
        elif rise >= kink - _AT:
            for k in range(step.stop - 1, step.first, -1):
                if points[np.uintp(k)].level > rise + _AT:
                    rate = bought_per_rise(store, rise >= -_AT)
                    of_cap = max((price + points[np.uintp(k - 1)].slope) / rate, 0.0)
        out[t, 0], out[t, 1] = price, of_cap
    return price


@kernel
def lagrangian(steps: Steps, prices: np.ndarray, origins: np.ndarray, slopes: np.ndarray) -> float:
    """Bound the block's rewards at the caps `origins`, and add up the `slopes` of that bound in each cap.

    It holds for any `prices`. It leaves out the worth of the energy with which the block begins and ends.
    """
    store, bound = steps.store, 0.0
    for t, step in enumerate(steps.each):
        price, of_cap, best = prices[t, 0], prices[t, 1], -np.inf
        for point in steps.points[step.first : step.stop]:
            gain = point.value + price * point.level
            best = max(best, gain + of_cap * energy_sold(store, point.level) if of_cap else gain)
        bound += best
        if of_cap:
            bound += of_cap * (origins[step.group] - step.load)
            slopes[step.group] += of_cap
        if t + 1 < len(prices):
            change = store.keep * prices[t + 1, 0] - price
            bound += max(change * step.low, change * step.high)
    return bound
