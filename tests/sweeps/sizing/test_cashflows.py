import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest

import sweeps
from sweeps.cube.opening import as_cube
from sweeps.problem.calendar_years import earned_in, splits_at_years
from sweeps.problem.problem import Problem
from tests.sweeps.sizing.markets import PERIODS, command, csv_of, germany, sweep, told, two_prices

COSTS = {"energy_cost": 1000, "lifetime": 3, "discount_rate": 0.1}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("cashflows") / "cube.zarr"
    two_prices(path, {"duration": [1, 2]})
    return path


@pytest.fixture(scope="module")
def three_years(tmp_path_factory):
    """Daily prices that swing by 100, 200 and 300, so that C MWh earn swing·C − 2·C² every two days."""
    swings = np.repeat([100, 200, 300], [365, 365, 366])
    daily = np.where(np.arange(len(swings)) % 2, swings, 0)
    prices = pd.Series(daily, pd.date_range("2022", periods=len(daily), freq="D", tz="UTC"), dtype=float)
    grid = {"capacity": [10, 80], "efficiency": 1, "period": 48}
    return sweep(tmp_path_factory.mktemp("years") / "cube", grid, price=prices, market={"supply_slope": 24})


def test_the_reference_through_the_command_line(shared, tmp_path, capsys):
    sweeps.run(shared / "reference/lifetime.toml", tmp_path / "cube", engine="local")
    expected = pd.read_csv(shared / "reference/lifetime.cashflows.csv")
    np.testing.assert_allclose(
        csv_of(capsys, "cashflows", tmp_path / "cube")[list(expected)], expected, rtol=1e-6
    )


def test_a_battery_that_is_not_the_optimum_in_germany(shared, tmp_path):
    cube = sweep(tmp_path / "cube", {"capacity": 20, "power": 10, "efficiency": 0.92}, price=germany(shared))
    flows = sweeps.cashflows(cube, capacity=40, energy_cost=250, lifetime=15, discount_rate=0.07)
    assert flows.attrs["npv"] == pytest.approx(861_144, abs=1)


def test_every_key_by_hand_and_against_numpy_financial(path, capsys):
    flags = "--energy-cost 500 --power-cost 100 --base-cost 1e6 --subsidy 0.25 --fixed-cost 0.01 --fade 0.5"
    flags += " --escalation 0.1 --replacements 2=0.2 --lifetime 3 --discount-rate 0.1"
    table = csv_of(capsys, "cashflows", path, "capacity=8000kWh", "duration=2", *flags.split())

    # The 4 MW as built move 4 MWh an hour, until the capacity is less.
    capital, values = 5.4e6, np.array([368, 368 * 1.1, 192 * 1.21]) * PERIODS
    cash = [-0.75 * capital, *(values - capital * np.array([0.01, 0.21, 0.01]))]
    expected = {
        "year": [0, 1, 2, 3],
        "capacity": [8, 8, 4, 2],
        "value": [0, *values],
        "capital_cost": [capital, 0, 0, 0],
        "subsidy": [0.25 * capital, 0, 0, 0],
        "fixed_cost": [0, *[0.01 * capital] * 3],
        "replacement_cost": [0, 0, 0.2 * capital, 0],
        "cash": cash,
        "discounted_cash": cash / 1.1 ** np.arange(4),
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_dtype=False)
    notes = command(capsys, "cashflows", path, "capacity=8", "duration=2", *flags.split())[2]
    assert f"NPV {npf.npv(0.1, cash):,.0f} at 10%, IRR {npf.irr(cash):.2%}, payback never." in notes


def test_size_and_cashflows_agree_under_every_key(path):
    costs = COSTS | {"energy_cost": 500, "power_cost": 50, "base_cost": 1e5, "subsidy": 0.3, "fade": 0.05}
    costs |= {"escalation": -0.02, "replacements": {2: 0.1}, "fixed_cost": 0.02, "duration": 1}
    row = sweeps.size(path, **costs).iloc[0]
    flows, *beside = (
        sweeps.cashflows(path, capacity=factor * row["optimal_capacity"], **costs)
        for factor in (1, 0.99, 1.01)
    )
    assert row[list(flows.attrs)].to_dict() == pytest.approx(flows.attrs)
    assert told(flows, "returns") == [flows.attrs]
    assert (row["npv"], row["irr"]) == pytest.approx((npf.npv(0.1, flows["cash"]), npf.irr(flows["cash"])))
    assert row["npv"] > max(each.attrs["npv"] for each in beside)


def test_each_year_of_life_takes_its_own_prices_and_then_repeats_the_last(three_years):
    flows = sweeps.cashflows(three_years, capacity=10, first_year=2023, **COSTS)
    by_year = sweeps.query(three_years, capacity=10, by="year")["value"]
    assert list(flows["value"]) == pytest.approx([0, *by_year[[1, 2, 2]]])
    assert flows["value"][2] == pytest.approx(183 * 2800)
    assert told(flows, "life_past_data") == [{"first": 2025, "last": 2025, "repeated": 2024}]


def test_the_optimum_follows_the_years_that_the_battery_lives_through(three_years):
    # In 2024 alone, 183·(300 - 4·C) = 18,300 at C = 50.
    row = sweeps.size(three_years, first_year=2024, energy_cost=18.3, lifetime=1, discount_rate=0).iloc[0]
    assert row["optimal_capacity"] == pytest.approx(50, rel=1e-3)
    assert row["npv"] == pytest.approx(183 * 5000)


def test_a_replacement_after_the_end_is_remarked_and_a_whole_subsidy_is_no_fault(path):
    row = sweeps.size(path, duration=1, replacements={10: 0.1}, subsidy=1, **COSTS).iloc[0]
    assert (row["outcome"], row["payback_years"]) == ("at_largest", 0)
    assert told(row, "replacement_after_life") == [{"years": [10]}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (COSTS | {"duration": 1}, "capacity has 2 values: 4, 20. Choose one, as in capacity=4"),
        (COSTS | {"duration": 1, "capacity": -1}, "capacity is -1, but it is a number of MWh"),
        (COSTS | {"duration": 1, "capacity": 1, "efficiency": 0.5}, "efficiency=0.5 is not in the cube"),
        (COSTS | {"duration": 1, "capacity": 1, "energy_cost": [1, 2]}, "for one cost"),
        ({"duration": 1, "capacity": 1, "annual_cost": 5}, "need up-front costs"),
        ({"duration": 1, "capacity": 1, "itc": 0.3}, "Did you mean tax_credit"),
    ],
)
def test_what_has_no_cash_flows_is_refused(path, options, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.cashflows(path, **options)


def test_a_quote_may_give_its_power_or_its_duration_whichever_was_swept(path, tmp_path):
    by_power = two_prices(tmp_path / "cube", {"power": 5})
    for cube, rate in [(path, {"power": "3000 kW"}), (by_power, {"duration": 4})]:
        flows = sweeps.cashflows(cube, capacity=12, power_cost=10, **rate, **COSTS)
        assert flows["value"][1] == pytest.approx((100 * 3 - 2 * 3**2) * PERIODS)
        assert flows["capital_cost"][0] == pytest.approx(12_000 * 1000 + 3000 * 10)


@pytest.mark.parametrize(("period", "trend"), [(48, 0), (np.inf, 0), (np.inf, 3)])
def test_a_fading_battery_on_a_curve_is_sized_at_its_highest_npv(tmp_path, monkeypatch, period, trend):
    """A rising price makes the store a seasonal one, whose years cannot be solved apart."""
    days = np.arange(1096)
    daily = np.where(days % 2, 100 + days / 5, 0) * (not trend) + trend * days
    prices = pd.Series(daily, pd.date_range("2022", periods=len(days), freq="D", tz="UTC"), dtype=float)
    grid = {"capacity": [10, 400_000 if trend else 80], "efficiency": 1, "period": period}
    cube = sweep(tmp_path / "cube", grid, price=prices, market={"supply_slope": 24})
    costs = {"energy_cost": 0.8 if trend else 90, "lifetime": 4, "discount_rate": 0.05, "fade": 0.1}
    costs["first_year"] = 2022

    whole, earnings = [], Problem.earnings

    def counted(problem, cells, **options):
        whole.extend(cells["capacity"])
        return earnings(problem, cells, **options)

    monkeypatch.setattr(Problem, "earnings", counted)
    row = sweeps.size(cube, engine="local", **costs).iloc[0]
    assert row["outcome"] == "interior"
    # Of the faded stores near the optimum, only its own are solved over the whole horizon.
    near = np.isclose(whole, 0.9**3 * row["optimal_capacity"], rtol=0.03)
    assert (near.sum() > 1) == bool(trend)
    here, *beside = (
        sweeps.cashflows(cube, capacity=factor * row["optimal_capacity"], **costs).attrs["npv"]
        for factor in (1, 0.995, 1.005)
    )
    assert row["npv"] == pytest.approx(here)
    assert here > max(beside)


@pytest.mark.parametrize("rate", [{"duration": 3}, {"power": 2}])
def test_a_year_of_whole_periods_is_solved_alone_with_its_slope(tmp_path, rate):
    times = pd.date_range("2022-12-20", "2025-01-05", freq="h", tz="Europe/Berlin", inclusive="left")
    prices = pd.Series(np.random.default_rng(0).normal(60, 40, len(times)), times)
    grid = {"capacity": 5, "efficiency": 0.9, "initial_level": 0.5, "period": 24} | rate
    cube = sweep(tmp_path / "cube", grid, price=prices, market={"supply_slope": 2})
    problem = as_cube(cube).problems[None]
    assert splits_at_years(problem, grid)
    assert not any(splits_at_years(problem, grid | {"period": each}) for each in (168, np.inf))

    whole = problem.earnings(grid | {"capacity": np.array([5, 5.0001])}).values["monthly_value"]
    here, larger = whole[:, [month.startswith("2024") for month in problem.months]].sum(axis=1)
    alone = earned_in(problem, grid, 2024, slopes=True).values
    assert alone["monthly_value"].sum() == pytest.approx(here, rel=1e-10)
    assert alone["marginal_value"] == pytest.approx([(larger - here) / 0.0001], rel=1e-4)


def test_the_owners_return_under_welfare_follows_the_calendar_years(tmp_path):
    """Every two days of 2023 the owner gets 200·C − 2·C², and the community 20·C."""
    times = pd.date_range("2022", periods=730, freq="D", tz="UTC")
    odd = pd.Series(np.arange(730) % 2, times, dtype=float)
    tables = {"price": odd * np.repeat([100, 200], [364, 366]), "load": (10 + 20 * odd) / 24}
    grid = {"capacity": [10, 80], "efficiency": 1, "period": 48, "objective": "welfare"}
    cube = sweep(tmp_path / "cube", grid, market={"supply_slope": 24}, **tables)
    row = sweeps.size(cube, first_year=2023, energy_cost=18, lifetime=1, discount_rate=0).iloc[0]
    size = row["optimal_capacity"]
    bought = size**2  # on the last day of 2022, for the first sale of 2023
    assert row["owner_npv"] == pytest.approx(183 * (200 * size - 2 * size**2) + bought - 18_000 * size)
    assert row["npv"] > row["owner_npv"]
