"""A battery's whole life, through `cashflows` and `size`."""

from functools import cache

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import sweeps
from tests.sweeps.finance import plain_life
from tests.sweeps.sizing.markets import csv_of, sweep, wandering_prices

PRICES, POWER, EFFICIENCY, WEAR = wandering_prices(1) + 30, 5, 0.92, 9
COSTS = {"energy_cost": 120, "lifetime": 9, "discount_rate": 0.08}

AGEING = [
    {},
    {"fade": 0.03},
    {"ageing": "lfp"},
    {"calendar_fade": 0.02, "cycle_fade": 0.08},
    {"retention": [0.96, 0.92, 0.89, 0.86, 0.84, 0.81, 0.8, 0.77, 0.7]},
]
OPTIONAL = {
    "augment_below": 0.88,
    "augmentation": {2: 0.05, 5: 0.2},
    "replacements": {4: 0.3},
    "replacements_restore": True,
    "cost_decline": 0.04,
    "availability": 0.95,
    "outlook": {"price": [1.1, 0.8, 0.4]},
    "escalation": 0.02,
    "power_cost": 90,
    "base_cost": 1e5,
    "subsidy": 0.15,
    "fixed_cost": 0.01,
    "capacity_payment": 14,
    "om_cost": 30,
    "cost_escalation": 0.03,
    "tax_rate": 0.25,
    "tax_credit": 0.3,
    "tax_losses": "carried",
    "debt_share": 0.35,
    "dscr": 1.6,
    "debt_term": 6,
}
mixtures = st.builds(
    lambda ageing, schedule, chosen: (
        COSTS
        | ageing
        | schedule
        | {"interest_rate": 0.06}
        | {key: OPTIONAL[key] for key in chosen if chosen[key]}
    ),
    st.sampled_from(AGEING),
    st.sampled_from([{}, {"depreciation": 4}, {"depreciation": "macrs-5"}]),
    st.fixed_dictionaries(dict.fromkeys(OPTIONAL, st.booleans())),
)


@cache
def one_day(capacity, multiple):
    """The yearly value and the MWh discharged, by a linear program in what is bought and sold."""
    prices, so_far = multiple * PRICES.to_numpy(), np.tril(np.ones((24, 24)))
    stored = np.hstack([EFFICIENCY * so_far, -so_far / EFFICIENCY])
    limits = np.r_[np.full(24, capacity), np.zeros(24)]
    found = linprog(np.r_[prices, WEAR - prices], np.vstack([stored, -stored]), limits, bounds=(0, POWER))
    return -365 * found.fun, 365 * found.x[24:].sum()


def plain(keys, capacity):
    return plain_life.cash_flows(
        keys, capacity, POWER, EFFICIENCY, lambda size, by: one_day(size, by.get("price", 1))
    )


def plain_npv(keys, capacity):
    flows, start = plain(keys, capacity)
    return npf.npv(keys["discount_rate"], [start, *flows["cash"]])


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    grid = {"capacity": [10, 60], "power": POWER, "efficiency": EFFICIENCY, "wear_cost": WEAR}
    sweep(path := tmp_path_factory.mktemp("life") / "cube", grid, price=PRICES)
    return path


@pytest.mark.parametrize("name", ["life-ageing", "life-loan"])
def test_the_references_through_the_command_line(shared, tmp_path, capsys, name):
    sweeps.run(shared / f"reference/{name}.toml", tmp_path / "cube", engine="local")
    expected = pd.read_csv(shared / f"reference/{name}.cashflows.csv")
    found = csv_of(capsys, "cashflows", tmp_path / "cube")[list(expected)].where(expected.notna())
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1)


@given(mixtures)
def test_any_mixture_of_the_keys_matches_a_plain_model(cube, keys):
    found, (expected, start) = sweeps.cashflows(cube, capacity=22, **keys), plain(keys, 22)
    np.testing.assert_allclose(found.loc[1:, list(expected)], expected, rtol=1e-6, atol=1e-3)
    assert found.attrs["npv"] == pytest.approx(plain_npv(keys, 22))

    unlevered = {key: value for key, value in keys.items() if key not in ("debt_share", "dscr")}
    assert found.attrs["unlevered_npv"] == pytest.approx(plain_npv(unlevered, 22))
    spent = expected[["fixed_cost", "augmentation_cost", "replacement_cost"]].sum(axis=1)
    outlay, energy = found.attrs["debt"] - start, npf.npv(0.08, [0, *expected["discharged"]])
    assert found.attrs["lcos"] == pytest.approx(npf.npv(0.08, [outlay, *spent]) / energy)


@pytest.mark.parametrize("ageing", AGEING[2::2], ids=["by use", "by a table"])
def test_the_best_size_is_the_top_of_a_scan_of_the_plain_model(cube, ageing):
    keys = (
        COSTS | OPTIONAL | ageing | {"interest_rate": 0.06, "energy_cost": 40, "power_cost": 10, "om_cost": 5}
    )
    (row,) = sweeps.size(cube, **keys).itertuples()
    assert row.outcome == "interior"
    assert row.npv == pytest.approx(plain_npv(keys, row.optimal_capacity))
    assert row.npv > 0.998 * max(plain_npv(keys, size) for size in np.geomspace(8, 60, 20))
