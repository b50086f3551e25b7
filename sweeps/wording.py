"""Figures and designs as a person would write them."""

import math
from collections.abc import Mapping
from typing import Any

from storage.series.account import counted as counted
from sweeps.study import AXES

# An axis is called by its key, with spaces, unless it is here.
_NAMES = {
    "efficiency": "efficiency each way",
    "round_trip_efficiency": "round-trip efficiency",
    "self_discharge": "self-discharge",
}


def figure(value: float, digits: int = 3) -> str:
    """A number to at least so many significant digits, with every digit before the point."""
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) > 1e-9 else 0
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, currency: str) -> str:
    return f"{figure(value)} {currency}".rstrip()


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
    return _name(axis).capitalize()


def coordinate(axis: str, value: Any) -> str:
    """A value on an axis, with its unit."""
    if axis == "objective":
        return value.replace("_", "-")
    if value == math.inf or (axis == "duration" and value == 0):
        return "whole-horizon" if axis == "period" else "unlimited"
    units = AXES[axis].units
    if units.startswith("1"):  # a fraction
        return f"{100 * value:g}%{' an hour' if units == '1/h' else ''}"
    return f"{value:g} {units.replace('{currency}/', 'per ')}"


def describe(design: Mapping[str, Any]) -> str:
    """A design's coordinates as a list of phrases."""
    return ", ".join(
        "no power limit"
        if coordinate(axis, value) == "unlimited"
        else f"{coordinate(axis, value)} {_name(axis)}"
        for axis, value in design.items()
    )


def store(design: Mapping[str, Any], capacity: float) -> str:
    """A store's capacity, and its power if that is limited."""
    power = capacity / design["duration"] if design.get("duration") else design.get("power", math.inf)
    return f"{figure(capacity)} MWh" + (f" / {figure(power)} MW" if math.isfinite(power) else "")


def _name(axis: str) -> str:
    return _NAMES.get(axis, axis.replace("_", " "))
