"""The policy: the best move from one level, given the value W of each level that it could end at.

Among equally good moves it takes the one that trades least, and buys rather than sells if two remain.
"""

import numpy as np

from solver.battery import Record, Reward, energy_sold
from solver.compiling import inline, routine
from solver.curves import SLIVER, TIE, evaluate, first_above, on_segment


@inline
def is_concave(curve: np.ndarray) -> bool:
    rises = 0
    for i in range(1, len(curve)):
        rises += curve[np.uintp(i)].slope > curve[np.uintp(i - 1)].slope
    return rises == 0


@routine
def best_move(
    ahead: np.ndarray, concave: bool, level: float, reward: Reward, store: Record
) -> tuple[float, float]:
    """The best level to end the step at, and the reward plus W there.

    `level` is what self-discharge has left. If W = `ahead` is known to be `concave`, the search
    stops at the first threshold, as in Theorem 1.
    """
    lowest, highest = level - reward.most_out, level + reward.most_in
    start = min(max(level, ahead[0].level), ahead[-1].level)  # the terminal level may force a move
    start = min(max(start, lowest), highest)
    end = first_above(ahead, start)
    slope, value = on_segment(ahead, end, start) if 0 < end < len(ahead) else evaluate(ahead, start)
    tie = TIE * (abs(value) + abs(slope) + abs(reward.buy))

    up, up_worth = down, down_worth = start, -np.inf
    if start >= level:
        up, up_worth = _climb(
            ahead, concave, level, start, value, end, highest, reward.buy, reward.buy_curvature, 1, tie
        )
    if start <= level:
        down, down_worth = _climb(
            ahead, concave, level, start, value, end, lowest, reward.sell, reward.sell_curvature, -1, tie
        )
    if abs(up_worth - down_worth) <= tie:
        buys = -energy_sold(store, up - level) <= energy_sold(store, down - level) + SLIVER
    else:
        buys = up_worth > down_worth
    return (up, up_worth) if buys else (down, down_worth)


@inline
def _climb(
    ahead: np.ndarray,
    concave: bool,
    level: float,
    start: float,
    start_value: float,
    end: int,
    limit: float,
    price: float,
    curvature: float,
    way: int,
    tie: float,
) -> tuple[float, float]:
    """Walk W from `start`, on the segment `end`, up (`way` = 1) or down (−1) as far as `limit`.

    Returns the nearest of the best levels on the way, and the reward plus W there.
    """
    best, best_worth = start, start_value - (start - level) * (price + curvature * (start - level))
    here = start
    end = min(end, len(ahead) - 1) if way < 0 else end
    while 0 < end < len(ahead) and here != limit:
        there = min(ahead[end].level, limit) if way > 0 else max(ahead[end - 1].level, limit)
        if way * (there - here) > 0:
            gain = way * (on_segment(ahead, end, here)[0] - price - 2 * curvature * (here - level))
            if gain > 0:
                last_gain = way * (on_segment(ahead, end, there)[0] - price - 2 * curvature * (there - level))
                peak = there if last_gain >= 0 else here + (there - here) * gain / (gain - last_gain)
                worth = on_segment(ahead, end, peak)[1] - (peak - level) * (
                    price + curvature * (peak - level)
                )
                if worth > best_worth + tie:
                    best, best_worth = peak, worth
                gain = last_gain
            if concave and gain <= 0:
                break
            here = there
        end += way
    return best, best_worth
