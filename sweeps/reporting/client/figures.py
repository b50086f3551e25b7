"""The figures of the battery that is shown, under the names that a client reads."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from solver.accounting.streams import STREAMS
from sweeps.buying.decision import Decision
from sweeps.reporting.facts.meter import CHARGES, SiteAccounts
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.choices import site_of
from sweeps.sizing.designs import battery_of

_STREAM_NAMES = {"arbitrage": "Buying and selling"}


class Monthly(NamedTuple):
    """Money in each month of the data, with a column for each part. Parts that are always 0 are left out."""

    kind: Literal["bill", "revenue", "earnings"]  # of a load, of solar or wind, or of a battery on its own
    before: pd.DataFrame  # with no battery
    after: pd.DataFrame  # with a new one
    beside: dict[str, float]  # what the battery earns or costs in a year, outside a site's bill


def monthly(decision: Decision) -> Monthly:
    """Return the bill before and after, or what stands for it where there is no load."""
    steps, problem, offer = decision.schedule, decision.problem, decision.shown.offer
    assert offer

    def by_month(columns: pd.DataFrame) -> pd.DataFrame:
        return columns.groupby(problem.month).sum().set_axis(problem.months)

    cash = {name: of.sign * steps[name] for name, of in STREAMS.items() if name in steps and of.cash}
    streams = {name: _STREAM_NAMES.get(name, STREAMS[name].label) for name in cash if cash[name].any()}
    if "meter" not in steps or not (problem.study.load or problem.study.renewable):
        after = by_month(pd.DataFrame({label: cash[name] for name, label in streams.items()}, steps.index))
        return Monthly("earnings", 0 * after, after, {})

    today = site = SiteAccounts(problem, steps, offer.cell, decision.shown.year)
    if site_of(offer.cell) != offer.site:
        cell = {axis: at for axis, at in battery_of(offer.cell).items() if axis not in site_of(offer.cell)}
        cell |= offer.site | {"capacity": 0.0}
        today = SiteAccounts(problem, problem.schedule(cell), cell, site.year)
    used = [name for name in CHARGES if today.before[name].any() or site.after[name].any()]
    sign = 1 if decision.has_bill else -1
    before, after = (
        sign * by_month(each[used]).rename(columns=CHARGES) + 0.0 for each in (today.before, site.after)
    )
    beside = {
        label: decision.shown.year[problem.month] @ cash[name].to_numpy()
        for name, label in streams.items()
        if name in ("reserve_income", "wear")
    }
    return Monthly("bill" if decision.has_bill else "revenue", before, after, beside)


def cash_lines(battery: Appraisal, *, saves: bool) -> dict[str, np.ndarray]:
    """Return the lines that add up to the cash of each year from 0, less those that are always 0."""
    accounts = battery.accounts
    lines = {
        "Price, installed": -accounts.capital_cost,
        "Subsidy": accounts.subsidy,
        "Savings" if saves else "Earnings": accounts.value,
        "Capacity payments": accounts.capacity_payment,
        "Upkeep": -accounts.fixed_cost,
        "Replacements": -accounts.replacement_cost,
        "Added capacity": -accounts.augmentation_cost,
        "Loan received": accounts.borrowed,
        "Loan payments": -accounts.debt_service,
        "Tax": -accounts.tax,
        "Tax credit": accounts.tax_credit,
    }
    return {name: line + 0.0 for name, line in lines.items() if line.any() or name.startswith("Price")}
