import math

import numpy as np
import pytest
import xarray as xr

import sweeps
from storage.cube import Recorder
from sweeps.problem.problem import Problem
from tests.sweeps.running.conftest import PRICES, assert_right

SURFACES = {"surfaces": {"start": "2024-01-01", "end": "2024-01-01T03:00", "levels": 2}}


def assert_still(out, before):
    xr.testing.assert_identical(sweeps.open_cube(out), before)


def test_a_wider_grid_computes_only_its_new_cells_and_equals_a_fresh_run(
    run, solved, out, tmp_path, monkeypatch
):
    monkeypatch.setattr("storage.cube.layout.BLOCK_CELLS", 5)
    wide = {"capacity": [1, 2, 3, 4], "efficiency": [0.8, 0.9], "objective": ["price_taker", "profit"]}
    narrow = run(SURFACES, capacity=[2, 4])
    widened = run(SURFACES, **wide)
    assert len(solved) == 16
    assert sweeps.status(out)["computed_in_last_run"] == 14
    assert_right(narrow)
    assert_right(widened)
    xr.testing.assert_allclose(widened, run(SURFACES, out=tmp_path / "fresh", **wide), rtol=1e-9)
    surfaces = [xr.open_zarr(path, group="surfaces", chunks=None) for path in (out, tmp_path / "fresh")]
    xr.testing.assert_allclose(*surfaces, rtol=1e-9)
    assert surfaces[0]["value_function"].notnull().all()


def test_a_narrower_grid_computes_and_deletes_nothing(run, solved):
    xr.testing.assert_equal(run(capacity=[1, 2, 3]), run(capacity=2))
    assert len(solved) == 3


def test_cells_that_no_study_asked_for_are_left_and_counted(run, out):
    run(capacity=[1, 2])
    assert_right(cube := run(capacity=3, efficiency=0.8))
    counts = {"cells": 6, "done": 3, "failed": 0, "pending": 3, "not_requested": 3, "computed_in_last_run": 1}
    assert sweeps.status(out) == {**counts, "failures": {}}
    assert [cube.encoding["notices"][-1][key] for key in ("code", "figures")] == [
        "cells_outside_grid",
        {"cells": 3},
    ]


def test_a_new_key_puts_the_old_cells_at_its_default(run, solved):
    run(capacity=[1, 2])
    cube = run(capacity=[1, 2], wear_cost=5)
    assert cube["wear_cost"].to_numpy().tolist() == [0, 5]
    assert (cube["status"] == 1).all()
    assert_right(cube)
    assert len(solved) == 4


@pytest.mark.parametrize(("key", "values"), [("power", [0.5, math.inf]), ("duration", [0, 2])])
def test_a_dropped_key_means_its_default(key, values, run, solved):
    limited = values[key == "duration"]
    before = run(**{key: limited})
    cube = run()
    assert cube[key].to_numpy().tolist() == values
    xr.testing.assert_equal(cube.sel({key: [limited]}), before)
    assert_right(cube.drop_sel({key: limited}))
    assert len(solved) == 2


def test_a_value_that_differs_by_rounding_is_the_same_value(run, solved):
    run(capacity={"start": 1, "stop": 10, "count": 4, "spacing": "log"})
    assert run(capacity=np.geomspace(1, 10, 7)).sizes["capacity"] == len(solved) == 7


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"power": 1}, "gives the power limit as duration, but the study gives it as power"),
        (
            {"efficiency": None, "round_trip_efficiency": 0.81},
            "gives efficiency as efficiency, but the study gives it as round_trip_efficiency",
        ),
        ({"capacity": range(2, 8)}, "would grow to 14 cells, but the limit is 12"),
    ],
)
def test_a_grid_that_cannot_share_the_cube_is_refused(grid, message, run, out, monkeypatch):
    monkeypatch.setattr("sweeps.cube.axes.MAX_CELLS", 12)
    before = run(duration=2)
    with pytest.raises(sweeps.InputError, match=message):
        run(**grid)
    assert_still(out, before)


SITE = {"load": PRICES * 0 + 0.5, "renewable": PRICES * 0 + 0.25}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("depth_of_discharge", 0.5),
        ("cycles_per_day", 2),
        ("renewable_scale", 3),
        ("import_limit", 1),
        ("export_limit", 0),
    ],
)
def test_widening_by_any_key_equals_a_fresh_run_and_so_does_dropping_it(key, value, run, tmp_path):
    run(SITE, capacity=[1, 2])
    run(SITE, capacity=[1, 2], **{key: value})
    run(SITE, capacity=3)
    cube = run(SITE, capacity=3, **{key: value})
    fresh = run(SITE, out=tmp_path / "fresh", capacity=[1, 2, 3], **{key: cube[key].to_numpy()})
    xr.testing.assert_allclose(cube, fresh, rtol=1e-9)
    assert ("bill" in cube) == key.endswith("limit")


def test_a_stop_while_old_cells_gain_variables_leaves_the_old_cube(run, out, monkeypatch):
    before = run(SITE, capacity=[1, 2])
    costly = SITE | {"site": {"overload_cost": 9000}}  # which no old cell could have paid

    def stopped(recorder, flush=Recorder.flush):
        flush(recorder)
        raise KeyboardInterrupt

    stops = [(Recorder, "flush", stopped, KeyboardInterrupt), (Problem, "solve", None, sweeps.SweepsError)]
    for owner, method, fault, error in stops:
        with monkeypatch.context() as patch:
            patch.setattr(owner, method, fault)
            with pytest.raises(error):
                run(costly, import_limit=0.1)
        assert_still(out, before)

    cube = run(costly, import_limit=0.1)
    old_cells = cube.sel(import_limit=math.inf, drop=True)
    xr.testing.assert_allclose(old_cells[list(before)], before, rtol=1e-9)
    np.testing.assert_allclose(old_cells["baseline_bill"], 2190 * (0.25 * (10 + 50 + 100) - 0.5 * 20))
    assert sweeps.status(out)["computed_in_last_run"] == 3
    with pytest.raises(sweeps.InputError, match="overload_cost was 9000, and is now 1"):
        run(SITE | {"site": {"overload_cost": 1}}, import_limit=0.1)
