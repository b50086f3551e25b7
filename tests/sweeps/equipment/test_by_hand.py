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
