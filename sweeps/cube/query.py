"""`query`: chosen cells of a cube, laid out as a table."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from storage.cube import DONE, FAILED, PENDING
from storage.series.seconds import on_clock
from sweeps.cube.opening import Cube, as_cube
from sweeps.cube.selection import select, unknown_name
from sweeps.errors import InputError, public_errors
from sweeps.notices import announce, note, returns_notices, warning
from sweeps.problem.variables import VARIABLES
from sweeps.study.words import variable_suggestion

_STATUS_WORDS = {PENDING: "pending", DONE: "done", FAILED: "failed"}


@returns_notices
@public_errors()
def query(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    variables: str | Sequence[str] | None = None,
    best: bool = False,
    by: Literal["year", "month"] | None = None,
    **selection: Any,
) -> pd.DataFrame:
    """Return a row for each chosen cell: its coordinates, then its variables.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        variables: The variables to give. The default is all but the monthly ones, which give a
            row for each cell and month.
        best: Keep only the row where the first of `variables` is highest. With no `variables`,
            that is `value`, or `realized_value` when prices are uncertain.
        by: Give what was earned in each calendar year, or month, as it was and not scaled to a year.
            With `best`, the highest row of each.
        **selection: For any axis, a value, a list, or a `slice` that includes both its ends.

    Returns:
        The table. Sizes are in MWh and MW, and money and energy are for a year, unless they go by month
        or `by` is given.

    Examples:
        >>> best = sweeps.query("cube.zarr", objective="profit", capacity=slice(20, 40), best=True)
        >>> best["capacity"].item()
        40.0
    """
    opened = as_cube(cube)
    for period in selection.keys() & {"year", "month"}:
        raise InputError(f"{period} is not an axis. --by {period} gives a row for each {period}.")
    cells = select(opened, selection, keywords=["variables", "best", "by"])
    _warn_of_unfinished(cells["status"].to_numpy())
    if by is not None:
        cells = _earned(opened, cells, by)
    names = _variable_names(cells, variables, by)

    dimensions = [*opened.axes, *(name for name in ("year", "month") if name in cells[names].dims)]
    table = cells[names].to_dataframe(dim_order=dimensions).reset_index()[dimensions + names]
    if "status" in names:
        table["status"] = table["status"].map(_STATUS_WORDS)
    if by and "days" in names:
        table = table[table["days"] > 0].reset_index(drop=True)  # scenarios may differ in their horizons
    if not best:
        return table
    return _highest(table, table[names[0]] if variables else _investment_basis(opened, cells, table), by)


def _investment_basis(cube: Cube, cells: xr.Dataset, table: pd.DataFrame) -> pd.Series:
    """Return each row's `value`, or its `realized_value` if its scenario's prices are uncertain."""
    if "realized_value" not in table:
        return table["value"]
    uncertain = {
        label: bool(scenario.study.uncertainty.price_states)
        for label, scenario in cube.scenarios(cells).items()
    }
    if len(set(uncertain.values())) == 1:
        return table["realized_value" if any(uncertain.values()) else "value"]
    merit = table["realized_value"].where(table["scenario"].map(uncertain), table["value"])
    return merit.rename("value, or realized_value where prices are uncertain")


def _earned(cube: Cube, cells: xr.Dataset, by: str) -> xr.Dataset:
    """Return the monthly variables, under their yearly names, summed by calendar year or left by month."""
    if by not in ("year", "month"):
        raise InputError(f"by is {by!r}, but it is year or month.")
    monthly = {name: name.replace("monthly_", "") for name in map(str, cells) if "month" in cells[name].dims}
    if not monthly:
        raise InputError("The dataset has no monthly_value along its months. Pass the cube with all of them.")
    earned = cells[list(monthly)].rename(monthly).assign(days=_days(cube, cells))
    if by == "year":
        year = earned["month"].copy(data=[int(month[:4]) for month in earned["month"].to_numpy()])
        earned = earned.groupby(year.rename("year")).sum(min_count=1)
    return earned.assign(status=cells["status"])


def _days(cube: Cube, cells: xr.Dataset) -> xr.DataArray:
    """Count the days of each month that the horizon covers, in each scenario."""
    months, days = cells["month"].to_numpy(), []
    for scenario in cube.scenarios(cells.load()).values():
        inputs = scenario.inputs
        clock = on_clock(inputs.series.index, inputs.timezone)
        steps = clock.to_period("M").value_counts().rename(str).reindex(months, fill_value=0)
        days.append(steps.to_numpy() * inputs.step_hours / 24)
    by_scenario = xr.DataArray(days, dims=("scenario", "month"))
    return by_scenario if "scenario" in cube.axes else by_scenario[0]


def _variable_names(cells: xr.Dataset, wanted: str | Sequence[str] | None, by: str | None) -> list[str]:
    known = [name for name in (*VARIABLES, "days", "status") if name in cells]
    if not wanted:
        return [name for name in known if by or "month" not in cells[name].dims]
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in names:
        if name not in known:
            if by and name in VARIABLES and not VARIABLES[name].monthly:
                raise InputError(
                    f"A cube does not keep {name} by {by}. Leave out --by for its mean year, or sum the "
                    "steps that `sweeps dispatch` gives."
                )
            listing = f"By {by}, this cube has" if by else "This cube has"
            raise unknown_name("variable", name, known, variable_suggestion(name, known), listing)
    return names


def _warn_of_unfinished(status: np.ndarray) -> None:
    pending, failed = np.count_nonzero(status == PENDING), np.count_nonzero(status == FAILED)
    if pending or failed:
        text = (
            f"Of the {status.size:,} cells chosen, {pending:,} are pending and {failed:,} failed, "
            "so they have no values. `sweeps run` computes those that the study's [grid] holds."
        )
        announce([warning("cells_unfinished", text, cells=status.size, pending=pending, failed=failed)])


def _highest(table: pd.DataFrame, merit: pd.Series, by: str | None) -> pd.DataFrame:
    if (name := merit.name) == "status" or merit.isna().all():
        raise InputError(f"No chosen cell has a number for {name}, so none is best. Choose another variable.")
    text = f"The row with the highest {name}, before the cost of the battery. `sweeps size` counts that cost."
    announce([note("best_before_cost", text, variable=name)])
    highest = merit.dropna().groupby(table[by]).idxmax() if by else [merit.idxmax()]
    return table.loc[highest].reset_index(drop=True)
