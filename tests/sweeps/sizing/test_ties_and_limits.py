"""Advice that rounding, the number of workers or the end of the sweep must not decide."""

import json

import numpy as np
import pandas as pd
import pytest

import sweeps
from sweeps.problem.problem import Problem
from tests.sweeps.sizing.markets import PERIODS, hourly, said, sweep, told, two_prices, wandering_prices

TEN_YEARS = {"lifetime": 10, "discount_rate": 0}
HOME = {
    "load": {"file": hourly([-3, 3] * 2), "unit": "kW"},
    "tariff": {"energy": [{"import_rate": 0.3}]},
}


def office(out, grid):
    load = 60 + 30 * np.sin(np.arange(24 * 20) * np.pi / 12) + np.random.default_rng(1).gamma(2, 6, 24 * 20)
    tariff = {"energy": [{"import_rate": 0.1}], "demand": [{"rate": 18}]}
    return sweep(out, {"efficiency": 0.9} | grid, load={"file": hourly(load), "unit": "kW"}, tariff=tariff)


@pytest.mark.parametrize(
    ("axis", "values", "least"),
    [("duration", [0.1, 0.2, 0.4, 2], 0.4), ("power", [0.001, 0.005, 0.03], 0.005)],
)
@pytest.mark.parametrize("across", [None, "scenario"])
def test_a_tie_is_told_and_goes_to_the_least_power(tmp_path, axis, values, least, across):
    grid = {"capacity": ["1 kWh", "10 kWh"], "efficiency": 1, "period": 2, axis: values}
    scenarios = {"scenario": {"a": {}, "b": {}}} if across else {}
    table = sweeps.size(sweep(tmp_path / "cube", grid, **HOME, **scenarios), annual_cost=1e6, across=across)
    assert (table[axis][0], table["optimal_capacity"][0]) == (least, pytest.approx(0.003))
    assert told(table, "recommendation")[0]["design"][axis] == least
    (tie,) = told(table, "designs_tie")
    assert [design[axis] for design in tie["designs"]] == (
        [0.4, 0.2, 0.1] if axis == "duration" else [0.005, 0.03]
    )


@pytest.mark.parametrize(("lead", "winner"), [(1e-9, 0.4), (1e-3, 0.1)])
def test_only_a_lead_beyond_the_tolerance_wins(tmp_path, monkeypatch, lead, winner):
    def tilted(problem, cells, *, earnings=Problem.earnings, **keywords):
        solved = earnings(problem, cells, **keywords)
        solved.values["value"] *= 1 + lead * (cells["duration"] == 0.1)
        return solved

    grid = {"capacity": ["1 kWh", "10 kWh"], "efficiency": 1, "period": 2, "duration": [0.1, 0.4]}
    cube = sweep(tmp_path / "cube", grid, **HOME)
    monkeypatch.setattr(Problem, "earnings", tilted)
    table = sweeps.size(cube, annual_cost=1e6, engine="local")
    assert (table["duration"][0], bool(told(table, "designs_tie"))) == (winner, winner == 0.4)


@pytest.mark.parametrize("durations", [0.5, [0.25, 0.5]])
def test_the_workers_change_no_figure_of_a_linear_program(tmp_path, durations):
    cube = office(tmp_path / "cube", {"capacity": [0.02, 0.1, 0.4], "duration": durations})
    costs = {"energy_cost": 300, "fade": 0.02, **TEN_YEARS}
    one, three = (sweeps.size(cube, engine="local", workers=workers, **costs) for workers in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    assert (one["duration"][0], one["outcome"][0]) == (0.5, "interior")


def test_a_value_that_has_levelled_off_promises_nothing_of_a_larger_battery(tmp_path):
    cube = office(tmp_path / "cube", {"capacity": [0.1, 1, 3], "duration": 1})
    cube["marginal_value"] = cube["marginal_value"].clip(min=8e-7)  # as a linear program may leave it
    cube["value"] = cube["value"] + 8e-7 * cube["capacity"]
    table = sweeps.size(cube, base_cost=1e6, **TEN_YEARS)
    assert (table["outcome"].item(), told(table, "larger_might_pay")) == ("build_nothing", [])
    most = f"{cube['value'].max().item():,.0f}"
    assert said(table, "recommendation") == (
        f"Build nothing: no size up to 3 MWh earns more than {most} a year, and the costs that do not grow "
        "with capacity alone come to 100,000 a year."
    )
    affordable = sweeps.size(cube, base_cost=1000, **TEN_YEARS)
    assert affordable["outcome"].item() == "interior"


@pytest.mark.parametrize("across", [None, "scenario"])
def test_a_reserve_limit_beyond_the_sweep_is_not_taken_for_a_linear_value(tmp_path, across):
    """Two-hour batteries hold all their power in reserve, so the limit of 50 MW binds at 100 MWh."""
    tables = {"price": hourly([5] * 24)} | ({"scenario": {"a": {}, "b": {}}} if across else {})
    tables["reserves"] = {"up": {"file": hourly([9] * 24), "direction": "up", "backing": 0.5, "limit": 50}}
    grid = {"efficiency": 0.9, "duration": 2, "initial_level": 0.5}
    short, wide = (
        sweeps.size(
            sweep(tmp_path / str(top), grid | {"capacity": [2, top]}, **tables),
            annual_cost=20_000,
            across=across,
        )
        for top in (8, 300)
    )
    assert (told(short, "linear_value"), told(short, "linear_until_limit")) == ([], [{"capacity": 100}])
    assert wide["optimal_capacity"][0] == pytest.approx(100, rel=1e-3)
    assert not told(wide, "linear_until_limit")


def test_price_impact_too_small_to_show_is_not_taken_for_a_linear_value(tmp_path):
    table = sweeps.size(two_prices(tmp_path / "cube", {"capacity": 1e-5}), annual_cost=PERIODS)
    assert (told(table, "linear_value"), len(told(table, "linear_until_limit"))) == ([], 1)


@pytest.mark.parametrize(
    ("uncertainty", "known"),
    [
        ({"price_states": 2}, ["load", "generation"]),
        ({"renewable_states": 2}, ["prices", "load"]),
        ({"price_states": 2, "renewable_states": 2}, ["load"]),
    ],
)
def test_what_is_still_known_ahead_is_told(tmp_path, uncertainty, known):
    prices = wandering_prices(30)
    site = {"load": 1 + 0 * prices, "renewable": prices.abs() / 40, "tariff": {"export_share": 0.5}}
    grid = {"capacity": 1, "efficiency": 0.9, "duration": 2, "period": np.inf}
    cube = sweep(tmp_path / "cube", grid, price=prices, uncertainty=uncertainty, **site)
    costs = {"energy_cost": 1, **TEN_YEARS}
    for result in (sweeps.size(cube, **costs), sweeps.cashflows(cube, **costs)):
        assert told(result, "perfect_foresight")[0]["known"] == known


def test_notices_are_plain_data_and_errors_name_their_field(tmp_path):
    cube = two_prices(tmp_path / "cube")
    notices = sweeps.size(cube, annual_cost=10 * PERIODS).attrs["notices"]
    assert json.loads(json.dumps(notices)) == notices
    assert notices[0]["code"] == "recommendation"
    assert {"severity": "warning", "field": "grid.capacity"}.items() <= next(
        notice for notice in notices if notice["code"] == "best_at_largest_size"
    ).items()
    for key, wrong in {"power_cost": 5, "fade": 2, "first_year": 2024, "renewable_cost": 900}.items():
        with pytest.raises(sweeps.InputError) as refusal:
            sweeps.size(cube, energy_cost=300, **TEN_YEARS, **{key: wrong})
        assert refusal.value.field == f"finance.{key}"
