"""A step's reward is a curve in the rise δ of the state of charge (equation 17).

    reward(δ) = saving(e) + surplus·e − curvature·e² − wear·max(e, 0),   for the energy e that δ sells

With no site the saving is price·e, and the curve has two pieces, one on each side of rest. At a site it
is the fall in the bill, which adds a kink wherever the meter's marginal price changes. The curve covers
the moves that are allowed. Each piece has two points of its own, and rest is always at a piece's end.
"""

import numpy as np

from solver.compiling import inline, routine
from solver.curves import POINT, put, upper_envelope
from solver.model.battery import energy_sold, rise_from
from solver.model.records import Record
from solver.model.site import Meter, cost, import_towards, kinks, marginal_price, meter_of, room

_NARROWEST = 1e-14  # a piece narrower than this is rounding
_ONE_TARGET = 12  # the most points for one target: five kinks make six pieces
_BOTH_TARGETS = 4 * _ONE_TARGET


def reward_buffer() -> np.ndarray:
    """Return a buffer for `write_reward` to work in."""
    return np.empty(_BOTH_TARGETS + 2 * _ONE_TARGET, POINT)


@inline
def write_reward(store: Record, terms: Record, out: np.ndarray) -> int:
    """Write the reward that the battery's objective gives to a step, and return the number of points."""
    if store.metered:
        return _at_meter(store, terms, out)
    lowest, highest = _reach(store, np.inf, np.inf)
    if highest < _NARROWEST:
        return _only_rest(out)
    _put_piece(out, 0, store, terms, lowest, 0.0, terms.price, 0.0)
    return _put_piece(out, 2, store, terms, 0.0, highest, terms.price, 0.0)


@routine
def _at_meter(store: Record, terms: Record, out: np.ndarray) -> int:
    meter = meter_of(store, terms)
    lowest, highest = _reach(store, *room(store, terms))
    if highest - lowest < 4 * _NARROWEST:
        return _only_rest(out)
    if meter.low_target == meter.high_target:
        return _towards(meter.low_target, meter, store, terms, lowest, highest, out)
    low, high = out[_BOTH_TARGETS:], out[_BOTH_TARGETS + _ONE_TARGET :]
    low = low[: _towards(meter.low_target, meter, store, terms, lowest, highest, low)]
    high = high[: _towards(meter.high_target, meter, store, terms, lowest, highest, high)]
    if low[0].value >= high[0].value:
        return upper_envelope(low, high, out[:_BOTH_TARGETS])
    return upper_envelope(high, low, out[:_BOTH_TARGETS])


@routine
def _towards(
    target: float, meter: Meter, store: Record, terms: Record, lowest: float, highest: float, out: np.ndarray
) -> int:
    """Write the reward when curtailment aims for one target import, a piece at a time from the left."""
    bends = kinks(meter, target)
    count, start, left, last_price = 0, lowest, lowest, np.nan
    while left < highest - _NARROWEST:
        right = highest if left >= -_NARROWEST else 0.0
        for bend in bends:
            rise = rise_from(store, bend)
            right = rise if left + _NARROWEST < rise < right - _NARROWEST else right
        sold = energy_sold(store, (left + right) / 2)
        price = marginal_price(meter, target, sold)
        if price == last_price and left != 0:  # no kink after all, so the last piece goes on
            count -= 2
        else:
            start = left
        offset = -cost(meter, import_towards(meter, target, sold)) - price * sold
        count = _put_piece(out, count, store, terms, start, right, price, offset)
        left, last_price = right, price
    return count


@inline
def _reach(store: Record, most_bought: float, most_sold: float) -> tuple[float, float]:
    """Return the lowest and the highest rise that the power allows, within these limits on the trade."""
    lowest = -min(min(store.limit, most_sold) / store.discharge_efficiency, 1.0)
    highest = min(min(store.charge_limit, most_bought) * store.charge_efficiency, 1.0)
    return lowest if lowest < -_NARROWEST else 0.0, highest


@inline
def _put_piece(
    out: np.ndarray,
    count: int,
    store: Record,
    terms: Record,
    low: float,
    high: float,
    price: float,
    offset: float,
) -> int:
    """Append the rises from `low` to `high`, where the saving is offset + price·e, and return the count."""
    sells = low < 0
    per_rise = store.discharge_efficiency if sells else 1 / store.charge_efficiency
    price += store.social * (terms.consumer + terms.producer)
    price = (price - store.wear_cost if sells else price) * per_rise
    curvature = store.size * (terms.impact - store.social * terms.consumer_curvature) * per_rise**2
    put(out, count, low, -price - 2 * curvature * low, offset - low * (price + curvature * low))
    put(out, count + 1, high, -price - 2 * curvature * high, offset - high * (price + curvature * high))
    return count + 2


@inline
def _only_rest(out: np.ndarray) -> int:
    put(out, 0, 0.0, 0.0, 0.0)
    return 1
