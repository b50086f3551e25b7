"""A battery's whole life, through `cashflows` and `size`."""

from functools import cache

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import sweeps
from sweeps.problem.problem import Problem
from tests.sweeps.finance import plain_life
from tests.sweeps.reporting.pages import drawn, text_of
from tests.sweeps.sizing.markets import command, csv_of, hourly, said, sweep, told, wandering_prices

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


@settings(max_examples=25)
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


@pytest.mark.parametrize(("cycle_fade", "spread"), [(0.001, 0), (0.3, 20)])
def test_the_second_cycle_is_recommended_only_if_it_repays_its_ageing(tmp_path, cycle_fade, spread):
    grid = {"capacity": [1, 2], "power": 1, "efficiency": 1, "period": 4, "min_spread": [0, 20]}
    cube = sweep(tmp_path / "cube", grid, price=hourly([0, 100, 0, 3] + [50] * 20))
    table = sweeps.size(cube, cycle_fade=cycle_fade, **COSTS | {"energy_cost": 20})
    assert (table.attrs["cases"], table["min_spread"][0]) == (1, spread)
    assert ("do not repay" in said(table, "best_spread")) == bool(spread)


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    """A battery of 1 MWh earns 300 every two days in 2022, and 100 in 2023."""
    daily = np.where(np.arange(730) % 2, np.repeat([300.0, 100.0], [366, 364]), 0.0)
    prices = pd.Series(daily, pd.date_range("2022", periods=730, freq="D", tz="UTC"))
    grid = {"capacity": [0.5, 1], "power": 1 / 24, "efficiency": 1, "period": 48}
    return sweep(tmp_path_factory.mktemp("years") / "cube", grid, price=prices)


def test_years_that_differ_are_warned_of_with_the_npv_of_each(two_years):
    keys = COSTS | {"fade": 0.03, "tax_rate": 0.2, "dscr": 1.5, "interest_rate": 0.05}
    alone = [sweeps.cashflows(two_years, capacity=1, base_year=year, **keys) for year in (2022, 2023)]
    assert not told(alone[1], "years_differ")
    for result in (sweeps.cashflows(two_years, capacity=1, **keys), sweeps.size(two_years, **keys)):
        (figures,) = told(result, "years_differ")
        assert figures["values"] == pytest.approx([182 * 300, 300 + 182 * 100])
        assert figures["npvs"] == pytest.approx([flows.attrs["npv"] for flows in alone])
        assert "--base-year 2023" in said(result, "years_differ")


@pytest.mark.parametrize(("dscr", "is_short"), [(1.5, True), (3, False)])
def test_a_lender_sees_the_same_loan_on_lean_earnings(two_years, dscr, is_short):
    keys = COSTS | {"dscr": dscr, "interest_rate": 0.05, "om_cost": 24}  # which is 1,000 a year
    flows, row = sweeps.cashflows(two_years, capacity=1, **keys), sweeps.size(two_years, **keys).iloc[0]
    service = ((183 * 300 + 182 * 100) / 2 - 1000) / dscr
    expected = {"least_debt_cover": dscr, "worst_year": 2023, "worst_year_cover": (18_500 - 1000) / service}
    expected["low_end_cover"] = (row["value_low"] - 1000) / service
    assert told(flows, "lenders_case") == [pytest.approx(expected)]
    assert bool(told(flows, "debt_not_covered")) == is_short


def test_the_report_bridges_the_best_case_to_the_npv_and_lays_out_the_accounts(cube, tmp_path):
    effects = [
        {"fade": 0.03},
        {"availability": 0.9},
        {"outlook": {"price": [1, 0.7]}},
        {"tax_rate": 0.25},
        {"debt_share": 0.5},
    ]
    keys = COSTS | {"energy_cost": 30, "interest_rate": 0.06}
    stages = [keys, *(keys := keys | effect for effect in effects)]
    (row,) = sweeps.size(cube, **keys).itertuples()
    npvs = [plain_npv(stage, row.optimal_capacity) for stage in stages]
    charts, (flows, start) = sweeps.charts(cube, **keys), plain(keys, row.optimal_capacity)
    assert charts["bridge"].data[0].x == pytest.approx([npvs[0], *np.diff(npvs), row.npv], abs=1)
    assert drawn(charts["life"])["Earnings"] == pytest.approx(list(flows["value"]), abs=1)
    cash = " ".join(f"{each:,.0f}" for each in [start, *flows["cash"]])
    assert f"Cash to the owner {cash} " in text_of(sweeps.report(cube, tmp_path / "report.html", **keys))


def test_a_controller_lives_the_same_life_and_the_bridge_begins_with_foresight(tmp_path):
    grid, keys = {"capacity": 4, "duration": 2, "efficiency": 0.9}, COSTS | {"lifetime": 2, "fade": 0.5}

    def swept(name, multiple=1, **changes):
        price = {"file": multiple * wandering_prices(6), "known": "auction"}
        return sweep(tmp_path / name, grid | changes, price=price, uncertainty={"foresight": False})

    new, old = swept("new"), swept("old", 0.5, capacity=2, duration=1)
    keys |= {"outlook": {"price": [1, 0.5]}, "energy_cost": 1}
    earned = sweeps.cashflows(new, **keys)["value"][1:]
    assert list(earned) == pytest.approx([each["realized_value"].item() for each in (new, old)])
    best_case, lost = sweeps.charts(new, **keys)["bridge"].data[0].x[:2]
    ideal, annuity = new["foresight_value"].item(), 1 / 1.08 + 1 / 1.08**2
    assert (best_case, lost) == pytest.approx((annuity * ideal - 4000, annuity * (earned[1] - ideal)), abs=1)


def test_a_long_life_under_an_outlook_for_rates_takes_eight_solves(tmp_path, monkeypatch, empty_cache):
    load = wandering_prices(150).clip(lower=5) / 400

    def value(name, capacity, energy=1, demand=1):
        tariff = {"energy": [{"import_rate": 0.1}, {"import_rate": 0.1, "hours": [16, 21]}]}
        tariff |= {"demand": [{"rate": 12}], "energy_scale": energy, "demand_scale": demand}
        grid = {"capacity": capacity, "power": 0.05, "efficiency": 0.94}
        return sweep(tmp_path / name, grid | {"period": np.inf}, load=load, tariff=tariff)

    cube, solved, earnings = value("new", 0.2), [], Problem.earnings
    monkeypatch.setattr(
        Problem,
        "earnings",
        lambda *given, **more: solved.extend(given[1]["capacity"]) or earnings(*given, **more),
    )
    outlook = {"energy_rates": [1, 1.1, 1.2], "demand_rates": [1, 0.8]}
    flows = sweeps.cashflows(cube, ageing="lfp", outlook=outlook, **COSTS | {"lifetime": 20})
    assert len(solved) <= 8
    every_year = value("old", flows["capacity"][3:].tolist(), 1.2, 0.8)["value"].squeeze()
    assert list(flows["value"][3:]) == pytest.approx(every_year.sortby("capacity")[::-1].values, rel=2e-3)


def test_solar_has_its_own_life_fade_and_upkeep(tmp_path):
    site = {
        "load": hourly([2] * 24),
        "renewable": hourly([1] * 24),
        "tariff": {"energy": [{"import_rate": 0.1}]},
    }
    cube, keys = (
        sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1}, **site),
        COSTS | {"renewable_cost": 900},
    )
    own = {"renewable_lifetime": 25, "renewable_fade": 0.01, "renewable_om_cost": 15, "fixed_cost": 0.5}
    flows = sweeps.cashflows(cube, **keys, **own)
    assert list(flows["plant_cash"]) == pytest.approx([-900_000, *(876_000 * 0.99 ** np.arange(25) - 15_000)])
    assert not told(flows, "renewable_life_assumed")
    assert told(sweeps.cashflows(cube, **keys), "renewable_life_assumed") == [{"years": 9}]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tax-rate 21", "0.21"),
        ("--availability 97", "0.97"),
        ("--retention 0.9,0.95 --lifetime 2", "rises from 0.9 to 0.95 in year 2"),
        ("--retention 0.9,0.8", "ends with year 2, but lifetime is 9"),
        ("--debt-share 0.5 --interest-rate 0.05 --debt-term 12", "Set debt_term to 9 or less"),
        ("--dscr 1.5", "needs interest_rate"),
        ("--ageing lfp --fade 0.02", "two ways to give ageing"),
        ("--outlook reserves=1,0.5", "the study has no [reserves]"),
        ("--outlook prices=1,0.5", "its streams are price, reserves"),
        ("--base-year 2024", "no whole calendar year"),
    ],
)
def test_bad_input_gets_the_cause_and_the_fix(cube, capsys, flags, words):
    costs = "--energy-cost 100 --lifetime 9 --discount-rate 0.08"
    status, _, message = command(capsys, "size", cube, *costs.split(), *flags.split())
    assert status
    assert words in " ".join(message.split())


def test_an_outlook_needs_its_stream_in_only_one_scenario(tmp_path):
    site = {"load": hourly([1, 2] * 12), "tariff": {"energy": [{"import_rate": 0.1}]}}
    site["finance"] = COSTS | {"outlook": {"demand_rates": [1, 2]}}
    with pytest.raises(sweeps.InputError, match="give the multiples to energy_rates"):
        sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1}, **site)
    plans = {"flat": {}, "peaks": {"tariff": {"demand": [{"rate": 10}]}}}
    flows = sweeps.cashflows(
        sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1}, scenario=plans, **site), scenario="peaks"
    )
    assert flows["value"][2] > 1.9 * flows["value"][1] > 0
