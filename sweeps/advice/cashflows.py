"""`cashflows`: one battery's money, year by year."""

import math
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from sweeps.advice import foresight, value_warnings
from sweeps.advice.life import life_notes, life_warnings
from sweeps.advice.period_warnings import period_warnings
from sweeps.cube.one_battery import as_swept
from sweeps.cube.opening import as_cube
from sweeps.cube.selection import one_cell
from sweeps.engines import EngineOptions, Pool
from sweeps.errors import InputError, public_errors
from sweeps.finance.keys import COST_KEYS, takes_costs
from sweeps.inputs.plausibility import out_of_scale
from sweeps.notices import Notice, announce, as_records, note
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.periods import PeriodEffect, period_effect
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.table import cashflow_table, returns_of
from sweeps.sizing.valuer import Valuer
from sweeps.study.finance import split_options
from sweeps.study.outlook import check_outlook
from sweeps.wording import battery_size, describe, money, percent


@public_errors()
@takes_costs
def cashflows(cube: str | PathLike[str] | xr.Dataset, **options: Any) -> pd.DataFrame:
    """Work out one battery's cash flows, year by year.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        **options: Any up-front costs of `[finance]`, and a value for each axis that has more than one. The
            capacity in MWh, and the power in MW or the duration in hours, need not be ones that were swept.

    Returns:
        A row for each year of life, from 0. `capacity` is in MWh, after fade. `value` includes any
        escalation, and `cash` is the value and the subsidy less the costs. The table's `attrs` hold its
        returns, such as `npv` and `irr`, and its attribute `notices` has the notes and warnings.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24)
        >>> flows = sweeps.cashflows("cube.zarr", capacity=42, power=12, lifetime=20, **design)
        >>> len(flows), flows.attrs["npv"] > 0
        (21, True)
    """
    opened = as_cube(cube)
    given, coordinates = split_options(options)
    check_outlook(opened.study, given)
    coordinates = as_swept(coordinates, opened.axes)
    design = one_cell(opened, coordinates, free=("capacity", "power", "duration"), keywords=COST_KEYS)
    capacity, problem = design.pop("capacity"), opened.problems[design.get("scenario")]
    if len(all_terms := problem.study.finance.terms(given)) > 1:
        raise InputError("Cash flows are for one cost. `size` takes a list.")
    if not all_terms or not all_terms[0].is_up_front:
        raise InputError(
            "Cash flows need up-front costs. Give --energy-cost, per kWh, with --lifetime and "
            "--discount-rate, or put them in the study's [finance].",
            field="finance.energy_cost",
        )
    all_terms[0].costs(design)  # refuse a cost that does not apply before any solve

    with Pool(opened.problems, EngineOptions("local")) as pool:
        valuer = Valuer(problem, design, pool)
        try:
            battery = appraise(valuer, all_terms[0], capacity)
        except SolveFailed as failure:
            raise InputError(f"This battery has no value {failure}") from None
        periods = period_effect(valuer, capacity)
    table = cashflow_table(battery)
    notices = [*_summary(battery, table.attrs, problem.study.currency), *_caveats(problem, battery, periods)]
    announce(notices)
    vars(table)["notices"] = as_records(notices)  # programs read every one of its attrs as a figure
    return table


def _summary(battery: Appraisal, returns: Mapping[Any, float], currency: str) -> Iterator[Notice]:
    design, rate = battery.coordinates, 100 * battery.terms.discount_rate
    yield note(
        "shown_design", f"{battery_size(design, battery.capacity)}, with {describe(design)}.", design=design
    )
    for whose, prefix in {"": "", "With the solar or wind: ": "project_"}.items():
        if f"{prefix}npv" in returns:
            npv, irr, years = (returns[prefix + name] for name in ("npv", "irr", "payback_years"))
            payback = f"in {years:.1f} years" if math.isfinite(years) else "never"
            text = f"NPV {money(npv, currency)} at {rate:g}%, IRR {percent(irr, 2)}, payback {payback}."
            figures = {"npv": npv, "irr": irr, "payback_years": years} if prefix else returns_of(battery)
            if battery.terms.is_detailed and not prefix and math.isfinite(battery.lcos):
                text += f" Levelized cost {money(battery.lcos, currency)} per MWh discharged."
            yield note(f"{prefix}returns", whose + text, None, **figures)


def _caveats(problem: Problem, battery: Appraisal, periods: PeriodEffect | None) -> Iterator[Notice]:
    yield from life_notes(battery, problem.study.currency)
    yield from life_warnings(battery, problem.study.currency)
    if problem.basis != "value":
        yield note("realized_value", foresight.realized(problem.study))
    yield from foresight.best_case(problem.study)
    if problem.study.has_site:
        cell = battery.coordinates | {"capacity": battery.capacity}
        sizes = {axis: [at] for axis, at in cell.items() if axis in ("capacity", "power", "renewable_scale")}
        yield from out_of_scale(sizes, problem.inputs)
    yield from value_warnings.unpriced_energy(problem, battery)
    yield from period_warnings(problem, battery, periods)
    yield from value_warnings.short_data(battery.calendar)
    yield from value_warnings.uneven_seasons(battery)
    yield from value_warnings.past_the_end(battery)
    yield from value_warnings.doubtful_rating(problem, battery.terms)
    yield from value_warnings.small_markets(problem.study, battery.terms)
    yield from value_warnings.welfare(battery, problem.study.currency)
    yield from (notice for notice in problem.inputs.notices if notice.severity == "warning")
