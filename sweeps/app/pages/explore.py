"""Any cube, sliced along two axes. A point or a cell leads to its schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from starlette.responses import Response

import sweeps
from storage.cube import DONE
from sweeps.app.answering import Inquiry
from sweeps.app.plots import cube_chart
from sweeps.app.running import is_stale
from sweeps.app.visit import Visit
from sweeps.cube.opening import Cube
from sweeps.problem.variables import VARIABLES
from sweeps.wording import axis_title, coordinate, figure

_MOST_VALUES = 60  # of one axis; of more, an even spread is shown


def show(visit: Visit) -> Response:
    cube, query = Inquiry(visit).cube, visit.query
    axes = {
        axis: _spread(values) for axis, values in _axes(cube).items() if len(values) > 1 or axis == "capacity"
    }
    names = [name for name, about in VARIABLES.items() if name in cube.dataset and not about.monthly]
    titles = {
        name: f"{name.replace('_', ' ').capitalize()} ({cube.dataset[name].attrs['units']})" for name in names
    }
    variable = _one_of(titles, query.get("variable"), "realized_value")
    x = _one_of(axes, query.get("x"), "capacity")
    y = _one_of({**{axis: 0 for axis in axes if axis != x}, "": 0}, query.get("y"))
    fixed = _a_finished_cell(cube) | chosen_values(cube, query)
    fixed = {axis: at for axis, at in fixed.items() if axis in axes and axis not in (x, y)}

    selection: dict[str, Any] = fixed | {axis: axes[axis] for axis in (x, y) if axis}
    cells = sweeps.query(cube.dataset, variables=variable, **selection)
    table = cells.pivot(index=y, columns=x, values=variable) if y else cells.set_index(x)[[variable]].T

    def link(row: Any, column: Any) -> str:
        return visit.url("operation", **fixed, **{x: column}, **({y: row} if y else {}))

    return visit.render(
        "explore.html",
        axes=axes,
        titles=titles,
        chosen={"variable": variable, "x": x, "y": y, "view": query.get("view", "curves")},
        fixed=fixed,
        table=table,
        link=link,
        chart=cube_chart(table, titles[variable], link, as_map=query.get("view") == "map"),
        axis_options=[(axis, axis_title(axis)) for axis in axes],
        value_options={
            axis: [(at, coordinate(axis, at)) for at in sorted({*axes[axis], fixed[axis]})] for axis in fixed
        },
        notices=cells.attrs["notices"],
        words={"axis": axis_title, "value": coordinate, "figure": figure},
        is_stale=is_stale(visit.owner),
    )


def chosen_values(cube: Cube, query: Mapping[str, str]) -> dict[str, Any]:
    """Return the value on each axis of the cube that an address names."""
    return {axis: at for axis, values in _axes(cube).items() for at in values if str(at) == query.get(axis)}


def _a_finished_cell(cube: Cube) -> dict[str, Any]:
    """Return the first cell that is done, since a cube that was widened may have few."""
    is_done = cube.dataset["status"].transpose(*cube.axes).to_numpy() == DONE
    place = np.unravel_index(is_done.argmax(), is_done.shape)
    return {axis: values[at] for (axis, values), at in zip(_axes(cube).items(), place, strict=True)}


def _axes(cube: Cube) -> dict[str, list[Any]]:
    return {axis: cube.dataset[axis].to_numpy().tolist() for axis in cube.axes}


def _spread(values: list[Any]) -> list[Any]:
    return values[:: -(-len(values) // _MOST_VALUES)]


def _one_of(options: Mapping[str, Any], *wanted: str | None) -> str:
    """Return the first of the `wanted` that is an option, or else the first option."""
    return next(each for each in (*wanted, *options) if each is not None and each in options)
