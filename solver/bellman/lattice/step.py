"""One step of the Bellman equation on a lattice, for a vector of nodes at a time.

    V(x) = max over δ of  reward(δ) + W(x + δ)

Moves are continuous, and W need not be concave. The best move either stops at a corner of the reward, as
resting and full power do, or ends where W′ falls through the marginal price (Theorem 1 of the paper). So
each corner is tried from every node, and each cell with such a *threshold* from the nodes that it draws.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import (
    ON_NODE,
    TINY,
    Extent,
    Lattice,
    Slopes,
    extent_of,
    find_slopes,
    has_ghosts,
    rise_over,
    set_ghosts,
    value_at,
    within,
)
from solver.compiling import inline
from solver.lanes import (
    LANES,
    Lanes,
    among,
    bits,
    blocks,
    count_bits,
    counting_from,
    greatest,
    load,
    lowest_bit,
    save,
    size_of,
    splat,
    where,
)
from solver.model.records import Record

_FRICTION = 1e-7  # of W, for each cell moved: somewhat more than its rounding
_MOST_FRICTION = 3e-5  # of W, across the whole lattice
_ROUNDING = 1e-6
_CROWD = 3  # thresholds among a vector of cells, beyond which they may be quicker to try together
_HUGE = 1e30

SURVEY = np.dtype([("points", np.int64), ("friction", float), ("steepest", float), ("flattest", float)])


class Best(NamedTuple):
    """For each node, the best move so far, and what it gains over W there; at last, V."""

    values: np.ndarray
    moves: np.ndarray


class _PieceInCells(NamedTuple):
    """One piece of the reward, in cells. Its origin is its end nearer rest, where the digits matter."""

    lowest: float
    highest: float
    origin: float
    value: float
    slope: float
    fall: float  # in the slope, for each cell


@inline
def friction_for(lattice: Lattice, ahead: np.ndarray, ends: Extent) -> float:
    """A trifling cost for each unit moved, so that rounding never picks the larger of two equal moves."""
    size = abs(ahead[np.uintp(ends.first_cell)]) + abs(ahead[np.uintp(ends.last_cell + 1)])
    return (min(_FRICTION, _MOST_FRICTION / lattice.cells) * size + TINY) / lattice.spacing


@inline
def add_friction(reward: np.ndarray, friction: float) -> None:
    for k in range(0, len(reward) - 1, 2):
        left, right = reward[np.uintp(k)], reward[np.uintp(k + 1)]
        signed = friction if left.level + right.level > 0 else -friction
        left.slope, left.value = left.slope - signed, left.value - signed * left.level
        right.slope, right.value = right.slope - signed, right.value - signed * right.level


@inline
def prepare_step(
    lattice: Lattice, ahead: np.ndarray, slopes: Slopes, ends: Extent, reward: np.ndarray, survey: Record
) -> None:
    """Find W's slopes, and add the friction to the reward. It is quickest for all states first."""
    survey.steepest, survey.flattest = find_slopes(ahead, ends, ends.first_cell, ends.last_cell, slopes)
    survey.points, survey.friction = len(reward), friction_for(lattice, ahead, ends)
    add_friction(reward, survey.friction)


@inline
def lattice_step(
    lattice: Lattice,
    ahead: np.ndarray,
    slopes: Slopes,
    ends: Extent,
    reward: np.ndarray,
    survey: Record,
    best: Best,
) -> tuple[float, float]:
    """Write V and its moves for W = `ahead`, once the step is prepared, and return its domain."""
    per_level, friction = 1 / lattice.spacing, survey.friction
    down, up = reward[0], reward[len(reward) - 1]
    low, high = within(lattice, ends.low - up.level * per_level, ends.high - down.level * per_level)
    starts = extent_of(low, high)
    for i in blocks(0, len(best.values) - 1):  # resting gains nothing, wherever it is allowed
        save(best.values, i, where(among(i, ends.first_node, ends.last_node), 0.0, -_HUGE))
        save(best.moves, i, 0.0)

    corner, beaten = down, False
    for k in range(1, len(reward), 2):
        left, right = reward[np.uintp(k - 1)], reward[np.uintp(k)]
        if right.level > left.level:
            # Where W′ never meets a piece's prices, one of its corners beats all the rest of it.
            piece = _in_cells(left, right, lattice.spacing, per_level)
            undershoots = starts.low + piece.lowest < ends.low - ON_NODE
            overshoots = starts.high + piece.highest > ends.high + ON_NODE
            never_pays = not undershoots and survey.steepest <= -left.slope * lattice.spacing
            always_pays = (
                not overshoots and not never_pays and survey.flattest > -right.slope * lattice.spacing
            )
            if corner.level and not (beaten or always_pays):
                _try_corner(ahead, slopes, ends, starts, corner.level * per_level, corner.value, best)
            if not (never_pays or always_pays):
                _try_thresholds(ahead, slopes, ends, starts, piece, undershoots, overshoots, best)
            corner, beaten = right, never_pays
    if corner.level and not beaten:
        _try_corner(ahead, slopes, ends, starts, corner.level * per_level, corner.value, best)

    for i in blocks(0, len(best.values) - 1):
        gain = load(best.values, i)
        refund = size_of(load(best.moves, i)) * (friction * lattice.spacing)
        save(best.values, i, where(gain > -_HUGE, load(ahead, i) + (gain + refund), 0.0))
    if has_ghosts(starts):  # from an end that is no node, only the utmost move will do
        at_low = value_at(ahead, slopes, ends, ends.low) + up.value + friction * up.level
        at_high = value_at(ahead, slopes, ends, ends.high) + down.value - friction * down.level
        set_ghosts(best.values, starts, at_low, at_high)
    return low, high


@inline
def _in_cells(left: Record, right: Record, spacing: float, per_level: float) -> _PieceInCells:
    near = left if left.level + right.level > 0 else right
    fall = (left.slope - right.slope) / (right.level - left.level) if left.slope > right.slope else 0.0
    lowest, highest, origin = left.level * per_level, right.level * per_level, near.level * per_level
    return _PieceInCells(
        lowest, highest, origin, near.value, near.slope * spacing, fall * spacing * spacing + TINY
    )


@inline
def _nodes(starts: Extent, low: float, high: float) -> tuple[int, int]:
    """The first and the last node from which a step can start, between two positions."""
    return max(math.ceil(low - 2 * ON_NODE), starts.first_node), min(
        math.floor(high + 2 * ON_NODE), starts.last_node
    )


@inline
def _offer(best: Best, i: int, allowed: Lanes, move: Lanes, value: Lanes) -> None:
    """Take a move at those of the nodes from `i` where it is allowed, and better."""
    so_far = load(best.values, i)
    better = allowed & (so_far < value)
    save(best.values, i, where(better, value, so_far))
    save(best.moves, i, where(better, move, load(best.moves, i)))


@inline
def _try_corner(
    ahead: np.ndarray, slopes: Slopes, ends: Extent, starts: Extent, move: float, earned: float, best: Best
) -> None:
    first, last = _nodes(starts, ends.low - move, ends.high - move)
    if first > last:
        return
    for i in blocks(first, last):
        _offer(best, i, among(i, first, last), move, rise_over(ahead, slopes, i, move) + earned)


@inline
def _try_thresholds(
    ahead: np.ndarray,
    slopes: Slopes,
    ends: Extent,
    starts: Extent,
    piece: _PieceInCells,
    undershoots: bool,
    overshoots: bool,
    best: Best,
) -> None:
    """Try each cell in which W′ falls through one of the piece's prices, or that stops it at an end."""
    cheapest = piece.fall * (piece.lowest - piece.origin) - piece.slope
    dearest = piece.fall * (piece.highest - piece.origin) - piece.slope
    at_low, at_high = _HUGE if undershoots else -_HUGE, -_HUGE if overshoots else _HUGE
    for j in blocks(ends.first_cell, ends.last_cell):
        closing, opening = load(slopes.closing, j), load(slopes.opening, j)
        top = max(
            where(among(j, ends.first_cell, ends.first_cell), at_low, load(slopes.closing, j - 1)), opening
        )
        bottom = where(among(j, ends.last_cell, ends.last_cell), min(closing, at_high), closing)
        active = among(j, ends.first_cell, ends.last_cell) & (cheapest < top) & (bottom <= dearest)
        found = bits(active)
        if count_bits(found) > _CROWD and _try_cells_together(
            ahead, slopes, ends, starts, piece, j, active, top, bottom, best
        ):
            continue
        while found:
            _try_cell(ahead, slopes, ends, starts, piece, j + lowest_bit(found), best)
            found &= found - 1


@inline
def _try_cell(
    ahead: np.ndarray,
    slopes: Slopes,
    ends: Extent,
    starts: Extent,
    piece: _PieceInCells,
    cell: int,
    best: Best,
) -> None:
    """Offer the best move within one piece that ends within one cell."""
    opening, closing = float(slopes.opening[np.uintp(cell)]), float(slopes.closing[np.uintp(cell)])
    top = max(float(slopes.closing[np.uintp(cell - 1)]), opening) if cell > ends.first_cell else _HUGE
    bottom = closing if cell < ends.last_cell else -_HUGE
    left, right = max(ends.low, cell), min(ends.high, cell + 1)
    slack = _slack(piece)
    first, last = _nodes(starts, left - _move_at(piece, top + slack), right - _move_at(piece, bottom - slack))
    parabola = opening, opening - closing, 1 / (opening - closing + piece.fall)
    for i in blocks(first, last):
        move, value = _best_within(parabola, left - cell, right - cell, counting_from(i - cell), piece)
        _offer(
            best,
            i,
            among(i, first, last),
            move,
            value + (ahead[np.uintp(cell)] - load(ahead, i)),
        )


@inline
def _try_cells_together(
    ahead: np.ndarray,
    slopes: Slopes,
    ends: Extent,
    starts: Extent,
    piece: _PieceInCells,
    j: int,
    active: Lanes,
    top: Lanes,
    bottom: Lanes,
    best: Best,
) -> bool:
    """Price impact puts a threshold in every cell. Try a vector of them from the nodes at each distance.

    Does nothing, and says so, if there are more distances than cells.
    """
    longest = _move_at(piece, greatest(where(active, top, -_HUGE)) + _slack(piece))
    shortest = _move_at(piece, -greatest(where(active, 0.0 - bottom, -_HUGE)) - _slack(piece))
    nearest = max(math.ceil(shortest - 1), j - starts.last_node)
    farthest = min(math.floor(longest), j + LANES - 1 - starts.first_node)
    if farthest - nearest >= count_bits(bits(active)):
        return False
    opening, fall = load(slopes.opening, j), load(slopes.opening, j) - load(slopes.closing, j)
    parabola = opening, fall, 1.0 / (fall + piece.fall)
    left, right = max((ends.low - j) - counting_from(0), 0.0), min((ends.high - j) - counting_from(0), 1.0)
    for distance in range(nearest, farthest + 1):
        i, start = j - distance, splat(-distance)
        move, value = _best_within(parabola, left, right, start, piece)
        reaches = (left - start <= piece.highest) & (right - start >= piece.lowest)
        allowed = active & reaches & among(i, starts.first_node, starts.last_node)
        _offer(best, i, allowed, move, value + (load(ahead, j) - load(ahead, i)))
    return True


@inline
def _best_within(
    parabola: tuple[Lanes, Lanes, Lanes], left: Lanes, right: Lanes, start: Lanes, piece: _PieceInCells
) -> tuple[Lanes, Lanes]:
    """The best move that ends from `left` to `right` in a cell, and what it gains over W at the cell's node.

    Positions are counted from that node. The `parabola` is W's opening slope there, its fall, and one over
    the sum of that and the piece's.
    """
    opening, fall, per_fall = parabola
    move = ((opening + (piece.slope + piece.fall * piece.origin)) - start * fall) * per_fall
    move = min(max(min(max(move, left - start), right - start), piece.lowest), piece.highest)
    run, beyond = start + move, move - piece.origin
    earned = beyond * (piece.slope - beyond * (piece.fall / 2)) + piece.value
    return move, run * (opening - run * (fall * 0.5)) + earned


@inline
def _slack(piece: _PieceInCells) -> float:
    """How far a slope in 32 bits may be from a price that it equals."""
    return _ROUNDING * abs(piece.slope) + TINY**0.5


@inline
def _move_at(piece: _PieceInCells, price: float) -> float:
    """The move within a piece whose marginal cost is nearest to `price`."""
    return min(max(piece.origin + (price + piece.slope) * (1 / piece.fall), piece.lowest), piece.highest)
