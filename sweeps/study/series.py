"""The series that a study can hold, and how one is given in Python."""

import math
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field

from storage.series import Kind, SeriesSpec
from sweeps.errors import InputError
from sweeps.limits import MAX_RESERVES
from sweeps.study.messages import Fault, shown
from sweeps.study.values import Number, Word, fraction, portable

_IN_MEMORY = "(a pandas Series)"

# In the order of the columns. The first that a study has sets its step and zone.
_NAMED: dict[str, tuple[Kind, str]] = {
    "price": ("price", "price before the community and the store act"),
    "load": ("power", "community load"),
    "renewable": ("power", "renewable output"),
    "forecast": ("price", "forecast of the price"),
    "export_price": ("price", "price paid for exports"),
    "market_load": ("power", "load of the whole market"),
}
_UNITS = {"price": "{currency}/MWh", "power": "MW", "reserve": "{currency}/MW/h"}
_BLOCK = Number("a number of hours", high=24, low_allowed=False, high_allowed=True)


Known = Literal["always", "day_ahead", "real_time", "auction"]
_HOUR = Number("an hour of the day", high=24, high_allowed=True)


class SeriesTable(SeriesSpec):
    """Where a series is, and when an operator with no foresight comes to know it."""

    known: Annotated[Known, Word(get_args(Known))] | None = None
    """When a controller learns each value: `"real_time"`, `"day_ahead"`, `"auction"` or `"always"`."""
    published: Annotated[float, _HOUR] = 13.0
    """The hour at which the next day's `"day_ahead"` values are published."""


class StudySeries(NamedTuple):
    """One of a study's series: its table, and what its values are once they are read."""

    spec: SeriesTable
    kind: Kind
    long_name: str

    @property
    def units(self) -> str:
        return _UNITS[self.kind]


class ReserveTable(SeriesTable):
    """A reserve product: its price per MW and hour, and the market's rules for holding it."""

    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="strings")

    direction: Annotated[str, Word(("up", "down", "both"))] = Field(
        description='Give "up" for standing ready to discharge, "down" to charge, or "both".'
    )
    """`"up"` stands ready to discharge, `"down"` to charge, and `"both"` does both."""
    backing: Annotated[float, Number("a number of hours", high=8760)] = Field(
        description="Give the hours for which the battery must be able to deliver, as in backing = 0.5."
    )
    """The hours for which the battery must be able to deliver what it holds."""
    block: Annotated[float, _BLOCK] | None = None
    """The hours, from local midnight, over which the MW held is constant. By default, one step."""
    called: Annotated[float, fraction()] = 0.0
    """The share of the MW held that is called, on average."""
    share: Annotated[float, fraction()] = 1.0
    """The most that is held, as a share of the battery's power."""
    limit: Annotated[float, Number("a number of MW", high_allowed=True, unit="MW")] = math.inf
    """The most that is held, in MW."""


def _products(given: Any) -> Any:
    if not isinstance(given, Mapping) or not all(
        isinstance(keys, Mapping | ReserveTable) for keys in given.values()
    ):
        raise Fault("needs a table for each product, under its name: write [reserves.NAME].")
    if len(given) > MAX_RESERVES:
        raise Fault(f"has {len(given):,} products, but the limit is {MAX_RESERVES}.")
    if len({str(name).casefold() for name in given}) < len(given):
        raise Fault("has two products whose names differ only in case. Rename one.")
    for name in given:
        if not re.fullmatch(r'[^\x00-\x1f/\\:*?"<>|]{0,59}[^\x00-\x20/\\:*?"<>|.]', str(name)):
            raise Fault(
                f"has a product called {shown(name)}, which cannot name a folder of the cube. "
                "Use up to 60 letters, digits, spaces and dashes."
            )
    return given


Reserves = Annotated[dict[str, ReserveTable], BeforeValidator(_products)]


def reserve_series(product: str) -> str:
    """Return the name of a reserve product's table, by which its price goes among a study's series."""
    return f"reserves.{product}"


def series_in(tables: Mapping[str, Any]) -> dict[str, StudySeries]:
    """Return the series among a study's validated tables."""
    named = {name: StudySeries(tables[name], *about) for name, about in _NAMED.items() if tables[name]}
    return named | {
        reserve_series(product): StudySeries(table, "reserve", f"price of the reserve {product}")
        for product, table in tables["reserves"].items()
    }


def set_data_aside(tables: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, pd.Series]]:
    """Return a study's tables with portable paths, and the pandas Series that stood in for files."""
    data: dict[str, pd.Series] = {}

    def keys_of(name: str, given: Any) -> Any:
        if isinstance(given, pd.Series | pd.DataFrame | np.ndarray | str | os.PathLike | list):
            given = {"file": given}
        if not isinstance(given, Mapping) or "file" not in given:
            return given
        if isinstance(given["file"], pd.Series):
            data[name] = given["file"].copy()
            return {**given, "file": _IN_MEMORY}
        return {**given, "file": _paths(name, given["file"])}

    plain = {name: keys_of(name, keys) if name in _NAMED else keys for name, keys in tables.items()}
    if isinstance(products := plain.get("reserves"), Mapping) and "direction" not in products:
        plain["reserves"] = {name: keys_of(reserve_series(name), keys) for name, keys in products.items()}
    return plain, data


def _paths(name: str, file: Any) -> Any:
    if isinstance(file, pd.DataFrame):
        raise InputError(
            f"{name} is a DataFrame. Pass its column as a Series, as in frame[{name!r}].", field=name
        )
    if isinstance(file, np.ndarray):
        raise InputError(
            f"{name} is an array, which has no times. Pass pandas.Series(values, times).", field=name
        )
    return [portable(path) for path in file] if isinstance(file, list | tuple) else portable(file)
