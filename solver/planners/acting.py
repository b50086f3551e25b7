"""Acting on a plan: in chosen cases, and along one path."""

import numpy as np

from solver.accounting.ledger import SUMS, record
from solver.bellman.lattice.functions import LatticePolicy, Slopes, extent_of, slopes_in, write_curve
from solver.bellman.lattice.step import add_friction, friction_for
from solver.bellman.moves import best_move
from solver.bellman.sdp import best_grid_move
from solver.bellman.value_functions import ValueFunctions, curve_at
from solver.compiling import inline, kernel
from solver.curves import is_concave
from solver.model.battery import energy_sold
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward


@inline
def act(
    functions: ValueFunctions, span: Record, level: float, reward: np.ndarray, store: Record
) -> tuple[float, float, float]:
    """Return the level at the step's end, how far the battery raised it, and V."""
    ahead, level = curve_at(functions.points, span), level * store.keep
    if functions.levels:
        target, worth = best_grid_move(ahead, level, reward, store)
    elif len(ahead) == 0:
        target, worth = level, -np.inf
    else:
        add_friction(reward, span.friction)
        target, worth = best_move(ahead, span.concave != 0, level, reward, store)
    return target, target - level, worth


def decisions(functions: ValueFunctions, terms: np.ndarray, store: Record, levels: np.ndarray) -> np.ndarray:
    """Return the energy sold and V, for `terms[step, state, i]` and `levels[i]`."""
    out = np.empty((2, *terms.shape))
    _decide(functions, terms, store, levels, reward_buffer(), out)
    return out


@kernel
def _decide(
    functions: ValueFunctions,
    terms: np.ndarray,
    store: Record,
    levels: np.ndarray,
    buffer: np.ndarray,
    out: np.ndarray,
) -> None:
    for t, s, i in np.ndindex(terms.shape):
        reward = buffer[: write_reward(store, terms[t, s, i], buffer)]
        _, rise, worth = act(functions, functions.spans[t, s], levels[i], reward, store)
        out[0, t, s, i], out[1, t, s, i] = energy_sold(store, rise), worth


@kernel
def follow(
    functions: ValueFunctions,
    terms: np.ndarray,
    states: np.ndarray,
    store: Record,
    level: float,
    buffer: np.ndarray,
    levels: np.ndarray,
    sold: np.ndarray,
) -> None:
    """Act on one path of states and terms. Writes the level after each step, and the energy sold in it."""
    for t in range(len(terms)):
        reward = buffer[: write_reward(store, terms[t], buffer)]
        level, rise, _ = act(functions, functions.spans[t, states[t]], level, reward, store)
        levels[t], sold[t] = level, energy_sold(store, rise)


@kernel
def follow_lattice(
    policy: LatticePolicy,
    terms: np.ndarray,
    states: np.ndarray,
    store: Record,
    level: float,
    slopes: Slopes,
    buffer: np.ndarray,
    curve: np.ndarray,
    levels: np.ndarray,
    sold: np.ndarray,
) -> None:
    """Act as `follow` does, on a lattice. The battery rests in a state that has no plan."""
    for t, state in enumerate(states):
        ends, target = policy.ends[t, state], level * store.keep
        level = target
        if ends.low <= ends.high:
            reward = buffer[: write_reward(store, terms[t], buffer)]
            extent = extent_of(ends.low, ends.high)
            add_friction(reward, friction_for(policy.lattice, policy.values[t, state], extent))
            reach = level + reward[0].level, level + reward[-1].level
            ahead = curve[: write_curve(policy, t, state, reach[0], reach[1], slopes_in(slopes, 0), curve)]
            target = best_move(ahead, is_concave(ahead), level, reward, store)[0]
        levels[t], sold[t], level = target, energy_sold(store, target - level), target


def ledger_of(month: np.ndarray, terms: np.ndarray, store: Record, sold: np.ndarray) -> np.ndarray:
    """Return the ledger of one path's trades."""
    ledger = np.zeros(month[-1] + 1, SUMS)
    enter(ledger, month, terms, store, sold)
    return ledger


@kernel
def enter(ledger: np.ndarray, month: np.ndarray, terms: np.ndarray, store: Record, sold: np.ndarray) -> None:
    """Add one path's trades to a ledger."""
    for t in range(len(terms)):
        if sold[t] != 0 or store.metered:
            record(ledger[month[t]], store, terms[t], sold[t], 1.0)


@kernel
def as_curves(policy: LatticePolicy, first: int, slopes: Slopes, functions: ValueFunctions) -> None:
    """Write a lattice's W from its step `first` on as curves. That of an empty domain has no points."""
    used = 0
    for t, s in np.ndindex(functions.spans.shape):
        span: Record = functions.spans[t, s]
        ends, curve = policy.ends[first + t, s], functions.points[used:]
        span.first = span.stop = used
        if ends.low <= ends.high:
            curve = curve[: write_curve(policy, first + t, s, 0.0, 1.0, slopes_in(slopes, 0), curve)]
            for point in curve:
                point.value += policy.offsets[first + t]
            used += len(curve)
            span.stop, span.concave = used, is_concave(curve)
            span.friction = friction_for(
                policy.lattice, policy.values[first + t, s], extent_of(ends.low, ends.high)
            )
