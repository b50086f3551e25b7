"""The one cash-flow model: from what a battery earns in each year to what its owner keeps.

value[y]     = (1 + escalation)^(y−1)·earnings[y]
available[y] = value[y] + capacity_payment[y] − fixed_cost[y]
outlay       = (1 − subsidy)·capital
taxable[y]   = available[y] − augmentation[y] − replacements[y] − interest[y] − depreciation[y]
cash[0]      = debt − outlay
cash[y]      = available[y] − augmentation[y] − replacements[y] − debt_service[y] − tax[y] + tax_credit[y]
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweeps.finance.keys import MACRS, FinanceKeys
from sweeps.finance.returns import discount_factors

KW_PER_MW = 1000.0  # costs and rates are per kWh and per kW; batteries are in MWh and MW


class Accounts(NamedTuple):
    """Sums of money in each year from 0, under the names of their columns. A cost is a positive sum."""

    value: np.ndarray
    capacity_payment: np.ndarray
    capital_cost: np.ndarray
    subsidy: np.ndarray
    fixed_cost: np.ndarray
    replacement_cost: np.ndarray
    augmentation_cost: np.ndarray
    borrowed: np.ndarray
    debt_service: np.ndarray
    interest: np.ndarray  # which is part of the debt service
    depreciation: np.ndarray  # which is not cash
    tax: np.ndarray  # below 0 where a loss is used at once
    tax_credit: np.ndarray

    @property
    def available(self) -> np.ndarray:
        """The cash that is available to service debt."""
        return self.value + self.capacity_payment - self.fixed_cost

    @property
    def spent(self) -> np.ndarray:
        """What the equipment costs its owner to buy and to keep."""
        later = self.fixed_cost + self.replacement_cost + self.augmentation_cost
        return self.capital_cost - self.subsidy + later

    @property
    def cash(self) -> np.ndarray:
        """The cash of the equity, after tax."""
        received = self.value + self.capacity_payment + self.borrowed + self.tax_credit
        return received - self.spent - self.debt_service - self.tax

    @property
    def debt_cover(self) -> np.ndarray:
        """The available cash over the debt service, or NaN in a year that has none."""
        owed = self.debt_service
        return np.divide(self.available, owed, out=np.full(len(owed), np.nan), where=owed > 0)


def accounts_of(
    keys: FinanceKeys,
    capital: float,
    earnings: ArrayLike,
    power: float = 0.0,
    added: ArrayLike = 0.0,
    *,
    linear: bool = False,
) -> Accounts:
    """Work out the accounts of equipment.

    Args:
        keys: The terms on which it is bought.
        capital: Its up-front cost, before any subsidy.
        earnings: What it earns in each year of life before escalation, or one figure for all.
        power: Its MW, on which upkeep and capacity payments fall.
        added: The MWh that augmentation adds at the end of each year of life.
        linear: Whether to give only the effect of these sums on a project that is in profit.
    """
    year = np.arange(keys.lifetime + 1)
    at_start, in_life, outlay = 1.0 * (year == 0), 1.0 * (year > 0), (1 - keys.subsidy) * capital

    def from_year_one(figures: ArrayLike) -> np.ndarray:
        return np.append(0.0, np.broadcast_to(figures, keys.lifetime))

    value = from_year_one(earnings) * (1 + keys.escalation) ** (year - 1)
    payment = in_life * KW_PER_MW * keys.capacity_payment * power
    upkeep = in_life * (keys.fixed_cost * capital + KW_PER_MW * keys.om_cost * power)
    upkeep *= (1 + keys.cost_escalation) ** (year - 1)
    replaced = dict(keys.replacements)
    replacing = capital * np.array([replaced.get(each, 0.0) for each in year.tolist()])
    augmenting = from_year_one(added) * KW_PER_MW * keys.energy_cost * (1 - keys.cost_decline) ** year

    available = value + payment - upkeep
    service = _debt_service(keys, available, outlay, linear)
    owed = _balances(service, keys.interest_rate)
    interest = from_year_one(keys.interest_rate * owed[:-1])
    shares = np.append(depreciation_shares(keys), np.zeros(keys.lifetime))[: keys.lifetime]
    depreciation = from_year_one(shares) * outlay * (1 - keys.tax_credit / 2)
    taxable = available - augmenting - replacing - interest - depreciation
    if keys.tax_losses == "carried" and not linear:  # only a new high in the profit so far is taxed
        taxable = np.diff(np.maximum.accumulate(np.cumsum(taxable)), prepend=0.0)
    return Accounts(
        value=value,
        capacity_payment=payment,
        capital_cost=at_start * capital,
        subsidy=at_start * keys.subsidy * capital,
        fixed_cost=upkeep,
        replacement_cost=replacing,
        augmentation_cost=augmenting,
        borrowed=at_start * owed[0],
        debt_service=service,
        interest=interest,
        depreciation=depreciation,
        tax=keys.tax_rate * taxable,
        tax_credit=(year == 1) * keys.tax_credit * outlay,
    )


def depreciation_shares(keys: FinanceKeys) -> tuple[float, ...]:
    """Return the share of the outlay that is written off in each year. They may run past the life."""
    schedule = keys.depreciation or keys.lifetime
    if isinstance(schedule, int):
        return (1 / schedule,) * schedule
    return MACRS[schedule] if isinstance(schedule, str) else schedule


def _debt_service(keys: FinanceKeys, available: np.ndarray, outlay: float, linear: bool) -> np.ndarray:
    """Return the payments on a loan that is level, or sculpted to the available cash."""
    year, present = np.arange(len(available)), discount_factors(keys.interest_rate, keys.lifetime)
    is_due = (year > 0) & (year <= (keys.debt_term or keys.lifetime))
    most = (keys.debt_share or 0.0) * outlay
    if keys.dscr is None or (linear and keys.debt_share is not None):
        return is_due * most / (is_due @ present)
    service = is_due * (available if linear else available.clip(min=0)) / keys.dscr
    if keys.debt_share is not None and (debt := service @ present) > most:
        return service * max(most, 0.0) / debt if debt else service
    return service


def _balances(service: np.ndarray, rate: float) -> np.ndarray:
    """Return what is owed at the end of each year from 0, which is the later payments' present value."""
    present = discount_factors(rate, len(service) - 1)
    return np.append(np.cumsum((service * present)[:0:-1])[::-1], 0.0) / present
