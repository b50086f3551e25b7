"""Where a controller falls short of perfect foresight, from the two schedules of one battery."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from solver.components.billed_peak import BilledPeak


def daily_losses(real: pd.DataFrame, ideal: pd.DataFrame, demand: Iterable[BilledPeak]) -> pd.DataFrame:
    """Return what the controller loses on each local day: in `demand` charges, and in all `other` value.

    A demand charge is lost on the days that raise its month's peak above the peak with foresight.
    """
    lost, dates = np.zeros(len(real)), pd.DatetimeIndex(real.index).date
    day = pd.factorize(dates)[0]
    for charge in demand:
        meter = real["meter"].to_numpy()  # only a site has one
        least, so_far = charge.billed(ideal["meter"].to_numpy()), np.zeros(len(real))
        for steps in np.split(charge.steps, np.flatnonzero(np.diff(day[charge.steps])) + 1):
            before, so_far[steps] = charge.peak(so_far, charge.steps), meter[steps]
            peaks = np.array([before, charge.peak(so_far, charge.steps)]).clip(min=least)
            lost[steps[0]] += np.ptp(charge.on_peaks(peaks))
    with_foresight, without = (steps["value"] - steps.get("demand_saving", 0.0) for steps in (ideal, real))
    losses = pd.DataFrame({"demand": lost, "other": with_foresight - without})
    return losses.groupby(dates).sum()
