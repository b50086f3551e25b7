"""Find where a file states a unit: in a header, a column of units, a title, or the cells themselves."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from storage.errors import StorageError
from storage.series.names import squeezed
from storage.series.seconds import DAY
from storage.series.spec import Kind
from storage.series.tables import WIDE_VALUES, Table, once_per_table
from storage.series.values.companions import describing, distinct_cells, word_columns
from storage.series.values.unit_spellings import Unit, is_currency, unit_in
from storage.wording import listed, quoted

_NAMES_UNITS = re.compile("unit|uom|einheit|eenheid|enhet|yksikk|jednotka|unidad")
_IN_TITLE = r"(?i)\b(?:in|(?:units?|uom|unit of measure\w*):?,?) +(\S+(?:(?: /|(?<=Wh) per) (?:\d+ )?\S+)?)"
_WITH_UNIT = re.compile(r"([-+−]?\d[\d.,' ]*?) ?((?:\S+/)?[kKMG]?Wh?)")
_HOLDS_UNIT = re.compile(r"(?i)(\S+/)?(kW|(?-i:mW)|[kM]Wh(/\w+)?)|.*[(\[](\S+/)?[kM]Wh?[)\]]")


def stated_unit(table: Table, column: str, kind: Kind | None) -> Unit | None:
    """Find the unit in the header, or else the only one of `kind` in a column of units or a title."""
    if name := table.portal.units.get(squeezed(column)):
        return Unit(name)
    titles = "\n".join(_remarks(table))
    of_column = re.findall(rf"\b{re.escape(column)}(?: in|:) ([^,\n]+)", titles) if column in titles else []
    # In a meter's file, a tariff is a register, and tells of no price.
    header = re.sub("(?i)tariff", "", column) if kind == "power" else column
    for unit in _units_in([header, table.captions.get(column, ""), *of_column], None):
        if unit.kind != "reserve" or unit.serves_as(kind):  # "EUR/MW" is also a slip for EUR/MWh
            return unit
    of_all = re.findall(_IN_TITLE, titles) + re.findall(r"(?m)[(\[][^()\[\]\d]+[)\]]$", titles)
    remarks = table.preamble if column == WIDE_VALUES else of_all
    units = list(units_beside(table, column, kind)) or _units_in(remarks, kind)
    if column == WIDE_VALUES:  # whose title may say "per day" of its rows
        units = [replace(unit, seconds=0) if unit.seconds == DAY else unit for unit in units]
    return units[0] if len(units) == 1 else None


def units_beside(table: Table, column: str, kind: Kind | None) -> dict[Unit, str]:
    """Return the units of `kind` in the column of units for `column`, each with the `where` for its rows."""
    found: dict[Unit, str] = {}
    for name in describing(table, column, _unit_columns(table)):
        for cell in distinct_cells(table, name):
            if (unit := unit_in(cell)) and unit.serves_as(kind):
                found.setdefault(unit, f"where = {{ {quoted(name)} = {quoted(cell)} }}")
    return found


def unit_hints(table: Table, column: str, kind: Kind | None) -> list[str]:
    """Return what may be the unit, such as "(kVA)" in the header, or a "kW" in a name or a title."""
    caption = table.captions.get(column, "")
    bracketed = re.findall(r"[(\[](?!column \d)([^)\]]+)", f"{column} {caption}")
    hints = [text for text in bracketed if not is_currency(text)]
    hints += re.findall(r"(?i)\b[km]?var?h?\b", caption)
    hints += re.findall(r"(?i)[\d.,]+ ?[kg]wh?\b", column)
    for name in describing(table, column, _unit_columns(table)):
        if squeezed(name).startswith(("unit", "uom")):
            hints += [cell for cell in distinct_cells(table, name) if cell != "-" and not is_currency(cell)]
    return hints + _units_around(table, kind)


def units_in_cells(table: Table, column: str) -> tuple[Table, np.ndarray]:
    """Take the units out of cells such as "1.2 kW" and "850 W".

    The header's unit, or else the first, becomes the caption. The factors lead from each row's to that one.
    """
    if not table.mostly(column, _WITH_UNIT):
        return table, np.ones(len(table.cells))
    cells = table.text(column).str.extract(f"^{_WITH_UNIT.pattern}$").fillna("")
    units = {text: unit for text in cells[1].unique() if (unit := unit_in(f"({text})"))}
    if (named := unit_in(column)) and any(unit.kind == named.kind for unit in units.values()):
        units = {column: replace(named, seconds=0)} | units
    if len({(unit.kind, unit.is_energy) for unit in units.values()}) != 1:
        raise StorageError(f"{table.name}: {quoted(column)} mixes the units {listed(units)}. Keep one kind.")
    caption, first = next(iter(units.items()))
    factors = cells[1].map({text: unit.factor / first.factor for text, unit in units.items()})
    numbers = table.cells.assign(**{column: cells[0].where(factors.notna(), table.text(column))})
    captions = table.captions | {column: f"({caption})"}
    return replace(table, cells=numbers, captions=captions), factors.fillna(1).to_numpy(float)


@once_per_table
def _remarks(table: Table) -> list[str]:
    """Return the lines above the table, and those below it."""
    last_rows = table.cells.tail(10).to_numpy()
    return [*table.preamble, *(row[0] for row in last_rows if not any(row[1:]))]


def _units_in(texts: Iterable[str], kind: Kind | None) -> list[Unit]:
    units = dict.fromkeys(map(unit_in, texts))
    return [unit for unit in units if unit and unit.serves_as(kind)]


@once_per_table
def _unit_columns(table: Table) -> list[str]:
    """Find the columns of units, by their name or by their first cells."""
    names = word_columns(table)
    holding = [name for name in names if any(map(_HOLDS_UNIT.fullmatch, distinct_cells(table, name)[:3]))]
    return [name for name in names if name in holding or _NAMES_UNITS.search(squeezed(name))]


@once_per_table
def _units_around(table: Table, kind: Kind | None) -> list[str]:
    cells = [cell for name in _unit_columns(table) for cell in distinct_cells(table, name)]
    around = [table.name, *_remarks(table), *table.captions.values(), *cells]
    return [str(unit) for unit in _units_in(around, kind) if unit.is_converted]
