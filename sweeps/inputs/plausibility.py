"""Warnings about a tariff or a site that is valid, but is probably not what its author meant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from storage.wording import counted, figure
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.charges import IN_A_MONTH, numbered
from sweeps.inputs.clock import local_text, step_text
from sweeps.inputs.schedules import TariffClock, rule_schedule
from sweeps.inputs.slips import likely_slips
from sweeps.inputs.tariff import StepTariff, tariff_clock, tariff_on_steps
from sweeps.notices import Notice, warning
from sweeps.study import AXES, KW_PER_MW, Study
from sweeps.study.messages import field_at, shown

# Currencies whose unit buys several kWh. A study that names none is taken to be in one of them.
_LARGE_CURRENCIES = {"", "$", "€", "£", "A$", "US$", "USD", "EUR", "GBP", "AUD", "CAD", "NZD", "CHF", "SGD"}
_HIGH_ENERGY_RATE = 2.0  # per kWh in those: above even a critical-peak rate
_HIGH_DEMAND_RATE = 200.0  # per kW a month
_ABSURD = 2.5  # times _HIGH_ENERGY_RATE, as a rate's mean over the horizon
_OUT_OF_SCALE = 100  # times the site's own peak power, or an hour of it
_OFTEN = 0.25  # of the steps with generation: no load in more of them marks a meter's imports and exports
_SELDOM = 0.01  # of the steps: a negative load in more of them marks net imports


def site_warnings(study: Study, inputs: Inputs) -> Iterator[Notice]:
    """Yield the warnings about a study with a site. A rate that cannot be per kWh raises `InputError`."""
    tariff, clock = tariff_on_steps(study, inputs), tariff_clock(study, inputs)
    yield from _on_rules(study, inputs, clock)
    yield from _on_free_imports(study, inputs, tariff, clock)
    yield from likely_slips(study, inputs, tariff, clock)
    yield from _on_costs(study, inputs, tariff)
    yield from _on_clock(study, inputs, clock)
    yield from _on_peaks(study, inputs, tariff)
    yield from _on_generation(study, inputs)
    yield from out_of_scale(study.grid.axes, inputs, "grid.")


def _on_rules(study: Study, inputs: Inputs, clock: TariffClock) -> Iterator[Notice]:
    highest = _highest_plausible_rate(study, inputs)
    for kind in ("energy", "demand"):
        for place, rule in numbered(study, kind):
            field, matches = field_at(place), clock.shares(rule_schedule(rule, place))
            if not matches.any():
                text = (
                    f"{place} ({rule.when}) matches no step from {clock.wall[0]:%Y-%m-%d} to "
                    f"{clock.wall[-1]:%Y-%m-%d}, so it changes nothing. Check its months and days, or "
                    "lengthen the horizon."
                )
                yield warning("rule_never_applies", text, field)
            for key in ("import_rate", "export_rate"):
                if abs(rate := getattr(rule, key, 0) or 0) > highest:
                    text = (
                        f"{place}: {key} is {shown(rate)}, but rates are per kWh. If it is per MWh, write "
                        f"{shown(rate / KW_PER_MW)}; if it is in cents, {shown(rate / 100)}."
                    )
                    if not study.currency:
                        text += ' If it is right, name the currency, as in currency = "JPY".'
                    if abs(rate) * matches.mean() > _ABSURD * highest:
                        raise InputError(text, field=f"{field}.{key}")
                    yield warning("unit_suspect", text, f"{field}.{key}", value=rate)
            rate, per = getattr(rule, "rate", 0), getattr(rule, "per", "month")
            if rate * IN_A_MONTH[per] > highest * _HIGH_DEMAND_RATE / _HIGH_ENERGY_RATE:
                other = 'for a year, add per = "year"' if per == "month" else f"in cents, {shown(rate / 100)}"
                text = (
                    f"{place}: rate is {shown(rate)}, but it is per kW a {per}. If it is per MW, write "
                    f"{shown(rate / KW_PER_MW)}; if it is {other}."
                )
                yield warning("unit_suspect", text, f"{field}.rate", value=rate)


def _highest_plausible_rate(study: Study, inputs: Inputs) -> float:
    """Return the most that a kWh plausibly costs. In another currency, only the wholesale price can tell."""
    wholesale = inputs.series["price"].abs().mean() / KW_PER_MW if study.price else 0
    if study.currency.strip().upper() in _LARGE_CURRENCIES:
        return max(_HIGH_ENERGY_RATE, 10 * wholesale)
    return max(_HIGH_ENERGY_RATE, 100 * wholesale) if wholesale else math.inf


def _on_free_imports(
    study: Study, inputs: Inputs, tariff: StepTariff, clock: TariffClock
) -> Iterator[Notice]:
    if study.price and tariff.import_share:
        return
    is_free = tariff.import_rate == 0
    for place, rule in numbered(study, "energy"):
        if rule.states("import_rate"):
            is_free &= clock.shares(rule_schedule(rule, place)) == 0
    for tier in tariff.tiers:
        is_free[tier.steps] = False
    if is_free.any():
        first = local_text(inputs.series.index[is_free.argmax()], clock.timezone)
        text = (
            f"Imports cost nothing in {counted(is_free.sum(), 'step')} of {len(is_free):,}, first at "
            f"{first}: no price or import_rate applies there. Add a rule under tariff.energy, with "
            "import_rate = 0 if they are free."
        )
        yield warning("imports_free", text, "tariff.energy", steps=is_free.sum(), first=first)


def _on_costs(study: Study, inputs: Inputs, tariff: StepTariff) -> Iterator[Notice]:
    """Beside a tariff's rates per kWh, it is easy to give these costs per kWh too."""
    price = np.mean(np.abs(tariff.import_share * inputs.series.get("price", 0) + tariff.import_rate))
    costs = {
        "site.overload_cost": (study.site.overload_cost or 0, price / 10),
        "grid.wear_cost": (max(study.grid.axes.get("wear_cost", (0,))), price / 1000),
    }
    for key, (cost, least) in costs.items():
        if 0 < cost < least:
            text = (
                f"{key} is {shown(cost)}, but it is per MWh, unlike the tariff's rates. "
                f"If it is per kWh, write {shown(cost * KW_PER_MW)}."
            )
            yield warning("unit_suspect", text, key, value=cost)


def _on_clock(study: Study, inputs: Inputs, clock: TariffClock) -> Iterator[Notice]:
    tariff = study.tariff
    has_hours = tariff.urdb or any(rule.hours != (0, 24) for rule in (*tariff.energy, *tariff.demand))
    is_chosen = tariff.timezone or next(iter(study.series.values())).spec.timezone
    if has_hours and not is_chosen and "/" not in inputs.timezone:
        text = (
            f"The tariff's hours are read in {inputs.timezone}, as the file's times are, with no summer "
            "time. If the bill follows the local clock, name it under [tariff], as in timezone = "
            '"Australia/Sydney".'
        )
        yield warning("tariff_without_summer_time", text, "tariff.timezone", timezone=inputs.timezone)
    years = clock.wall.year.value_counts() * inputs.step_hours
    lacking = sorted(set(years.index[years > 31 * 24]) - {day.year for day in tariff.holidays})
    if tariff.holidays and lacking:
        text = (
            f"tariff.holidays has no date in {lacking[0]}. A holiday counts only in its own year: list each."
        )
        yield warning("holidays_missing", text, "tariff.holidays", years=lacking)


def _on_peaks(study: Study, inputs: Inputs, tariff: StepTariff) -> Iterator[Notice]:
    if not tariff.demand:
        return
    step, window = inputs.step_hours * 60, inputs.resolved.get("tariff.urdb", {}).get("demand_window")
    is_averaged = [charge.windows is not None for charge in tariff.demand]
    window = min((rule.window for rule in study.tariff.demand if rule.window), default=window)
    least, most = (window, window) if window else (15, 30)
    if not (any(is_averaged) and step <= most) and not least <= round(step, 6) <= most:
        first = next(iter(inputs.series.columns))
        billed = f"The tariff's window is {window:g} min" if window else "Most bills use 15 or 30 min"
        text = (
            f"Demand is measured over the study's step of {step_text(inputs.step)}. {billed}, against which "
            f"this {'hides' if step > most else 'overstates'} peaks. The first series, {first}, "
            "sets the step."
        )
        yield warning("demand_window_differs", text, first, step_minutes=step, window_minutes=window)


def _on_generation(study: Study, inputs: Inputs) -> Iterator[Notice]:
    series = inputs.series
    for name in ("load", "renewable"):
        if name in series and series[name].max() < -series[name].min() / 100:
            text = f"[{name}] is negative throughout. If the file counts it that way round, set scale = -1."
            yield warning("series_negative", text, f"{name}.scale")
    is_scaled = study.grid.axes.get("renewable_scale", (1,)) != (1,)
    if is_scaled and study.load and study.renewable and is_netted(series["load"], series["renewable"]):
        text = (
            "[load] is often negative, or 0 while [renewable] is not, like a meter's imports and exports. "
            "Then renewable_scale multiplies only the exported part of the generation. To size the solar or "
            "wind, give the whole generation and the whole load."
        )
        yield warning("load_is_net_of_generation", text, "grid.renewable_scale")


def is_netted(load: pd.Series, generation: pd.Series) -> bool:
    """Tell whether the series are a meter's imports and exports, which hide the generation used on site."""
    is_idle = load[generation > 0] == 0
    return bool((load > 0).any() and ((load < 0).mean() > _SELDOM or is_idle.mean() > _OFTEN))


def out_of_scale(axes: Mapping[str, Sequence[Any]], inputs: Inputs, place: str = "") -> Iterator[Notice]:
    """Warn of sizes far above the site's: a home's kWh, typed without the unit, are read as MWh."""
    series = inputs.series
    scale = max(axes.get("renewable_scale", (1,)))
    peak = max(np.max(np.abs(series.get("load", 0))), scale * np.max(np.abs(series.get("renewable", 0))))
    for name, values in axes.items():
        if (unit := AXES[name].units) not in ("MW", "MWh"):
            continue
        least = min((value for value in values if 0 < value < math.inf), default=0)
        if peak and least > _OUT_OF_SCALE * peak:
            more, small = " or more" if len(values) > 1 else "", unit.replace("M", "k")
            text = (
                f"{place}{name} is {least:,g} {unit}{more}, but the site's load and generation peak at "
                f'{figure(KW_PER_MW * peak)} kW. For {small}, write "{least:g} {small}".'
            )
            yield warning("size_out_of_scale", text, f"grid.{name}", value=least, peak_kw=KW_PER_MW * peak)
