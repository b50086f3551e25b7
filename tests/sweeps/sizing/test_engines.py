"""Sizing's solves go through the engines."""

import pickle
import signal
import subprocess
import sys

import pandas as pd
import pytest

import sweeps
from sweeps.engines import Pool
from sweeps.problem.problem import Problem
from tests.sweeps.sizing.markets import hourly, two_prices

# The command, with a solver that hangs, as one does within a long compiled loop.
STALLING = """
import signal, sys, time
from sweeps.cli import main
from sweeps.problem.problem import Problem

def stalling(*arguments, **keywords):
    print("solving", flush=True)
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
Problem.earnings = stalling
main(sys.argv[1:])
"""
COSTS = {"energy_cost": 2000, "lifetime": 5, "discount_rate": 0, "fade": 0.05}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("engines") / "cube.zarr"
    two_prices(path, {"duration": [0.5, 1]})
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_it_in_the_middle_of_a_solve(path):
    command = [sys.executable, "-c", STALLING, "size", path, "--annual-cost", "1000", "--engine", "local"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("solving")
            process.send_signal(signal.SIGINT)
            notes = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in notes) == (130, False)


@pytest.mark.parametrize("job", [sweeps.size, sweeps.charts, sweeps.report])
def test_a_callback_follows_the_work_and_can_cancel_it(path, tmp_path, job):
    def cancel(done, total, unit):
        if done:
            raise InterruptedError(total, unit)

    out = [tmp_path / "a.html"] if job is sweeps.report else []
    with pytest.raises(InterruptedError) as stop:
        job(path, *out, engine="local", progress=cancel, **COSTS)
    assert (stop.value.args, list(tmp_path.iterdir())) == ((2, "designs"), [])


def test_a_design_alone_on_many_workers_gives_the_row_that_it_does_among_others(path):
    alone = sweeps.size(path, duration=1, workers=3, engine="local", **COSTS).drop(columns="rank")
    among = sweeps.size(path, workers=1, engine="local", **COSTS).query("duration == 1")
    pd.testing.assert_frame_equal(alone, among[list(alone)].reset_index(drop=True))


def test_no_battery_is_solved_twice_and_its_ages_go_in_one_batch(path, monkeypatch):
    batches, earnings = [], Problem.earnings

    def recording(problem, cells, **keywords):
        batches.append(
            [(cells["period"], *store) for store in zip(cells["capacity"], cells["duration"], strict=True)]
        )
        return earnings(problem, cells, **keywords)

    monkeypatch.setattr(Problem, "earnings", recording)
    sweeps.size(path, duration=1, workers=1, engine="local", **COSTS)
    solved = [store for batch in batches for store in batch]
    assert len(solved) == len(set(solved))
    assert len(batches) <= 4
    assert len(solved) >= 3 * COSTS["lifetime"]


def test_every_task_and_its_result_can_travel_to_a_cluster(tmp_path, monkeypatch):
    def shipped(pool, function, items, *, map=Pool.map, **keywords):
        results = map(pool, *pickle.loads(pickle.dumps((function, items))), **keywords)
        return pickle.loads(pickle.dumps(results))

    cube = two_prices(tmp_path / "cube", scenario={"low": {}, "high": {"price": hourly([0, 120] * 2)}})
    here = sweeps.size(cube, across="scenario", engine="local", **COSTS)
    monkeypatch.setattr(Pool, "map", shipped)
    pd.testing.assert_frame_equal(sweeps.size(cube, across="scenario", engine="local", **COSTS), here)
