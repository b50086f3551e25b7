"""Open a cube, with the study and the series that it was computed from."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import xarray as xr

from storage.cube import Replaced, StoredCube, files_at, lazy_dataset
from sweeps.cube.scenario_records import SCENARIO, StoredScenarios
from sweeps.errors import InputError, public_errors
from sweeps.inputs.aligned import Inputs, stored_notices
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice
from sweeps.problem.models import RELEASED_MODELS
from sweeps.problem.problem_cache import ScenarioProblems
from sweeps.study import Study, from_json

if TYPE_CHECKING:
    from sweeps.problem.problem import Problem


Read = TypeVar("Read")


def open_cube(
    path: str | os.PathLike[str],
    *,
    group: Literal["surfaces", "failures", "inputs", "history", "scenarios"] | None = None,
) -> xr.Dataset:
    """Open a cube. Values are read when they are used.

    It may be in the middle of a run: each cell stays as it was when first read, and is NaN if it was not
    done.

    Args:
        path: A folder, or an `s3://` address.
        group: Open the value functions, the failed cells' reasons, the series, their history or the
            scenarios' weights instead.

    Returns:
        A dimension for each key of the grid. Each variable has its unit in `attrs["units"]`.

    Examples:
        >>> sweeps.open_cube("cube.zarr")["value"].attrs["units"]
        'USD/year'
    """

    def dataset(stored: StoredCube) -> xr.Dataset:
        groups = [name for name, node in stored.nodes.items() if node["node_type"] == "group"]
        if group and group not in groups:
            raise InputError(f"{stored.files} has no group {group!r}. It has {', '.join(groups)}.")
        # Unlike the encoding, an attribute outlives every selection.
        return lazy_dataset(stored, group or "", public_errors).assign_attrs(location=stored.files.location)

    return read_cube(path, dataset)


@public_errors()
def read_cube(path: str | os.PathLike[str], reader: Callable[[StoredCube], Read]) -> Read:
    """Read from a cube, and start again if a run widens it meanwhile."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"This {type(path).__name__} is not a path. Give the cube's folder or s3:// address."
        )
    files = files_at(path)
    with suppress(Replaced):
        return reader(StoredCube.open(files))
    return reader(StoredCube.open(files))


@dataclass(frozen=True, eq=False)
class Cube:
    """Cells of a cube, and all that is needed to solve others like them."""

    dataset: xr.Dataset
    location: str
    label: Label = None  # of the one scenario that these cells are, if they come from `scenarios`
    whole: "Cube | None" = None  # the cube that they come from

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.dataset.attrs["axes"])

    @cached_property
    def study(self) -> Study:
        """Return the study of the latest run. The cube may hold more cells than its grid asks for."""
        return self.study_of(self.label)

    def study_of(self, label: Label) -> Study:
        """Return one scenario as a study of its own."""
        return self._stored.study(label) if label else from_json(self.dataset.attrs["study"])

    def notices_of(self, label: Label) -> tuple[Notice, ...]:
        """Return the notes and warnings that were given as one scenario's series were read."""
        return stored_notices(self._stored.records[label].attrs)

    def is_listed(self, label: Label) -> bool:
        """Tell whether the latest run's study had this scenario."""
        return self._stored.records[label].listed

    @cached_property
    def inputs(self) -> Inputs:
        self._require_one_scenario()
        return self.inputs_of(self.label)

    @property
    def problem(self) -> "Problem":
        self._require_one_scenario()
        return self.problems[self.label]

    @property
    def weight(self) -> float:
        """Return the share of this scenario among all the cube's."""
        return self.weight_of(self.label)

    def weight_of(self, label: Label) -> float:
        return self._stored.records[label].weight if label else 1.0

    @cached_property
    def problems(self) -> Mapping[Label, "Problem"]:
        """Map each scenario to its problem under the cube's own models. Each is built when first used."""
        if self.whole:
            return self.whole.problems

        def build(label: Label) -> "Problem":
            from sweeps.problem.problem import Problem  # Numba is slow to import, and a query needs none

            return Problem(self.study_of(label), self.inputs_of(label), models_of(self.dataset.attrs))

        return ScenarioProblems(self._stored.records, build)

    def scenarios(self, cells: xr.Dataset | None = None) -> dict[Label, "Cube"]:
        """Split cells, by default all, into the cubes that their scenarios would make alone.

        Cells without scenarios come under None. For many scenarios, load the cells first.
        """
        cells, whole = self.dataset if cells is None else cells, self.whole or self
        if SCENARIO not in self.axes:
            return {None: Cube(cells, self.location, self.label, whole)}
        if SCENARIO not in cells.coords:
            raise InputError("The dataset has lost its scenario. Narrow it with .sel, and without drop=True.")
        cells = cells if SCENARIO in cells.dims else cells.expand_dims(SCENARIO)
        return {
            label: Cube(
                self._alone(cells.isel({SCENARIO: at}, drop=True), label), self.location, label, whole
            )
            for at, label in enumerate(cells[SCENARIO].to_numpy().tolist())
        }

    def _alone(self, cells: xr.Dataset, label: str) -> xr.Dataset:
        """Drop from one scenario's cells the months and the variables that only others have."""
        record, results = self._stored.records[label], self.dataset.attrs["results"]
        foreign = {name for name in results if "/" not in name} - set(record.variables)
        if "month" in cells.dims and not (own := cells.indexes["month"].isin(record.months)).all():
            cells = cells.isel(month=own)
        return cells.drop_vars(foreign, errors="ignore").assign_attrs(
            axes=[axis for axis in self.axes if axis != SCENARIO],
            results=[name for name in results if name not in foreign],
        )

    @cached_property
    def _stored(self) -> StoredScenarios:
        def unchanged(stored: StoredCube) -> StoredScenarios:
            if stored.attrs["inputs_digest"] != self.dataset.attrs["inputs_digest"]:
                how = "changed" if SCENARIO in self.axes else "overwritten"
                raise InputError(f"{self.location} was {how} since it was opened. Open it again.")
            with stored.still_current():
                return StoredScenarios(stored)

        return self.whole._stored if self.whole else read_cube(self.location, unchanged)

    @public_errors()
    def inputs_of(self, label: Label) -> Inputs:
        with self._stored.stored.still_current():
            return self._stored.inputs(label)

    def _require_one_scenario(self) -> None:
        if SCENARIO in self.axes:
            example = next(iter(self._stored.records))
            raise InputError(f"{self.location} has scenarios. Choose one, as in scenario={example}.")


def models_of(attrs: Mapping[str, Any]) -> dict[str, int]:
    """Return the models that made the cells of a cube with these attributes."""
    return dict(attrs.get("models", RELEASED_MODELS))


def as_cube(cube: str | os.PathLike[str] | xr.Dataset) -> Cube:
    """Open a cube that is given by its path or as a dataset. A dataset keeps any selection made on it."""
    dataset = open_cube(cube) if isinstance(cube, str | os.PathLike) else cube
    if isinstance(dataset, xr.Dataset) and "study" in dataset.attrs and "status" in dataset:
        location = dataset.attrs.get("location") or dataset.encoding.get("source")
        if location:
            return Cube(dataset, location)
    raise InputError(
        f"This {type(cube).__name__} is not a cube. Give the cube's path, or a dataset from sweeps.run or "
        "sweeps.open_cube with its variables and attributes."
    )
