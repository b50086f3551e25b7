"""A day of four six-hour steps, in which 1 kW is 6 kWh."""

import json

import numpy as np
import pandas as pd
import pytest

import sweeps
from sweeps.buying.verdict import Question
from sweeps.cube.opening import as_cube
from sweeps.engines import EngineOptions
from sweeps.reporting.facts.briefing import brief
from tests.sweeps.reporting.pages import drawn, names_of, text_of
from tests.sweeps.sizing.markets import hourly, sweep, wandering_prices

FLAT = {"energy": [{"import_rate": 0.3, "export_rate": 0.05}]}
COSTS = {"energy_cost": 100, "lifetime": 10, "discount_rate": 0}


def kilowatts(*values):
    return pd.Series(values, pd.date_range("2025-06-02", periods=len(values), freq="6h", tz="UTC")) / 1000


def home(folder, grid=(), **tables):
    """It uses 6 kWh in each step, and makes 18 kWh in the second: 12 kWh to spare, and 18 kWh to buy."""
    tables = {"load": kilowatts(1, 1, 1, 1), "renewable": kilowatts(0, 3, 0, 0), "tariff": FLAT} | tables
    return sweep(folder / "cube.zarr", {"capacity": "6 kWh", "efficiency": 1} | dict(grid), **tables)


def test_a_home_by_hand(tmp_path):
    cube = home(tmp_path)
    figures = sweeps.charts(cube, **COSTS)
    assert drawn(figures["bill"]) == {"No battery": [4.8], "With the battery": [3.3]}
    assert drawn(figures["own_supply"]) == {"No battery": [33.33, 25], "With the battery": [66.67, 50]}

    day = drawn(figures["dispatch"])
    assert day["Import with no battery"][:4] == [1, -2, 1, 1]
    assert day["Import with the battery"][:2] == [1, -1]
    assert (sum(day["Import with the battery"][2:4]), max(day["State of charge"])) == (1, 6)
    assert not [name for name in day if "price" in name.lower()]

    text = text_of(sweeps.report(cube, tmp_path / "a.html", **COSTS))
    assert "Self-consumption 67% from 33% with no battery" in text
    assert "Cost of imports 1,971 1,314 -657 Earned by exports -219 -110 +110 Bill 1,752" in text
    assert "Imported (kWh) 6,570 4,380 -2,190" in text
    assert "Jun every day 00:00 to 24:00 0.3 0.05" in text
    assert "network tariffs" not in text
    assert "Price impact" not in text
    assert "(MW" not in text


def test_trading_with_the_grid_is_not_own_supply(tmp_path):
    """Beside 12 kWh of spare output the store buys 12 kWh, and sells half of the 24 kWh."""
    price = 1000 * kilowatts(-10, 20, 500, 400)
    grid, tariff = {"capacity": "24 kWh", "power": "3 kW", "import_limit": "3 kW"}, {"export_share": 0.9}
    figures = sweeps.charts(home(tmp_path, grid, price=price, tariff=tariff))
    assert drawn(figures["dispatch"])["State of charge"] == [0, 12, 24, 6, 0]
    assert drawn(figures["own_supply"])["With the battery"] == [66.67, 50]


@pytest.mark.parametrize(
    "series",
    [
        {"load": kilowatts(1, 0, 1, 1), "renewable": kilowatts(0, 2, 0, 0)},
        {"load": kilowatts(1, -2, 1, 1), "renewable": None},
    ],
    ids=["imports and exports", "net imports"],
)
def test_a_meter_alone_gives_the_bill_but_no_shares(tmp_path, series):
    page = sweeps.report(home(tmp_path, **series), tmp_path / "a.html", **COSTS)
    assert "own_supply" not in names_of(page)
    assert "Bill 1,752" in text_of(page)
    assert "self-consumption and self-sufficiency cannot be given" in text_of(page)


def test_the_map_of_plant_and_store_by_hand(tmp_path):
    """A stored kWh gains 0.25 a day, 912.50 in ten years. The plant saves 2.40 a day, or 3.30 if doubled."""
    cube = home(tmp_path, {"capacity": ["6 kWh", "24 kWh"], "renewable_scale": [1, 2]})
    stores = np.array([[0, 6 * 912.5 - 600, 12 * 912.5 - 2400]] * 2)
    squares, best = sweeps.charts(cube, **COSTS)["plant_by_capacity"].data
    np.testing.assert_allclose(squares.z, stores, atol=0.5)
    assert best.text == ("12 kWh", "12 kWh")

    figure = sweeps.charts(cube, **COSTS, renewable_cost=1000, renewable_rating=0.003)["plant_by_capacity"]
    np.testing.assert_allclose(figure.data[0].z, stores + np.c_[[8760 - 3000, 12045 - 6000]], atol=0.5)
    assert figure.layout.yaxis.ticktext == ("3 kW", "6 kW")
    page = sweeps.report(cube, tmp_path / "a.html", **COSTS, renewable_cost=1000, renewable_rating=0.003)
    assert "with 6 kW of solar or wind, for 6,000 up front" in text_of(page)


def test_peaks_and_streams_by_hand(tmp_path):
    """6 kWh takes 1 kW off a peak of 4 kW, in a day that pays a thirtieth of the month's 30 per kW."""
    tariff = {"energy": [{"import_rate": 0.3}], "demand": [{"rate": 30}]}
    cube = home(tmp_path, {"wear_cost": 50}, load=kilowatts(1, 1, 4, 1), renewable=None, tariff=tariff)
    figures = sweeps.charts(cube)
    assert drawn(figures["peaks"]) == {"No battery": [4], "With the battery": [3]}
    assert figures["peaks"].layout.annotations[0].text.endswith(": saves 1")
    assert drawn(figures["bill"]) == {"No battery": [16.6], "With the battery": [15.6]}
    assert figures["streams"].layout.yaxis.ticktext == ("Demand charges saved", "Wear", "Total")
    assert figures["streams"].data[0].x == (365, -109.5, 255.5)
    assert max(drawn(figures["peak_day"])["Import with the battery"]) == 3
    assert "own_supply" not in figures


def test_a_plant_with_no_load_has_a_revenue(tmp_path):
    """Of 18 kWh, 6 kWh pass the connection at once and 6 kWh later, each for 0.05."""
    cube = home(tmp_path, {"export_limit": "1 kW"}, load=None)
    assert drawn(sweeps.charts(cube)["bill"]) == {"No battery": [0.3], "With the battery": [0.6]}
    text = text_of(sweeps.report(cube, tmp_path / "a.html"))
    assert "Revenue a year 219 from 110 with no battery Curtailment 33% from 67% with no battery" in text


@pytest.mark.parametrize(
    "tables",
    [
        {"market": {"supply_slope": 20}},
        {"tariff": FLAT | {"timezone": "Asia/Tokyo", "demand": [{"rate": 9}, {"rate": 4, "hours": [8, 20]}]}},
    ],
    ids=["price impact", "demand charges on another clock"],
)
def test_the_accounts_agree_with_the_cube(tmp_path, tables):
    random, steps = np.random.default_rng(1), 24 * 4
    series = {"price": wandering_prices(4), "load": random.uniform(0, 2, steps)}
    series["renewable"] = random.uniform(-1, 3, steps).clip(min=0)
    series = {name: hourly(np.asarray(values), "2024-01-30") for name, values in series.items()}
    grid = {"capacity": 2, "duration": 2, "efficiency": 0.9, "import_limit": 1.5, "export_limit": 0.5}
    cube = sweep(tmp_path / "cube.zarr", grid, site={"overload_cost": 900}, **series, **tables)
    site, cell = brief(Question(as_cube(cube), {}), EngineOptions("local")).site, cube.squeeze()
    assert site.yearly("bill") == pytest.approx((cell["baseline_bill"].item(), cell["bill"].item()))
    for ours, its in {"imported": "imported", "curtailed": "curtailed", "overload": "overload"}.items():
        assert site.yearly(ours)[1] == pytest.approx(cell[its].item())


def test_a_records_demand_periods_are_named_by_their_hours(tmp_path):
    day = [0] * 6 + [1] * 6 + [0] * 6 + [1] * 6
    record = {
        "demandratestructure": [[{"rate": 0}], [{"rate": 30}]],
        "energyratestructure": [[{"rate": 0.3}]],
    }
    for days in ("weekday", "weekend"):
        record |= {f"demand{days}schedule": [day] * 12, f"energy{days}schedule": [[0] * 24] * 12}
    (tmp_path / "rate.json").write_text(json.dumps(record))
    tariff = {"urdb": str(tmp_path / "rate.json")}
    cube = home(tmp_path, load=hourly([0.001] * 24), renewable=None, tariff=tariff)
    title = sweeps.charts(cube)["peaks"].layout.annotations[0].text
    assert title.startswith("Demand (06:00 to 12:00 and 18:00 to 24:00): saves")
