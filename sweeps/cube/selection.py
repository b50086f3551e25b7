"""Choose cells of a cube by their coordinates."""

import fnmatch
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from storage.suggestions import nearest
from sweeps.cube.opening import Cube
from sweeps.errors import InputError, located
from sweeps.finance.keys import COST_KEYS, flag
from sweeps.study import AXES
from sweeps.study.axes import check_for, clash
from sweeps.study.values import in_units, is_list
from sweeps.study.words import suggestion

# A coordinate typed to six digits finds the one that a log-spaced range made.
_SAME = 1e-5
_MOST_NAMED = 20


def parse_selection(terms: Iterable[str]) -> dict[str, Any]:
    """Read the command line's `AXIS=VALUE`, `AXIS=A,B,C` and `AXIS=LOW:HIGH`; either end may be left off."""
    selection: dict[str, Any] = {}
    for term in terms:
        axis, _, text = (part.strip() for part in term.partition("="))
        if not axis or not text:
            raise InputError(
                f"{term!r} is not a selection. Write AXIS=VALUE, as in capacity=10, "
                "a list, as in capacity=10,20, or a range, as in capacity=10:50. "
                "The cube comes first, and anything else needs its flag: see --help."
            )
        if axis.replace("-", "_") in COST_KEYS:
            raise InputError(f"{axis} is not an axis. Write {flag(axis)} {text}.")
        if axis not in AXES:
            raise _unknown_axis(axis, list(AXES), "A grid can have", COST_KEYS)
        if axis in selection:
            raise InputError(f"{axis} is selected twice. Give its values as one list: {axis}=A,B.")
        if axis == "scenario":  # a label may hold a colon or a comma, so only the cube can tell them apart
            selection[axis] = text
        elif re.search(r",0\d", text):
            raise InputError(f"{term} is a list of values. For one number, write it with no comma.")
        elif ":" in text:
            low, _, high = text.partition(":")
            selection[axis] = slice(low.strip() or None, high.strip() or None)
        else:
            values = [value.strip() for value in text.split(",")]
            selection[axis] = values if len(values) > 1 else values[0]
    return selection


def select(cube: Cube, selection: Mapping[str, Any], *, keywords: Iterable[str] = ()) -> xr.Dataset:
    """Return the chosen cells, still lazy, with every axis kept as a dimension and in the cube's order.

    `keywords` are the caller's others: one that is misspelt arrives here as an axis.
    """
    for axis in selection:
        if axis not in cube.axes:
            raise _unknown_axis(axis, cube.axes, "This cube has", keywords)
    dataset = cube.dataset
    if dropped := [axis for axis in cube.axes if axis not in dataset.coords]:
        raise InputError(f"The dataset lost its {dropped[0]}. Narrow it with .sel, and without drop=True.")
    positions = {
        axis: _positions(axis, np.atleast_1d(dataset[axis].to_numpy()), wanted)
        for axis, wanted in selection.items()
    }
    # An axis that the caller's own `.sel` left as a scalar comes back last, as that loads the data.
    scalars = [axis for axis in cube.axes if axis not in dataset.dims]
    chosen = dataset.isel({axis: at for axis, at in positions.items() if axis not in scalars})
    return chosen.expand_dims(scalars).transpose(*cube.axes, ...)


def one_cell(
    cube: Cube, coordinates: Mapping[str, Any], *, free: Iterable[str] = (), keywords: Iterable[str] = ()
) -> dict[str, Any]:
    """Return the coordinates of the one chosen cell. On a `free` axis, any valid value is accepted."""
    unswept = {
        axis: on_axis(axis, value)
        for axis, value in coordinates.items()
        if axis in free and axis in cube.axes and not (is_list(value) or isinstance(value, slice))
    }
    rest = {axis: value for axis, value in coordinates.items() if axis not in unswept}
    chosen = select(cube, rest, keywords=keywords)
    cell = {}
    for axis in cube.axes:
        values = [unswept[axis]] if axis in unswept else chosen[axis].to_numpy().tolist()
        if len(values) > 1:
            texts = [f"{value:g}" if isinstance(value, float) else value for value in values]
            example = texts[1] if axis == "capacity" and not values[0] else texts[0]
            raise InputError(
                f"This is for one cell, but {axis} has {len(values):,} values: {_listed(texts, 8)}. "
                f"Choose one, as in {axis}={example}."
            )
        cell[axis] = values[0]
    return cell


def on_axis(axis: str, wanted: Any) -> Any:
    """Validate one number for an axis, whether or not it was swept."""
    number = _number(axis, wanted)
    with located(f"{axis} ", f"grid.{axis}"):
        return check_for(AXES[axis])(number)


def _positions(axis: str, values: np.ndarray, wanted: Any) -> list[int]:
    if isinstance(wanted, slice):
        return _positions_within(axis, values, wanted)
    listed = np.ravel(np.array(wanted, dtype=object)).tolist()
    if axis == "scenario":
        listed = [label for one in listed for label in _labels(str(one), values.tolist())]
    positions = sorted({_position(axis, values, one) for one in listed})
    if not positions:
        raise InputError(f"The list for {axis} is empty. Give it a value, or leave it out to take them all.")
    return positions


def _labels(text: str, known: list[str]) -> list[str]:
    """Return the scenarios that a text names: one, or a list with commas, in which `*` is a wildcard."""
    if text in known:
        return [text]
    return [
        label for part in map(str.strip, text.split(",")) for label in fnmatch.filter(known, part) or [part]
    ]


def _position(axis: str, values: np.ndarray, wanted: Any) -> int:
    if values.dtype.kind != "f":
        if wanted not in values.tolist():
            close = nearest(wanted, values.tolist())
            raise unknown_name(axis, str(wanted), values.tolist(), close and f"Did you mean {close}?")
        return values.tolist().index(wanted)
    number = _number(axis, wanted)
    matches = np.flatnonzero(np.isclose(values, number, rtol=_SAME, atol=0))
    if matches.size:
        return int(min(matches, key=lambda at: 0 if values[at] == number else abs(values[at] - number)))
    raise InputError(f"{axis}={number:g} is not in the cube. {_nearest(values, number, number)}")


def _positions_within(axis: str, values: np.ndarray, ends: slice) -> list[int]:
    if values.dtype.kind != "f":
        raise InputError(f"{axis} takes names, not a range. List them: {axis}={','.join(values[:3])}.")
    if ends.step is not None:
        raise InputError(f"The range for {axis} has a step. Give its two ends alone, or list the values.")
    low = -math.inf if ends.start is None else _number(axis, ends.start)
    high = math.inf if ends.stop is None else _number(axis, ends.stop)
    if low > high:
        raise InputError(f"The range {axis}={low:g}:{high:g} runs backwards. Write {axis}={high:g}:{low:g}.")
    inside = np.flatnonzero(np.isclose(values, values.clip(low, high), rtol=_SAME, atol=0))
    if not inside.size:
        raise InputError(f"The cube has no {axis} from {low:g} to {high:g}. {_nearest(values, low, high)}")
    return inside.tolist()


def _number(axis: str, wanted: Any) -> float:
    unit = AXES[axis].units if AXES[axis].units in ("MW", "MWh") else ""
    number = in_units(wanted, unit)
    with suppress(TypeError, ValueError):
        number = float(wanted)
    if math.isnan(number):
        units = f"A number is in {unit}, unless it ends in k{unit[1:]}." if unit else "Give no units."
        raise InputError(
            f"{axis} takes numbers, and {wanted!r} is not one. "
            f"Write {axis}=A, a list {axis}=A,B or a range {axis}=LOW:HIGH. {units}"
        )
    return number


def _nearest(values: np.ndarray, low: float, high: float) -> str:
    ordered = np.sort(values)
    neighbours = [f"{value:g}" for value in (*ordered[ordered < low][-1:], *ordered[ordered > high][:1])]
    return f"The nearest {'are' if len(neighbours) > 1 else 'is'} {' and '.join(neighbours)}."


def _unknown_axis(name: str, axes: Sequence[str], listing: str, keywords: Iterable[str]) -> InputError:
    hint: str | None
    if name not in AXES:
        hint = suggestion(name, [*axes, *keywords])
    elif twice := clash({name, *axes}):
        hint = f"This cube gives {twice[0]} another way."
    else:
        hint = None if name == "scenario" else "Add it to the study's [grid] and run again."
    return unknown_name("axis", name, axes, hint, listing)


def unknown_name(
    kind: str, name: str, known: Sequence[str], hint: str | None, listing: str = "This cube has"
) -> InputError:
    hinted = f" {hint}" if hint else ""
    return InputError(f"There is no {kind} {name!r}.{hinted} {listing}: {_listed(known, _MOST_NAMED)}.")


def _listed(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")
