"""Backward induction over Markov states on a lattice: Algorithm 2 of the paper.

    V(t, s, x) = max over δ of  reward(t, s, δ) + W(t, s, keep·x + δ)       equation 19
    W(t, s, x) = Σ P(s, s′)·V(t + 1, s′, x)

A plan must end as it must on every path that has a chance. So W is defined where all of its terms are.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import (
    Lattice,
    LatticePolicy,
    Slopes,
    decay,
    extent_of,
    find_slopes,
    has_ghosts,
    mended,
    rise_to,
    set_ghosts,
    slopes_in,
    undecayed,
    value_at,
    within,
)
from solver.bellman.lattice.step import SURVEY, Best, friction_for, lattice_step, prepare_step
from solver.bellman.lattice.two_prices import Side, has_two_prices, step_to_thresholds
from solver.compiling import inline, kernel, routine, view
from solver.lanes import LANES, among, counting_from, load, mix, rows, save, splat, where
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward

_ACROSS = 1.0001  # a cell, with room for rounding


class Frontier(NamedTuple):
    """V at the earliest step that induction has reached."""

    values: np.ndarray  # [state, node]
    domains: np.ndarray  # DOMAIN[state]
    offset: np.ndarray  # [1]: what has been taken off the values

    def copy(self) -> "Frontier":
        values = rows(*self.values.shape)
        values[:] = self.values
        return Frontier(values, self.domains.copy(), self.offset.copy())


class Scratch(NamedTuple):
    """Room for each state at the step in hand."""

    slopes: Slopes
    rewards: np.ndarray  # POINT[state, point]
    surveys: np.ndarray  # SURVEY[state]

    @classmethod
    def of_size(cls, states: int, width: int) -> "Scratch":
        return cls(
            Slopes.of_size(states, width), np.tile(reward_buffer(), (states, 1)), np.empty(states, SURVEY)
        )


class _Step(NamedTuple):
    """One step's rows, by state."""

    lattice: Lattice
    terms: np.ndarray
    stride: int  # how many times its trade is made
    lasting: float  # the share of those moves that outlasts the step's self-discharge
    ahead: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    moves: np.ndarray
    starts: np.ndarray


@kernel
def induct_on_lattice(
    terms: np.ndarray,
    transition: np.ndarray,
    phase: np.ndarray,
    store: Record,
    stride: int,
    policy: LatticePolicy,
    frontier: Frontier,
    scratch: Scratch,
) -> None:
    """Take the frontier back through these steps, and write their policy.

    Each stands for `stride` steps that make the same trade.
    """
    lattice, states, keep = policy.lattice, terms.shape[1], store.keep**stride
    lasting = (1 - keep) / (1 - store.keep) / stride if store.keep < 1 else 1.0
    for t in range(len(terms) - 1, -1, -1):
        ahead, ends, starts = policy.values[t], policy.ends[t], policy.starts[t]
        has_one_domain = _expect(frontier, transition[phase[t]], ahead, ends)
        policy.offsets[t] = frontier.offset[0]
        step = _Step(
            lattice, terms[t], stride, lasting, ahead, ends, frontier.values, policy.moves[t], starts
        )
        if has_one_domain and has_two_prices(store) and ends[0].low <= ends[0].high:
            _at_two_prices(step, store, scratch)
        else:
            _at_any_reward(step, store, scratch, 0, states)
        for s, domain in enumerate(frontier.domains):
            domain.low, domain.high = starts[s].low, starts[s].high
            if keep < 1 and domain.low <= domain.high:
                _before_decay(lattice, keep, frontier.values[s], domain, slopes_in(scratch.slopes, s))


@inline
def _at_two_prices(step: _Step, store: Record, scratch: Scratch) -> None:
    """The states differ only in their prices."""
    lattice, buffer = step.lattice, scratch.rewards[0]
    reward = _reward(step, store, 0, buffer)
    down, up = reward[0].level / lattice.spacing, reward[-1].level / lattice.spacing
    to_price = -lattice.spacing / step.lasting
    ends = extent_of(step.ends[0].low, step.ends[0].high)
    starts = extent_of(*within(lattice, ends.low - up, ends.high - down))
    for s in range(len(step.terms)):
        find_slopes(step.ahead[s], ends, ends.first_cell, ends.last_cell, slopes_in(scratch.slopes, s))
    for s in range(len(step.terms)):
        last = buffer[np.uintp(write_reward(store, step.terms[s], buffer) - 1)]
        buying, selling = Side(up, last.slope * to_price), Side(down, buffer[0].slope * to_price)
        ahead, slopes, best = step.ahead[s], slopes_in(scratch.slopes, s), Best(step.values[s], step.moves[s])
        friction = friction_for(lattice, ahead, ends) * lattice.spacing
        step.starts[s].low, step.starts[s].high = starts.low, starts.high
        if not step_to_thresholds(ahead, slopes, ends, starts, buying, selling, friction, best):
            _at_any_reward(step, store, scratch, s, s + 1)


@routine
def _at_any_reward(step: _Step, store: Record, scratch: Scratch, first: int, stop: int) -> None:
    """For the states from `first` until `stop`."""
    lattice, ahead, ends = step.lattice, step.ahead, step.ends
    for s in range(first, stop):
        if ends[s].low <= ends[s].high:
            extent, reward = extent_of(ends[s].low, ends[s].high), _reward(step, store, s, scratch.rewards[s])
            prepare_step(lattice, ahead[s], slopes_in(scratch.slopes, s), extent, reward, scratch.surveys[s])
    for s in range(first, stop):
        low, high, survey = ends[s].low, ends[s].high, scratch.surveys[s]
        if low <= high:
            slopes, best = slopes_in(scratch.slopes, s), Best(step.values[s], step.moves[s])
            reward = scratch.rewards[s][: survey.points]
            low, high = lattice_step(lattice, ahead[s], slopes, extent_of(low, high), reward, survey, best)
        step.starts[s].low, step.starts[s].high = low, high


@view
def _reward(step: _Step, store: Record, state: int, buffer: np.ndarray) -> np.ndarray:
    reward = buffer[: write_reward(store, step.terms[state], buffer)]
    if step.stride > 1:
        _repeat(reward, step.stride, step.lasting)
    return reward


@inline
def _repeat(reward: np.ndarray, times: int, lasting: float) -> None:
    for point in reward:
        point.level *= times * lasting
        point.slope /= lasting
        point.value *= times


@inline
def _expect(frontier: Frontier, transition: np.ndarray, values: np.ndarray, ends: np.ndarray) -> bool:
    """Write W, less one of V's values to keep it small, and its domains. Says whether V's are all alike."""
    domains, first = frontier.domains, frontier.domains[0]
    offset = frontier.values[0, int(first.low + first.high + 1) // 2] if first.low <= first.high else 0.0
    frontier.offset[0] += offset
    mix(transition, frontier.values, 1.0, -offset, values)

    alike = True
    for domain in domains:
        alike &= (domain.low == first.low) & (domain.high == first.high)
    for s in range(len(ends)):
        low, high = (first.low, first.high) if alike else (-np.inf, np.inf)
        for after in range(0 if alike else len(ends)):
            if transition[s, after] > 0:
                low, high = max(low, domains[after].low), min(high, domains[after].high)
        ends[s].low, ends[s].high = mended(low, high)
    return alike


@routine
def _before_decay(lattice: Lattice, keep: float, values: np.ndarray, domain: Record, slopes: Slopes) -> None:
    """Turn a function of the level that self-discharge leaves into one of the level before it, in place."""
    after = extent_of(domain.low, domain.high)
    domain.low, domain.high = undecayed(lattice, keep, after.low, after.high)
    if domain.low > domain.high:
        return
    find_slopes(values, after, after.first_cell, after.last_cell, slopes)
    before = extent_of(domain.low, domain.high)
    at_low, at_high = value_at(values, slopes, after, after.low), value_at(values, slopes, after, after.high)
    for i in range(before.last_node & -LANES, before.first_node - LANES, -LANES):  # none reads upwards
        drops, gain = counting_from(0) * (keep - 1) + decay(lattice, keep, i), splat(0.0)
        nearest = min(math.floor(decay(lattice, keep, i)) + 1, 0)
        farthest = max(math.floor(decay(lattice, keep, i + LANES)), after.first_cell - i - LANES)
        for whole in range(nearest, farthest - 1, -1):
            ends_here = among(i + whole, after.first_cell, after.last_cell) & (drops < whole + _ACROSS)
            gain = where(ends_here, rise_to(values, slopes, i, i + whole, drops - whole), gain)
        save(values, i, load(values, i) + where(among(i, before.first_node, before.last_node), gain, 0.0))
    if has_ghosts(before):
        set_ghosts(values, before, at_low, at_high)
