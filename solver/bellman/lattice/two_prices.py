"""The Bellman step on a lattice for a store with one price to buy at and one to sell at, as most have.

If W′ falls through each price just once, Theorem 1 of the paper gives the policy outright: charge towards
one threshold, discharge towards the other, and rest between them. That is quicker than comparing moves.
"""

from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import (
    TINY,
    Extent,
    Slopes,
    has_ghosts,
    rise_over,
    set_ghosts,
    value_at,
)
from solver.bellman.lattice.step import Best
from solver.compiling import inline
from solver.lanes import (
    LANES,
    Lanes,
    among,
    bits,
    blocks,
    count_bits,
    counting_from,
    load,
    save,
    splat,
    where,
)
from solver.model.records import Record


class Side(NamedTuple):
    """Buying or selling, in cells."""

    utmost: float  # the move at full power, which is negative for selling
    price: float


@inline
def has_two_prices(store: Record) -> bool:
    return not (store.metered or store.size)


@inline
def step_to_thresholds(
    ahead: np.ndarray,
    slopes: Slopes,
    ends: Extent,
    starts: Extent,
    buying: Side,
    selling: Side,
    friction: float,
    best: Best,
) -> bool:
    """Write V and its moves for W = `ahead`. Does nothing, and says so, if the theorem does not apply."""
    fill_to = _threshold(slopes, ends, buying.price + friction)
    empty_to = _threshold(slopes, ends, selling.price - friction)
    if not fill_to <= empty_to:
        return False
    filled, emptied = value_at(ahead, slopes, ends, fill_to), value_at(ahead, slopes, ends, empty_to)
    for i in blocks(0, len(best.values) - 1):
        here = load(ahead, i)
        move = gain = splat(0.0)
        if fill_to > i:
            rise = max((fill_to - i) - counting_from(0), 0.0)
            move, arriving = min(rise, buying.utmost), (filled - here) - rise * buying.price
            gain = where(rise > buying.utmost, _at_utmost(ahead, slopes, i, buying), arriving)
            gain = where(rise > 0, gain, 0.0)
        if empty_to < min(i + LANES, starts.high):
            fall = min((empty_to - i) - counting_from(0), 0.0)
            move, arriving = move + max(fall, selling.utmost), (emptied - here) - fall * selling.price
            sold = where(fall < selling.utmost, _at_utmost(ahead, slopes, i, selling), arriving)
            gain = where(fall < 0, sold, gain)
        inside = among(i, starts.first_node, starts.last_node)
        save(best.values, i, where(inside, here + gain, 0.0))
        save(best.moves, i, where(inside, move, 0.0))
    if has_ghosts(starts):
        at_low = value_at(ahead, slopes, ends, ends.low) - buying.utmost * buying.price
        at_high = value_at(ahead, slopes, ends, ends.high) - selling.utmost * selling.price
        set_ghosts(best.values, starts, at_low, at_high)
    return True


@inline
def _threshold(slopes: Slopes, ends: Extent, price: float) -> float:
    """The position at which W′ falls through the price, or NaN if it rises through it anywhere."""
    cell, rises, before = ends.first_cell, 0, 1 << (ends.first_cell & (LANES - 1))
    for j in blocks(ends.first_cell, ends.last_cell):  # a bit for each cell that opens or closes above it
        inside = among(j, ends.first_cell, ends.last_cell)
        opens = bits(inside & (load(slopes.opening, j) > price))
        closes = bits(inside & (load(slopes.closing, j) > price))
        rises |= opens & ~(closes << 1 | before)
        cell, before = cell + count_bits(closes), closes >> (LANES - 1)
    cell = min(cell, ends.last_cell)
    opening, closing = slopes.opening[np.uintp(cell)], slopes.closing[np.uintp(cell)]
    run = min(max((opening - price) / (opening - closing + TINY), 0.0), 1.0)
    return np.nan if rises else min(max(cell + run, ends.low), ends.high)


@inline
def _at_utmost(ahead: np.ndarray, slopes: Slopes, i: int, side: Side) -> Lanes:
    """What full power gains from the nodes from `i`, at those where it ends within the domain."""
    return rise_over(ahead, slopes, i, side.utmost) - side.utmost * side.price
