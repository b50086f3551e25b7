"""Batteries on series that are known in advance, solved exactly."""

from typing import NamedTuple

import numpy as np

from solver.accounting.ledger import scaling_slopes, values
from solver.horizon import Horizon
from solver.model.battery import larger, usable
from solver.model.records import Record
from solver.model.schedule import Schedule
from solver.planners.acting import ledger_of
from solver.planners.runs import FEASIBLE, NUDGE, Request, Run, Settings, scales, settles_elsewhere
from solver.planners.threshold.optimum import optimum
from solver.planners.threshold.periods import walk_periods
from solver.planners.threshold.plans import CurvePlanner
from solver.simulate import simulate


def run_known(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """The best schedule of each battery, had the series been known."""
    run = operated(horizon.with_foresight(), battery, request.schedules)
    if request.slopes:
        again, jumps = ~scales(horizon, battery), settles_elsewhere(horizon, battery)
        # A price taker's settled value jumps where its plan switches; a median of three quotients skips that.
        for rows, quotients in ((again & ~jumps, 1), (again & jumps, 3)):
            if rows.any():
                run.slopes[rows] = _slopes(horizon, battery[rows], run.ledgers[rows], quotients)
    return run


def operated(horizon: Horizon, battery: np.ndarray, schedules: bool = False) -> Run:
    """Batteries with the same unit store share one solve. The slopes are those of scaling."""
    stores, inverse = np.unique(horizon.stores(battery), return_inverse=True)
    progress, ledgers, level, sold = walk_periods(horizon, stores, schedules=schedules)
    for k in np.flatnonzero(progress["fits"] == 0):
        ledgers[k], level[k % len(level)], sold[k % len(sold)], progress["infeasible_at"][k] = replayed(
            horizon, stores[k]
        )

    ledgers, infeasible_at = ledgers[inverse], progress["infeasible_at"][inverse]
    slopes = np.where(infeasible_at == FEASIBLE, scaling_slopes(ledgers, battery), -np.inf)
    kept = [Schedule.of_trades(level[k], sold[k]) for k in inverse if schedules]
    return Run(ledgers, slopes, np.zeros(len(battery)), infeasible_at, kept)


class Replayed(NamedTuple):
    ledger: np.ndarray
    level: np.ndarray
    sold: np.ndarray
    infeasible_at: int


def replayed(horizon: Horizon, store: Record) -> Replayed:
    """One unit store whose value functions do not fit in memory at once. It is slower, but bounded."""
    (level, sold, *_), misses = simulate(horizon, store, CurvePlanner(store))
    ledger = ledger_of(horizon.month, horizon.actual, store, sold)
    return Replayed(ledger, level, sold, min(misses, default=FEASIBLE))


def _slopes(horizon: Horizon, battery: np.ndarray, ledgers: np.ndarray, quotients: int) -> np.ndarray:
    """U′(C) as the median of so many difference quotients, each just to the right of the last."""
    heights = [_values(horizon, larger(battery, (k + 1) * NUDGE)) for k in range(quotients)]
    rises = np.diff([values(ledgers, battery), *np.nan_to_num(heights, neginf=0.0)], axis=0)
    return np.where(heights[0] > -np.inf, np.median(rises, axis=0) / (NUDGE * battery["capacity"]), -np.inf)


def _values(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Each battery's value, or −inf. At a site, stores seldom share work, and one pass each is quicker."""
    if horizon.site and not settles_elsewhere(horizon, battery).any():
        return usable(battery) * [optimum(horizon, store) for store in horizon.stores(battery)]
    run = operated(horizon.with_foresight(), battery)
    return np.where(run.infeasible_at == FEASIBLE, values(run.ledgers, battery), -np.inf)
