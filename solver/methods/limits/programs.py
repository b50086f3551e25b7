"""Batteries under demand charges or with reserves, as linear programs.

Each piece of the horizon is solved for one battery after another, in order of capacity, from the basis of
the last. U′(C) comes from scaling where it can, and otherwise from one more solve just to the right.
"""

import time
from collections.abc import Iterator

import numpy as np

from solver.accounting.ledger import SUMS, by_month, scaling_slopes
from solver.methods.limits.baseline import baseline_of
from solver.methods.limits.formulation import Operation
from solver.methods.limits.pieces import Optimal, least_capacity, units_of
from solver.methods.limits.settling import settle
from solver.methods.limits.starts import SHAPING, pieces_for
from solver.methods.runs import NEVER, OUT_OF_TIME, Request, Run, Schedule, Settings
from solver.model.battery import batteries, usable
from solver.model.horizon import Horizon

_SHARE = 0.5  # of the tolerance, for each piece. The rest is for pieces that lose money
_HEAD_START = 4  # a piece may take so many times its share of the time that is left


def run_programs(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """The best schedule of each battery, to the tolerance."""
    count, steps = len(battery), len(horizon.actual)
    ledgers = np.zeros((count, horizon.month[-1] + 1), SUMS)
    run = Run(ledgers, np.zeros(count), np.zeros(count), np.full(count, NEVER))
    if request.schedules:
        run.schedules = [_resting(horizon) for _ in battery]
    baseline, has_size = baseline_of(horizon, settings.time_limit), battery["capacity"] > 0
    for rows in _families(battery, has_size | request.slopes):
        _solve_family(horizon, battery[rows], rows, baseline.imported, settings, request, run)
    for row in np.flatnonzero(~has_size):  # only its slope was wanted of its program
        rest, (unit,) = _resting(horizon), units_of(horizon, batteries())
        idle = Operation(rest.level, rest.sold, rest.held, np.zeros(steps))
        rest.entries[:] = settle(horizon, unit, 0.0, idle, baseline.imported)
        run.ledgers[row] = by_month(rest.entries, horizon.month)
        if request.schedules:
            run.schedules[row] = rest
    run.errors[has_size] += baseline.error
    run.slopes[run.stranded != NEVER] = -np.inf
    if np.isinf(baseline.error):
        run.stranded[:] = OUT_OF_TIME
    return run


def _resting(horizon: Horizon) -> Schedule:
    steps = len(horizon.actual)
    held = np.zeros((len(horizon.reserves), steps))
    return Schedule(np.zeros(steps), np.zeros(steps), np.zeros(steps, SUMS), held)


def _families(battery: np.ndarray, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of batteries whose programs have one shape, a design at a time and by rising capacity."""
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
    stand_in, in_proportion = _stand_ins(horizon, battery)
    nudged = request.slopes & ~in_proportion
    repeats = np.r_[False, (stand_in[1:] == stand_in[:-1]) & (nudged[1:] == nudged[:-1])]
    seconds = np.full(len(rows), settings.time_limit, float)
    for start, stop, piece in pieces_for(
        horizon, stand_in, baseline, settings.time_limit, in_proportion.all()
    ):
        share = min(_HEAD_START * (stop - start) / (len(horizon.actual) - start), 1.0)
        for k, row in enumerate(rows.tolist()):
            if run.stranded[row] != NEVER:
                continue
            if not repeats[k]:
                began = time.monotonic()
                best = piece.solve(
                    k, piece.aim(_SHARE * settings.tolerance, share * seconds[k]), slope=nudged[k]
                )
                seconds[k] -= time.monotonic() - began
            if isinstance(best, Optimal):
                size = usable(battery)[k]
                sums = settle(piece.horizon, piece.units[k], size, best.operation, piece.baseline)
                _enter(run, row, slice(start, stop), horizon.month, best.operation, sums)
                run.errors[row] += size * best.gap
                run.slopes[row] += battery["depth_of_discharge"][k] * best.slope
            else:
                run.stranded[row] = best if best == OUT_OF_TIME else start + best
    run.slopes[rows[~nudged]] = scaling_slopes(run.ledgers[rows], battery)[~nudged]


def _stand_ins(horizon: Horizon, battery: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The battery that is solved for each, and whether the value is in proportion to the capacity there."""
    least = least_capacity(horizon, battery)
    stand_in = battery.copy()
    stand_in["capacity"] = np.where(np.isinf(least), 1.0, np.maximum(battery["capacity"], least))
    return stand_in, battery["capacity"] < least


def _enter(
    run: Run, row: int, steps: slice, month: np.ndarray, operation: Operation, sums: np.ndarray
) -> None:
    months = month[steps]
    ledger = run.ledgers[row, months[0] : months[-1] + 1].view(float)
    ledger += by_month(sums, months - months[0]).view(float)
    if run.schedules:
        schedule = run.schedules[row]
        schedule.level[steps], schedule.sold[steps] = operation.level, operation.sold
        schedule.entries[steps], schedule.held[:, steps] = sums, operation.held
