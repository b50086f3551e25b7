"""What batteries are worth over the horizon: U(C), its parts and U′(C), by the planner that suits them."""

from dataclasses import replace
from functools import partial

import numpy as np

from solver.accounting.ledger import parts, values
from solver.components.cycle_limit import CYCLE_LIMITS, is_limited
from solver.horizon import Horizon
from solver.model.battery import batteries, larger, usable
from solver.model.schedule import Schedule
from solver.planners.chains.refinement import run_chain
from solver.planners.controller.runs import run_controller
from solver.planners.cycles.mixing import run_cycles
from solver.planners.runs import FEASIBLE, NUDGE, Request, Run, Settings, scales
from solver.planners.table import Feature, choose
from solver.planners.threshold.foresight import run_known
from solver.planners.threshold.periods import LONGEST_PERIOD
from solver.policy_tables import surface
from solver.settle import cheapest_imports, settle
from solver.standby import market_cost, standby_cost, with_standby

Figures = dict[str, np.ndarray]  # a row for each battery; the monthly ones have a column for each month

_PENNY = 1e-4  # an error below this much money is no cause for a warning


def _run_programs(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    from solver.planners.lp.foresight import run_programs  # which loads HiGHS

    return run_programs(horizon, battery, settings, request)


def _run_caps(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    from solver.planners.caps.foresight import run_caps  # which loads HiGHS

    return run_caps(horizon, battery, settings, request)


def _run_controller(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    return run_controller(
        horizon, battery, settings, request, _resting_imports(horizon, settings), run_batteries
    )


_RUNNERS = {
    "controller": _run_controller,
    "threshold": run_known,
    "chain": run_chain,
    "cycles": run_cycles,
    "caps": _run_caps,
    "lp": _run_programs,
}


def run_batteries(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Operate batteries, none of which `drains_too_fast` unless it has no capacity."""
    run = _by_planner(horizon, battery, settings, request)
    if run.errors.any() and not (horizon.uncertainty or settings.levels):  # the errors are a search's bounds
        run.warnings |= _shortfalls(run, battery, settings)
    if horizon.standby:
        _add_standby(horizon, battery, settings, request, run)
    runs = [run, run.replay] if run.replay else [run]
    if (
        settings.levels
        and request.slopes
        and not horizon.information.operator
        and (rows := ~scales(horizon, battery)).any()
    ):
        # The grid rounds a fixed power, which makes U a staircase. So the slope is the threshold method's.
        exact = run_batteries(
            horizon, battery[rows], replace(settings, levels=0), request._replace(schedules=False)
        )
        for ours, theirs in zip(runs, (exact, exact.replay or exact), strict=False):
            ours.slopes[rows] = theirs.slopes
    for each in runs:
        if horizon.standing is not None:
            each.ledgers = each.ledgers.copy()  # a replay may share them
            for name in ("bill", "baseline_bill"):
                each.ledgers[name] += np.bincount(horizon.month, horizon.standing)
        each.slopes[horizon.drains_too_fast(larger(battery, NUDGE))] = -np.inf
        each.infeasible_at[battery["capacity"] == 0] = FEASIBLE
    return run


def _by_planner(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Give each battery to the quickest planner that can solve it."""
    present: dict[Feature, object] = {
        "reserves": horizon.reserves,
        "inverter": horizon.site and np.isfinite(horizon.site.inverter_limit),
        "price_impact": horizon.market.has_impact,
        "chain": horizon.uncertainty,
        "no_foresight": horizon.information.operator,
        "grid": settings.levels,
    }
    features = {feature for feature, is_there in present.items() if is_there}
    features = features.union(*(term.features for term in horizon.charges))
    if not is_limited(battery).any():
        return _RUNNERS[choose(features).planner](horizon, battery, settings, request)
    kinds = battery[["period", *CYCLE_LIMITS]].tolist()
    planners = {
        kind: choose(features | _limit_features(horizon, battery[row : row + 1])).planner
        for kind, row in {kind: row for row, kind in enumerate(kinds)}.items()
    }
    is_first = np.array([planners[kind] == planners[kinds[0]] for kind in kinds])
    run = _RUNNERS[planners[kinds[0]]](horizon, battery[is_first], settings, request)
    if is_first.all():
        return run
    return run.merged(_by_planner(horizon, battery[~is_first], settings, request), is_first)


def _limit_features(horizon: Horizon, battery: np.ndarray) -> set[Feature]:
    """Return what the cycle limits of an array of one battery ask of a planner."""
    if min(battery["daily_cycle_limit"][0], battery["yearly_cycle_limit"][0]) == np.inf:
        return {"cycle_limit"} if np.isfinite(battery["cycles_per_day"][0]) else set()
    allowance, *others = horizon.allowances(battery)
    is_of_periods = np.isin(allowance.edges, horizon.period_edges(horizon.period_steps(battery)[0])).all()
    return {"cycle_limit" if is_of_periods and not others else "calendar_limit"}


def _add_standby(
    horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request, run: Run
) -> None:
    """Charge a run for its standby power. Under a chain, an expectation and a replay each bear their own."""
    if (key := f"standby {request.expectation} {request.replay}") not in horizon.cache:
        nothing, plain = batteries(capacity=0.0), request._replace(slopes=False, schedules=False)
        both = horizon, horizon.bare or horizon
        horizon.cache[key] = [_by_planner(each, nothing, settings, plain) for each in both]
    at_rest, bare = horizon.cache[key]
    for ours, resting, without in ((run, at_rest, bare), (run.replay, at_rest.replay, bare.replay)):
        if ours:
            extra = resting.ledgers["baseline_bill"][0] - without.ledgers["baseline_bill"][0]
            cost = standby_cost(horizon, extra, partial(_resting_imports, settings=settings))
            ours.ledgers = with_standby(ours.ledgers, battery, cost, without.ledgers[0])


def _shortfalls(run: Run, battery: np.ndarray, settings: Settings) -> dict[int, str]:
    """Return a warning for each battery whose search ended further from its bound than the tolerance."""
    value = np.abs(values(run.ledgers, battery))
    missed = (
        (run.errors > settings.tolerance * value) & (run.errors > _PENNY) & (run.infeasible_at == FEASIBLE)
    )
    return {
        row: f"The search did not reach solver.tolerance within solver.time_limit = {settings.time_limit:g} "
        "seconds. The value is that of a feasible schedule, and the best is at most "
        f"{f'{run.errors[row] / value[row]:.2%}' if run.errors[row] < value[row] else 'value_error'} higher. "
        "Raise the time limit to come nearer, or the tolerance to stop sooner."
        for row in np.flatnonzero(missed).tolist()
    }


def figures_of(run: Run, battery: np.ndarray) -> Figures:
    """Return the horizon's value with its streams, flows, slope and error, and the value by month."""
    monthly = parts(run.ledgers, battery)
    totals = {name: part.sum(axis=1) for name, part in monthly.items()}
    return totals | {
        "monthly_value": monthly["value"],
        "marginal_value": run.slopes,
        "value_error": run.errors,
    }


def cell_figures(horizon: Horizon, run: Run, battery: np.ndarray, settings: Settings) -> Figures:
    """Return a run's figures, with what was realized on the actual series and what foresight would earn."""
    figures = figures_of(run, battery)
    realized = figures_of(run.replay, battery) if run.replay else figures
    figures |= {f"realized_{name}": realized[name] for name in ("value", "marginal_value", "monthly_value")}
    if not run.replay:
        return figures | {"foresight_value": figures["value"]}
    best = run_batteries(
        horizon.with_foresight(), battery, replace(settings, levels=0), Request(slopes=False)
    )
    if horizon.information.operator:  # a controller carries on past an ending that none could reach
        run.infeasible_at[:] = best.infeasible_at
        run.warnings |= best.warnings
    return figures | {"foresight_value": values(best.ledgers, battery)}


def step_figures(
    horizon: Horizon, battery: np.ndarray, settings: Settings, schedule: Schedule
) -> dict[str, np.ndarray]:
    """Settle the schedule of an array of one battery, and return each step's value, streams and flows."""
    horizon = horizon if battery["capacity"][0] else horizon.bare or horizon
    sums = settle(horizon, battery, schedule, baseline_imports(horizon, settings))
    if horizon.standby and not horizon.site and battery["capacity"][0]:
        sums["arbitrage"] -= market_cost(horizon)["arbitrage"] / usable(battery)
    return {name: part[0] for name, part in parts(sums[None], battery).items()}


def baseline_imports(horizon: Horizon, settings: Settings) -> np.ndarray:
    """Return the site's import in each step with no battery, in MWh."""
    return _resting_imports(horizon.bare or horizon, settings)


def _resting_imports(horizon: Horizon, settings: Settings) -> np.ndarray:
    """Return the same with a battery that draws only its standby power."""
    if not horizon.charges:
        return cheapest_imports(horizon) if horizon.site else horizon.actual["net_load"]
    from solver.planners.lp.baseline import baseline_of  # which loads HiGHS

    return baseline_of(horizon.with_foresight(), settings.time_limit).imported


def warm_up(horizon: Horizon, settings: Settings, longest_period: float, *, surfaces: bool) -> None:
    """Load or compile the kernels for this horizon and for periods of up to so many steps."""
    start, battery, rough = horizon.first(2), batteries(), replace(settings, tolerance=1.0)
    if operator := horizon.information.operator:
        battery["cycles_per_day"] = 1.0  # which brings in the kernels that guard a plan
        start = replace(
            start, uncertainty=replace(horizon.information, operator=replace(operator, reserves=[]))
        )
    cell_figures(start, run_batteries(start, battery, rough, Request()), battery, rough)
    if longest_period > LONGEST_PERIOD:
        run_chain(start.with_foresight(), battery, Settings(), Request(expectation=False, slopes=False))
    if surfaces:
        surface(start, battery, settings, slice(0, 1), np.zeros(1))
