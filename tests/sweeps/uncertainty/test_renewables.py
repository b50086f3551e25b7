import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps
from solver.information.renewable_chain import given_states, stationary_law
from sweeps.problem.chains import fitted_renewable_states


def solar(steps, step="30min", start="2024-03-01 07:00"):
    time = pd.date_range(start, periods=steps, freq=step, tz="UTC")
    cloud = pd.Series(np.random.default_rng(0).uniform(0, 1, steps)).ewm(span=20).mean().to_numpy()
    return pd.Series(
        cloud * np.clip(np.sin((time.hour + time.minute / 60 - 6) / 12 * np.pi), 0, 1).round(9), time
    )


def expected_output(states, first=0):
    chain, means = states.chain, []
    law = chain.start[chain.phase[first]]
    for phase, output in zip(chain.phase[first:], states.output[first:], strict=True):
        means.append(law @ output)
        law = law @ chain.transition[phase]
    return np.array(means)


@pytest.mark.parametrize("steps", [1, 5, 48, 100, 48 * 95])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_fitted_chain_keeps_the_daily_shape_and_the_dark(steps, count):
    series = solar(steps)
    states = fitted_renewable_states(series, count)
    clock = series.index.time
    shape = pd.Series(expected_output(states), series.index).groupby(clock).mean()
    assert shape.to_numpy() == approx(series.groupby(clock).mean().to_numpy(), abs=1e-12)
    assert not states.output[series == 0].any()
    assert states.chain.transition.sum(axis=2) == approx(1)
    assert states.chain.transition.min() >= 0


def test_a_fitted_chain_follows_the_seasons_the_spread_and_the_persistence():
    series = solar(48 * 90) * np.repeat([1, 2, 4], 48 * 30)
    states = fitted_renewable_states(series, 8)
    assert expected_output(states).reshape(3, -1).mean(axis=1) == approx(
        series.to_numpy().reshape(3, -1).mean(axis=1), rel=5e-3
    )
    noon = series.index.hour == 12
    assert states.output[noon][:50].std() == approx(series[noon][:50].std(), rel=0.15)
    assert np.trace(states.chain.transition[12]) / 8 > 2 / 8
    replayed = states.output[np.arange(len(series)), states.chain.observed]
    assert abs(replayed - series).to_numpy() == approx(
        np.abs(states.output - series.to_numpy()[:, None]).min(axis=1), abs=1e-7
    )


def test_a_constant_series_is_worth_what_it_is_with_no_chain():
    price = solar(96) * 90 + 5
    tables = {"price": price, "renewable": price * 0 + 3, "market": {"supply_slope": 2}}
    tables["grid"] = {"objective": "welfare", "capacity": 2, "efficiency": 0.9}
    chain = sweeps.solve(sweeps.Study(**tables, uncertainty={"renewable_states": 4}))
    assert chain["value"].item() == approx(sweeps.solve(sweeps.Study(**tables))["value"].item(), rel=1e-10)


def test_a_given_chain_starts_from_its_stationary_law_and_is_never_negative():
    transition = np.array([[0.9, 0.1], [0.3, 0.7]])
    states = given_states(np.array([0.0, 1, 5]), np.array([-2.0, 0]), transition, stationary_law(transition))
    assert states.chain.start[0] == approx([0.75, 0.25])
    assert states.output.tolist() == [[0, 0], [0, 1], [3, 5]]
    assert states.chain.observed.tolist() == [1, 1, 1]


def test_a_chain_with_no_single_stationary_law_needs_a_start():
    chain = {"offsets": [0, 1], "transition": np.eye(2).tolist()}
    tables = {"price": solar(4), "renewable": solar(4), "grid": {"capacity": 1, "efficiency": 1}}
    with pytest.raises(sweeps.InputError, match="Give it a start"):
        sweeps.solve(sweeps.Study(**tables, uncertainty={"renewable_chain": chain}))
