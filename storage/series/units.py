"""Units: what the header says, what `unit` says, and the factor to MW or to a price per MWh."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from storage.errors import StorageError
from storage.series.account import Account, listed, quoted
from storage.series.names import folded, squeezed
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import WIDE_VALUES, Table

_IN_MEGA = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3}
_PREFIXES = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G"}
_UNIT = re.compile(
    r"(?:(?<![a-z])|(?<=per))(?P<prefix>k|m|g|kilo|mega|giga|)(?:watts?|w)[ _-]?(?P<hours>h|hr|hours?)?"
    r"(?:el?|ac|dc)?(?P<per_hour>/h)?(?![a-z\d]|/[mk])"  # but not for each m² or kWp
)
_BEFORE_WATTS = re.compile(r"([(\[]|\bin |(power|output|load|energy)[ _])$")
_MONEY = re.compile(
    r"[$€£¥円]|price|preis|prix|precio|prezzo|pris|cost|tariff|dollar|"
    r"(?<![a-z])(eur|euros?|usd|gbp|aud|nzd|cad|chf|dkk|nok|sek|pln|czk|jpy|inr|lmp|lbmp|rrp)(?![a-z])"
)
_HUNDREDTHS = re.compile(
    r"(?<![a-z])(c|ct|cts|cents?|eurocents?|¢|p|pence|øre|öre|ore)[. _]*(/|per|_| )[ _]*[km]wh"
)


@dataclass(frozen=True)
class Unit:
    name: str  # a value of the `unit` key
    in_hundredths: bool = False  # of the currency: cents, pence or øre

    @property
    def kind(self) -> Kind:
        return "price" if self.name.startswith("per_") else "power"

    @property
    def is_energy(self) -> bool:
        """Whether the values are the energy of each step, which must be divided by its hours."""
        return self.kind == "power" and self.name.endswith("h")

    @property
    def factor(self) -> float:
        size = _IN_MEGA[self.name.removeprefix("per_").partition("W")[0]]
        return size if self.kind == "power" else (0.01 if self.in_hundredths else 1) / size

    @property
    def is_converted(self) -> bool:
        return self.factor != 1 or self.is_energy

    def __str__(self) -> str:
        return ("hundredths " if self.in_hundredths else "") + self.name.replace("_", " ")


def unit_in(text: str) -> Unit | None:
    """The unit in a header such as "Price [EUR/MWh]", "load_kw" or "Output (W)"."""
    plain = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    for match in _UNIT.finditer(plain):
        prefix, before = _PREFIXES[match["prefix"]], plain[: match.start()]
        if re.search(r"\d ?$", before) and _UNIT.search(plain, match.end()):
            continue  # a rating, as in "5 kW array (W)"
        if not (prefix or plain in ("w", "wh") or _BEFORE_WATTS.search(before)):
            continue  # a lone W is more often the west
        is_divisor = re.search(r"(/|per)[ _]?$", before)
        if match["hours"] and (is_divisor or _MONEY.search(plain)):
            return Unit(f"per_{prefix}Wh", in_hundredths=bool(_HUNDREDTHS.search(plain)))
        if not is_divisor:
            return Unit(f"{prefix}Wh" if match["hours"] and not match["per_hour"] else f"{prefix}W")
    return None


def stated_unit(table: Table, column: str, kind: Kind | None) -> Unit | None:
    """The unit in the column's header, or else the only one of `kind` in a column of units or a title."""
    if squeezed(column) == table.portal.price_column:
        return Unit("per_MWh")
    titles = "\n".join(table.preamble)
    of_column = re.findall(rf"\b{re.escape(column)} in ([^,\n]+)", titles)
    if units := _units_in([column, table.captions.get(column, ""), *of_column], None):
        return units[0]
    of_all = re.findall(r"(?i)\b(?:in|units?:?,?) +(\S+)", titles)
    remarks = table.preamble if column == WIDE_VALUES else of_all
    units = _units_in(_unit_cells(table), kind) or _units_in(remarks, kind)
    return units[0] if len(units) == 1 else None


def _units_in(texts: Iterable[str], kind: Kind | None) -> list[Unit]:
    units = dict.fromkeys(map(unit_in, texts))
    return [unit for unit in units if unit and kind in (None, unit.kind)]


def _unit_cells(table: Table) -> list[str]:
    names = [name for name in table.columns if re.search("(units?|uom|einheit)$", squeezed(name))]
    return [cell for name in names for cell in table.cells[name].unique()[:100]]


def settle_unit(
    table: Table, column: str, spec: SeriesSpec, kind: Kind | None, account: Account
) -> Unit | None:
    """The column's unit. None where nothing gives one, and the values are taken as MW or per MWh."""
    stated, given = stated_unit(table, column, kind), Unit(spec.unit) if spec.unit else None
    place = f"{table.name}: column {quoted(column)}"
    if not stated and len(mixed := _units_in(_unit_cells(table), kind)) > 1:
        raise StorageError(f"{place} mixes the units {listed(mixed)}. Keep the rows of one with `where`.")
    if stated and given and given.name.startswith(f"per_{stated.name}"):  # "Spot (MWh)" may well be a price
        stated = None
    if stated and given and stated.name != given.name:
        raise StorageError(
            f'{place} is in {stated} by the file, but unit = "{given.name}". '
            "Remove `unit`, or correct the file's header."
        )
    unit = stated or given
    if unit is None:
        assumed = {"price": "per MWh", "power": "MW", None: "MW or per MWh"}[kind]
        account.found("unit", assumed, "assumed, as neither the file nor `unit` gives one")
        return None
    if kind not in (None, unit.kind):
        raise StorageError(
            f"{place} is in {unit} by {'the file' if stated else '`unit`'}, but a {kind} is needed here. "
            "Check `column`, or `unit`: that of a price starts with per_."
        )
    if unit.in_hundredths and spec.scale in (0.01, 10):
        raise StorageError(
            f"{place} is in {unit}, which is converted already. Remove scale = {spec.scale:g}."
        )
    account.found("unit", str(unit), "the file says so" if stated else "given by `unit`")
    if not given and unit.is_converted:
        target = "MW" if unit.kind == "power" else "a price per MWh"
        scaled = f", and then scaled by {spec.scale:g}" if spec.scale != 1 else ""
        account.note(
            f"Column {quoted(column)} is in {unit} by the file, and was converted to {target}{scaled}."
        )
    return unit


def refuse_unit_in_name(name: str, spec: SeriesSpec) -> None:
    """A pandas Series keeps its name through arithmetic, so "load_kw" may or may not still be in kW."""
    unit = unit_in(name)
    if unit and unit.is_converted and not spec.unit:
        raise StorageError(
            f"the Series is named {quoted(name)}, which suggests {unit}. "
            "Set `unit` to the one that its values have now, or rename it."
        )
