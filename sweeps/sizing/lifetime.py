"""The curve that a search climbs: each capacity's appraisal, as its net value before the level yearly costs.

Those costs are linear in capacity, so the search takes them off again exactly. Whatever else the terms do
to the cash stays in the curve. A solve gives a slope only while they do nothing else, and where it gives
none, the search goes by values alone.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sweeps.finance.life import Life
from sweeps.finance.terms import NO_COST, Terms
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.geometric import GeometricSearch, shares_on_grid
from sweeps.sizing.search import Search, fine_grid, first_trials
from sweeps.sizing.smoothed import SmoothedSearch
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.tangents import TangentSearch
from sweeps.sizing.valuer import Valuer

_FEW_AGES = 3  # with fade of 2.5% over 15 years, they give the lifetime's value to a few parts in 10,000
_LEAST_LEFT = 0.4  # of the capacity; below it, three ages would be a poor guide to the last years
_EXACT_STEP, _ROUGH_STEP = 1e-5, 5e-3  # how far to the right a slope is taken, as a share of the capacity
_TINY = 1e-4  # of the largest capacity: a battery small enough to show the slope at 0
_ROUNDING = 1e-9
_JUST_BELOW = 1 - 1e-4


def search_for(valuer: Valuer, curve: Curve | None = None) -> Search:
    """Choose the search by tangents if the value is smooth and the curve, if given, has all its slopes."""
    error = 0.0 if valuer.is_exact else valuer.problem.study.solver.tolerance / 10
    if valuer.has_controller:
        return SmoothedSearch(error)
    if valuer.is_realized or (curve and np.isnan(curve.solved("marginal_value")).any()):
        return GeometricSearch(error)
    return TangentSearch(error)


def ages(valuer: Valuer, terms: Terms) -> Life:
    """Choose the ages at which a search solves a battery: every year, unless solves are inexact and slow."""
    life = terms.life(valuer.calendar)
    few = life.in_ages(terms.lifetime if valuer.is_exact and not valuer.foresight else _FEW_AGES)
    if valuer.is_realized and len(few.shares) < terms.lifetime and _LEAST_LEFT < life.shares.min() < 1:
        return life.through(shares_on_grid(few.shares))
    return few


def value_curve(valuer: Valuer, capacities: Iterable[float]) -> Curve:
    """Return U(C), what a new battery earns in the data's mean year, solved at 0 and at these capacities."""
    curve = Curve({}, partial(lifetime_cells, valuer, NO_COST)).including([0.0, *capacities])
    return curve.including(_JUST_BELOW * curve.largest) if curve.ends_at_limit else curve


def lifetime_curve(valuer: Valuer, terms: Terms, guide: Curve) -> Curve:
    """Return the curve to search, solved first around the peaks that a like design's U(C) suggests."""
    life = ages(valuer, terms)
    if life.is_steady and valuer.has_solved(guide.capacities):
        start = guide.capacities.tolist()
    else:
        grid = fine_grid(guide.largest)
        values = guide.value(np.outer(grid, life.shares)) @ life.age_weights
        start = first_trials(grid, values - terms.costs(valuer.design).per_mwh * grid, search_for(valuer))
        start += [_JUST_BELOW * guide.largest] if guide.ends_at_limit else []
    return Curve({}, partial(lifetime_cells, valuer, terms)).including([0.0, *start])


def lifetime_cells(valuer: Valuer, terms: Terms, capacities: Sequence[float]) -> list[Cell]:
    """Appraise each capacity as a point of the curve. A realized value has a slope only at 0."""
    life = ages(valuer, terms)
    sloped = [capacity for capacity in capacities if not (valuer.is_realized and capacity)]
    if life.months is not None:
        share = _EXACT_STEP if valuer.is_exact else _ROUGH_STEP
        steps = {capacity: share * capacity or _TINY * max(capacities) for capacity in sloped}
        return [_by_calendar_year(valuer, terms, life, each, steps.get(each, 0.0)) for each in capacities]

    valuer.cells(sloped, life.shares, "marginal_value")
    weights, cells = life.age_weights, []
    for capacity, by_age in zip(capacities, valuer.cells(capacities, life.shares), strict=True):
        point = {name: weights @ [cell[name] for cell in by_age] for name in ("value", "monthly_value")}
        point["marginal_value"] = (weights * life.shares) @ [cell["marginal_value"] for cell in by_age]
        cells.append(_appraised(point, appraise(valuer, terms, capacity, life)))
    return cells


def _appraised(point: Cell, appraisal: Appraisal) -> Cell:
    """Keep a point of weighted earnings if the appraisal agrees with it. If not, the terms are not linear."""
    value, noise = appraisal.lifetime_value, _ROUNDING * abs(appraisal.net_value)
    if math.isclose(point["value"], value, rel_tol=_ROUNDING, abs_tol=noise):
        return point
    return {**point, "value": value, "marginal_value": math.nan}


def _by_calendar_year(valuer: Valuer, terms: Terms, life: Life, capacity: float, step: float) -> Cell:
    """Appraise a battery on each year's own prices. Its slope comes from one that is larger by `step`."""
    try:
        apart = _years_are_independent(valuer, capacity + step, life)
        larger = valuer.earnings(capacity + step, life, apart=apart) if step else math.nan
    except SolveFailed:
        apart, larger = False, -math.inf
    appraisal = appraise(valuer, terms, capacity, life, apart=apart)
    slope = life.weights @ (larger - appraisal.earnings) / step if step else math.nan
    return _appraised({"value": life.weights @ appraisal.earnings, "marginal_value": slope}, appraisal)


def _years_are_independent(valuer: Valuer, capacity: float, life: Life) -> bool:
    """Tell whether solving each year alone, which is quicker, gives a new battery the same earnings."""
    if not valuer.is_exact or valuer.foresight or life.shares.min() == 1:
        return False
    new = replace(life, shares=np.ones(len(life.shares)))
    apart, whole = (valuer.earnings(capacity, new, apart=each) for each in (True, False))
    return np.allclose(apart, whole, rtol=_ROUNDING, atol=0)
