"""Acting on a lattice's policy over all the chain's paths at once, for the expectation of every stream.

The same pass estimates the lattice's error. A parabola is exact where W's second differences are alike, so
each cell is doubted by as much as they differ, weighted by the mass that relies on it.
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
from solver.planners.lattice.law import (
    NEGLIGIBLE,
    PADDING,
    Landed,
    clear,
    land,
    land_all,
    landed_in,
    settle_ends,
    share_out,
    take_ends,
)


class Law(NamedTuple):
    """The chance of each state and level as a step begins, with room to work in."""

    mass: np.ndarray  # [state, node]
    moved: np.ndarray  # [state, node]: as the step ends
    landed: Landed  # [state, cell]
    decays: np.ndarray  # [node]: the moves that self-discharge makes

    @classmethod
    def empty(cls, lattice: Lattice, states: int) -> "Law":
        shape = states, lattice.width
        return cls(
            rows(states, lattice.width + PADDING), rows(*shape), Landed.of_size(*shape), rows(lattice.width)
        )


class Doubts(NamedTuple):
    """What a pass shows of its own error. The first two are in units of the objective."""

    between_nodes: float  # from moves that end within a cell
    at_kinks: float  # from mass that gathers on a node, where the true threshold may lie beside it
    bottom: float  # the most mass that was on the first node
    top: float  # and on the last


@kernel
def place(law: Law, levels: np.ndarray, masses: np.ndarray, lattice: Lattice, domains: np.ndarray) -> float:
    """Make the law that of `masses[state, i]` at `levels[i]`.

    Returns the mean distance, in cells, by which they lay outside each state's domain.
    """
    outside = 0.0
    for s in range(len(masses)):
        extent, landed = _extent(domains[s]), landed_in(law.landed, s)
        clear(landed)
        for i, level in enumerate(levels):
            if abs(masses[s, i]) > NEGLIGIBLE:
                position = (level - lattice.bottom) / lattice.spacing
                outside += abs(masses[s, i]) * max(domains[s].low - position, position - domains[s].high, 0.0)
                land(landed, extent, position, masses[s, i])
        settle_ends(landed, extent)
        share_out(landed, extent, law.mass[s])
    return outside


@kernel
def spread(
    policy: LatticePolicy,
    terms: np.ndarray,
    arrival: np.ndarray,
    phase: np.ndarray,
    store: Record,
    law: Law,
    ledger: np.ndarray,
    month: np.ndarray,
    stride: int,
    shift: int,
) -> Doubts:
    """Carry the law through the steps, and enter the expected trades in the ledger.

    The doubts are scaled up from one step in every `stride`, counted from `shift` steps before the first.
    """
    lattice, states = policy.lattice, terms.shape[1]
    between_nodes = at_kinks = most_at_bottom = most_at_top = 0.0
    home = round((store.initial_level - lattice.bottom) / lattice.spacing)
    for node in range(lattice.cells + 1 if store.keep < 1 else 0):
        law.decays[node] = decay(lattice, store.keep, node)
    longest = min(store.limit, 2 / store.charge_efficiency) * (1 + 1e-6) / lattice.spacing
    reach = math.floor(rise_from(store, longest)), math.floor(rise_from(store, -longest))
    for t in range(len(terms)):
        whole, bottom, top = splat(0.0), 0.0, 0.0
        sampled, values = (t + shift) % stride == 0, policy.values[t]
        starts, ends = _extent(policy.starts[t, 0]), _extent(policy.ends[t, 0])
        for s in range(states):
            if store.metered:  # only a site gives the states domains of their own
                starts, ends = _extent(policy.starts[t, s]), _extent(policy.ends[t, s])
            mass, landed = law.mass[s], landed_in(law.landed, s)
            top += mass[np.uintp(lattice.cells)]
            if store.keep < 1:
                _self_discharge(lattice, store.keep, mass, law.decays, starts, landed)
                between_nodes += stride * _within_cells(values[s], ends, landed.blur) if sampled else 0.0
            bottom += mass[0]
            move = _Move(mass, policy.moves[t, s], starts, ends, reach, lattice.spacing)
            _trade(move, store, terms[t, s], ledger[month[t]], landed)
            at_ends = settle_ends(landed, ends)
            between_nodes += stride * _in_end_cells(values[s], ends, at_ends) if sampled else 0.0
        for s in range(states):
            ends = _extent(policy.ends[t, s]) if store.metered else ends
            landed = landed_in(law.landed, s)
            whole = whole + share_out(landed, ends, law.moved[s])
            if sampled:
                between_nodes += stride * _within_cells(values[s], ends, landed.blur)
                at_kinks += stride * _at_kinks(values[s], ends, law.mass[s], law.moved[s], home)
        most_at_bottom, most_at_top = max(most_at_bottom, bottom), max(most_at_top, top)
        to_one = 1 / max(total(whole), NEGLIGIBLE)  # or rounding adds up
        mix(arrival[phase[t]], law.moved, to_one, 0.0, law.mass)
    return Doubts(between_nodes, at_kinks, most_at_bottom, most_at_top)


@inline
def _third_differences(values: np.ndarray, cell: int) -> Lanes:
    outer, inner = (
        load(values, cell + 2) - load(values, cell - 1),
        load(values, cell + 1) - load(values, cell),
    )
    return outer - inner * 3


@inline
def _within_cells(values: np.ndarray, extent: Extent, blur: np.ndarray) -> float:
    doubt, first, last = splat(0.0), extent.first_node + 1, extent.last_node - 2
    for j in blocks(first, last):
        rough = size_of(load(blur, j) * _third_differences(values, j))
        doubt = doubt + where(among(j, first, last), rough, 0.0)
    return 0.35 * total(doubt)


@inline
def _in_end_cells(values: np.ndarray, extent: Extent, blurs: tuple[float, float]) -> float:
    """An end cell has no third difference, and is doubted by a part of the second."""
    doubt = 0.0
    for node, blur in ((extent.first_node + 1, blurs[0]), (extent.last_node - 1, blurs[1])):
        doubt += 0.07 * abs(blur * second_difference(values, node)) if blur else 0.0
    return doubt


@inline
def _at_kinks(values: np.ndarray, extent: Extent, before: np.ndarray, after: np.ndarray, home: int) -> float:
    """The gain in mass times W's fourth differences. The initial level's kink lies on its node, `home`."""
    doubt, first, last = splat(0.0), extent.first_node + 2, extent.last_node - 2
    for j in blocks(first, last):
        kink = size_of(_third_differences(values, j) - _third_differences(values, j - 1))
        gain = where(among(j, home, home), 0.0, max(load(after, j) - load(before, j), 0.0))
        doubt = doubt + where(among(j, first, last), gain * kink, 0.0)
    return total(doubt)


@inline
def _extent(domain: Record) -> Extent:
    """A state whose domain is empty has no mass, so that any will do."""
    return extent_of(domain.low, domain.high) if domain.low <= domain.high else extent_of(0.0, 0.0)


class _Move(NamedTuple):
    """What one state's mass does in a step."""

    mass: np.ndarray
    moves: np.ndarray
    starts: Extent
    ends: Extent
    reach: tuple[int, int]  # in whole cells
    spacing: float


@inline
def _trade(move: _Move, store: Record, terms: Record, sums: Record, landed: Landed) -> None:
    """Make the moves and enter them."""
    starts, ends = move.starts, move.ends
    at_low, at_high = take_ends(move.mass, starts) if has_ghosts(starts) else (0.0, 0.0)
    land_all(move.mass, move.moves, starts, ends, move.reach, landed)
    for mass, start, end in ((at_low, starts.low, ends.low), (at_high, starts.high, ends.high)):
        if mass:
            record(sums, store, terms, energy_sold(store, (end - start) * move.spacing), mass)
            land(landed, ends, end, mass)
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
    """Losses make the sale the lesser of two lines, whichever way the move goes."""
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
    lattice: Lattice, keep: float, mass: np.ndarray, decays: np.ndarray, after: Extent, landed: Landed
) -> None:
    low, high = undecayed(lattice, keep, after.low, after.high)
    if low <= high:
        before = extent_of(low, high)
        at_low, at_high = take_ends(mass, before)
        land_all(mass, decays, before, after, (math.floor(decays[lattice.cells]), 0), landed)
        land(landed, after, after.low, at_low)
        land(landed, after, after.high, at_high)
        settle_ends(landed, after)
        share_out(landed, after, mass)
