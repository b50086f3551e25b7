"""No decision depends on a price or a forecast that has yet to come."""

import numpy as np
import pandas as pd
import pytest

import sweeps
from tests.sweeps.uncertainty.markets import (
    IMPACT,
    ZONE,
    assert_same_until,
    market,
    prices,
    study,
    with_another_future,
)


@pytest.mark.parametrize("period", [24, 36, np.inf])
@pytest.mark.parametrize("forecast", [True, False], ids=["forecast", "no forecast"])
@pytest.mark.parametrize(
    "tables",
    [{}, {"market": IMPACT}, {"market": IMPACT, "uncertainty": {"price_states": 4, "renewable_states": 2}}],
    ids=["price taker", "impact", "renewable states"],
)
def test_no_decision_depends_on_later_prices_or_on_the_forecasts_of_later_days(period, forecast, tables):
    series = prices(forecast=forecast)
    if "uncertainty" in tables:
        series = series.assign(renewable=market()["renewable"])

    def solve(series):
        return sweeps.solve(study(series, grid={"period": period, "initial_level": 0.5}, **tables))

    original = solve(series)
    for time in ("2025-01-16 00:00", "2025-01-17 13:00"):
        cut = pd.Timestamp(time, tz=ZONE)
        assert_same_until(cut, original, solve(with_another_future(series, cut)))


@pytest.mark.usefixtures("adaptive")
def test_neither_the_next_step_nor_a_long_wild_future_changes_a_decision():
    series = prices(days=40)

    def solve(series):  # under so steep a slope no limit binds, and nearly every move tells its state
        return sweeps.solve(study(series, states=12, market={"supply_slope": 10}, solver={"tolerance": 0.1}))

    original = solve(series)
    for cut in pd.date_range("2025-01-16 03:00", periods=4, freq="5h", tz=ZONE):
        assert_same_until(cut, original, solve(with_another_future(series, cut)))


@pytest.mark.usefixtures("adaptive")
def test_no_refit_reaches_a_plan_that_was_made_before_its_data():
    series = prices(days=50)

    def solve(series):  # so slow a store looks as far ahead as any
        grid = {"period": np.inf, "duration": 100, "capacity": 500, "initial_level": 0.5}
        return sweeps.solve(study(series, market={"supply_slope": 10}, grid=grid, solver={"tolerance": 0.5}))

    original = solve(series)
    for time in ("2025-01-20 22:00", "2025-01-21 23:00", "2025-01-29 20:00"):  # the last steps of three fits
        cut = pd.Timestamp(time, tz=ZONE)
        assert_same_until(cut, original, solve(with_another_future(series, cut)))


@pytest.mark.parametrize("step", ["1h", "20min"])
def test_no_review_reaches_a_plan_that_was_made_before_its_data(step):
    series = prices(days=112, step=step)

    def solve(series):
        grid = {"period": np.inf, "duration": 100, "capacity": 500, "initial_level": 0.5}
        tables = {"market": {"supply_slope": 10}, "solver": {"tolerance": 0.5}}
        return sweeps.solve(study(series, history=86, grid=grid, **tables))

    original = solve(series)
    for time in ("2025-03-31 22:00", "2025-04-01 23:00", "2025-04-16 05:00"):  # it is made on 2 April
        cut = pd.Timestamp(time, tz=ZONE)
        assert_same_until(cut, original, solve(with_another_future(series, cut)))


def test_an_interpolated_forecast_does_not_lean_towards_the_next_day(tmp_path):
    price, hourly, cut = market(step="15min")["price"], prices(), pd.Timestamp("2025-01-17", tz=ZONE)

    def solve(series):
        series.rename_axis("time").to_csv(file := tmp_path / "forecast.csv")
        forecast = {"file": str(file), "column": "forecast", "resample": "interpolate"}
        return sweeps.solve(
            study(price.to_frame(), forecast=forecast, market=IMPACT, grid={"period": np.inf})
        )

    assert_same_until(cut, solve(hourly), solve(with_another_future(hourly, cut)))


def test_a_days_forecast_is_used_from_its_first_step():
    series = prices()
    series.loc["2025-01-16 00:00"] = 150  # too dear to buy at, on an ordinary day
    warned = series.copy()
    warned.loc["2025-01-16 02:00":"2025-01-16 04:00", "forecast"] = 5000
    warned.loc["2025-01-16 01:00", "forecast"] = 1000
    at_midnight = [sweeps.solve(study(one))["power"][24].item() for one in (series, warned)]
    assert at_midnight == pytest.approx([0, -5])
