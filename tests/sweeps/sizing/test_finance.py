import math

import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps.errors import InputError
from sweeps.sizing.finance import Investment, internal_rate_of_return, payback_years
from tests.sweeps.sizing.shapes import SATURATING, curve_of


def test_annual_cost_is_the_loan_payment_plus_the_fixed_cost():
    investment = Investment(lifetime=15, discount_rate=0.07, energy_cost=300, power_cost=200, fixed_cost=0.02)
    costs = investment.costs({"duration": 4})
    assert costs.per_mwh == pytest.approx(npf.pmt(0.07, 15, -350_000) + 7_000)
    assert costs.lump == 0
    assert investment.capital({"duration": 4}, 10) == 3_500_000


def test_no_discounting_spreads_the_cost_evenly():
    assert Investment(lifetime=10, discount_rate=0, energy_cost=300).costs({}).per_mwh == pytest.approx(
        30_000
    )


def test_a_fixed_power_costs_the_same_at_any_capacity_but_zero():
    investment = Investment(lifetime=10, discount_rate=0, energy_cost=100, power_cost=50)
    assert [investment.capital({"power": 2}, capacity) for capacity in (0, 1, 5)] == [0, 200_000, 600_000]
    assert investment.costs({"power": 2}).yearly([0, 1, 5]) == pytest.approx([0, 20_000, 60_000])


@pytest.mark.parametrize("design", [{}, {"power": math.inf}, {"duration": 0}])
def test_a_power_cost_needs_a_power_limit(design):
    with pytest.raises(InputError, match="no power limit"):
        Investment(lifetime=10, discount_rate=0.05, power_cost=50).costs(design)


def test_returns_by_hand():
    # 1,000 buys 700 a year for two years, less 100 of upkeep: 600/1.1 + 600/1.21 - 1,000.
    returns = Investment(lifetime=2, discount_rate=0.1, fixed_cost=0.1).returns(1000, 700)
    assert returns == pytest.approx({"npv": 41.322314, "irr": 0.13066239, "payback_years": 1000 / 600})


@given(
    lifetime=st.integers(1, 60),
    rate=st.floats(0, 0.3),
    fade=st.floats(0, 0.1),
    energy_cost=st.floats(5, 500),
    capacity=st.floats(0.5, 50),
)
def test_net_value_npv_and_irr_match_numpy_financial(lifetime, rate, fade, energy_cost, capacity):
    investment = Investment(lifetime, rate, energy_cost, power_cost=20, fixed_cost=0.001, fade=fade)
    capital = 1000 * (energy_cost * capacity + 20 * 3)
    earnings = np.array([SATURATING.value(capacity * (1 - fade) ** year) for year in range(lifetime)])
    flows = [-capital, *(earnings - 0.001 * capital)]

    returns = investment.returns(investment.capital({"power": 3}, capacity), earnings)
    assert returns["npv"] == pytest.approx(npf.npv(rate, flows))
    if min(flows[1:]) > 0:
        assert returns["irr"] == pytest.approx(npf.irr(flows), abs=1e-8)

    costs = investment.costs({"power": 3})
    curve = curve_of(SATURATING, [0, *np.ravel(costs.aged(capacity))])
    annuity = npf.npv(rate, [0] + [1] * lifetime)
    assert costs.net_value(curve, capacity) * annuity == pytest.approx(npf.npv(rate, flows))


@pytest.mark.parametrize(
    ("capital", "cash", "years"),
    [
        (100, [40, 40, 40], 2.5),
        (100, [50, 50], 2),
        (100, [30, 30, 30], math.inf),
        (100, [-5, -5], math.inf),
        (100, [120, -40, 40], 2.5),
        (0, [10, 10], 0),
        (0, [0, 0], math.inf),
    ],
)
def test_payback(capital, cash, years):
    assert payback_years(capital, np.array(cash, dtype=float)) == years


def test_cash_that_is_never_positive_has_no_rate_of_return():
    assert math.isnan(internal_rate_of_return(100, np.array([-1.0, 0.0])))
    assert math.isnan(internal_rate_of_return(100, np.zeros(3)))
    assert internal_rate_of_return(100, np.array([50.0])) == pytest.approx(-0.5)
