"""`check`: what a study reads and what it will cost, before any of it is spent."""

import os
import time
from typing import Any

from sweeps.engines.engine import solve_batch
from sweeps.errors import public_errors
from sweeps.inputs import Inputs, local_text
from sweeps.problem import Problem
from sweeps.running.axes import axes_of, covered
from sweeps.running.contents import cell_bytes, surface_bytes
from sweeps.running.plan import Plan
from sweeps.running.preparing import prepare
from sweeps.study import Study, as_study

TIMING_SECONDS = 1.5

_TIMED_FAMILIES = 24


@public_errors()
def check(study: Study | str | os.PathLike[str]) -> dict[str, Any]:
    """Validate a study and its files, time a few cells, and write nothing.

    Returns the horizon (`start`, `end`, `timezone`, `steps`, `step_hours`); each of the `series` with its
    `min`, `mean` and `max`; the `axes`, `cells` and `states`; `estimated_seconds` on one core;
    `estimated_bytes` before compression, of which `surface_bytes`; and the `notes` and `warnings`.
    """
    study = as_study(study)
    problem, warnings = prepare(study)
    inputs, cells = problem.inputs, study.grid.cells
    return {
        **_horizon(inputs),
        "series": inputs.series.agg(["min", "mean", "max"]).to_dict(),
        "axes": {name: list(values) for name, values in study.grid.axes.items()},
        "cells": cells,
        "states": problem.states,
        "estimated_seconds": cells * _cell_seconds(problem),
        "estimated_bytes": cells * cell_bytes(problem) + 8 * (inputs.series.size + inputs.history.size),
        "surface_bytes": cells * surface_bytes(problem),
        "notes": [*inputs.notes, *problem.notes],
        "warnings": warnings,
    }


def _horizon(inputs: Inputs) -> dict[str, Any]:
    index = inputs.series.index
    return {
        "start": local_text(index[0], inputs.timezone),
        "end": local_text(index[-1] + inputs.step, inputs.timezone),
        "timezone": inputs.timezone,
        "steps": len(index),
        "step_hours": inputs.step_hours,
    }


def _cell_seconds(problem: Problem) -> float:
    """The mean time of a cell, from batches drawn across the grid."""
    axes = axes_of(problem.study.grid)
    plan = Plan(axes, covered(axes, axes), cell_bytes(problem))
    families = plan.families(_TIMED_FAMILIES)
    problem.warm_up()
    _, one_cell = solve_batch(problem, plan.coordinates(families[0][:1]))
    affordable = int(TIMING_SECONDS / max(one_cell, 1e-6))
    if affordable < 2:
        return one_cell
    cells, started = 0, time.perf_counter()
    for family in families:
        solve_batch(problem, plan.coordinates(family[:affordable]))
        cells += len(family[:affordable])
        if time.perf_counter() - started > TIMING_SECONDS:
            break
    return (time.perf_counter() - started) / cells
