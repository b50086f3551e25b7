"""The figures and the accounts of a battery that has any of the keys for its life, tax or debt."""

import math
from collections.abc import Iterator

import numpy as np

from sweeps.advice.life import when
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text.key_figures import KeyFigure, years_text
from sweeps.reporting.text.table import TextTable
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.lean_years import lenders_case
from sweeps.wording import figure, percent

_MOST_YEARS = 11  # side by side in one table
_CASH = "Cash to the owner"


def life_figures(briefing: Briefing) -> Iterator[KeyFigure]:
    if not (battery := briefing.battery) or not battery.terms.is_detailed:
        return
    currency, payback = briefing.currency, battery.discounted_payback_years
    if battery.debt:
        share = battery.debt / ((1 - battery.terms.subsidy) * battery.capital_cost or math.nan)
        yield KeyFigure("Loan", figure(battery.debt), currency, f"{percent(share, 0)} of the outlay")
        irr = f"IRR: {percent(battery.unlevered_irr)}"
        yield KeyFigure("NPV with no debt", figure(battery.unlevered_npv), currency, irr)
        yield KeyFigure("Least debt cover", f"{battery.least_debt_cover:.2f}", "", "on the earnings expected")
        for stress in lenders_case(battery):
            yield KeyFigure("Cover, with that loan", f"{stress.least:.2f}", "", when(stress))
    if math.isfinite(battery.lcos):
        yield KeyFigure(
            "Levelized cost", figure(battery.lcos), currency, "per MWh discharged, before charging"
        )
    yield KeyFigure("Discounted payback", years_text(payback), "years" * math.isfinite(payback))


def accounts(briefing: Briefing) -> Iterator[TextTable]:
    """Lay out the accounts with a column for each year. What is paid is negative, so the lines add up."""
    if not (battery := briefing.battery) or not battery.terms.is_detailed:
        return
    years, lines = len(battery.project_cash), _lines(battery)
    scale = 1000 if battery.capital_cost >= 1e6 else 1
    rows = {
        name: [f"{round(each / scale):,}" if each else "" for each in sums] for name, sums in lines.items()
    }
    covers = {"Debt cover": battery.accounts.debt_cover} if battery.debt else {}
    covers |= {f"Cover {when(stress)}": stress.cover for stress in lenders_case(battery)}
    rows |= {
        name: ["" if math.isnan(each) else f"{each:.2f}" for each in cover] for name, cover in covers.items()
    }
    unit = (
        f"In {'thousands of ' * (scale > 1)}{briefing.currency or 'the currency'}. What is paid is negative."
    )
    for part in np.array_split(np.arange(years), math.ceil(years / _MOST_YEARS)):
        table = [["Year", *map(str, part)]]
        table += [
            [name, *(cells[at] if at < len(cells) else "" for at in part)] for name, cells in rows.items()
        ]
        table = [row for row in table if any(row[1:]) or row[0] == _CASH]
        stressed = [row[0] for row in table[1:]].index(_CASH)
        title = f"The accounts, years {part[0]} to {part[-1]}"
        yield TextTable(title, unit, table, words=1, stressed=stressed, folded=bool(part[0]))


def _lines(battery: Appraisal) -> dict[str, np.ndarray]:
    own, terms = battery.accounts, battery.terms
    renewals = own.augmentation_cost + own.replacement_cost
    lines = {
        "Earnings": own.value,
        "Capacity payments": own.capacity_payment,
        "Upkeep": -own.fixed_cost,
        "Operating cash (subtotal)": own.available,
        "Up-front cost": -own.capital_cost,
        "Subsidy": own.subsidy,
        "Augmentation": -own.augmentation_cost,
        "Replacements": -own.replacement_cost,
        "Loan drawn": own.borrowed,
        "Interest": -own.interest,
        "Loan repaid": own.interest - own.debt_service,
        "Tax": -own.tax,
        "Tax credit": own.tax_credit,
        _CASH: battery.cash,
        "Discounted": battery.cash * terms.discounts,
    }
    if terms.tax_rate:
        lines["Depreciation, for tax"] = own.depreciation
        lines["Taxable profit"] = own.available - renewals - own.interest - own.depreciation
    return (
        lines if battery.renewable_cash is None else lines | {"Cash of solar or wind": battery.renewable_cash}
    )
