import io
import json
import re
import subprocess
import sys
import threading
import time

import numba
import pandas as pd
import pytest
from numba.core import event

import sweeps
from sweeps.cli.output import print_frame
from sweeps.engines.progress import progress_display
from sweeps.problem.problem import Problem
from tests.sweeps.running.conftest import STUDY

RUN = "run study.toml --out cube.zarr --engine local"


def test_a_run_prints_a_few_notes_and_no_data(folder, command):
    status, data, notes = command(RUN)
    assert (status, data) == (0, "")
    assert "Computed 4 cells" in notes
    assert "\x1b" not in notes
    assert "Nothing to compute" in command(RUN)[2]
    counts = {"cells": 4, "done": 4, "failed": 0, "pending": 0, "not_requested": 0, "computed_in_last_run": 0}
    assert json.loads(command("status cube.zarr")[1]) == {**counts, "failures": {}}
    assert pd.read_csv(io.StringIO(command("status cube.zarr --format csv")[1])).to_dict("records") == [
        counts
    ]
    assert re.search(r"^done +4$", command("status cube.zarr --format table")[1], re.MULTILINE)


def test_failed_cells_give_status_1_only_while_the_study_asks_for_them(folder, command):
    leaky = STUDY + "initial_level = 1\nself_discharge = 0.5\n"
    (folder / "study.toml").write_text(leaky + "power = [0.01, 9]\n")
    status, _, notes = command(RUN)
    assert (status, "Warning: 4 cells failed" in notes) == (1, True)
    (folder / "study.toml").write_text(leaky + "power = 9\n")
    assert command(RUN)[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml --out cube.zarr", "absent.toml does not exist"),
        ("run study.toml --out . --overwrite", "is not a cube"),
        ("run study.toml --out prices.csv/cube", "cannot be written"),
        ("run study.toml --out cube.zarr --workers 0", "workers is 0"),
        ("run study.toml", "--out"),
        ("status cube.zarr", "does not exist"),
        ("status study.toml", "is not a cube"),
        ("init", "exists already"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(line, message, folder, command):
    status, data, notes = command(line)
    assert (status, data) == (2, "")
    assert message in notes
    assert sorted(path.name for path in folder.iterdir()) == ["prices.csv", "study.toml"]


def test_check_shows_what_was_read_and_what_a_run_will_cost(folder, command):
    (folder / "study.toml").write_text(
        STUDY + "[surfaces]\nstart = 2024-01-01\nend = 2024-01-01T03:00:00\nlevels = 4"
    )
    facts = json.loads(command("check study.toml --format json")[1])
    assert (facts["cells"], facts["steps"], facts["end"]) == (4, 4, "2024-01-01T04:00:00+00:00")
    assert facts["series"] == {"price": {"min": -20, "mean": 35, "max": 100}}
    assert facts["surface_bytes"] == 4 * 2 * 3 * 5 * 8
    assert facts["estimated_seconds"] > 0
    table = command("check study.toml")[1]
    assert re.search(r"^capacity +1, 2 MWh$", table, re.MULTILINE)
    assert "for surfaces" in table


def test_check_warns_of_keys_that_change_nothing(folder):
    load = '[load]\nfile = "prices.csv"\ncolumn = "price"\nunit = "MW"\n'
    (folder / "study.toml").write_text(STUDY + load + "[solver]\nlevels = 50\n")
    assert [warning.split()[0] for warning in sweeps.check("study.toml")["warnings"]] == [
        "[load]",
        "solver.levels",
    ]


def test_oversized_surfaces_are_refused(folder, monkeypatch):
    monkeypatch.setattr("sweeps.problem.checks.MAX_SURFACE_BYTES", 1000)
    (folder / "study.toml").write_text(STUDY + "[surfaces]\nstart = 2024-01-01\nend = 2024-01-01T03:00:00")
    with pytest.raises(sweeps.InputError, match=r"study.toml: \[surfaces\] takes 1.0 kB for each cell"):
        sweeps.check("study.toml")


def test_the_study_from_init_runs_as_it_is_and_is_valid_with_every_key_switched_on(folder, command):
    assert command("init first.toml")[0] == 0
    assert sweeps.check("first.toml")["cells"] == 40
    text = (folder / "first.toml").read_text(encoding="utf-8")
    (folder / "all.toml").write_text(re.sub(r"(?m)^# (?=\[\w+\]( {2}|$)|\w+ = )", "", text), encoding="utf-8")
    study = sweeps.Study.from_file("all.toml")
    assert (study.finance.lifetime, study.uncertainty.foresight, study.load.column) == (15, False, "load")


def test_a_terminal_gets_a_bar_and_a_log_gets_lines(monkeypatch, caplog):
    caplog.set_level("INFO", "sweeps")
    monkeypatch.setattr("sweeps.engines.progress.LINE_SECONDS", 0.0)
    with progress_display(2000, True, "cells") as report:
        report(1500)
    assert "1,500 of 2,000 cells, with about" in caplog.text

    terminal = io.StringIO()
    monkeypatch.setattr(terminal, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress_display(2000, True, "cells") as report:
        report(1500)
    assert re.search("1,500 of 2,000 cells.*left", terminal.getvalue())


def test_data_keeps_its_precision_and_text_stays_text(capsys):
    frame = pd.DataFrame(
        {"name": ["=1+1", "\x1b[2J"], "number": [0.1 + 0.2, float("inf")], "gap": [-1.5, None]}
    )
    print_frame(frame, "csv")
    assert capsys.readouterr().out.splitlines()[:2] == ["name,number,gap", "'=1+1,0.30000000000000004,-1.5"]
    print_frame(frame, "json")
    assert json.loads(capsys.readouterr().out)[1] == {"name": "\x1b[2J", "number": "inf", "gap": None}
    print_frame(frame, "table")
    assert capsys.readouterr().out.splitlines() == [
        "name     number   gap",
        "=1+1        0.3  -1.5",
        r"\x1b[2J     inf     -",
    ]


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sweeps", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "pandas", "pydantic", "numba", "ray", "xarray", "zarr"})
    assert "status" in done.stdout


def test_a_pipe_that_closes_early_is_no_fault(folder, command):
    command(RUN)
    line = [sys.executable, "-m", "sweeps", "query", "cube.zarr"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_price_file_in_place_of_a_study_is_called_one(folder, command):
    status, _, notes = command("check prices.csv")
    assert (status, "prices.csv is a data file" in notes) == (2, True)


def test_status_takes_a_path_and_says_so(run):
    with pytest.raises(sweeps.InputError, match="This Dataset is not a path"):
        sweeps.status(run())


def test_check_does_not_take_compiling_for_a_slow_cell(folder, command, monkeypatch):
    solve, compiled = Problem.solve, []

    def compiling_at_first(*arguments, **options):
        if not compiled:
            with event.trigger_event("numba:compile", data={"dispatcher": numba.njit(lambda: 0)}):
                compiled.append(time.sleep(2.5))
        return solve(*arguments, **options)

    monkeypatch.setattr("sweeps.running.timing.LONGEST_WAIT_SECONDS", 2.0)
    monkeypatch.setattr(Problem, "solve", compiling_at_first)
    facts = json.loads(command("check study.toml --format json")[1])
    assert compiled
    assert not facts["seconds_are_least"]
    assert facts["estimated_seconds"] < 2.5


def test_check_does_not_wait_for_a_slow_cell(folder, command, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr("sweeps.running.timing.LONGEST_WAIT_SECONDS", 0.2)
    monkeypatch.setattr("sweeps.problem.problem.Problem.solve", lambda *_: released.wait(60))
    try:
        _, out, errors = command("check study.toml")
        assert "over 0.2 s a cell, so over 0.8 s on one core" in out
        assert "this study will be slow" in errors
    finally:
        released.set()
