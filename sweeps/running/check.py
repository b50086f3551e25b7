"""`check`: what a study reads and what it will cost, before any of it is spent."""

import os
from typing import Any

import numpy as np
import pandas as pd

from sweeps.cube.axes import axes_of
from sweeps.cube.scenario_records import SCENARIO
from sweeps.errors import public_errors
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.clock import local_text
from sweeps.inputs.supply import supply_fit
from sweeps.inputs.tariff import tariff_on_steps
from sweeps.inputs.timetable import timetable
from sweeps.notices import announce, merge_scenarios, note, returns_notices, texts
from sweeps.problem.bills import baseline_by_month, monthly_statements
from sweeps.problem.cells import surroundings_of
from sweeps.problem.problem import Problem
from sweeps.running.contents import CubeContents, array_attrs
from sweeps.running.preparation import prepare_scenarios
from sweeps.running.timing import estimate, slowness
from sweeps.study import AXES, Study, as_study

_MOST_BILLED = 6  # scenarios, each of whose tariff and bill is given


@returns_notices
@public_errors()
def check(study: Study | str | os.PathLike[str]) -> dict[str, Any]:
    """Validate a study and its files, time a few cells, and write nothing.

    Args:
        study: A study, or the path of its file.

    Returns:
        What the study reads and assumes, and what it will take, under these keys.

        - `start`, `end`, `timezone`, `steps` and `step_hours`: the horizon.
        - `series`: each one's `min`, `mean` and `max`, in MW or per MWh, as `units` says.
        - `axes`, `cells` and `states`: the size of the sweep.
        - `estimated_seconds`, on one core. If a cell is too slow to time, `seconds_are_least` is true.
        - `estimated_bytes`, before compression, of which `surface_bytes`.
        - `notices`, whose texts are also in `notes` and `warnings`.
        - The `assumptions` made in reading the files.
        - At a site, `tariff`: the mean prices per MWh, and a table of `hours`.
        - At a site, `baseline`: the `bill` with no battery, over the horizon and in each of its `months`.
          Its `statements` give each billing month's `lines` and `total`, with the fixed charges.
        - With a fitted slope, `supply_fit`.
        - With scenarios, `scenarios`: each one's horizon, `series` and `weight`, and if there are up to
          six, its `tariff` and `baseline`. The horizon, series and site above are the first one's.

    Examples:
        >>> sweeps.check("study.toml")["cells"]
        480
    """
    study = as_study(study)
    scenarios = prepare_scenarios(study, study.grid.axes)
    each, axes = scenarios.each, axes_of(study.grid)
    if study.has_scenarios:
        axes = {SCENARIO: np.array(scenarios.listed, object), **axes}
    contents = CubeContents(scenarios, axes, {label: list(one.variables) for label, one in each.items()})
    cells, weights = len(each) * study.grid.cells, scenarios.weights()
    values = sum(one.inputs.series.size + one.inputs.history.size for one in each.values())
    briefs = {label: _brief(one.inputs) | {"weight": weights[label]} for label, one in each.items() if label}
    are_few = len(each) <= _MOST_BILLED
    sites = {label: _site(scenarios.problems[label]) for label in (each if are_few else scenarios.listed[:1])}
    if are_few:
        briefs = {label: brief | sites[label] for label, brief in briefs.items()}
    first, time = scenarios.problems[scenarios.listed[0]], estimate(scenarios, contents.cell_bytes)
    announce(slow := slowness(time))
    assumed = {
        label: [note("assumed", text) for text in one.inputs.assumptions] for label, one in each.items()
    }
    return {
        **_description(first, sites[scenarios.listed[0]]),
        **({"scenarios": briefs} if briefs else {}),
        "axes": {name: values.tolist() for name, values in axes.items()},
        "cells": cells,
        "states": max(one.workload.states for one in each.values()),
        "estimated_seconds": time.seconds,
        "seconds_are_least": time.is_least,
        "estimated_bytes": cells * contents.cell_bytes + 8 * values,
        "surface_bytes": cells * contents.surface_bytes,
        "notes": texts(scenarios.notices, "note"),
        "warnings": texts([*scenarios.notices, *slow], "warning"),
        "assumptions": texts(merge_scenarios(assumed)),
    }


def _description(problem: Problem, site: dict[str, Any]) -> dict[str, Any]:
    study, inputs, fit = problem.study, problem.inputs, supply_fit(problem.inputs)
    return {
        **_brief(inputs),
        "units": {name: array_attrs(study, each.units, "")["units"] for name, each in study.series.items()},
        **site,
        **(
            {"supply_fit": {"explained": fit.explained, "bands": fit.bands.to_dict("records")}} if fit else {}
        ),
    }


def _site(problem: Problem) -> dict[str, Any]:
    if not problem.study.has_site:
        return {}
    return {"tariff": _tariff(problem.study, problem.inputs), "baseline": _baseline(problem)}


def _brief(inputs: Inputs) -> dict[str, Any]:
    index = inputs.series.index
    return {
        "start": local_text(index[0], inputs.timezone),
        "end": local_text(index[-1] + inputs.step, inputs.timezone),
        "timezone": inputs.timezone,
        "steps": len(index),
        "step_hours": inputs.step_hours,
        "series": {
            name: {"min": float(values.min()), "mean": float(values.mean()), "max": float(values.max())}
            for name, values in inputs.series.items()
        },
    }


def _tariff(study: Study, inputs: Inputs) -> dict[str, Any]:
    tariff = tariff_on_steps(study, inputs)
    price = inputs.series["price"].mean() if study.price else 0.0
    paid = inputs.series["export_price"].mean() if study.export_price and not tariff.net_metering else 0.0
    return {
        "timezone": study.tariff.timezone or inputs.timezone,
        "import_share": tariff.import_share if study.price else 0.0,
        "export_share": tariff.export_share if study.price else 0.0,
        "mean_import_price": float(tariff.import_share * price + tariff.import_rate.mean()),
        "mean_export_price": float(tariff.export_share * price + paid + tariff.export_rate.mean()),
        "net_metering": tariff.net_metering,
        "has_tiers": tariff.has_tiers,
        "hours": timetable(study, inputs),
    }


def _baseline(problem: Problem) -> dict[str, Any]:
    """Bill the site with no battery, at the swept generation nearest the files' and the widest limits."""
    axes = problem.study.grid.axes
    site = {name: max(values) for name, values in axes.items() if AXES[name].of_surroundings}
    if "renewable_scale" in site:
        site["renewable_scale"] = min(axes["renewable_scale"], key=lambda scale: abs(scale - 1))
    months = baseline_by_month(problem, site).drop(columns="baseline_bill")
    load, generation = (
        problem.horizons.series(name, surroundings_of(site)) for name in ("load", "renewable")
    )
    months["peak"] = pd.Series(load - generation).clip(lower=0).groupby(problem.month).max().to_numpy()
    return {
        "site": site,
        "currency": problem.study.currency,
        "bill": float(months["bill"].sum()),
        "statements": monthly_statements(problem, site),
        "months": months.rename_axis("month").reset_index().to_dict("records"),
    }
