"""Batteries run by the controller through the horizon, and settled on the actual series."""

from dataclasses import replace

import numpy as np

from solver.accounting.ledger import SUMS, by_month, values
from solver.components.cycle_limit import CYCLE_LIMITS, is_limited
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.schedule import Schedule
from solver.planners.controller.floors import peak_floors
from solver.planners.controller.outlooks import Outlooks, Solve
from solver.planners.controller.planner import Controller
from solver.planners.runs import FEASIBLE, Request, Run, Settings
from solver.planners.threshold.foresight import operated
from solver.settle import curtailed_by, curtailment_range, imports_of, settle
from solver.simulate import simulate

_SPAN = 0.1  # of the capacity, on each side: realized value is too bumpy for a slope over less
_SMALL = 1e-3  # of an hour at the site's mean load, or of a MWh: the battery whose value is the slope at 0


def run_controller(
    horizon: Horizon,
    battery: np.ndarray,
    settings: Settings,
    request: Request,
    baseline: np.ndarray,
    solve: Solve,
) -> Run:
    """Return what each battery earned. `solve` plans with foresight, and is only ever given forecasts."""
    count, outlooks = len(battery), Outlooks(horizon, settings, solve)
    run = Run(
        np.zeros((count, horizon.month[-1] + 1), SUMS),
        np.zeros(count),
        np.zeros(count),
        np.full(count, FEASIBLE),
    )
    for row, one in enumerate(battery[:, None]):
        sizes = np.concatenate([one, *_either_side(horizon, one)])
        ledgers = np.zeros((len(sizes), run.ledgers.shape[1]), SUMS)
        for k in range(len(sizes) if request.slopes else 1):
            size, schedule = sizes[k : k + 1], Schedule.idle(len(horizon.month), len(horizon.reserves))
            if size["capacity"][0]:
                schedule = _schedule(horizon, size, outlooks)
            ledgers[k] = by_month(settle(horizon, size, schedule, baseline), horizon.month)
            run.schedules += [schedule] if request.schedules and k == 0 else []
        run.ledgers[row], (*_, low, high) = ledgers[0], values(ledgers, sizes)
        run.slopes[row] = (high - low) / np.diff(sizes["capacity"])[-1]
    return replace(run, replay=replace(run))


def _either_side(horizon: Horizon, battery: np.ndarray) -> list[np.ndarray]:
    """Return the batteries between which the slope is taken, apart from this one itself."""
    if battery["capacity"][0]:
        return [larger(battery, -_SPAN), larger(battery, _SPAN)]
    small = battery.copy()
    small["capacity"] = _SMALL * (np.abs(horizon.actual["net_load"]).mean() / horizon.market.step_hours or 1)
    return [small]


def _schedule(horizon: Horizon, battery: np.ndarray, outlooks: Outlooks) -> Schedule:
    """Operate one battery. Those whose size makes no difference to their decisions share one schedule."""
    store, size = horizon.stores(battery)[0], usable(battery)[0]
    has_own_size = horizon.site or any(np.isfinite(each.limit) for each in horizon.reserves)
    limits = battery[[*CYCLE_LIMITS, "depth_of_discharge"]].item()
    key = battery.tobytes() if has_own_size else (store.tobytes(), limits), outlooks.settings
    last_key, schedule = horizon.cache.get("controller", (None, None))
    if key != last_key:
        floors = peak_floors(outlooks, battery, horizon.cache.setdefault("floors", {}))
        schedule = _all_at_once(outlooks, battery)
        schedule = (
            schedule
            or simulate(
                _replanned(outlooks.rules, battery), store, Controller(outlooks, battery, floors)
            ).schedule
        )
        horizon.cache["controller"] = key, schedule
    if not horizon.guarded_peaks or not (horizon.meter.prices[0] < 0).any():
        return schedule
    # Curtailing so as to be paid for importing must not raise a peak.
    imports = imports_of(horizon, battery, schedule._replace(curtailed=0 * schedule.sold))
    least, _ = curtailment_range(horizon, battery, schedule)
    room = np.maximum(schedule.peak_target - imports, least)
    return schedule._replace(curtailed=np.minimum(curtailed_by(horizon, battery, schedule), room) / size)


def _replanned(rules: Horizon, battery: np.ndarray) -> Horizon:
    """Return the rules under which the battery also plans anew wherever a cycle limit begins again."""
    planned = np.union1d(rules.information.updates, rules.period_edges(rules.period_steps(battery)[0]))
    edges = np.setdiff1d(
        np.concatenate([planned, *(each.edges for each in rules.allowances(battery))]), planned
    )
    if not len(edges):
        return rules
    return replace(
        rules, uncertainty=replace(rules.information, updates=np.union1d(rules.information.updates, edges))
    )


def _all_at_once(outlooks: Outlooks, battery: np.ndarray) -> Schedule | None:
    """Return the controller's schedule if nothing is learnt within a period, and nothing joins two.

    Each period is then one plan on its own forecast, and the threshold method makes them all in one batch.
    """
    rules, operator = outlooks.rules, outlooks.operator
    if rules.as_billed or rules.reserves or outlooks.settings.levels or is_limited(battery)[0]:
        return None
    if not operator.learns_nothing_within(rules.period_edges(rules.period_steps(battery)[0])):
        return None
    run = operated(replace(rules, actual=operator.seen, uncertainty=None), battery, schedules=True)
    return run.schedules[0] if run.infeasible_at[0] == FEASIBLE else None
