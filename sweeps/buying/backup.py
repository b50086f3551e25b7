"""`backup`: the share of outages that a battery rides through, and what keeping a reserve for them costs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from solver.model.battery import charge_limit, trade_limit, usable
from solver.outages import Island, hours_survived
from sweeps.buying.critical_load import critical_power
from sweeps.cube.one_battery import SIZES, one_battery, problem_for
from sweeps.cube.opening import Cube, as_cube
from sweeps.cube.selection import on_axis, select
from sweeps.errors import InputError, located, public_errors
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.inputs.plausibility import is_netted, out_of_scale
from sweeps.limits import MAX_OUTAGE_HOURS
from sweeps.notices import Notice, announce, note, returns_notices, warning
from sweeps.problem.cells import as_batteries, surroundings_of
from sweeps.problem.problem import Problem
from sweeps.sizing.cache import kept_schedule
from sweeps.sizing.designs import battery_of
from sweeps.study.values import Number, is_list
from sweeps.wording import battery_size, figure, money, quantity

RESERVE = "backup_reserve"
LENGTHS = (*range(1, 25), 36, 48, 72)

_SURE = 0.9  # the cover is the length of outage that this share of starts lasts
_HOURS = Number("a number of hours", high=MAX_OUTAGE_HOURS, low_allowed=False, high_allowed=True)


class Cover(NamedTuple):
    """What one battery does in outages."""

    cell: dict[str, Any]
    value: float  # what it earns in a year
    lasts: np.ndarray  # the hours, for an outage that begins at each step; inf beyond the longest tried
    overloaded: float  # the share of steps in which the critical load is beyond its power

    @property
    def hours(self) -> float:
        """The length of outage that nine starts in ten last."""
        return float(np.quantile(self.lasts, 1 - _SURE, method="lower"))

    def survived(self, hours: float) -> float:
        return float(np.mean(self.lasts >= hours * (1 - 1e-9)))


@returns_notices
@public_errors()
def backup(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    critical_load: float | pd.Series | str | PathLike[str] | Mapping[str, Any] = 1.0,
    hours: float | Sequence[float] | None = None,
    quote: str | None = None,
    **coordinates: Any,
) -> pd.DataFrame:
    """Find the share of outages of each length that a battery rides through.

    An outage starts at every step, with the charge that the battery's schedule has then.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        critical_load: What must stay on: a share of the site's load, or a series. That is a pandas Series
            in MW, a file, or a dict with the keys of a study's `[load]`.
        hours: The lengths of outage. The default is each hour up to 24, and then 36, 48 and 72.
        quote: The name of one of the study's quotes, in place of coordinates.
        **coordinates: A value for each axis that has more than one. The capacity and the power need not be
            swept ones. `backup_reserve` may have several values, swept or not.

    Returns:
        A row for each length, with its `hours` and the share `survived`. With several reserves, there are
        such rows for each `backup_reserve`, with the `cover_hours` that nine outages in ten last, the
        `lost_saving` a year against the least reserve, and the `cost_per_hour` of the cover that it adds.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0.5, period=24, duration=4)
        >>> table = sweeps.backup("cube.zarr", capacity=40, critical_load=0.1, hours=[1, 4], **design)
        >>> table["survived"].is_monotonic_decreasing
        True
    """
    opened, lengths = as_cube(cube), _lengths(hours)
    cells = _batteries(opened, coordinates, quote)
    if not cells[0]["capacity"]:
        raise InputError("capacity is 0, so there is no battery to ride through an outage. Choose another.")
    problem = opened.problems[cells[0].get("scenario")]
    critical, longest = critical_power(problem, critical_load), max(*lengths, *LENGTHS)
    covers = [cover_of(problem, battery_of(cell), critical, longest) for cell in cells]
    table = pd.concat([_rows(cover, lengths) for cover in covers], ignore_index=True)
    announce([_in_brief(covers[0], critical, longest)])
    if len(covers) > 1:
        costs = _costs(covers, longest)
        table = costs.loc[costs.index.repeat(len(lengths))].reset_index(drop=True).join(table)
        table = table[[RESERVE, "hours", "survived", *costs.columns[1:]]]
        announce(_of_reserves(costs, problem.study.currency, longest))
    announce(_caveats(problem, covers[0]))
    return table


def cover_of(problem: Problem, cell: dict[str, Any], critical: np.ndarray, longest: float) -> Cover:
    """Start an outage at every step of one battery's schedule. The critical load is in MW."""
    steps, (battery,) = kept_schedule(problem_for(problem, cell), cell), as_batteries(cell)
    energy, traded = cell["capacity"] * cell.get("depth_of_discharge", 1.0), usable(battery)
    stored = np.append(battery["initial_level"] * traded, steps["level"].to_numpy()[:-1]) + energy - traded
    power, charging = (traded * limit(battery, 1.0) for limit in (trade_limit, charge_limit))
    losses = (battery[key] for key in ("charge_efficiency", "discharge_efficiency", "self_discharge"))
    island, step_hours = Island(energy, power, charging, *losses), problem.inputs.step_hours
    site = surroundings_of(cell)
    needed = critical + site.standby_power
    shortfall = np.where(
        needed > site.inverter_limit, np.inf, needed - problem.horizons.series("renewable", site)
    )
    value = steps["value"].sum() * HOURS_A_YEAR / (len(steps) * step_hours)
    lasts = hours_survived(island, stored, shortfall, step_hours, longest)
    return Cover(cell, value, lasts, float(np.mean(shortfall > power * (1 + 1e-9))))


def _lengths(hours: Any) -> list[float]:
    given = LENGTHS if hours is None else list(hours) if is_list(hours) else [hours]
    if not given:
        raise InputError("hours is an empty list. Give it a length of outage, or leave it out.")
    with located("hours "):
        return sorted(set(map(_HOURS, given)))


def _batteries(cube: Cube, coordinates: Mapping[str, Any], quote: str | None) -> list[dict[str, Any]]:
    """Return the chosen battery at each reserve: those given, or else all that the cube swept."""
    rest, wanted = {axis: at for axis, at in coordinates.items() if axis != RESERVE}, coordinates.get(RESERVE)
    if wanted is None or isinstance(wanted, slice):
        swept = select(cube, {} if wanted is None else {RESERVE: wanted}).indexes.get(RESERVE, [])
        reserves = list(swept) if quote is None or len(swept) > 1 else []
    else:
        reserves = sorted({on_axis(RESERVE, each) for each in (wanted if is_list(wanted) else [wanted])})
    if reserves and RESERVE in cube.axes:
        rest[RESERVE] = reserves[0]
    cell = one_battery(
        cube, rest, quote, free=(*SIZES, RESERVE), keywords=["critical_load", "hours", "quote"]
    )
    return [cell | {RESERVE: reserve} for reserve in reserves] or [cell]


def _rows(cover: Cover, lengths: list[float]) -> pd.DataFrame:
    return pd.DataFrame({"hours": lengths, "survived": map(cover.survived, lengths)})


def _costs(covers: list[Cover], longest: float) -> pd.DataFrame:
    """Return a row for each reserve. Its cost and its cover are measured from the least reserve's."""
    hours = np.minimum([cover.hours for cover in covers], longest)
    lost, added = covers[0].value - np.array([cover.value for cover in covers]), hours - hours[0]
    return pd.DataFrame(
        {
            RESERVE: [cover.cell[RESERVE] for cover in covers],
            "cover_hours": hours,
            "lost_saving": lost,
            "cost_per_hour": lost / np.where(added > 1e-9, added, np.nan),
        }
    )


def hours_text(hours: float, longest: float) -> str:
    return f"{longest:g} hours or more" if hours >= longest else f"{figure(round(hours, 1), 2)} hours"


def _in_brief(cover: Cover, critical: np.ndarray, longest: float) -> Notice:
    cell, median = cover.cell, float(np.quantile(cover.lasts, 0.5, method="lower"))
    reserve = f", with {100 * cell[RESERVE]:g}% in reserve," if cell.get(RESERVE) else ""
    text = (
        f"{battery_size(cell, cell['capacity'])}{reserve} carries a critical load of "
        f"{quantity(critical.mean(), 'MW')} on average for {hours_text(median, longest)} in half of all "
        f"outages, and for {hours_text(cover.hours, longest)} in nine out of ten."
    )
    if not cell.get(RESERVE) and cover.hours < 0.05:
        text += " It is often empty when the grid fails: try backup_reserve=0,0.2,0.5."
    figures = {"median_hours": min(median, longest), "cover_hours": min(cover.hours, longest)}
    return note("outage_cover", text, None, design=cell, **figures)


def _of_reserves(costs: pd.DataFrame, currency: str, longest: float) -> Iterator[Notice]:
    for row in costs.iloc[1:].to_dict("records"):
        text = (
            f"A reserve of {100 * row[RESERVE]:g}% covers {hours_text(row['cover_hours'], longest)} in nine "
            f"outages out of ten, and gives up {money(row['lost_saving'], currency)} a year"
        )
        if math.isnan(row["cost_per_hour"]):
            text += ", for no more cover."
        else:
            text += f": {money(row['cost_per_hour'], currency)} for each hour that it adds."
        yield note("cost_of_cover", text, f"grid.{RESERVE}", **{str(name): row[name] for name in row})


def _caveats(problem: Problem, cover: Cover) -> Iterator[Notice]:
    if cover.overloaded:
        text = (
            f"In {figure(100 * cover.overloaded, 2)}% of the steps the critical load is beyond the battery's "
            "power, so an outage that reaches one fails, whatever the charge."
        )
        yield warning("backup_short_of_power", text, "grid.power", share=cover.overloaded)
    series = problem.inputs.series
    if problem.study.load and is_netted(series["load"], series.get("renewable", 0 * series["load"])):
        text = (
            "The series look like a meter's imports and exports, which hide the load that solar meets at "
            "once. A share of the imports is then not that share of the load."
        )
        yield warning("backup_on_net_load", text, "load")
    if problem.study.has_site:
        yield from out_of_scale(
            {axis: [at] for axis, at in cover.cell.items() if axis in SIZES}, problem.inputs
        )
    yield note(
        "backup_assumes",
        "This is a new battery, wired to run without the grid. Peaks within a step, such as a motor's start, "
        "are not seen.",
    )
