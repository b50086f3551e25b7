"""Times as the stages hold them: seconds since 1970, on a file's clock ("wall") or in UTC ("instant")."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from storage.series.zones import zone as zone_of
from storage.wording import counted

MINUTE, HOUR, DAY = 60, 3600, 86400


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Instants if the times have a zone, and wall times if not. NaT becomes NaN."""
    naive = times.tz_convert(None) if times.tz else times
    return (naive.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def on_clock(times: pd.Index, timezone: str) -> pd.DatetimeIndex:
    """What the wall clock shows at each time."""
    return pd.DatetimeIndex(times).tz_convert(zone_of(timezone)).tz_localize(None)


def moment_at(seconds: float, zone: tzinfo = UTC) -> datetime:
    """Seconds since 1970 as a time in `zone`. Unlike `fromtimestamp`, it reaches before 1970 on Windows."""
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))).astimezone(zone)


def iso(seconds: float, zone: tzinfo) -> str:
    """Seconds since 1970 as ISO 8601 in `zone`."""
    return moment_at(seconds, zone).isoformat()


def lasting(seconds: float) -> str:
    """A length of time in the largest unit that divides it, such as "15 minutes"."""
    for unit, size in (("day", DAY), ("hour", HOUR), ("minute", MINUTE)):
        if seconds % size == 0:
            return counted(int(seconds // size), unit)
    return counted(int(seconds), "second")
