"""Real signals, sent to a real run."""

import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
import xarray as xr

import sweeps
from storage.cube import Recorder
from tests.sweeps.running.conftest import PRICES, STUDY, assert_right

# The command, with a solver that hangs at capacity 30, as one does within a long compiled loop.
STALLING = """
import signal, sys, time
from sweeps.cli import main
from sweeps.problem.problem import Problem

def stalling(problem, cells, solve=Problem.solve):
    time.sleep(600 * (cells["capacity"].max() >= 30))
    return solve(problem, cells)

signal.signal(signal.SIGINT, signal.default_int_handler)
Problem.solve = stalling
main(sys.argv[1:])
"""
RUN = "run study.toml --out cube.zarr --engine local --workers 1"


def done_so_far(process):
    while process.poll() is None:
        with suppress(sweeps.InputError):
            if done := sweeps.status("cube.zarr")["done"]:
                return done
        time.sleep(0.2)
    raise AssertionError(process.stderr.read())


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_keeps_its_finished_cells_and_resumes(name, status, folder, command, solved):
    (folder / "study.toml").write_text(STUDY.replace("[1, 2]", "{ start = 1, stop = 40, count = 40 }"))
    with subprocess.Popen(
        [sys.executable, "-c", STALLING, *RUN.split()], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            done = done_so_far(process)
            refused, _, complaint = command(RUN)
            assert (refused, "being written by another run" in complaint) == (2, True)
            process.send_signal(getattr(signal, name))
            notes = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == status
    assert "Traceback" not in notes
    assert ("Run again to resume" in notes) == (name == "SIGINT")

    stopped = xr.open_zarr("cube.zarr", chunks=None).load()
    assert_right(stopped)
    kept = int((stopped["status"] == 1).sum())
    assert done <= kept < 80

    assert command(RUN)[0] == 0
    assert len(solved) == 80 - kept
    assert sweeps.status("cube.zarr")["done"] == 80
    assert_right(sweeps.open_cube("cube.zarr"))


@pytest.mark.parametrize("stop", [KeyboardInterrupt, TimeoutError])
def test_a_cancelled_run_keeps_the_cells_that_were_not_yet_written(stop, out, monkeypatch):
    study = sweeps.Study(price=PRICES, grid={"capacity": range(100), "efficiency": 0.9})
    heard = []

    def progress(done, total, unit):
        heard.append((done, total, unit))
        if 3 <= done < 100 == total:
            raise stop

    monkeypatch.setattr("sweeps.running.driver.FLUSH_SECONDS", 600)
    with pytest.raises(stop):
        sweeps.run(study, out, engine="local", workers=1, progress=progress)
    kept = sweeps.status(out)["done"]
    assert (heard[0], heard[-1]) == ((0, 100, "cells"), (kept, 100, "cells"))

    assert_right(sweeps.run(study, out, engine="local", progress=progress))
    assert heard[-1] == (100 - kept, 100 - kept, "cells")


@pytest.mark.parametrize(("presses", "done"), [(1, 2), (2, 0)])
def test_a_write_outlasts_one_ctrl_c_but_not_two(run, out, monkeypatch, presses, done):
    def pressed(recorder, flush=Recorder.flush):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        flush(recorder)

    monkeypatch.setattr("sweeps.running.driver.FLUSH_SECONDS", 600)
    monkeypatch.setattr(Recorder, "flush", pressed)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(capacity=[1, 2])
    finally:
        after = signal.signal(signal.SIGINT, before)
    assert after is signal.default_int_handler
    assert sweeps.status(out)["done"] == done


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_ctrl_c_amid_linear_programs_ends_cleanly(folder):
    reserve = '[reserves.fcr]\nfile = "prices.csv"\ncolumn = "price"\ndirection = "up"\nbacking = 1\n'
    (folder / "study.toml").write_text(
        STUDY.replace("[1, 2]", "{ start = 1, stop = 9, count = 99999 }") + reserve
    )
    program = STALLING.replace("Problem.solve = stalling", "")
    with subprocess.Popen(
        [sys.executable, "-c", program, *RUN.split()], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            done_so_far(process)
            process.send_signal(signal.SIGINT)
            notes = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, notes.splitlines()[-1][-20:]) == (130, "Run again to resume.")
