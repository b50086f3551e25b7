"""The stages hold times as seconds since 1970, on a file's clock ("wall") or in UTC ("instant")."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from storage.series.zones import zone as zone_of
from storage.wording import counted

MINUTE, HOUR, DAY = 60, 3600, 86400


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Return instants if the times have a zone, and wall times if not. NaT becomes NaN."""
    naive = times.tz_convert(None) if times.tz else times
    return (naive.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def on_clock(times: pd.Index, timezone: str) -> pd.DatetimeIndex:
    """Return what the wall clock shows at each time."""
    return pd.DatetimeIndex(times).tz_convert(zone_of(timezone)).tz_localize(None)


def moment_at(seconds: float, zone: tzinfo = UTC) -> datetime:
    """Return the time in `zone`. Unlike `fromtimestamp`, this reaches before 1970 on Windows."""
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))).astimezone(zone)


def commonest(values: np.ndarray) -> float:
    """Return the value that occurs most often, or the least of several that do."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def lasting(seconds: float) -> str:
    """Write a length of time in the largest unit that divides it, such as "15 minutes"."""
    for unit, size in (("day", DAY), ("hour", HOUR), ("minute", MINUTE)):
        if seconds % size == 0:
            return counted(int(seconds // size), unit)
    return counted(int(seconds), "second")
