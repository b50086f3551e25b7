"""Results carry their notices as plain data, and errors their fields."""

import io
import json
import threading

import pandas as pd
import pytest
import xarray as xr

import sweeps
from sweeps.cube.opening import as_cube
from sweeps.notices import announce, note, returns_notices
from tests.sweeps.running.conftest import PRICES

GRID = {"capacity": 1, "efficiency": 0.9}
IDLE = {"solver": {"levels": 5}}


def figures_by_code(notices):
    assert json.loads(json.dumps(notices, allow_nan=False)) == notices
    assert all(list(notice) == ["code", "severity", "text", "field", "figures"] for notice in notices)
    return {notice["code"]: notice["figures"] for notice in notices}


def test_check_solve_and_run_return_what_they_log(out, caplog):
    study = sweeps.Study(price=PRICES, grid=GRID, **IDLE)
    checked = sweeps.check(study)
    (notice,) = checked["notices"]
    assert (notice["code"], notice["field"]) == ("key_has_no_effect", "solver.levels")
    assert checked["warnings"] == caplog.messages == [notice["text"]]
    assert caplog.records[0].notice.code == notice["code"]
    assert sweeps.solve(study).attrs["notices"] == [notice]
    assert sweeps.run(study, out, engine="local").encoding["notices"] == [notice]
    assert "notices" not in sweeps.open_cube(out).attrs


def test_a_run_and_a_query_say_what_became_of_the_cells(run, out):
    run(capacity=[1, 2])
    wider = run(capacity=[2, 3], efficiency=[0.9, 1])
    assert figures_by_code(wider.encoding["notices"]) == {
        "cube_widened": {"before": 2, "after": 6},
        "run_resumed": {"done": 1, "cells": 4},
        "cells_outside_grid": {"cells": 1},
    }
    saved = pd.read_parquet(io.BytesIO(sweeps.query(out, best=True).to_parquet()))
    assert figures_by_code(saved.attrs["notices"]) == {
        "cells_unfinished": {"cells": 6, "pending": 1, "failed": 0},
        "best_before_cost": {"variable": "value"},
    }
    assert sweeps.dispatch(wider, capacity=1, efficiency=1).attrs["notices"] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("tables", [{}, IDLE])
def test_a_dataset_with_notices_can_still_be_saved(tables, run, tmp_path):
    cube = run(tables)
    cube.to_zarr(tmp_path / "copy.zarr")
    assert xr.open_zarr(tmp_path / "copy.zarr").attrs == cube.attrs

    one = sweeps.solve(sweeps.Study(price=PRICES, grid=GRID, **tables)).drop_dims("time")
    one.to_netcdf(tmp_path / "one.nc")
    assert json.loads(xr.load_dataset(tmp_path / "one.nc").attrs["notices"]) == one.attrs["notices"]


def test_a_cube_keeps_the_notices_of_each_scenario_and_a_run_merges_them(run, out):
    fine = PRICES.resample("30min").ffill()
    load = {"load": {"file": fine, "unit": "MW"}, "tariff": {"import_share": 1}}
    cube = run({"scenario": {"a": load, "b": load, "c": {}}, "horizon": {"end": PRICES.index[-1]}})
    figures = {"how": "averaged", "minutes": 30}
    assert figures_by_code(cube.encoding["notices"])["series_resampled"] == figures | {
        "scenarios": ["a", "b"]
    }
    assert [(each.field, each.figures) for each in as_cube(out).notices_of("b")] == [("load", figures)]


def test_two_jobs_at_once_do_not_hear_each_other():
    both, results = threading.Barrier(2, timeout=10), {}

    @returns_notices
    def job(code):
        both.wait()
        announce([note(code, "text")])
        both.wait()
        return results.setdefault(code, {})

    threads = [threading.Thread(target=job, args=[code]) for code in "ab"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert {code: [*figures_by_code(result["notices"])] for code, result in results.items()} == {
        "a": ["a"],
        "b": ["b"],
    }


@pytest.mark.parametrize(
    ("tables", "field"),
    [
        ({"price": "absent.csv"}, "price"),
        ({"horizon": {"start": "2023-01-01"}}, "horizon.start"),
        ({"tariff": {"urdb": "absent.json"}}, "tariff.urdb"),
        ({"tariff": {"energy": [{"import_rate": 0.1, "above_per_kw": 9}]}}, "tariff.energy[0]"),
        ({"tariff": {"energy": [{"import_rate": 300}]}}, "tariff.energy[0].import_rate"),
        ({"grid": GRID | {"period": 1.5}}, "grid.period"),
        ({"scenario": {"a": {}, "b": {"price": "absent.csv"}}}, "scenario.b.price"),
    ],
)
def test_a_fault_that_only_the_data_shows_has_its_field(tables, field):
    with pytest.raises(sweeps.InputError) as refused:
        sweeps.check(sweeps.Study(**{"price": PRICES, "grid": GRID} | tables))
    assert refused.value.field == field


def test_each_change_that_a_cube_refuses_has_its_field(run):
    run()
    with pytest.raises(sweeps.InputError) as refused:
        run({"price": 2 * PRICES, "solver": {"tolerance": 0.01}})
    assert [fault.field for fault in refused.value.faults] == ["price", "solver.tolerance"]
