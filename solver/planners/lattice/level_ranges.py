"""A plan's lattice need cover only the states of charge that the plan can have a use for.

A battery that is huge beside its power, its market or its site keeps near the level that it starts at. What
it holds above that level it has bought below some price and will sell above it. So it strays by no more than
the volume at which the plan's purchases and sales would balance.
"""

from typing import NamedTuple

import numpy as np

from solver.bellman.lattice.functions import TINY
from solver.compiling import inline, kernel
from solver.curves import evaluate
from solver.information.information import Leg
from solver.lanes import LANES, Lanes, bits, load, rows, save, splat
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward

_NARROWEST = 1e-7  # of the capacity


class LevelRange(NamedTuple):
    low: float = 0.0
    high: float = 1.0
    move: float = 1.0  # the size of a usual move

    @property
    def is_whole(self) -> bool:
        return self.low == 0 and self.high == 1

    def joined(self, other: "LevelRange") -> "LevelRange":
        return LevelRange(min(self.low, other.low), max(self.high, other.high), min(self.move, other.move))


def range_for(
    legs: list[Leg], chance: np.ndarray, store: Record, ending: tuple[float, float], margin: float
) -> LevelRange:
    """Return the range of levels for a plan, which allows for `margin` times the balancing volume.

    A state counts by its `chance`, or as much as an average one if that is more: a battery holds energy
    for the length of a rare spike, and not for its mean length.
    """
    sums, buffer = rows(4, LANES), reward_buffer()
    _sample_prices(legs[0].terms, store, buffer, sums[0])
    is_ample = any(_add_up(leg.terms, leg.stride, chance, store, 1 / margin, buffer, sums) for leg in legs)
    _, bought, sold, squares = sums.tolist()
    either = list(map(max, bought, sold))
    balance = np.minimum(sums[1], sums[2]).argmax() if is_ample else either.index(min(either))
    volume = max(either[balance], either[0] if ending[0] < ending[1] else 0.0)  # what is left over is free
    if volume == 0:
        return LevelRange()
    move = squares[balance] / (bought[balance] + sold[balance]) if either[balance] else volume
    if is_ample:
        return LevelRange(move=move)
    start = store["initial_level"]
    low, high = sorted((start, min(max(start, ending[0]), ending[1])))
    room = max(margin * volume, margin * move, _NARROWEST)
    kept = max(store["keep"] ** sum(leg.stride * len(leg.terms) for leg in legs), TINY)
    reach = max(start - low * kept, high / kept - start) + room
    if start in (0, 1) or reach < start < 1 - reach:  # the start is then on an end node, or the middle one
        return LevelRange(max(start - reach, 0.0), min(start + reach, 1.0), move)
    return LevelRange(move=move)


@kernel
def _sample_prices(terms: np.ndarray, store: Record, buffer: np.ndarray, out: np.ndarray) -> None:
    """Write some of the plan's marginal prices, after the first lane's 0."""
    steps, states = terms.shape
    for lane in range(1, LANES):
        reward = buffer[: write_reward(store, terms[lane * steps // LANES, lane % states], buffer)]
        out[lane] = -evaluate(reward, 0.0 if lane // 2 % 2 else -TINY)[0]


@kernel
def _add_up(
    terms: np.ndarray,
    stride: int,
    chance: np.ndarray,
    store: Record,
    enough: float,
    buffer: np.ndarray,
    sums: np.ndarray,
) -> bool:
    """Under each price in the first row of `sums`, add the rises, falls and squared moves that it calls for.

    Stops early, and says so, if at one price the rises and the falls are both `enough`.
    """
    steps, states = terms.shape
    prices, bought, sold, squares = load(sums[0], 0), load(sums[1], 0), load(sums[2], 0), load(sums[3], 0)
    is_ample = False
    for t in range(steps):
        for s in range(states):
            reward = buffer[: write_reward(store, terms[t, s], buffer)]
            weight = stride * max(chance[s], 1 / states)
            rise = fall = splat(0.0)
            for k in range(1, len(reward), 2):
                left, right = reward[k - 1], reward[k]
                width, spread = right.level - left.level, left.slope - right.slope
                if right.level > 0:
                    rise = rise + _share(prices + left.slope, spread) * width
                else:
                    fall = fall + _share(-right.slope - prices, spread) * width
            bought, sold = bought + rise * weight, sold + fall * weight
            squares = squares + (rise * rise + fall * fall) * weight
        is_ample = bits(min(bought, sold) >= enough) != 0
        if is_ample:
            break
    for row, lanes in enumerate((bought, sold, squares)):
        save(sums[row + 1], 0, lanes)
    return is_ample


@inline
def _share(gain: Lanes, fall: float) -> Lanes:
    """Return the share of a piece worth trading, if its first unit gains `gain` and its last `fall` less."""
    return min(max(gain * (1 / max(fall, TINY)), 0.0), 1.0)
