"""The baseline is the cheapest way to run a site with no battery, demand charges included."""

from typing import NamedTuple

import numpy as np

from solver.horizon import Horizon
from solver.model.battery import batteries
from solver.planners.lp.subproblems import BestSchedule, Subproblem, cut
from solver.programs.highs import Simplex
from solver.settle import cheapest_imports

_TOLERANCE, _ROUNDING = 1e-7, 1e-12


class Baseline(NamedTuple):
    imported: np.ndarray  # MWh in each step
    error: float = 0.0  # the most by which its bill may be over the least


def baseline_of(horizon: Horizon, seconds: float) -> Baseline:
    """Run each step at its own least cost, unless curtailing then bears on a term that spans steps."""
    if "baseline" not in horizon.cache:
        imported = cheapest_imports(horizon)
        needed = np.maximum(horizon.actual["net_load"], horizon.meter.allowed[0] if horizon.site else 0).clip(
            min=0
        )
        by_choice = imported > needed + _ROUNDING * needed  # it curtails, to be paid to import
        is_charged = any(by_choice[charge.steps].any() for charge in horizon.demand)
        if any(term is not horizon.demand_charges for term in horizon.charges):
            may_pay = np.minimum(*horizon.meter.lowest_prices) < 0
            is_charged |= (may_pay & (horizon.actual["spillable"] > 0)).any()
        horizon.cache["baseline"] = _weighed(horizon, imported, seconds) if is_charged else Baseline(imported)
    return horizon.cache["baseline"]


def _weighed(horizon: Horizon, imported: np.ndarray, seconds: float) -> Baseline:
    """Weigh the payments for importing against the peaks, by the program of a battery with no power."""
    size, error, simplex, subproblems = (
        np.abs(imported).max(),
        0.0,
        Simplex(seconds),
        cut(horizon, np.arange(len(imported) + 1)),
    )
    idle = batteries(objective="price_taker", capacity=size, power=0.0, period=np.inf)
    for start, stop in subproblems:
        subproblem = Subproblem(horizon.between(start, stop, free=True), idle, imported[start:stop], simplex)
        limits = subproblem.limits(_TOLERANCE, seconds / len(subproblems))._replace(margin=stop - start)
        best = subproblem.solve(0, limits)
        assert isinstance(best, BestSchedule)  # resting is always feasible
        imported[start:stop] = subproblem.horizon.actual["net_load"] + size * best.schedule.curtailed
        error += size * best.gap
    return Baseline(imported, error)
