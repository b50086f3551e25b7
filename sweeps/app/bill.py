"""A tariff as a coloured week, and its bills with no battery, from what `check` returns."""

from itertools import combinations, groupby
from typing import Any, NamedTuple

from sweeps.app.project import ANY_BATTERY, Tables, table_at
from sweeps.study import AXES
from sweeps.study.scenarios import merged
from sweeps.study.site import DAYS, days_text

_DAYS_CALLED = {days_text(days): days for size in range(1, 8) for days in combinations(DAYS, size)}
_NOT_ON_A_BILL = ("scenario", "scenarios", "quote", "finance", "uncertainty", "surfaces", "weight")
_SHADES = 5


class RateBlock(NamedTuple):
    """A part of a day in which no rate changes. Its `shade` runs from 0, for the cheapest, to 4."""

    hours: float
    shade: int
    row: dict[str, Any]  # of the tariff's table of hours


def without_a_battery(tables: Tables, plan: str | None) -> Tables:
    """Return the study of one plan's bill, which needs no sizes and no costs."""
    whole = merged(tables, table_at(tables, "scenario", plan or ""))
    site = {
        key: at for key, at in table_at(whole, "grid").items() if key in AXES and AXES[key].of_surroundings
    }
    return {key: table for key, table in whole.items() if key not in _NOT_ON_A_BILL} | {
        "grid": site | ANY_BATTERY
    }


def weeks(hours: list[dict[str, Any]]) -> dict[str, dict[str, list[RateBlock]]]:
    """Return each day's blocks, for each group of months that share their rates."""
    rates = sorted({row["import_rate"] for row in hours})
    found: dict[str, dict[str, list[RateBlock]]] = {}
    for months, rows in groupby(hours, lambda row: row["months"]):
        week = found[months] = {day.capitalize(): [] for day in DAYS}
        for row in rows:
            since, until = (int(time[:2]) + int(time[3:]) / 60 for time in row["hours"].split(" to "))
            shade = round(rates.index(row["import_rate"]) * (_SHADES - 1) / max(len(rates) - 1, 1))
            for day in _DAYS_CALLED[row["days"]]:
                week[day.capitalize()].append(RateBlock(until - since, shade, row))
    return found
