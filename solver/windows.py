"""When a battery plans, and how far it looks ahead."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.horizon import Horizon
from solver.information.information import MOST_DAYS_AHEAD
from solver.model.battery import MISSED
from solver.model.records import Record

LONG_STEPS = ((26, 3), (2, 0.5))  # in hours: from so long after a plan is left, its steps may be so long


class Window(NamedTuple):
    """The steps that are planned at one time."""

    now: int
    until: int  # it is followed until this step
    end: int  # and looks ahead until this one
    ending: tuple[float, float]  # the states of charge between which the battery must be then
    period: range
    legs: list[range]  # from `now` to `end`, each in steps of one length; the first in the horizon's own

    @property
    def opens(self) -> bool:
        """Whether it is its period's first."""
        return self.now == self.period.start

    def miss(self, level: float) -> float:
        """Return how far a level is above the ending, or 0 if that is only rounding."""
        above = level - min(max(level, self.ending[0]), self.ending[1])
        return float(above) if abs(above) > MISSED else 0.0


def windows(horizon: Horizon, store: Record, *, long_steps: bool = False) -> Iterator[Window]:
    """Yield a window for each period, and a new one at each update of the forecast within it.

    That looks ahead by a day and four times the battery's duration, by when the level that it ends at no
    longer matters, or else to the period's end. Where a site limits the battery, `long_steps` might promise
    an ending that it then cannot reach, so they are not taken.
    """
    long_steps &= horizon.information.long_steps and not (horizon.site and horizon.site.limits_moves)
    slowest = min(store["limit"], store["charge_limit"])
    duration = horizon.market.step_hours / slowest if slowest else 0.0
    days_ahead = min(1 + int(4 * duration / 24), MOST_DAYS_AHEAD)
    edges = horizon.period_edges(store["period"])
    for start, stop in pairwise(edges.tolist()):
        days = [*_between(horizon.information.midnights, start, stop), stop]
        for now, until in pairwise([start, *_between(horizon.information.updates, start, stop), stop]):
            end = days[min(bisect_left(days, until) + days_ahead, len(days) - 1)]
            legs = _legs(horizon, now, until, end) if long_steps else [range(now, end)]
            yield Window(now, until, end, ending_at(horizon, store, end), range(start, stop), legs)


def _between(steps: np.ndarray, start: int, stop: int) -> list[int]:
    return steps[steps.searchsorted(start, "right") : steps.searchsorted(stop)].tolist()


def _legs(horizon: Horizon, now: int, until: int, end: int) -> list[range]:
    """Later days only put a worth on the energy that today leaves, so long steps across them will do."""
    legs: list[range] = []
    for hours in LONG_STEPS:
        wait, stride = (round(each / horizon.market.step_hours) for each in hours)
        if stride > 1 and (count := (end - until - wait) // stride) > 0:
            legs.insert(0, range(end - count * stride, end, stride))
            end = legs[0].start
    return [range(now, end), *legs]


def ending_at(horizon: Horizon, store: Record, end: int) -> tuple[float, float]:
    """Return the levels between which a plan that lasts until step `end` must leave the store."""
    if end == len(horizon.actual):
        return store["final_low"], store["final_high"]
    return store["initial_level"], store["initial_level"]
