"""Batteries on series that are known in advance are solved exactly."""

import numpy as np

from solver.accounting.ledger import scaling_slopes, values
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.records import Record
from solver.model.schedule import Schedule
from solver.planners.acting import ledger_of
from solver.planners.runs import FEASIBLE, NUDGE, Request, Run, Settings, scales, settles_elsewhere
from solver.planners.threshold.optimum import optimum
from solver.planners.threshold.periods import solve_periods
from solver.planners.threshold.plans import CurvePlanner
from solver.simulate import simulate


def run_known(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Find the best schedule of each battery, had the series been known."""
    run = operated(horizon.with_foresight(), battery, request.schedules)
    if request.slopes:
        again, jumps = ~scales(horizon, battery), settles_elsewhere(horizon, battery)
        # Pay that was not planned for jumps where the plan switches. A median of three quotients skips that.
        for rows, quotients in ((again & ~jumps, 1), (again & jumps, 3)):
            if rows.any():
                run.slopes[rows] = _slopes(horizon, battery[rows], run.ledgers[rows], quotients)
    return run


def operated(horizon: Horizon, battery: np.ndarray, schedules: bool = False) -> Run:
    """Solve the batteries, with slopes from scaling. Those with equal `stores` share one solve."""
    stores, inverse = np.unique(horizon.stores(battery), return_inverse=True)
    progress, ledgers, level, sold = solve_periods(horizon, stores, schedules=schedules)
    for k in np.flatnonzero(progress["fits"] == 0):
        row = k % len(level)
        ledgers[k], level[row], sold[row], progress["infeasible_at"][k] = solve_in_parts(horizon, stores[k])

    ledgers, infeasible_at = ledgers[inverse], progress["infeasible_at"][inverse]
    slopes = np.where(infeasible_at == FEASIBLE, scaling_slopes(ledgers, battery), -np.inf)
    kept = [Schedule.of_trades(level[k], sold[k]) for k in inverse if schedules]
    return Run(ledgers, slopes, np.zeros(len(battery)), infeasible_at, kept)


def solve_in_parts(horizon: Horizon, store: Record) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Return the ledger, levels, sales and `infeasible_at` of one battery, slowly but in bounded memory."""
    (level, sold, *_), misses = simulate(horizon, store, CurvePlanner(store))
    ledger = ledger_of(horizon.month, horizon.actual, store, sold)
    return ledger, level, sold, min(misses, default=FEASIBLE)


def _slopes(horizon: Horizon, battery: np.ndarray, ledgers: np.ndarray, quotients: int) -> np.ndarray:
    """Return U′(C) as the median of so many difference quotients, each just to the right of the last."""
    heights = [_values(horizon, larger(battery, (k + 1) * NUDGE)) for k in range(quotients)]
    rises = np.diff([values(ledgers, battery), *np.nan_to_num(heights, neginf=0.0)], axis=0)
    return np.where(heights[0] > -np.inf, np.median(rises, axis=0) / (NUDGE * battery["capacity"]), -np.inf)


def _values(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Return each battery's value, or −inf. At a site they seldom share work, so each gets its own pass."""
    if horizon.site and not settles_elsewhere(horizon, battery).any():
        return usable(battery) * [optimum(horizon, store) for store in horizon.stores(battery)]
    run = operated(horizon.with_foresight(), battery)
    return np.where(run.infeasible_at == FEASIBLE, values(run.ledgers, battery), -np.inf)
