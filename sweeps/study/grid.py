"""The grid: the values that a study gives each axis."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, create_model, model_validator

from solver.model.parameters import WAYS
from sweeps.errors import located
from sweeps.limits import MAX_AXIS_VALUES, MAX_CELLS
from sweeps.study.axes import GRID_AXES, check_for, clash
from sweeps.study.messages import Fault, shown, unknown_key
from sweeps.study.values import Number, StudyTable, Word, count_of, is_list


def _parsed(check: Number | Word, given: Any) -> tuple[Any, ...] | dict[str, Any]:
    """Check a value, a list or a range. A range stays a range, which is short to store."""
    if isinstance(given, Mapping) and isinstance(check, Number):
        return _checked_range(given, check)
    values = list(islice(given, MAX_AXIS_VALUES + 1)) if is_list(given) else [given]
    if not values:
        raise Fault("is an empty list. Give it at least one value.")
    if len(values) > MAX_AXIS_VALUES:
        raise Fault(f"has too many values: the limit is {MAX_AXIS_VALUES:,}.")
    return tuple(sorted(set(map(check, values))))


if TYPE_CHECKING:
    _Keys = StudyTable
else:
    _Keys = create_model(
        "_Keys",
        __base__=StudyTable,
        **{
            name: (Annotated[Any, PlainValidator(partial(_parsed, check_for(axis)))], None)
            for name, axis in GRID_AXES.items()
        },
    )


class Grid(_Keys):
    """The `[grid]` table, with a key for each of `GRID_AXES`."""

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Return the cube's dimensions in order, each with its values sorted and unique."""
        return {
            name: _expanded(getattr(self, name) or (axis.default,))
            for name, axis in GRID_AXES.items()
            if axis.always or name in self.model_fields_set
        }

    @property
    def cells(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @model_validator(mode="before")
    @classmethod
    def _none_is_absent(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        return {key: value for key, value in keys.items() if value is not None}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_fields_set
        if "capacity" not in given:
            raise Fault("is missing. Give it in MWh, as in capacity = [10, 20, 40].", key="capacity")
        if twice := clash(given):
            raise Fault(f"gives {twice[0]} twice, as {twice[1]} and as {twice[2]}. Keep one.")
        way = next((way for way in WAYS["efficiency"] if given.intersection(way)), None)
        if way is None:
            fix = "Give it each way, as in efficiency = 0.9, or give round_trip_efficiency."
            raise Fault(f"is missing, and has no default. {fix}", key="efficiency")
        if absent := set(way) - given:
            raise Fault(f"is missing: {' and '.join(way)} go together.", key=absent.pop())
        return self

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        given = [getattr(self, name) for name in self.model_fields_set]
        limit_cells(math.prod(axis["count"] if isinstance(axis, dict) else len(axis) for axis in given))
        return self


def limit_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        fix = "Use fewer values: sizing refines between capacities by itself."
        raise Fault(f"has {cells:,} cells, but the limit is {MAX_CELLS:,}. {fix}")


def _checked_range(given: Mapping[str, Any], check: Number) -> dict[str, Any]:
    example = "A range is written { start = 5, stop = 100, count = 20 }, with both ends included."
    checks: dict[str, Number | Word] = {"start": check, "stop": check}
    checks |= {"count": count_of(MAX_AXIS_VALUES, "values"), "spacing": Word(("linear", "log"))}
    if unknown := [str(key) for key in given if key not in checks]:
        key = unknown[0]
        raise Fault(f"is not a known key. {example}" if key == "step" else unknown_key(key, checks), key=key)
    keys: dict[str, Any] = {"spacing": "linear", **given}
    for key, check_key in checks.items():
        if key not in keys:
            raise Fault(f"is missing. {example}", key=key)
        with located("", key):
            keys[key] = check_key(keys[key])
    ends = keys["start"], keys["stop"]
    if math.inf in ends:
        raise Fault("is a range that reaches inf. List the values instead, as in [6, 24, inf].")
    if keys["spacing"] == "log" and 0 in ends:
        raise Fault('is a range from 0, which spacing = "log" cannot reach. Start above 0.')
    if keys["count"] == 1 and ends[0] != ends[1]:
        raise Fault(f"is 1, which cannot include both {shown(ends[0])} and {shown(ends[1])}.", key="count")
    return keys


def _expanded(given: tuple[Any, ...] | dict[str, Any]) -> tuple[Any, ...]:
    """Return a range's values, rounded to 12 digits so that they are the ones a person would type."""
    if not isinstance(given, dict):
        return given
    space = np.geomspace if given["spacing"] == "log" else np.linspace
    values = space(given["start"], given["stop"], given["count"])
    return tuple(sorted({float(f"{value:.12g}") for value in values}))
