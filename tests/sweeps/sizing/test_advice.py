"""Advice that once misled though every value behind it was right."""

import io

import numpy as np
import pandas as pd
import pytest

import sweeps
from sweeps.problem.problem import Problem
from tests.sweeps.sizing.markets import (
    PERIODS,
    command,
    germany,
    hourly,
    said,
    sweep,
    told,
    two_prices,
    wandering_prices,
)


def test_periods_that_move_the_best_size_in_germany(shared, tmp_path):
    grid = {"capacity": [20, 100, 400], "power": 10, "round_trip_efficiency": 0.7}
    cube = sweep(tmp_path / "cube", grid, price=germany(shared))
    table = sweeps.size(cube, energy_cost=10, power_cost=800, lifetime=30, discount_rate=0.06)
    assert table["optimal_capacity"].item() == pytest.approx(83.7, abs=0.05)
    assert told(table, "periods_cost")[0]["capacity_without"] == pytest.approx(277, abs=0.5)


def test_a_texas_file_that_begins_at_midnight_utc(shared, tmp_path):
    price = {
        "file": shared / "data/ercot/points-2021-24.csv",
        "column": "HB_NORTH",
        "timezone": "America/Chicago",
    }
    horizon = {"start": "2024-01-01T00:00Z", "end": "2025-01-01T00:00Z"}
    grid = {"capacity": 1, "duration": 4, "round_trip_efficiency": 0.85}
    table = sweeps.size(sweep(tmp_path / "cube", grid, price=price, horizon=horizon), annual_cost=15_000)
    (periods,) = told(table, "periods_cost")
    assert [periods["value"], periods["value_without"]] == pytest.approx([10_514, 19_326], rel=1e-3)
    assert periods["capacity_without"] == 1


def test_days_that_end_in_the_evening_reverse_the_decision(tmp_path):
    # Each local day is free from 00:00 to 06:00, costs 40 until 18:00, and pays 100 from then.
    prices = hourly(([100] * 6 + [0] * 6 + [40] * 12) * 10).tz_convert("America/Chicago")
    cube = sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1, "period": [24, np.inf]}, price=prices)
    table = sweeps.size(cube, period=24, annual_cost=20_000)
    assert table["outcome"].item() == "build_nothing"
    assert said(table, "periods_cost") == (
        "The battery must be empty every 24 h, at 18:00. That rule costs 57.4% of the value: each MWh "
        f"earns {40 * 365:,} a year, not {94 * 365:,}. Without the rule, a battery would pay. Unless the "
        "rule is real, set period = inf in [grid] and run again. To keep the days but end them at midnight, "
        'set periods = "local" in [horizon].'
    )
    assert not told(sweeps.size(cube, annual_cost=20_000), "periods_cost")


def test_periods_that_cost_nothing_are_not_remarked(tmp_path):
    assert not told(sweeps.size(two_prices(tmp_path / "cube"), annual_cost=60 * PERIODS), "periods_cost")


def test_periods_that_help_a_replayed_policy_are_not_blamed(tmp_path, monkeypatch, empty_cache):
    def worse_unbroken(problem, cells, *, earnings=Problem.earnings, **keywords):
        solved = earnings(problem, cells, **keywords)
        for name in ("value", "marginal_value"):
            solved.values[name] *= 0.9 if cells["period"] == np.inf else 1
        return solved

    monkeypatch.setattr(Problem, "earnings", worse_unbroken)
    table = sweeps.size(two_prices(tmp_path / "cube"), annual_cost=60 * PERIODS, engine="local")
    assert not told(table, "periods_cost")


def test_fade_leaves_the_inverter_whole_in_germany(shared, tmp_path):
    cube = sweep(
        tmp_path / "cube", {"capacity": 40, "duration": 4, "efficiency": 0.92}, price=germany(shared)
    )
    costs = {"energy_cost": 250, "lifetime": 15, "discount_rate": 0.07}
    assert sweeps.size(cube, fade=0.025, **costs)["npv"].item() == pytest.approx(20_005, abs=1)


def test_the_optimum_with_fade_under_a_duration_beats_every_battery_of_fixed_power(tmp_path):
    tables = {"price": wandering_prices(5), "market": {"supply_slope": 2}}
    costs = {"energy_cost": 60, "lifetime": 4, "discount_rate": 0, "fade": 0.1}
    grid = {"capacity": [10, 80], "efficiency": 0.9, "duration": 6}
    row = sweeps.size(sweep(tmp_path / "cube", grid, **tables), **costs).iloc[0]

    def npv(capacity):
        aged = {"capacity": capacity * 0.9 ** np.arange(4), "efficiency": 0.9, "power": capacity / 6}
        return sweep(tmp_path / f"{capacity}", aged, **tables)["value"].sum().item() - 60_000 * capacity

    assert row["outcome"] == "interior"
    assert row["npv"] == pytest.approx(npv(row["optimal_capacity"]))
    assert row["npv"] > max(npv(factor * row["optimal_capacity"]) for factor in (0.99, 1.01))


def test_copies_of_a_year_leave_its_range_as_wide_and_each_year_is_shown(tmp_path):
    year, grid = wandering_prices(365).to_numpy(), {"capacity": [30, 200], "efficiency": 0.9}
    rows = [
        sweeps.size(
            sweep(
                tmp_path / str(copies),
                grid,
                price=hourly(np.tile(year, copies), "2021"),
                market={"supply_slope": 4},
            ),
            annual_cost=40_000,
        ).iloc[0]
        for copies in (1, 3)
    ]
    for name in ("capacity", "value"):
        once, thrice = (row[f"{name}_high"] - row[f"{name}_low"] for row in rows)
        assert thrice == pytest.approx(once, rel=0.12)
    by_year = {"years": [2021, 2022, 2023], "values": pytest.approx([rows[1]["value"]] * 3)}
    assert told(rows[1], "value_by_year") == [by_year]
    sizes = told(rows[1], "size_by_year")[0]["capacities"]
    assert sizes == pytest.approx([rows[1]["optimal_capacity"]] * 3, rel=0.01)


def test_a_seasonal_battery_has_no_range_and_says_why(tmp_path):
    prices = hourly(np.repeat([10, 20, 90, 100], 744))
    cube = sweep(
        tmp_path / "cube", {"capacity": 700, "power": 1, "efficiency": 1, "period": np.inf}, price=prices
    )
    row = sweeps.size(cube, annual_cost=1).iloc[0]
    assert row[["value_low", "value_high", "capacity_low", "capacity_high"]].isna().all()
    assert told(row, "no_range") == [{"reason": "seasonal"}]


def test_each_case_of_assumptions_has_its_answer_and_none_is_the_best(tmp_path, capsys):
    # 100 - wear - 4·C = 60, unless the store is too slow to fill in an hour.
    two_prices(tmp_path / "cube", {"wear_cost": [0, 20, 50], "duration": [1, 2]})
    table = sweeps.size(tmp_path / "cube", annual_cost=60 * PERIODS)
    assert table["net_value"].is_monotonic_decreasing
    best = table.loc[table["recommended"], ["wear_cost", "duration", "optimal_capacity"]]
    np.testing.assert_allclose(best, [[0, 1, 10], [20, 1, 5], [50, 1, 0]])
    assert said(table, "recommendation").startswith(
        "Whether to build depends on the wear cost: a battery pays in 2 of the 3 cases. "
        "In those, build 5 to 10"
    )
    assert [case["capacity"] for case in told(table, "case")] == pytest.approx([10, 5, 0])

    out = command(capsys, "size", tmp_path / "cube", "--annual-cost", 60 * PERIODS)[1]
    assert ["wear_cost", "20", "per", "MWh"] in [
        line.split() for line in out.partition("middle case")[2].splitlines()
    ]


def test_a_linear_value_leads_with_the_duration_and_each_mw(tmp_path):
    # One MW earns 100 from its first hour of storage and 70 from its second, and each MWh costs 60.
    prices = hourly([0, 0, 100, 70])
    cube = sweep(tmp_path / "cube", {"capacity": 8, "efficiency": 1, "duration": [1, 2, 4]}, price=prices)
    table = sweeps.size(cube, annual_cost=60 * 2190)
    assert list(table["duration"]) == [1, 2, 4]
    assert list(table["net_value_per_mw"]) == pytest.approx(np.array([40, 50, -70]) * 2190)
    assert list(table["recommended"]) == [False, True, False]
    assert said(table, "recommendation") == (
        f"The best duration is 2 h: each MW earns {170 * 2190:,} a year, which leaves {50 * 2190:,} after "
        "its cost."
    )
    assert "For each MWh, 1 h nets more" in said(table, "each_duration")


def test_a_base_cost_that_only_a_larger_battery_repays_is_not_build_nothing(tmp_path):
    costs = {"energy_cost": 60 * 43.8, "base_cost": 4000 * 10 * PERIODS, "lifetime": 10, "discount_rate": 0}
    table = sweeps.size(two_prices(tmp_path / "linear", market={}), **costs)
    assert "before the base cost, which it takes 100 MWh to repay" in said(table, "recommendation")
    # 4 MWh clear 128 of the 4,000, and one more clears 24.
    table = sweeps.size(two_prices(tmp_path / "curved", {"capacity": 4}), **costs)
    assert told(table, "larger_might_pay")[0]["capacity"] == pytest.approx(4 + (4000 - 128) / 24)


@pytest.mark.parametrize(
    ("flags", "costs", "fix"),
    [
        (["42,500"], [42, 500], "write 42500"),
        (["1,250,500"], [1, 250, 500], "write 1250500"),
        (["42500,5"], [42500, 5], "write 42500.5"),
        (["2000,4000"], [2000, 4000], None),
        (["42", "--annual-cost", "500"], [42, 500], None),
    ],
)
def test_a_list_that_is_also_one_number_is_remarked(tmp_path, capsys, flags, costs, fix):
    two_prices(tmp_path / "cube")
    _, out, notes = command(capsys, "size", tmp_path / "cube", "--annual-cost", *flags, "--format", "json")
    assert list(pd.read_json(io.StringIO(out))["annual_cost"]) == costs
    assert fix in notes if fix else "is read as a list" not in notes


@pytest.mark.parametrize(("swings", "warned"), [([300, 100], True), ([100, 300], False), ([300, 200], False)])
def test_a_battery_that_does_not_pay_in_the_latest_year_is_doubted(tmp_path, swings, warned):
    daily = np.where(np.arange(730) % 2, np.repeat(swings, 365), 0.0)
    prices = pd.Series(daily, pd.date_range("2022", periods=730, freq="D", tz="UTC"))
    cube = sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1, "period": 48}, price=prices)
    lean = {"year": 2023, "value": pytest.approx(18_300), "cost": 30_000}
    assert told(sweeps.size(cube, annual_cost=30_000), "latest_year_loses") == [lean] * warned


def test_a_near_miss_does_not_quote_one_cost_twice(tmp_path, capsys):
    sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1}, price=hourly([0, 100]))
    _, out, notes = command(capsys, "size", tmp_path / "cube", "--annual-cost", 100 * PERIODS + 0.1)
    assert "a battery costs 438,000 per MWh a year, and falls just short" in notes
    assert ["optimal_capacity", "0", "MWh"] in [line.split() for line in out.splitlines()]


@pytest.mark.parametrize(
    ("initial", "final", "sign"),
    [(1, "free", 1), (1, 0, 1), (0, 1, -1), (0, "free", 0), (1, None, 0)],
)
def test_energy_that_is_never_bought_or_never_sold_is_told(tmp_path, initial, final, sign):
    horizon = {} if final is None else {"final_level": final}
    cube = two_prices(tmp_path / "cube", {"initial_level": initial, "period": np.inf}, horizon=horizon)
    assert bool(told(sweeps.size(cube, annual_cost=1000), "unpriced_energy")) == bool(sign)
    flows = sweeps.cashflows(cube, capacity=4, energy_cost=100, lifetime=5, discount_rate=0)
    # 4 MWh at a mean price of 50, every four hours.
    assert told(flows, "unpriced_energy") == [{"overstated_by": sign * 438_000}] * abs(sign)
