"""Where exports often pay more than imports, a search by boxes guides the linear program.

The program's relaxation imports and exports at once, so it says little about which side of the meter a step
should take. Boxes choose the sides for a plainer study, whose demand charges are plain and whose cycle limits
are shadow costs on the energy drawn. The program then finds the best schedule on those sides.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.components.program import UnitStore
from solver.horizon import Horizon
from solver.planners.caps.boxes import search_by_boxes
from solver.planners.caps.peaks import Peaks
from solver.planners.caps.steps import Steps, UnsolvedError, steps_of
from solver.planners.caps.studies import block_edges, has_many_resales, is_paid_to_curtail

_BISECTIONS = 8  # of the shadow costs
_ROUGH = 0.01  # the tolerance for those


class Guide(NamedTuple):
    exports: list[np.ndarray]  # for each schedule to try: whether each step exports
    bound: float  # on the optimum for each usable MWh; inf unless the plainer study is a relaxation


def guide_for(horizon: Horizon, unit: UnitStore, tolerance: float, seconds: float) -> Guide:
    """Return the guide for one battery. It has no schedules where boxes are of no help."""
    if not horizon.site or unit.store["size"] or not has_many_resales(horizon):
        return Guide([], np.inf)
    hours = horizon.market.step_hours
    charges = [PeakCharge(it.steps, it.cost) for term in horizon.charges for it in term.guarded_peaks(hours)]
    demand = DemandCharges(tuple(charges or [PeakCharge(np.arange(1), 0.0)]), horizon.month, hours)
    is_plain = all(term is horizon.demand_charges for term in horizon.charges)
    plain = replace(horizon, charges=horizon.charges if is_plain and charges else (demand,), reserves=())
    try:
        guide = _by_shadow_costs(plain, unit, tolerance, seconds)
    except UnsolvedError:
        return Guide([], np.inf)
    is_relaxation = is_plain and not (horizon.reserves or is_paid_to_curtail(horizon))
    return guide if is_relaxation else guide._replace(bound=np.inf)


def _by_shadow_costs(horizon: Horizon, unit: UnitStore, tolerance: float, seconds: float) -> Guide:
    """Bisect the costs of all the limits' spans at once, and return a schedule from each end of the range."""
    steps, limits, bounds = steps_of(horizon, unit.store), unit.allowances, list[float]()
    peaks, edges = Peaks(horizon, steps), block_edges(horizon)

    def solve(costs: list[np.ndarray], tolerance: float, share: float) -> np.ndarray:
        by_step = sum((cost[limit.spans] for cost, limit in zip(costs, limits, strict=True)), 0.0)
        rise, bound = search_by_boxes(_with_cost(steps, by_step), peaks, edges, tolerance, share * seconds)
        bounds.append(bound + sum(cost @ limit.most for cost, limit in zip(costs, limits, strict=True)))
        return rise

    dearest = max(float(np.ptp(np.r_[horizon.meter.prices])), 1.0)  # at which no resale pays
    lows, highs = ([np.full(len(limit.most), cost) for limit in limits] for cost in (0.0, dearest))
    for _ in range(_BISECTIONS if limits else 0):
        costs = [(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
        drawn = -solve(costs, max(tolerance, _ROUGH), 1 / (3 * _BISECTIONS)).clip(max=0)
        for limit, cost, low, high in zip(limits, costs, lows, highs, strict=True):
            is_over = np.bincount(limit.spans, drawn) > limit.most
            low[is_over], high[~is_over] = cost[is_over], cost[~is_over]
    rises = (
        [solve(lows, tolerance, 1 / 3), solve(highs, tolerance, 1 / 3)]
        if limits
        else [solve([], tolerance, 1)]
    )
    return Guide([steps.imports(rise) < 0 for rise in rises], min(bounds))


def _with_cost(steps: Steps, cost: np.ndarray | float) -> Steps:
    """Return the steps with this further cost on each unit that the battery draws."""
    points = steps.points[: steps.each["stop"][-1]].copy()
    by_point = np.repeat(np.broadcast_to(cost, len(steps.each)), steps.each["stop"] - steps.each["first"])
    points["slope"] += by_point * (points["level"] < 0)
    points["value"] += by_point * points["level"].clip(max=0)
    return steps._replace(points=points)
