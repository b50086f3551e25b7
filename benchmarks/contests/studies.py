"""The studies that the contests run, real or tiny, and how our side of each is timed."""

import itertools
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import sweeps
from benchmarks.foresight import BATTERY, STATES
from benchmarks.timing import SHARED, Timed, timed
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem, Solved
from sweeps.starting.generated import generated_year
from sweeps.study import Grid

Cell = dict[str, Any]

_BATTERY = {"capacity": 20, "efficiency": 0.9, "duration": 2}
_AT_A_SITE = {"capacity": 1, "round_trip_efficiency": 0.88, "duration": 2, "wear_cost": 10}
_AT_A_SITE |= {"import_limit": 0.8, "export_limit": 0.2}
_HALF_FULL = {"capacity": 20, "round_trip_efficiency": 0.9, "duration": 2, "initial_level": 0.5}
_MARKET = {"supply_slope": 0.5, "market_demand_slope": 0.5}
_CHAIN = {"offsets": [-4, 4], "transition": [[0.9, 0.1], [0.2, 0.8]]}


@dataclass(frozen=True)
class Studies:
    """The reference studies by name. When `tiny`, each is two generated days of the same kind."""

    tiny: bool

    def study(self, name: str, **grid: Any) -> sweeps.Study:
        """The study, with these keys of its grid replaced."""
        file = SHARED / "reference" / f"{name}.toml"
        study = sweeps.Study(**tiny_tables(name)) if self.tiny else sweeps.Study.from_file(file)
        return study.model_copy(update={"grid": Grid(**study.grid.axes | grid)})

    def problem(self, name: str, **grid: Any) -> Problem:
        """The study with its series read and its kernels loaded."""
        study = self.study(name, **grid)
        problem = Problem(study, load_inputs(study))
        problem.warm_up()
        return problem

    def with_price_states(self, days: int) -> Problem:
        study = sweeps.Study(**self.price_states(days))
        return Problem(study, load_inputs(study))

    def price_states(self, days: int) -> dict[str, Any]:
        """Return the tables for `benchmarks.foresight`'s battery in so many days of New York City's 2019."""
        file, start = str(SHARED / "data" / "nyiso" / "nyc-201[89].csv"), pd.Timestamp("2019-01-01")
        series: dict[str, Any] = {
            "price": {"file": file, "column": "real_time"},
            "forecast": {"file": file, "column": "day_ahead"},
        }
        if self.tiny:
            series, start, days = {"price": generated_year()["price"]}, pd.Timestamp("2025-01-29"), 2
        horizon = {"start": start, "end": start + pd.Timedelta(days=days)}
        return series | {"horizon": horizon, "uncertainty": {"price_states": STATES}, "grid": BATTERY}

    def warehouse(self) -> dict[str, Any]:
        """Return the tables that put that battery at a site: three warehouses with solar, year after year."""
        if self.tiny:
            series = generated_year()[["load", "renewable"]] / 100
        else:
            year = pd.read_csv(SHARED / "data" / "sites" / "warehouse-2017-18.csv")[["load", "pv"]].to_numpy()
            times = pd.date_range("2017-09-01", periods=3 * len(year), freq="15min", tz="America/New_York")
            series = pd.DataFrame(3 * np.tile(year, (3, 1)), times, ["load", "renewable"])
        return {**series, "tariff": {"energy": [{"import_rate": 0.04}]}}

    def expected(self, name: str) -> np.ndarray:
        """The right value of each cell: the reference answer, or for generated data a far finer solve."""
        problem = self.problem(name)
        if self.tiny:
            return solved(with_solver(problem, tolerance=1e-5)).result.values["value"]
        table = pd.read_csv(
            SHARED / "reference" / f"{name}.expected.csv", index_col=list(problem.study.grid.axes)
        )
        return table["value"][[tuple(cell.values()) for cell in cells_of(problem)]].to_numpy()


def tiny_tables(name: str) -> dict[str, Any]:
    days = generated_year().loc["2025-04-02":"2025-04-03"]
    community = {"load": days["load"], "renewable": days["renewable"], "market": _MARKET}
    tables: dict[str, dict[str, Any]] = {
        "nsw-year-taker": {},
        "nsw-year": {"market": _MARKET},
        "chain-days": community | {"uncertainty": {"renewable_chain": _CHAIN}},
        "site-sizing": {
            "load": days["load"] / 100,
            "renewable": days["renewable"] / 100,
            "tariff": {"energy": [{"import_rate": 0.06}]},
            "grid": _AT_A_SITE,
        },
        "site-demand": {
            "load": days["load"] / 100,
            "renewable": days["renewable"] / 100,
            "tariff": {"energy": [{"import_rate": 0.1}], "demand": [{"rate": 13}]},
            "grid": _HALF_FULL,
        },
        "demand-feed-in": {
            "load": days["load"] / 100,
            "tariff": {"energy": [{"export_rate": 0.01, "hours": [12, 13]}], "demand": [{"rate": 13}]},
            "grid": _HALF_FULL,
        },
        "reserves-ercot": {
            "reserves": {
                "up": {"file": days["price"].abs() / 5, "direction": "up", "backing": 1, "called": 0.1}
            },
            "grid": _HALF_FULL | {"wear_cost": 10},
        },
        "paper-grid": community | {"grid": _BATTERY | {"initial_level": [0, 0.5], "period": [12, 24]}},
    }
    return {"price": days["price"], "grid": _BATTERY} | tables[name]


def cells_of(problem: Problem) -> list[Cell]:
    axes = problem.study.grid.axes
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def on_steps(problem: Problem, steps: np.ndarray) -> Problem:
    """The problem on these steps of its series, laid end to end. They may repeat."""
    series = problem.inputs.series
    index = pd.date_range(series.index[0], periods=len(steps), freq=series.index[1] - series.index[0])
    return Problem(problem.study, replace(problem.inputs, series=series.iloc[steps].set_axis(index)))


def days_of(problem: Problem) -> np.ndarray:
    """The numbers of the steps, with a row for each day."""
    return np.arange(len(problem.inputs.series)).reshape(-1, round(24 / problem.inputs.step_hours))


def with_solver(problem: Problem, **keys: Any) -> Problem:
    """The problem with these keys of its `[solver]` table replaced."""
    study = problem.study.model_copy(update={"solver": problem.study.solver.model_copy(update=keys)})
    changed = Problem(study, problem.inputs)
    changed.warm_up()
    return changed


def solved(problem: Problem, cells: list[Cell] | None = None) -> Timed[Solved]:
    """Complete cells, with their parts and U′(C), as one batch. The default is the whole grid."""
    columns = {axis: column.to_numpy() for axis, column in pd.DataFrame(cells or cells_of(problem)).items()}
    return timed(lambda: problem.solve(columns))


def swept(study: sweeps.Study) -> Timed[xr.Dataset]:
    """A whole run, from reading the files to a new cube on disk."""
    with tempfile.TemporaryDirectory() as folder:
        cubes = (Path(folder, f"{number}.zarr") for number in itertools.count())
        return timed(lambda: sweeps.run(study, next(cubes), engine="local", workers=1, progress=False))
