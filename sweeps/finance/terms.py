"""The terms on which a store is bought, and the cash that follows from them.

    capital = 1000·(energy_cost·C + power_cost·power) + base_cost, and 0 at C = 0
    cash[0] = −(1 − subsidy)·capital
    cash[y] = (1 + escalation)^(y−1)·earnings[y] − (fixed_cost + replacements[y])·capital

Spread as a level yearly sum, the net present value is the earnings, weighted as `Life` says, less `Costs`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweeps.errors import InputError
from sweeps.finance.life import Life
from sweeps.finance.returns import discount_factors, returns
from sweeps.finance.years import Calendar
from sweeps.study import KW_PER_MW


@dataclass(frozen=True)
class Costs:
    """One design's costs as level yearly sums.

    Attributes:
        per_mwh: The annual cost of one more MWh: the paper's ρ, in the unit of U′(C).
        lump: The annual cost of a fixed power and of the base cost, owed by a store of any size above 0.
    """

    per_mwh: float
    lump: float = 0.0

    def yearly(self, capacity: ArrayLike) -> np.ndarray:
        """What a store of this capacity costs a year."""
        return np.multiply(self.per_mwh, capacity) + self.lump * np.greater(capacity, 0)


@dataclass(frozen=True)
class AnnualCost:
    """A cost given whole, per MWh a year."""

    annual_cost: float

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """The level yearly costs of a design, which here are the same for all."""
        return Costs(self.annual_cost)

    def life(self, calendar: Calendar) -> Life:
        return Life.unchanging()


@dataclass(frozen=True)
class Investment:
    """Up-front costs, with the `[finance]` keys' names and units."""

    lifetime: int
    discount_rate: float
    energy_cost: float = 0.0
    power_cost: float = 0.0
    fixed_cost: float = 0.0
    fade: float = 0.0
    base_cost: float = 0.0
    subsidy: float = 0.0
    escalation: float = 0.0
    replacements: tuple[tuple[int, float], ...] = ()
    first_year: int | None = None
    renewable_cost: float | None = None
    renewable_rating: float = 1.0

    @property
    def discounts(self) -> np.ndarray:
        """The discount factor of each year from 0."""
        return discount_factors(self.discount_rate, self.lifetime)

    @property
    def annuity(self) -> float:
        """What a unit of money in every year of life is worth at the start."""
        return float(self.discounts[1:].sum())

    @property
    def charge_rate(self) -> float:
        """The level yearly cost of a unit of capital: its recovery, the fixed cost and the replacements."""
        return float(0.0 - self.cash(1.0, 0.0) @ self.discounts / self.annuity)

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """The level yearly costs of a design, given its coordinates."""
        rate = self.charge_rate
        return Costs(*(rate * part for part in self._capital_parts(design)))

    def capital(self, design: Mapping[str, Any], capacity: float) -> float:
        """The up-front cost of a design at a capacity in MWh, before any subsidy."""
        per_mwh, lump = self._capital_parts(design)
        return per_mwh * capacity + lump if capacity > 0 else 0.0

    def life(self, calendar: Calendar) -> Life:
        """Every year of life, on a horizon with this calendar."""
        shares = (1.0 - self.fade) ** np.arange(self.lifetime)
        weights = self._growth * self.discounts[1:] / self.annuity
        years = self.price_years(calendar)
        return Life(shares, weights, None if years is None else calendar.months_in(years))

    def price_years(self, calendar: Calendar) -> np.ndarray | None:
        """The calendar year whose prices each year of life takes. Past the data, it is the last whole one."""
        if self.first_year is None:
            return None
        if not (whole := calendar.whole_years):
            raise InputError(
                f"first_year is {self.first_year}, but the data holds no whole calendar year. Leave it out, "
                "and every year of life earns the data's mean year."
            )
        if self.first_year < whole[0]:
            raise InputError(
                f"first_year is {self.first_year}, but the data's first whole calendar year is {whole[0]}. "
                "Give that or a later one, or leave it out to give every year of life the data's mean year."
            )
        return np.minimum(self.first_year + np.arange(self.lifetime), whole[-1])

    def flows(self, capital: float, earnings: ArrayLike) -> dict[str, np.ndarray]:
        """The parts of the cash in each year from 0, given each year's earnings or one figure for all.

        Each has the sign with which it adds to the cash.
        """
        year, replaced = np.arange(self.lifetime + 1), dict(self.replacements)
        return {
            "value": np.append(0.0, self._growth * earnings),
            "capital_cost": -capital * (year == 0),
            "subsidy": capital * self.subsidy * (year == 0),
            "fixed_cost": -capital * self.fixed_cost * (year > 0),
            "replacement_cost": -capital * np.array([replaced.get(each, 0.0) for each in year.tolist()]),
        }

    def cash(self, capital: float, earnings: ArrayLike) -> np.ndarray:
        """The cash in each year from 0."""
        return np.sum(list(self.flows(capital, earnings).values()), axis=0)

    def returns(self, capital: float, earnings: ArrayLike) -> dict[str, float]:
        """`npv`, `irr` and `payback_years`."""
        return returns(self.cash(capital, earnings), self.discount_rate)

    def plant_capital(self, design: Mapping[str, Any]) -> float:
        """The up-front cost of a design's renewable plant, before any subsidy."""
        return (
            KW_PER_MW
            * (self.renewable_cost or 0.0)
            * self.renewable_rating
            * design.get("renewable_scale", 1.0)
        )

    def plant_cash(self, design: Mapping[str, Any], savings: ArrayLike) -> np.ndarray:
        """The plant's cash in each year from 0, given what it takes off each year's bill."""
        return replace(self, replacements=()).cash(self.plant_capital(design), savings)

    @property
    def _growth(self) -> np.ndarray:
        return (1.0 + self.escalation) ** np.arange(self.lifetime)

    def _capital_parts(self, design: Mapping[str, Any]) -> tuple[float, float]:
        """The capital for each MWh, and the capital that does not grow with capacity."""
        if not self.power_cost:
            return KW_PER_MW * self.energy_cost, self.base_cost
        if math.isfinite(design.get("power", math.inf)):
            return KW_PER_MW * self.energy_cost, KW_PER_MW * self.power_cost * design[
                "power"
            ] + self.base_cost
        if design.get("duration", 0) > 0:
            return KW_PER_MW * (self.energy_cost + self.power_cost / design["duration"]), self.base_cost
        raise InputError(
            f"power_cost is {self.power_cost:g} per kW, but a store with no power limit has no kW to pay "
            "for. Sweep a duration or a power in [grid] and select it, or set power_cost to 0."
        )


Terms = AnnualCost | Investment


def prices_plant(terms: Terms) -> bool:
    """Whether the renewable plant has a cost, which makes its size a choice."""
    return isinstance(terms, Investment) and terms.renewable_cost is not None
