"""What batteries are worth over the horizon: U(C), its parts and U′(C), by the method that suits them."""

from dataclasses import replace

import numpy as np

from solver.accounting.ledger import parts, values
from solver.methods.chains.refinement import run_chain
from solver.methods.known import run_known
from solver.methods.limits.cycles import run_cycles
from solver.methods.periods import LONGEST_PERIOD
from solver.methods.runs import NEVER, NUDGE, OUT_OF_TIME, Request, Run, Settings, scales
from solver.model.battery import batteries, larger
from solver.model.horizon import Horizon
from solver.results.tables import surface

Figures = dict[str, np.ndarray]  # a row for each battery; the monthly ones have a column for each month

_PENNY = 1e-4  # an error below this much money is no cause for a warning


def run_batteries(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Operate batteries, none of which `drains_too_fast` unless it has no capacity."""
    run = _by_method(horizon, battery, settings, request)
    runs = [run, run.replay] if run.replay else [run]
    if settings.levels and request.slopes and (rows := ~scales(horizon, battery)).any():
        # The grid rounds a fixed power, which makes U a staircase. So the slope is the threshold method's.
        exact = run_batteries(
            horizon, battery[rows], replace(settings, levels=0), request._replace(schedules=False)
        )
        for ours, theirs in zip(runs, (exact, exact.replay or exact), strict=False):
            ours.slopes[rows] = theirs.slopes
    for each in runs:
        each.slopes[horizon.drains_too_fast(larger(battery, NUDGE))] = -np.inf
        each.stranded[(battery["capacity"] == 0) & (each.stranded != OUT_OF_TIME)] = NEVER
    return run


def _by_method(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    is_limited, is_known = (
        np.isfinite(battery["cycles_per_day"]),
        not (horizon.uncertainty or settings.levels),
    )
    if not (horizon.demand or horizon.reserves or is_limited.any()):
        return (
            run_known(horizon, battery, request)
            if is_known
            else run_chain(horizon, battery, settings, request)
        )
    if not is_known:
        raise ValueError("Limits that span steps are solved only on known series, with continuous moves.")
    if horizon.demand or horizon.reserves:
        from solver.methods.limits.programs import run_programs  # which loads HiGHS

        run = run_programs(horizon, battery, settings, request)
    else:
        run = run_cycles(horizon, battery[is_limited], settings, request)
        if not is_limited.all():
            run = run.merged(run_known(horizon, battery[~is_limited], request), is_limited)
    run.warnings |= _shortfalls(run, battery, settings)
    return run


def _shortfalls(run: Run, battery: np.ndarray, settings: Settings) -> dict[int, str]:
    """A warning for each battery whose search ended further from its bound than the tolerance."""
    value = np.abs(values(run.ledgers, battery))
    missed = (run.errors > settings.tolerance * value) & (run.errors > _PENNY) & (run.stranded == NEVER)
    return {
        row: f"The search did not reach solver.tolerance within solver.time_limit = {settings.time_limit:g} "
        "seconds. The value is that of a feasible schedule, and the best is at most "
        f"{f'{run.errors[row] / value[row]:.2%}' if value[row] else 'value_error'} higher. "
        "Raise the time limit to come nearer, or the tolerance to stop sooner."
        for row in np.flatnonzero(missed).tolist()
    }


def figures_of(run: Run, battery: np.ndarray) -> Figures:
    """The value with its streams, flows, slope and error, summed over the horizon, and the value by month."""
    monthly = parts(run.ledgers, battery)
    totals = {name: part.sum(axis=1) for name, part in monthly.items()}
    return totals | {
        "monthly_value": monthly["value"],
        "marginal_value": run.slopes,
        "value_error": run.errors,
    }


def cell_figures(horizon: Horizon, run: Run, battery: np.ndarray) -> Figures:
    """A run's figures, and under a chain those of its replay and of perfect foresight."""
    figures = figures_of(run, battery)
    if run.replay:
        replayed = figures_of(run.replay, battery)
        figures |= {
            f"realized_{name}": replayed[name] for name in ("value", "marginal_value", "monthly_value")
        }
        figures["foresight_value"] = values(
            run_known(horizon, battery, Request(slopes=False)).ledgers, battery
        )
    return figures


def warm_up(horizon: Horizon, settings: Settings, longest_period: float, *, surfaces: bool) -> None:
    """Load or compile the kernels for this horizon and for periods of up to so many steps."""
    start, battery = horizon.first(2), batteries()
    cell_figures(
        start, run_batteries(start, battery, replace(settings, tolerance=np.inf), Request()), battery
    )
    if longest_period > LONGEST_PERIOD:
        run_chain(start.with_foresight(), battery, Settings(), Request(expectation=False, slopes=False))
    if surfaces:
        surface(start, battery, settings, slice(0, 1), np.zeros(1))
