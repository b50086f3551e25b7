"""`cashflows`: one battery's money, year by year."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweeps.cube.opening import as_cube
from sweeps.cube.selection import on_axis, one_cell
from sweeps.engines import EngineOptions, open_pool
from sweeps.errors import InputError, public_errors
from sweeps.finance.keys import COST_KEYS, takes_costs
from sweeps.finance.reading import read_terms, split_options
from sweeps.finance.returns import returns
from sweeps.finance.terms import Investment, Terms, prices_plant
from sweeps.inputs.plausibility import out_of_scale
from sweeps.notices import texts
from sweeps.problem.problem import Problem
from sweeps.sizing import cautions, periods
from sweeps.sizing.designs import battery_of
from sweeps.sizing.plant import plant_cash
from sweeps.sizing.ranking import valuer_on
from sweeps.sizing.stores import SolveFailed
from sweeps.sizing.valuer import Valuer
from sweeps.wording import describe, money, percent, store

log = logging.getLogger("sweeps")


@public_errors()
@takes_costs
def cashflows(cube: str | PathLike[str] | xr.Dataset, **options: Any) -> pd.DataFrame:
    """One battery's cash flows, year by year.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        **options: Any up-front costs of `[finance]`, and a value for each axis that has more than one. The
            capacity in MWh, and the power in MW or the duration in hours, need not be ones that were swept.

    Returns:
        A row for each year of life, from 0. `capacity` is in MWh, after fade. `value` includes any
        escalation, and `cash` is the value and the subsidy less the costs. The table's `attrs` hold its
        `npv`, `irr` and `payback_years`.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24)
        >>> flows = sweeps.cashflows("cube.zarr", capacity=42, power=12, lifetime=20, **design)
        >>> len(flows), flows.attrs["npv"] > 0
        (21, True)
    """
    opened = as_cube(cube)
    given, coordinates = split_options(options)
    coordinates = _as_swept(coordinates, opened.axes)
    design = one_cell(opened, coordinates, free=("capacity", "power", "duration"), keywords=COST_KEYS)
    capacity, scenario = design.pop("capacity"), design.get("scenario")
    terms = _investment(read_terms(opened.problems[scenario].study.finance, given))
    terms.costs(design)  # refuse a cost that does not apply before any solve

    with open_pool(opened.problems, EngineOptions("local")) as pool:
        valuer = valuer_on(pool, opened, scenario)
        stores = valuer.stores(design)
        try:
            earnings = stores.earnings(capacity, terms.life(valuer.calendar))
        except SolveFailed as failure:
            raise InputError(f"This battery has no value {failure}") from None
        table = statement(valuer, design, terms, capacity, earnings)
        battery = battery_of(design) | {"capacity": capacity}
        warnings = [
            *_doubtful_size(valuer.problem, battery),
            *cautions.unpriced_energy(valuer.problem, battery, earnings[0]),
            *periods.of_store(valuer, stores, capacity),
            *_warnings(valuer, design, terms),
        ]

    log.info(f"{store(design, capacity)}, with {describe(design)}.")
    for line in _summary(table.attrs, terms, valuer.problem.study.currency):
        log.info(line)
    for warning in warnings:
        log.warning(warning)
    return table


def statement(
    valuer: Valuer, design: Mapping[str, Any], terms: Investment, capacity: float, earnings: np.ndarray
) -> pd.DataFrame:
    """The table of `cashflows`, given what the store earns in each year of its life."""
    life = terms.life(valuer.calendar)
    flows = terms.flows(terms.capital(design, capacity), earnings)
    cash = np.sum(list(flows.values()), axis=0)

    columns = {"year": np.arange(terms.lifetime + 1), "capacity": capacity * np.append(1.0, life.shares)}
    columns |= {name: (-flow if name.endswith("_cost") else flow) + 0.0 for name, flow in flows.items()}
    table = pd.DataFrame(columns | {"cash": cash, "discounted_cash": cash * terms.discounts})
    table.attrs = dict(returns(cash, terms.discount_rate).items())
    if prices_plant(terms):
        table["plant_cash"] = plant = plant_cash(valuer, design, terms)
        table.attrs |= {
            f"project_{name}": each for name, each in returns(cash + plant, terms.discount_rate).items()
        }
    return table


def _as_swept(battery: dict[str, Any], axes: tuple[str, ...]) -> dict[str, Any]:
    """A quote gives a capacity and a power, where the cube may go by duration; or the other way round."""
    for given, swept in (("power", "duration"), ("duration", "power")):
        if swept in axes and swept not in battery and {given, "capacity"} <= battery.keys():
            capacity, rate = (on_axis(axis, battery[axis]) for axis in ("capacity", given))
            rest = {axis: value for axis, value in battery.items() if axis != given}
            return rest | {swept: capacity / rate if rate else math.inf}
    return battery


def _investment(all_terms: list[Terms]) -> Investment:
    if len(all_terms) > 1:
        raise InputError("Cash flows are for one cost. `size` takes a list.")
    if not all_terms or not isinstance(all_terms[0], Investment):
        raise InputError(
            "Cash flows need up-front costs. Give --energy-cost, per kWh, with --lifetime and "
            "--discount-rate, or put them in the study's [finance]."
        )
    return all_terms[0]


def _summary(figures: Mapping[Any, float], terms: Investment, currency: str) -> Iterator[str]:
    for whose, prefix in {"": "", "With the plant: ": "project_"}.items():
        if f"{prefix}npv" in figures:
            years = figures[f"{prefix}payback_years"]
            yield (
                f"{whose}NPV {money(figures[f'{prefix}npv'], currency)} at {100 * terms.discount_rate:g}%, "
                f"IRR {percent(figures[f'{prefix}irr'], 2)}, "
                f"payback {f'in {years:.1f} years' if math.isfinite(years) else 'never'}."
            )


def _doubtful_size(problem: Problem, battery: Mapping[str, Any]) -> Iterator[str]:
    if problem.study.has_site:
        axes = ("capacity", "power", "renewable_scale")
        yield from texts(
            out_of_scale({axis: [battery[axis]] for axis in axes if axis in battery}, problem.inputs)
        )


def _warnings(valuer: Valuer, design: Mapping[str, Any], terms: Investment) -> Iterator[str]:
    yield from cautions.short_data(valuer.calendar)
    yield from cautions.beyond_the_data(terms, valuer.calendar)
    yield from cautions.doubtful_rating(valuer.problem, terms)
    if not valuer.replayed:
        yield cautions.foresight(valuer.problem, design)
    yield from cautions.small_markets(valuer.problem.study)
    if design["objective"] == "welfare":
        yield cautions.WELFARE
    yield from valuer.problem.inputs.warnings
