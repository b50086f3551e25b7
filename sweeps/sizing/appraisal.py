"""What one given battery returns on given terms. Every figure of money in sizing comes from `appraise`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import root_scalar

from sweeps.finance import returns
from sweeps.finance.accounts import Accounts
from sweeps.finance.life import Life
from sweeps.finance.terms import EFFECTS, Costs, Terms
from sweeps.finance.years import Calendar
from sweeps.sizing.operation import Operation, operate
from sweeps.sizing.valuer import Valuer


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A battery over its life. Its returns are the equity's after tax, except under the welfare objective.

    Attributes:
        coordinates: Its value on each axis but capacity.
        capacity: In MWh, as built.
        earnings: What it earns in each year of its life, after availability and before escalation.
        renewable_cash: The cash of the site's solar or wind in each year from 0, if that has a cost.
        life: Its capacity and its prices in each year.
        discharged: The MWh that it gives out in each year. They are NaN in a rough appraisal.
        by_month: By [year, month], what the battery, as it is that year, would earn in the data's months.
    """

    coordinates: dict[str, Any]
    terms: Terms
    calendar: Calendar
    capacity: float
    earnings: np.ndarray
    renewable_cash: np.ndarray | None
    life: Life
    discharged: np.ndarray
    by_month: np.ndarray | None = field(default=None, kw_only=True)

    def but(self, **changes: Any) -> "Appraisal":
        """Return the same battery with other `earnings`, or on `terms` that do not change how it runs."""
        return Appraisal(**{each.name: getattr(self, each.name) for each in fields(Appraisal)} | changes)

    @cached_property
    def costs(self) -> Costs:
        return self.terms.costs(self.coordinates)

    @property
    def capital_cost(self) -> float:
        return self.terms.capital(self.coordinates, self.capacity)

    @cached_property
    def accounts(self) -> Accounts:
        return self.terms.accounts(self.coordinates, self.capacity, self.earnings, self.life.added)

    @cached_property
    def cash(self) -> np.ndarray:
        return self.accounts.cash

    @property
    def npv(self) -> float:
        return float(self.cash @ self.terms.discounts)

    @property
    def net_value(self) -> float:
        """The NPV, spread as a level yearly sum."""
        return self.npv / self.terms.annuity

    @property
    def lifetime_value(self) -> float:
        """The net value before the level yearly `costs`."""
        return self.net_value + float(self.costs.yearly(self.capacity))

    @property
    def irr(self) -> float:
        return returns.internal_rate_of_return(self.cash)

    @property
    def payback_years(self) -> float:
        return returns.payback_years(self.cash)

    @property
    def discounted_payback_years(self) -> float:
        return returns.payback_years(self.cash * self.terms.discounts)

    @property
    def debt(self) -> float:
        return float(self.accounts.borrowed[0])

    @property
    def least_debt_cover(self) -> float:
        """The lowest cover in any year of the loan, or NaN if nothing is owed."""
        return float(np.fmin.reduce(self.accounts.debt_cover))

    @cached_property
    def unlevered(self) -> "Appraisal":
        return self.but(terms=self.terms.without(*EFFECTS["debt"]))

    @property
    def unlevered_npv(self) -> float:
        return self.unlevered.npv

    @property
    def unlevered_irr(self) -> float:
        return self.unlevered.irr

    @property
    def lcos(self) -> float:
        """The levelized cost of each MWh discharged. It leaves out charging, tax and debt."""
        energy = self.discharged @ self.terms.discounts[1:]
        return float(self.accounts.spent @ self.terms.discounts / energy) if energy > 0 else math.nan

    def break_even(self, key: str) -> float:
        """Return the cost under a key such as "energy_cost" at which the NPV is 0, or NaN if none is."""

        def npv(cost: Any) -> float:
            return self.but(terms=replace(self.terms, **{key: cost})).npv

        ours = getattr(self.terms, key)
        if npv(other := 2 * ours + 1) >= self.npv:  # the owner bears none of it
            return math.nan
        found = root_scalar(npv, x0=ours, x1=other, method="secant", rtol=1e-10)
        return float(found.root) if found.converged else math.nan

    @property
    def project_cash(self) -> np.ndarray:
        """The battery's cash, with that of any solar or wind that has a cost, until the longer life ends."""
        if self.renewable_cash is None:
            return self.cash
        years = max(len(self.cash), len(self.renewable_cash))
        return np.sum([np.pad(each, (0, years - len(each))) for each in (self.cash, self.renewable_cash)], 0)

    @property
    def project_npv(self) -> float:
        cash = self.project_cash
        return float(cash @ returns.discount_factors(self.terms.discount_rate, len(cash) - 1))

    @property
    def measure(self) -> str:
        """The column under which `project_npv` is given. Under an annual cost it is one year's net value."""
        if self.terms.prices_renewable:
            return "project_npv"
        return "npv" if self.terms.is_up_front else "net_value"


def appraise(valuer: Valuer, terms: Terms, capacity: float, *, rough: bool = False) -> Appraisal:
    """Appraise a battery of a valuer's design and of so many MWh. A `rough` appraisal takes fewer solves."""
    return appraise_each(valuer, terms, [capacity], rough=rough)[0]


def appraise_each(
    valuer: Valuer, terms: Terms, capacities: Sequence[float], *, rough: bool = False
) -> list[Appraisal]:
    """Appraise batteries of several capacities, with their solves in one batch where that can be."""
    names = [] if rough else ["discharged"]
    operations = operate(valuer, terms, capacities, *names, rough=rough)
    return [appraisal_of(valuer, terms, each, rough=rough) for each in operations]


def appraisal_of(valuer: Valuer, terms: Terms, operation: Operation, *, rough: bool) -> Appraisal:
    discharged = np.full(terms.lifetime, math.nan) if rough else operation.yearly("discharged")
    return Appraisal(
        coordinates=valuer.design,
        terms=terms,
        calendar=valuer.calendar,
        capacity=operation.capacity,
        earnings=terms.availability * operation.yearly("value"),
        renewable_cash=_renewable_cash(valuer, terms) if terms.prices_renewable else None,
        life=operation.life,
        discharged=terms.availability * discharged,
        by_month=terms.availability * operation.by_month(),
    )


def _renewable_cash(valuer: Valuer, terms: Terms) -> np.ndarray:
    life = terms.for_renewable.life(valuer.calendar)
    months = valuer.calendar.mean_year if life.months is None else life.months
    saved = np.array([valuer.renewable_savings(outlook) for outlook in life.outlooks])
    return terms.renewable_cash(valuer.design, life.shares * (months * saved).sum(axis=1))
