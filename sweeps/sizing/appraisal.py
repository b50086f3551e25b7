"""What one given battery returns on given terms. Every figure of money in sizing comes from `appraise`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweeps.finance import returns
from sweeps.finance.life import Life
from sweeps.finance.terms import Costs, Terms
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.sizing.valuer import Valuer


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A battery over its life. Under the welfare objective, its returns are not the owner's.

    Attributes:
        coordinates: Its value on each axis but capacity.
        capacity: In MWh, as built.
        earnings: What it earns in each year of its life, before escalation.
        renewable_cash: The cash of the site's solar or wind in each year from 0, if that has a cost.
    """

    coordinates: dict[str, Any]
    terms: Terms
    calendar: Calendar
    capacity: float
    earnings: np.ndarray
    renewable_cash: np.ndarray | None

    @cached_property
    def life(self) -> Life:
        return self.terms.life(self.calendar)

    @cached_property
    def costs(self) -> Costs:
        return self.terms.costs(self.coordinates)

    @property
    def capital_cost(self) -> float:
        return self.terms.capital(self.coordinates, self.capacity)

    @cached_property
    def cash(self) -> np.ndarray:
        return self.terms.cash(self.capital_cost, self.earnings)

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
    def project_cash(self) -> np.ndarray:
        """The battery's cash, with that of the solar or wind if it has a cost."""
        return self.cash if self.renewable_cash is None else self.cash + self.renewable_cash

    @property
    def project_npv(self) -> float:
        return float(self.project_cash @ self.terms.discounts)

    @property
    def measure(self) -> str:
        """The column under which `project_npv` is given. Under an annual cost it is one year's net value."""
        if self.terms.prices_renewable:
            return "project_npv"
        return "npv" if self.terms.is_up_front else "net_value"


def appraise(
    valuer: Valuer, terms: Terms, capacity: float, life: Life | None = None, *, apart: bool = False
) -> Appraisal:
    """Appraise a battery of a valuer's design, solved at every year of life or at the ages of `life`."""
    calendar, renewable_cash = valuer.calendar, None
    life = life or terms.life(calendar)
    if terms.prices_renewable:
        saved, months = valuer.renewable_savings, life.months
        yearly = saved.sum() * HOURS_A_YEAR / calendar.hours.sum() if months is None else months @ saved
        renewable_cash = terms.renewable_cash(valuer.design, yearly)
    earnings = valuer.earnings(capacity, life, apart=apart)
    return Appraisal(valuer.design, terms, calendar, capacity, earnings, renewable_cash)
