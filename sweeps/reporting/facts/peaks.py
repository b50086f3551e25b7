"""Each month's peak under each demand charge, with the charges named so that a reader can tell them apart."""

import numpy as np
import pandas as pd

from sweeps.inputs.tariff import tariff_clock
from sweeps.problem.problem import Problem
from sweeps.problem.schedules import monthly_peaks


def peak_table(problem: Problem, schedule: pd.DataFrame, ideal: pd.DataFrame | None) -> pd.DataFrame:
    """Return `monthly_peaks`, with the `ideal` peak and the `ideal_saving` if foresight has a schedule."""
    demand = problem.horizons.tariff.demand
    table = monthly_peaks(schedule, demand)
    if ideal is not None:
        table[["ideal", "ideal_saving"]] = monthly_peaks(ideal, demand)[["after", "saving"]]
    hours, names = tariff_clock(problem.study, problem.inputs).wall.hour.to_numpy(), {}
    for name in table["charge"].unique():
        if name.startswith("demand period"):  # a URDB record only numbers its periods
            steps = np.concatenate([charge.steps for charge in demand if charge.name == name])
            edges = np.flatnonzero(np.diff(np.isin(np.arange(-1, 25), hours[steps]))).reshape(-1, 2)
            names[name] = f"{name}, " + " and ".join(f"{start:02}:00 to {end:02}:00" for start, end in edges)
    return table.replace({"charge": names})
