"""The months and the seasons that a short run of data lacks."""

import re
from importlib.resources import files

import numpy as np

from sweeps.finance.years import Calendar

_NORTHERN = {"winter": (12, 1, 2), "spring": (3, 4, 5), "summer": (6, 7, 8), "autumn": (9, 10, 11)}
_COVERED_HOURS = 14 * 24  # a month with fewer counts as lacking


def lacking_months(calendar: Calendar) -> list[int]:
    """Return the months of the year, from 1, that the data does not cover even half of."""
    return (np.flatnonzero(calendar.hours_by_month_of_year < _COVERED_HOURS) + 1).tolist()


def lacking_seasons(months: list[int], timezone: str) -> list[str]:
    """Name the seasons of which two months or all three are lacking, in the hemisphere of a time zone."""
    shift = 6 * bool(is_southern(timezone))
    lacking = {(month + shift - 1) % 12 + 1 for month in months}
    counts = {season: len(lacking.intersection(own)) for season, own in _NORTHERN.items()}
    return [season if count == 3 else f"most of {season}" for season, count in counts.items() if count > 1]


def is_southern(timezone: str) -> bool | None:
    """Tell whether a zone lies south of the equator. An offset, or UTC, does not say."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"^\w\w\t([+-])\S+\t{re.escape(timezone)}(\t|$)", table, re.MULTILINE)
    return found[1] == "-" if found else None
