"""Read a study's files, and align its series on its steps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solver.planners.table import Feature
from storage.series import Kind, Reader, Reading, align, repeated
from storage.series.reader import Span
from storage.series.seconds import on_clock
from storage.wording import figure
from sweeps.errors import InputError, located
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.clock import step_text
from sweeps.inputs.horizon import (
    FITTED,
    MOST_HISTORY,
    find_horizon,
    first_series,
    history_notices,
    horizon_notes,
    span_to_cover,
)
from sweeps.inputs.plausibility import site_warnings
from sweeps.inputs.schedules import TariffClock, block_schedule
from sweeps.inputs.supply import fit_bands, supply_warnings
from sweeps.inputs.urdb import open_record, rates_in, record_notices
from sweeps.inputs.zones import read_in_study
from sweeps.notices import Notice, note, warning
from sweeps.study import Study, origin_of, reserve_series
from sweeps.study.combinations import features_of, planner_for


def load_inputs(study: Study, reader: Reader | None = None, urdb_version: int = 2) -> Inputs:
    """Read the study's files, align its series on the horizon, and refuse what cannot be solved on them.

    Studies that share a `reader` decode each file once. A cube keeps the `urdb_version` that made it.
    """
    origin, urdb = origin_of(study), study.tariff.urdb
    in_record = f"tariff.urdb, {urdb}: " if isinstance(urdb, str) else "tariff.urdb: "
    with located(origin.prefix):
        with located(in_record, "tariff.urdb"):
            record = None if urdb is None else open_record(urdb, origin.folder)
            rates = {} if record is None else rates_in(record, urdb_version)
        planner_for(features_of(study, study.grid.axes, _sure_terms(study, rates)))
        inputs = _aligned(study, _repeated(study, _read_all(study, reader or Reader(origin.folder))))
        if record is not None:
            inputs = inputs.adding(resolved={"tariff.urdb": rates})
            inputs = inputs.adding(record_notices(record, study, inputs))
        _require_whole_blocks(study, inputs)
        if study.market.supply_slope == "fit":
            inputs = inputs.adding(resolved={"market.supply_slope": list(map(list, fit_bands(inputs)))})
            inputs = inputs.adding(supply_warnings(inputs))
        return inputs.adding(site_warnings(study, inputs)) if study.has_site else inputs


def _sure_terms(study: Study, rates: dict[str, Any]) -> set[Feature]:
    """Return the terms of the bill that are known to bind before any series is read."""
    plain = [rule.rate for rule in study.tariff.demand if not rule.above]
    plain += [rate for part in ("demand", "flat_demand") if part in rates for rate, _ in rates[part]["rates"]]
    return {"demand_charges"} if any(plain) and study.tariff.demand_scale else set()


def _require_whole_blocks(study: Study, inputs: Inputs) -> None:
    for product, table in study.reserves.items():
        if table.block is None:
            continue
        place, steps = f"{reserve_series(product)}.block", table.block / inputs.step_hours
        if not math.isclose(steps, round(steps), rel_tol=1e-6):
            raise InputError(
                f"{place} is {table.block:g} hours, which is not a whole number of the study's steps of "
                f"{step_text(inputs.step)}. Lengthen it, or leave it out for a block of one step.",
                field=place,
            )
        clock = TariffClock(pd.DatetimeIndex(inputs.series.index), inputs.step, inputs.timezone, ())
        clock.on_steps(block_schedule(table.block, place))


def _read_all(study: Study, reader: Reader) -> dict[str, Reading]:
    readings: dict[str, Reading] = {}
    span: Span = study.horizon.start, study.horizon.end
    for name, series in study.series.items():
        with located(f"[{name}] ", name):
            readings[name] = _read(study, name, reader, span)
        if not series.spec.repeat:
            with located("[horizon] ", "horizon"):
                span = span_to_cover(study, readings)
    return readings


def _read(study: Study, name: str, reader: Reader, span: Span) -> Reading:
    series, data = study.series[name], origin_of(study).data.get(name)
    reading = read_in_study(study, name, reader, span)
    if reading.unit_stated:
        return reading
    is_decisive = name in ("load", "renewable") and study.has_site
    if data is None:
        if not is_decisive:
            return reading
        largest = reading.values.abs().max() / abs(series.spec.scale or 1)
        raise InputError(
            "The file does not state its unit, and at a site the answer depends on it. Its values reach "
            f'{figure(largest, 4)}. Add unit = "kW" or "MW" if they are power, or "kWh" or "MWh" if they are '
            "the energy of each step.",
            field=f"{name}.unit",
        )
    return replace(reading, warnings=_of_a_series(reading.warnings, series.kind, is_decisive))


def _of_a_series(warnings: tuple[str, ...], kind: Kind, is_decisive: bool) -> tuple[str, ...]:
    """Add to the warnings about a pandas Series with no unit how to give it one."""
    if is_decisive and not any("has no unit" in text for text in warnings):
        warnings += ("The Series has no unit, and was read as MW. At a site the answer depends on it.",)
    unit = "kW" if kind == "power" else "per_kWh"
    how = f' A unit goes beside the Series, as in {{"file": series, "unit": "{unit}"}}.'
    return tuple(text + how * ("has no unit" in text) for text in warnings)


def _repeated(study: Study, readings: dict[str, Reading]) -> dict[str, Reading]:
    """Lay the series that repeat over the time that the rest cover."""
    laid = dict(readings)
    for name in (name for name, series in study.series.items() if series.spec.repeat):
        with located(f"[{name}] ", name):
            start, end = span_to_cover(study, readings)
            if end <= start:
                raise InputError("repeat = true has no time to cover. Give [horizon] a start and an end.")
            if name in FITTED and study.uncertainty.price_states:
                raise InputError(
                    "repeat = true cannot go with price_states, which would be fitted on copies of the days "
                    "that it then trades. Give the price of the horizon itself, and repeat the other series."
                )
            if study.has_controller and name in ("load", "renewable"):  # which needs it in the history too
                others = [
                    each.values.index[0]
                    for key, each in readings.items()
                    if not study.series[key].spec.repeat
                ]
                start = min(start, max([start - MOST_HISTORY, *others])) if others else start
            laid[name] = repeated(readings[name], start, end)
    return laid


def _aligned(study: Study, readings: dict[str, Reading]) -> Inputs:
    first = first_series(readings)
    with located("[horizon] ", "horizon"):
        history, start, end = find_horizon(study, readings)

    def frame(names: list[str], start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        index = pd.date_range(start, periods=(end - start) // first.step, freq=first.step, name="time")
        columns = {}
        for name in names:
            with located(f"[{name}] ", name):
                columns[name] = _on_steps(study, name, readings[name], index, first)
        return pd.DataFrame(columns, index=index.as_unit("ns"))

    inputs = Inputs(
        series=frame(list(readings), start, end),
        history=frame([name for name in readings if name in FITTED or study.has_controller], history, start),
        step_hours=first.step / pd.Timedelta(hours=1),
        timezone=first.timezone,
        notices=(*_series_notices(study, readings), *horizon_notes(study, readings, start, end)),
        assumptions=tuple(f"[{name}] {text}" for name, each in readings.items() for text in each.assumptions),
    )
    if not study.has_controller:
        return inputs
    published = {
        f"{name}.timezone": reading.timezone
        for name, reading in readings.items()
        if study.known(name) in ("day_ahead", "auction") and reading.timezone != first.timezone
    }
    return inputs.adding(history_notices(inputs), resolved=published)


def _on_steps(
    study: Study, name: str, reading: Reading, index: pd.DatetimeIndex, first: Reading
) -> np.ndarray:
    resample = study.series[name].spec.resample
    values = align(reading, index, first.step, resample=resample)
    if name != "forecast" or resample == "hold":
        return values
    # A day's forecast is not known on the day before, so it must not bend that day's last values.
    today, reached = (
        on_clock(times, first.timezone).normalize()
        for times in (index, index + (first.step + reading.step) / 2)
    )
    return np.where(reached > today, align(reading, index, first.step), values)


def _series_notices(study: Study, readings: dict[str, Reading]) -> Iterator[Notice]:
    step = first_series(readings).step
    for name, reading in readings.items():
        yield from (note("series_read", f"[{name}] {text}", name) for text in reading.notes)
        yield from (warning("series_suspect", f"[{name}] {text}", name) for text in reading.warnings)
        if reading.step != step:
            coarse = "interpolated" if study.series[name].spec.resample == "interpolate" else "held"
            how = "averaged" if reading.step < step else coarse
            text = f"[{name}] Steps of {step_text(reading.step)} are {how} to give {step_text(step)}."
            minutes = reading.step / pd.Timedelta(minutes=1)
            yield note("series_resampled", text, name, how=how, minutes=minutes)
