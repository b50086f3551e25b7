"""This follows a lattice's policy over all the chain's paths at once, for the expectation of every stream.

The same pass estimates the lattice's error. A parabola is exact where W's second differences are equal, so
each cell's error is taken as their difference, weighted by the mass that relies on it.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.accounting.ledger import record, record_flows, record_trades
from solver.bellman.lattice.functions import (
    Extent,
    Lattice,
    LatticePolicy,
    decay,
    extent_of,
    has_ghosts,
    second_difference,
    undecayed,
)
from solver.compiling import inline, kernel, routine
from solver.lanes import Lanes, among, blocks, load, mix, rows, size_of, splat, total, where
from solver.model.battery import energy_sold, rise_from
from solver.model.records import Record
from solver.model.site import Flows, flows_at, meter_of
from solver.planners.lattice.masses import (
    NEGLIGIBLE,
    PADDING,
    Moments,
    add_mass,
    clear,
    moments_in,
    move_masses,
    share_end_cells,
    share_out,
    take_ends,
)


class Distribution(NamedTuple):
    """Holds the chance of each state and level as a step begins, and buffers to work in."""

    mass: np.ndarray  # [state, node]
    moved: np.ndarray  # [state, node]: as the step ends
    moments: Moments  # [state, cell]
    decays: np.ndarray  # [node]: the moves that self-discharge makes

    @classmethod
    def empty(cls, lattice: Lattice, states: int) -> "Distribution":
        moved, *moments = (rows(states, lattice.width) for _ in range(4))
        return cls(rows(states, lattice.width + PADDING), moved, Moments(*moments), rows(lattice.width))


class ErrorEstimates(NamedTuple):
    """Holds a pass's estimates of its own error. The first two are in units of the objective."""

    between_nodes: float  # from moves that end within a cell
    at_kinks: float  # from mass that gathers on a node, where the true threshold may lie beside it
    bottom: float  # the most mass that was on the first node
    top: float  # and on the last


@kernel
def place(
    chances: Distribution, levels: np.ndarray, masses: np.ndarray, lattice: Lattice, domains: np.ndarray
) -> float:
    """Set the distribution to `masses[state, i]` at `levels[i]`.

    Returns the mean distance, in cells, by which they lay outside each state's domain.
    """
    outside = 0.0
    for s in range(len(masses)):
        extent, moments = _extent(domains[s]), moments_in(chances.moments, s)
        clear(moments)
        for i, level in enumerate(levels):
            if abs(masses[s, i]) > NEGLIGIBLE:
                position = (level - lattice.bottom) / lattice.spacing
                outside += abs(masses[s, i]) * max(domains[s].low - position, position - domains[s].high, 0.0)
                add_mass(moments, extent, position, masses[s, i])
        share_end_cells(moments, extent)
        share_out(moments, extent, chances.mass[s])
    return outside


@kernel
def spread(
    policy: LatticePolicy,
    terms: np.ndarray,
    arrival: np.ndarray,
    phase: np.ndarray,
    store: Record,
    chances: Distribution,
    ledger: np.ndarray,
    month: np.ndarray,
    stride: int,
    shift: int,
) -> ErrorEstimates:
    """Carry the distribution through the steps, and enter the expected trades in the ledger.

    The errors are scaled up from one step in every `stride`, counted from `shift` steps before the first.
    """
    lattice, states = policy.lattice, terms.shape[1]
    between_nodes = at_kinks = most_at_bottom = most_at_top = 0.0
    home = round((store.initial_level - lattice.bottom) / lattice.spacing)
    for node in range(lattice.cells + 1 if store.keep < 1 else 0):
        chances.decays[node] = decay(lattice, store.keep, node)
    longest = (
        min(max(store.limit, store.charge_limit), 2 / store.charge_efficiency) * (1 + 1e-6) / lattice.spacing
    )
    reach = math.floor(rise_from(store, longest)), math.floor(rise_from(store, -longest))
    for t in range(len(terms)):
        whole, bottom, top = splat(0.0), 0.0, 0.0
        sampled, values = (t + shift) % stride == 0, policy.values[t]
        starts, ends = _extent(policy.starts[t, 0]), _extent(policy.ends[t, 0])
        for s in range(states):
            if store.metered:  # only a site gives the states domains of their own
                starts, ends = _extent(policy.starts[t, s]), _extent(policy.ends[t, s])
            mass, moments = chances.mass[s], moments_in(chances.moments, s)
            top += mass[np.uintp(lattice.cells)]
            if store.keep < 1:
                _self_discharge(lattice, store.keep, mass, chances.decays, starts, moments)
                between_nodes += stride * _within_cells(values[s], ends, moments.variance) if sampled else 0.0
            bottom += mass[0]
            move = _Move(mass, policy.moves[t, s], starts, ends, reach, lattice.spacing)
            _trade(move, store, terms[t, s], ledger[month[t]], moments)
            at_ends = share_end_cells(moments, ends)
            between_nodes += stride * _in_end_cells(values[s], ends, at_ends) if sampled else 0.0
        for s in range(states):
            ends = _extent(policy.ends[t, s]) if store.metered else ends
            moments = moments_in(chances.moments, s)
            whole = whole + share_out(moments, ends, chances.moved[s])
            if sampled:
                between_nodes += stride * _within_cells(values[s], ends, moments.variance)
                at_kinks += stride * _at_kinks(values[s], ends, chances.mass[s], chances.moved[s], home)
        most_at_bottom, most_at_top = max(most_at_bottom, bottom), max(most_at_top, top)
        to_one = 1 / max(total(whole), NEGLIGIBLE)  # or rounding adds up
        mix(arrival[phase[t]], chances.moved, to_one, 0.0, chances.mass)
    return ErrorEstimates(between_nodes, at_kinks, most_at_bottom, most_at_top)


@inline
def _third_differences(values: np.ndarray, cell: int) -> Lanes:
    outer = load(values, cell + 2) - load(values, cell - 1)
    inner = load(values, cell + 1) - load(values, cell)
    return outer - inner * 3


@inline
def _within_cells(values: np.ndarray, extent: Extent, variance: np.ndarray) -> float:
    error, first, last = splat(0.0), extent.first_node + 1, extent.last_node - 2
    for j in blocks(first, last):
        rough = size_of(load(variance, j) * _third_differences(values, j))
        error = error + where(among(j, first, last), rough, 0.0)
    return 0.35 * total(error)


@inline
def _in_end_cells(values: np.ndarray, extent: Extent, variances: tuple[float, float]) -> float:
    """Estimate the error in the end cells from the second difference, since they have no third."""
    error = 0.0
    for node, variance in ((extent.first_node + 1, variances[0]), (extent.last_node - 1, variances[1])):
        error += 0.07 * abs(variance * second_difference(values, node)) if variance else 0.0
    return error


@inline
def _at_kinks(values: np.ndarray, extent: Extent, before: np.ndarray, after: np.ndarray, home: int) -> float:
    """Sum the gain in mass times W's fourth differences, but for the initial level's node, `home`."""
    error, first, last = splat(0.0), extent.first_node + 2, extent.last_node - 2
    for j in blocks(first, last):
        kink = size_of(_third_differences(values, j) - _third_differences(values, j - 1))
        gain = where(among(j, home, home), 0.0, max(load(after, j) - load(before, j), 0.0))
        error = error + where(among(j, first, last), gain * kink, 0.0)
    return total(error)


@inline
def _extent(domain: Record) -> Extent:
    """Return a domain's extent. A state whose domain is empty has no mass, so any extent will do."""
    return extent_of(domain.low, domain.high) if domain.low <= domain.high else extent_of(0.0, 0.0)


class _Move(NamedTuple):
    """Describes what one state's mass does in a step."""

    mass: np.ndarray
    moves: np.ndarray
    starts: Extent
    ends: Extent
    reach: tuple[int, int]  # in whole cells
    spacing: float


@inline
def _trade(move: _Move, store: Record, terms: Record, sums: Record, moments: Moments) -> None:
    """Make the moves and enter them."""
    starts, ends = move.starts, move.ends
    at_low, at_high = take_ends(move.mass, starts) if has_ghosts(starts) else (0.0, 0.0)
    move_masses(move.mass, move.moves, starts, ends, move.reach, moments)
    for mass, start, end in ((at_low, starts.low, ends.low), (at_high, starts.high, ends.high)):
        if mass:
            record(sums, store, terms, energy_sold(store, (end - start) * move.spacing), mass)
            add_mass(moments, ends, end, mass)
    mean = square = discharged = splat(0.0)
    for i in blocks(starts.first_node, starts.last_node):
        sold = _sold(store, move, i)
        weighted = load(move.mass, i) * sold
        mean, square = mean + weighted, square + weighted * sold
        discharged = where(sold > 0, discharged + weighted, discharged)
    record_trades(sums, store, terms, total(mean), total(square), total(discharged))
    if store.metered:
        _record_at_meter(move, store, terms, sums, terms.price * total(mean))


@inline
def _sold(store: Record, move: _Move, i: int) -> Lanes:
    """Return the energy sold, which losses make the lesser of two lines in the move."""
    rise = load(move.moves, i)
    return min(
        rise * (-move.spacing / store.charge_efficiency), rise * (-move.spacing * store.discharge_efficiency)
    )


@routine
def _record_at_meter(move: _Move, store: Record, terms: Record, sums: Record, arbitrage: float) -> None:
    meter = meter_of(store, terms)
    chance = saving = imported = exported = curtailed = overload = splat(0.0)
    for i in blocks(move.starts.first_node, move.starts.last_node):
        flows = flows_at(meter, store, _sold(store, move, i), load(move.mass, i))
        chance, saving = chance + load(move.mass, i), saving + flows.saving
        imported, exported = imported + flows.imported, exported + flows.exported
        curtailed, overload = curtailed + flows.curtailed, overload + flows.overload
    summed = Flows(total(saving), total(imported), total(exported), total(curtailed), total(overload))
    record_flows(sums, store, meter, summed, arbitrage, total(chance))


@routine
def _self_discharge(
    lattice: Lattice, keep: float, mass: np.ndarray, decays: np.ndarray, after: Extent, moments: Moments
) -> None:
    low, high = undecayed(lattice, keep, after.low, after.high)
    if low <= high:
        before = extent_of(low, high)
        at_low, at_high = take_ends(mass, before)
        move_masses(mass, decays, before, after, (math.floor(decays[lattice.cells]), 0), moments)
        add_mass(moments, after, after.low, at_low)
        add_mass(moments, after, after.high, at_high)
        share_end_cells(moments, after)
        share_out(moments, after, mass)
