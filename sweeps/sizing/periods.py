"""What it costs that a store must be back at its initial level as each period ends, measured and told."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.curve import Cell
from sweeps.sizing.search import find_optimum
from sweeps.sizing.stores import SolveFailed, Stores
from sweeps.sizing.valuer import Valuer
from sweeps.wording import coordinate, money, quantity

_MATERIAL = 0.02  # the share of the value, or of the best size, that periods may change without a warning
_SHOWN = 0.0005  # a smaller share would print as 0.0%
_MATERIAL_IN_RESERVES = 0.002  # an edge takes the same from reserves every day, and the fix costs nothing


def of_design(valuer: Valuer, row: Appraisal, *, costed: bool) -> list[str]:
    """Warnings for a sized design, which is sized again with `period = inf` if it has a cost."""
    if not (unbroken := _unbroken(valuer, row.coordinates)):
        return []
    with suppress(SolveFailed):
        optimum = _optimum_if_moved(valuer, row, unbroken) if costed else None
        capacity = row.capacity or optimum or row.design.smallest
        stores = valuer.stores(row.coordinates, row.curve.cells)
        move = "" if optimum is None else _move(row, optimum)
        return list(_warnings(valuer.problem, stores, unbroken, capacity, move, linear=bool(row.unit)))
    return []


def of_store(valuer: Valuer, stores: Stores, capacity: float) -> list[str]:
    """Warnings for one store."""
    with suppress(SolveFailed):
        if capacity and (unbroken := _unbroken(valuer, stores.design)):
            return list(_warnings(valuer.problem, stores, unbroken, capacity, "", linear=False))
    return []


def _unbroken(valuer: Valuer, design: Mapping[str, Any]) -> Stores | None:
    """The design's stores with the whole horizon as their period, unless it is so already."""
    if design["period"] >= valuer.calendar.hours.sum():
        return None
    return valuer.stores({**design, "period": math.inf})


def _optimum_if_moved(valuer: Valuer, row: Appraisal, unbroken: Stores) -> float | None:
    here = valuer.search.around(row.capacity, row.design.largest) if row.capacity else []
    level = valuer.over_life(unbroken, row.curve, row.terms, row.costs).including(here)
    optimum, level, _ = find_optimum(level, row.costs, valuer.search)
    # A replayed policy may do worse without periods, so the gain must be over both stores at the old size.
    before, there = max(float(each.value(row.capacity)) for each in (level, row.level)), level.value(optimum)
    gain = there - before - (row.costs.yearly(optimum) - row.costs.yearly(row.capacity))
    far = abs(optimum - row.capacity) > _MATERIAL * max(optimum, row.capacity)
    return optimum if far and gain > valuer.search.tolerance * there else None


def _warnings(
    problem: Problem, stores: Stores, unbroken: Stores, capacity: float, move: str, *, linear: bool
) -> Iterator[str]:
    design, currency = stores.design, problem.study.currency
    needs = ["reserve_income"] if problem.study.reserves else []
    [[as_it_is]], [[free]] = (each.cells([capacity], needs=needs) for each in (stores, unbroken))
    lost = 1 - as_it_is["value"] / free["value"] if free["value"] > 0 else 0.0
    level, period = design["initial_level"], coordinate("period", design["period"])
    rule = (
        f"the store must be {f'back at {level:.0%}' if level else 'empty'} every "
        f"{period}{_edge(problem, design)}"
    )
    if lost > _MATERIAL or (move and lost > _SHOWN):
        who, mwh = ("each MWh", capacity) if linear else (quantity(capacity), 1.0)
        earned, most = (money(cell["value"] / mwh, currency) for cell in (as_it_is, free))
        yield (
            f"The periods cost {lost:.1%} of the value: {rule}, so {who} earns {earned} a year, where with "
            f"no such rule it would earn {most}.{move} {_fix(problem, design)}"
        )
    elif move:
        yield (
            f"The periods cost nothing at this size, but move the best one: {rule}.{move} "
            f"{_fix(problem, design)}"
        )
    if needs and not level and lost > 0:
        yield from _reserves_forgone(problem, period, as_it_is, free)


def _reserves_forgone(problem: Problem, period: str, as_it_is: Cell, free: Cell) -> Iterator[str]:
    backed = any(each.direction != "down" and each.backing for each in problem.study.reserves.values())
    forgone = free["reserve_income"] - as_it_is["reserve_income"]
    if backed and forgone > _MATERIAL_IN_RESERVES * free["reserve_income"] > 0:
        yield (
            f"A store that is empty every {period} cannot back upward reserves then, and loses "
            f"{money(forgone, problem.study.currency)} of reserve income a year "
            f"({forgone / free['reserve_income']:.1%}). Set initial_level = 0.5 or period = inf in [grid], "
            "and run again."
        )


def _edge(problem: Problem, design: Mapping[str, Any]) -> str:
    """The time of day at which periods end, if they are whole days that do not end at midnight."""
    start = problem.local_time[0]
    elapsed = problem.study.horizon.periods == "elapsed" and design["period"] % 24 == 0
    return f", at {start:%H:%M}" if elapsed and (start.hour or start.minute) else ""


def _move(row: Appraisal, optimum: float) -> str:
    if row.unit:
        return f" Without it, storage would {'pay' if optimum else 'not pay'}."
    size = quantity(optimum) + (" or more" if optimum == row.design.largest else "")
    ours = quantity(row.capacity) if row.capacity else "nothing"
    return f" Without it, the best size would be {size if optimum else 'nothing'}, not {ours}."


def _fix(problem: Problem, design: Mapping[str, Any]) -> str:
    fix = "Unless the rule is real, set period = inf in [grid] and run again."
    if math.isfinite(design.get("cycles_per_day", math.inf)):
        fix += " That also makes cycles_per_day a mean over the horizon, which is part of the gain."
    if _edge(problem, design):
        fix += ' To keep the days but end them at midnight, set periods = "local" in [horizon].'
    return fix
