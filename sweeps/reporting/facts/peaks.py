"""Each month's peak under each demand charge."""

import pandas as pd

from sweeps.problem.problem import Problem
from sweeps.problem.schedules import monthly_peaks


def peak_table(problem: Problem, schedule: pd.DataFrame, ideal: pd.DataFrame | None) -> pd.DataFrame:
    """Return `monthly_peaks`, with the `ideal` peak and the `ideal_saving` if foresight has a schedule."""
    demand = problem.horizons.tariff.demand
    table = monthly_peaks(schedule, demand)
    if ideal is not None:
        table[["ideal", "ideal_saving"]] = monthly_peaks(ideal, demand)[["after", "saving"]]
    return table
