"""Settle a column's unit from what its file says, what `unit` says, and what its values show."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.names import squeezed
from storage.series.reading import ReadJob
from storage.series.seconds import HOUR, MINUTE, lasting
from storage.series.spec import SeriesSpec
from storage.series.tables import Table
from storage.series.values.stated_units import stated_unit, unit_hints, units_beside
from storage.series.values.unit_spellings import Unit, mentions_money
from storage.wording import figure, listed, quoted

_ASSUMED = {"price": "per MWh", "power": "MW", "reserve": "per MW and hour", None: "MW or per MWh"}
_CONVERTED = {"price": "a price per MWh", "power": "MW", "reserve": "a price per MW and hour"}
_PER_KWH = 3  # a mean price per MWh is seldom lower, and one per kWh seldom higher
_CENTS, _MOST_CENTS = 30, 100  # the mean and the peak of prices per kWh in cents or pence
_SMALL_SITE, _LARGEST_GRID = 2, 200_000  # MW


def settle_unit(table: Table, column: str, job: ReadJob) -> Unit | None:
    """Return the column's unit. Where nothing gives one, return None: the values are then MW or per MWh."""
    spec, kind, place = job.spec, job.kind, f"{table.name}: column {quoted(column)}"
    given = Unit.given(spec.unit) if spec.unit else None
    stated = stated_unit(table, column, kind or ("power" if given and given.is_energy else None))
    if given and stated and not stated.is_converted and squeezed(column) in table.portal.units:
        stated = None  # the header does not say so, and its values may have been converted
    if not stated and len(mixed := units_beside(table, column, kind)) > 1:
        where = next(iter(mixed.values()))
        raise StorageError(f"{place} mixes the units {listed(mixed)}. Keep the rows of one, as in {where}.")
    if stated and given and _is_open_to(stated, given, column, spec.scale):
        if stated.seconds and given.is_energy:
            job.note(f"Column {quoted(column)} says {stated}, but `unit` makes it the energy of each row.")
        stated = None
    if stated:
        _refuse_unsafe(place, stated, given, spec)
    unit = stated or given
    if unit is None:
        _report_assumed(table, column, job)
        return None
    if not unit.serves_as(kind):
        needed = "reserve price" if kind == "reserve" else kind
        found = f"{place} is in {unit} by {'the file' if stated else '`unit`'}, but a {needed} is needed."
        raise StorageError(f"{found} Check `column` and `unit`. The unit of a price starts with per_.")
    job.found("unit", str(unit), "the file says so" if stated else "given by `unit`")
    if not given and unit.is_converted:
        result = _CONVERTED[kind or unit.kind] + f", and then scaled by {spec.scale:g}" * (spec.scale != 1)
        job.note(f"Column {quoted(column)} is in {unit} by the file, and was converted to {result}.")
    return unit


def unit_by_rows(unit: Unit, instants: np.ndarray, values: np.ndarray, subject: str, job: ReadJob) -> Unit:
    """Settle what only the rows can show: whether kWh/day is a rate, and whether a small m means milli."""
    is_filled = ~np.isnan(instants + values)
    if not (unit.seconds or unit.small_m) or len(times := np.unique(instants[is_filled])) < 2:
        return unit
    step = np.median(np.diff(times))
    unit = _rate_or_amount(unit, step, subject, job) if unit.seconds else unit
    size = np.abs(values[is_filled]).mean() * (HOUR / step if unit.is_per_step else 1)
    # Markets write mega with a small m, and smart plugs milli. Only "mW" beyond any grid is clearly milli.
    if "W" not in unit.small_m and not (unit.small_m and size > _LARGEST_GRID):
        return unit
    is_milli = "W" in unit.small_m and size > _LARGEST_GRID and not job.spec.scale < 1e-5
    read_as, other = ("milli", "mega") if is_milli else ("mega", "milli")
    job.warn(
        f"{subject} is in {quoted(unit.small_m)}, which was read as {read_as}, though it may mean {other}. "
        f'Set unit = "{unit.name}" for mega, or unit = "{unit.name[1:]}" with scale = 0.001 for milli.'
    )
    return replace(unit, name=f"m{unit.name[1:]}") if is_milli else unit


def _rate_or_amount(unit: Unit, step: float, subject: str, job: ReadJob) -> Unit:
    """Settle whether an energy for a stated time is a rate, or the energy of each row."""
    of_each_row, spec = replace(unit, seconds=0), job.spec
    is_scaled_by_hand = math.isclose(spec.scale, step / unit.seconds, rel_tol=0.01)
    if spec.readings == "cumulative" or is_scaled_by_hand or math.isclose(step, unit.seconds, rel_tol=0.1):
        return of_each_row
    # A meter's interval, of some minutes, stays in a header when its rows are summed.
    is_rate = not (unit.is_vague or MINUTE < unit.seconds < HOUR)
    job.warn(
        f"{subject} {'may be' if unit.is_vague else 'is'} in {unit}, but has a value every {lasting(step)}. "
        f"It was read as {'a rate' if is_rate else 'the energy of each row'}. "
        f'Set unit = "{unit.name}" if it is the energy of each row, or unit = {unit.as_key} if it is a rate.'
    )
    return unit if is_rate else of_each_row


def _is_open_to(stated: Unit, given: Unit, column: str, scale: float) -> bool:
    """Tell whether `unit` may override the header. "Spot (MWh)" may be a price, and "Load / MWh" not."""
    if stated.kind == "reserve":  # which says nothing sure of the time
        return given.name.startswith(stated.name) and not stated.in_hundredths
    if stated.small_m and given.name == stated.name[1:]:
        return True
    if stated.seconds and given.name == stated.name.removesuffix("h"):
        return scale != 1 or stated.seconds == HOUR
    if stated.name == given.name:
        return bool(stated.doubt or stated.seconds or stated.small_m or given.small_m)
    differ_by_per = stated.name.removeprefix("per_") == given.name.removeprefix("per_")
    return differ_by_per and not mentions_money(column)


def _refuse_unsafe(place: str, stated: Unit, given: Unit | None, spec: SeriesSpec) -> None:
    """Refuse a unit that `unit` contradicts, that is in doubt, or that `scale` would convert again."""
    if given and given.name != stated.name:
        found = f'{place} is in {stated} by the file, but unit = "{spec.unit}".'
        raise StorageError(f"{found} Remove `unit`, or correct the file's header.")
    if stated.doubt and stated.kind == "reserve":
        raise StorageError(
            f"{place} is {stated} and {quoted(stated.doubt)}, but a price per MW and hour is needed. "
            f'If each row lasts that long, set unit = "{stated.name}_step". If not, '
            f'set unit = "{stated.name}h", and `scale` to 1 over its hours.'
        )
    if stated.doubt:
        example = "0.01 for cents" if stated.name == "per_kWh" else "1000 for thousands"
        fix = f'Set unit = "{stated.name}", and any factor in `scale`, such as {example}.'
        raise StorageError(f"{place}: {quoted(stated.doubt)} in its unit leaves its size open. {fix}")
    by_hand = [] if spec.unit else [replace(stated, seconds=0).factor]
    by_hand = [0.01, 10] if stated.in_hundredths else by_hand
    if spec.scale != 1 and any(math.isclose(spec.scale, factor) for factor in by_hand):
        both = "" if stated.in_hundredths else f', or set unit = "{stated.name}" to have both applied'
        raise StorageError(f"{place}: {stated} is converted already. Remove scale = {spec.scale:g}{both}.")


def _report_assumed(table: Table, column: str, job: ReadJob) -> None:
    assumed = "MWh" if job.spec.readings == "cumulative" else _ASSUMED[job.kind]
    job.found("unit", assumed, "assumed, as neither the file nor `unit` gives one")
    job.assume(f"{table.subject(column)} was read as {assumed}, since no unit is given.")
    if hints := unit_hints(table, column, job.kind):
        found = f"Column {quoted(column)} was read as {assumed}, though the file mentions {quoted(hints[0])}."
        job.warn(f"{found} Set `unit`, and `scale` if need be.")


def warn_of_size(values: pd.Series, subject: str, job: ReadJob) -> None:
    """Where no unit is given, warn if the values are unlike any in the one that was assumed."""
    sizes, kind = np.abs(values.to_numpy()), job.kind
    if not (mean := sizes.mean()) or len(sizes) < 24:
        return
    found = f"{subject} has no unit, and its mean size of {figure(mean)} is"
    if_not = 'if it is, or unit = "per_MWh" if not.'
    if kind == "price" and mean < _PER_KWH:
        job.warn(f'{found} like a price per kWh. Set unit = "per_kWh" {if_not}')
    elif kind == "price" and mean < _CENTS and sizes.max() <= _MOST_CENTS:
        job.warn(f'{found} like cents or pence per kWh. Set unit = "per_kWh" and scale = 0.01 {if_not}')
    elif kind == "reserve" and mean < _PER_KWH / 30:
        job.warn(f'{found} like a price per kW. Set unit = "per_kWh" {if_not}')
    elif kind == "power" and not _SMALL_SITE <= mean <= _LARGEST_GRID:
        job.warn(f'{found} like kW or kWh, but was read as MW. Set `unit`, to "MW" if that is right.')
    elif kind is None and mean < _PER_KWH:
        job.warn(f"{found} small for MW or for a price per MWh. Set `unit`.")


def check_reserve_hours(
    values: pd.Series, step: float, subject: str, unit: Unit | None, job: ReadJob
) -> None:
    """A reserve's price per MW may be for an hour or for a whole block. `step` is that of the file's rows."""
    if unit and not unit.name.endswith("W"):
        return
    name = unit.name if unit else "per_MW"
    found = f"{subject} does not say for how long its price holds a MW"
    by_hour = f'unit = "{name}h" if it is for an hour'
    if step != HOUR and (unit or step > HOUR):
        text = f'{found}. Set {by_hour}, or unit = "{name}_step" if it is for a row\'s {lasting(step)}.'
        if unit and step > HOUR:
            raise StorageError(text)
        job.warn(f"{text} It was read as for an hour.")
    elif (block := _block(values)) > HOUR:
        job.warn(
            f"{found}, and it stays the same for {lasting(block)} at a time. Set {by_hour}, as it was read, "
            f"and also scale = {HOUR / block:.6g} if it is for the whole block."
        )


def _block(values: pd.Series) -> float:
    """Return the least number of seconds for which nearly all the values stay the same."""
    changes = values.index.to_numpy("datetime64[s]")[np.flatnonzero(np.diff(values.to_numpy())) + 1]
    holds = np.diff(changes).astype(float)
    return float(np.quantile(holds, 0.1, method="lower")) if len(holds) > 2 else 0
