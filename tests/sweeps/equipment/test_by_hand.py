"""Each piece of equipment on a few hours, against sums worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps

PLANNERS = {  # none of these tables changes a value, but each brings in another planner
    "threshold": ({}, {}),
    "cycles": ({}, {"cycles_per_day": 1000}),
    "lp": ({"tariff": {"demand": [{"rate": 1e-12}]}}, {}),
}
each_planner = pytest.mark.parametrize("planner", PLANNERS)


def hourly(values, start="2025-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz="UTC"), float)


def solved(prices, planner="threshold", tables=None, **grid):
    """Return a cell's figures as sums over its hours, and not scaled to a year."""
    own_tables, keys = PLANNERS[planner]
    grid = {"capacity": 1, "efficiency": 1, "period": np.inf} | keys | grid
    cell = sweeps.solve(sweeps.Study(price=hourly(prices), grid=grid, **own_tables | (tables or {})))
    return {name: each.item() * len(prices) / 8760 for name, each in cell.items() if each.size == 1}


@each_planner
def test_a_minimum_spread_skips_thin_trades_and_is_not_paid(planner):
    cell = solved([10, 25, 10, 60, 10, 32], planner, capacity=2, power=5, min_spread=20, wear_cost=2)
    assert (cell["value"], cell["wear"], cell["discharged"]) == approx((2 * 48, 2 * 2, 2))
    assert cell["marginal_value"] == approx(48, rel=1e-4)


@each_planner
def test_the_slope_under_a_minimum_spread_is_that_of_what_is_paid(planner):
    cell = solved([10, 12, 60, 55], planner, capacity=1.5, power=1, min_spread=20)
    assert (cell["value"], cell["marginal_value"]) == approx((50 + 43 / 2, 43), rel=1e-4)


@each_planner
@pytest.mark.parametrize("reserve", [0.25, 1])
def test_a_backup_reserve_is_never_traded_and_takes_no_power(planner, reserve):
    keys = {"capacity": 10, "duration": 1.25, "depth_of_discharge": 0.8, "backup_reserve": reserve}
    cell, traded = solved([10, 60], planner, **keys), 0.8 * (1 - reserve)
    assert (cell["value"], cell["marginal_value"]) == approx((500 * traded, 50 * traded), abs=1e-6)


@each_planner
@pytest.mark.parametrize(
    ("keys", "value", "slope"),
    [
        ({"power": 4, "charge_power": 1}, 90 + 80, 0),
        ({"duration": 1, "charge_duration": 4}, 90 + 80, 170 / 4),
        ({"duration": 2, "charge_power": 9}, 2 * 90 + 2 * 40, 65),
    ],
)
def test_charging_has_a_power_of_its_own(planner, keys, value, slope):
    cell = solved([10, 20, 100, 50 if keys.get("charge_power") == 9 else 15], planner, capacity=4, **keys)
    assert (cell["value"], cell["marginal_value"]) == approx((value, slope), abs=1e-4)


def test_standby_is_bought_in_every_step_by_any_battery_at_all():
    values = [solved([10, 60], capacity=size, standby_power=0.1)["value"] for size in (0, 1e-6, 1)]
    assert values == approx([0, -7 + 50e-6, 50 - 7])


def test_standby_is_no_part_of_the_baseline_and_is_load_that_the_battery_may_serve():
    tables = {"load": {"file": hourly([1, 0.2]), "unit": "MW"}, "site": {"store_export": False}}
    cell = solved([10, 60], tables=tables, standby_power=0.1)
    assert (cell["baseline_bill"], cell["bill"], cell["value"]) == approx((22, 14, 8))


def with_solar(load, output, **tables):
    series = {"load": load, "renewable": output}
    return tables | {name: {"file": hourly(each), "unit": "MW"} for name, each in series.items()}


@each_planner
def test_a_shared_inverter_clips_the_baseline_and_the_battery_stores_what_is_clipped(planner):
    cell = solved([50, 40], planner, with_solar([0, 0], [5, 1]), capacity=9, inverter_limit=3)
    assert (cell["baseline_bill"], cell["value"]) == approx((-190, 2 * 40), abs=1e-6)


@each_planner
@pytest.mark.parametrize(("source", "stored"), [("grid", 9), ("renewable", 3), ("surplus", 1)])
def test_a_battery_charges_only_from_its_source(planner, source, stored):
    tables = with_solar([2, 2], [3, 0], site={"charge_from": source})
    assert solved([10, 60], planner, tables, capacity=9)["value"] == approx(50 * stored)


def cycles(prices, **grid):
    grid = {"capacity": 1, "efficiency": 1, "period": np.inf} | grid
    return sweeps.solve(sweeps.Study(price=prices, grid=grid))["power"].to_series().clip(lower=0).to_numpy()


def test_a_daily_limit_keeps_to_local_days_and_leaves_the_charge_free_at_midnight():
    times = pd.date_range("2025-03-29 22:00", "2025-03-31 01:00", freq="h", tz="Europe/Berlin")
    prices = pd.Series(50.0, times)
    prices.iloc[[1, 2, -5, -4, -3, -2]] = 0, 100, 0, 90, 1, 80  # the last two lie on either side of midnight
    drawn = cycles(prices, daily_cycle_limit=1)
    assert list(times[drawn > 0.5].strftime("%d %H")) == ["30 00", "31 00"]


def test_a_yearly_limit_begins_again_after_twelve_months_and_a_part_year_has_its_share():
    times = pd.date_range("2023-07-01", "2024-09-12", freq="12h", tz="UTC", inclusive="left")
    prices = pd.Series(np.where(times.hour, 50 + np.arange(len(times)), 0.0), times)
    drawn = pd.Series(12 * cycles(prices, yearly_cycle_limit=100), times)
    assert (drawn[:"2024-06"].sum(), drawn["2024-07":].sum()) == approx((100, 100 * 73 / 365))


def test_generation_on_its_own_meter_cannot_share_an_inverter():
    with pytest.raises(sweeps.InputError, match=r"inverter_limit joins .* Remove one of them"):
        solved([10, 60], tables=with_solar([2, 2], [3, 0], tariff={"sell_all": True}), inverter_limit=3)


@pytest.mark.parametrize(
    "chain",
    [{"renewable_states": 2}, {"renewable_chain": {"offsets": [0, 5], "transition": [[0.5, 0.5]] * 2}}],
)
def test_a_chain_of_generation_on_its_own_meter_does_not_reach_the_battery(chain):
    tariff = {"sell_all": True, "export_share": 0}
    tables = with_solar([2, 2, 2, 2], [3, 0, 4, 1], tariff=tariff, uncertainty=chain)
    assert solved([10, 60, 10, 60], tables=tables)["value"] == approx(100, rel=1e-3)


@pytest.mark.parametrize(("standby", "is_doubted"), [(30, True), ("30 kW", False)])
def test_a_standby_power_typed_without_its_unit_gets_a_warning(standby, is_doubted):
    grid = {"capacity": 100, "efficiency": 1, "standby_power": standby}
    notices = sweeps.check(sweeps.Study(price=hourly([10, 60]), grid=grid))["notices"]
    assert any('as in "30 kW"' in notice["text"] for notice in notices) == is_doubted
