"""Solve one calendar year of a long horizon alone, as a battery that ages along a curve of prices needs."""

from bisect import bisect_left

import numpy as np

from solver.components.cycle_limit import shared_edges
from solver.horizon import Horizon
from solver.planners.runs import FEASIBLE, Request
from solver.valuation import run_batteries
from sweeps.problem.cells import as_batteries
from sweeps.problem.problem import Cells, Problem, Solved, monthly_figures

_MARGIN_HOURS = 31 * 24  # solved on each side of some months, where no period's edge parts them from the rest


def splits_at_years(problem: Problem, cell: Cells) -> bool:
    """Tell whether each calendar year begins a period, so that nothing links it to the year before."""
    horizon, battery = problem.horizon_of(cell), as_batteries(cell)
    januaries = [at for at, month in enumerate(problem.months) if month.endswith("-01")]
    edges = _cuts(horizon, battery, horizon.period_edges(horizon.period_steps(battery)[0]))
    return bool(np.isin(problem.month.searchsorted(januaries), edges).all())


def earned_in(problem: Problem, cells: Cells, year: int, *, slopes: bool = False) -> Solved:
    """Return the monthly figures of one design's cells with foresight, in one calendar year alone.

    Only the periods that hold that year are solved. If the horizon is one period, it is cut a month
    beyond the year, which changes nothing for a battery that fills or empties in that time.
    `slopes` adds the year's `marginal_value`, and is only for a design that `splits_at_years`.
    """
    horizon, battery = problem.horizon_of(cells), as_batteries(cells)
    months = np.arange(bisect_left(problem.months, f"{year}-"), bisect_left(problem.months, f"{year + 1}-"))
    first, last = problem.month.searchsorted(months[0]), problem.month.searchsorted(months[-1], "right") - 1
    edges = horizon.period_edges(horizon.period_steps(battery)[0])
    if len(edges) == 2:
        margin, edges = round(_MARGIN_HOURS / problem.inputs.step_hours), np.arange(edges[-1] + 1)
        first, last = max(first - margin, 0), min(last + margin, edges[-1] - 1)
    edges = _cuts(horizon, battery, edges)
    start = edges[edges <= first][-1]
    span = horizon.between(start, edges[edges > last][0])
    failed = span.drains_too_fast(battery) & (battery["capacity"] > 0)
    if not failed.any():
        run = run_batteries(span, battery, problem.settings, Request(slopes=slopes))
        failed = run.infeasible_at != FEASIBLE
    if failed.any():  # the whole horizon says why
        return problem.earnings(cells, slopes=False)
    solved = Solved({"marginal_value": run.slopes} if slopes else {})
    for name, monthly in monthly_figures(run, battery).items():
        solved.values[name] = np.zeros((len(battery), len(problem.months)))
        solved.values[name][:, months] = monthly[:, months - problem.month[start]]
    return solved


def _cuts(horizon: Horizon, battery: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return those of the edges that no cycle limit and no term of the bill spans."""
    by_calendar = battery.copy()  # a mean over the periods holds for any part of one
    by_calendar["cycles_per_day"] = np.inf
    return horizon.safe(shared_edges(edges, horizon.allowances(by_calendar)))
