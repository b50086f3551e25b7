"""One battery, with no cube and no Ray."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from solver.model.parameters import Parameter
from storage.wording import listed
from sweeps.errors import InputError, public_errors
from sweeps.inputs.loading import load_inputs
from sweeps.inputs.scenario_studies import scenario_studies
from sweeps.notices import announce, returns_notices
from sweeps.problem.preparing import prepare
from sweeps.problem.problem import Problem
from sweeps.problem.schedules import columns_for
from sweeps.problem.variables import Variable
from sweeps.running.contents import array_attrs
from sweeps.study import AXES, Grid, Study, as_study, validated
from sweeps.study.messages import home_of
from sweeps.study.quotes import overridden


@returns_notices
@public_errors()
def solve(study: Study | str | os.PathLike[str] | pd.Series, **coordinates: Any) -> xr.Dataset:
    """Value one battery.

    Args:
        study: A study or its path, or just a pandas Series of prices.
        **coordinates: Any `[grid]` keys, each with one value, which need not be on the study's grid.
            A key that is left out takes the study's value, if it has only one. In a study with
            scenarios, `scenario` names one.

    Returns:
        The variables of a cube's cell, such as `value` in money a year. Along `time` is its schedule: `level`
            in MWh, `power` in MW, `price_before` and `price_after` per MWh, and any site's flows in MW.

    Examples:
        >>> prices = pd.Series([20, 100], pd.date_range("2025-01-01", periods=2, freq="h", tz="UTC"))
        >>> battery = sweeps.solve(prices, capacity="13.5 kWh", power="5 kW", efficiency=1)
        >>> round(battery["value"].item())  # 5 kWh gain 0.08 each, 4,380 times a year
        1752
    """
    label = coordinates.pop("scenario", None)
    _refuse_other_keys(coordinates)
    if isinstance(study, pd.Series | pd.DataFrame):
        study = Study(price=study, grid=coordinates)
    else:
        study = _with_coordinates(as_study(study), coordinates)
    study = _one_scenario(study, label)
    for axis, values in study.grid.axes.items():
        if len(values) > 1:
            raise InputError(
                f"solve values one battery, but {axis} has {len(values)} values. "
                f"Pass one, as in {axis}={values[0]!r}, or use sweeps.run for them all.",
                field=f"grid.{axis}",
            )
    problem, notices = prepare(study, load_inputs(study))
    announce(notices)
    return _dataset(problem, {axis: values[0] for axis, values in study.grid.axes.items()})


def _dataset(problem: Problem, cell: dict[str, Any]) -> xr.Dataset:
    figures, steps = problem.operate(cell)

    def attrs(of: Variable | Parameter) -> dict[str, str]:
        return array_attrs(problem.study, of.units, of.long_name)

    variables = {
        name: (("month",) if variable.monthly else (), figures[name], attrs(variable))
        for name, variable in problem.variables.items()
    } | {
        name: (("time",), steps[name].to_numpy(), attrs(variable))
        for name, variable in columns_for(problem.study.reserves).items()
        if name in steps
    }
    # A fixed power is no coordinate here, since the schedule has that name.
    scalars = {axis: ((), cell[axis], attrs(AXES[axis])) for axis in cell if axis not in variables}
    return xr.Dataset(variables, {"time": steps.index, "month": problem.months, **scalars})


def _one_scenario(study: Study, label: object) -> Study:
    studies = scenario_studies(study)
    if label is None and len(studies) == 1:
        return next(iter(studies.values()))
    if None in studies:
        raise InputError(f"scenario is {label!r}, but the study has no scenarios. Leave it out.")
    if label is None or str(label) not in studies:
        found = f"the study has {len(studies):,}" if label is None else f"the study has no {label!r}"
        raise InputError(
            f"solve values one scenario, but {found}. Pass scenario= one of {listed(studies, 8)}."
        )
    return studies[str(label)]


def _refuse_other_keys(coordinates: dict[str, Any]) -> None:
    for key in coordinates:
        table = key if key in Study.model_fields else home_of(key, Study)
        if table not in (None, "grid"):
            raise InputError(
                f"solve takes [grid] keys alone, and {key} is not one. "
                f"Set it in a study, as in sweeps.solve(sweeps.Study({table}=..., ...))."
            )


def _with_coordinates(study: Study, coordinates: dict[str, Any]) -> Study:
    """Replace the study's grid keys with these, and drop any that give the same quantity another way."""
    grid = validated(Grid, overridden(study.grid.axes, coordinates), prefix="grid.")
    return study.model_copy(update={"grid": grid})
