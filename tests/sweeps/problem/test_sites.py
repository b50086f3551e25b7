"""A site from its study to its cube and its schedule, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps

TIME = pd.date_range("2025-01-01", periods=4, freq="h", tz="UTC")
A_YEAR = 8760 / 4


def home(load=(1, 1, 2, 0.5), output=(4, 1, 0, 0), grid=None, **tables):
    """The first hour has 3 MWh to spare, and the last two need 2.5 at 300 each."""
    series = {"load": pd.Series(load, TIME, float), "renewable": pd.Series(output, TIME, float)}
    series = {name: {"file": values, "unit": "MW"} for name, values in series.items()}
    tariff = {"energy": [{"import_rate": 0.3, "export_rate": 0.05}]}
    grid = {"capacity": 2.25, "efficiency": 1} | (grid or {})
    return sweeps.Study(**series | {"tariff": tariff, "grid": grid} | tables)


def test_the_cube_and_the_schedule_by_hand(tmp_path):
    cell = sweeps.run(home(grid={"capacity": 1.5, "export_limit": 1}), tmp_path / "cube", engine="local")
    flows = {"baseline_bill": 700, "bill": 250, "imported": 1, "exported": 1, "curtailed": 0.5, "overload": 0}
    for name, total in (flows | {"value": 450, "site_saving": 450, "arbitrage": 0}).items():
        assert cell[name].item() == approx(total * A_YEAR), name

    steps = sweeps.dispatch(tmp_path / "cube")
    assert steps["baseline_meter"].tolist() == [-1, 0, 2, 0.5]
    assert steps["meter"].to_numpy() == approx(steps.eval("load - output + spill - power").to_numpy())
    assert steps[["spill", "meter", "import_price", "export_price"]].iloc[0].tolist() == [0.5, -1, 300, 50]
    assert steps["value"].sum() == approx(450)


def test_a_study_with_no_site_has_none_of_its_variables(tmp_path):
    study = sweeps.Study(price=pd.Series([1.0, 2, 3, 4], TIME), grid={"capacity": 1, "efficiency": 1})
    assert not {"bill", "site_saving"} & set(sweeps.run(study, tmp_path / "cube", engine="local"))
    assert not {"meter", "site_saving"} & set(sweeps.dispatch(tmp_path / "cube"))


@pytest.mark.parametrize("market", [{}, {"supply_slope": 3}])
def test_each_cell_of_a_sweep_over_plants_and_limits_is_that_site_alone(market, tmp_path):
    price = pd.Series([40, -30, 90, 20.0], TIME)
    grid = {"renewable_scale": [0, 0.5, 2], "export_limit": [0, np.inf], "capacity": [1, 3]}
    cube = sweeps.run(home(grid=grid, price=price, market=market), tmp_path / "cube", engine="local")
    for cell in sweeps.query(cube).itertuples():
        alone = home(output=cell.renewable_scale * np.array([4, 1, 0, 0]), price=price, market=market)
        right = sweeps.solve(alone, capacity=cell.capacity, export_limit=cell.export_limit)
        assert (cell.value, cell.bill) == approx((right["value"].item(), right["bill"].item()))


def test_depth_of_discharge_narrows_the_level_but_not_the_power():
    cell = sweeps.solve(home(), capacity=2, duration=1, depth_of_discharge=0.75)
    assert (cell["level"].max(), cell["value"]) == approx((1.5, 1.5 * 250 * A_YEAR))
    assert cell["marginal_value"] == approx(0.75 * 250 * A_YEAR)


def test_an_overload_needs_its_cost_at_any_scale_in_use(tmp_path):
    grid = {"import_limit": [1.5, 3], "renewable_scale": [0.25, 1]}
    with pytest.raises(
        sweeps.InputError, match=r"= 1.5 MW at renewable_scale = 0.25 in 1 of 4.*overload_cost"
    ):
        sweeps.run(home(output=(4, 1, 1, 0), grid=grid), tmp_path / "cube", engine="local")
    assert not (tmp_path / "cube").exists()
    cell = sweeps.solve(home(site={"overload_cost": 1000}), capacity=0.25, import_limit=1.5)
    assert (cell["value"], cell["overload"]) == approx((0.25 * 1250 * A_YEAR, 0.25 * A_YEAR))


def test_a_negative_load_past_the_export_limit_is_refused():
    with pytest.raises(sweeps.InputError, match=r"\[load\] is negative, and passes export_limit = 1 MW"):
        sweeps.solve(home(load=(-2, 1, 1, 1)), export_limit=1)


def test_a_period_that_cannot_end_fails_its_cell_with_the_reason(tmp_path):
    grid = {"capacity": [0, 2], "initial_level": [0, 0.5], "self_discharge": 0.01, "period": 2}
    sweeps.run(home(grid=grid, site={"grid_charging": False}), tmp_path / "cube", engine="local")
    ((reason, count),) = sweeps.status(tmp_path / "cube")["failures"].items()
    assert count == 1
    assert "cannot end at its initial_level of 0.5" in reason
    assert "to make up for self-discharge under grid_charging = false" in reason
    with pytest.raises(sweeps.InputError, match="cannot charge enough"):
        sweeps.dispatch(tmp_path / "cube", capacity=2, initial_level=0.5)


def test_algorithm_1_refuses_a_site():
    with pytest.raises(
        sweeps.InputError, match=r'A site cannot be combined with .* Use method = "threshold"'
    ):
        sweeps.solve(home(solver={"method": "sdp"}))


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"renewable": None, "grid": {"renewable_scale": 2}}, "renewable_scale changes no value"),
        (
            {"tariff": {"import_share": 1.2, "energy": [{"import_rate": 0.3}]}},
            "no [price] to take a share of",
        ),
        ({"site": {"overload_cost": 500}}, "there is no import_limit"),
        ({"renewable": None, "site": {"grid_charging": False}}, "can never charge"),
    ],
)
def test_a_key_that_does_nothing_is_warned_of(tables, warning, caplog):
    sweeps.solve(home())
    assert warning not in caplog.text
    sweeps.solve(home(**tables))
    assert warning in caplog.text


def test_dispatch_takes_a_capacity_that_was_not_swept_and_doubts_one_out_of_scale(tmp_path, caplog):
    cube = sweeps.run(home(), tmp_path / "cube", engine="local")
    assert sweeps.dispatch(cube, capacity="400 kWh")["value"].sum() == approx(0.4 * 250)
    assert "For kWh" not in caplog.text
    for tell in (lambda: sweeps.dispatch(cube, capacity=900), lambda: sweeps.solve(home(), capacity=900)):
        caplog.clear()
        tell()
        assert 'For kWh, write "900 kWh"' in caplog.text
