"""Choose cells of a cube by their coordinates, and lay them out as a table."""

from __future__ import annotations

import difflib
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from storage.cube import DONE, FAILED, PENDING
from sweeps.cubes import Cube, as_cube
from sweeps.errors import InputError, public_errors
from sweeps.study import AXES, Finance
from sweeps.variables import ALWAYS, WITH_UNCERTAINTY

log = logging.getLogger("sweeps")

# A coordinate typed to six digits finds the one that a log-spaced range made.
_SAME = 1e-5
_STATUS_WORDS = {PENDING: "pending", DONE: "done", FAILED: "failed"}


@public_errors()
def query(
    cube: str | PathLike[str] | xr.Dataset,
    *,
    variables: str | Sequence[str] | None = None,
    best: bool = False,
    **selection: Any,
) -> pd.DataFrame:
    """A row for each chosen cell: its coordinates, then its variables.

    Args:
        cube: A cube's path, or a dataset from `open_cube` or `run`.
        variables: The variables to give. The default is all but the monthly ones, which give a
            row for each cell and month.
        best: Keep only the row where the first of `variables` is highest. With no `variables`,
            that is `value`, or `realized_value` when prices are uncertain.
        **selection: For any axis, a value, a list, or a `slice` that includes both its ends.
    """
    opened = as_cube(cube)
    cells = select(opened, selection)
    names = _variable_names(cells, variables)
    _warn_of_unfinished(cells["status"].to_numpy())

    dimensions = [*opened.axes, *(["month"] if "month" in cells[names].dims else [])]
    table = cells[names].to_dataframe(dim_order=dimensions).reset_index()[dimensions + names]
    if "status" in names:
        table["status"] = table["status"].map(_STATUS_WORDS)
    if not best:
        return table
    default = "realized_value" if opened.study.uncertainty.price_states else "value"
    return _highest(table, names[0] if variables else default)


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
        if axis.replace("-", "_") in Finance.model_fields:
            raise InputError(f"{axis} is not an axis. Write --{axis.replace('_', '-')} {text}.")
        if axis not in AXES:
            raise _unknown("axis", axis, list(AXES), "A grid can have")
        if axis in selection:
            raise InputError(f"{axis} is selected twice. Give its values as one list: {axis}=A,B.")
        if ":" in text:
            low, _, high = text.partition(":")
            selection[axis] = slice(low.strip() or None, high.strip() or None)
        else:
            values = [value.strip() for value in text.split(",")]
            selection[axis] = values if len(values) > 1 else values[0]
    return selection


def select(cube: Cube, selection: Mapping[str, Any], *, keywords: Iterable[str] = ()) -> xr.Dataset:
    """The chosen cells, still lazy, with every axis kept as a dimension and in the cube's order.

    `keywords` are the caller's others: one that is misspelt arrives here as an axis.
    """
    for axis in selection:
        if axis not in cube.axes:
            raise _unknown("axis", axis, cube.axes, "This cube has", or_meant=keywords)
    dataset = cube.dataset
    if dropped := [axis for axis in cube.axes if axis not in dataset.coords]:
        raise InputError(
            f"The dataset has lost its {dropped[0]}. Narrow it with .sel, and without drop=True."
        )
    positions = {
        axis: _positions(axis, np.atleast_1d(dataset[axis].to_numpy()), wanted)
        for axis, wanted in selection.items()
    }
    # An axis that the caller's own `.sel` left as a scalar comes back last, as that loads the data.
    scalars = [axis for axis in cube.axes if axis not in dataset.dims]
    chosen = dataset.isel({axis: at for axis, at in positions.items() if axis not in scalars})
    return chosen.expand_dims(scalars).transpose(*cube.axes, ...)


def _positions(axis: str, values: np.ndarray, wanted: Any) -> list[int]:
    if isinstance(wanted, slice):
        return _positions_within(axis, values, wanted)
    positions = sorted({_position(axis, values, one) for one in np.ravel(wanted).tolist()})
    if not positions:
        raise InputError(f"The list for {axis} is empty. Give it a value, or leave it out to take them all.")
    return positions


def _position(axis: str, values: np.ndarray, wanted: Any) -> int:
    if values.dtype.kind != "f":
        if wanted not in values.tolist():
            raise _unknown(axis, str(wanted), values.tolist(), "This cube has")
        return values.tolist().index(wanted)
    number = _number(axis, wanted)
    matches = np.flatnonzero(np.isclose(values, number, rtol=_SAME, atol=0))
    if matches.size:
        return int(min(matches, key=lambda at: 0 if values[at] == number else abs(values[at] - number)))
    raise InputError(f"{axis}={number:g} is not in the cube. {_nearest(values, number, number)}")


def _positions_within(axis: str, values: np.ndarray, ends: slice) -> list[int]:
    if values.dtype.kind != "f":
        raise InputError(f"{axis} takes names, not a range. List them: {axis}={','.join(values)}.")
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
    try:
        number = float(wanted)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(
            f"{axis} takes numbers, and {wanted!r} is not one. "
            f"Write {axis}=A, a list {axis}=A,B or a range {axis}=LOW:HIGH, with no units."
        )
    return number


def _nearest(values: np.ndarray, low: float, high: float) -> str:
    ordered = np.sort(values)
    neighbours = [f"{value:g}" for value in (*ordered[ordered < low][-1:], *ordered[ordered > high][:1])]
    return f"The nearest {'are' if len(neighbours) > 1 else 'is'} {' and '.join(neighbours)}."


def _unknown(
    kind: str, name: str, known: Sequence[str], listing: str, or_meant: Iterable[str] = ()
) -> InputError:
    close = difflib.get_close_matches(name.lower(), [*known, *or_meant], n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return InputError(f"There is no {kind} {name!r}.{hint} {listing}: {', '.join(known)}.")


def _variable_names(cells: xr.Dataset, wanted: str | Sequence[str] | None) -> list[str]:
    known = [name for name in (*ALWAYS, *WITH_UNCERTAINTY, "status") if name in cells]
    if not wanted:
        return [name for name in known if "month" not in cells[name].dims]
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in names:
        if name not in known:
            raise _unknown("variable", name, known, "This cube has")
    return names


def _warn_of_unfinished(status: np.ndarray) -> None:
    pending, failed = np.count_nonzero(status == PENDING), np.count_nonzero(status == FAILED)
    if pending or failed:
        log.warning(
            f"Of the {status.size:,} cells chosen, {pending:,} are pending and {failed:,} failed, "
            "so they have no values. `sweeps run` computes those that the study's [grid] holds."
        )


def _highest(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if name == "status" or table[name].isna().all():
        raise InputError(f"No chosen cell has a number for {name}, so none is best. Choose another variable.")
    log.info(
        f"The row with the highest {name}, before the cost of the store. `sweeps size` counts that cost."
    )
    return table.nlargest(1, name).reset_index(drop=True)
