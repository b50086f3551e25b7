import math

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.returns import internal_rate_of_return, payback_years
from sweeps.finance.terms import Investment
from sweeps.finance.years import Calendar
from sweeps.sizing.ladder import RUNG, on_ladder
from sweeps.study import Finance


def calendar(first, last):
    months = np.arange(first, np.datetime64(last) + 1, dtype="M8[M]")
    days = (months + 1).astype("M8[D]") - months.astype("M8[D]")
    return Calendar([str(month) for month in months], 24.0 * days.astype(int))


def test_every_key_of_the_table_is_a_flag():
    assert set(COST_KEYS) == set(Finance.model_fields)


def test_annual_cost_is_the_loan_payment_plus_the_fixed_cost():
    investment = Investment(lifetime=15, discount_rate=0.07, energy_cost=300, power_cost=200, fixed_cost=0.02)
    costs = investment.costs({"duration": 4})
    assert costs.per_mwh == pytest.approx(npf.pmt(0.07, 15, -350_000) + 7_000)
    assert costs.lump == 0
    assert investment.capital({"duration": 4}, 10) == 3_500_000


def test_a_fixed_power_and_a_base_cost_are_the_same_at_any_capacity_but_zero():
    investment = Investment(lifetime=10, discount_rate=0, energy_cost=100, power_cost=50, base_cost=5000)
    assert [investment.capital({"power": 2}, capacity) for capacity in (0, 1, 5)] == [0, 205_000, 605_000]
    assert investment.costs({"power": 2}).yearly([0, 1, 5]) == pytest.approx([0, 20_500, 60_500])


@pytest.mark.parametrize("design", [{}, {"power": math.inf}, {"duration": 0}])
def test_a_power_cost_needs_a_power_limit(design):
    with pytest.raises(InputError, match="no power limit"):
        Investment(lifetime=10, discount_rate=0.05, power_cost=50).costs(design)


def test_returns_by_hand():
    # 1,000 buys 700 a year for two years, less 100 of upkeep: 600/1.1 + 600/1.21 - 1,000.
    returns = Investment(lifetime=2, discount_rate=0.1, fixed_cost=0.1).returns(1000, 700)
    assert returns == pytest.approx({"npv": 41.322314, "irr": 0.13066239, "payback_years": 1000 / 600})


@given(
    lifetime=st.integers(2, 60),
    rate=st.floats(0, 0.3),
    energy_cost=st.floats(5, 500),
    base_cost=st.floats(0, 1e6),
    subsidy=st.floats(0, 0.9),
    escalation=st.floats(-0.05, 0.1),
    replaced=st.floats(0, 0.3),
)
def test_net_value_npv_and_irr_match_numpy_financial(
    lifetime, rate, energy_cost, base_cost, subsidy, escalation, replaced
):
    keys = {"base_cost": base_cost, "subsidy": subsidy, "escalation": escalation, "fixed_cost": 0.001}
    investment = Investment(
        lifetime, rate, energy_cost, 20, replacements=((lifetime // 2, replaced),), **keys
    )
    capital, earnings = 1000 * (energy_cost * 10 + 20 * 3) + base_cost, np.linspace(9e5, 7e5, lifetime)
    flows = [-(1 - subsidy) * capital]
    for year, earned in enumerate(earnings, 1):
        paid = 0.001 + replaced * (year == lifetime // 2)
        flows.append(earned * (1 + escalation) ** (year - 1) - paid * capital)

    returns = investment.returns(investment.capital({"power": 3}, 10), earnings)
    assert returns["npv"] == pytest.approx(npf.npv(rate, flows))
    if min(flows[1:]) > 0:
        assert returns["irr"] == pytest.approx(npf.irr(flows), abs=1e-8)
    level = investment.life(calendar("2024-01", "2024-12")).weights @ earnings
    net_value = level - investment.costs({"power": 3}).yearly(10)
    assert net_value * npf.npv(rate, [0] + [1] * lifetime) == pytest.approx(npf.npv(rate, flows))


def test_years_of_life_take_whole_calendar_years_and_then_repeat_the_last():
    data = calendar("2020-07", "2023-03")
    assert list(Investment(4, 0, first_year=2021).price_years(data)) == [2021, 2022, 2022, 2022]
    with pytest.raises(InputError, match="first whole calendar year is 2021"):
        Investment(4, 0, first_year=2020).price_years(data)
    with pytest.raises(InputError, match="no whole calendar year"):
        Investment(4, 0, first_year=2020).price_years(calendar("2020-07", "2021-06"))


def test_three_ages_stand_for_fifteen_years():
    life = Investment(15, 0.07, fade=0.025, escalation=0.02).life(calendar("2024-01", "2024-12"))
    ages = life.in_ages(3)
    assert len(ages.shares) == 3
    assert ages.weights @ ages.shares == pytest.approx(life.weights @ life.shares)
    assert ages.weights @ np.sqrt(ages.shares) == pytest.approx(life.weights @ np.sqrt(life.shares), rel=3e-4)


@pytest.mark.parametrize(("lifetime", "fade"), [(15, 0.02), (10, 0.001), (20, 0.03)])
@pytest.mark.parametrize("first_year", [None, 2024])
def test_ages_on_the_ladder_stand_for_every_year(lifetime, fade, first_year):
    life = Investment(lifetime, 0.07, fade=fade, first_year=first_year).life(calendar("2024-01", "2053-12"))
    ages, monthly = life.through(on_ladder(life.in_ages(3).shares)), np.linspace(1, 2, 360)
    rungs = np.log(ages.shares) / np.log(RUNG)
    assert ages.weights @ ages.shares == pytest.approx(life.weights @ life.shares)
    assert rungs == pytest.approx(np.unique(rungs.round())[::-1])
    exact, rough = (
        each.weights @ (np.tanh(each.shares) * (each.months @ monthly if first_year else 1))
        for each in (life, ages)
    )
    assert rough == pytest.approx(exact, rel=1e-3)


def test_three_ages_stand_for_years_with_their_own_prices_too():
    life = Investment(12, 0.07, fade=0.02, first_year=2024).life(calendar("2024-01", "2035-12"))
    monthly = np.linspace(1, 2, 144)
    exact, rough = (
        each.weights @ (np.sqrt(each.shares) * (each.months @ monthly)) for each in (life, life.in_ages(3))
    )
    assert rough == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("cash", "years"),
    [
        ([-100, 40, 40, 40], 2.5),
        ([-100, 50, 50], 2),
        ([-100, 30, 30, 30], math.inf),
        ([-100, -5, -5], math.inf),
        ([-100, 120, -40, 40], 2.5),
        ([0, 10, 10], 0),
        ([0, 0, 0], math.inf),
    ],
)
def test_payback(cash, years):
    assert payback_years(np.array(cash, dtype=float)) == years


def test_cash_that_is_never_positive_has_no_rate_of_return():
    assert math.isnan(internal_rate_of_return(np.array([-100, -1.0, 0.0])))
    assert math.isnan(internal_rate_of_return(np.array([-100.0, 0, 0, 0])))
    assert internal_rate_of_return(np.array([-100, 50.0])) == pytest.approx(-0.5)
