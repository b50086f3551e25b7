"""`sweeps compare`."""

import math
from typing import Annotated, Any

import typer

import sweeps
from sweeps.cli.arguments import AddressOption, EngineOption, Selection, WorkersOption, parsed_selection
from sweeps.cli.costs import with_cost_flags
from sweeps.cli.output import Format, FormatOption, print_frame

_MONEY = ("price", "total_bill", "yearly_cost", "npv", "break_even_price", "weighted_npv")


@with_cost_flags()
def compare(
    source: Annotated[str, typer.Argument(metavar="STUDY|CUBE", help="A study's TOML file, or its cube.")],
    selection: Selection = None,
    *,
    costs: dict[str, Any],
    engine: EngineOption = "auto",
    address: AddressOption = None,
    workers: WorkersOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Rank every quote, and no battery, in every scenario, by what the owner pays in a year."""
    options = costs | parsed_selection(selection)
    table = sweeps.compare(source, engine=engine, address=address, workers=workers, **options)
    if format == Format.table:
        table = table.round(dict.fromkeys(_MONEY, 0) | {"irr": 3, "payback_years": 1})
        table = table.dropna(axis="columns", how="all").drop(columns="capacity")
        table = table.replace({"payback_years": {math.inf: "never"}})
    print_frame(table, format)
