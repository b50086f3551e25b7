"""Read time zones as users write them and as files mention them."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from storage.errors import StorageError
from storage.series.names import words
from storage.suggestions import nearest

_OFFSET = r"([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)"

# Abbreviations that fix an offset, in hours.
_ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1,
    "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "sast": 2, "msk": 3, "awst": 8, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9,
    "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip

# What a header means by these words: a clock that changes with the seasons.
_SEASONAL = {
    "Europe/Berlin": ("cet", "cest", "mez", "mesz"),
    "Europe/London": ("bst", "wet"),
    "Europe/Helsinki": ("eet", "eest"),
    "America/New_York": ("ept", "edt"),
    "America/Chicago": ("cpt", "cdt"),
    "America/Denver": ("mpt", "mdt"),
    "America/Los_Angeles": ("ppt", "pdt"),
    "Australia/Sydney": ("aedt",),
    "Australia/Adelaide": ("acdt",),
    "Pacific/Auckland": ("nzdt", "nzt"),
}

# A column of zones may name America's by region. "Eastern Standard Time" is left to its abbreviation.
_REGIONS = {"eastern": "ept", "central": "cpt", "mountain": "mpt", "pacific": "ppt"}
_REGION = re.compile(rf"(?i)(?:^|[:,(] *|\b(?:in|are) )({'|'.join(_REGIONS)})(?: prevailing| daylight)? time")


class NoZoneError(StorageError):
    """Neither a series nor its keys give its time zone. The rest of its study may."""


@cache
def _iana_names() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones())}


def zone(name: str) -> tzinfo:
    """Return the zone for an IANA name or for an offset such as "+10:00"."""
    offset = _signed_offset(name)
    return ZoneInfo(name) if offset is None else timezone(timedelta(seconds=offset))


def zone_name(text: str) -> str:
    """Return the usual spelling of a zone that a user wrote, or raise ValueError if it is no zone."""
    text = text.strip()
    if (offset := _signed_offset(text)) is not None:
        return offset_name(offset)
    if text.casefold() in _iana_names():
        return _iana_names()[text.casefold()]
    cities = {name.rpartition("/")[2]: spelling for name, spelling in _iana_names().items()}
    city = nearest(text.rpartition("/")[2], cities)
    example = zone_mentioned(text) or (cities[city] if city else "Europe/Berlin")
    raise ValueError(f'"{text}" is not a time zone. Write one like "{example}", or an offset like "+10:00".')


def is_place(text: str) -> bool:
    """Tell whether the text names a zone by its place, as "Europe/Oslo" does."""
    return "/" in text and text.casefold() in _iana_names()


def offset_name(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def _signed_offset(text: str) -> int | None:
    if match := re.fullmatch(rf"(?:UTC|GMT)?\s*{_OFFSET}", text, re.IGNORECASE):
        sign, hours, minutes = match.groups()
        return int(sign + "1") * (int(hours) * 3600 + int(minutes or 0) * 60)
    return None


def abbreviations(name: str) -> dict[str, float]:
    """Return what a zone calls its winter and summer times, with their seconds east of UTC."""
    seasons = (datetime(2024, month, 1, tzinfo=zone(name)) for month in (1, 7))
    return {f"{time:%Z}".casefold(): (time.utcoffset() or timedelta()).total_seconds() for time in seasons}


def offset_of(text: str, timezone: str | None) -> float | None:
    """Return the seconds east of UTC that the end of a stamp gives: "+01:00", "Z", "CEST" or "CEST+0200".

    Many zones share an abbreviation, such as CST or IST, so `timezone` has the first say.
    """
    if timezone and text.casefold() in (own := abbreviations(timezone)):
        return own[text.casefold()]
    if text.casefold() in _ABBREVIATIONS:
        return _ABBREVIATIONS[text.casefold()] * 3600
    return _signed_offset(re.sub(r"^[a-zA-Z]+ ?(?=[+-]\d\d:?\d\d)", "", text))


def zone_mentioned(text: str) -> str | None:
    """Find the zone in a header or a remark, such as "MTU (CET/CEST)" or "Time (UTC+1)"."""
    text = re.sub(r"(?i)(?<![a-z])no[nt][ _-]+(in[ _])?(utc|gmt)", "", text)
    for name in re.findall(r"Etc/GMT[+-]\d+|[A-Za-z]+(?:/[A-Za-z_]+)+", text):
        if is_place(name):
            return _iana_names()[name.casefold()]
    said = words(text) + [_REGIONS[region.casefold()] for region in _REGION.findall(text)]
    for name, telling in _SEASONAL.items():
        if any(word in telling for word in said):
            return name
    if (offset := _offset_mentioned(text)) is not None:
        return offset_name(offset)
    offsets = {_ABBREVIATIONS[word] for word in said if word in _ABBREVIATIONS and word != "z"}
    return offset_name(offsets.pop() * 3600) if len(offsets) == 1 else None


def _offset_mentioned(text: str) -> float | None:
    """Find the seconds east in "UTC+1", "GMT − 05:00" or "UTC+9.5". The dash in "UTC - 5 min" is no sign."""
    for word, sign in (("plus", "+"), ("minus", "-")):
        text = re.sub(rf"(?i)[ _]?{word}[ _]?(?=\d)", sign, text)
    text = re.sub(r"([+-])\s+(?=[\d:.]+\s*([)\],]|$))|(\+)\s+", r"\1\3", re.sub("[−–]", "-", text))
    if not (match := re.search(rf"(?i)(?:UTC|GMT)\s*{_OFFSET}(\.(?:50?|75)(?!\d))?", text)):
        return None
    sign, hours, minutes, fraction = match.groups("")
    return float(f"{sign}1") * (float(hours + fraction) * 3600 + int(minutes or 0) * 60)


def standard_offset(name: str) -> float:
    """Return the zone's seconds east of UTC outside summer time."""
    return min(abbreviations(name).values())


def zone_changing_at(instant: datetime, clock: str) -> str | None:
    """Find a large market's zone that skips or repeats the time on `clock`, if `clock` itself does not."""
    before, at, after = ((instant + timedelta(hours=hours)).astimezone(zone(clock)) for hours in (-2, 0, 2))
    if before.utcoffset() != after.utcoffset():
        return None
    times = {name: at.replace(tzinfo=zone(name)) for name in _SEASONAL}
    changing = [name for name, time in times.items() if time.utcoffset() != time.replace(fold=1).utcoffset()]
    return min(changing, key=lambda name: abs(standard_offset(name) - standard_offset(clock)), default=None)


def zone_with_offsets(offsets: Mapping[float, float]) -> str | None:
    """Find a zone that has each offset at its instant, by preference that of a large market."""
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    samples = [(epoch + timedelta(seconds=at), timedelta(seconds=offset)) for at, offset in offsets.items()]
    for name in (*_SEASONAL, *_iana_names().values()):
        if all(instant.astimezone(ZoneInfo(name)).utcoffset() == offset for instant, offset in samples):
            return name
    return None
