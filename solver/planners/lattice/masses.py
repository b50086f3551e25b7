"""The distribution of the state of charge is a mass on each node of a lattice, which a step's moves carry.

A move that ends between nodes is shared among the four around it, so as to keep its mean and add no
variance. Sharing between two would add variance at every step, which undervalues a battery whose moves are
small. The outer two shares are negative.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import Extent, cell_at, ghost_weights
from solver.compiling import inline, routine, view
from solver.lanes import LANES, Lanes, among, bits, blocks, greatest, load, save, size_of, splat, where

NEGLIGIBLE = 1e-14
_FEW = 8  # lengths of move, which are quicker to try than to narrow down
PADDING = 2 * LANES  # the zeros after a row of masses, and so before the next


class Moments(NamedTuple):
    """Holds sums over the moves that end in each cell, a fraction f of the way across it."""

    weight: np.ndarray  # of the mass
    offset: np.ndarray  # of mass·f
    variance: np.ndarray  # of mass·f·(1 − f): the variance that sharing between two nodes would add


@view
def moments_in(moments: Moments, row: int) -> Moments:
    return Moments(moments.weight[row], moments.offset[row], moments.variance[row])


@inline
def take_ends(mass: np.ndarray, extent: Extent) -> tuple[float, float]:
    """Clear the ghost nodes, and return the mass at each end of the domain.

    A ghost node's mass stands for some mass at the domain's end, less some at the nearest node inside.
    """
    first, last = extent.first_node, extent.last_node
    below, above = ghost_weights(extent)
    low_ghost = high_ghost = 0.0
    if below:
        low_ghost, mass[first - 1] = float(mass[first - 1]), 0.0
    if above:
        high_ghost, mass[last + 1] = float(mass[last + 1]), 0.0
    if first > last:
        return low_ghost * below + high_ghost * (1 - above), high_ghost * above + low_ghost * (1 - below)
    mass[first] += low_ghost * (1 - below)
    mass[last] += high_ghost * (1 - above)
    return low_ghost * below, high_ghost * above


@inline
def clear(moments: Moments) -> None:
    for j in blocks(0, len(moments.weight) - 1):
        save(moments.weight, j, 0.0)
        save(moments.offset, j, 0.0)
        save(moments.variance, j, 0.0)


@inline
def add_mass(moments: Moments, extent: Extent, position: float, mass: float) -> None:
    """Add one mass, at the nearest position in the domain."""
    position = min(max(position, extent.low), extent.high)
    cell = cell_at(extent, position)
    run = position - cell
    moments.weight[np.uintp(cell)] += mass
    moments.offset[np.uintp(cell)] += mass * run
    moments.variance[np.uintp(cell)] += mass * run * (1 - run)


@inline
def move_masses(
    mass: np.ndarray,
    moves: np.ndarray,
    starts: Extent,
    ends: Extent,
    reach: tuple[int, int],
    moments: Moments,
) -> None:
    """Move every node's mass, by whole cells that are within `reach` and a fraction.

    Short moves are gathered a length at a time, for a vector of cells at once.
    """
    is_short = reach[1] - reach[0] < _FEW
    lowest, highest = _used_reach(moves, starts, reach) if is_short else _reach_of(moves, starts)
    if highest - lowest >= PADDING:
        return _move_one_by_one(mass, moves, starts, ends, moments)
    for j in blocks(0, len(moves) - 1):
        weight = offset = square = splat(0.0)
        cells = splat(lowest)
        for length in range(lowest, highest + 1):
            run = load(moves, j - length) - cells
            arriving = where((run < 1.0) & (run >= 0.0), load(mass, j - length), 0.0)
            moment = arriving * run
            weight, offset, square = weight + arriving, offset + moment, square + moment * run
            cells = cells + 1.0
        save(moments.weight, j, weight)
        save(moments.offset, j, offset)
        save(moments.variance, j, offset - square)
    return None


@inline
def _used_reach(moves: np.ndarray, starts: Extent, reach: tuple[int, int]) -> tuple[int, int]:
    """Return the reach, less any direction in which nothing moves."""
    rises = falls = 0
    for i in blocks(starts.first_node, starts.last_node):
        rises, falls = rises | bits(load(moves, i) > 0), falls | bits(load(moves, i) < 0)
    return reach[0] if falls else 0, reach[1] if rises else 0


@inline
def _reach_of(moves: np.ndarray, starts: Extent) -> tuple[int, int]:
    up = down = splat(0.0)
    for i in blocks(starts.first_node, starts.last_node):
        up, down = max(up, load(moves, i)), max(down, 0.0 - load(moves, i))
    return math.floor(-greatest(down)), math.floor(greatest(up))


@routine
def _move_one_by_one(
    mass: np.ndarray, moves: np.ndarray, starts: Extent, ends: Extent, moments: Moments
) -> None:
    clear(moments)
    for node in range(starts.first_node, starts.last_node + 1):
        if mass[np.uintp(node)]:
            add_mass(moments, ends, node + float(moves[np.uintp(node)]), mass[np.uintp(node)])


@inline
def share_end_cells(moments: Moments, extent: Extent) -> tuple[float, float]:
    """Share out the variance of the two end cells, which have nodes on one side only, and return it.

    A cell with a ghost node is linear, so its variance is left alone.
    """
    first, last, variance = extent.first_node, extent.last_node, moments.variance
    at_ends = (0.0, 0.0)
    if last - first > 1:
        at_ends = np.float64(variance[np.uintp(first)]), np.float64(variance[np.uintp(last - 1)])
    for middle, amount in ((first + 1, at_ends[0]), (last - 1, at_ends[1])):
        if amount:
            moments.weight[np.uintp(middle - 1)] -= amount / 2
            moments.weight[np.uintp(middle)] += amount
            moments.weight[np.uintp(middle + 1)] -= amount / 2
    for cell in (extent.first_cell, first, max(last - 1, 0), extent.last_cell):
        variance[np.uintp(cell)] = 0.0
    return at_ends


@inline
def share_out(moments: Moments, extent: Extent, out: np.ndarray) -> Lanes:
    """Turn the moments into masses on the domain's nodes and ghost nodes, after `share_end_cells`.

    Returns the masses, summed lane by lane.
    """
    (weight, offset, variance), summed = moments, splat(0.0)
    for j in blocks(0, len(weight) - 1):
        mass = load(weight, j) - load(offset, j) + load(offset, j - 1)
        inner = load(variance, j - 1) + load(variance, j)
        mass = mass + (inner - (load(variance, j - 2) + load(variance, j + 1))) * 0.25
        kept = among(j, extent.first_cell, extent.last_cell + 1) & (size_of(mass) > NEGLIGIBLE)
        save(out, j, where(kept, mass, 0.0))
        summed = summed + where(kept, mass, 0.0)
    return summed
