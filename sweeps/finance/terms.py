"""The terms on which a battery is bought, and the cash that follows from them.

    capital = 1000·(energy_cost·C + power_cost·power) + base_cost, and 0 at C = 0
    cash[0] = −(1 − subsidy)·capital
    cash[y] = (1 + escalation)^(y−1)·earnings[y] − (fixed_cost + replacements[y])·capital

An `annual_cost` is the same arithmetic over one undiscounted year, with a capital of annual_cost·C.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweeps.errors import InputError
from sweeps.finance.keys import FinanceKeys
from sweeps.finance.life import Life
from sweeps.finance.returns import discount_factors
from sweeps.finance.years import Calendar

KW_PER_MW = 1000.0  # costs and rates are per kWh and per kW; batteries are in MWh and MW


class Costs(NamedTuple):
    """One design's costs as level yearly sums."""

    per_mwh: float  # of one more MWh: the paper's ρ, in the unit of U′(C)
    fixed: float = 0.0  # of a fixed power and the base cost, which a battery of any size above 0 owes

    def yearly(self, capacity: ArrayLike) -> np.ndarray:
        """Return what a battery of this capacity costs a year."""
        return np.multiply(self.per_mwh, capacity) + self.fixed * np.greater(capacity, 0)


@dataclass(frozen=True, kw_only=True)
class Terms(FinanceKeys):
    """The keys of `[finance]`, with their arithmetic."""

    @property
    def is_up_front(self) -> bool:
        """Whether the costs are up-front ones, which alone have an NPV, an IRR and a payback."""
        return self.annual_cost is None

    @property
    def prices_renewable(self) -> bool:
        """Whether the solar or wind has a cost, which makes its size a choice."""
        return self.renewable_cost is not None

    @cached_property
    def discounts(self) -> np.ndarray:
        """The discount factor of each year from 0."""
        return discount_factors(self.discount_rate, self.lifetime)

    @cached_property
    def annuity(self) -> float:
        """What a unit of money in every year of life is worth at the start."""
        return float(self.discounts[1:].sum())

    @cached_property
    def charge_rate(self) -> float:
        """The level yearly cost of a unit of capital: its recovery, the upkeep and the replacements."""
        return float(0.0 - self.cash(1.0, 0.0) @ self.discounts / self.annuity)

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """Return the level yearly costs of a design, given its coordinates."""
        return Costs(*(self.charge_rate * part for part in self._capital_parts(design)))

    def capital(self, design: Mapping[str, Any], capacity: float) -> float:
        """Return the up-front cost of a design at a capacity in MWh, before any subsidy."""
        per_mwh, fixed = self._capital_parts(design)
        return per_mwh * capacity + fixed if capacity > 0 else 0.0

    def life(self, calendar: Calendar) -> Life:
        """Return every year of life, on data with this calendar."""
        shares = (1.0 - self.fade) ** np.arange(self.lifetime)
        weights = self._growth * self.discounts[1:] / self.annuity
        years = self.price_years(calendar)
        months = None if years is None else calendar.months_in(years)
        return Life(shares, np.eye(self.lifetime), weights, months)

    def price_years(self, calendar: Calendar) -> np.ndarray | None:
        """Return the calendar year of each year of life. Past the data, it is the last whole one."""
        if self.first_year is None:
            return None
        whole = calendar.whole_years
        if not whole or self.first_year < whole[0]:
            found = f"'s first whole calendar year is {whole[0]}" if whole else " has no whole calendar year"
            raise InputError(
                f"first_year is {self.first_year}, but the data{found}. Give a year that the data covers, "
                "or leave it out, so that every year of life earns the data's mean year.",
                field="finance.first_year",
            )
        return np.minimum(self.first_year + np.arange(self.lifetime), whole[-1])

    def flows(self, capital: float, earnings: ArrayLike) -> dict[str, np.ndarray]:
        """Return the parts of the cash in each year from 0, each with the sign with which it adds to it."""
        year, replaced = np.arange(self.lifetime + 1), dict(self.replacements)
        return {
            "value": np.append(0.0, self._growth * earnings),
            "capital_cost": -capital * (year == 0),
            "subsidy": capital * self.subsidy * (year == 0),
            "fixed_cost": -capital * self.fixed_cost * (year > 0),
            "replacement_cost": -capital * np.array([replaced.get(each, 0.0) for each in year.tolist()]),
        }

    def cash(self, capital: float, earnings: ArrayLike) -> np.ndarray:
        """Return the cash in each year from 0, given each year's earnings or one figure for all."""
        return np.sum(list(self.flows(capital, earnings).values()), axis=0)

    def renewable_mw(self, design: Mapping[str, Any]) -> float:
        return self.renewable_rating * design.get("renewable_scale", 1.0)

    def renewable_capital(self, design: Mapping[str, Any]) -> float:
        return KW_PER_MW * (self.renewable_cost or 0.0) * self.renewable_mw(design)

    def renewable_cash(self, design: Mapping[str, Any], savings: ArrayLike) -> np.ndarray:
        """Return the cash of the solar or wind in each year from 0, given what it takes off the bill."""
        return replace(self, replacements=()).cash(self.renewable_capital(design), savings)

    @property
    def _growth(self) -> np.ndarray:
        return (1.0 + self.escalation) ** np.arange(self.lifetime)

    def _capital_parts(self, design: Mapping[str, Any]) -> tuple[float, float]:
        """Return the capital for each MWh, and the capital that does not grow with capacity."""
        if self.annual_cost is not None:
            return self.annual_cost, 0.0
        if not self.power_cost:
            return KW_PER_MW * self.energy_cost, self.base_cost
        if math.isfinite(power := design.get("power", math.inf)):
            return KW_PER_MW * self.energy_cost, KW_PER_MW * self.power_cost * power + self.base_cost
        if design.get("duration", 0) > 0:
            return KW_PER_MW * (self.energy_cost + self.power_cost / design["duration"]), self.base_cost
        raise InputError(
            f"power_cost is {self.power_cost:g} per kW, but a battery with no power limit has no kW to pay "
            "for. Sweep a duration or a power in [grid] and select it, or set power_cost to 0.",
            field="finance.power_cost",
        )


NO_COST = Terms(annual_cost=0.0)
"""On these terms a battery is free and never ages, so its net value is U(C)."""
