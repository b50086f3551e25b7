"""Cubes as the releases wrote them. Every later version must use them: never make them again.

Each archive holds a study, its generated data and its cube, with what that version answered to `query`,
`size` and `dispatch capacity=8`. `wider.csv` is its `query` of a cube that has capacity 4 as well.
Those named a94930a-* are from that commit, and the rest from the first release. The URDB record is invented.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweeps
from sweeps.cube.opening import as_cube
from sweeps.problem import models, variables
from sweeps.problem.problem import Problem
from tests.sweeps.running.conftest import assert_plain_xarray_reads_it_alike

CUBE, STUDY = "cube.zarr", Path("study.toml")


FIRST_RELEASE = ["price-states", "renewable-chain", "sdp"]
SECOND_RELEASE = [f"a94930a-{kind}" for kind in ("urdb-site", "reserves", "price-chain", "scenarios")]


@pytest.fixture(params=FIRST_RELEASE + SECOND_RELEASE)
def released(request, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).parent / f"cubes/{request.param}.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return request.param


def rerun(old="", new=""):
    STUDY.write_text(STUDY.read_text().replace(old, new))
    return sweeps.run(STUDY, CUBE, engine="local")


def groups():
    """Return the groups that the cube has besides the usual ones."""
    return [group for group in ("surfaces", "scenarios") if Path(CUBE, group).exists()]


def test_it_opens_and_answers_queries_as_it_did(released):
    assert_plain_xarray_reads_it_alike(CUBE, *groups())
    pd.testing.assert_frame_equal(sweeps.query(CUBE), pd.read_csv("query.csv"), rtol=1e-12)


def test_it_sizes_dispatches_and_reports_with_nothing_else(released):
    for file in ("generated.csv", "rate.json", STUDY):
        Path(file).unlink(missing_ok=True)
    sized, was = sweeps.size(CUBE), pd.read_csv("size.csv")
    assert set(was) <= set(sized)
    if released == "price-states":  # where the released size rested on a noisy slope, and barely paid
        assert sized["optimal_capacity"][0] < 2
    else:
        np.testing.assert_allclose(sized["net_value"], was["net_value"], rtol=5e-3)

    steps = sweeps.dispatch(CUBE, capacity=8, **({"scenario": "high"} if "scenario" in was else {}))
    was = pd.read_csv("dispatch.csv", index_col="time")
    assert set(was) <= set(steps)
    exact = released in SECOND_RELEASE
    assert steps["value"].sum() == pytest.approx(was["value"].sum(), rel=1e-6 if exact else 0.02)
    np.testing.assert_allclose(steps["price_before"], was["price_before"])
    assert "EUR" in sweeps.report(CUBE, "report.html").read_text(encoding="utf-8")


def test_it_resumes_and_widens_under_the_models_that_made_it(released, solved):
    before = {group: sweeps.open_cube(CUBE, group=group).load() for group in (None, *groups())}
    xr.testing.assert_equal(rerun(), before[None])
    assert solved == []

    cube = rerun("[2, 8, 32]", "[2, 4, 8, 32]")
    assert solved == [4] * cube.sizes.get("scenario", 1)
    assert cube.attrs["format_version"] == before[None].attrs["format_version"]
    assert cube.attrs["models"] == before[None].attrs.get("models", models.RELEASED_MODELS)
    for group in before.keys() - {"scenarios"}:
        xr.testing.assert_equal(sweeps.open_cube(CUBE, group=group).drop_sel(capacity=4), before[group])
    found, was = sweeps.query(CUBE), pd.read_csv("wider.csv")
    exact = released in SECOND_RELEASE  # in the first, a chain's value is within 1e-3 of the truth
    np.testing.assert_allclose(found["value"], was["value"], rtol=1e-6 if exact else 2e-3)
    if "realized_value" in was:
        np.testing.assert_allclose(
            found["realized_value"], was["realized_value"], rtol=1e-6 if exact else 0.02
        )


def test_it_computes_a_cell_that_it_has_lost(released, solved):
    shutil.rmtree(Path(CUBE, "value", "c"))
    assert sweeps.status(CUBE)["pending"] > 0
    was = pd.read_csv("query.csv")
    rerun()
    assert set(solved) == {2, 8, 32}
    np.testing.assert_allclose(sweeps.query(CUBE)["value"], was["value"], rtol=2e-3)


@pytest.mark.parametrize("released", ["a94930a-urdb-site"], indirect=True)
def test_the_warnings_that_it_kept_as_text_come_back_as_notices(released):
    (kept,) = (notice for notice in as_cube(CUBE).inputs.notices if notice.severity == "warning")
    assert (kept.code, kept.text[:18]) == ("stored_text", "Demand is measured")
    rerun("[2, 8, 32]", "[2, 4]")
    assert "demand_window_differs" in {notice.code for notice in as_cube(CUBE).inputs.notices}


@pytest.mark.parametrize("released", ["sdp"], indirect=True)
class TestLaterReleases:
    def test_a_newer_model_is_for_new_cubes_alone(self, released, monkeypatch):
        monkeypatch.setitem(models.NEWEST_MODELS, "store", 7)
        seen, solve = set(), Problem.solve
        monkeypatch.setattr(
            Problem, "solve", lambda it, cells: seen.add(it.models["store"]) or solve(it, cells)
        )
        rerun("[2, 8, 32]", "[2, 4]")
        assert seen == {as_cube(CUBE).problem.models["store"]} == {1}
        assert sweeps.run(STUDY, CUBE, engine="local", overwrite=True).attrs["models"]["store"] == 7

    def test_an_unknown_model_can_be_read_but_not_added_to(self, released):
        root = json.loads(Path(CUBE, "zarr.json").read_text())
        root["attributes"]["models"] = {"store": 99}
        Path(CUBE, "zarr.json").write_text(json.dumps(root))
        assert len(sweeps.query(CUBE)) == 3
        for use in (rerun, lambda: sweeps.size(CUBE)):
            with pytest.raises(sweeps.InputError, match=r"version 99 of the store model.*Upgrade"):
                use()

    def test_a_variable_that_it_lacks_stops_nothing(self, released, solved, monkeypatch):
        monkeypatch.setitem(variables.VARIABLES, "later", variables.VARIABLES["value"])
        solve = Problem._solve

        def with_later(problem, cells, wanted, *rest):
            found = solve(problem, cells, {name: of for name, of in wanted.items() if name != "later"}, *rest)
            found.values["later"] = found.values["value"]
            return found

        monkeypatch.setattr(Problem, "_solve", with_later)
        cube = rerun("efficiency = 0.9", "efficiency = 0.9\nwear_cost = [0, 1]")
        assert ("later" in cube, len(solved)) == (False, 3)
        assert sweeps.size(CUBE, wear_cost=0)["optimal_capacity"][0] == pytest.approx(9.7, rel=0.05)
