"""Measure what it costs that a battery must return to its initial state of charge as each period ends."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sweeps.sizing.curve import Cell
from sweeps.sizing.lifetime import lifetime_curve
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.search import find_optimum
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.valuer import Valuer

MATERIAL = 0.02  # the share of the value, or of the best size, that periods may change without a warning
_LUCK = 0.01  # of the value: what a controller's bumps alone may gain from one size to another


class PeriodEffect(NamedTuple):
    """One battery as it is, and free of the rule, with the whole horizon as its period."""

    capacity: float
    as_it_is: Cell
    free: Cell
    free_optimum: float | None  # the best capacity when free of the rule, if that is materially another


def period_effect(valuer: Valuer, capacity: float, sized: SizedDesign | None = None) -> PeriodEffect | None:
    """Compare a battery with and without its periods, if it has any. A `sized` design is sized again.

    Where solves are slow, those of one long period are far slower. Then only the nearest swept size is.
    """
    if valuer.design["period"] >= valuer.calendar.hours.sum() or not capacity or (sized and sized.fell_back):
        return None
    if sized and valuer.is_slow:
        swept = sized.design.capacities[sized.design.done & (sized.design.capacities > 0)]
        capacity, sized = float(swept[np.abs(np.log(swept / capacity)).argmin()]), None
    free, needs = valuer.varied(period=math.inf), ["reserve_income"] if valuer.problem.study.reserves else []
    with suppress(SolveFailed):
        if (optimum := _optimum_if_moved(free, sized) if sized else None) and sized and not sized.capacity:
            capacity = optimum
        return PeriodEffect(capacity, valuer.cell(capacity, *needs), free.cell(capacity, *needs), optimum)
    return None


def _optimum_if_moved(free: Valuer, row: SizedDesign) -> float | None:
    here = row.search.around(row.capacity, row.design.largest) if row.capacity else []
    curve = lifetime_curve(free, row.terms, row.curve).including(here)
    optimum, curve, _ = find_optimum(curve, row.costs, row.search)
    # A controller may do worse without periods, so the gain must be over both batteries at the old size.
    before = max(float(each.value(row.capacity)) for each in (curve, row.lifetime_curve))
    gain = curve.value(optimum) - before - (row.costs.yearly(optimum) - row.costs.yearly(row.capacity))
    far = abs(optimum - row.capacity) > MATERIAL * max(optimum, row.capacity)
    noise = _LUCK if free.has_controller else row.search.tolerance
    return optimum if far and gain > noise * curve.value(optimum) else None
