"""What a study puts in its cube: the arrays, with their units and names."""

import json
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

import sweeps
from storage.cube import Fixed, Layout, Ragged, Result
from sweeps.cube.axes import Axes
from sweeps.cube.scenario_records import (
    RECORDS,
    SCENARIO,
    ScenarioRecord,
    digest,
    digest_of_all,
    frames_of,
    milliseconds,
)
from sweeps.inputs.scenario_studies import Label
from sweeps.problem.problem import Solved
from sweeps.problem.variables import SURFACES, VARIABLES
from sweeps.running.batches import solving_order
from sweeps.running.preparation import Scenario, Scenarios
from sweeps.study import AXES, Study, to_json

_TIME = {
    "units": "milliseconds since 1970-01-01",
    "long_name": "start of the step, in UTC",
    "calendar": "proleptic_gregorian",
}
_SURFACE_DIMS = ("time", "state", "level")


class CubeContents:
    """The cube of some scenarios, on these axes. `variables` names those that each scenario's cells hold.

    The months, and the times, states and levels of the surfaces, are those that any scenario has.
    """

    def __init__(self, scenarios: Scenarios, axes: Axes, variables: Mapping[Label, list[str]]) -> None:
        self._scenarios, self._axes, self._variables = scenarios, axes, variables
        self._each = {label: scenarios.each[label] for label in axes.get(SCENARIO, [None])}
        self._attrs = partial(array_attrs, scenarios.study)
        self._names = [name for name in VARIABLES if any(name in own for own in variables.values())]
        own = [_own_coordinates(scenario) for scenario in self._each.values()]
        self._coordinates = {
            dim: np.unique(np.concatenate([each[dim] for each in own if dim in each]))
            for dim in {dim for each in own for dim in each}
        }

    @cached_property
    def layout(self) -> Layout:
        axes = {
            name: Fixed(name, values, self._attrs(AXES[name].units, AXES[name].long_name))
            for name, values in self._axes.items()
        }
        series = self._series_of_each(axes[SCENARIO]) if SCENARIO in axes else self._series_of_one()
        others = {**self._fixed_coordinates(), **series}
        return Layout(axes, solving_order(axes), self._results(), others, self._attributes())

    @cached_property
    def records(self) -> dict[Label, ScenarioRecord]:
        weights, listed = self._scenarios.weights(), set(self._scenarios.listed)
        return {
            label: _record(scenario, self._variables[label], weights[label], label in listed)
            for label, scenario in self._each.items()
        }

    @property
    def cell_bytes(self) -> int:
        """Return the size of one cell's results, before compression."""
        months = len(self._coordinates["month"])
        return 8 * sum(months if VARIABLES[name].monthly else 1 for name in self._names) + self.surface_bytes

    @property
    def surface_bytes(self) -> int:
        lengths = [len(self._coordinates.get(dim, ())) for dim in _SURFACE_DIMS]
        return 8 * len(SURFACES) * int(np.prod(lengths))

    def placed(self, label: Label, solved: Solved) -> dict[str, np.ndarray]:
        """Place a batch's results on the cube's months and surface coordinates, by their paths."""
        if not solved.values:
            return {}
        own, cells = _own_coordinates(self._each[label]), len(solved.values["value"])

        def spread(values: np.ndarray | None, dims: tuple[str, ...]) -> np.ndarray:
            shape = (cells, *(len(self._coordinates[dim]) for dim in dims))
            if values is not None and values.shape == shape:
                return values
            padded = np.full(shape, np.nan)
            if values is not None:
                within = (np.searchsorted(self._coordinates[dim], own[dim]) for dim in dims)
                padded[np.ix_(np.arange(cells), *within)] = values
            return padded

        found = {name: solved.values[name] for name in self._variables[label]}
        found |= {f"surfaces/{name}": values for name, values in solved.surfaces.items()}
        return {path: spread(found.get(path), result.dims) for path, result in self.layout.results.items()}

    def _results(self) -> dict[str, Result]:
        months = len(self._coordinates["month"])
        months_differ = any(len(each.months) < months for each in self._each.values())
        results = {}
        for name in self._names:
            variable, some_lack = VARIABLES[name], any(name not in own for own in self._variables.values())
            results[name] = Result(
                self._attrs(variable.units, variable.long_name),
                ("month",) if variable.monthly else (),
                partial=some_lack or (variable.monthly and months_differ),
            )
        if self.surface_bytes:
            for name, variable in SURFACES.items():
                attrs = self._attrs(variable.units, variable.long_name)
                results[f"surfaces/{name}"] = Result(attrs, _SURFACE_DIMS)
        return results

    def _fixed_coordinates(self) -> dict[str, Fixed]:
        about = {
            "month": self._attrs("1", "month in the study's zone"),
            "surfaces/time": _TIME,
            "surfaces/state": self._attrs("1", "state of the chain"),
            "surfaces/level": self._attrs("1", "share of capacity held"),
        }
        dims = {path: path.removeprefix("surfaces/") for path in about}
        return {
            path: Fixed(dim, self._coordinates[dim], about[path])
            for path, dim in dims.items()
            if dim in self._coordinates
        }

    def _series_of_one(self) -> dict[str, Fixed | Ragged]:
        scenario, arrays = self._each[None], dict[str, Fixed | Ragged]()
        for group, frame in frames_of(scenario.inputs).items():
            arrays[f"{group}/time"] = Fixed("time", milliseconds(frame.index), _TIME)
            for name in frame.columns:
                arrays[f"{group}/{name}"] = Fixed("time", frame[name].to_numpy(), self._about(scenario, name))
        return arrays

    def _series_of_each(self, axis: Fixed) -> dict[str, Fixed | Ragged]:
        """Lay out a row of each series for each scenario, and the scenarios' other facts in `scenarios`."""

        def fact(values: list[Any], dtype: type, units: str, long_name: str) -> Fixed:
            return Fixed(SCENARIO, np.array(values, dtype), self._attrs(units, long_name))

        records, inputs = self.records.values(), [scenario.inputs for scenario in self._each.values()]
        arrays: dict[str, Fixed | Ragged] = {
            f"scenarios/{SCENARIO}": axis,
            "scenarios/weight": fact([each.weight for each in records], float, "1", "share of the weight"),
            "scenarios/timezone": fact([each.timezone for each in inputs], object, "1", "zone of its months"),
            "scenarios/step_hours": fact(
                [each.step_hours for each in inputs], float, "h", "length of a step"
            ),
            RECORDS: fact([record.text() for record in records], object, "1", "its study and more, as JSON"),
        }
        for group in dict.fromkeys(group for record in records for group in record.frames):
            arrays |= {f"{group}/{SCENARIO}": axis, **self._rows(group)}
        return arrays

    def _rows(self, group: str) -> dict[str, Ragged]:
        scenarios = list(self._each.values())
        frames = [frames_of(each.inputs).get(group, each.inputs.series.iloc[:0, :0]) for each in scenarios]
        rows = partial(Ragged, (SCENARIO, "step"), (len(frames), max(map(len, frames))))

        def values(name: str, row: int) -> np.ndarray:
            return frames[row][name].to_numpy() if name in frames[row] else np.zeros(0)

        arrays = {
            f"{group}/time": rows(np.dtype(np.int64), lambda row: milliseconds(frames[row].index), _TIME)
        }
        having = {name: each for each, frame in zip(scenarios, frames, strict=True) for name in frame.columns}
        for name, scenario in having.items():
            attrs = self._about(scenario, name) | {"coordinates": "time"}
            arrays[f"{group}/{name}"] = rows(np.dtype(float), partial(values, name), attrs)
        return arrays

    def _about(self, scenario: Scenario, name: str) -> dict[str, str]:
        series = scenario.study.series[name]
        return self._attrs(series.units, series.long_name)

    def _attributes(self) -> dict[str, dict[str, Any]]:
        study = self._scenarios.study
        root = {
            "study": to_json(study),
            "currency": study.currency,
            "package_version": sweeps.__version__,
            "models": self._scenarios.models,
            "inputs_digest": digest_of_all(self.records),
        }
        return {"": root, "inputs": self.records[None].attrs if None in self.records else {}}


def array_attrs(study: Study, units: str, long_name: str) -> dict[str, str]:
    """Return an array's attributes, in the study's currency."""
    return {"units": units.replace("{currency}", study.currency or "currency"), "long_name": long_name}


def own_tables(study: Study) -> dict[str, Any]:
    """Return a scenario's tables as a cube keeps them, without those that all share."""
    shared = {"grid", "currency", "quote", "scenarios"}
    return json.loads(study.model_dump_json(exclude_unset=True, exclude=shared))


def _record(scenario: Scenario, variables: list[str], weight: float, listed: bool) -> ScenarioRecord:
    inputs = scenario.inputs
    frames = {
        group: {"columns": list(frame), "start": int(milliseconds(frame.index[:1])[0]), "steps": len(frame)}
        for group, frame in frames_of(inputs).items()
    }
    tables = own_tables(scenario.study)
    return ScenarioRecord(
        tables, digest(inputs), inputs.attrs(), frames, variables, scenario.months, weight, listed
    )


def _own_coordinates(scenario: Scenario) -> dict[str, np.ndarray]:
    coordinates = {"month": np.array(scenario.months, object)}
    if surface := scenario.surface:
        along = milliseconds(surface.time), np.arange(surface.states), surface.levels
        coordinates |= zip(_SURFACE_DIMS, along, strict=True)
    return coordinates
