"""Functions of the level, held as their values on even *nodes*.

A *position* is a level counted in cells from the lattice's bottom. Within a cell the function is a parabola,
which bends by the smaller of the second differences at the cell's two nodes. So it is accurate to third order
where it is smooth, never overshoots at a kink, and is concave wherever the values are.

A function is defined on a *domain*, the positions from which the plan can still end as it must. Its ends
seldom lie on nodes. The node just beyond an end is then a *ghost*: it holds whatever makes the straight line
across that cell right at the end. Functions with different domains can thus be added node by node.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.compiling import inline, routine, view
from solver.curves import put
from solver.lanes import LANES, Lanes, among, blocks, greatest, load, rows, save, splat, where

ON_NODE = 1e-9  # of a cell: a position this near to a node lies on it
TINY = 1e-30  # keeps a divisor from 0, in 32 bits too
_LEAST_GAP = 1e-3  # of a cell: a slope over less than this would be mostly rounding

DOMAIN = np.dtype([("low", float), ("high", float)])  # positions; it is empty if low > high


class Lattice(NamedTuple):
    bottom: float  # the level of node 0
    spacing: float
    cells: int

    @property
    def top(self) -> float:
        return min(round(self.bottom + self.cells * self.spacing, 14), 1.0)

    @property
    def is_whole(self) -> bool:
        return self.bottom == 0 and self.top == 1

    def levels(self) -> np.ndarray:
        return self.bottom + self.spacing * np.arange(self.cells + 1)

    @property
    def width(self) -> int:
        """The length of a row, which is in whole pairs of vectors."""
        return (self.cells + 1) // (2 * LANES) * 2 * LANES + 2 * LANES


class Extent(NamedTuple):
    """A domain, with the nodes within it and the cells that it touches."""

    low: float
    high: float
    first_node: int
    last_node: int
    first_cell: int
    last_cell: int


class Slopes(NamedTuple):
    """A function's slope as each cell opens and as it closes, for each cell that the level rises."""

    opening: np.ndarray
    closing: np.ndarray

    @classmethod
    def of_size(cls, *shape: int) -> "Slopes":
        return cls(rows(*shape), rows(*shape))


class LatticePolicy(NamedTuple):
    """The result of backward induction, by step and state."""

    lattice: Lattice
    values: np.ndarray  # [step, state, node]: W, the value of the level that the step ends at
    offsets: np.ndarray  # [step]: what was taken off those values, to keep their digits for the differences
    ends: np.ndarray  # DOMAIN[step, state]: that of W
    moves: np.ndarray  # [step, state, node]: the best rise in cells, after any self-discharge
    starts: np.ndarray  # DOMAIN[step, state]: that of the moves


@view
def slopes_in(slopes: Slopes, row: int) -> Slopes:
    return Slopes(slopes.opening[row], slopes.closing[row])


@inline
def extent_of(low: float, high: float) -> Extent:
    """For a domain that is not empty."""
    first_cell = math.floor(low + ON_NODE)
    last_cell = max(math.ceil(high - ON_NODE) - 1, first_cell)
    return Extent(low, high, math.ceil(low - ON_NODE), math.floor(high + ON_NODE), first_cell, last_cell)


@inline
def cell_at(extent: Extent, position: float) -> int:
    return min(max(int(position), extent.first_cell), extent.last_cell)


@inline
def find_slopes(
    values: np.ndarray, extent: Extent, first: int, last: int, slopes: Slopes
) -> tuple[float, float]:
    """Write the slopes of the cells from `first` to `last`, and return the greatest and the least of them.

    A cell with a ghost is straight.
    """
    low, high = extent.first_node, extent.last_node
    near_low = near_high = 0.0  # an end node has no second difference, and borrows one
    if high - low > 2:
        near_low, near_high = second_difference(values, low + 2), second_difference(values, high - 2)
    steepest = flattest = splat(-np.inf)
    for j in blocks(first, last):
        left, right = load(values, j), load(values, j + 1)
        slope = right - left
        at_left = where(among(j, low, low), near_low, left - load(values, j - 1) - slope)
        at_right = where(among(j, high - 1, high - 1), near_high, slope - (load(values, j + 2) - right))
        fall = where(among(j, low, high - 1), max(min(at_left, at_right), 0.0) * 0.5, 0.0)
        save(slopes.opening, j, slope + fall)
        save(slopes.closing, j, slope - fall)
        wanted = among(j, first, last)
        steepest = where(wanted, max(steepest, slope + fall), steepest)
        flattest = where(wanted, max(flattest, fall - slope), flattest)
    return greatest(steepest), -greatest(flattest)


@inline
def second_difference(values: np.ndarray, node: int) -> float:
    here = values[np.uintp(node)]
    return (here - values[np.uintp(node - 1)]) - (values[np.uintp(node + 1)] - here)


@inline
def value_at(values: np.ndarray, slopes: Slopes, extent: Extent, position: float) -> float:
    cell = cell_at(extent, position)
    run, opening, closing = position - cell, slopes.opening[np.uintp(cell)], slopes.closing[np.uintp(cell)]
    return values[np.uintp(cell)] + run * (opening - run * (opening - closing) / 2)


@inline
def rise_to(values: np.ndarray, slopes: Slopes, node: int, cell: int, run: Lanes) -> Lanes:
    """What the function gains from each node from `node` on, to so far across each cell from `cell` on."""
    bend = run * run * 0.5
    whole_cells = load(values, cell) - load(values, node)
    return whole_cells + load(slopes.opening, cell) * (run - bend) + load(slopes.closing, cell) * bend


@inline
def rise_over(values: np.ndarray, slopes: Slopes, node: int, move: float) -> Lanes:
    """The same over one move. It means something only from the nodes at which that ends within the domain."""
    whole = math.floor(move + 4 * ON_NODE)
    cell = min(max(node + whole, -LANES), len(values))
    return rise_to(values, slopes, node, cell, max(move - whole, 0.0))


@inline
def has_ghosts(extent: Extent) -> bool:
    return extent.first_cell < extent.first_node or extent.high > extent.last_node + ON_NODE


@inline
def ghost_weights(extent: Extent) -> tuple[float, float]:
    """How far each ghost lies along the line from its inner point to the domain's end; 0 for no ghost.

    The inner point is the nearest node within the domain, or the other end if there is no such node.
    """
    low, high, first, last = extent[:4]
    if first > last:
        gap = max(high - low, _LEAST_GAP)
        return 1 + (low - last) / gap, 1 + (first - high) / gap
    return (
        1 / max(first - low, _LEAST_GAP) if first - low > ON_NODE else 0.0,
        1 / max(high - last, _LEAST_GAP) if high - last > ON_NODE else 0.0,
    )


@routine
def set_ghosts(values: np.ndarray, extent: Extent, at_low: float, at_high: float) -> None:
    """Complete a function that is known at the nodes within its domain, from its values at the ends."""
    first, last = extent.first_node, extent.last_node
    below, above = ghost_weights(extent)
    inner_low, inner_high = (at_high, at_low) if first > last else (float(values[first]), float(values[last]))
    if below:
        values[first - 1] = inner_low + below * (at_low - inner_low)
    if above:
        values[last + 1] = inner_high + above * (at_high - inner_high)


@inline
def undecayed(lattice: Lattice, keep: float, low: float, high: float) -> tuple[float, float]:
    """The domain that self-discharge takes into this one."""
    if keep == 1 or low > high:
        return low, high
    base = lattice.bottom / lattice.spacing
    return within(lattice, (low + base) / keep - base, (high + base) / keep - base)


@inline
def decay(lattice: Lattice, keep: float, position: float) -> float:
    """The rise that self-discharge makes from a position, which is negative."""
    return (keep - 1) * (position + lattice.bottom / lattice.spacing)


@inline
def within(lattice: Lattice, low: float, high: float) -> tuple[float, float]:
    """The part of a domain that is on the lattice."""
    return mended(max(low, 0.0), min(high, lattice.cells))


@inline
def mended(low: float, high: float) -> tuple[float, float]:
    """A domain that is empty by rounding alone is one point."""
    return (min(low, high), high) if low <= high + ON_NODE / 2 else (np.inf, -np.inf)


@routine
def write_curve(
    policy: LatticePolicy, step: int, state: int, low: float, high: float, slopes: Slopes, out: np.ndarray
) -> int:
    """Write W as a curve over its levels nearest to those from `low` to `high`, and return its length."""
    lattice, values, domain = policy.lattice, policy.values[step, state], policy.ends[step, state]
    extent, per_level = extent_of(domain.low, domain.high), 1 / lattice.spacing
    here = min(max((low - lattice.bottom) * per_level - ON_NODE, extent.low), extent.high)
    end = min(max((high - lattice.bottom) * per_level + ON_NODE, extent.low), extent.high)
    first, last = cell_at(extent, here), cell_at(extent, end - ON_NODE)
    find_slopes(values, extent, first, max(first, last), slopes)
    value, count = value_at(values, slopes, extent, here), 0
    for cell in range(first, max(first, last) + 1):
        there, opening = cell + 1.0 if cell < last else end, float(slopes.opening[np.uintp(cell)])
        fall = opening - slopes.closing[np.uintp(cell)]
        entering, leaving = opening - fall * (here - cell), opening - fall * (there - cell)
        put(out, count, lattice.bottom + here * lattice.spacing, entering * per_level, value)
        value += (there - here) * (entering + leaving) / 2
        put(out, count + 1, min(lattice.bottom + there * lattice.spacing, 1.0), leaving * per_level, value)
        here, count = there, count + 2
    return count if out[count - 1].level > out[0].level else 1
