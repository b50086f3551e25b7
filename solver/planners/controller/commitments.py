"""What each step of a window must keep to, so that the reserves are honoured and the period can end."""

from typing import NamedTuple

import numpy as np

from solver.compiling import kernel
from solver.model.records import Record
from solver.planners.controller.holdings import Extremes, Holdings
from solver.windows import Window

_HALVINGS = 8
_ROUNDING = 1e-8  # of the capacity: what a linear program may leave

# In shares of the usable capacity.
COMMITMENT = np.dtype(
    [
        ("least_rise", float),  # by the scheduled trade
        ("most_rise", float),
        ("called_rise", float),  # by the calls on reserves
        ("called_draw", float),
        ("low", float),  # the levels between which the step must end
        ("high", float),
        ("backing", float),  # the part of `low` that the reserves need
        ("earmarked", float),  # of the cycle limit, for better trades that come later
    ]
)


class Reserved(NamedTuple):
    """Holds a day's reserves."""

    holdings: Holdings
    expected: Extremes
    backed: np.ndarray  # COMMITMENT[step], for them alone and on the worst day


def commitments_for(
    store: Record, window: Window, earmarked: np.ndarray | float, reserves: Reserved | None
) -> np.ndarray:
    """Return a COMMITMENT for each step that the plan looks at. `reserves` cover those that are followed.

    The battery counts on the expected room at the connection for its ending, but not for its reserves.
    """
    steps = _unbound(store, window.end - window.now)
    steps["earmarked"] = earmarked
    if reserves:
        today = steps[: len(reserves.backed)]
        today["least_rise"], today["most_rise"] = reserves.holdings.rises(reserves.expected)
        today["called_rise"], today["called_draw"] = reserves.holdings.called()
    if window.end == window.period.stop:
        steps["low"][-1], steps["high"][-1] = window.ending
    _narrow(steps, store["keep"])
    if reserves:
        today["backing"] = reserves.backed["low"]
        for end in ("low", "high"):
            today[end] = today[end].clip(reserves.backed["low"], reserves.backed["high"])
    return steps


def reserved(holdings: Holdings, expected: Extremes, worst: Extremes, level: float) -> Reserved:
    """Return as much of the holdings as a battery at this state of charge could back on the `worst` day."""
    enough, too_much = 0.0, 1.0
    for trial in range(_HALVINGS):
        share = (enough + too_much) / 2 if trial else 1.0
        if _is_backed(_backed(holdings.times(share), worst), level, holdings.unit.store["keep"]):
            enough = share
        else:
            too_much = share
        if enough == 1:
            break
    return Reserved(holdings.times(enough), expected, _backed(holdings.times(enough), worst))


def _unbound(store: Record, count: int) -> np.ndarray:
    steps = np.zeros(count, COMMITMENT)
    steps["least_rise"] = -store["limit"] / store["discharge_efficiency"]
    steps["most_rise"], steps["high"] = store["charge_limit"] * store["charge_efficiency"], 1.0
    return steps


def _backed(holdings: Holdings, terms: Extremes) -> np.ndarray:
    """Return the commitments of the holdings alone. They need their backing at both ends of a step."""
    steps = np.zeros(holdings.held.shape[1], COMMITMENT)
    steps["least_rise"], steps["most_rise"] = holdings.rises(terms)
    steps["called_rise"], steps["called_draw"] = holdings.called()
    stock, room = (np.maximum(each, np.r_[each[1:], 0]) for each in map(holdings.backing, (True, False)))
    steps["low"], steps["high"] = stock, 1 - room
    _narrow(steps, holdings.unit.store["keep"])
    return steps


def _is_backed(steps: np.ndarray, level: float, keep: float) -> bool:
    """Tell whether each step can keep to its commitment from wherever the one before may end."""
    lowest, highest = (keep * np.r_[level, steps[end][:-1]] + steps["called_rise"] for end in ("low", "high"))
    misses = (
        steps["low"] - (lowest + steps["most_rise"]),
        highest + steps["least_rise"] - steps["high"],
        steps["low"] - steps["high"],
        steps["least_rise"] - steps["most_rise"],
    )
    return bool(np.max(misses) <= _ROUNDING)


@kernel
def _narrow(steps: np.ndarray, keep: float) -> None:
    """Narrow each step's levels to those from which every later step can keep to its own."""
    for t in range(len(steps) - 1, 0, -1):
        step, before = steps[t], steps[t - 1]
        before.low = min(max(before.low, (step.low - step.called_rise - step.most_rise) / keep), 1.0)
        before.high = max(min(before.high, (step.high - step.called_rise - step.least_rise) / keep), 0.0)
