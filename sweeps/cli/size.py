"""`sweeps size`."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import sweeps
from sweeps.cli.arguments import (
    AddressOption,
    CubeArgument,
    EngineOption,
    Selection,
    WorkersOption,
    parsed_selection,
)
from sweeps.cli.costs import with_cost_flags
from sweeps.cli.output import Format, FormatOption, print_frame

if TYPE_CHECKING:
    import pandas as pd

# What a table of many rows has room for, beside the axes that vary.
_BRIEF = ["energy_cost", "annual_cost", "optimal_capacity", "value", "marginal_value", "net_value", "outcome"]
_BRIEF += ["npv", "irr", "payback_years", "project_npv", "net_value_per_mw", "foresight_share"]
_BRIEF += ["yearly_cost", "missing_cells", "recommended"]
_OF_THE_RANKING = ["rank", "best_design", "recommended"]
_UNITS = {
    name: unit
    for unit, names in {
        "MWh": "optimal_capacity foresight_capacity capacity_low capacity_high",
        "MW": "power charge_power import_limit export_limit inverter_limit standby_power",
        "h": "period duration charge_duration",
        "per MWh": "wear_cost min_spread lcos",
        "per kWh": "energy_cost break_even_energy_cost",
        "per MWh a year": "annual_cost marginal_value break_even_annual_cost",
        "a year": "yearly_cost value net_value value_low value_high foresight_value owner_cash "
        "community_surplus value_per_mw net_value_per_mw foresight_net_value foresight_capacity_value "
        "foresight_capacity_net_value",
    }.items()
    for name in names.split()
}


@with_cost_flags(lists=True)
def size(
    cube: CubeArgument,
    selection: Selection = None,
    *,
    costs: dict[str, Any],
    across: Annotated[
        Literal["scenario"] | None, typer.Option(help="One size for all the scenarios, by weighted NPV.")
    ] = None,
    engine: EngineOption = "auto",
    address: AddressOption = None,
    workers: WorkersOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Find each design's best capacity. Costs default to the study's [finance]."""
    options = costs | parsed_selection(selection)
    table = sweeps.size(cube, across=across, engine=engine, address=address, workers=workers, **options)
    if format != Format.table:
        print_frame(_with_never(table), format)
    elif across:
        _print_across(table)
    else:
        if len(table) > 1:
            _print_briefly(_with_never(table))
        print_shown_row(table)


def print_shown_row(table: "pd.DataFrame") -> None:
    """Print the row of `size` that its notices are about, with its units but without its rank."""
    import pandas as pd

    from sweeps.wording import figure

    row = _with_never(table).iloc[table.attrs["shown"]].drop(_OF_THE_RANKING, errors="ignore").dropna()
    texts = [
        figure(value, 5) if isinstance(value, float) and math.isfinite(value) else str(value) for value in row
    ]
    heading = "middle case" if table.attrs["cases"] > 1 and "yearly_cost" not in table else "recommended"
    units = [_UNITS.get(name, "") for name in row.index]
    print_frame(pd.DataFrame({heading: row.index, "": texts, " ": units}), Format.table)


def _with_never(table: "pd.DataFrame") -> "pd.DataFrame":
    """Write a payback that never comes as "never"."""
    return table.replace({name: {math.inf: "never"} for name in table if str(name).endswith("payback_years")})


def _print_briefly(table: "pd.DataFrame") -> None:
    """Print the columns that fit a terminal. With scenarios, print only each one's best battery."""
    columns = ["rank", *_varying(table), *(name for name in _BRIEF if name in table)]
    if "scenario" in columns and "recommended" in table and "yearly_cost" not in table:
        table, columns = table[table["recommended"]], columns[1:-1]
    print_frame(table[columns], Format.table)
    print()


def _print_across(table: "pd.DataFrame") -> None:
    """Print each design once, and then each recommended one in every scenario."""
    columns, axes = list(map(str, table)), [axis for axis in _varying(table) if axis != "scenario"]
    start, split = columns.index("optimal_capacity"), columns.index("scenario")
    cost, of_scenarios = columns[start - 1], columns[split:-1]
    opens_design = table["scenario"] == table["scenario"].iloc[0]
    if table[cost].groupby(opens_design.cumsum()).nunique().max() > 1:
        of_scenarios.insert(1, cost)
    else:
        axes.append(cost)
    designs = table[opens_design]
    print_frame(designs[[*axes, *columns[start:split], "recommended"]], Format.table)
    print()
    told = [*axes, "optimal_capacity"] if designs["recommended"].sum() > 1 else []
    print_frame(table.loc[table["recommended"], [*told, *of_scenarios]], Format.table)


def _varying(table: "pd.DataFrame") -> list[str]:
    from sweeps.study import AXES

    return [str(name) for name in table if name in AXES and table[name].nunique() > 1]
