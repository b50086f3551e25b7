"""The `[quote.NAME]` tables: a battery on offer, with its price and any keys of `[grid]` and `[finance]`."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from sweeps.errors import InputError, all_of, located
from sweeps.finance.keys import COST_KEYS, UP_FRONT_KEYS
from sweeps.limits import MAX_QUOTES
from sweeps.study.axes import GRID_AXES, clash
from sweeps.study.finance import Finance
from sweeps.study.grid import Grid
from sweeps.study.messages import Fault, shown, unknown_key, validated
from sweeps.study.scenarios import Tables, is_plain_name, plain
from sweeps.study.values import Number

NO_BATTERY = "none"
"""What stands in the place of a quote's name where nothing is bought."""

_PRICE = Number("the installed price", high=1e13, advice="Write the number alone, as in price = 135000.")
_WORDS_FOR_PRICE = {"cost", "capex", "total", "total_cost", "installed_cost", "installed_price"}


class Quote(NamedTuple):
    """One battery on offer."""

    name: str
    price: float | None  # installed; None if its own costs per kWh and per kW give it
    grid: Grid  # with one value on each axis
    finance: dict[str, Any]  # the keys in which it differs from [finance]

    @property
    def cell(self) -> dict[str, Any]:
        return {axis: values[0] for axis, values in self.grid.axes.items()}


def _checked(given: Any) -> dict[str, Tables]:
    if not isinstance(given, Mapping) or not all(isinstance(keys, Mapping) for keys in given.values()):
        raise Fault("needs a table for each quote, under its name: write [quote.NAME].")
    if len(given) > MAX_QUOTES:
        raise Fault(f"has {len(given):,} tables, but the limit is {MAX_QUOTES:,}. Sweep sizes in [grid].")
    for name in map(str, given):
        if not is_plain_name(name):
            raise Fault(f"has a table called {shown(name)}. Name it with plain text, as in [quote.vendor-a].")
        if name.casefold() == NO_BATTERY:
            raise Fault("has the name that stands for no battery. Give it another.", key=name)
    return {
        name: {key: value for key, value in keys.items() if value is not None}
        for name, keys in plain(given).items()
    }


QuoteTables = Annotated[dict[str, Tables], BeforeValidator(_checked)]


def read_quotes(tables: Any, grid: Mapping[str, Any]) -> dict[str, Quote]:
    """Complete each quote from the keys of `[grid]`, or raise `InputError` naming every faulty one."""
    try:
        tables = _checked(tables)
    except Fault as fault:
        place = ".".join(filter(None, ("quote", fault.field)))
        raise InputError(f"{place} {fault}", field=place) from None
    quotes, faults = {}, list[InputError]()
    for name, keys in tables.items():
        try:
            quotes[name] = _quote(name, keys, grid)
        except InputError as error:
            faults += error.faults
    if faults:
        raise all_of(faults)
    return quotes


def overridden(grid: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """Replace a grid's keys with these, and drop any that give the same quantity another way."""
    return {axis: at for axis, at in grid.items() if not any(clash({axis, key}) for key in keys)} | {**keys}


def _quote(name: str, keys: Tables, shared: Mapping[str, Any]) -> Quote:
    place = f"quote.{name}."

    def fault(key: str, predicate: str) -> InputError:
        return InputError(f"{place}{key} {predicate}", field=place + key)

    for key in keys:
        if key in _WORDS_FOR_PRICE:
            raise fault(key, "is not a known key. Did you mean price?")
        if key not in (known := ["price", *GRID_AXES, *COST_KEYS]):
            raise fault(key, unknown_key(key, known))
    if "annual_cost" in keys:
        raise fault("annual_cost", "is a yearly cost, but a quote is paid up front. Give its price.")
    if "price" not in keys and not UP_FRONT_KEYS & keys.keys():
        raise fault("price", "is missing. Give what the battery costs installed, as in price = 135000.")
    if "capacity" not in keys and "capacity" not in shared:
        raise fault("capacity", 'is missing. Give it with its unit, as in capacity = "230 kWh".')
    with located(f"{place}price ", f"{place}price"):
        price = _PRICE(keys["price"]) if "price" in keys else None

    battery = {key: value for key, value in keys.items() if key in GRID_AXES}
    grid = validated(Grid, overridden(shared, battery), prefix=place)
    for axis, values in grid.axes.items():
        if len(values) > 1:
            found = "has" if axis in battery else "is missing, and [grid] has"
            raise fault(axis, f"{found} {len(values):,} values, but a quote is one battery. Give it one.")
    if not grid.axes["capacity"][0]:
        raise fault("capacity", "is 0. Give the battery's own: no battery at all is always compared.")
    finance = {key: value for key, value in keys.items() if key in COST_KEYS}
    validated(Finance, finance, prefix=place)
    return Quote(name, price, grid, finance)
