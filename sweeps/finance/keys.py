"""The keys of `[finance]`, each declared once. `--help` imports this, so it imports nothing heavy.

The study's table, the Python keywords, the flags, the manual's table, and the report's list of costs and its
sensitivities all follow from `FinanceKeys`.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = Literal[
    "cost", "years", "rate", "share", "growth", "year", "power", "shares by year",
    "chemistry", "retention", "switch", "outlook", "depreciation", "tax losses", "cover",
]  # fmt: skip

CHEMISTRIES = {"lfp": {"calendar_fade": 0.0091, "cycle_fade": 0.0366}}
"""A reduction of NREL's BLAST-Lite model of a 250 Ah cell at 25 °C."""

MACRS = {
    "macrs-5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs-7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""The US schedules of depreciation, under the half-year convention."""


class CostKey(NamedTuple):
    kind: Kind  # which sets its bounds, how a flag is read, and how a value is shown
    unit: str  # the words that follow a value
    meaning: str
    listed: bool  # whether `size` takes a list, and gives rows for each


def _key(default: Any, kind: Kind, unit: str, meaning: str, *, listed: bool = False) -> Any:
    return field(default=default, metadata={"key": CostKey(kind, unit, meaning, listed)})


@dataclass(frozen=True, kw_only=True)
class FinanceKeys:
    """A value for every key. A key that is not given has the default that gives it no effect."""

    annual_cost: float | None = _key(
        None, "cost", "per MWh a year", "The whole cost per MWh a year, in place of other keys.", listed=True
    )
    energy_cost: float = _key(0.0, "cost", "per kWh", "The up-front cost per kWh.", listed=True)
    power_cost: float = _key(0.0, "cost", "per kW", "The up-front cost per kW.")
    lifetime: int = _key(1, "years", "with no value at the end", "How many whole years the battery earns.")
    discount_rate: float = _key(0.0, "rate", "a year", "The yearly discount rate, such as 0.07.")
    fixed_cost: float = _key(
        0.0, "rate", "of the up-front cost a year", "Yearly upkeep, as a fraction of the up-front cost."
    )
    fade: float = _key(
        0.0, "rate", "of capacity a year", "The fraction of capacity lost each year. Power stays as built."
    )
    base_cost: float = _key(0.0, "cost", "at any size", "The up-front cost that is the same at any size.")
    subsidy: float = _key(
        0.0, "share", "of the up-front cost", "The fraction of the up-front cost that others pay."
    )
    escalation: float = _key(
        0.0, "growth", "a year", "The fraction by which the value grows each year. It may be negative."
    )
    replacements: tuple[tuple[int, float], ...] = _key(
        (), "shares by year", "of the up-front cost", "Fractions of the up-front cost paid again, by year."
    )
    first_year: int | None = _key(
        None, "year", "and each later year at its own prices", "The calendar year of the first year of life."
    )
    renewable_cost: float | None = _key(
        None, "cost", "per kW", "The up-front cost per kW of solar or wind. Sizing then chooses its scale."
    )
    renewable_rating: float = _key(
        1.0, "power", "at a scale of 1", "The MW of solar or wind behind the renewable series. Default: 1."
    )
    ageing: str | None = _key(
        None, "chemistry", "cells", "Ageing by time and by use, for a kind of cell. The one kind is lfp."
    )
    calendar_fade: float = _key(
        0.0, "rate", "of capacity in the first year", "The fraction of capacity that the first year takes."
    )
    cycle_fade: float = _key(
        0.0, "rate", "of capacity in 1,000 cycles", "The fraction of capacity that 1,000 cycles take."
    )
    retention: tuple[float, ...] = _key(
        (), "retention", "left at each year's end", "The fractions of capacity left at each year's end."
    )
    augment_below: float = _key(
        0.0, "share", "of the first capacity", "The fraction of capacity below which it is topped up."
    )
    augmentation: tuple[tuple[int, float], ...] = _key(
        (), "shares by year", "of the first capacity", "Fractions of the first capacity added, by year."
    )
    replacements_restore: bool = _key(
        False, "switch", "to the first capacity", "Whether a replacement makes the battery new."
    )
    cost_decline: float = _key(
        0.0, "growth", "a year", "The fraction by which the cost of added capacity falls each year."
    )
    availability: float = _key(1.0, "share", "of the time", "The fraction of the time that the battery runs.")
    base_year: int | None = _key(
        None, "year", "for every year of life", "The calendar year of the data that stands for every year."
    )
    outlook: tuple[tuple[str, tuple[float, ...]], ...] = _key(
        (), "outlook", "by year of life", "Multiples of prices by year of life. The last one repeats."
    )
    capacity_payment: float = _key(0.0, "cost", "per kW a year", "A payment received per kW a year.")
    om_cost: float = _key(0.0, "cost", "per kW a year", "Upkeep per kW a year, on top of fixed_cost.")
    cost_escalation: float = _key(0.0, "growth", "a year", "The fraction by which upkeep grows each year.")
    tax_rate: float = _key(0.0, "rate", "of the profit", "The rate of tax on profit, such as 0.21.")
    tax_credit: float = _key(
        0.0, "share", "of the outlay", "The fraction of the outlay that is credited in year 1."
    )
    depreciation: str | int | tuple[float, ...] | None = _key(
        None, "depreciation", "for tax", "macrs-5, macrs-7, years, or yearly fractions. Default: lifetime."
    )
    tax_losses: str = _key(
        "used", "tax losses", "against other profit", "Whether a tax loss is used at once, or carried."
    )
    debt_share: float | None = _key(
        None, "share", "of the outlay", "The fraction of the outlay that is borrowed. With dscr, the most."
    )
    dscr: float | None = _key(
        None, "cover", "times the debt service", "The debt service cover ratio that a loan is sculpted to."
    )
    interest_rate: float = _key(0.0, "rate", "a year", "The loan's yearly rate of interest.")
    debt_term: int | None = _key(
        None, "years", "to repay the loan", "The years in which the loan is repaid. Default: lifetime."
    )
    renewable_lifetime: int | None = _key(
        None, "years", "for the solar or wind", "How many years the solar or wind earns. Default: lifetime."
    )
    renewable_fade: float = _key(
        0.0, "rate", "of its saving a year", "The fraction of its saving that solar or wind loses each year."
    )
    renewable_om_cost: float | None = _key(
        None, "cost", "per kW a year", "Upkeep per kW of solar or wind a year, in place of fixed_cost."
    )


COST_KEYS: dict[str, CostKey] = {each.name: each.metadata["key"] for each in fields(FinanceKeys)}
LIFE_KEYS = tuple(COST_KEYS)[tuple(COST_KEYS).index("ageing") :]
"""The keys that follow a battery through its life. Any one of them brings in the full cash flows."""
UP_FRONT_KEYS = frozenset({"energy_cost", "power_cost", "base_cost"})
PRICE_KEYS = UP_FRONT_KEYS | {"annual_cost"}
"""The keys that say what a battery costs to buy. A quote's price replaces them all."""


def takes_costs(function: Function) -> Function:
    """Show the costs in the signature and the docstring of a function that takes them as `**options`."""
    keywords = (inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None) for key in COST_KEYS)
    meanings = "".join(f"\n    {key}: {each.meaning}" for key, each in COST_KEYS.items())
    function.__doc__ = f"{inspect.getdoc(function)}\n\nCosts, which default to the study's:{meanings}"
    return with_parameters(function, [*inspect.signature(function).parameters.values(), *keywords])


def with_parameters(function: Function, parameters: Iterable[inspect.Parameter]) -> Function:
    """Set the parameters that a function shows to `help`, to editors and to Typer."""
    ordered = sorted(parameters, key=lambda parameter: parameter.kind)
    function.__signature__ = inspect.signature(function).replace(parameters=ordered)  # type: ignore[attr-defined]
    return function


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
