"""Many unit stores on series that are known in advance: the fast path of a sweep.

Each period is solved backwards with the threshold step, and then walked forwards. Marginal values
soon forget the level that a period must end at, and schedules the level that it began at (Figure 7
of the paper). So stores that differ only in period and initial level go through the same stretch of
time together, and a step whose input has not changed since the last store is not taken again.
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

# What is remembered of one moment between two steps. `first` also serves as the curve's identity.
_MOMENT = np.dtype(
    [
        ("first", np.int64),  # V at this moment is points[first:stop], up to a constant
        ("stop", np.int64),
        ("concave", np.int64),
        ("source", np.int64),  # the `first` of the next moment's V, from which this one was made
        ("origin", float),  # the last move that was chosen against this V: from this level
        ("target", float),  # to this one
    ]
)
_NONE = -1

# How far one store has come.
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


class Walks(NamedTuple):
    """A row for each store. One that does not fit in memory is left unfinished."""

    progress: np.ndarray  # with the fields `fits` and `infeasible_at`
    ledgers: np.ndarray
    level: np.ndarray  # [store, step]; or one row that they all write over, if schedules are not kept
    sold: np.ndarray


class _Buffers(NamedTuple):
    moments: np.ndarray
    points: np.ndarray
    scratch: np.ndarray
    reward: np.ndarray


def walk_periods(
    horizon: Horizon, stores: np.ndarray, *, schedules: bool, wear_costs: np.ndarray = _OWN_WEAR
) -> Walks:
    """Solve each period of each of the sorted `stores`, and follow its policy.

    A single store may be given `wear_costs`, one for each period. A period whose cost is NaN is left out.
    """
    periods, kind = np.unique(stores["period"], return_inverse=True)
    edges = [horizon.period_edges(period) for period in periods.tolist()]
    progress = np.empty(len(stores), _PROGRESS)
    progress["edge"] = np.cumsum([0, *map(len, edges)])[kind]
    progress["longest"] = np.array([np.diff(each).max() for each in edges])[kind]
    progress["fits"], progress["infeasible_at"] = progress["longest"] <= LONGEST_PERIOD, FEASIBLE

    steps, physics = len(horizon.actual), stores[_PHYSICS]
    paths = np.empty((2, len(stores) if schedules else 1, steps))
    walks = Walks(progress, np.zeros((len(stores), horizon.month[-1] + 1), SUMS), *paths)
    moments = np.empty(5 * min(steps, LONGEST_PERIOD) + 1, _MOMENT)
    buffers = _Buffers(moments, _points(BUFFER_POINTS), np.empty(BUFFER_POINTS // 8, POINT), reward_buffer())
    families = np.flatnonzero(np.r_[True, physics[1:] != physics[:-1], True])
    course = horizon.actual, horizon.month, np.concatenate(edges), wear_costs
    _walk_families(*course, stores.copy(), families, buffers, walks)
    return walks


def _points(count: int) -> np.ndarray:
    """This thread's buffer. The system takes as long to clear a new one as a solve takes to fill it."""
    if len(getattr(_scratch, "points", ())) != count:
        _scratch.points = np.empty(count, POINT)
    return _scratch.points


@kernel
def _walk_families(
    terms: np.ndarray,
    month: np.ndarray,
    edges: np.ndarray,
    wear_costs: np.ndarray,
    stores: np.ndarray,
    families: np.ndarray,
    buffers: _Buffers,
    walks: Walks,
) -> None:
    for family in range(len(families) - 1):
        members = range(families[family], families[family + 1])
        longest = 1
        for k in members:
            longest = max(longest, walks.progress[k].longest * walks.progress[k].fits)
        window = longest if walks.progress[members.start].longest == longest else 4 * longest
        in_window = buffers.moments[: window + longest + 1]  # a period that starts in it may end after it
        for opening in range(0, len(terms), window):
            used = _forget(in_window)
            for k in members:
                store, progress, row = stores[k], walks.progress[k], k % len(walks.level)
                while progress.fits and edges[progress.edge] < min(opening + window, len(terms)):
                    start, stop = edges[progress.edge], edges[progress.edge + 1]
                    progress.edge += 1
                    if len(wear_costs):
                        store.wear_cost = wear_costs[progress.edge - 1]
                        if np.isnan(store.wear_cost):
                            continue
                    if used > len(buffers.points) // 2:
                        used = _forget(in_window)
                    low, high = ending_of(store, stop == len(terms))
                    steps, moments = terms[start:stop], buffers.moments[start - opening :]
                    used, progress.fits = _backward(steps, store, low, high, moments, buffers, used)
                    if progress.fits:
                        level, sold = walks.level[row, start:stop], walks.sold[row, start:stop]
                        _forward(steps, month[start:], store, moments, buffers, level, sold, walks.ledgers[k])
                        if (
                            progress.infeasible_at == FEASIBLE
                            and not low - MISSED <= level[-1] <= high + MISSED
                        ):
                            progress.infeasible_at = start


@inline
def _forget(moments: np.ndarray) -> int:
    """Empty the buffer, and return how much of it is in use."""
    for moment in moments:
        moment.first = moment.stop = moment.source = _NONE
    return 0


@routine
def _backward(
    terms: np.ndarray,
    store: Record,
    low: float,
    high: float,
    moments: np.ndarray,
    buffers: _Buffers,
    used: int,
) -> tuple[int, bool]:
    """Bring up to date the value functions of a period that ends between two levels.

    Returns how much of the buffer is now in use, and whether they fit.
    """
    points, last = buffers.points, moments[len(terms)]
    put(points, used, low, 0.0, 0.0)
    put(points, used + 1, high, 0.0, 0.0)
    last.first, last.stop, last.source, last.origin = used, used + 1 + (high > low), _NONE, np.nan
    last.concave, used = True, last.stop
    for t in range(len(terms) - 1, 0, -1):
        now, then = moments[t], moments[t + 1]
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
    """Whether two curves differ only by a constant and by rounding."""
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
    moments: np.ndarray,
    buffers: _Buffers,
    levels: np.ndarray,
    sold: np.ndarray,
    ledger: np.ndarray,
) -> None:
    """Follow the policy through one period. Writes its schedule, and enters its trades in the ledger."""
    level = store.initial_level
    for t in range(len(terms)):
        level *= store.keep
        then = moments[t + 1]
        if then.origin != level:
            ahead = curve_at(buffers.points, then)
            reward = buffers.reward[: write_reward(store, terms[t], buffers.reward)]
            then.origin, then.target = level, best_move(ahead, then.concave != 0, level, reward, store)[0]
        trade = energy_sold(store, then.target - level) if then.target != level else 0.0
        if trade != 0 or store.metered:
            record(ledger[month[t]], store, terms[t], trade, 1.0)
        level = levels[t] = then.target
        sold[t] = trade
