"""Read designs out of a cube. A design is a battery with every coordinate fixed but its capacity."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from storage.cube import DONE, FAILED
from sweeps.errors import InputError


@dataclass(frozen=True, eq=False)
class Design:
    """One design's cells in the cube.

    Attributes:
        coordinates: Its value on each axis but capacity.
        capacities: The capacities swept, rising.
        cells: A record of the variables and the `status` at each of them.
        is_given: Whether it is one battery, whose capacity is not searched for.
    """

    coordinates: dict[str, Any]
    capacities: np.ndarray
    cells: np.ndarray
    is_given: bool = False

    @property
    def done(self) -> np.ndarray:
        return self.cells["status"] == DONE

    @property
    def started(self) -> bool:
        """Whether the cube holds a value for any battery of this design."""
        return bool(self.capacities[self.done].any())

    @property
    def largest(self) -> float:
        """The largest capacity swept, short of any that failed at the top."""
        return float(self.capacities[self.cells["status"] != FAILED][-1])

    @property
    def scenario(self) -> str | None:
        return self.coordinates.get("scenario")

    @property
    def smallest(self) -> float:
        """The smallest capacity above 0 that the cube holds a value for."""
        return float(self.capacities[self.done & (self.capacities > 0)][0])


def read_designs(cells: xr.Dataset, scenario: str | None = None) -> list[Design]:
    """Read every design among one scenario's cells, in the cube's order."""
    cells = cells.sortby("capacity")
    capacities = cells["capacity"].to_numpy()
    if not capacities.any():
        raise InputError("The only capacity is 0, so there is nothing to size.", field="grid.capacity")

    axes = design_axes(cells)
    columns = {}
    for name, variable in cells.data_vars.items():
        if {*axes, "capacity"} <= set(variable.dims):
            values = variable.transpose(*axes, "capacity", ...).to_numpy()
            columns[str(name)] = values.reshape(cells["status"].size, *values.shape[len(axes) + 1 :])
    named = {} if scenario is None else {"scenario": scenario}
    points = itertools.product(*(cells[axis].to_numpy().tolist() for axis in axes))
    return [
        Design(named | dict(zip(axes, point, strict=True)), capacities, row)
        for point, row in zip(points, _records(columns).reshape(-1, len(capacities)), strict=True)
    ]


def battery_of(design: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the scenario from coordinates, which leaves those that its own problem takes."""
    return {axis: value for axis, value in design.items() if axis != "scenario"}


def design_axes(cells: xr.Dataset) -> list[str]:
    return [str(axis) for axis in cells["status"].dims if axis != "capacity"]


def differing(designs: list[dict[str, Any]]) -> list[str]:
    """Return the axes on which these coordinates are not all alike."""
    return [axis for axis in designs[0] if len({each[axis] for each in designs}) > 1]


def count_unfinished(designs: list[Design]) -> tuple[int, int]:
    """Count the designs' cells that are pending, and those that failed."""
    status = np.array([design.cells["status"] for design in designs])
    failed = int(np.count_nonzero(status == FAILED))
    return int(np.count_nonzero(status != DONE)) - failed, failed


def _records(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """Join columns of equal length into one array of records."""
    fields = [(name, values.dtype, values.shape[1:]) for name, values in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=fields).view(np.ndarray)
