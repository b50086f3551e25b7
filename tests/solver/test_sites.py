"""A store behind a meter: against a mixed-integer program, by hand, and by its balances."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from pytest import approx

from solver.model.market import Market
from solver.model.site import Site
from solver.planners.runs import FEASIBLE, Settings
from solver.planners.threshold import periods
from solver.policy_tables import policy_table, surface
from tests.solver.cases import random_case, schedule
from tests.solver.site_cases import SiteCase, site_program, sites


def solved(case):
    """The cell, or None if it cannot end its period."""
    if case.horizon().drains_too_fast(case.batteries())[0] and case["capacity"] > 0:
        return None
    cell = case.solve()
    return cell if cell["infeasible_at"] == FEASIBLE else None


def assert_matches_the_program(case, slack):
    (baseline, value), cell = site_program(case), solved(case)
    assert (cell is None) == (value is None)
    if cell:
        assert cell["value"] == approx(value, abs=slack)
        assert cell["baseline_bill"] == approx(baseline, abs=1e-6)


@settings(max_examples=150)
@given(sites())
def test_value_matches_a_program(case):
    assert_matches_the_program(case, 1e-6)


@settings(max_examples=40)
@given(sites(most_steps=3, impact=True))
def test_value_with_price_impact_matches_a_program(case):
    assert_matches_the_program(case, 2e-5)


@settings(max_examples=100)
@given(sites(most_steps=30, impact=True))
def test_energy_and_money_balance_at_the_meter(case):
    assume(cell := solved(case))
    steps, site, hours = (
        schedule(case.horizon(), case.batteries(), Settings()),
        case.site,
        case.market.step_hours,
    )
    meter, needed = steps["imported"] - steps["exported"], (case.load - case.renewable) * hours
    assert meter == approx(needed + steps["curtailed"] - steps["sold"], abs=1e-12)
    assert (steps["curtailed"] <= case.renewable.clip(0) * hours + 1e-12).all()
    assert (meter >= -site.export_limit * hours - 1e-12).all()
    assert (meter <= np.maximum(site.import_limit * hours, needed) + 1e-12).all()

    import_price, export_price = case.meter_prices()
    bill = import_price @ steps["imported"] - export_price @ steps["exported"]
    assert cell["bill"] == approx(bill + site.overload_cost * steps["overload"].sum(), abs=1e-9)
    impact = case.having(objective="profit").reward()[1] @ steps["sold"] ** 2
    cash = cell["arbitrage"] + cell["site_saving"] - cell["wear"]
    assert cash == approx(cell["baseline_bill"] - cell["bill"] - cell["wear"] - impact, abs=1e-9)
    assert cell["total_value"] == approx(cash + cell["consumer_surplus"] + cell["producer_surplus"], abs=1e-9)


@pytest.mark.parametrize("empty", [False, True])
@settings(max_examples=60)
@given(sites(impact=True))
def test_marginal_value_is_the_slope_to_the_right(empty, case):
    case = case.having(capacity=0.0) if empty else case
    assume(cell := solved(case))
    near, far = (solved(case.having(capacity=case["capacity"] + h)) for h in (1e-6, 2e-6))
    slope = (far["value"] - near["value"]) / 1e-6 if near and far else -np.inf
    assert cell["marginal_value"] == approx(slope, rel=1e-3, abs=5e-3)


def test_a_site_with_no_tariff_and_no_limits_changes_no_value():
    for seed in range(20):
        case = random_case(seed, negative=True, impact=True)
        assert SiteCase(**vars(case)).solve()["value"] == approx(case.solve()["value"], rel=1e-10, abs=1e-10)


def home(load, output, import_rate, export_rate, site=None, **battery):
    load, output = np.array(load, float), np.array(output, float)
    rates = {"import_rate": np.array(import_rate, float), "export_rate": np.array(export_rate, float)}
    return SiteCase(Market(1.0), 0 * load, load, output, battery, site=site or Site(), **rates)


def test_an_export_that_pays_more_than_an_import_is_worth_passing_zero_for():
    # Serving the first MWh of load saves 10, less than the 20 that it cost. Each MWh beyond earns 50.
    case = home([0, 1], [0, 0], [20, 10], [0, 50])
    assert [case.having(capacity=size).solve()["value"] for size in (1.2, 2)] == approx([0, 10 + 50 - 40])


@pytest.mark.parametrize("capacity", [1e-6, 1e-3])
def test_a_tiny_store_at_a_huge_site_is_exact(capacity):
    case = home([0, 5e4], [3e4, 0], 300.1, -7.3, Site(export_limit=1e4), capacity=capacity)
    cell = case.solve()
    assert (cell["value"] / capacity, cell["marginal_value"]) == approx((300.1, 300.1), rel=1e-9)


def test_surface_and_policy_by_hand():
    # A stored MWh saves 300 on the evening's 1.5 MWh, and earns 50 beyond. Noon has 1 MWh to spare.
    case = home([0, 1.5], [1, 0], 300, 50, capacity=2)
    tables = case.horizon(), case.batteries(), Settings(), slice(0, 2), np.array([0, 0.5, 1])
    value, slope = surface(*tables)
    assert value[:, 0] == approx(np.array([[250, 425, 475], [0, 300, 475]]))
    assert slope[1, 0] == approx([300, 300, 50])
    assert policy_table(*tables).sold[0, 0] == approx([-1, -0.5, 0])


@given(sites(most_steps=20))
def test_a_period_too_long_for_the_fast_path_gives_the_same(case):
    usual = solved(case := case.having(period=7))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(periods, "LONGEST_PERIOD", 0)
        assert solved(case) == (usual and {name: approx(part, abs=1e-5) for name, part in usual.items()})


def test_periods_of_whole_days_end_at_local_midnights_and_the_last_at_its_final_level():
    case = home(np.tile([0, 1], 40), 0 * np.ones(80), np.random.default_rng(0).uniform(0, 99, 80), 0)
    horizon = replace(case.horizon(), days=np.array([0, 5, 28, 53, 77]), final_level=1.0)
    for period, ends in ((24, [4, 27, 52, 76]), (48, [27, 76]), (30, [29, 59])):
        battery = case.having(period=period, initial_level=0.25).batteries()
        assert schedule(horizon, battery, Settings())["level"][[*ends, 79]] == approx(
            [0.25] * len(ends) + [1]
        )
