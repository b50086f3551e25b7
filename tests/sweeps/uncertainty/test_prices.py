"""Price states through the public API, on small generated markets."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import sweeps
from benchmarks import foresight, price_model
from solver.methods.planning.times import plannings
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem
from sweeps.uncertainty import contest
from sweeps.uncertainty.price_models import ADAPTIVE, PRICE_MODELS, STEADY

ZONE = "Europe/Berlin"
BATTERY = {"capacity": 10, "duration": 2, "efficiency": 0.9, "wear_cost": 2}
IMPACT = {"supply_slope": 1.5}  # makes every move depend smoothly on the plan, so that no leak goes unseen


def market(days=19, step="1h", first="2025-01-01", seed=0):
    """A forecast that differs from day to day, and a price that misses it for hours at a time."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(first, tz=ZONE)
    time = pd.date_range(start, start + pd.DateOffset(days=days), freq=step, inclusive="left")
    hour, kept = (time.hour + time.minute / 60).to_numpy(), np.exp(-pd.Timedelta(step) / pd.Timedelta("4h"))

    def noise():
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(len(time)))

    forecast = 50 + 25 * np.sin((hour - 6) * np.pi / 6) + 10 * noise()
    series = {"price": forecast + 15 * noise(), "forecast": forecast, "renewable": 3 + np.tanh(noise())}
    return pd.DataFrame(series, index=time)


def study(series, *, states=5, history=14, grid=None, **tables):
    start = series.index[0] + pd.DateOffset(days=history)
    defaults = {"uncertainty": {"price_states": states}, "horizon": {"start": start.isoformat()}}
    return sweeps.Study(**dict(series.items()), grid=BATTERY | (grid or {}), **(defaults | tables))


def prices(*, forecast=True, **options):
    return market(**options)[["price", "forecast"] if forecast else ["price"]]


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


@pytest.fixture
def adaptive(monkeypatch):
    monkeypatch.setitem(PRICE_MODELS, 2, replace(PRICE_MODELS[2], fits=(ADAPTIVE,)))


def with_another_future(series, cut):
    """Other prices from `cut`, and other forecasts for the days that begin from then on."""
    other, time = series.copy(), series.index
    other.loc[time >= cut, "price"] = 400 - 6 * series["price"]
    if "forecast" in series:
        other.loc[time >= cut.ceil("D"), "forecast"] = 300 - 4 * series["forecast"]
    return other


def assert_same_until(cut, one, other):
    before = one["time"].to_index() < cut
    assert np.abs(one["power"][before]).sum() > 0
    np.testing.assert_array_equal(one["power"][before], other["power"][before])
    assert np.abs(one["power"] - other["power"])[~before].max() > 1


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


def earned(plan, model):
    problem = Problem(plan, load_inputs(plan), {"price_chain": model})
    return problem.earnings(BATTERY, slopes=False).values["value"].item()


@pytest.mark.parametrize("duration", [2, 30, 1000])
@pytest.mark.parametrize("grid", [{}, {"self_discharge": 2e-4, "initial_level": 0.5}], ids=["plain", "leaky"])
def test_a_sketch_of_later_days_earns_nearly_what_a_full_plan_does(duration, grid, monkeypatch):
    monkeypatch.setitem(PRICE_MODELS, 2, replace(PRICE_MODELS[2], fits=(STEADY,)))
    cell = BATTERY | {"period": np.inf, "duration": duration} | grid
    plan = study(prices(days=30, step="15min"), grid=cell)
    full, sketched = (Problem(plan, load_inputs(plan), {"price_chain": model}) for model in (1, 2))
    right, ours = (problem.earnings(cell, slopes=False) for problem in (full, sketched))
    assert not ours.failures | ours.warnings
    gain = (ours.values["value"] / right.values["value"]).item() - 1
    assert 0 < abs(gain) < (0.005 if duration < 24 else 0.02)


def steps_planned(days, model=2, **tables):
    cell = BATTERY | {"period": np.inf, "duration": 1000}
    plan = study(prices(days=14 + days, step="5min"), grid=cell, **tables)
    horizon, battery = Problem(plan, load_inputs(plan), {"price_chain": model}).one_battery(cell)
    plans = list(plannings(horizon, horizon.stores(battery)[0]))
    for each in plans:
        assert [leg.start for leg in each.legs] == [each.now, *(leg.stop for leg in each.legs[:-1])]
        assert sum(len(leg) * leg.step for leg in each.legs) == each.end - each.now
    return sum(len(leg) for each in plans for leg in each.legs)


def test_the_steps_planned_grow_in_proportion_to_the_horizon():
    assert steps_planned(28) < 2.25 * steps_planned(14) < 2.25**2 * steps_planned(7)


def test_the_first_price_model_and_a_site_that_limits_the_store_plan_in_full():
    assert steps_planned(7, model=1) == steps_planned(7, site={"store_export": False}) == 288 * sum(range(8))


def turning(days, turn):
    """Prices that keep to their forecast until the day `turn`, and then stray from it."""
    series = prices(days=days)
    series["price"] = series["forecast"] + (series["price"] - series["forecast"]) * np.where(
        np.arange(len(series)) < 24 * turn, 0.02, 2
    )
    return series


@pytest.mark.usefixtures("adaptive")
def test_the_adaptive_fit_follows_a_market_that_changes():
    plan = study(turning(120, 20), states=12)
    assert earned(plan, 2) > 1.02 * earned(plan, 1)


@pytest.mark.parametrize("winner", [STEADY, ADAPTIVE], ids=["steady", "adaptive"])
def test_the_fit_that_earns_more_on_the_history_is_used(winner, monkeypatch):
    plan = study(prices(days=100), history=95)
    monkeypatch.setattr(contest, "_earnings", lambda inputs, states, fit: fit is winner)
    assert (earned(plan, 2) == earned(plan, 1)) == (winner is STEADY)


@pytest.mark.parametrize(("dip", "fit"), [(0, STEADY), (-400, ADAPTIVE)], ids=["spikes", "dips too"])
def test_a_short_history_keeps_the_steady_fit_unless_it_dips(dip, fit):
    series = prices()
    series.iloc[[50, 150], 0] = 500, dip
    assert contest.candidates(load_inputs(study(series)), PRICE_MODELS[2].fits) == (fit,)


def test_a_history_that_changes_chooses_the_adaptive_fit():
    inputs = load_inputs(study(turning(122, 60), history=120))
    assert contest.best_fit(inputs, 12, [STEADY, ADAPTIVE]) is ADAPTIVE


def test_after_a_review_a_short_history_does_what_a_long_one_does():
    def problem(history, model):
        series = turning(150, turn=0) + 100
        horizon = {"start": (series.index[0] + pd.DateOffset(days=history)).isoformat(), "periods": "local"}
        plan = study(series, horizon=horizon)
        return Problem(plan, load_inputs(plan), {"price_chain": model})

    assert "anew, on prices that have passed, from 2025-04-16." in problem(28, 2).notes[-1]
    never, reviewed, long = (
        problem(*each).schedule(BATTERY)["value"] for each in ((28, 1), (28, 2), (91, 2))
    )
    np.testing.assert_array_equal(reviewed[:"2025-04-15"], never[:"2025-04-15"])
    np.testing.assert_array_equal(reviewed["2025-04-16":], long["2025-04-16":])
    assert reviewed.sum() > 1.02 * never.sum()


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


def test_the_benchmark_runs(capsys):
    foresight.main(["--tiny"])
    lines = capsys.readouterr().out.splitlines()[1:]
    shares = [float(line.partition("%")[0].split()[-1]) for line in lines]
    assert len(shares) == 5
    assert shares[0] == 100 > shares[1] > shares[2] > 50


def test_the_script_that_compares_constants_runs(capsys):
    price_model.main(["--tiny"])
    tables = capsys.readouterr().out.split("\n\n")
    for rows, fewest in zip((table.splitlines()[2:] for table in tables), (10, 4), strict=True):
        assert len(rows) > fewest
        assert len({row.split("|")[-2] for row in rows}) > 3


def test_the_benchmark_says_why_it_skips(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(foresight, "SHARED", tmp_path)
    foresight.main([])
    assert "../shared is absent" in capsys.readouterr().out
