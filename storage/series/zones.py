"""Time zones, as users write them."""

import re
from datetime import timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


def zone(name: str) -> tzinfo:
    """The zone for an IANA name or for an offset such as "+10:00"."""
    if match := _OFFSET.fullmatch(name):
        sign, hours, minutes = match.groups()
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
    return ZoneInfo(name)
