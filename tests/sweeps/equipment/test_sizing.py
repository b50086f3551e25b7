"""Standby power makes value jump at no capacity, which sizing must take as a fixed cost."""

import pytest
from pytest import approx

import sweeps
from tests.sweeps.sizing.markets import PERIODS, hourly, sweep

GRID = {"capacity": [20, 40], "efficiency": 1, "period": 2, "standby_power": 2}
SEARCHES = {"tangents": {}, "bounded": {"tariff": {"demand": [{"rate": 1e-9, "peaks": 2}]}}}


@pytest.fixture(scope="module", params=SEARCHES)
def cube(request, tmp_path_factory):
    """C MWh earn 100·C − 2·C² − 200 every two hours. That is most for each MWh at 10 MWh, where it is 60."""
    tables = {"price": hourly([0, 100] * 24), "market": {"supply_slope": 1}} | SEARCHES[request.param]
    return sweep(tmp_path_factory.mktemp("standby") / "cube", GRID, **tables)


def test_a_battery_that_covers_its_standby_has_the_size_that_it_would_without(cube):
    row = sweeps.size(cube, annual_cost=55 * PERIODS).iloc[0]
    assert row["optimal_capacity"] == approx(45 / 4, rel=0.05)
    assert row["net_value"] == approx((45**2 / 8 - 200) * PERIODS, rel=0.01)


def test_none_is_built_if_none_covers_it_and_the_cost_to_beat_allows_for_it(cube):
    table = sweeps.size(cube, annual_cost=65 * PERIODS)
    assert (table["outcome"].item(), table["net_value"].item()) == ("build_nothing", 0)
    assert table["break_even_annual_cost"].item() == approx(60 * PERIODS, rel=1e-3)
    assert not any("uneven" in notice["text"] for notice in table.attrs["notices"])
