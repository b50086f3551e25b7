import math

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.returns import internal_rate_of_return, payback_years
from sweeps.finance.terms import Terms
from sweeps.finance.years import Calendar
from sweeps.sizing.appraisal import Appraisal
from sweeps.study import Finance


def calendar(first, last):
    months = np.arange(first, np.datetime64(last) + 1, dtype="M8[M]")
    days = (months + 1).astype("M8[D]") - months.astype("M8[D]")
    return Calendar([str(month) for month in months], 24.0 * days.astype(int))


def appraised(design, terms, capacity, earnings):
    year = calendar("2024-01", "2024-12")
    return Appraisal(design, terms, year, capacity, earnings, None, terms.life(year), np.ones(terms.lifetime))


def test_the_table_follows_from_the_keys():
    assert list(COST_KEYS) == list(Finance.model_fields)


def test_annual_cost_is_the_loan_payment_plus_the_fixed_cost():
    terms = Terms(lifetime=15, discount_rate=0.07, energy_cost=300, power_cost=200, fixed_cost=0.02)
    costs = terms.costs({"duration": 4})
    assert costs.per_mwh == pytest.approx(npf.pmt(0.07, 15, -350_000) + 7_000)
    assert costs.fixed == 0
    assert terms.capital({"duration": 4}, 10) == 3_500_000


def test_a_fixed_power_and_a_base_cost_are_the_same_at_any_capacity_but_zero():
    terms = Terms(lifetime=10, discount_rate=0, energy_cost=100, power_cost=50, base_cost=5000)
    assert [terms.capital({"power": 2}, capacity) for capacity in (0, 1, 5)] == [0, 205_000, 605_000]
    assert terms.costs({"power": 2}).yearly([0, 1, 5]) == pytest.approx([0, 20_500, 60_500])


@pytest.mark.parametrize("design", [{}, {"power": math.inf}, {"duration": 0}])
def test_a_power_cost_needs_a_power_limit(design):
    with pytest.raises(InputError, match="no power limit"):
        Terms(lifetime=10, discount_rate=0.05, power_cost=50).costs(design)


def test_returns_by_hand():
    # 1,000 buys 700 a year for two years, less 100 of upkeep: 600/1.1 + 600/1.21 - 1,000.
    terms = Terms(lifetime=2, discount_rate=0.1, energy_cost=1, fixed_cost=0.1)
    battery = appraised({}, terms, 1, np.full(2, 700))
    assert (battery.npv, battery.irr, battery.payback_years) == pytest.approx((41.322314, 0.13066239, 10 / 6))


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
    terms = Terms(
        lifetime=lifetime,
        discount_rate=rate,
        energy_cost=energy_cost,
        power_cost=20,
        replacements=((lifetime // 2, replaced),),
        **keys,
    )
    capital, earnings = 1000 * (energy_cost * 10 + 20 * 3) + base_cost, np.linspace(9e5, 7e5, lifetime)
    flows = [-(1 - subsidy) * capital]
    for year, earned in enumerate(earnings, 1):
        paid = 0.001 + replaced * (year == lifetime // 2)
        flows.append(earned * (1 + escalation) ** (year - 1) - paid * capital)

    battery = appraised({"power": 3}, terms, 10, earnings)
    assert battery.npv == pytest.approx(npf.npv(rate, flows))
    if min(flows[1:]) > 0:
        assert battery.irr == pytest.approx(npf.irr(flows), abs=1e-8)
    level = terms.weights @ earnings
    net_value = level - terms.costs({"power": 3}).yearly(10)
    assert battery.net_value == pytest.approx(net_value)
    assert net_value * npf.npv(rate, [0] + [1] * lifetime) == pytest.approx(npf.npv(rate, flows))


def test_years_of_life_take_whole_calendar_years_and_then_repeat_the_last():
    data = calendar("2020-07", "2023-03")
    assert list(Terms(lifetime=4, discount_rate=0, first_year=2021).price_years(data)) == [
        2021,
        2022,
        2022,
        2022,
    ]
    with pytest.raises(InputError, match="first whole calendar year is 2021"):
        Terms(lifetime=4, discount_rate=0, first_year=2020).price_years(data)
    with pytest.raises(InputError, match="no whole calendar year"):
        Terms(lifetime=4, discount_rate=0, first_year=2020).price_years(calendar("2020-07", "2021-06"))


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
