"""Why a battery cannot be solved."""

import numpy as np
import pandas as pd

from solver.components.cycle_limit import limits_of
from solver.horizon import Horizon
from solver.model.battery import usable
from solver.planners.runs import OUT_OF_TIME, Settings
from sweeps.errors import InputError
from sweeps.study import Study


def refuse_unbounded_reserves(study: Study, battery: np.ndarray) -> None:
    """Raise `InputError` for batteries that could hold any amount of a reserve."""
    if (np.isinf(battery["power"]) & (battery["duration"] == 0)).any():
        for name, table in study.reserves.items():
            if table.share and not table.backing and np.isinf(table.limit):
                raise InputError(
                    f"[reserves.{name}] needs no backing and has no limit, so a battery of unlimited power "
                    "could hold any amount of it. Give grid.duration or grid.power.",
                    field=f"reserves.{name}.backing",
                )


def unfinished(
    horizon: Horizon, battery: np.ndarray, step: int, time: pd.DatetimeIndex, settings: Settings
) -> str:
    """Say why the battery has no feasible schedule from this step."""
    if step != OUT_OF_TIME:
        return _infeasible_at(horizon, battery, step, time)
    return (
        f"No feasible schedule was found within solver.time_limit = {settings.time_limit:g} seconds. "
        'Raise it, or let the horizon be solved in pieces: period = 24, with periods = "local" under '
        "[horizon]."
    )


def drained(horizon: Horizon, battery: np.ndarray) -> str:
    """Say that the battery loses more than it can charge."""
    store, size, step_hours = horizon.stores(battery)[0], usable(battery)[0], horizon.market.step_hours
    level = store["initial_level"] * size
    lost = (1 - store["keep"]) * level / step_hours
    added = store["charge_limit"] * store["charge_efficiency"] * size / step_hours
    return (
        f"The period cannot end at its initial level of {level:g} MWh: self-discharge drains {lost:.4g} MW "
        f"there, and charging at full power adds only {added:.4g} MW. "
        "Lower initial_level or self_discharge, or allow more power."
    )


def _infeasible_at(horizon: Horizon, battery: np.ndarray, step: int, time: pd.DatetimeIndex) -> str:
    """Say why the period from `step` could not end as it must."""
    store, site = horizon.stores(battery)[0], horizon.site
    is_last = step == horizon.period_edges(store["period"])[-2]
    key = "final_level" if is_last and horizon.final_level is not None else "initial_level"
    start, end = store["initial_level"], store["final_low"] if is_last else store["initial_level"]
    must_charge = end > start or (end == start and store["keep"] < 1 and start > 0)

    limits = ["its power"] if np.isfinite(store["charge_limit" if must_charge else "limit"]) else []
    if site and must_charge:
        limits += ["import_limit"] * bool(np.isfinite(site.import_limit))
        limits += ["grid_charging = false" if site.load_first else 'charge_from = "renewable"'] * (
            not site.grid_charging
        )
    elif site:
        limits += ["export_limit"] * bool(np.isfinite(site.export_limit))
        limits += ["store_export = false"] * (not site.store_export)
    limits += ["inverter_limit"] * bool(site and np.isfinite(site.inverter_limit))
    limits += [] if must_charge else limits_of(battery)
    cause = " to make up for self-discharge" if must_charge and end == start else ""
    under = f" under {' and '.join(limits)}" if limits else ""
    fix = 'final_level = "free"' if is_last else "initial_level = 0, or a longer period"
    return (
        f"The period from {time[step]:%Y-%m-%d %H:%M} cannot end at its {key} of {end:g}: the battery cannot "
        f"{'charge' if must_charge else 'discharge'} enough{cause}{under}. Use {fix}, or loosen the limit."
    )
