"""The curve that a search climbs: each capacity's appraisal, as its net value before the level yearly costs.

Those costs are linear in capacity, so the search takes them off again exactly. Whatever else the terms do
to the cash stays in the curve. Where ageing depends on use, or a slope would be slow to solve or no guide,
the search goes by values alone.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from sweeps.finance.terms import Terms
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.sizing.appraisal import Appraisal, appraisal_of
from sweeps.sizing.bounded import BoundedSearch
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.fallback import AmongSwept, SweptValuer
from sweeps.sizing.geometric import GeometricSearch, capacity_grid
from sweeps.sizing.operation import Operation, operate, solves_can_give_slopes
from sweeps.sizing.search import Search, fine_grid, first_trials
from sweeps.sizing.smoothed import SmoothedSearch
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.tangents import TangentSearch
from sweeps.sizing.valuer import Valuer

_STEP = 1e-5  # how far to the right a slope is taken, as a share of the capacity
_TINY = 1e-4  # of the largest capacity: a battery small enough to show the slope at 0
_JUST_BELOW = 1 - 1e-4
_OTHER_COSTS = (
    1.8  # times the optimum: as far as its range reaches, at a cost that is a fifth higher or lower
)


def search_for(valuer: Valuer, curve: Curve | None = None) -> Search:
    """Choose the search by tangents if the value is smooth and the curve, if given, has all its slopes."""
    error = 0.0 if valuer.is_exact else valuer.problem.study.solver.tolerance / 10
    if isinstance(valuer, SweptValuer):
        return AmongSwept()
    if valuer.has_controller:
        return SmoothedSearch(error)
    if valuer.is_slow or valuer.is_uneven:
        return BoundedSearch(error, is_concave=not valuer.is_uneven)
    if valuer.is_realized or (curve and np.isnan(curve.solved("marginal_value")).any()):
        return GeometricSearch(error)
    return TangentSearch(error)


def value_curve(valuer: Valuer, capacities: Iterable[float], base_year: int | None = None) -> Curve:
    """Return U(C), what a new battery earns in the mean or base year, solved at 0 and these capacities."""
    free = Terms(annual_cost=0.0, base_year=base_year)
    curve = Curve({}, partial(lifetime_cells, valuer, free)).including([0.0, *capacities])
    return curve.including(_JUST_BELOW * curve.largest) if curve.ends_at_limit else curve


def lifetime_curve(valuer: Valuer, terms: Terms, guide: Curve) -> Curve:
    """Return the curve to search, solved first around the peaks that a like design's U(C) suggests."""
    life, search = terms.life(valuer.calendar), search_for(valuer)
    is_known = life.is_steady and not terms.ages_with_use and valuer.has_solved(guide.capacities)
    if is_known or isinstance(search, AmongSwept):
        start = guide.capacities.tolist()
    else:
        grid, weights = fine_grid(guide.largest), terms.availability * terms.weights
        gains = guide.value(np.outer(grid, life.shares).clip(max=guide.largest)) @ weights
        gains -= terms.costs(valuer.design).per_mwh * grid
        start = first_trials(grid, gains, GeometricSearch(0.0) if terms.ages_with_use else search)
        start += [_JUST_BELOW * guide.largest] if guide.ends_at_limit else []
    return Curve({}, partial(lifetime_cells, valuer, terms)).including([0.0, *start])


def solve_for_other_costs(lifetime: Curve, optimum: float) -> None:
    """Solve the grid around an optimum, so that sizing at another cost finds its solves in the cache."""
    grid = capacity_grid(lifetime.largest)
    with suppress(SolveFailed):
        lifetime.including(grid[(grid > optimum / _OTHER_COSTS) & (grid < optimum * _OTHER_COSTS)])


def lifetime_cells(valuer: Valuer, terms: Terms, capacities: Sequence[float]) -> list[Cell]:
    """Appraise each capacity as a point of the curve. The one at 0 always has its slope."""
    solves_give_slopes = solves_can_give_slopes(valuer, terms)
    if solves_give_slopes:
        sloped = [capacity for capacity in capacities if valuer.gives_slopes or not capacity]
        operate(valuer, terms, sloped, "marginal_value", rough=True)
    falling, cells = sorted(capacities, reverse=True), {}  # what holds for the largest may spare the rest
    for capacity, operation in zip(falling, operate(valuer, terms, falling, rough=True), strict=True):
        step = _STEP * capacity or _TINY * (falling[0] or 1.0)
        start, jump = operation, {}
        if not capacity and valuer.design.get("standby_power"):  # which the least battery draws in full
            (start,) = operate(valuer, terms, [step / 10], rough=True)
            jump["jump"] = _point(valuer, terms, start, np.full(terms.lifetime, math.nan), step)["value"]
        if solves_give_slopes:
            slopes = operation.slopes()
        elif not capacity or (valuer.is_exact and not terms.ages_with_use):
            slopes = _slopes_by_solving(valuer, terms, start, step)
        else:
            slopes = np.full(terms.lifetime, math.nan)
        cells[capacity] = {**_point(valuer, terms, operation, terms.availability * slopes, step), **jump}
    return [cells[capacity] for capacity in capacities]


def _slopes_by_solving(valuer: Valuer, terms: Terms, operation: Operation, step: float) -> np.ndarray:
    try:
        (larger,) = operate(valuer, terms, [operation.capacity + step], rough=True)
    except SolveFailed:
        return np.full(terms.lifetime, -math.inf)
    return (larger.yearly("value") - operation.yearly("value")) / step


def _point(valuer: Valuer, terms: Terms, operation: Operation, slopes: np.ndarray, step: float) -> Cell:
    """Return a point of the curve, given the slope of each year's earnings."""
    weights = terms.availability * terms.weights
    value, slope = weights @ operation.yearly("value"), terms.weights @ slopes
    monthly = weights @ operation.by_month()
    if terms.is_detailed and terms.is_up_front:  # the cash is then more than a weighted sum of earnings
        battery = appraisal_of(valuer, terms, operation, rough=True)
        monthly += (battery.lifetime_value - value) * valuer.calendar.hours / HOURS_A_YEAR
        value, slope = battery.lifetime_value, _slope(battery, slopes, step) if np.isfinite(slope) else slope
    return {"value": value, "marginal_value": slope, "monthly_value": monthly}


def _slope(battery: Appraisal, slopes: np.ndarray, step: float) -> float:
    """Return the slope of a battery's `lifetime_value` just to the right, given that of its earnings."""
    near, far = (
        battery.but(capacity=battery.capacity + more, earnings=battery.earnings + more * slopes)
        for more in (step, 2 * step)
    )
    return (far.lifetime_value - near.lifetime_value) / step
