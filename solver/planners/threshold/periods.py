"""This is the fast path of a sweep: it solves many batteries on series that are known in advance.

Each period is solved backwards with the threshold step, and then simulated forwards. Marginal values soon
forget the level that a period must end at, and schedules the level that it began at (Figure 7 of the
paper). So batteries that differ only in period and initial level go through the same batch of steps
together, and a step whose input has not changed since the last battery is not computed again.
"""

import threading
from typing import NamedTuple

import numpy as np

from solver.accounting.ledger import SUMS, record
from solver.bellman.moves import best_move
from solver.bellman.threshold import bellman_step
from solver.bellman.value_functions import BUFFER_POINTS, curve_at
from solver.compiling import inline, kernel, routine
from solver.curves import POINT, is_concave, put
from solver.horizon import Horizon
from solver.model.battery import MISSED, ending_of, energy_sold
from solver.model.records import PERIOD_FIELDS, STORE, Record
from solver.model.reward import reward_buffer, write_reward
from solver.planners.runs import FEASIBLE

LONGEST_PERIOD = 20_000  # steps; the value functions of longer ones are better not kept all at once

# This is cached for each boundary between two steps. `first` also serves as the curve's identity.
_BOUNDARY = np.dtype(
    [
        ("first", np.int64),  # V at this boundary is points[first:stop], up to a constant
        ("stop", np.int64),
        ("concave", np.int64),
        ("source", np.int64),  # the `first` of the next boundary's V, from which this one was made
        ("origin", float),  # the last move that was chosen against this V: from this level
        ("target", float),  # to this one
    ]
)
_NONE = -1

# This records how far one battery has come.
_PROGRESS = np.dtype(
    [
        ("edge", np.int64),  # its next period runs from edges[edge] to edges[edge + 1]
        ("longest", np.int64),  # the steps in its longest period
        ("fits", np.int64),  # whether the value functions of every period have fitted in memory
        ("infeasible_at", np.int64),  # the step that began the first period which did not end as it must
    ]
)
_OWN_WEAR = np.empty(0)
_scratch = threading.local()  # each thread owns one buffer, which holds nothing between solves
_PHYSICS = [name for name in STORE.names or () if name not in dict(PERIOD_FIELDS)]


class Solutions(NamedTuple):
    """Holds a row for each battery. One that does not fit in memory is left unfinished."""

    progress: np.ndarray  # with the fields `fits` and `infeasible_at`
    ledgers: np.ndarray
    level: np.ndarray  # [battery, step]; or one row that they all write over, if schedules are not kept
    sold: np.ndarray


class _Buffers(NamedTuple):
    cache: np.ndarray  # _BOUNDARY
    points: np.ndarray
    scratch: np.ndarray
    reward: np.ndarray


def solve_periods(
    horizon: Horizon, stores: np.ndarray, *, schedules: bool, wear_costs: np.ndarray = _OWN_WEAR
) -> Solutions:
    """Solve each period of each of the sorted `stores`, and follow its policy.

    A single battery may be given `wear_costs`, one for each period. A period whose cost is NaN is left out.
    """
    periods, kind = np.unique(stores["period"], return_inverse=True)
    edges = [horizon.period_edges(period) for period in periods.tolist()]
    progress = np.empty(len(stores), _PROGRESS)
    progress["edge"] = np.cumsum([0, *map(len, edges)])[kind]
    progress["longest"] = np.array([np.diff(each).max() for each in edges])[kind]
    progress["fits"], progress["infeasible_at"] = progress["longest"] <= LONGEST_PERIOD, FEASIBLE

    steps, physics = len(horizon.actual), stores[_PHYSICS]
    paths = np.empty((2, len(stores) if schedules else 1, steps))
    solved = Solutions(progress, np.zeros((len(stores), horizon.month[-1] + 1), SUMS), *paths)
    cache = np.empty(5 * min(steps, LONGEST_PERIOD) + 1, _BOUNDARY)
    buffers = _Buffers(cache, _points(BUFFER_POINTS), np.empty(BUFFER_POINTS // 8, POINT), reward_buffer())
    families = np.flatnonzero(np.r_[True, physics[1:] != physics[:-1], True])
    inputs = horizon.actual, horizon.month, np.concatenate(edges), wear_costs
    _solve_families(*inputs, stores.copy(), families, buffers, solved)
    return solved


def _points(count: int) -> np.ndarray:
    """Return this thread's buffer. Clearing a new one takes the system as long as a solve takes."""
    if len(getattr(_scratch, "points", ())) != count:
        _scratch.points = np.empty(count, POINT)
    return _scratch.points


@kernel
def _solve_families(
    terms: np.ndarray,
    month: np.ndarray,
    edges: np.ndarray,
    wear_costs: np.ndarray,
    stores: np.ndarray,
    families: np.ndarray,
    buffers: _Buffers,
    solved: Solutions,
) -> None:
    for family in range(len(families) - 1):
        members = range(families[family], families[family + 1])
        longest = 1
        for k in members:
            longest = max(longest, solved.progress[k].longest * solved.progress[k].fits)
        batch = longest if solved.progress[members.start].longest == longest else 4 * longest
        in_batch = buffers.cache[: batch + longest + 1]  # a period that starts in it may end after it
        for first in range(0, len(terms), batch):
            used = _clear(in_batch)
            for k in members:
                store, progress, row = stores[k], solved.progress[k], k % len(solved.level)
                while progress.fits and edges[progress.edge] < min(first + batch, len(terms)):
                    start, stop = edges[progress.edge], edges[progress.edge + 1]
                    progress.edge += 1
                    if len(wear_costs):
                        store.wear_cost = wear_costs[progress.edge - 1]
                        if np.isnan(store.wear_cost):
                            continue
                    if used > len(buffers.points) // 2:
                        used = _clear(in_batch)
                    low, high = ending_of(store, stop == len(terms))
                    steps, cache = terms[start:stop], buffers.cache[start - first :]
                    used, progress.fits = _backward(steps, store, low, high, cache, buffers, used)
                    if progress.fits:
                        level, sold = solved.level[row, start:stop], solved.sold[row, start:stop]
                        _forward(steps, month[start:], store, cache, buffers, level, sold, solved.ledgers[k])
                        if (
                            progress.infeasible_at == FEASIBLE
                            and not low - MISSED <= level[-1] <= high + MISSED
                        ):
                            progress.infeasible_at = start


@inline
def _clear(cache: np.ndarray) -> int:
    """Empty the buffer, and return how much of it is in use."""
    for boundary in cache:
        boundary.first = boundary.stop = boundary.source = _NONE
    return 0


@routine
def _backward(
    terms: np.ndarray, store: Record, low: float, high: float, cache: np.ndarray, buffers: _Buffers, used: int
) -> tuple[int, bool]:
    """Bring up to date the value functions of a period that ends between two levels.

    Returns how much of the buffer is now in use, and whether they fit.
    """
    points, last = buffers.points, cache[len(terms)]
    put(points, used, low, 0.0, 0.0)
    put(points, used + 1, high, 0.0, 0.0)
    last.first, last.stop, last.source, last.origin = used, used + 1 + (high > low), _NONE, np.nan
    last.concave, used = True, last.stop
    for t in range(len(terms) - 1, 0, -1):
        now, then = cache[t], cache[t + 1]
        if now.source == then.first:
            continue
        free, reward = points[used:], buffers.reward[: write_reward(store, terms[t], buffers.reward)]
        first, stop = bellman_step(curve_at(points, then), reward, store.keep, free, buffers.scratch)
        if first == stop:
            return used, False
        now.source = then.first
        if not _same_slopes(free[first:stop], curve_at(points, now)):
            now.first, now.stop, now.origin = used + first, used + stop, np.nan
            now.concave = (then.concave != 0 and is_concave(reward)) or is_concave(free[first:stop])
            used += stop
    return used, True


@inline
def _same_slopes(new: np.ndarray, old: np.ndarray) -> bool:
    """Return whether two curves differ only by a constant and by rounding."""
    if len(new) != len(old):
        return False
    for i in range(len(new)):
        this, that = new[i], old[i]
        if abs(this.level - that.level) > 1e-15 or abs(this.slope - that.slope) > 1e-14 * abs(this.slope):
            return False
    return True


@routine
def _forward(
    terms: np.ndarray,
    month: np.ndarray,
    store: Record,
    cache: np.ndarray,
    buffers: _Buffers,
    levels: np.ndarray,
    sold: np.ndarray,
    ledger: np.ndarray,
) -> None:
    """Follow the policy through one period. Write its schedule, and enter its trades in the ledger."""
    level = store.initial_level
    for t in range(len(terms)):
        level *= store.keep
        then = cache[t + 1]
        if then.origin != level:
            ahead = curve_at(buffers.points, then)
            reward = buffers.reward[: write_reward(store, terms[t], buffers.reward)]
            then.origin, then.target = level, best_move(ahead, then.concave != 0, level, reward, store)[0]
        trade = energy_sold(store, then.target - level) if then.target != level else 0.0
        if trade != 0 or store.metered:
            record(ledger[month[t]], store, terms[t], trade, 1.0)
        level = levels[t] = then.target
        sold[t] = trade
