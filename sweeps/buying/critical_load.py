"""The load that must stay on in an outage: a share of the site's, or a series of its own."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sweeps.errors import InputError, located
from sweeps.inputs.loading import load_inputs
from sweeps.notices import announce, warning
from sweeps.problem.problem import Problem
from sweeps.study import Study
from sweeps.study.values import Number

_SHARE = Number("a share of the load", high=1, low_allowed=False, high_allowed=True, fraction=True)
_OVER_THE_LOAD = 1.05  # a critical load that uses more than this times the site's energy is probably a slip


def critical_power(problem: Problem, given: Any) -> np.ndarray:
    """Return the critical load in MW at each step, from a share, or from what a study's `[load]` takes."""
    whole = problem.inputs.series["load"].to_numpy().clip(min=0) if problem.study.load else None
    if isinstance(given, Real):
        with located("critical_load "):
            share = _SHARE(given)
        if whole is None:
            raise InputError(
                "The study has no [load] of which the critical load could be a share. Give it as a series, "
                "as in --critical-load critical.csv."
            )
        return share * whole
    power = _series(problem, given)
    if whole is not None and power.sum() > _OVER_THE_LOAD * whole.sum() > 0:
        times = power.sum() / whole.sum()
        text = f"The critical load uses {times:,.1f} times the energy of the whole site. Check its unit."
        announce([warning("critical_load_suspect", text, times=times)])
    return power


def _series(problem: Problem, given: Any) -> np.ndarray:
    """Read it as the load of a study on the same steps. By default it has the clock of the site's load."""
    inputs, own = problem.inputs, problem.study.load
    table = dict(given) if isinstance(given, Mapping) else {"file": given}
    if own and not isinstance(table.get("file"), pd.Series):
        table = own.model_dump(include={"timezone", "repeat"}, exclude_unset=True) | table
    try:
        alone = Study(
            price={"file": pd.Series(0.0, problem.local_time), "unit": "per_MWh"},
            load=table,
            site={"curtail": True},  # at a site, a unit is never guessed
            horizon={"start": inputs.series.index[0], "end": inputs.series.index[-1] + inputs.step},
            grid={"capacity": 1, "efficiency": 1},
        )
        read = load_inputs(alone)
    except InputError as error:
        if str(error).startswith("[horizon]"):
            first, last = (f"{problem.local_time[at]:%Y-%m-%d %H:%M}" for at in (0, -1))
            raise InputError(
                f"The critical load must have a value for every step from {first} to {last}. Add those that "
                "are missing, or check its --timezone."
            ) from None
        flags = "On the command line, its keys are --column, --unit and --timezone."
        raise InputError(f"The critical load cannot be read. {error} {flags}") from None
    about_it = [
        notice for notice in read.notices if notice.code.startswith("series") and notice.field == "load"
    ]
    announce(notice.prefixed("The critical load: ") for notice in about_it)
    return read.series["load"].to_numpy()
