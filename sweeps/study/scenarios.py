"""The `[scenario.NAME]` tables: keys that replace the study's own, and a weight."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BaseModel, BeforeValidator

from sweeps.errors import InputError, located
from sweeps.limits import MAX_SCENARIOS
from sweeps.study.messages import Fault, shown
from sweeps.study.series import set_data_aside
from sweeps.study.values import Number, Word, is_list, portable

Tables = dict[str, Any]

_COMMON = {
    "grid": "all the scenarios share one [grid]. List every value there.",
    "currency": "all the scenarios share one currency. Convert a price with its `scale`.",
    "quote": "all the scenarios share the quotes. Write each as [quote.NAME].",
    "scenarios": "it is said of all the scenarios. Move it to the top, before the first [table].",
    "scenario": "a scenario has no scenarios of its own. Write a table for each combination.",
}


def _checked(given: Any) -> dict[str, Tables]:
    if not isinstance(given, Mapping) or not all(isinstance(keys, Mapping) for keys in given.values()):
        raise Fault("needs a table for each scenario, under its name: write [scenario.NAME].")
    if len(given) > MAX_SCENARIOS:
        raise Fault(f"has {len(given):,} tables, but the limit is {MAX_SCENARIOS:,}. Split the study.")
    scenarios: dict[str, Tables] = plain(given)
    for label, tables in scenarios.items():
        if not is_plain_name(label):
            raise Fault(f"has a table called {shown(label)}. Name it with plain text, as in [scenario.low].")
        for key in _COMMON.keys() & tables.keys():
            raise Fault(f"is given, but {_COMMON[key]}", key=f"{label}.{key}")
    _check_weights(scenarios)
    return scenarios


def is_plain_name(name: str) -> bool:
    return bool(name) and name == name.strip() and name.isprintable()


def _meaning(given: Any) -> Any:
    if isinstance(given, Mapping):
        raise Fault('is a table, but it is "choices" or "futures". For a scenario, write [scenario.NAME].')
    return given if given is None else Word(("choices", "futures"))(given)


def _check_weights(scenarios: dict[str, Tables]) -> None:
    if not any("weight" in tables for tables in scenarios.values()):
        return
    for label, tables in scenarios.items():
        if "weight" not in tables:
            raise Fault("is missing. Give every scenario a weight, or none.", key=f"{label}.weight")
        with located("", f"{label}.weight"):
            tables["weight"] = Number("a number")(tables["weight"])
    if not any(tables["weight"] for tables in scenarios.values()):
        raise Fault("has weights that are all 0. Raise one, or leave them out to weigh all alike.")


def plain(given: Any) -> Any:
    """Convert a value to the types that JSON has, so that a cube can keep it."""
    if isinstance(given, BaseModel):
        given = given.model_dump(exclude_unset=True)
    if isinstance(given, Mapping):
        return {str(key): plain(value) for key, value in given.items()}
    if is_list(given):
        return [plain(value) for value in given]
    if isinstance(given, os.PathLike):
        return portable(given)
    if hasattr(given, "isoformat") or getattr(getattr(given, "dtype", None), "kind", "") == "M":
        return str(given)
    return given.item() if hasattr(given, "item") else given


ScenarioTables = Annotated[dict[str, Tables], BeforeValidator(_checked)]
Meaning = Annotated[Literal["choices", "futures"] | None, BeforeValidator(_meaning)]
"""Whether the owner picks one of the scenarios, or any one of them may come about."""


def set_scenario_data_aside(scenarios: Any) -> tuple[Any, dict[str, pd.Series]]:
    """Apply `set_data_aside` to each scenario. Each Series is returned under its `data_name`."""
    if not isinstance(scenarios, Mapping):
        return scenarios, {}
    plain, data = dict(scenarios), dict[str, pd.Series]()
    for label, tables in scenarios.items():
        if isinstance(tables, Mapping):
            try:
                plain[label], own = set_data_aside(tables)
            except InputError as error:
                place = f"scenario.{label}."
                raise InputError(f"{place}{error}", field=f"{place}{error.field}") from None
            data |= {data_name(label, name): series for name, series in own.items()}
    return plain, data


def data_name(label: object, series: str) -> str:
    return f"scenario/{label}/{series}"


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> Tables:
    """Change tables key by key. A list or a URDB record is replaced whole, and None removes a key."""
    result = {str(key): value for key, value in tables.items()}
    for key, change in changes.items():
        if change is None:
            result.pop(key, None)
        elif isinstance(change, Mapping) and isinstance(result.get(key), Mapping) and key != "urdb":
            result[key] = merged(result[key], change)
        else:
            result[key] = change
    return result
