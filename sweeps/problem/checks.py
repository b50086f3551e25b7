"""Refuse a grid that cannot be solved, and warn of keys that will not do what their author expects."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solver.bellman.sdp import ROUNDING
from solver.model.battery import charge_limit, trade_limit
from solver.model.parameters import CONNECTION_LIMITS
from sweeps.errors import InputError
from sweeps.limits import MAX_SURFACE_BYTES
from sweeps.notices import (
    Notice,
    warning,
)
from sweeps.problem.cells import as_batteries, sizing_keys, surroundings_of
from sweeps.problem.problem import Problem
from sweeps.study import Study
from sweeps.study.messages import shown
from sweeps.wording import quantity, size_text

Axes = Mapping[str, Sequence[Any]]

_MATERIAL = 0.01  # the share of a power limit that Algorithm 1's grid may lose without a warning


def check_grid(problem: Problem, axes: Axes) -> list[Notice]:
    """Refuse a grid that these series or this method cannot solve, and return any warnings."""
    _check_periods(axes.get("period", ()), problem.inputs.step_hours)
    _check_connections(problem, axes)
    problem.batteries({"power": max(axes.get("power", [np.inf])), "duration": min(axes.get("duration", [0]))})
    if problem.surface_bytes > MAX_SURFACE_BYTES:
        raise InputError(
            f"[surfaces] takes {size_text(problem.surface_bytes)} for each cell, but the limit is "
            f"{size_text(MAX_SURFACE_BYTES)}. Give a shorter window or fewer levels.",
            field="surfaces",
        )
    rounding = _check_on_grid(problem, axes) if problem.settings.levels else ()
    return [*rounding, *_days_off_midnight(problem, axes), *_heavy_standby(axes), *_idle_keys(problem, axes)]


def _heavy_standby(axes: Axes) -> Iterator[Notice]:
    """Warn of a standby power that was probably typed in kW or W, without its unit."""
    standby, capacity = max(axes.get("standby_power", [0])), max(axes.get("capacity", [0]))
    if 24 * standby > capacity > 0:
        text = (
            f"grid.standby_power is {quantity(standby, 'MW')}, which draws more in a day than the battery "
            f'holds. A plain number is in MW: for kW or W, write the unit, as in "{standby:g} kW".'
        )
        yield warning("size_out_of_scale", text, "grid.standby_power", value=standby)


def _check_periods(periods: Sequence[float], step_hours: float) -> None:
    for period in periods:
        steps = period / step_hours
        if np.isfinite(steps) and (abs(steps - round(steps)) > 1e-5 * steps or steps < 0.5):
            near = sorted({max(rounded(steps), 1) * step_hours for rounded in (np.floor, np.ceil)})
            raise InputError(
                f"grid.period has {period:g} hours, which is not a whole number of the study's steps of "
                f"{step_hours * 60:g} minutes. Write {' or '.join(f'{hours:.8g}' for hours in near)}.",
                field="grid.period",
            )


def _check_connections(problem: Problem, axes: Axes) -> None:
    """Check the tightest limits at the least and the most generation, which covers every other cell."""
    tightest = {name: min(axes[name]) for name in CONNECTION_LIMITS if name in axes}
    standby = {"standby_power": max(axes.get("standby_power", (0.0,)))}
    scales = axes.get("renewable_scale", (1.0,))
    for scale in sorted({min(scales), max(scales)}) if tightest else ():
        for drawn in ({}, standby):
            problem.horizons.check_connection(surroundings_of(tightest | drawn | {"renewable_scale": scale}))


def _check_on_grid(problem: Problem, axes: Axes) -> Iterator[Notice]:
    """Refuse what Algorithm 1's grid cannot express, and warn where it rounds a power limit down."""
    levels, final = problem.settings.levels, problem.study.horizon.final_level
    ends = [("grid.initial_level", level) for level in axes.get("initial_level", ())]
    for key, level in ends + ([("horizon.final_level", final)] if isinstance(final, float) else []):
        if abs(level * levels - round(level * levels)) > ROUNDING:
            raise InputError(
                f'{key} has {level:g}, which lies between the levels of solver.method = "sdp". '
                f'Use a multiple of 1/{levels}, change solver.levels, or use method = "threshold".',
                field=key,
            )

    keys = sizing_keys(axes)
    battery = as_batteries(dict(zip(keys, np.meshgrid(*(axes[key] for key in keys)), strict=True))).ravel()
    battery = battery[battery["capacity"] > 0]
    bought, sold = (limit(battery, problem.inputs.step_hours) for limit in (charge_limit, trade_limit))
    moves = np.minimum([bought * battery["charge_efficiency"], sold / battery["discharge_efficiency"]], 1)
    moves = moves[moves > 0] * levels
    lost = np.max(1 - np.floor(moves + ROUNDING) / moves, initial=0)
    if lost > _MATERIAL:
        text = (
            f'solver.method = "sdp" moves in whole steps of 1/{levels} of the capacity, which rounds a power '
            f"limit down by up to {lost:.0%} and understates the value. Raise solver.levels, or use "
            'method = "threshold".'
        )
        yield warning("power_rounded_down", text, "solver.levels", share=lost)


def _days_off_midnight(problem: Problem, axes: Axes) -> Iterator[Notice]:
    """Warn of periods that end during the day: a battery that must be empty at 18:00 misses the evening."""
    whole_days = [period for period in axes.get("period", ()) if np.isfinite(period) and period % 24 == 0]
    if problem.study.horizon.periods == "local" or not whole_days or problem.inputs.step_hours >= 24:
        return
    steps = round(min(whole_days) / problem.inputs.step_hours)
    edges = np.arange(steps, len(problem.local_time), steps)
    if len(off := problem.local_time[np.setdiff1d(edges, problem.horizons.day_starts())]):
        clocks = " or ".join(itertools.islice(dict.fromkeys(off.strftime("%H:%M")), 3))
        text = (
            f"{len(off):,} of {len(edges) + 1:,} periods end at {clocks} in {problem.inputs.timezone}, not "
            "at midnight, and the battery must be back at its initial state of charge then. That can cost "
            'much of its value. Set periods = "local" under [horizon], or period = inf in [grid].'
        )
        yield warning("periods_off_midnight", text, "horizon.periods", count=len(off), periods=len(edges) + 1)


def _idle_keys(problem: Problem, axes: Axes) -> Iterator[Notice]:
    """Warn of keys that are valid but change nothing in this study."""
    study, market = problem.study, problem.horizons.market

    def idle(key: str, reason: str) -> Notice:
        place = key if "." in key else f"[{key}]"
        return warning("key_has_no_effect", f"{place} changes no value, because {reason}.", key)

    if not market.has_impact:
        if "site" not in problem.features(axes):
            for name in filter(study.series.__contains__, ("load", "renewable")):
                yield idle(
                    name,
                    "nothing moves the price: market.supply_slope is 0. "
                    "To put the battery behind the same meter, add a [tariff] or a connection limit",
                )
        if market.market_demand_slope:
            yield idle("market.market_demand_slope", "market.supply_slope is 0")
    if market.community_demand_slope and not study.load:
        yield idle("market.community_demand_slope", "there is no [load]")
    if market.max_price is not None and not (study.load and market.demand_cutoff):
        yield idle("market.max_price", "it only cuts off the demand of a [load], under demand_cutoff")
    yield from (idle(key, reason) for key, reason in _idle_without_foresight(study))
    if "levels" in study.solver.model_fields_set and study.solver.method != "sdp":
        yield idle("solver.levels", 'it applies only to method = "sdp"')
    if not study.renewable and set(axes.get("renewable_scale", ())) - {1.0}:
        yield idle("grid.renewable_scale", "there is no [renewable]")
    for key in sorted(study.tariff.model_fields_set & {"import_share", "export_share"}):
        if getattr(study.tariff, key) and not study.price:
            yield idle(f"tariff.{key}", "there is no [price] to take a share of")
    if study.site.overload_cost and not np.isfinite(axes.get("import_limit", np.inf)).any():
        yield idle("site.overload_cost", "there is no import_limit in [grid]")
    if study.tariff.sell_all and not study.renewable:
        yield idle("tariff.sell_all", "there is no [renewable] to sell")
    for name in ("renewable_states", "renewable_chain"):
        if (
            problem.horizons.tariff.sell_all
            and study.uncertainty.foresight
            and getattr(study.uncertainty, name)
        ):
            yield idle(f"uncertainty.{name}", "all the generation is sold on its own meter")
    if study.site.source != "grid" and (problem.horizons.tariff.sell_all or not study.renewable):
        reason = (
            "all the generation is sold on its own meter" if study.renewable else "there is no [renewable]"
        )
        key, setting = f"site.{study.site.source_key}", shown(study.site.charge_from or False)
        yield warning(
            "battery_cannot_charge", f"The battery can never charge: {key} is {setting}, and {reason}.", key
        )
    if not study.site.store_export and not study.load:
        text = "The battery can never discharge: site.store_export is false, and there is no [load]."
        yield warning("battery_cannot_discharge", text, "site.store_export")


def _idle_without_foresight(study: Study) -> Iterator[tuple[str, str]]:
    """Yield each key that `foresight`, as it is set, leaves with no effect, and the reason."""
    keys = study.uncertainty
    for name, series in study.series.items():
        if "foresight" not in keys.model_fields_set and not keys.price_states:
            if series.spec.known not in (None, "always"):
                yield f"{name}.known", "the battery has foresight. Add foresight = false under [uncertainty]"
        elif "published" in series.spec.model_fields_set and series.spec.known != "day_ahead":
            yield f"{name}.published", 'it applies only to known = "day_ahead"'
    if not keys.foresight:
        for name in ("renewable_states", "renewable_chain"):
            if getattr(keys, name):
                yield (
                    f"uncertainty.{name}",
                    "with foresight = false, generation is forecast from earlier days",
                )
        if study.forecast and study.known("price") in ("day_ahead", "always"):
            yield "forecast", "each day's prices are known before that day begins"
