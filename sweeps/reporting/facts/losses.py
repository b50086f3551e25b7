"""Where a controller falls short of perfect foresight, from the two schedules of one battery."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from solver.components.demand_tiers import BilledPeak


def daily_losses(real: pd.DataFrame, ideal: pd.DataFrame, demand: Iterable[BilledPeak]) -> pd.DataFrame:
    """Return what the controller loses on each local day: in `demand` charges, and in all `other` value.

    A demand charge is lost on the days that raise its month's peak above the peak with foresight.
    """
    lost = np.zeros(len(real))
    for charge in demand:
        least = max(ideal["meter"].iloc[charge.steps].max(), 0)
        peaks = np.maximum.accumulate(real["meter"].to_numpy()[charge.steps]).clip(min=least)
        lost[charge.steps] += np.diff(charge.on_peaks(np.r_[least, peaks]))
    with_foresight, without = (steps["value"] - steps.get("demand_saving", 0.0) for steps in (ideal, real))
    losses = pd.DataFrame({"demand": lost, "other": with_foresight - without})
    return losses.groupby(pd.DatetimeIndex(real.index).date).sum()
