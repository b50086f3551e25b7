"""Figures and designs as a person would write them."""

import math
from calendar import month_name
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from storage.wording import counted as counted
from storage.wording import figure as figure
from sweeps.study import AXES

_MOST_LISTED = 10
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_USUAL = {"objective": "profit", "initial_level": 0, "period": math.inf}


def money(value: float, currency: str) -> str:
    return f"{figure(value)} {currency}".rstrip()


def percent(fraction: float, decimals: int = 1) -> str:
    return f"{fraction:.{decimals}%}" if math.isfinite(fraction) else "none"


def scaled(size: float, unit: str) -> tuple[float, str]:
    """Return the factor and unit in which a size in "MWh" or "MW" reads best: below 1, kWh or kW."""
    return (1000.0, unit.replace("M", "k")) if 0 < abs(size) < 0.9995 else (1.0, unit)


def quantity(size: float, unit: str = "MWh", digits: int = 3) -> str:
    """Write a size in MWh or MW with its unit, as in "40 MWh" or "13.5 kWh"."""
    factor, unit = scaled(size, unit)
    return f"{figure(size * factor, digits)} {unit}"


def span(values: Sequence[float], text: Callable[[float], str] = figure) -> str:
    """Write a range of values, as in "30 to 46 MWh", with a unit that both ends share given once."""
    low, high = text(min(values)), text(max(values))
    unit = high.partition(" ")[2]
    return high if low == high else f"{low.removesuffix(f' {unit}')} to {high}"


def joined(items: Sequence[str]) -> str:
    """Join items as in "a, b and c"."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def in_words(count: int, noun: str) -> str:
    """Count things as in "three plans"."""
    return f"{_NUMBERS[count] if count < len(_NUMBERS) else f'{count:,}'} {noun}{'s' * (count != 1)}"


def once_each(remarks: Iterable[str]) -> list[str]:
    """Merge remarks such as "[load] It was read so.", giving each sentence once after all its tables."""
    tables: dict[str, list[str]] = {}
    for remark in remarks:
        table, _, sentence = remark.partition("] ")
        tables.setdefault(sentence, []).append(f"{table}]")
    return [f"{', '.join(names)} {sentence}" for sentence, names in tables.items()]


def duration_text(seconds: float) -> str:
    if seconds < 10:
        return f"{max(seconds, 0.1):.1f} s"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def size_text(size: float) -> str:
    power = min(int(math.log10(max(size, 1000)) // 3), 4)
    return f"{size / 1000**power:,.1f} {' kMGT'[power]}B"


def axis_title(axis: str) -> str:
    return axis_name(axis).capitalize()


def coordinate(axis: str, value: Any) -> str:
    """Write a value on an axis, with its unit."""
    if isinstance(value, str):
        return value.replace("_", "-") if axis == "objective" else value
    if value == math.inf or (AXES[axis].limit and value == AXES[axis].default):
        return "whole-horizon" if axis == "period" else "unlimited"
    units = AXES[axis].units
    if units in ("MW", "MWh"):
        return quantity(value, units, 6)
    if AXES[axis].is_fraction:
        return f"{100 * value:g}%{' an hour' if units == '1/h' else ''}"
    if units.startswith("1"):  # a multiple, or a count that the axis's name explains
        return f"{value:g}{'×' if units == '1' else ''}"
    return f"{value:g} {units.replace('{currency}/', 'per ')}"


def coordinates(axis: str, values: Sequence[Any]) -> str:
    """Write an axis's values as in "1, 2, 4 h", or only the first and last if there are many."""
    if len(values) > _MOST_LISTED:
        return f"{len(values):,} values, from {coordinate(axis, values[0])} to {coordinate(axis, values[-1])}"
    *texts, last = (coordinate(axis, value) for value in values)
    unit = f" {last.partition(' ')[2]}"
    if not isinstance(values[0], str) and all(text.endswith(unit) for text in texts):
        texts = [text.removesuffix(unit) for text in texts]
    return ", ".join([*texts, last])


def describe(design: Mapping[str, Any]) -> str:
    """Write a design's coordinates as a list of phrases."""
    return ", ".join(_phrase(axis, value) for axis, value in design.items())


def describe_briefly(design: Mapping[str, Any], swept: Collection[str]) -> str:
    """Describe a design without the settings that a reader would assume, unless they are `swept`."""
    return describe(
        {axis: value for axis, value in design.items() if axis in swept or _USUAL.get(axis) != value}
    )


def _phrase(axis: str, value: Any) -> str:
    if axis == "scenario":
        return f"scenario {value}"
    if coordinate(axis, value) == "unlimited":
        return f"no {AXES[axis].limit or axis_name(axis)}"
    if span := {"daily_cycle_limit": "day", "yearly_cycle_limit": "year"}.get(axis):
        return f"at most {value:g} cycle{'s' * (value != 1)} a {span}"
    name = "cycle per day" if (axis, value) == ("cycles_per_day", 1) else axis_name(axis)
    return f"{coordinate(axis, value)} {name}"


def battery_size(design: Mapping[str, Any], capacity: float) -> str:
    """Write a battery's capacity, and its power if that is limited."""
    power = capacity / design["duration"] if design.get("duration") else design.get("power", math.inf)
    return quantity(capacity) + (f" / {quantity(power, 'MW')}" if math.isfinite(power) else "")


def axis_name(axis: str) -> str:
    return (axis in AXES and AXES[axis].label) or axis.replace("_", " ")


def months_in_words(months: list[int]) -> str:
    """Name months by their runs, which may pass the new year, as in "November to February and July"."""
    if len(months) == 12:
        return "most of every month"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(month_name[first] + (f" to {month_name[last]}" if last != first else ""))
    return joined(runs)
