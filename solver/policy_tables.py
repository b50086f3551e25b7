"""One battery in detail: its value surface, and its policy as a look-up table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.bellman.induction import sample_values
from solver.bellman.sdp import ROUNDING
from solver.horizon import Horizon
from solver.model.battery import usable
from solver.model.records import Record
from solver.planners.acting import decisions
from solver.planners.controller.trader import Trader
from solver.planners.lattice.plans import (
    LatticePlanner,
    Resolution,
    uses_lattice,
)
from solver.planners.runs import Settings
from solver.planners.threshold.plans import CurvePlan, CurvePlanner, Memory
from solver.simulate import AnyPlan, Planner, plans

# Theorem 1's five cases in its order, and what a power limit adds to them.
KINDS = ("discharge_to_empty", "charge_to_full", "discharge", "charge", "rest", "power_limit")

_NOTHING = 1e-12  # of the capacity
_PRICE_RANGE = 1e9  # a threshold beyond this is none at all

Tabulate = Callable[[CurvePlan, Record, np.ndarray], np.ndarray]
"""Columns as `[column, step, state, level]`. The first is NaN where the plan cannot end as it must."""


def _tabulated(
    horizon: Horizon, store: Record, settings: Settings, steps: slice, levels: np.ndarray, tabulate: Tabulate
) -> np.ndarray:
    """Tabulate the plans. Levels that a lattice leaves out come from one that covers them all."""
    if not uses_lattice(horizon, settings):
        planner: Planner = CurvePlanner(store, settings.levels)
        if horizon.information.operator:
            planner = Trader(horizon, store, settings, Resolution())
        made = _plans_for(steps, horizon, store, planner)
        parts = (each.within(steps.start, steps.stop) for each in made)
        table = np.concatenate([tabulate(part, store, levels) for part in parts if len(part.terms)], axis=1)
        return np.broadcast_to(
            table, (*table.shape[:2], (horizon.uncertainty or horizon.information).chain.states, len(levels))
        ).copy()

    def on_lattice(resolution: Resolution) -> tuple[np.ndarray, bool]:
        pieces, whole, memory = [], True, Memory()
        planner = LatticePlanner(store, horizon.market.step_hours, settings, resolution)
        for plan in _plans_for(steps, horizon, store, planner):
            outside = (levels < plan.policy.lattice.bottom) | (levels > plan.policy.lattice.top)
            whole &= not outside.any()
            for part in plan.as_curves(steps, memory):
                pieces.append(np.where(outside, np.nan, tabulate(part, store, levels)))
        return np.concatenate(pieces, axis=1), whole

    table, whole = on_lattice(Resolution())
    return table if whole else np.where(np.isnan(table[0]), on_lattice(Resolution(margin=np.inf))[0], table)


def _plans_for(steps: slice, horizon: Horizon, store: Record, planner: Planner[AnyPlan]) -> Iterator[AnyPlan]:
    for plan in plans(horizon, store, planner, since=steps.start):
        yield plan
        if plan.steps.stop >= steps.stop:
            return


def surface(
    horizon: Horizon, battery: np.ndarray, settings: Settings, steps: slice, levels: np.ndarray
) -> np.ndarray:
    """Return V and its slope, as `[0 or 1, step, state, level]`, at `levels` of the unit store.

    V is what the policy expects of its objective from the step's start to the plan's end. It is NaN at levels
    from which the plan cannot end as it must.
    """
    result = _tabulated(horizon, horizon.stores(battery)[0], settings, steps, levels, _values)
    result[0] *= usable(battery)
    return result


def _values(plan: CurvePlan, store: Record, levels: np.ndarray) -> np.ndarray:
    if plan.functions.levels:
        return _values_on_grid(plan, store, levels)
    out = np.full((2, *plan.terms.shape, len(levels)), np.nan)
    while not sample_values(plan.terms, store, plan.functions, plan.memory.work, levels, out):
        plan.memory.grow()
    return out


def _values_on_grid(plan: CurvePlan, store: Record, levels: np.ndarray) -> np.ndarray:
    """Return Algorithm 1's V, taken as linear between the levels of its grid."""
    intervals = plan.functions.levels
    grid = np.linspace(0, 1, intervals + 1)
    known = decisions(plan.functions, _at_each(plan, grid), store, grid)[1]
    known[known == -np.inf] = np.nan
    to_the_right = np.diff(known, append=np.nan) * intervals
    slopes = np.where(np.isnan(to_the_right), np.diff(known, prepend=np.nan) * intervals, to_the_right)

    position = levels * intervals
    below, above = np.floor(position + ROUNDING).astype(int), np.ceil(position - ROUNDING).astype(int)
    values = known[..., below] + (position - below) * (known[..., above] - known[..., below])
    return np.array([values, np.where(np.isnan(values), np.nan, slopes[..., below])])


def _at_each(plan: CurvePlan, levels: np.ndarray) -> np.ndarray:
    return np.repeat(plan.terms[:, :, None], len(levels), axis=2)


class PolicyTable(NamedTuple):
    """Each array is `[step, state, level]`."""

    reachable: np.ndarray  # whether the plan can end as it must; if not, the rest means nothing
    price: np.ndarray  # before the battery acts
    sold: np.ndarray  # MWh
    kind: np.ndarray  # an index into KINDS
    charge_below: np.ndarray  # the battery buys at prices under this: −inf if never, inf if it must
    discharge_above: np.ndarray  # and sells at prices over this: inf if never, −inf if it must


def policy_table(
    horizon: Horizon, battery: np.ndarray, settings: Settings, steps: slice, levels: np.ndarray
) -> PolicyTable:
    """Return the policy of an array of one battery, at `levels` that are fractions of its usable capacity."""
    store = horizon.stores(battery)[0]
    value, price, sold, *thresholds = _tabulated(horizon, store, settings, steps, levels, _policy)
    return PolicyTable(
        ~np.isnan(value), price, sold * usable(battery), _kinds(sold, store, levels), *thresholds
    )


def _policy(plan: CurvePlan, store: Record, levels: np.ndarray) -> np.ndarray:
    terms = _at_each(plan, levels)
    sold = decisions(plan.functions, terms, store, levels)[0]
    thresholds = (_price_where_sales_pass(energy, plan, store, levels) for energy in (-_NOTHING, _NOTHING))
    return np.array([_values(plan, store, levels)[0], terms["price"], sold, *thresholds])


def _kinds(sold: np.ndarray, store: Record, levels: np.ndarray) -> np.ndarray:
    sells = sold > 0
    drawn = sold * np.where(sells, 1 / store["discharge_efficiency"], store["charge_efficiency"])
    after = levels * store["keep"] - drawn
    first_that_holds = {
        "rest": np.abs(sold) < _NOTHING,
        "discharge_to_empty": sells & (after < _NOTHING),
        "charge_to_full": ~sells & (after > 1 - _NOTHING),
        "power_limit": np.abs(sold) > np.where(sells, store["limit"], store["charge_limit"]) - _NOTHING,
        "discharge": sells,
        "charge": ~sells,
    }
    return np.select(list(first_that_holds.values()), [KINDS.index(kind) for kind in first_that_holds])


def _price_where_sales_pass(energy: float, plan: CurvePlan, store: Record, levels: np.ndarray) -> np.ndarray:
    """The energy sold never falls as the price rises, so bisection finds the threshold, concave or not."""
    terms = _at_each(plan, levels)
    low, high = np.full(terms.shape, -_PRICE_RANGE), np.full(terms.shape, _PRICE_RANGE)
    for _ in range(56):
        terms["price"] = middle = (low + high) / 2
        passes = decisions(plan.functions, terms, store, levels)[0] > energy
        low, high = np.where(passes, low, middle), np.where(passes, middle, high)
    return np.select(
        [low == -_PRICE_RANGE, high == _PRICE_RANGE], [-np.inf, np.inf], np.round(middle, 4) + 0.0
    )
