import logging

import numpy as np
import numpy_financial as npf
import pytest

import sweeps
from tests.sweeps.sizing.markets import PERIODS, command, csv_of, hourly, said, sweep, told, wandering_prices

SWINGS = {"high": 140, "low": 70, "mid": 100}
WEIGHTS = {"high": 0.2, "low": 0.3, "mid": 0.5}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """C MWh earn swing·C − 2·C² every two hours, if the store can fill in one."""
    folder = tmp_path_factory.mktemp("scenarios")
    scenario = {
        name: {"price": hourly([0, swing] * 2), "weight": WEIGHTS[name]} for name, swing in SWINGS.items()
    }
    grid = {"capacity": [4, 30], "efficiency": 1, "period": 2, "duration": [1, 2]}
    sweep(folder / "cube", grid, scenario=scenario, market={"supply_slope": 1})
    return folder / "cube"


def test_each_scenario_has_its_best_battery_and_none_is_the_recommendation(path, capsys):
    status, out, notes = command(capsys, "size", path, "--annual-cost", 60 * PERIODS)
    league = [line.split()[:2] for line in out.partition("\n\n")[0].splitlines()]
    assert (status, league) == (0, [["scenario", "duration"], ["high", "1"], ["mid", "1"], ["low", "1"]])
    assert "Build 2.5 to 20 MWh" in notes
    assert "depending on the scenario. It does best in scenario high." in notes
    assert "select it, as in scenario=high" in notes
    assert "--across scenario" in notes


def test_one_size_for_all_by_hand(path):
    # The mean swing is 99, so 99 - 4·C = 60 at C = 9.75.
    table = sweeps.size(path, across="scenario", annual_cost=60 * PERIODS)
    best, swings = table[table["recommended"]], np.array(list(SWINGS.values()))
    net_values = ((swings - 60) * 9.75 - 2 * 9.75**2) * PERIODS
    assert list(best.index) == [0, 1, 2]
    assert list(best["optimal_capacity"]) == pytest.approx([9.75] * 3)
    assert list(best["net_value"]) == pytest.approx(net_values)
    assert list(best["regret"]) == pytest.approx((swings - 60) ** 2 / 8 * PERIODS - net_values)
    assert list(best["scenario_capacity"]) == pytest.approx((swings - 60) / 4)
    summary = best.iloc[0][["weighted_net_value", "worst_net_value", "chance_of_loss"]]
    assert list(summary) == pytest.approx([2 * 9.75**2 * PERIODS, net_values[1], 0.3])
    assert "Build 9.75 MWh / 9.75 MW across the 3 scenarios" in said(table, "recommendation")
    assert "the chance of a loss is 30%. The worst scenario is low" in said(table, "recommendation")


def test_a_size_that_is_best_everywhere_has_no_regret(path):
    table = sweeps.size(path, scenario="mid", duration=1, across="scenario", annual_cost=61.3 * PERIODS)
    assert table["regret"].item() == 0
    assert "also the best battery for each scenario" in said(table, "recommendation")


def test_a_linear_value_gives_each_mw_across_the_scenarios(tmp_path):
    scenario = {name: {"price": hourly([0, 0, high, high - 30])} for name, high in (("a", 80), ("b", 120))}
    cube = sweep(tmp_path / "cube", {"capacity": 8, "efficiency": 1, "duration": [1, 2]}, scenario=scenario)
    table = sweeps.size(cube, across="scenario", annual_cost=60 * 2190)
    assert told(table, "each_duration") == [
        {"durations": [1, 2], "gains": pytest.approx([40 * 2190, 50 * 2190])}
    ]
    assert told(table, "linear_value")


def test_a_dataset_without_a_scenarios_months_is_refused(path):
    with pytest.raises(sweeps.InputError, match="needs all the cube's months"):
        sweeps.size(sweeps.open_cube(path).isel(month=[]), annual_cost=1)


def test_the_weights_of_those_selected_are_scaled_to_one(path, capsys):
    table = csv_of(
        capsys,
        "size",
        path,
        "scenario=h*,low",
        "duration=1",
        "--across",
        "scenario",
        "--annual-cost",
        60 * PERIODS,
    )
    assert list(table["weight"]) == pytest.approx([0.4, 0.6])
    assert table["optimal_capacity"][0] == pytest.approx((98 - 60) / 4)


def test_one_size_agrees_with_brute_force_when_scenarios_differ_in_horizon_and_finance(tmp_path):
    finance = {"energy_cost": 60, "lifetime": 3, "discount_rate": 0.05, "fade": 0.1, "power_cost": 5}
    own = {"a": {}, "b": {"discount_rate": 0.15, "lifetime": 5}, "c": {"energy_cost": 90}}
    prices = {name: wandering_prices(3 + seed, seed) * (1 + seed / 3) for seed, name in enumerate(own)}
    scenario = {name: {"price": prices[name], "finance": own[name]} for name in own}
    tables, design = {"market": {"supply_slope": 2}}, {"efficiency": 0.9, "power": 8}
    cube = sweep(
        tmp_path / "cube", design | {"capacity": [10, 80]}, scenario=scenario, finance=finance, **tables
    )
    table = sweeps.size(cube, across="scenario")

    capacities = np.append(np.arange(5, 50.0), table["optimal_capacity"][0])
    npvs = []
    for name in own:
        terms = finance | own[name]
        aged = np.outer(capacities, 0.9 ** np.arange(terms["lifetime"]))
        alone = sweep(
            tmp_path / name, design | {"capacity": np.unique(aged.round(8))}, price=prices[name], **tables
        )
        values = np.interp(aged, alone["capacity"], alone["value"].squeeze())
        capital = 1000 * (terms["energy_cost"] * capacities + 5 * 8)
        npvs.append([npf.npv(terms["discount_rate"], flows) for flows in np.c_[-capital, values]])
    npvs = np.array(npvs)

    assert table["outcome"][0] == "interior"
    assert list(table["npv"]) == pytest.approx(npvs[:, -1])
    assert table["weighted_npv"][0] >= (1 - 2e-6) * npvs.mean(axis=0).max()
    alone = sweeps.size(cube).sort_values("scenario")["npv"].to_numpy()
    assert list(table["npv"] + table["regret"]) == pytest.approx(alone)
    assert (alone >= (1 - 2e-6) * npvs.max(axis=1)).all()


def test_query_and_cashflows_on_a_scenario(path):
    by_year = sweeps.query(path, by="year", capacity=4, duration=1)
    assert list(by_year["value"]) == [2 * (4 * swing - 32) for swing in SWINGS.values()]
    costs = {"capacity": 5, "duration": 1, "energy_cost": 1, "lifetime": 1, "discount_rate": 0}
    assert sweeps.cashflows(path, scenario="low", **costs)["value"][1] == pytest.approx(300 * PERIODS)
    with pytest.raises(sweeps.InputError, match="Choose one, as in scenario=high"):
        sweeps.cashflows(path, **costs)
    with pytest.raises(sweeps.InputError, match="Did you mean high"):
        sweeps.cashflows(path, scenario="hihg", **costs)


def test_scenarios_of_which_only_some_price_the_plant(tmp_path):
    scenario = {"priced": {"finance": {"renewable_cost": 5000}}, "sunk": {}}
    site = {"load": hourly([1, 1] * 2), "renewable": hourly([2, 0] * 2)}
    cube = sweep(
        tmp_path / "cube",
        {"capacity": [1, 2], "efficiency": 1, "period": 2},
        scenario=scenario,
        tariff={"energy": [{"import_rate": 0.1}]},
        finance={"energy_cost": 100, "lifetime": 10, "discount_rate": 0},
        **site,
    )
    table = sweeps.size(cube).set_index("scenario")
    assert table["net_value"]["sunk"] < table["project_npv"]["priced"] < table["npv"]["sunk"]
    assert list(table.index) == ["sunk", "priced"]
    with pytest.raises(sweeps.InputError, match="Some scenarios have a renewable_cost"):
        sweeps.size(cube, across="scenario")


def test_a_battery_that_pays_is_not_recommended_with_a_plant_that_does_not(tmp_path, caplog):
    """The plant and 1 MWh save 2 MWh every two hours: 8,760,000 in ten years at 0.1 a kWh."""
    caplog.set_level(logging.INFO, "sweeps")
    rates = {"cheap": 0.1, "dear": 0.2}
    cube = sweep(
        tmp_path / "cube",
        {"capacity": [1, 2], "efficiency": 1, "period": 2},
        scenario={name: {"tariff": {"energy": [{"import_rate": rate}]}} for name, rate in rates.items()},
        finance={"energy_cost": 100, "lifetime": 10, "discount_rate": 0},
        load=hourly([1, 1] * 2),
        renewable=hourly([2, 0] * 2),
    )
    sweeps.size(cube, renewable_cost=10_000)
    assert "the project pays in 1 of the 2 cases" in caplog.text
    assert "build 1 MW of solar or wind and a battery of 1 MWh, for a project NPV of 7,420,000" in caplog.text
    sweeps.size(cube, renewable_cost=20_000)
    assert "The project does not pay in any of the 2 cases" in caplog.text
    sweeps.size(cube, renewable_cost=20_000, across="scenario")
    assert (
        "does not pay across the 2 scenarios: with its best battery, the weighted NPV is -6,960,000"
        in caplog.text
    )


def test_what_is_doubtful_in_any_scenario_is_told(tmp_path, caplog):
    """The leaders of the league have reserves and demand charges, and the middle case has neither."""
    prices = hourly([20, 100] * 2)
    scenario = {
        "reserves": {"reserves": {"up": {"file": hourly([500] * 4), "direction": "up", "backing": 0}}},
        "demand": {"load": hourly([1, 3] * 2), "tariff": {"demand": [{"rate": 20}]}},
        "plain": {},
        "low": {"price": prices / 2},
    }
    grid = {"capacity": [1, 2], "efficiency": 1, "period": 2, "duration": 1}
    cube = sweep(tmp_path / "cube", grid, scenario=scenario, price=prices)
    caplog.clear()
    table = sweeps.size(cube, annual_cost=1000)
    assert told(table, "small_reserve_markets")[0]["scenarios"] == ["reserves"]
    assert 'Scenario "demand": Demand is measured over' in caplog.text


def test_a_scenario_that_left_the_study_is_not_compared_at_its_old_cost_in_silence(tmp_path):
    grid, prices = {"capacity": [1, 2], "efficiency": 1, "period": 2}, hourly([0, 100] * 2)
    for name, cost in {"old": 2000, "new": 1000}.items():
        sweep(tmp_path / "cube", grid, scenario={name: {"price": prices}}, finance={"annual_cost": cost})
    assert not told(sweeps.size(tmp_path / "cube", annual_cost=1000), "outdated_costs")
    assert told(sweeps.size(tmp_path / "cube", across="scenario"), "outdated_costs") == [
        {"scenarios": ["old"]}
    ]


def test_where_value_is_linear_one_size_for_all_leads_with_the_same_duration(tmp_path):
    """Every four hours a MW earns the swing with one hour, and 1.8 times it with two."""
    scenario = {str(swing): {"price": hourly([0, 0, swing, 0.8 * swing])} for swing in (100, 200)}
    grid = {"capacity": [1, 4], "efficiency": 1, "period": 4, "duration": [1, 2]}
    cube = sweep(tmp_path / "cube", grid, scenario=scenario)
    for across in (None, "scenario"):
        table = sweeps.size(cube, annual_cost=10 * 2190, across=across)
        assert set(table.loc[table["recommended"], "duration"]) == {2}
    assert list(table.loc[table["recommended"], "net_value_per_mw"]) == pytest.approx(
        [160 * 2190, 340 * 2190]
    )
    assert "For each MW, before any base cost, the weighted net value is 547,500 a year" in said(
        table, "recommendation"
    )
