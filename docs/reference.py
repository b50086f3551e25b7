"""Write the reference for keys and commands from the code. Run it as a script; a test holds it current.

In a page, what stands between `<!-- generated -->` and `<!-- end -->` is replaced.
"""

import json
import re
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import griffe
import typer.main
from pydantic import BaseModel

from solver.model.parameters import PARAMETERS, Parameter
from sweeps.cli.app import app
from sweeps.finance.keys import COST_KEYS, flag
from sweeps.study import Study, series, site, tables

ROOT = Path(__file__).parents[1]
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->)", re.DOTALL)


def section(heading: str, meanings: Mapping[str, str]) -> str:
    return f"## {heading}\n\n" + "".join(f"- `{key}`: {text}\n" for key, text in meanings.items())


def default(value: Any) -> str:
    """Write a default as a study would, unless it only means that the key has no effect."""
    if value is True or (isinstance(value, str) and value):
        return f" Default: `{json.dumps(value)}`."
    return f" Default: {value:g}." if isinstance(value, int | float) and 0 < value < float("inf") else ""


@cache
def source(package: str) -> Any:
    return griffe.load(package, search_paths=[ROOT])


def meaning(model: type[BaseModel], key: str) -> str:
    """Return the docstring that follows a key's field, in its model or the one that it inherits it from."""
    owner = next(each for each in model.__mro__ if key in vars(each).get("__annotations__", {}))
    package, _, module = owner.__module__.partition(".")
    docstring = source(package)[f"{module}.{owner.__name__}.{key}"].docstring
    return " ".join(docstring.value.split())


def keys(heading: str, model: type[BaseModel], without: Collection[str] = ()) -> str:
    meanings = {
        key: meaning(model, key) + (" Required." if field.is_required() else default(field.default))
        for key, field in model.model_fields.items()
        if key not in without
    }
    return section(heading, meanings)


def _grid_default(parameter: Parameter) -> str:
    """The capacity and the efficiencies have defaults in the solver, but a study must give them."""
    return "" if parameter.name.endswith(("capacity", "efficiency")) else default(parameter.default)


def all_keys() -> list[str]:
    own_tables = "reserves tariff site horizon market grid uncertainty solver surfaces finance"
    return [
        keys("The top level", Study, own_tables.split()),
        keys("A series", series.SeriesTable),
        section("`[grid]`", {each.name: each.meaning + _grid_default(each) for each in PARAMETERS}),
        keys("`[horizon]`", tables.HorizonTable),
        keys("`[tariff]`", site.TariffTable),
        keys("An energy rule", site.EnergyRule),
        keys("A demand rule", site.DemandRule),
        keys("`[site]`", site.SiteTable),
        keys("`[reserves.NAME]`", series.ReserveTable, series.SeriesTable.model_fields),
        keys("`[market]`", tables.MarketTable),
        keys("`[uncertainty]`", tables.UncertaintyTable),
        section("`[finance]`", {key: each.meaning for key, each in COST_KEYS.items()}),
        keys("`[solver]`", tables.Solver),
        keys("`[surfaces]`", tables.Surfaces),
    ]


def all_commands() -> list[str]:
    costs, lines = {flag(key) for key in COST_KEYS}, []
    for name, command in typer.main.get_command(app).commands.items():
        given = [each.metavar or each.name.upper() for each in command.params if each.opts[0][0] != "-"]
        flags = [(each.secondary_opts or each.opts)[0] for each in command.params if each.opts[0][0] == "-"]
        shown = ", ".join(f"`{each}`" for each in flags if each not in costs)
        shown += ", and the keys of `[finance]`" * bool(costs.intersection(flags))
        job = " ".join(command.help.partition("\n\n")[0].split())
        lines.append(f"- `sweeps {' '.join([name, *given])}`: {job} Flags: {shown}.\n")
    return ["".join(lines)]


def pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    found = {}
    for name, parts in {"keys.md": all_keys(), "commands.md": all_commands()}.items():
        page = ROOT / "docs" / name
        before, after = GENERATED.split(page.read_text(encoding="utf-8"))
        found[page] = before + "\n" + "\n".join(parts) + "\n" + after
    return found


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
