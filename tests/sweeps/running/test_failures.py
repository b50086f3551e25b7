import math
from dataclasses import replace

import sweeps
from sweeps.problem.problem import Problem
from tests.sweeps.running.conftest import assert_right


def test_a_cell_that_cannot_be_solved_keeps_its_reason_and_is_tried_again(run, solved, out):
    leaky = {"initial_level": 1, "self_discharge": 0.5, "power": 1, "capacity": [1, 100]}
    cube = run(**leaky)
    assert cube["status"].to_numpy().ravel().tolist() == [1, 2]
    assert cube.sel(capacity=100).drop_vars("status").to_dataarray().isnull().all()
    fine, reason = sweeps.open_cube(out, group="failures")["reason"].to_numpy().ravel()
    assert (fine, sweeps.status(out)["failures"]) == ("", {reason: 1})
    assert reason

    solved.clear()
    run(**leaky)
    assert solved == [100]


def test_a_cell_that_raises_fails_alone_and_succeeds_once_mended(run, out, monkeypatch):
    solve = Problem.solve

    def faulty(problem, cells):
        if 37 in cells["capacity"]:
            raise ZeroDivisionError("by 37")
        found = solve(problem, cells)
        found.values["wear"][cells["capacity"] == 38] = math.nan
        found.values["value_error"][cells["capacity"] == 39] = 1e9
        return found

    with monkeypatch.context() as patch:
        patch.setattr(Problem, "solve", faulty)
        assert_right(cube := run(capacity=range(60)))
    reasons = {"ZeroDivisionError: by 37": 1, "The solver gave no number for wear.": 1}
    assert sweeps.status(out)["failures"] == reasons
    assert {notice["code"]: notice["figures"] for notice in cube.encoding["notices"]} == {
        "cells_inexact": {"cells": 1},
        "cells_failed": {"cells": 2, "reasons": reasons},
    }

    assert_right(run(capacity=range(60)))
    found = sweeps.status(out)
    assert (found["done"], found["computed_in_last_run"], found["failures"]) == (60, 2, {})


def test_a_solvers_warning_is_given_once_with_its_count(run, monkeypatch, caplog):
    def hurried(problem, cells, solve=Problem.solve):
        return replace(
            solve(problem, cells), warnings=dict.fromkeys(range(len(cells["capacity"])), "No time.")
        )

    monkeypatch.setattr(Problem, "solve", hurried)
    assert_right(run(capacity=range(9)))
    assert caplog.text.count("No time.") == caplog.text.count("9 cells: No time.") == 1
