"""Settle a column's unit from what its file says and what `unit` says."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from storage.errors import StorageError
from storage.series.account import Account
from storage.series.names import squeezed
from storage.series.seconds import DAY, HOUR, MINUTE, lasting
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import WIDE_VALUES, Table, once_per_table
from storage.series.values.companions import distinct_cells, speaking_of, word_columns
from storage.series.values.unit_spellings import Unit, is_currency, speaks_of_money, unit_in
from storage.wording import listed, quoted

_ASSUMED = {"price": "per MWh", "power": "MW", "reserve": "per MW and hour", None: "MW or per MWh"}
_CONVERTED = {"price": "a price per MWh", "power": "MW", "reserve": "a price per MW and hour"}
_NAMES_UNITS = re.compile("unit|uom|einheit|eenheid|enhet|yksikk|jednotka|unidad")
_WITH_UNIT = re.compile(r"([-+−]?\d[\d.,' ]*?) ?((?:\S+/)?[kKMG]?Wh?)")
_HOLDS_UNIT = re.compile(r"(?i)(\S+/)?(kW|[kM]Wh)|.*[(\[](\S+/)?[kM]Wh?[)\]]")


def settle_unit(
    table: Table, column: str, spec: SeriesSpec, kind: Kind | None, account: Account
) -> Unit | None:
    """The column's unit. None where nothing gives one, and the values are taken as MW or per MWh."""
    place = f"{table.name}: column {quoted(column)}"
    stated, given = stated_unit(table, column, kind), Unit.given(spec.unit) if spec.unit else None
    if not stated and len(mixed := _units_in(_unit_cells(table, column), kind)) > 1:
        raise StorageError(f"{place} mixes the units {listed(mixed)}. Keep the rows of one with `where`.")
    if stated and given and _is_open_to(stated, given, column):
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


def stated_unit(table: Table, column: str, kind: Kind | None) -> Unit | None:
    """The unit in the column's header, or else the only one of `kind` in a column of units or a title."""
    if name := table.portal.units.get(squeezed(column)):
        return Unit(name)
    titles = "\n".join(_remarks(table))
    of_column = re.findall(rf"\b{re.escape(column)}(?: in|:) ([^,\n]+)", titles) if column in titles else []
    for unit in _units_in([column, table.captions.get(column, ""), *of_column], None):
        if unit.kind != "reserve" or unit.serves_as(kind):  # "EUR/MW" is also a slip for EUR/MWh
            return unit
    of_all = re.findall(
        r"(?i)\b(?:in|(?:units?|uom|unit of measure\w*):?,?) +(\S+(?: (?:/|per) (?:\d+ )?\S+)?)", titles
    )
    of_all += re.findall(r"(?m)[(\[][^()\[\]\d]+[)\]]$", titles)
    remarks = table.preamble if column == WIDE_VALUES else of_all
    units = _units_in(_unit_cells(table, column), kind) or _units_in(remarks, kind)
    if column == WIDE_VALUES:  # whose title may say "per day" of its rows
        units = [replace(unit, seconds=0) if unit.seconds == DAY else unit for unit in units]
    return units[0] if len(units) == 1 else None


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


@once_per_table
def _remarks(table: Table) -> list[str]:
    """The lines above the table, and those below it."""
    last_rows = table.cells.tail(10).to_numpy()
    return [*table.preamble, *(row[0] for row in last_rows if not any(row[1:]))]


def _units_in(texts: Iterable[str], kind: Kind | None) -> list[Unit]:
    units = dict.fromkeys(map(unit_in, texts))
    return [unit for unit in units if unit and unit.serves_as(kind)]


def _unit_cells(table: Table, column: str) -> list[str]:
    """The distinct cells of the column of units that speaks of `column`."""
    names = speaking_of(table, column, _unit_columns(table))
    return [cell for name in names for cell in distinct_cells(table, name)]


@once_per_table
def _unit_columns(table: Table) -> list[str]:
    """The columns of units, which are told by their name or by their first cells."""
    return [
        name
        for name in word_columns(table)
        if _NAMES_UNITS.search(squeezed(name))
        or any(map(_HOLDS_UNIT.fullmatch, distinct_cells(table, name)[:3]))
    ]


def _is_open_to(stated: Unit, given: Unit, column: str) -> bool:
    """Whether the header leaves it to `unit`: "Spot (MWh)" may be a price, and "Load / MWh" an energy."""
    if stated.kind == "reserve":  # which says nothing sure of the time
        return given.name.startswith(stated.name) and not stated.in_hundredths
    if (stated.small_m and given.name == stated.name[1:]) or (
        stated.seconds and given.name == stated.name[:-1]
    ):
        return True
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
    """Point out what may yet be the unit: "(kVA)" in the header, or a "kW" in a name or a title."""
    account.found("unit", assumed, "assumed, as neither the file nor `unit` gives one")
    account.assume(f"Column {quoted(column)} was read as {assumed}, since no unit is given.")
    caption = table.captions.get(column, "")
    bracketed = re.findall(r"[(\[](?!column \d)([^)\]]+)", f"{column} {caption}")
    hints = [text for text in bracketed if not is_currency(text)]
    hints += re.findall(r"(?i)\b[km]?var?h?\b", caption)
    hints += re.findall(r"(?i)[\d.,]+ ?[kg]wh?\b", column)
    for name in speaking_of(table, column, _unit_columns(table)):
        if squeezed(name).startswith(("unit", "uom")):
            hints += [cell for cell in distinct_cells(table, name) if cell != "-" and not is_currency(cell)]
    if hints := hints + _units_around(table, kind):
        account.warn(
            f"Column {quoted(column)} was read as {assumed}, though the file mentions "
            f"{quoted(hints[0])}. Set `unit`, and `scale` if need be."
        )


@once_per_table
def _units_around(table: Table, kind: Kind | None) -> list[str]:
    cells = [cell for name in _unit_columns(table) for cell in distinct_cells(table, name)]
    around = [table.name, *_remarks(table), *table.captions.values(), *cells]
    return [str(unit) for unit in _units_in(around, kind) if unit.is_converted]


def units_in_cells(table: Table, column: str) -> tuple[Table, np.ndarray]:
    """Take the units out of cells such as "1.2 kW" and "850 W".

    The header's unit, or else the first, becomes the caption. The factors lead from each row's to that one.
    """
    if not table.mostly(column, _WITH_UNIT):
        return table, np.ones(len(table.cells))
    cells = table.cells[column].str.extract(f"^{_WITH_UNIT.pattern}$").fillna("")
    units = {text: unit for text in cells[1].unique() if (unit := unit_in(f"({text})"))}
    if (named := unit_in(column)) and any(unit.kind == named.kind for unit in units.values()):
        units = {column: named} | units
    if len({(unit.kind, unit.is_energy) for unit in units.values()}) != 1:
        raise StorageError(
            f"{table.name}: column {quoted(column)} mixes the units {listed(units)}. Keep one kind."
        )
    caption, first = next(iter(units.items()))
    factors = cells[1].map({text: unit.factor / first.factor for text, unit in units.items()})
    numbers = table.cells.assign(**{column: cells[0].where(factors.notna(), table.cells[column])})
    captions = table.captions | {column: f"({caption})"}
    return replace(table, cells=numbers, captions=captions), factors.fillna(1).to_numpy(float)
