"""Choose one battery, by its coordinates or as a quote, whether or not the cube swept it."""

import copy
import math
import shlex
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from storage.suggestions import nearest
from sweeps.cube.opening import Cube
from sweeps.cube.scenario_records import SCENARIO
from sweeps.cube.selection import on_axis, one_cell, select, unknown_name
from sweeps.errors import InputError
from sweeps.study import Grid, Study, validated
from sweeps.study.axes import GRID_AXES
from sweeps.study.model import quotes_of, sweeps_sizes
from sweeps.study.quotes import Quote, overridden

if TYPE_CHECKING:
    from sweeps.problem.problem import Problem

SIZES = ("capacity", "power", "duration")


def quote_named(study: Study, name: str) -> Quote:
    """Return one of a study's quotes, or raise `InputError` with the names that it has."""
    if not (quotes := quotes_of(study)):
        raise InputError(
            f"There is no quote {name!r}: the study has no [quote.NAME] table. Add one, and run the study "
            "again, which stores it in the cube."
        )
    if name not in quotes:
        close = nearest(name, list(quotes))
        raise unknown_name("quote", name, list(quotes), close and f"Did you mean {close}?", "The study has")
    return quotes[name]


def one_battery(
    cube: Cube,
    coordinates: Mapping[str, Any],
    quote: str | None = None,
    *,
    free: Iterable[str] = SIZES,
    keywords: Iterable[str] = (),
) -> dict[str, Any]:
    """Return a battery's coordinates, with any scenario. Those given beside a quote replace its own."""
    if quote is None:
        names = list(cube.study.quote)
        if len(names) > 1 and not sweeps_sizes(cube.study) and "capacity" not in coordinates:
            raise InputError(
                f"This is for one battery, but there are {len(names):,} quotes. Choose one, as in "
                f"--quote {shlex.quote(names[0])}."
            )
        return one_cell(cube, as_swept(coordinates, cube.axes), free=free, keywords=keywords)
    own, changes = quote_named(cube.study, quote).cell, dict(coordinates)
    chosen = {SCENARIO: changes.pop(SCENARIO)} if SCENARIO in changes else {}
    scenarios = select(cube, chosen).indexes.get(SCENARIO, [None])
    if len(scenarios) > 1:
        raise InputError(
            f"This is for one scenario, but there are {len(scenarios):,}. Choose one, as in "
            f"scenario={scenarios[0]}."
        )
    grid = validated(Grid, overridden(own, {axis: _typed(axis, at) for axis, at in changes.items()}))
    if several := [axis for axis, values in grid.axes.items() if len(values) > 1]:
        raise InputError(f"This is for one battery, but {several[0]} has several values. Give one.")
    cell = {axis: values[0] for axis, values in grid.axes.items()}
    return cell if scenarios[0] is None else {SCENARIO: scenarios[0]} | cell


def _typed(axis: str, given: Any) -> Any:
    """Read a number that came from the command line as text."""
    return (
        on_axis(axis, given)
        if isinstance(given, str) and axis in GRID_AXES and axis != "objective"
        else given
    )


def as_swept(battery: Mapping[str, Any], axes: tuple[str, ...]) -> dict[str, Any]:
    """Turn a battery's power into a duration if the cube has that axis, or its duration into a power."""
    for given, swept in (("power", "duration"), ("duration", "power")):
        if swept in axes and swept not in battery and {given, "capacity"} <= battery.keys():
            capacity, rate = (on_axis(axis, battery[axis]) for axis in ("capacity", given))
            rest = {axis: value for axis, value in battery.items() if axis != given}
            return rest | {swept: capacity / rate if rate else math.inf}
    return dict(battery)


def problem_for(problem: "Problem", cell: Mapping[str, Any]) -> "Problem":
    """Return the problem of a study that has only this battery. It shares the series and any fitted chain."""
    alone = copy.copy(problem)
    grid = Grid(**{axis: at for axis, at in cell.items() if axis != SCENARIO})
    alone.study = problem.study.model_copy(update={"grid": grid})
    return alone
