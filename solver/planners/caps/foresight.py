"""Batteries under plain demand charges are solved one after another, each from the shadow prices of the last.

Concave rewards are solved exactly, by cuts. Where exports often pay more than imports, boxes give a schedule
and a bound. Each step then keeps to the side of the meter that it took, which is a concave problem again, and
cuts make the caps and U′(C) exact for those sides. What suits neither search is left to the linear program.
"""

import numpy as np

from solver.accounting.ledger import SUMS, by_month, scaling_slopes
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.caps.boxes import search_by_boxes
from solver.planners.caps.cuts import Shaved, search_by_cuts
from solver.planners.caps.peaks import Peaks
from solver.planners.caps.steps import Steps, UnsolvedError, keep_concave_parts, steps_of
from solver.planners.caps.studies import block_edges, has_few_charges, has_many_resales, is_paid_to_curtail
from solver.planners.lp.baseline import baseline_of
from solver.planners.lp.foresight import proxies, run_programs, scale_down
from solver.planners.lp.subproblems import BestSchedule
from solver.planners.runs import FEASIBLE, NUDGE, Request, Run, Settings
from solver.settle import curtailed_by, settle

_ROUNDING = 1e-8  # of the charges at stake: a slope below this is 0


def run_caps(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Find the best schedule of each battery, to the tolerance or better."""
    if is_paid_to_curtail(horizon):
        return run_programs(horizon, battery, settings, request)

    count, baseline = len(battery), baseline_of(horizon, settings.time_limit).imported
    ledgers = np.zeros((count, horizon.month[-1] + 1), SUMS)
    run = Run(ledgers, np.zeros(count), np.zeros(count), np.full(count, FEASIBLE))
    if request.schedules:
        steps = len(baseline)
        run.schedules = [Schedule.idle(steps)._replace(curtailed=np.zeros(steps)) for _ in battery]
    (proxy, in_proportion), is_left = proxies(horizon, battery), np.zeros(count, bool)
    for row in np.flatnonzero((battery["capacity"] > 0) | request.slopes).tolist():
        one = proxy[row : row + 1]
        try:
            best = _solve(horizon, one, settings, slope=request.slopes and not in_proportion[row])
        except UnsolvedError:
            is_left[row] = True
            continue
        ledgers[row] = by_month(settle(horizon, one, best.schedule, baseline), horizon.month)
        run.errors[row] = usable(battery)[row] * best.gap
        run.slopes[row] = battery["depth_of_discharge"][row] * best.slope
        if request.schedules:
            run.schedules[row] = best.schedule
    run.slopes[in_proportion] = scaling_slopes(ledgers, battery)[in_proportion]
    scale_down(horizon, battery, baseline, run)
    if is_left.any():
        return run_programs(horizon, battery[is_left], settings, request).merged(run.rows(~is_left), is_left)
    return run


def _solve(horizon: Horizon, battery: np.ndarray, settings: Settings, *, slope: bool) -> BestSchedule:
    """Solve an array of one battery that has some capacity."""
    edges = block_edges(horizon)
    steps = steps_of(horizon, horizon.stores(battery)[0])
    peaks, bound, sides = Peaks(horizon, steps), -np.inf, None
    if not steps.each["concave"].all():
        if not (has_many_resales(horizon, steps.each["concave"] == 0) and has_few_charges(horizon)):
            raise UnsolvedError
        rise, bound = search_by_boxes(steps, peaks, edges, settings.tolerance, settings.time_limit)
        keep_concave_parts(steps, rise)
        peaks, sides = Peaks(horizon, steps), np.mean(steps.rises(), axis=0)
    best = search_by_cuts(steps, peaks, edges, horizon.cache.get("proof", ()))
    horizon.cache["proof"], gain = best.proof, 0.0
    if slope:  # from a solve just to the right, since shadow prices are not unique at a kink
        there = steps_of(horizon, horizon.stores(larger(battery, NUDGE))[0])
        if sides is not None:
            keep_concave_parts(there, sides)
        ahead = search_by_cuts(there, Peaks(horizon, there), edges, best.proof)
        gain = (1 + NUDGE) * _paid(there, ahead) - _paid(steps, best)

    schedule = Schedule.of_trades(best.level, steps.sold(best.rise))
    schedule = schedule._replace(curtailed=curtailed_by(horizon, battery, schedule) / usable(battery))
    bound, is_flat = max(bound, best.value), abs(gain) <= _ROUNDING * NUDGE * peaks.stake
    return BestSchedule(schedule, bound, bound - best.value, 0.0 if is_flat else gain / NUDGE)


def _paid(steps: Steps, best: Shaved) -> float:
    """Return a schedule's value without the minimum spread, which its plan counts but nobody pays."""
    spread = steps.store["wear_cost"] - steps.store["paid_wear_cost"]
    return best.value + spread * float(steps.sold(best.rise).clip(min=0).sum()) if spread else best.value
