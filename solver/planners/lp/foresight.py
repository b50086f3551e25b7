"""Batteries under demand charges or with reserves are solved as linear programs.

Each part of the horizon is solved for one battery after another, in order of capacity, from the basis of
the last. U′(C) comes from scaling where it can, and otherwise from one more solve just to the right.
"""

import time
from collections.abc import Iterator

import numpy as np

from solver.accounting.ledger import SUMS, WHOLE, by_month, scaling_slopes, values
from solver.horizon import Horizon
from solver.model.battery import batteries, larger, usable
from solver.model.schedule import Schedule
from solver.planners.lp.baseline import baseline_of
from solver.planners.lp.subproblems import BestSchedule, Spare, least_capacity
from solver.planners.lp.warm_starts import SHAPING, subproblems_for
from solver.planners.runs import FEASIBLE, OUT_OF_TIME, Request, Run, Settings, heeds_impact_and_spread
from solver.settle import settle

_SHARE = 0.5  # of the tolerance, for each subproblem. The rest is for subproblems that lose money
_WIDE_NUDGE = 3e-3
_TIME_SHARES = 4  # a subproblem may take so many times its share of the time that is left


def run_programs(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Find the best schedule of each battery, to the tolerance."""
    count, steps, products = len(battery), len(horizon.actual), len(horizon.reserves)
    ledgers = np.zeros((count, horizon.month[-1] + 1), SUMS)
    run = Run(ledgers, np.zeros(count), np.zeros(count), np.full(count, FEASIBLE))
    if request.schedules:
        run.schedules = [Schedule.idle(steps, products)._replace(curtailed=np.zeros(steps)) for _ in battery]
    baseline, has_size = baseline_of(horizon, settings.time_limit), battery["capacity"] > 0
    for rows in _families(battery, has_size | request.slopes):
        _solve_family(horizon, battery[rows], rows, baseline.imported, settings, request, run)
    scale_down(horizon, battery, baseline.imported, run)
    run.errors[has_size] += baseline.error
    if request.slopes and (rows := has_size & heeds_impact_and_spread(horizon, battery)).any():
        run.slopes[rows] = _slopes_across(horizon, battery[rows], settings, run.ledgers[rows])
    run.slopes[run.infeasible_at != FEASIBLE] = -np.inf
    return run


def _slopes_across(
    horizon: Horizon, battery: np.ndarray, settings: Settings, ledgers: np.ndarray
) -> np.ndarray:
    """Return U′(C) over a wider step, since tangents hide how the energy sold changes within a nudge."""
    bigger = larger(battery, _WIDE_NUDGE)
    there = run_programs(horizon, bigger, settings, Request(slopes=False))
    rise = values(there.ledgers, bigger) - values(ledgers, battery)
    return np.where(there.infeasible_at == FEASIBLE, rise / (_WIDE_NUDGE * battery["capacity"]), -np.inf)


def scale_down(horizon: Horizon, battery: np.ndarray, baseline: np.ndarray, run: Run) -> None:
    """Where a proxy of another size was solved, scale the site's flows to the battery's own size."""
    shares = battery["capacity"] / proxies(horizon, battery)[0]["capacity"]
    if horizon.site and (shares != 1).any():
        idle = Schedule.idle(len(baseline), len(horizon.reserves))
        without = by_month(settle(horizon, batteries(capacity=0.0), idle, baseline), horizon.month)
        for name in WHOLE:
            run.ledgers[name] += (shares[:, None] - 1) * (run.ledgers[name] - without[name])
            run.ledgers[name][shares == 0] = without[name]
        for schedule, share, size in zip(run.schedules, shares, usable(battery), strict=False):
            assert schedule.curtailed is not None
            schedule.curtailed[:] += (1 - share) * (baseline - horizon.actual["net_load"]) / (size or np.inf)


def _families(battery: np.ndarray, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """Group the rows by the shape of their programs, and sort each group by design and capacity."""
    design = [name for name in battery.dtype.names or () if name not in (*SHAPING, "capacity")]
    order = np.argsort(battery, order=[*SHAPING, *design, "capacity"])
    order = order[wanted[order]]
    shapes = battery[SHAPING][order]
    return filter(len, np.split(order, np.flatnonzero(shapes[1:] != shapes[:-1]) + 1))


def _solve_family(
    horizon: Horizon,
    battery: np.ndarray,
    rows: np.ndarray,
    baseline: np.ndarray,
    settings: Settings,
    request: Request,
    run: Run,
) -> None:
    """Enter the results of batteries of one shape at their `rows` of the run."""
    proxy, in_proportion = proxies(horizon, battery)
    nudged = request.slopes & ~in_proportion
    repeats = np.r_[False, (proxy[1:] == proxy[:-1]) & (nudged[1:] == nudged[:-1])]
    seconds, spares = np.full(len(rows), settings.time_limit, float), [Spare() for _ in rows]
    for start, stop, subproblem in subproblems_for(
        horizon, proxy, baseline, settings.time_limit, in_proportion.all()
    ):
        share = min(_TIME_SHARES * (stop - start) / (len(horizon.actual) - start), 1.0)
        for k, row in enumerate(rows.tolist()):
            if run.infeasible_at[row] != FEASIBLE:
                continue
            if not repeats[k]:
                began = time.monotonic()
                limits = subproblem.limits(_SHARE * settings.tolerance, share * seconds[k])
                best = subproblem.solve(k, limits, slope=nudged[k], spare=spares[k])
                seconds[k] -= time.monotonic() - began
            if isinstance(best, BestSchedule):
                sums = settle(subproblem.horizon, proxy[k : k + 1], best.schedule, subproblem.baseline)
                _enter(run, row, slice(start, stop), horizon.month, best.schedule, sums)
                run.errors[row] += usable(battery)[k] * best.gap
                run.slopes[row] += battery["depth_of_discharge"][k] * best.slope
            else:
                run.infeasible_at[row] = best if best == OUT_OF_TIME else start + best
    run.slopes[rows[~nudged]] = scaling_slopes(run.ledgers[rows], battery)[~nudged]


def proxies(horizon: Horizon, battery: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the battery that is solved in place of each, and whether value is proportional to size there."""
    least = least_capacity(horizon, battery)
    proxy = battery.copy()
    proxy["capacity"] = np.where(np.isinf(least), 1.0, np.maximum(battery["capacity"], least))
    return proxy, battery["capacity"] < least


def _enter(run: Run, row: int, steps: slice, month: np.ndarray, schedule: Schedule, sums: np.ndarray) -> None:
    months = month[steps]
    ledger = run.ledgers[row, months[0] : months[-1] + 1].view(float)
    ledger += by_month(sums, months - months[0]).view(float)
    if run.schedules:
        run.schedules[row].part(steps).fill(schedule)
