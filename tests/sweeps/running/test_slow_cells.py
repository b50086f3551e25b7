"""Slow cells reach the cube soon after they are solved. A make-believe clock stands in for their time."""

import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweeps
from sweeps.problem.problem import Problem
from tests.sweeps.running.conftest import PRICES, assert_right

RESERVE = {"file": PRICES.abs(), "direction": "up", "backing": 1}
CAPACITIES = {"capacity": range(8), "efficiency": 0.9}


@pytest.fixture
def timed_run(monkeypatch, out):
    """Run a study whose solves take `seconds(cells)`. Return its cube, and each task's cells and seconds."""
    clock, tasks, solve = threading.local(), [], Problem.solve

    def now():
        return getattr(clock, "seconds", 0.0)

    def timed_run(study, seconds):
        def slowly(problem, cells):
            clock.seconds = now() + seconds(cells)
            return solve(problem, cells)

        def perform(*task, perform=sweeps.engines.engine.perform):
            finished = perform(*task)
            tasks.append((len(finished.result.values["value"]), finished.seconds))
            return finished

        monkeypatch.setattr(Problem, "solve", slowly)
        monkeypatch.setattr("sweeps.engines.threads.perform", perform)
        monkeypatch.setattr("sweeps.engines.engine.time", SimpleNamespace(perf_counter=now))
        monkeypatch.setattr("sweeps.running.pieces.time", SimpleNamespace(monotonic=now))
        cube = sweeps.run(study, out, engine="local", workers=1, progress=False)
        return cube, pd.DataFrame(tasks, columns=["cells", "seconds"])

    return timed_run


@pytest.mark.parametrize(("first", "most_cells"), [(20, 1), (0.01, 4)])
def test_slow_linear_programs_come_back_within_a_minute(timed_run, tmp_path, first, most_cells):
    study = sweeps.Study(price=PRICES, reserves={"fcr": RESERVE}, grid=CAPACITIES | {"power": 2})
    in_one_go = sweeps.run(study, tmp_path / "whole.zarr", engine="local", progress=False)
    cube, tasks = timed_run(study, lambda cells: np.where(cells["capacity"], 20, first).sum())
    assert (tasks["cells"].sum(), tasks["cells"].max()) == (8, most_cells)
    assert tasks["seconds"].max() < 61
    xr.testing.assert_allclose(cube["value"], in_one_go["value"], rtol=1e-9)


def test_capacities_that_follow_from_one_slow_solve_are_solved_once(timed_run):
    study = sweeps.Study(price=PRICES, reserves={"fcr": RESERVE}, grid=CAPACITIES | {"duration": [1, 2, 4]})
    _, tasks = timed_run(study, lambda cells: 50)
    assert tasks["cells"].tolist() == [8, 8, 8]


def test_a_batch_that_runs_into_slow_cells_is_handed_back(timed_run):
    grid = {"capacity": range(1, 41), "efficiency": 0.9, "power": 100, "wear_cost": [0, 1, 2, 3]}
    cube, tasks = timed_run(
        sweeps.Study(price=PRICES, grid=grid), lambda cells: np.where(cells["wear_cost"] == 3, 4, 0.01).sum()
    )
    assert tasks["cells"].max() > 40
    assert (tasks["cells"].sum(), tasks["seconds"].max() < 61) == (160, True)
    assert (cube["status"] == 1).all()
    assert_right(cube)


def test_a_failure_in_a_later_piece_stays_with_its_own_cell(timed_run):
    grid = {"capacity": [1, 2, 3, 400], "efficiency": 0.9, "power": 1, "initial_level": 0.5}
    study = sweeps.Study(price=PRICES, reserves={"fcr": RESERVE}, grid=grid | {"self_discharge": 0.1})
    cube, tasks = timed_run(study, lambda cells: 1)
    assert tasks["cells"].tolist() == [4]
    assert (cube["status"].squeeze() == 1).values.tolist() == [True, True, True, False]
