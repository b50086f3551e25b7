"""Settle a column's unit from what its file says and what `unit` says."""

import math
from dataclasses import replace

import numpy as np

from storage.errors import StorageError
from storage.series.account import Account
from storage.series.names import squeezed
from storage.series.seconds import HOUR, MINUTE, lasting
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import Table
from storage.series.values.stated_units import stated_unit, unit_hints, units_beside
from storage.series.values.unit_spellings import Unit, speaks_of_money
from storage.wording import listed, quoted

_ASSUMED = {"price": "per MWh", "power": "MW", "reserve": "per MW and hour", None: "MW or per MWh"}
_CONVERTED = {"price": "a price per MWh", "power": "MW", "reserve": "a price per MW and hour"}


def settle_unit(
    table: Table, column: str, spec: SeriesSpec, kind: Kind | None, account: Account
) -> Unit | None:
    """The column's unit. None where nothing gives one, and the values are taken as MW or per MWh."""
    place = f"{table.name}: column {quoted(column)}"
    given = Unit.given(spec.unit) if spec.unit else None
    stated = stated_unit(table, column, kind or ("power" if given and given.is_energy else None))
    if given and stated and not stated.is_converted and squeezed(column) in table.portal.units:
        stated = None  # the header does not say so, and its values may have been converted
    if not stated and len(mixed := units_beside(table, column, kind)) > 1:
        raise StorageError(f"{place} mixes the units {listed(mixed)}. Keep the rows of one with `where`.")
    if stated and given and _is_open_to(stated, given, column, spec.scale):
        stated = None
    if stated:
        _refuse_unsafe(place, stated, given, spec)
    unit = stated or given
    if unit is None:
        assumed = "MWh" if spec.readings == "cumulative" else _ASSUMED[kind]
        _report_assumed(table, column, assumed, kind, account)
        return None
    if not unit.serves_as(kind):
        raise StorageError(
            f"{place} is in {unit} by {'the file' if stated else '`unit`'}, but a "
            f"{'reserve price' if kind == 'reserve' else kind} is needed here. "
            "Check `column`, or `unit`: that of a price starts with per_."
        )
    account.found("unit", str(unit), "the file says so" if stated else "given by `unit`")
    if not given and unit.is_converted:
        scaled = f", and then scaled by {spec.scale:g}" if spec.scale != 1 else ""
        account.note(
            f"Column {quoted(column)} is in {unit} by the file, and was converted to "
            f"{_CONVERTED[kind or unit.kind]}{scaled}."
        )
    return unit


def unit_of_rows(unit: Unit, instants: np.ndarray, column: str, spec: SeriesSpec, account: Account) -> Unit:
    """Settle whether an energy for a stated time, such as kWh/day, is that of each row or a rate."""
    times, of_each_row = np.unique(instants[~np.isnan(instants)]), replace(unit, seconds=0)
    step = np.median(np.diff(times)) if len(times) > 1 else unit.seconds
    is_scaled_by_hand = math.isclose(spec.scale, step / unit.seconds, rel_tol=0.01)
    if spec.readings == "cumulative" or is_scaled_by_hand or math.isclose(step, unit.seconds, rel_tol=0.1):
        return of_each_row
    is_rate = not MINUTE < unit.seconds < HOUR  # a meter's interval stays in a header when rows are summed
    readings = ["the energy of each row", "a rate"]
    account.warn(
        f"Column {quoted(column)} is in {unit}, but has a value every {lasting(step)}. It was read as "
        f'{readings[is_rate]}. Set unit = "{unit.name}" if it is {readings[0]}, or unit = {unit.as_key} '
        "if it is a rate."
    )
    return unit if is_rate else of_each_row


def _is_open_to(stated: Unit, given: Unit, column: str, scale: float) -> bool:
    """Whether the header leaves it to `unit`: "Spot (MWh)" may be a price, and "Load / MWh" an energy."""
    if stated.kind == "reserve":  # which says nothing sure of the time
        return given.name.startswith(stated.name) and not stated.in_hundredths
    if stated.small_m and given.name == stated.name[1:]:
        return True
    if stated.seconds and given.name == stated.name.removesuffix("h"):
        return scale != 1 or stated.seconds == HOUR
    if stated.name == given.name:
        return bool(stated.doubt or stated.seconds or stated.small_m or given.small_m)
    differ_by_per = stated.name.removeprefix("per_") == given.name.removeprefix("per_")
    return differ_by_per and not speaks_of_money(column)


def _refuse_unsafe(place: str, stated: Unit, given: Unit | None, spec: SeriesSpec) -> None:
    """Refuse a unit that `unit` contradicts, that is in doubt, or that `scale` would convert again."""
    if given and given.name != stated.name:
        raise StorageError(
            f'{place} is in {stated} by the file, but unit = "{spec.unit}". '
            "Remove `unit`, or correct the file's header."
        )
    if stated.doubt and stated.kind == "reserve":
        raise StorageError(
            f"{place} is {stated} and {quoted(stated.doubt)}, but a price per MW and hour is needed. "
            f'If each row lasts that long, set unit = "{stated.name}_step". If not, '
            f'set unit = "{stated.name}h", '
            "and `scale` to 1 over its hours."
        )
    if stated.doubt:
        example = "0.01 for cents" if stated.name == "per_kWh" else "1000 for thousands"
        raise StorageError(
            f"{place} has {quoted(stated.doubt)} in its unit, which leaves its size open. "
            f'Set unit = "{stated.name}", and any factor in `scale`, such as {example}.'
        )
    by_hand = (
        (0.01, 10) if stated.in_hundredths else () if spec.unit else (replace(stated, seconds=0).factor,)
    )
    if spec.scale != 1 and any(math.isclose(spec.scale, factor) for factor in by_hand):
        both = "" if stated.in_hundredths else f', or set unit = "{stated.name}" to have both applied'
        raise StorageError(
            f"{place} is in {stated}, which is converted already. Remove scale = {spec.scale:g}{both}."
        )


def _report_assumed(table: Table, column: str, assumed: str, kind: Kind | None, account: Account) -> None:
    account.found("unit", assumed, "assumed, as neither the file nor `unit` gives one")
    account.assume(f"{table.subject(column)} was read as {assumed}, since no unit is given.")
    if hints := unit_hints(table, column, kind):
        account.warn(
            f"Column {quoted(column)} was read as {assumed}, though the file mentions "
            f"{quoted(hints[0])}. Set `unit`, and `scale` if need be."
        )
