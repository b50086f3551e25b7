"""The terms on which a battery is bought, applied to a design.

    capital = 1000·(energy_cost·C + power_cost·power) + base_cost, and 0 at C = 0

An `annual_cost` is the same arithmetic over one undiscounted year, with a capital of annual_cost·C.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sweeps.errors import InputError
from sweeps.finance.accounts import KW_PER_MW as KW_PER_MW
from sweeps.finance.accounts import Accounts, accounts_of
from sweeps.finance.keys import LIFE_KEYS, FinanceKeys
from sweeps.finance.life import Drawn, Life, capacities, fades, outlooks
from sweeps.finance.returns import discount_factors
from sweeps.finance.years import Calendar

EFFECTS = {
    "ageing": (
        *("fade", "ageing", "calendar_fade", "cycle_fade", "retention"),
        *("augment_below", "augmentation", "replacements_restore"),
    ),
    "availability": ("availability",),
    "outlook": ("outlook", "escalation"),
    "tax": ("tax_rate", "tax_credit"),
    "debt": ("debt_share", "dscr"),
}
"""What parts a battery's return from the best case, in order, each with the keys that bring it in."""

_PER_KW = ("power_cost", "om_cost", "capacity_payment")


class Costs(NamedTuple):
    """One design's costs as level yearly sums, after any tax and loan."""

    per_mwh: float  # of one more MWh: the paper's ρ, in the unit of U′(C)
    fixed: float = 0.0  # of the base cost and a fixed power, less that power's capacity payment

    def yearly(self, capacity: ArrayLike) -> np.ndarray:
        """Return what a battery of this capacity costs a year."""
        return np.multiply(self.per_mwh, capacity) + self.fixed * np.greater(capacity, 0)


@dataclass(frozen=True, kw_only=True)
class Terms(FinanceKeys):
    """The keys of `[finance]`, with their arithmetic."""

    price: float | None = None  # of a quote, installed, which takes the place of the up-front costs
    augments_at_price: bool = False  # whether added capacity costs that price per kWh, not `energy_cost`

    @property
    def is_up_front(self) -> bool:
        """Whether the costs are up-front ones, which alone have an NPV, an IRR and a payback."""
        return self.annual_cost is None

    @cached_property
    def is_detailed(self) -> bool:
        """Whether any of the `LIFE_KEYS` is set."""
        return self.sets(*LIFE_KEYS)

    @property
    def ages_with_use(self) -> bool:
        return bool(fades(self)["cycle_fade"])

    @property
    def has_loan(self) -> bool:
        return self.sets(*EFFECTS["debt"])

    @property
    def prices_renewable(self) -> bool:
        """Whether the solar or wind has a cost, which makes its size a choice."""
        return self.renewable_cost is not None

    def sets(self, *keys: str) -> bool:
        """Tell whether any of these keys is other than its default."""
        return any(getattr(self, key) != getattr(FinanceKeys, key) for key in keys)

    def without(self, *keys: str) -> Self:
        """Return these terms with some keys at their defaults."""
        return replace(self, **{key: getattr(FinanceKeys, key) for key in keys})

    @cached_property
    def discounts(self) -> np.ndarray:
        """The discount factor of each year from 0."""
        return discount_factors(self.discount_rate, self.lifetime)

    @cached_property
    def annuity(self) -> float:
        """What a unit of money in every year of life is worth at the start."""
        return float(self.discounts[1:].sum())

    @cached_property
    def weights(self) -> np.ndarray:
        """What each year's earnings count for in a level yearly sum, with their escalation and after tax."""
        growth = (1.0 + self.escalation) ** np.arange(self.lifetime)
        return (1 - self.tax_rate) * growth * self.discounts[1:] / self.annuity

    @cached_property
    def charge_rate(self) -> float:
        """The level yearly cost of a unit of capital: its recovery, the upkeep and the replacements."""
        return self._level_cost(capital=1.0)

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """Return the level yearly costs of a design, given its coordinates."""
        (per_mwh, fixed), (mw_per_mwh, fixed_mw) = self._capital_parts(design), self._power_parts(design)
        upkeep, less_payment = self._cost_of_a_mw
        return Costs(
            self.charge_rate * per_mwh + upkeep * mw_per_mwh,
            self.charge_rate * fixed + less_payment * fixed_mw,
        )

    def capital(self, design: Mapping[str, Any], capacity: float) -> float:
        """Return the up-front cost of a design at a capacity in MWh, before any subsidy."""
        per_mwh, fixed = self._capital_parts(design)
        return per_mwh * capacity + fixed if capacity > 0 else 0.0

    def accounts(
        self, design: Mapping[str, Any], capacity: float, earnings: ArrayLike, added: ArrayLike = 0.0
    ) -> Accounts:
        """Return a battery's accounts, given each year's earnings and the share of capacity then added."""
        per_mwh, fixed = self._power_parts(design)
        power = per_mwh * capacity + fixed if capacity > 0 else 0.0
        capital, keys = self.capital(design, capacity), self
        if self.augments_at_price and np.any(added) and capacity > 0:
            keys = replace(self, energy_cost=capital / (KW_PER_MW * capacity))
        return accounts_of(keys, capital, earnings, power, np.multiply(added, capacity))

    def life(self, calendar: Calendar, drawn: Drawn | None = None) -> Life:
        """Return every year of life, on data with this calendar. Ageing by use needs the energy `drawn`."""
        years = self.price_years(calendar)
        shares, added = capacities(self, drawn) if drawn and self.ages_with_use else self._idle_capacities
        is_plain = not self.sets("escalation", "availability", "capacity_payment", "tax_rate", "dscr")
        return Life(
            shares, added, outlooks(self), None if years is None else calendar.months_in(years), is_plain
        )

    def price_years(self, calendar: Calendar) -> np.ndarray | None:
        """Return the calendar year of each year of life. Past the data, it is the last whole one."""
        if self.first_year is None and self.base_year is None:
            return None
        whole = calendar.whole_years
        if self.base_year in whole:
            return np.full(self.lifetime, self.base_year)
        if self.first_year and whole and self.first_year >= whole[0]:
            return np.minimum(self.first_year + np.arange(self.lifetime), whole[-1])
        key = "first_year" if self.first_year else "base_year"
        found = f"'s first whole calendar year is {whole[0]}" if whole else " has no whole calendar year"
        found += f", and its last is {whole[-1]}" if whole and self.base_year else ""
        raise InputError(
            f"{key} is {getattr(self, key)}, but the data{found}. Give a year that the data covers, "
            "or leave it out, so that every year of life earns the data's mean year.",
            field=f"finance.{key}",
        )

    def first_months(self, calendar: Calendar) -> np.ndarray:
        """Return the weights that sum the data's monthly figures into those of the first year of life."""
        years = self.price_years(calendar)
        return calendar.mean_year if years is None else calendar.months_in(years[0])

    def renewable_mw(self, design: Mapping[str, Any]) -> float:
        return self.renewable_rating * design.get("renewable_scale", 1.0)

    def renewable_capital(self, design: Mapping[str, Any]) -> float:
        return KW_PER_MW * (self.renewable_cost or 0.0) * self.renewable_mw(design)

    @cached_property
    def for_renewable(self) -> Self:
        """The terms of the solar or wind. It has its own life, fade and upkeep, and the same tax and loan."""
        return replace(
            self.without(*EFFECTS["ageing"], "replacements", "capacity_payment"),
            lifetime=self.renewable_lifetime or self.lifetime,
            fade=self.renewable_fade,
            fixed_cost=self.fixed_cost if self.renewable_om_cost is None else 0.0,
            om_cost=self.renewable_om_cost or 0.0,
            debt_term=self.debt_term or self.lifetime,
        )

    def renewable_cash(self, design: Mapping[str, Any], savings: ArrayLike) -> np.ndarray:
        """Return the cash of the solar or wind in each year from 0, given what it takes off the bill."""
        capital, power = self.renewable_capital(design), self.renewable_mw(design)
        return accounts_of(self.for_renewable, capital, savings, power).cash

    @cached_property
    def _idle_capacities(self) -> tuple[np.ndarray, np.ndarray]:
        return capacities(self)

    @cached_property
    def _cost_of_a_mw(self) -> tuple[float, float]:
        """The level yearly upkeep of a MW, and the same less its capacity payment."""
        return self.without("capacity_payment")._level_cost(power=1.0), self._level_cost(power=1.0)

    def _level_cost(self, capital: float = 0.0, power: float = 0.0) -> float:
        cash = accounts_of(self, capital, 0.0, power, linear=True).cash
        return float(0.0 - cash @ self.discounts / self.annuity)

    def _capital_parts(self, design: Mapping[str, Any]) -> tuple[float, float]:
        """Return the capital for each MWh, and the capital that does not grow with capacity."""
        if self.annual_cost is not None:
            return self.annual_cost, 0.0
        if self.price is not None:
            return 0.0, self.price
        per_mwh, fixed = (self.power_cost * mw for mw in self._power_parts(design))
        return KW_PER_MW * (self.energy_cost + per_mwh), KW_PER_MW * fixed + self.base_cost

    def _power_parts(self, design: Mapping[str, Any]) -> tuple[float, float]:
        """Return the MW for each MWh, and the MW that do not grow with capacity."""
        if math.isfinite(power := design.get("power", math.inf)):
            return 0.0, power
        if design.get("duration", 0) > 0:
            return 1 / design["duration"], 0.0
        if key := next(filter(self.sets, _PER_KW), None):
            raise InputError(
                f"{key} is {getattr(self, key):g} per kW, but a battery with no power limit has no kW to pay "
                f"for. Sweep a duration or a power in [grid] and select it, or set {key} to 0.",
                field=f"finance.{key}",
            )
        return 0.0, 0.0


NO_COST = Terms(annual_cost=0.0)
"""On these terms a battery is free and never ages, so its net value is U(C)."""
