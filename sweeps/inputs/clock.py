"""Times as a study gives them, and as a message shows them."""

from datetime import datetime

import pandas as pd
from pandas.api.typing import NaTType

from storage.series import zone
from sweeps.errors import InputError


def local_text(time: pd.Timestamp, timezone: str) -> str:
    """Write a time as a study would give it."""
    return time.tz_convert(zone(timezone)).isoformat()


def step_text(step: pd.Timedelta) -> str:
    minutes = step / pd.Timedelta(minutes=1)
    return f"{minutes:g} min" if minutes % 60 else f"{minutes / 60:g} h"


def in_utc(time: datetime, timezone: str) -> pd.Timestamp:
    """Convert a time to UTC. One with no zone is read in `timezone`."""
    stamp = pd.Timestamp(time)
    if stamp.tzinfo:
        return stamp.tz_convert("UTC")
    local: pd.Timestamp | NaTType
    if stamp == stamp.normalize():  # a day begins at its first instant, whatever the clocks do at midnight
        local = stamp.tz_localize(zone(timezone), ambiguous=True, nonexistent="shift_forward")
    else:
        local = stamp.tz_localize(zone(timezone), ambiguous="NaT", nonexistent="NaT")
    if pd.isna(local):
        raise InputError(
            f"{stamp.isoformat()} is skipped or repeated when the clocks change in {timezone}. "
            "Give it with its offset."
        )
    return local.tz_convert("UTC")
