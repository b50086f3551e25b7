"""How one battery is operated: its schedule, and its policy as a look-up table."""

import os
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from solver import policy_tables as tables
from solver.model.battery import usable
from sweeps.cube.one_battery import one_battery, problem_for
from sweeps.cube.opening import as_cube
from sweeps.cube.scenario_records import SCENARIO
from sweeps.errors import InputError, located, public_errors
from sweeps.inputs.plausibility import out_of_scale
from sweeps.limits import MAX_LEVELS, MAX_POLICY_ROWS
from sweeps.notices import announce, returns_notices
from sweeps.problem.problem import Problem
from sweeps.study.values import as_moment, count_of

_LEVELS = 20  # as in the paper's case studies


@returns_notices
@public_errors()
def dispatch(
    cube: str | os.PathLike[str] | xr.Dataset,
    *,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    policy: bool = False,
    levels: int | None = None,
    quote: str | None = None,
    **coordinates: Any,
) -> pd.DataFrame:
    """Return one battery's schedule, with a row for each step.

    `level` is the state of charge in MWh at the step's end, and `power` is in MW, positive when discharging.
    The parts of the value are in money. Summed and scaled to a year they give the cube's `value`, or its
    `realized_value` with a chain. A site adds `load`, `output` (its generation), `spill` (its curtailment)
    and `meter`, in MW.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        start: Where the window starts. A time with no offset is in the study's zone.
        end: Where it ends, which is excluded. The default is the horizon's end, or for a policy one day on.
        policy: Give the look-up table instead: the move for each time, state and level at a step's start.
        levels: The intervals between the table's levels. The default is 20, or Algorithm 1's own.
        quote: The name of one of the study's quotes, in place of coordinates.
        **coordinates: A value for each axis that has more than one. The capacity need not be a swept one.

    Returns:
        A row for each step, or with `policy` for each step, state and level.

    Examples:
        >>> design = dict(objective="profit", efficiency=0.9, initial_level=0, period=24, duration=2)
        >>> steps = sweeps.dispatch("cube.zarr", capacity=40, start="2025-04-02", end="2025-04-03", **design)
        >>> len(steps)
        48
    """
    opened = as_cube(cube)
    cell = one_battery(opened, coordinates, quote)
    problem = opened.problems[cell.pop(SCENARIO, None)]
    problem = problem if quote is None else problem_for(problem, cell)
    if "site" in problem.features(cell):
        announce(out_of_scale({"capacity": [cell["capacity"]]}, problem.inputs))
    first, last = _time("start", start), _time("end", end)
    steps = problem.window(first, last)
    if not policy:
        if levels is not None:
            raise InputError("levels applies only to a policy table. Ask for the policy, or leave it out.")
        return problem.schedule(cell).iloc[steps]
    if last is None:
        a_day = max(round(timedelta(days=1) / problem.inputs.step), 1)
        steps = slice(steps.start, min(steps.stop, steps.start + a_day))
    return _policy_table(problem, cell, steps, _intervals(levels, problem))


def _policy_table(problem: Problem, cell: Mapping[str, Any], steps: slice, intervals: int) -> pd.DataFrame:
    problem.planner(cell, "policy")
    levels = np.arange(intervals + 1) / intervals
    if (rows := (steps.stop - steps.start) * problem.states * len(levels)) > MAX_POLICY_ROWS:
        raise InputError(
            f"This policy table would have {rows:,} rows, but the limit is {MAX_POLICY_ROWS:,}. "
            "Give a shorter window or fewer levels."
        )
    horizon, battery = problem.one_battery(cell)
    table = tables.policy_table(horizon, battery, problem.settings, steps, levels)
    step, state, level = at = np.nonzero(table.reachable)
    columns = {
        "state": state,
        "level": levels[level] * usable(battery),
        "price_before": table.price[at],
        "power": table.sold[at] / problem.inputs.step_hours + 0.0,
        "kind": np.array(tables.KINDS)[table.kind[at]],
        "charge_below": table.charge_below[at],
        "discharge_above": table.discharge_above[at],
    }
    return pd.DataFrame(columns, index=problem.local_time[steps][step])


def _intervals(levels: int | None, problem: Problem) -> int:
    grid = problem.settings.levels
    if levels is None:
        return grid or _LEVELS
    with located("levels "):
        levels = int(count_of(MAX_LEVELS, "intervals")(levels))
    if grid % levels:
        raise InputError(
            f"levels is {levels}, but Algorithm 1's policy has {grid} intervals. Give a divisor of that."
        )
    return levels


def _time(name: str, time: datetime | str | None) -> datetime | None:
    with located(f"{name} "):
        return None if time is None else as_moment(time)
