"""A run of one store through the horizon, repeated more finely until its value meets the tolerance."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from solver.battery import Record
from solver.ledger import by_month, entries, value_of
from solver.operation import Expectation, Method, Replay, operate
from solver.world import World

BINS = 24  # of the cloud of levels, in a first run
_MOST_REFINEMENTS = 4
_MOST_REMEMBERED = 256


class Run(NamedTuple):
    expected: np.ndarray  # a ledger
    realized: np.ndarray  # the ledger of the replay
    error: float  # in the expected value


# A policy that ignores the capacity serves for all capacities, whichever batch asks for them.
_remembered: WeakKeyDictionary[World, dict[tuple[bytes, Method, int], Run]] = WeakKeyDictionary()


def run(world: World, store: Record, method: Method, bins: int = 0) -> Run:
    """Operate one unit store. With no `bins` or no chain, the replay stands for the expectation."""
    if world.uncertainty is None:
        return _run_anew(world, store, method, 0)
    if store["size"] > 0:
        return _run_anew(world, store, method, bins)
    runs, key = _remembered.setdefault(world, {}), (store.tobytes(), method, bins)
    if len(runs) > _MOST_REMEMBERED:
        runs.clear()
    return runs.get(key) or runs.setdefault(key, _run_anew(world, store, method, bins))


def _run_anew(world: World, store: Record, method: Method, bins: int) -> Run:
    replay = Replay(world, store)
    expectation = Expectation(world, store, bins) if bins else None
    for stretch in operate(world, store, method):
        replay.take(stretch)
        if expectation:
            expectation.take(stretch)
    realized = by_month(entries(world.actual, replay.sold), world.month)
    if expectation is None:
        return Run(realized, realized, 0.0)
    return Run(by_month(expectation.sums, world.month), realized, expectation.error())


def settles_elsewhere(world: World, battery: np.ndarray) -> np.ndarray:
    """Whether a battery is paid other than it planned: a price taker in a market that it does move."""
    return (battery["objective"] == "price_taker") & world.market.has_impact & (battery["capacity"] > 0)


def refined_run(world: World, battery: np.ndarray, method: Method, bins: int) -> Run:
    """The run for an array of one battery, with its error in money.

    The bound is on what the policy maximizes. Where it is paid something else, the change since the last
    refinement is added. The replay stays that of the first run, since refining uses hindsight.
    """
    store = world.stores(battery)[0]
    if method.levels:
        return run(world, store, method, method.levels + 1)._replace(error=np.nan)
    first = latest = run(world, store, method, bins)
    last_value = np.inf
    for refinement in range(_MOST_REFINEMENTS + 1):
        if refinement:
            finer = replace(method, tolerance=method.tolerance / 4**refinement)
            latest = run(world, store, finer, bins * 3**refinement)
        value, error = value_of(latest.expected, battery), latest.error * battery["capacity"][0]
        if settles_elsewhere(world, battery)[0]:
            error += abs(value - last_value)
        if error <= method.tolerance * abs(value) or (value == 0 and error < np.inf):  # it never trades
            break
        last_value = value
    return Run(latest.expected, first.realized, error)
