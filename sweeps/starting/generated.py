"""A made-up year of a small, sunny power market, for the demo. None of it is measured data."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sweeps.starting.kinds import StudyKind

_STEPS_A_DAY = 48


def generated_year(kind: StudyKind = "merchant") -> pd.DataFrame:
    """Generate half-hourly series for 2025 in UTC, with the columns that a kind of demo needs.

    A merchant has the `price` per MWh, and a town's `load` and `renewable` output in MW. A community has the
    `load` of its homes and the `solar` output of 250 kW, in kW. A solar farm has the `price`, and the `solar`
    output of 1 MW. The same weather drives them all, so prices go negative on bright, windy middays and
    spike on still evenings of high demand. Every call gives the same year.
    """
    rng = np.random.default_rng(11)
    time = pd.date_range("2025-01-01", periods=365 * _STEPS_A_DAY, freq="30min", tz="UTC", name="time")
    hour = (time.hour + time.minute / 60).to_numpy() + 0.25
    summer = -np.cos(2 * np.pi * (time.day_of_year.to_numpy() + 10) / 365)  # -1 at midwinter, 1 at midsummer

    def weather(hours: float) -> np.ndarray:
        """Draw noise of unit variance that stays correlated for about this long."""
        memory = np.exp(-24 / _STEPS_A_DAY / hours)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(len(time)))

    def peak(at: float, hours: float) -> np.ndarray:
        return np.exp(-0.5 * ((hour - at) / hours) ** 2)

    sun = np.cos(np.pi * ((hour - 12.5) / (12 + 2.5 * summer)).clip(-0.5, 0.5)) ** 1.4
    solar = sun * (0.85 + 0.15 * summer) * (0.8 + 0.22 * weather(14)).clip(0.15, 1)
    wind = 1 / (1 + np.exp(0.7 + 0.3 * summer - 1.2 * weather(20)))
    demand = (
        0.58
        + 0.14 * peak(7.5, 1.5)
        + 0.12 * peak(13, 4)
        + 0.33 * peak(19 + 0.6 * summer, 2)
        + 0.08 * summer**2  # heating and cooling
        - 0.05 * (time.day_of_week.to_numpy() >= 5)
        + 0.035 * weather(30)
        + 0.008 * weather(1)
    )

    residual = demand - 0.75 * solar - 0.25 * wind  # what is left for plants that burn fuel
    price = -18 + 130 * residual + 420 * (residual - 0.65).clip(min=0) ** 1.5 + 8 * weather(1.5)
    scarce = (residual > 0.88) & (weather(1.5) > 1.75)
    price += scarce * rng.lognormal(6.2, 0.8, len(time))

    homes = 60 + 420 * (demand - 0.45).clip(min=0) + 40 * peak(19.5, 1.5)
    columns = {
        "merchant": {"price": price, "load": 60 * demand, "renewable": 24 * solar + 12 * wind},
        "community": {"load": homes, "solar": 250 * solar},
        "solar-farm": {"price": price, "solar": solar},
    }
    return pd.DataFrame(columns[kind], index=time).round(2)


def as_csv(series: pd.DataFrame) -> str:
    """Write series in UTC as the text of a file, which is the same on every system."""
    return series.round(2).to_csv(date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n")
