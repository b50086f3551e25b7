"""Scenarios that the owner picks among. They are ranked by what the owner pays, and never averaged."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from solver.model.parameters import SURROUNDINGS_DEFAULTS
from sweeps.cube.choices import ChoiceKind
from sweeps.cube.opening import Cube
from sweeps.problem.bills import baseline_by_month
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal


def site_of(cell: Mapping[str, Any]) -> dict[str, float]:
    """Return a cell's generation and connection. Standby power comes with the battery, so it is left out."""
    return {axis: cell[axis] for axis in SURROUNDINGS_DEFAULTS if axis in cell and axis != "standby_power"}


def bills_without_battery(problem: Problem, site: Mapping[str, float]) -> np.ndarray:
    """Return the bill of each month, with the fixed charges. With no site, there is none."""
    if "site" not in problem.features(site):
        return np.zeros(len(problem.months))
    fixed = np.bincount(problem.month, problem.horizons.tariff.fixed)
    return baseline_by_month(problem, site)["baseline_bill"].to_numpy() + fixed


def costs_without_battery(cube: Cube, batteries: Iterable[Appraisal], kind: ChoiceKind | None) -> list[float]:
    """Return what the owner would pay in a year in each battery's scenario, if it were not built.

    Solar or wind that has a cost is still built. The bill of one of several sites is due whichever is
    chosen, so it is left out.
    """
    bills, costs = {}, []
    for battery in batteries:
        label, site, terms = battery.coordinates.get("scenario"), site_of(battery.coordinates), battery.terms
        site |= {"renewable_scale": 0.0} if terms.prices_renewable else {}
        if (key := (label, *site.values())) not in bills:
            bills[key] = 0.0 if kind == "site" else bills_without_battery(cube.problems[label], site)
        gain = (battery.project_npv - battery.npv) / terms.for_renewable.annuity
        costs.append(float(np.sum(bills[key] * terms.first_months(battery.calendar)) - gain))
    return costs
