"""The law of the level as a mass on each node of a lattice, and how a step's moves carry it.

A move that ends between nodes is shared among the four around it, so as to keep its mean and add no
variance. Sharing between two would blur the level at every step, which undervalues a store whose moves are
small. The outer two shares are negative.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import Extent, cell_at, ghost_weights
from solver.compiling import inline, routine, view
from solver.lanes import (
    LANES,
    Lanes,
    among,
    bits,
    blocks,
    greatest,
    load,
    rows,
    save,
    size_of,
    splat,
    where,
)

NEGLIGIBLE = 1e-14
_FEW = 8  # lengths of move, which are quicker to try than to narrow down
PADDING = 2 * LANES  # the zeros after a row of masses, and so before the next


class Landed(NamedTuple):
    """Sums over the moves that end in each cell, a fraction f of the way across it."""

    whole: np.ndarray  # of the mass
    onward: np.ndarray  # of mass·f
    blur: np.ndarray  # of mass·f·(1 − f): the variance that sharing between two nodes would add

    @classmethod
    def of_size(cls, *shape: int) -> "Landed":
        return cls(rows(*shape), rows(*shape), rows(*shape))


@view
def landed_in(landed: Landed, row: int) -> Landed:
    return Landed(landed.whole[row], landed.onward[row], landed.blur[row])


@inline
def take_ends(mass: np.ndarray, extent: Extent) -> tuple[float, float]:
    """Clear the ghosts, and return the mass at each end of the domain.

    A ghost's mass stands for some at its end, less some at its inner point.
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
def clear(landed: Landed) -> None:
    for j in blocks(0, len(landed.whole) - 1):
        save(landed.whole, j, 0.0)
        save(landed.onward, j, 0.0)
        save(landed.blur, j, 0.0)


@inline
def land(landed: Landed, extent: Extent, position: float, mass: float) -> None:
    """Add one mass, at the nearest position in the domain."""
    position = min(max(position, extent.low), extent.high)
    cell = cell_at(extent, position)
    run = position - cell
    landed.whole[np.uintp(cell)] += mass
    landed.onward[np.uintp(cell)] += mass * run
    landed.blur[np.uintp(cell)] += mass * run * (1 - run)


@inline
def land_all(
    mass: np.ndarray, moves: np.ndarray, starts: Extent, ends: Extent, reach: tuple[int, int], landed: Landed
) -> None:
    """Move every node's mass, by whole cells that are within `reach` and a fraction.

    Short moves are gathered a length at a time, for a vector of cells at once.
    """
    lowest, highest = (
        _ways_of(moves, starts, reach) if reach[1] - reach[0] < _FEW else _reach_of(moves, starts)
    )
    if highest - lowest >= PADDING:
        return _land_one_by_one(mass, moves, starts, ends, landed)
    for j in blocks(0, len(moves) - 1):
        whole = onward = square = splat(0.0)
        cells = splat(lowest)
        for length in range(lowest, highest + 1):
            run = load(moves, j - length) - cells
            arriving = where((run < 1.0) & (run >= 0.0), load(mass, j - length), 0.0)
            moment = arriving * run
            whole, onward, square = whole + arriving, onward + moment, square + moment * run
            cells = cells + 1.0
        save(landed.whole, j, whole)
        save(landed.onward, j, onward)
        save(landed.blur, j, onward - square)
    return None


@inline
def _ways_of(moves: np.ndarray, starts: Extent, reach: tuple[int, int]) -> tuple[int, int]:
    """The reach, less a direction in which nothing moves."""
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
def _land_one_by_one(
    mass: np.ndarray, moves: np.ndarray, starts: Extent, ends: Extent, landed: Landed
) -> None:
    clear(landed)
    for node in range(starts.first_node, starts.last_node + 1):
        if mass[np.uintp(node)]:
            land(landed, ends, node + float(moves[np.uintp(node)]), mass[np.uintp(node)])


@inline
def settle_ends(landed: Landed, extent: Extent) -> tuple[float, float]:
    """Share out the blur of the two end cells, which have nodes on one side only, and return it.

    A cell with a ghost is straight, and keeps its blur.
    """
    first, last, blur = extent.first_node, extent.last_node, landed.blur
    at_ends = (0.0, 0.0)
    if last - first > 1:
        at_ends = np.float64(blur[np.uintp(first)]), np.float64(blur[np.uintp(last - 1)])
    for middle, amount in ((first + 1, at_ends[0]), (last - 1, at_ends[1])):
        if amount:
            landed.whole[np.uintp(middle - 1)] -= amount / 2
            landed.whole[np.uintp(middle)] += amount
            landed.whole[np.uintp(middle + 1)] -= amount / 2
    for cell in (extent.first_cell, first, max(last - 1, 0), extent.last_cell):
        blur[np.uintp(cell)] = 0.0
    return at_ends


@inline
def share_out(landed: Landed, extent: Extent, out: np.ndarray) -> Lanes:
    """Put what has landed on the nodes of the domain and its ghosts, once its ends are settled.

    Returns the masses, summed lane by lane.
    """
    (whole, onward, blur), all_told = landed, splat(0.0)
    for j in blocks(0, len(whole) - 1):
        mass = load(whole, j) - load(onward, j) + load(onward, j - 1)
        mass = mass + ((load(blur, j - 1) + load(blur, j)) - (load(blur, j - 2) + load(blur, j + 1))) * 0.25
        kept = among(j, extent.first_cell, extent.last_cell + 1) & (size_of(mass) > NEGLIGIBLE)
        save(out, j, where(kept, mass, 0.0))
        all_told = all_told + where(kept, mass, 0.0)
    return all_told
