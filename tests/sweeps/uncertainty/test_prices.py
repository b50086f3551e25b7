"""What a store earns under price states, on ordinary and on awkward prices."""

import logging

import numpy as np
import pandas as pd
import pytest

import sweeps
from tests.sweeps.uncertainty.markets import (
    BATTERY,
    IMPACT,
    ZONE,
    assert_same_until,
    market,
    prices,
    study,
    with_another_future,
)


def share(cell):
    return (cell["realized_value"] / cell["foresight_value"]).item()


def assert_sound(cell):
    for name, variable in cell.data_vars.items():
        assert np.isfinite(variable).all(), name
    assert cell["realized_value"] <= cell["foresight_value"] + 1e-6
    assert -1e-9 <= cell["level"].min() <= cell["level"].max() <= BATTERY["capacity"] + 1e-9


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, logger="sweeps")
    return caplog


@pytest.mark.parametrize("tables", [{}, {"market": IMPACT}], ids=["price taker", "impact"])
@pytest.mark.parametrize("grid", [{}, {"period": 12, "initial_level": 0.5, "self_discharge": 0.01}])
def test_a_perfect_forecast_recovers_the_value_of_foresight(tables, grid):
    price = market()["price"] - 30  # often negative
    cell = sweeps.solve(
        study(pd.DataFrame({"price": price, "forecast": price}), states=12, grid=grid, **tables)
    )
    known = sweeps.solve(sweeps.Study(price=price["2025-01-15":], grid=BATTERY | grid, **tables))
    for name in ("value", "realized_value", "foresight_value"):
        assert cell[name].item() == pytest.approx(known["value"].item(), rel=1e-9)
    assert cell["realized_marginal_value"].item() == pytest.approx(known["marginal_value"].item(), rel=1e-2)


@pytest.mark.parametrize("forecast", [True, False], ids=["a forecast with a daily bias", "no forecast"])
def test_what_recurs_every_day_is_learned(forecast):
    series = prices(forecast=forecast)
    daily = 40 + 30 * np.cos(series.index.hour * np.pi / 4)
    series["price"] = daily + (series["forecast"] if forecast else 0)
    cell = sweeps.solve(study(series, market=IMPACT))
    assert share(cell) == pytest.approx(1, abs=1e-4)
    assert cell["value"].item() == pytest.approx(cell["foresight_value"].item(), rel=2e-3)


def test_on_a_steady_market_the_store_earns_what_it_expects_and_states_help():
    series = prices(days=240)
    one, twelve = (sweeps.solve(study(series, states=states, history=120)) for states in (1, 12))
    assert twelve["value"].item() == pytest.approx(twelve["realized_value"].item(), rel=0.1)
    assert share(one) + 0.02 < share(twelve) < 1


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("grid", [{}, {"period": np.inf, "initial_level": 1, "self_discharge": 0.01}])
def test_the_replay_never_beats_foresight(seed, grid):
    cell = sweeps.solve(study(prices(seed=seed, forecast=seed % 2) - 35, market=IMPACT, grid=grid))
    assert_sound(cell)
    assert 0 < share(cell) < 1


def test_the_dispatch_is_paid_the_actual_prices_and_sums_to_the_realized_value(tmp_path):
    series = prices(first="2025-01-15")
    plan = study(series, market=IMPACT, grid={"period": 36})
    cube = sweeps.run(plan, tmp_path / "cube.zarr", engine="local", progress=False).squeeze()
    steps = sweeps.dispatch(tmp_path / "cube.zarr")
    sold, price = steps["power"], series["price"]["2025-01-29":]
    earned = sold * (price - IMPACT["supply_slope"] * sold) - BATTERY["wear_cost"] * sold.clip(lower=0)
    np.testing.assert_allclose(steps["value"], earned, atol=1e-9)
    assert cube["realized_value"].item() == pytest.approx(8760 * earned.mean())
    np.testing.assert_allclose(cube["realized_monthly_value"], earned.groupby(earned.index.month).sum())


@pytest.mark.parametrize("tables", [{}, {"market": IMPACT}], ids=["price taker", "impact"])
@pytest.mark.parametrize("limit", [{"duration": 2}, {"power": 3}], ids=["duration", "power"])
def test_the_realized_slope_is_that_of_the_realized_value(tables, limit):
    plan = study(prices(days=44), **tables)
    here, larger = (sweeps.solve(plan, capacity=capacity, **limit) for capacity in (10, 10.3))
    slope = (larger["realized_value"] - here["realized_value"]).item() / 0.3  # to the right: 10 is a kink
    assert here["realized_marginal_value"].item() == pytest.approx(slope, rel=0.03)


def test_with_no_start_the_first_four_weeks_are_held_out_and_the_user_is_told(notes):
    cell = sweeps.solve(study(prices(days=31), horizon={}))
    assert cell["time"].to_index()[0] == pd.Timestamp("2025-01-29", tz=ZONE)
    assert "Prices before 2025-01-29T00:00:00+01:00 are held out" in notes.text
    assert "Price chain, fitted on 28 days, around [forecast]" in notes.text


def test_too_little_history_is_refused():
    with pytest.raises(sweeps.SweepsError, match=r"13 days of .*history.* needs 14"):
        sweeps.solve(study(prices(), history=13))
    with pytest.raises(sweeps.SweepsError, match=r"first 28 days, and there are only 19"):
        sweeps.solve(study(prices(), horizon={}))


def test_steps_of_over_a_day_are_refused():
    with pytest.raises(sweeps.SweepsError, match="at most a day, but the price has steps of 168 hours"):
        sweeps.solve(study(prices(days=56, step="168h"), grid={"period": np.inf}))


@pytest.mark.parametrize("forecast", [True, False], ids=["forecast", "no forecast"])
@pytest.mark.parametrize("level", [0.0, 37.3, -5.0])
@pytest.mark.usefixtures("adaptive")
def test_a_constant_price_makes_one_state(level, forecast, notes):
    cell = sweeps.solve(study(0 * prices(forecast=forecast) + level, states=12, grid={"wear_cost": 10}))
    assert_sound(cell)
    assert cell["value"] == cell["realized_value"] == 0
    assert "fill only 1 of the 12 states" in notes.text


def spiky(series):
    series.iloc[[100, 101, 335, 370, 400], 0] = 17_500, 17_500, 17_500, 17_500, -1_000
    return series


def calm_history(series):
    series.iloc[: 14 * 24] = 0
    return series


def two_errors(series):
    return series.assign(forecast=50.0, price=np.where(series["price"] > 60, 90.0, 50.0))


@pytest.mark.parametrize("forecast", [True, False], ids=["forecast", "no forecast"])
@pytest.mark.parametrize("states", [1, 2, 12])
@pytest.mark.parametrize("change", [spiky, calm_history, two_errors, np.negative])
@pytest.mark.usefixtures("adaptive")
def test_awkward_prices(change, states, forecast):
    series = change(prices(days=17))[["price", "forecast"] if forecast else ["price"]]
    assert_sound(sweeps.solve(study(series, states=states, grid={"period": 36})))


@pytest.mark.usefixtures("adaptive")
def test_more_states_than_observations():
    series = prices(days=30, step="24h")
    assert_sound(sweeps.solve(study(series, states=256, grid={"period": np.inf})))


def test_a_spike_that_no_history_foretold_is_sold_into():
    series = prices()
    series.loc["2025-01-16 07:00", "price"] = 17_500
    cell = sweeps.solve(study(series))
    assert cell["power"][24 + 7] == pytest.approx(5)


@pytest.mark.parametrize("first", ["2025-03-14", "2025-10-10"], ids=["23 hours", "25 hours"])
def test_days_follow_the_local_clock_through_a_change(first):
    series = prices(first=first, forecast=False)
    series["price"] = np.select([series.index.hour == 6, series.index.hour == 18], [10.0, 200.0], 60.0)
    cell = sweeps.solve(study(series, market=IMPACT, solver={"tolerance": 1e-5}))
    assert share(cell) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("first", ["2025-03-14", "2025-10-10"], ids=["23 hours", "25 hours"])
def test_the_next_forecast_arrives_at_midnight_when_the_clocks_change(first):
    series = prices(first=first)
    cut = series.index[-1].normalize() - pd.DateOffset(days=1)  # the midnight that ends the odd day
    one, other = (
        sweeps.solve(study(series, market=IMPACT, grid={"period": np.inf}))
        for series in (series, with_another_future(series, cut))
    )
    assert_same_until(cut, one, other)


def test_a_horizon_and_a_history_may_start_in_the_middle_of_a_day():
    series, cut = prices(forecast=False)[13:], pd.Timestamp("2025-01-15 20:00", tz=ZONE)
    one, other = (sweeps.solve(study(s, market=IMPACT)) for s in (series, with_another_future(series, cut)))
    assert one["time"].to_index()[0] == pd.Timestamp("2025-01-15 13:00", tz=ZONE)
    assert_sound(one)
    assert_same_until(cut, one, other)


@pytest.mark.parametrize("forecast", [True, False], ids=["forecast", "no forecast"])
@pytest.mark.parametrize(
    ("step", "days"), [("1min", 15), ("7min", 16), ("30min", 19), ("8h", 90), ("24h", 120)]
)
@pytest.mark.usefixtures("adaptive")
def test_any_step(step, days, forecast):
    series = prices(step=step, days=days, forecast=forecast)
    cell = sweeps.solve(study(series, grid={"period": np.inf}, solver={"tolerance": 0.01}))
    assert_sound(cell)
    assert share(cell) > 0.3


@pytest.mark.parametrize(("step", "capacity"), [("1h", 4), ("15min", 10)])
def test_over_many_days_at_a_site_the_first_lattices_give_what_a_fine_one_does(step, capacity):
    series = market(days=26, step=step)
    series["load"] = 3.5 + np.cos(np.arange(len(series)) / 7)
    tables = {"grid": {"capacity": capacity}, "tariff": {"energy": [{"import_rate": 0.04}]}}
    usual, fine = (sweeps.solve(study(series, **tables, solver={"tolerance": it})) for it in (1e-3, 2e-5))
    assert 0 < abs(usual["value"] - fine["value"]) <= usual["value_error"] <= 1e-3 * usual["value"]
    assert usual["marginal_value"].item() == pytest.approx(fine["marginal_value"].item(), rel=0.01)
