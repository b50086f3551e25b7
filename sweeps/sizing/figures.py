"""Size one design, and work out every figure that its row of `size` gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from solver.accounting.streams import STREAMS
from sweeps.finance.life import Life
from sweeps.finance.terms import Investment, Terms, prices_plant
from sweeps.problem.cells import as_batteries
from sweeps.sizing import resampling
from sweeps.sizing.appraisal import Appraisal, UnitReturn
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.designs import Design
from sweeps.sizing.plant import plant_cash
from sweeps.sizing.search import find_optimum, highest_cost_that_pays
from sweeps.sizing.stores import SolveFailed, Stores
from sweeps.sizing.valuer import Valuer
from sweeps.study import KW_PER_MW

Drawn = Callable[[Appraisal], tuple[np.ndarray, np.ndarray]]
"""Gives further capacities at which to solve an appraisal's `curve` and `level`, for a chart."""


def appraise(
    valuer: Valuer, design: Design, all_terms: Sequence[Terms], drawn: Drawn | None = None
) -> list[Appraisal]:
    """A design at each cost. Each search starts from the cube's cells, so no cost sways another."""
    stores, swept = valuer.swept(design)
    rows = [_appraise(valuer, design, stores, swept, terms) for terms in all_terms]
    if valuer.replayed:
        rows = _beside_foresight(valuer.with_foresight(), rows)
    return [_detached(row, drawn) for row in rows]


def _appraise(valuer: Valuer, design: Design, stores: Stores, swept: Curve, terms: Terms) -> Appraisal:
    costs, life, search = terms.costs(design.coordinates), terms.life(valuer.calendar), valuer.search
    capacity, level, doubt = find_optimum(valuer.over_life(stores, swept, terms, costs), costs, search)
    earnings = stores.earnings(capacity, life)
    net_value = float(life.weights @ earnings - costs.yearly(capacity))
    if net_value < 0:  # by less than the error of a search at a few ages
        capacity, earnings, net_value = 0.0, stores.earnings(0.0, life), 0.0

    around = search.around(capacity, swept.largest) if capacity else []  # which give U′ there
    curve = swept.including([capacity, *(level.capacities if life.is_steady else around)])
    [[cell]] = stores.cells([capacity], needs=[*_streams(valuer, design), "discharged"])
    # The cost at which the store just pays; if none is built, at which one would.
    break_even = (
        costs.per_mwh + net_value / capacity if capacity else highest_cost_that_pays(level, costs, search)
    )
    figures = {
        "annual_cost": costs.per_mwh,
        "optimal_capacity": capacity,
        "value": cell["value"],
        "marginal_value": curve.slopes[np.searchsorted(curve.capacities, capacity)],
        "net_value": net_value,
        "outcome": outcome(capacity, design.largest),
        "cycles_per_year": _cycles(design.coordinates, capacity, cell),
        "break_even_annual_cost": break_even,
        "owner_cash": _sum_of_streams(cell, cash=True),
        "community_surplus": _sum_of_streams(cell, cash=False),
        "missing_cells": int(np.count_nonzero(~design.done)),
    }
    doubt = doubt or (cell.get("warning") or "").rstrip(".")
    row = Appraisal(design, terms, costs, valuer.calendar, search, curve, level, figures, earnings, doubt)
    if isinstance(terms, Investment):
        row = replace(row, figures=figures | _returns(valuer, stores, row, terms))
    if row.is_linear and _has_no_limit(valuer, design):
        row = _with_unit_return(row, stores)
    return _with_ranges(row, stores)


def outcome(capacity: float, largest: float) -> str:
    return {0.0: "build_nothing", largest: "at_largest"}.get(capacity, "interior")


def _streams(valuer: Valuer, design: Design) -> list[str]:
    return [name for name in STREAMS if name in valuer.problem.variables_for(design.coordinates)]


def _has_no_limit(valuer: Valuer, design: Design) -> bool:
    """A site or a fixed power binds at some size, though value may be linear in the sizes swept."""
    at_site = "site" in valuer.problem.features(design.coordinates)
    return not at_site and design.coordinates.get("power", math.inf) == math.inf


def _sum_of_streams(cell: Cell, *, cash: bool) -> float:
    return sum(stream.sign * cell.get(name, 0.0) for name, stream in STREAMS.items() if stream.cash == cash)


def _cycles(design: Mapping[str, Any], capacity: float, cell: Cell) -> float:
    """How many times a year the store's whole capacity is drawn from it."""
    if not capacity:
        return math.nan
    (battery,) = as_batteries({axis: value for axis, value in design.items() if axis.endswith("efficiency")})
    return cell["discharged"] / battery["discharge_efficiency"] / capacity


def _returns(valuer: Valuer, stores: Stores, row: Appraisal, terms: Investment) -> dict[str, float]:
    """The figures that up-front costs add. Under welfare, `npv` is not the owner's."""
    capital, rate = terms.capital(row.coordinates, row.capacity), KW_PER_MW * terms.charge_rate
    headroom = row.figures["break_even_annual_cost"] - row.costs.per_mwh
    figures = {
        "energy_cost": terms.energy_cost,
        "break_even_energy_cost": terms.energy_cost + headroom / rate if rate else math.nan,
        "capital_cost": capital,
        **terms.returns(capital, row.earnings),
    }
    owners = terms.returns(capital, _owners_earnings(valuer, stores, row))
    figures |= {f"owner_{name}": value for name, value in owners.items()}
    if prices_plant(terms):
        figures["plant_cost"] = terms.plant_capital(row.coordinates)
        figures["project_npv"] = figures["npv"] + plant_cash(valuer, row.coordinates, terms) @ terms.discounts
    return figures


def _owners_earnings(valuer: Valuer, stores: Stores, row: Appraisal) -> np.ndarray:
    """The owner's cash in each year of life."""
    if row.coordinates["objective"] != "welfare":
        return row.earnings
    life = row.life
    if life.months is not None:
        (ages,) = stores.cells([row.capacity], life.shares.tolist(), needs=["monthly_cash"])
        return (life.months * [cell["monthly_cash"] for cell in ages]).sum(axis=1)
    (ages,) = stores.cells([row.capacity], life.shares.tolist(), needs=_streams(valuer, row.design))
    return np.array([_sum_of_streams(cell, cash=True) for cell in ages])


def _with_unit_return(row: Appraisal, stores: Stores) -> Appraisal:
    mwh, life, largest = row.coordinates.get("duration") or 1.0, row.life, row.design.largest
    earnings = stores.earnings(largest, life) * mwh / largest
    unit = UnitReturn(mwh, earnings[0], life.weights @ earnings - row.costs.per_mwh * mwh, None, None)
    if isinstance(row.terms, Investment):
        returns = row.terms.returns(replace(row.terms, base_cost=0).capital(row.coordinates, mwh), earnings)
        unit = unit._replace(npv=returns["npv"], irr=returns["irr"])
    if not row.coordinates.get("duration"):
        return replace(row, unit=unit)
    per_mw = {"value_per_mw": unit.value, "net_value_per_mw": unit.net_value, "npv_per_mw": unit.npv}
    per_mw = {name: figure for name, figure in per_mw.items() if figure is not None}
    return replace(row, unit=unit, figures=row.figures | per_mw)


def _with_ranges(row: Appraisal, stores: Stores) -> Appraisal:
    if (years := resampling.draw_years(row.calendar)) is None:
        return replace(row, no_range=f"resampling needs {resampling.FEWEST_MONTHS} whole months of data")
    withheld = replace(row, figures=row.figures | dict.fromkeys(resampling.RANGES, math.nan))
    if row.life.months is not None:
        return replace(withheld, no_range="each year of life has its own prices, so none is drawn")

    values = resampling.value_range(row.curve.cells[row.capacity]["monthly_value"], years)
    capacities = resampling.capacity_range(row.level, row.costs, row.capacity, years)
    if row.coordinates["period"] > 24 and (slowest := max(row.capacity, capacities[1])):
        [[cell]] = stores.cells([slowest], needs=["discharged"])
        if (cycles := _cycles(row.coordinates, slowest, cell)) < resampling.FEWEST_CYCLES:
            return replace(
                withheld,
                no_range=f"a store that cycles {cycles:.0f} times a year buys in one month what it sells in "
                "another, so its months cannot be drawn apart",
            )
    return replace(
        row, figures=row.figures | dict(zip(resampling.RANGES, [*values, *capacities], strict=True))
    )


def _beside_foresight(valuer: Valuer, rows: list[Appraisal]) -> list[Appraisal]:
    """Add what perfect foresight would earn from each store, and what it would build instead."""
    design = rows[0].design
    stores = valuer.stores(design.coordinates)
    foreseen = stores.curve(Life.unchanging(), [*design.capacities[design.done], design.largest], slopes=True)

    def compared(row: Appraisal) -> Appraisal:
        (perfect,) = stores.earnings(row.capacity, Life.unchanging())
        # With nothing built, the share is that of the first MWh.
        part, whole = (
            (row.figures["value"], perfect) if row.capacity else (row.curve.slopes[0], foreseen.slopes[0])
        )
        level = valuer.over_life(stores, foreseen, row.terms, row.costs)
        figures = {
            "foresight_value": perfect,
            "foresight_share": part / whole if whole > 0 else math.nan,
            "foresight_capacity": find_optimum(level, row.costs, valuer.search).capacity,
        }
        return replace(row, figures=row.figures | figures, foreseen=foreseen)

    return list(map(compared, rows))


def _detached(row: Appraisal, drawn: Drawn | None) -> Appraisal:
    curve, level, foreseen = row.curve, row.level, row.foreseen
    if drawn:
        with suppress(SolveFailed):
            on_curve, on_level = drawn(row)
            curve, level = curve.including(on_curve), level.including(on_level)
            foreseen = foreseen and foreseen.including(on_curve)
    return replace(
        row, curve=curve.detached(), level=level.detached(), foreseen=foreseen and foreseen.detached()
    )
