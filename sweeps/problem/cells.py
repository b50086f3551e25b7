"""From cells' coordinates to the solver's batteries, and the surroundings that they stand in."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from solver.model.battery import batteries
from solver.model.parameters import CONNECTION_LIMITS, SURROUNDINGS_DEFAULTS

_LEAST_TRADED = 1e-12  # the solver counts in shares of what is traded, so that cannot be nothing
_SIZING_KEYS = (
    "capacity",
    "power",
    "duration",
    "efficiency",
    "of_discharge",
    "reserve",
)  # how those axes end


class Surroundings(NamedTuple):
    """A cell's coordinates that are not the battery's."""

    renewable_scale: float
    import_limit: float
    export_limit: float
    inverter_limit: float
    standby_power: float
    connected: bool  # whether a limit was given at all, which makes a site even if it is infinite


def limits_connection(axes: Iterable[str]) -> bool:
    return not CONNECTION_LIMITS.isdisjoint(axes)


def surroundings_of(cell: Mapping[str, Any]) -> Surroundings:
    """Return the surroundings of one cell."""
    values = {name: float(cell.get(name, default)) for name, default in SURROUNDINGS_DEFAULTS.items()}
    return Surroundings(**values, connected=limits_connection(cell))


def as_batteries(cells: Mapping[str, Any]) -> np.ndarray:
    """Return the battery at each row of coordinates.

    Grid keys are its fields, but for two kinds of efficiency. A backup reserve is never traded, so the solver
    sees it only as a smaller depth of discharge.
    """
    columns = dict(zip(cells, np.broadcast_arrays(*cells.values()), strict=True))
    if "round_trip_efficiency" in columns:
        columns["efficiency"] = np.sqrt(columns.pop("round_trip_efficiency"))
    if "efficiency" in columns:
        columns["charge_efficiency"] = columns["discharge_efficiency"] = columns.pop("efficiency")
    if "backup_reserve" in columns:
        traded = np.maximum(1 - columns["backup_reserve"], _LEAST_TRADED)
        columns["depth_of_discharge"] = columns.get("depth_of_discharge", 1.0) * traded
    return batteries(
        **{name: column for name, column in columns.items() if name not in SURROUNDINGS_DEFAULTS}
    )


def sizing_keys(axes: Iterable[str]) -> list[str]:
    """Return the axes that bear on how much a battery holds and moves."""
    return [key for key in axes if key.endswith(_SIZING_KEYS) and key not in SURROUNDINGS_DEFAULTS]


def by_surroundings(cells: Mapping[str, Any], count: int) -> Iterator[tuple[dict[str, float], np.ndarray]]:
    """Return the coordinates of each of the surroundings among so many cells, with its rows."""
    names = [name for name in SURROUNDINGS_DEFAULTS if name in cells]
    columns = np.array([np.broadcast_to(cells[name], count) for name in names], float).reshape(-1, count)
    distinct, group = np.unique(columns.T, axis=0, return_inverse=True)
    for number, values in enumerate(distinct):
        yield dict(zip(names, values, strict=True)), np.flatnonzero(group.ravel() == number)
