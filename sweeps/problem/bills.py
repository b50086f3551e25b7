"""A site's bills: month by month with no battery, and line by line for any imports."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solver.accounting.ledger import parts
from solver.accounting.streams import METER_FLOWS
from solver.model.battery import batteries
from solver.planners.runs import Request
from solver.valuation import baseline_imports, run_batteries
from sweeps.inputs.tariff import tariff_clock
from sweeps.problem.cells import surroundings_of
from sweeps.problem.problem import Cells, Problem
from sweeps.problem.statement import statements


def baseline_by_month(problem: Problem, surroundings: Cells) -> pd.DataFrame:
    """Return a site's bill and flows in each month with no battery.

    The battery's coordinates are ignored.
    """
    horizon, nothing = problem.horizon_of(surroundings).with_foresight(), batteries(capacity=0.0)
    run = run_batteries(horizon, nothing, replace(problem.settings, levels=0), Request(slopes=False))
    monthly = parts(run.ledgers, nothing)
    return pd.DataFrame({name: monthly[name][0] for name in METER_FLOWS}, index=problem.months)


def itemized_bill(
    problem: Problem, cell: Cells, meter: np.ndarray, baseline: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the money due in each step on each line of a site's bill, for these imports in MW."""
    imports = meter * problem.inputs.step_hours, baseline * problem.inputs.step_hours
    surroundings = surroundings_of(cell)
    sums = {
        "fixed": problem.horizons.tariff.fixed,
        "generation": -np.multiply(*problem.horizons.sold_apart(surroundings)),
    }
    return problem.horizons[surroundings].bill(*imports) | sums


def monthly_statements(
    problem: Problem, cell: Cells, meter: np.ndarray | None = None
) -> list[dict[str, Any]]:
    """Return the bill of each billing month, line by line, for these imports in MW or with no battery."""
    surroundings, months = surroundings_of(cell), tariff_clock(problem.study, problem.inputs).months
    imported = (
        baseline_imports(problem.horizon_of(cell), problem.settings)
        if meter is None
        else meter * problem.inputs.step_hours
    )
    horizons = problem.horizons
    return statements(
        horizons[surroundings], horizons.tariff, months, imported, horizons.sold_apart(surroundings)
    )
