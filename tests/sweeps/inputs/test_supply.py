import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

import sweeps
from sweeps.inputs.loading import load_inputs
from sweeps.inputs.supply import supply_bands, supply_fit
from tests.sweeps.sizing.markets import command

STRAIGHT, CONVEX = [[0, 0.02]], [[0, 0.008], [60, 0.02], [100, 0.08]]
GRID = {"capacity": [1000, 5000], "efficiency": 0.92}


def market(bands, fuel_moves="level", seed=1):
    """An hourly year on a known curve, with noise and spikes. Fuel is dear in winter, when load is high."""
    rng, hour = np.random.default_rng(seed), np.arange(8760)

    def wander(memory):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(hour)))

    winter = np.cos(2 * np.pi * hour / 8760)
    load = 8000 + 1200 * winter + 1500 * np.sin(2 * np.pi * (hour - 9) / 24) + 400 * wander(0.95)
    prices = np.array([-500, *(price for price, _ in bands[1:]), 5000])
    loads = np.append(0, np.cumsum(np.diff(prices) / [slope for _, slope in bands]))
    price = np.interp(load, loads + 8000 - np.interp(60, prices, loads), prices)
    fuel = 0.7 * winter + 0.5 * wander(0.9995)
    price = price + 20 * fuel if fuel_moves == "level" else price * np.exp(0.35 * fuel)
    price += 5 * wander(0.5) + (rng.random(len(hour)) < 0.005) * rng.exponential(800, len(hour))
    times = pd.date_range("2023-01-01", periods=len(hour), freq="h", tz="UTC", name="time")
    return pd.DataFrame({"price": price, "market_load": load}, times)


def fitted(series):
    return sweeps.Study(**dict(series.items()), market={"supply_slope": "fit"}, grid=GRID)


@pytest.mark.parametrize("fuel_moves", ["level", "scale"])
@pytest.mark.parametrize("bands", [STRAIGHT, CONVEX])
def test_the_value_is_within_a_tenth_of_that_under_the_true_slope(bands, fuel_moves):
    series = market(bands, fuel_moves)
    true = sweeps.Study(price=series["price"], market={"supply_slope": bands}, grid=GRID)
    for capacity in GRID["capacity"]:
        found, expected = (sweeps.solve(each, capacity=capacity)["value"] for each in (fitted(series), true))
        assert found.item() == approx(expected.item(), rel=0.1)


def test_seasons_fuel_and_spikes_are_not_taken_for_slope():
    study = fitted(series := market(STRAIGHT))
    inputs = load_inputs(study)
    assert np.polyfit(series["market_load"], series["price"], 1)[0] > 0.023  # the trap
    assert [slope for _, slope in supply_bands(study, inputs)] == [approx(0.02, rel=0.03)]
    fit = supply_fit(inputs)
    assert fit.explained > 0.8
    misses = np.interp(fit.points["load"], *fit.curve.T.to_numpy()) - fit.points["price"]
    assert misses.abs().median() < 3
    assert "warning" not in {notice.severity for notice in inputs.notices}


def test_a_load_that_does_not_explain_the_price_gets_a_warning():
    series = market(STRAIGHT)
    noise = np.random.default_rng(0).normal(size=len(series))
    for unrelated in (
        series.assign(market_load=8000 + 500 * noise),
        series.eval("price = price + 80 * @noise"),
    ):
        assert "supply_fit_poor" in {notice.code for notice in load_inputs(fitted(unrelated)).notices}


def test_spikes_that_come_with_high_load_get_a_warning():
    series = market(STRAIGHT)
    series.loc[series["market_load"].groupby(pd.Grouper(freq="10D")).idxmax(), "price"] = 9000
    assert "supply_fit_misses_spikes" in {notice.code for notice in load_inputs(fitted(series)).notices}


def test_a_load_that_never_moves_is_refused():
    with pytest.raises(sweeps.InputError, match=r"needs a \[market_load\] that moves within a day"):
        load_inputs(fitted(market(STRAIGHT).assign(market_load=8000.0)))


def test_check_prints_the_bands(tmp_path, capsys):
    market(STRAIGHT)[:"2023-02"].to_csv(tmp_path / "market.csv")
    tables = [f'[{name}]\nfile = "market.csv"\ncolumn = "{name}"\n' for name in ("price", "market_load")]
    rest = '[market]\nsupply_slope = "fit"\n[grid]\ncapacity = 1\nefficiency = 1'
    (study := tmp_path / "study.toml").write_text("".join(tables) + rest)
    printed = command(capsys, "check", study)[1]
    (band,) = sweeps.check(study)["supply_fit"]["bands"]
    assert "The fitted supply_slope explains" in printed
    assert f" {band['slope']} " in printed
