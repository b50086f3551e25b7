"""The keys of `[finance]`, each declared once. `--help` imports this, so it imports nothing heavy.

The study's table, the Python keywords, the flags, the manual's table, and the report's list of costs and its
sensitivities all follow from `FinanceKeys`.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = Literal["cost", "years", "rate", "share", "growth", "year", "power", "shares by year"]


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


COST_KEYS: dict[str, CostKey] = {each.name: each.metadata["key"] for each in fields(FinanceKeys)}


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
