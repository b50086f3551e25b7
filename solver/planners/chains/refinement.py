"""Batteries under a chain or on Algorithm 1's grid get an expectation, a replay, and the slope of each.

A first pass chooses its lattices from what is known at the time, and gives the replay. If the expectation
misses the tolerance, it is found again on finer ones. That uses hindsight, so the replay stays the first.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.accounting.ledger import scaling_slopes
from solver.horizon import Horizon
from solver.model.battery import depends_on_capacity, usable
from solver.model.records import Record
from solver.planners.chains.expectations import errors_average_out
from solver.planners.chains.passes import Pass, run_pass
from solver.planners.chains.slopes import can_share_a_pass, slopes_from
from solver.planners.lattice.plans import CELLS, Resolution, uses_lattice
from solver.planners.runs import FEASIBLE, Request, Run, Settings, scales, settles_elsewhere
from solver.planners.threshold.foresight import operated
from solver.windows import windows

_ROUNDING = 2e-6  # of the value: the rounding error of 32-bit floats
_MATERIAL_MISS = 1e-3  # of the capacity
_ORDER = 0.75  # the error falls as one over the cells at worst, and as their square at best
_SLOPE_TOLERANCE = 4  # times that of the value, for a first lattice that also serves for the slope
_ENOUGH_CELLS = 1024 * CELLS
_MOST_WORK = 2e10  # cells × states × steps planned in a pass, which is about a minute
_EXPECTATION, _REPLAY = Request(replay=False), Request(expectation=False)


class _Solved(NamedTuple):
    """Holds one battery's first pass and its finest."""

    first: Pass
    finest: Pass
    error: float  # in money


def run_chain(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> Run:
    """Find each battery's expectation and its replay. If only one is requested, it stands for both."""
    if horizon.uncertainty is None:
        request = request._replace(expectation=False, replay=True)
    solved = [_solve(horizon, one, settings, request) for one in battery[:, None]]
    errors, schedules = np.array([each.error for each in solved]), [each.first.schedule for each in solved]
    infeasible_at = np.array(
        [_infeasible_at(horizon, *pair) for pair in zip(battery[:, None], solved, strict=True)]
    )

    def as_run(ledgers: np.ndarray) -> Run:
        return Run(
            ledgers, scaling_slopes(ledgers, battery), errors, infeasible_at, list(filter(None, schedules))
        )

    run = as_run(np.array([each.finest.expected for each in solved]))
    replay = as_run(np.array([each.first.replayed for each in solved]))
    scaled, sized = scales(horizon, battery), depends_on_capacity(horizon.stores(battery))
    for row in np.flatnonzero(infeasible_at == FEASIBLE).tolist():
        one, first = battery[row : row + 1], solved[row].first
        if max(map(abs, first.misses.values()), default=0) > _MATERIAL_MISS:
            run.warnings[row] = replay.warnings[row] = _carried_over(horizon, one, first)
        if not request.slopes or not horizon.uncertainty:
            continue
        if settings.levels and not scaled[row]:  # the grid rounds the power limit, which makes U a staircase
            continue
        expected = request.expectation and not scaled[row]
        replayed = request.replay and (sized[row] or not scaled[row])  # the envelope theorem covers no replay
        base = first if _serves_for_slope(horizon, one, settings, first) else solved[row].finest
        if expected and replayed and base is first and can_share_a_pass(horizon, one):
            run.slopes[row], replay.slopes[row] = slopes_from(first, horizon, one, settings, Request())
            continue
        if expected:
            run.slopes[row], _ = slopes_from(base, horizon, one, settings, _EXPECTATION)
        if replayed:
            _, replay.slopes[row] = slopes_from(first, horizon, one, settings, _REPLAY)
    return replace(run, replay=replay) if horizon.uncertainty else run


def _serves_for_slope(horizon: Horizon, battery: np.ndarray, settings: Settings, first: Pass) -> bool:
    """Tell whether the first lattice gives the expectation's slope to about 1%, though not its value."""
    value = abs(first.value(battery))
    error = first.lattice_error * usable(battery)[0] + first.at_edge * value
    return errors_average_out(horizon) and error <= _SLOPE_TOLERANCE * settings.tolerance * value


def _solve(horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request) -> _Solved:
    first = run_pass(horizon, horizon.stores(battery)[0], settings, Resolution(), request)
    if not uses_lattice(horizon, settings):
        return _Solved(first, first, np.nan if settings.levels else 0.0)
    if not request.expectation or first.infeasible_at != FEASIBLE:
        return _Solved(first, first, np.nan)
    return _Solved(first, *_refined(horizon, battery, settings, first))


def _refined(horizon: Horizon, battery: np.ndarray, settings: Settings, latest: Pass) -> tuple[Pass, float]:
    """Return the first pass to meet the tolerance, or the finest that is affordable, and its error."""
    store, last = horizon.stores(battery)[0], None
    usual_cells = (4 if errors_average_out(horizon) else 1.5) * CELLS
    is_hard = np.mean(latest.resolution.cells) > usual_cells or settles_elsewhere(horizon, battery)[0]
    while True:
        value = abs(latest.value(battery))
        error, at_edge = _lattice_error(horizon, battery, latest, last), latest.at_edge * value
        allowed = max(settings.tolerance - _ROUNDING, _ROUNDING) * value
        factor = 1
        if error + at_edge > allowed:
            factor = _factor(horizon, store, latest.resolution, error / allowed if allowed else np.inf)
        if factor == 1 and is_hard and not last:  # its own estimate is not enough to end on
            last = run_pass(horizon, store, settings, latest.resolution.halved(), _EXPECTATION)
            continue
        if factor == 1:
            break
        margin = latest.resolution.margin * (1 + (at_edge > allowed / 4))
        finer = latest.resolution.finer(factor, store)._replace(margin=margin)
        last, latest = latest, run_pass(horizon, store, settings, finer, _EXPECTATION)
    return latest, error + at_edge + _ROUNDING * value


def _lattice_error(horizon: Horizon, battery: np.ndarray, latest: Pass, last: Pass | None) -> float:
    """Return the pass's own estimate of its error, or that from a coarser pass if it is more.

    A price taker is not paid what it maximizes, so its policy's small errors count in full. Those are in
    the moves of less than full power, and so in what its own impact costs it.
    """
    error = latest.lattice_error * usable(battery)[0]
    if last:
        change = abs(latest.value(battery) - last.value(battery))
        ratio = latest.lattices[0].cells / last.lattices[0].cells
        if ratio >= 8 and change <= _ROUNDING * abs(latest.value(battery)):
            error /= 50  # the suspected kinks lie on nodes, as they do with round inputs
        elif errors_average_out(horizon):
            error /= 2  # it is usually three times too high, and the change shows where it is not
        error = max(error, 1.5 * change / (ratio - 1))
    if settles_elsewhere(horizon, battery)[0]:
        impact = abs(latest.expected["arbitrage_squared"].sum()) * usable(battery)[0] ** 2
        spacing = np.mean([lattice.spacing for lattice in latest.lattices])
        error += 0.05 * impact * min(spacing / horizon.stores(battery)["limit"][0], 1.0)
    return error


def _factor(horizon: Horizon, store: Record, resolution: Resolution, excess: float) -> int:
    """Return the factor on the cells that should divide an error by `excess`, within the limits on size."""
    steps = [sum(map(len, window.legs)) for window in windows(horizon, store, long_steps=True)]
    work = np.dot(steps, resolution.cells) * horizon.information.chain.states
    most = min(math.ceil(_ENOUGH_CELLS / max(resolution.cells)), int(_MOST_WORK / work))
    excess *= 0.75 if errors_average_out(horizon) else 1.0  # less of the next estimate will count
    return max(min(math.ceil(min(max(excess, 2), 25) ** _ORDER), most), 1)


def _infeasible_at(horizon: Horizon, battery: np.ndarray, solved: _Solved) -> int:
    """A replay may miss an ending and carry on, unless foresight would too, or it ends the horizon short."""
    first = solved.first
    if first.infeasible_at != FEASIBLE or not first.misses:
        return first.infeasible_at
    if horizon.uncertainty is None:
        return min(first.misses)
    if (step := operated(horizon.with_foresight(), battery).infeasible_at[0]) != FEASIBLE:
        return step
    last = horizon.period_edges(horizon.stores(battery)["period"][0])[-2]
    return last if first.misses.get(last, 0.0) < 0 else FEASIBLE


def _carried_over(horizon: Horizon, battery: np.ndarray, first: Pass) -> str:
    periods = len(horizon.period_edges(horizon.stores(battery)["period"][0])) - 1
    most = max(map(abs, first.misses.values())) * usable(battery)[0]
    return (
        f"In the replay, the actual generation kept {len(first.misses):,} of {periods:,} periods from ending "
        f"at their level, by up to {most:.3g} MWh. The next period began with what the battery held. "
        "More renewable states, or a longer period, make this rarer."
    )
