"""Tax, depreciation and loans: by hand, and against the Single Owner model of NREL's PySAM."""

import numpy as np
import pytest
from PySAM import Singleowner

from sweeps.finance.accounts import accounts_of
from sweeps.finance.keys import FinanceKeys


def three_years(earnings, **keys):
    """The accounts of equipment that costs 1,000."""
    return accounts_of(FinanceKeys(lifetime=3, **keys), 1000, earnings)


@pytest.mark.parametrize(
    ("schedule", "written_off"),
    [
        (None, [1000 / 3] * 3),
        (2, [500, 500, 0]),
        ((0.7, 0.2), [700, 200, 0]),
        ("macrs-5", [200, 320, 192]),
        ("macrs-7", [142.9, 244.9, 174.9]),
    ],
)
def test_depreciation_by_hand(schedule, written_off):
    assert three_years(0, depreciation=schedule).depreciation[1:] == pytest.approx(written_off)


def test_a_subsidy_and_half_the_tax_credit_come_off_what_is_depreciated():
    accounts = three_years(500, subsidy=0.2, tax_credit=0.3, depreciation=1, tax_rate=0.5)
    assert accounts.depreciation == pytest.approx([0, 680, 0, 0])
    assert accounts.cash == pytest.approx([-800, 500 + 90 + 240, 250, 250])


@pytest.mark.parametrize(("losses", "tax"), [("used", [-60, 40, 70]), ("carried", [0, 0, 50])])
def test_a_tax_loss_is_used_at_once_or_carried(losses, tax):
    accounts = three_years([400, 400, 700], tax_rate=0.1, depreciation=1, tax_losses=losses)
    assert accounts.tax[1:] == pytest.approx(tax)


def test_a_carried_loss_earns_no_refund_of_earlier_tax():
    accounts = three_years([1500, -200, 300], tax_rate=0.1, depreciation=1, tax_losses="carried")
    assert accounts.tax[1:] == pytest.approx([50, 0, 10])


def test_a_level_loan_by_hand():
    accounts = three_years(484, debt_share=0.42, interest_rate=0.1, debt_term=2)
    assert accounts.debt_service == pytest.approx([0, 242, 242, 0])
    assert accounts.interest == pytest.approx([0, 42, 22, 0])
    assert accounts.cash == pytest.approx([-580, 242, 242, 484])
    np.testing.assert_allclose(accounts.debt_cover, [np.nan, 2, 2, np.nan])


@pytest.mark.parametrize(("most", "scale"), [(None, 1), (0.9, 1), (0.15, 0.5)])
def test_a_sculpted_loan_by_hand(most, scale):
    # Payments of 110, nothing in a year of loss, and 266.2 are worth 100 + 200 at 10%.
    accounts = three_years([220, -50, 532.4], dscr=2, interest_rate=0.1, debt_share=most)
    assert accounts.borrowed[0] == pytest.approx(300 * scale)
    assert accounts.debt_service == pytest.approx(scale * np.array([0, 110, 0, 266.2]))
    assert accounts.interest == pytest.approx(scale * np.array([0, 30, 22, 24.2]))


def single_owner(keys, capital, earnings):
    """Run PySAM on 1 MW that sells 1 kWh an hour at the prices that give these earnings."""
    model = Singleowner.default("PVWattsSingleOwner")
    allocation = (
        "depr_alloc_macrs_5_percent" if keys.depreciation == "macrs-5" else "depr_alloc_sl_15_percent"
    )
    inputs = {name: 0 for name in model.Depreciation.export() if name.startswith("depr_alloc")}
    inputs |= dict.fromkeys(("construction_financing_cost", "cost_debt_fee", "equip1_reserve_cost"), 0)
    inputs |= dict.fromkeys(("dscr_reserve_months", "months_working_reserve", "inflation_rate"), 0)
    inputs |= {name: [0] for name in ("state_tax_rate", "ptc_fed_amount", "degradation")}
    inputs |= {
        allocation: 100,
        "depr_itc_fed_sl_15": 1,
        "itc_fed_percent": [100 * keys.tax_credit],
        "federal_tax_rate": [100 * keys.tax_rate],
        "analysis_period": keys.lifetime,
        "total_installed_cost": capital,
        "gen": [1] * 8760,
        "system_use_lifetime_output": 0,
        "ppa_price_input": earnings / 8760,
        "ppa_escalation": 0,
        "om_capacity": [0],
        "om_fixed": [1000 * keys.om_cost],
        "om_fixed_escal": 100 * keys.cost_escalation,
        "debt_option": int(keys.dscr is not None),
        "debt_percent": 100 * (keys.debt_share or 0),
        "dscr": keys.dscr or 1,
        "term_int_rate": 100 * keys.interest_rate,
        "term_tenor": keys.debt_term,
    }
    for name, value in inputs.items():
        model.value(name, value)
    model.execute()
    return model.Outputs.export()


@pytest.mark.parametrize("loan", [{"debt_share": 0.6}, {"dscr": 1.8}], ids=["level", "sculpted"])
@pytest.mark.parametrize(
    "schedule", ["macrs-5", (1 / 30, *[1 / 15] * 14, 1 / 30)], ids=["macrs", "straight line"]
)
def test_tax_depreciation_and_debt_match_pysam(loan, schedule):
    keys = FinanceKeys(
        lifetime=18,
        om_cost=12,
        cost_escalation=0.02,
        tax_rate=0.21,
        tax_credit=0.3,
        depreciation=schedule,
        interest_rate=0.07,
        debt_term=10,
        **loan,
    )
    earnings = np.geomspace(160_000, 70_000, 18)
    ours, theirs = accounts_of(keys, 800_000, earnings, power=1), single_owner(keys, 800_000, earnings)
    assert ours.borrowed[0] == pytest.approx(theirs["size_of_debt"])
    assert ours.interest == pytest.approx(theirs["cf_debt_payment_interest"], abs=0.01)
    assert ours.depreciation == pytest.approx(theirs["cf_feddepr_total"], rel=2e-3)  # its table is rounded
    assert -ours.tax == pytest.approx(theirs["cf_fedtax"], abs=15)
    assert ours.cash == pytest.approx(theirs["cf_project_return_aftertax"], abs=15)
    assert np.nanmin(ours.debt_cover) == pytest.approx(theirs["min_dscr"])
