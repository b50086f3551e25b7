import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest

import sweeps
from tests.sweeps.sizing.markets import PERIODS, csv_of, hourly, said, sweep, told

TERMS = {"lifetime": 10, "discount_rate": 0.05}
ANNUITY = npf.npv(0.05, [0] + [1] * 10)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """An hour with 9 kW of sun and 3 kW of load, then a dark one of 13.5 kW. Exports earn nothing."""
    return sweep(
        tmp_path_factory.mktemp("home") / "cube",
        {"capacity": ["5 kWh", "40 kWh"], "efficiency": 1, "renewable_scale": [0, 1, 2], "period": 2},
        load={"file": hourly([3, 13.5] * 2), "unit": "kW"},
        renewable={"file": hourly([9, 0] * 2), "unit": "kW"},
        tariff={"energy": [{"import_rate": 0.3}]},
    )


def test_the_reference_optimum_through_the_command_line(shared, tmp_path, capsys):
    sweeps.run(shared / "reference/site-sizing.toml", tmp_path / "cube", engine="local")
    expected = pd.read_csv(shared / "reference/site-sizing.optimum.csv").iloc[0]
    found = csv_of(capsys, "size", tmp_path / "cube", "--annual-cost", expected["annual_cost"]).iloc[0]
    assert found["outcome"] == expected["outcome"]
    assert found["optimal_capacity"] == pytest.approx(expected["optimal_capacity"], rel=0.02)
    assert found["net_value"] == pytest.approx(expected["net_value"], rel=1e-5)


def test_a_plant_with_no_cost_is_an_assumption_and_each_has_its_best_battery(home):
    table = sweeps.size(home, energy_cost=500, **TERMS)
    np.testing.assert_allclose(
        table[["renewable_scale", "optimal_capacity"]], [[2, 0.0135], [1, 0.006], [0, 0]]
    )
    assert table["recommended"].all()
    assert said(table, "case").startswith("With 2× renewable scale: Build 13.5 kWh: it earns")


@pytest.mark.parametrize(
    ("renewable_cost", "order"), [(3000, [2, 1, 0]), (8000, [1, 2, 0]), (12_000, [0, 1, 2])]
)
def test_a_plant_with_a_cost_is_chosen_by_project_npv(home, renewable_cost, order):
    plant = {"renewable_cost": renewable_cost, "renewable_rating": 0.01}
    table = sweeps.size(home, energy_cost=500, **plant, **TERMS)
    assert list(table["renewable_scale"]) == order
    assert "recommended" not in table

    stored = {0: 0, 1: 6, 2: 13.5}  # kWh, beside the 3 that the plant supplies at once
    expected = [
        (stored[scale] + 3 * (scale > 0)) * 0.3 * PERIODS * ANNUITY
        - 500 * stored[scale]
        - renewable_cost * 10 * scale
        for scale in order
    ]
    assert list(table["project_npv"]) == pytest.approx(expected)


@pytest.mark.parametrize("rating", [None, "10 kW"])
def test_a_rating_unlike_the_series_is_doubted(home, rating):
    table = sweeps.size(home, energy_cost=500, renewable_cost=900, renewable_rating=rating, **TERMS)
    assert told(table, "doubtful_rating") == ([] if rating else [{"rating": 1, "peak": pytest.approx(0.009)}])


def test_the_plant_bears_subsidy_fixed_cost_and_escalation_but_no_fade_or_replacement(home):
    costs = {
        "energy_cost": 500,
        "renewable_cost": 1000,
        "renewable_rating": 0.01,
        "subsidy": 0.3,
        "fade": 0.1,
    }
    costs |= {"fixed_cost": 0.02, "escalation": 0.03, "replacements": {5: 0.5}, "renewable_scale": 2, **TERMS}
    row = sweeps.size(home, **costs).iloc[0]
    flows = sweeps.cashflows(home, capacity=row["optimal_capacity"], **costs)
    plant = [-14_000, *(3 * 0.3 * PERIODS * 1.03 ** np.arange(10) - 400)]
    assert list(flows["plant_cash"]) == pytest.approx(plant)
    assert row["project_npv"] == pytest.approx(npf.npv(0.05, flows["cash"] + plant))
    assert flows.attrs["project_npv"] == pytest.approx(row["project_npv"])


def test_a_demand_charge_is_shaved_flat_and_is_no_one_days_doing(tmp_path):
    # A kW shaved saves 20 a month. Below the second peak, of 30 kW, each kW takes two kWh.
    load = np.full(744, 10.0)
    load[[100, 101]] = 30, 40
    grid = {"capacity": ["2 kWh", "25 kWh"], "efficiency": 1}
    tariff = {"energy": [{"import_rate": 0.1}], "demand": [{"rate": 20}]}
    cube = sweep(tmp_path / "cube", grid, load={"file": hourly(load), "unit": "kW"}, tariff=tariff)
    row = sweeps.size(cube, annual_cost=15_000 * 8760 / 744).iloc[0]
    assert row["optimal_capacity"] == pytest.approx(0.01, rel=1e-3)
    assert row["value"] == pytest.approx(200 * 8760 / 744, rel=1e-3)
    assert not told(row, "few_days_earn_most")


@pytest.mark.parametrize("level", [0, 0.5])
def test_reserves_lost_to_an_empty_battery_and_small_markets_are_told(tmp_path, level):
    # An empty store backs nothing in the first and last hours of a period: two more than if it had just one.
    reserves = {"up": {"file": hourly([10] * 48), "direction": "up", "backing": 1}}
    grid = {"capacity": 2, "power": 1, "efficiency": 1, "initial_level": level}
    cube = sweep(tmp_path / "cube", grid, price=hourly([5] * 48), reserves=reserves)
    table = sweeps.size(cube, annual_cost=1000)
    assert told(table, "empty_loses_reserves") == [{"lost": pytest.approx(10 * 365)}] * (level == 0)
    assert told(table, "small_reserve_markets") == [{"unlimited": ["up"]}]


def test_a_quote_typed_without_its_unit_is_doubted(home, caplog):
    sweeps.cashflows(home, capacity="13.5 kWh", renewable_scale=1, energy_cost=500, **TERMS)
    assert "For kWh" not in caplog.text
    sweeps.cashflows(home, capacity=13.5, renewable_scale=1, energy_cost=500, **TERMS)
    assert (
        'capacity is 13.5 MWh, but the site\'s load and generation peak at 13.5 kW. For kWh, write "13.5 kWh"'
        in caplog.text
    )


@pytest.mark.parametrize(
    ("limits", "missing"),
    [
        ({}, ["import_limit", "export_limit"]),
        ({"export_limit": 5}, ["import_limit"]),
        ({"import_limit": 5, "export_limit": 5}, None),
    ],
)
def test_a_battery_that_outgrows_an_unlimited_connection_is_doubted(tmp_path, limits, missing):
    site = {"price": hourly([0, 100]), "load": {"file": hourly([100, 100]), "unit": "kW"}}
    grid = {"capacity": 1, "efficiency": 1} | limits
    table = sweeps.size(sweep(tmp_path / "cube", grid, tariff={"import_share": 1}, **site), annual_cost=1000)
    outgrown = {"flow": pytest.approx(1.1), "site_flow": pytest.approx(0.1), "limits": missing}
    assert told(table, "connection_outgrown") == [outgrown] * bool(missing)


@pytest.mark.parametrize(("smallest", "warned"), [(0.1, False), (1, True)])
def test_a_battery_far_below_those_swept_is_as_good_as_none(tmp_path, smallest, warned):
    cube = sweep(
        tmp_path / "cube",
        {"capacity": [smallest, 2], "efficiency": 1},
        load={"file": hourly([-3, 3]), "unit": "kW"},
        tariff={"energy": [{"import_rate": 0.3}]},
    )
    table = sweeps.size(cube, annual_cost=10_000)
    assert told(table, "tiny_battery") == [{"capacity": pytest.approx(0.003)}] * warned


@pytest.mark.parametrize(("load", "unit", "count"), [(50, None, 1), (0.5, None, 1), (50, "MW", 0)])
def test_a_sites_series_with_no_unit_is_doubted_once(load, unit, count):
    study = sweeps.Study(
        load={"file": hourly([load] * 2)} | ({"unit": unit} if unit else {}),
        tariff={"energy": [{"import_rate": 0.3}]},
        grid={"capacity": 0.2, "efficiency": 1},
    )
    assert sum("has no unit" in warning for warning in sweeps.check(study)["warnings"]) == count
