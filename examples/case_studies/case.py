"""One battery in a study's market, and the variations on it that the figures need."""

import contextlib
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import sweeps

OBJECTIVES = ["price_taker", "profit", "welfare"]  # the paper's Cases 1, 2 and 3


class Case:
    """The `battery`, the aligned `series`, and each objective's schedule. Times are on the price's clock."""

    def __init__(self, path: Path, scratch: Path, capacity: float | None) -> None:
        study = sweeps.Study.from_file(path)
        self.currency = (study.currency or "money").replace("$", r"\$")  # which would begin a formula
        self.annual_cost = study.finance.annual_cost
        self.basis = "realized_" if study.uncertainty.price_states else ""  # of the values that `size` uses
        self._tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        self._folder, self._scratch = path.absolute().parent, scratch

        middle = {key: values[len(values) // 2] for key, values in study.grid.axes.items()}
        self.battery = {key: value for key, value in middle.items() if key != "objective"}
        self.battery |= {"initial_level": 0, "period": 24, "capacity": capacity or middle["capacity"]}
        if not self.battery["capacity"]:
            raise sweeps.InputError(
                f"{path}: grid.capacity is 0, so there is nothing to draw. Give --capacity."
            )

        cube = self.sweep(objective=OBJECTIVES)
        self.schedules = {name: sweeps.dispatch(cube, objective=name) for name in OBJECTIVES}
        self.time = pd.DatetimeIndex(self.schedules["welfare"].index)
        inputs = sweeps.open_cube(cube.attrs["location"], group="inputs")
        self.series = inputs.to_dataframe().set_axis(self.time)
        self.step_hours = (self.time[1] - self.time[0]) / pd.Timedelta(hours=1)

    def sweep(self, **grid: Any) -> xr.Dataset:
        """The cube of the battery under `welfare`, but for these grid keys. None drops a key."""
        return self.run(self._study(grid))

    def run(self, study: sweeps.Study) -> xr.Dataset:
        out = Path(tempfile.mkdtemp(dir=self._scratch), "cube.zarr")
        return sweeps.run(study, out, engine="local", progress=False)

    def excerpt(self, steps: int, grid: dict[str, Any], **tables: Any) -> sweeps.Study:
        """A study of the first steps, held in memory. As in the paper, only renewables can be uncertain."""
        series = {name: values.iloc[:steps] for name, values in self.series.items() if name != "forecast"}
        uncertainty = self._tables.get("uncertainty", {}) | {"price_states": None}
        return self._study(
            grid, **series | {"forecast": None, "horizon": {}, "uncertainty": uncertainty} | tables
        )

    def _study(self, grid: dict[str, Any], **tables: Any) -> sweeps.Study:
        grid = {"objective": "welfare"} | self.battery | grid
        with contextlib.chdir(self._folder):  # where its paths start from
            return sweeps.Study(**self._tables | {"grid": grid, "surfaces": None} | tables)

    def steps(self, hours: float) -> int:
        """The nearest whole number of steps, and at least one."""
        return max(round(hours / self.step_hours), 1)

    def typical_day(self) -> slice:
        """The steps of the period whose value under `welfare` is the median."""
        steps = self.steps(24)
        days = self.schedules["welfare"]["value"].groupby(pd.RangeIndex(len(self.time)) // steps).sum()
        day = days.sort_values().index[len(days) // 2]
        return slice(day * steps, (day + 1) * steps)
