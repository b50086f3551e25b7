"""Lay a study's grid over a cube's axes. An axis that either of them lacks stands at its default.

A grid that names no scenarios is laid over them all.
"""

import math
from collections.abc import Mapping

import numpy as np

from sweeps.cube.scenario_records import SCENARIO
from sweeps.errors import InputError
from sweeps.limits import MAX_CELLS
from sweeps.study import AXES, Grid
from sweeps.study.axes import clash

Axes = Mapping[str, np.ndarray]

OVERWRITE_ADVICE = "Write to another cube, or pass --overwrite to discard this one's cells."

_SAME = 1e-11  # so 0.1 + 0.2 finds the cells of 0.3, and NumPy's ranges those of a study's 12 digits


def axes_of(grid: Grid) -> dict[str, np.ndarray]:
    return {name: _array(values) for name, values in grid.axes.items()}


def widened(cube: Axes, grid: Axes, location: str) -> dict[str, np.ndarray]:
    """Return the sorted axes that hold both the cube's cells and the grid's."""
    if twice := clash({*cube, *grid}):
        quantity, *keys = twice
        old, new = sorted(keys, key=lambda key: key not in cube)
        raise InputError(
            f"{location} gives {quantity} as {old}, but the study gives it as {new}, and a cube has one way. "
            f"Use {old} to add to it. {OVERWRITE_ADVICE}"
        )
    axes = {}
    for name in AXES:
        if name in cube or name in grid:
            held = _along(cube, name, grid)
            asked = _along(grid, name, cube)
            axes[name] = np.union1d(held, asked[_find(held, asked) < 0])
    if (cells := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise InputError(
            f"{location} would grow to {cells:,} cells, but the limit is {MAX_CELLS:,}. {OVERWRITE_ADVICE}"
        )
    return axes


def places(part: Axes, whole: Axes) -> dict[str, np.ndarray]:
    """Find the positions of the part's values on each axis of the whole."""
    return {name: _find(values, _along(part, name, whole)) for name, values in whole.items()}


def covered(part: Axes, whole: Axes) -> np.ndarray:
    """Which cells of the whole belong to the part."""
    mask = np.zeros([len(values) for values in whole.values()], bool)
    mask[np.ix_(*places(part, whole).values())] = True
    return mask


def _along(axes: Axes, name: str, other: Axes) -> np.ndarray:
    if name in axes:
        return axes[name]
    return other[name] if name == SCENARIO else _array((AXES[name].default,))


def _array(values: tuple[object, ...]) -> np.ndarray:
    return np.array(values, object if isinstance(values[0], str) else float)


def _find(held: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the position of each wanted value among sorted ones, or -1."""
    above = np.searchsorted(held, wanted).clip(max=len(held) - 1)
    found = np.where(held[above] == wanted, above, -1)
    if held.dtype != object:
        for near in (above, (above - 1).clip(min=0)):
            found = np.where((found < 0) & np.isclose(held[near], wanted, rtol=_SAME, atol=0), near, found)
    return found
