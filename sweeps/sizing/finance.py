"""What a store costs, and what its cash flows return.

A store of C MWh costs `capital = 1000·(energy_cost·C + power_cost·power)` up front, and nothing at C = 0.
At the end of year y = 1 … lifetime it yields `U(C·(1 − fade)^(y−1)) − fixed_cost·capital`. Spread as a
level yearly sum, its net present value is

    net_value = Σ weight[y]·U(C·fading[y]) − per_mwh·C − lump

where the weights are the discount factors, scaled to sum to 1. `Costs` holds those four terms.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweeps.errors import InputError
from sweeps.sizing.curve import Curve
from sweeps.study import Finance, validated
from sweeps.study.values import is_list

KILO = 1000.0  # costs are per kWh and per kW; stores are in MWh and MW


@dataclass(frozen=True)
class Costs:
    """One design's costs as level yearly sums.

    Attributes:
        per_mwh: The annual cost of one more MWh: the paper's ρ, in the unit of U′(C).
        lump: The annual cost of a fixed power rating, owed by a store of any size above 0.
        fading: The share of its first capacity that the store has in each year.
        weights: Each year's share of the level sum.
    """

    per_mwh: float
    lump: float = 0.0
    fading: tuple[float, ...] = (1.0,)
    weights: tuple[float, ...] = (1.0,)

    @property
    def fades(self) -> bool:
        return len(self.fading) > 1

    def aged(self, capacity: ArrayLike) -> np.ndarray:
        """The capacity in each year, along a new last axis."""
        return np.multiply.outer(capacity, self.fading)

    def level_value(self, curve: Curve, capacity: ArrayLike) -> np.ndarray:
        """What the store earns over its life, as a level yearly sum. With no fade it is U(C)."""
        return curve.value(self.aged(capacity)) @ self.weights

    def level_slope(self, curve: Curve, capacity: ArrayLike) -> np.ndarray:
        """The slope of `level_value`."""
        return curve.slope(self.aged(capacity)) @ np.multiply(self.weights, self.fading)

    def yearly(self, capacity: ArrayLike) -> np.ndarray:
        """What a store of this capacity costs a year."""
        return np.multiply(self.per_mwh, capacity) + self.lump * np.greater(capacity, 0)

    def net_value(self, curve: Curve, capacity: ArrayLike) -> np.ndarray:
        """Net present value as a level yearly sum."""
        return self.level_value(curve, capacity) - self.yearly(capacity)


@dataclass(frozen=True)
class AnnualCost:
    """A cost given whole, per MWh a year."""

    annual_cost: float

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """The level yearly costs of a design, which here are the same for all."""
        return Costs(self.annual_cost)


@dataclass(frozen=True)
class Investment:
    """Up-front costs, with the `[finance]` keys' names and units."""

    lifetime: int
    discount_rate: float
    energy_cost: float = 0.0
    power_cost: float = 0.0
    fixed_cost: float = 0.0
    fade: float = 0.0

    @property
    def discounts(self) -> np.ndarray:
        """What a unit of money at the end of each year is worth at the start."""
        return (1.0 + self.discount_rate) ** -np.arange(1.0, self.lifetime + 1)

    @property
    def charge_rate(self) -> float:
        """The level yearly cost of a unit of capital: its recovery, and the fixed cost."""
        return float(1 / self.discounts.sum() + self.fixed_cost)

    def costs(self, design: Mapping[str, Any]) -> Costs:
        """The level yearly costs of a design, given its coordinates."""
        per_mwh, lump = (self.charge_rate * part for part in self._capital_parts(design))
        if not self.fade:
            return Costs(per_mwh, lump)
        fading = (1.0 - self.fade) ** np.arange(self.lifetime)
        return Costs(per_mwh, lump, tuple(fading), tuple(self.discounts / self.discounts.sum()))

    def capital(self, design: Mapping[str, Any], capacity: float) -> float:
        """The up-front cost of a design at a capacity in MWh."""
        per_mwh, lump = self._capital_parts(design)
        return per_mwh * capacity + lump if capacity > 0 else 0.0

    def returns(self, capital: float, earnings: ArrayLike) -> dict[str, float]:
        """`npv`, `irr` and `payback_years`, from each year's earnings or one figure for every year."""
        cash = np.broadcast_to(earnings, self.lifetime) - self.fixed_cost * capital
        return {
            "npv": float(cash @ self.discounts - capital),
            "irr": internal_rate_of_return(capital, cash),
            "payback_years": payback_years(capital, cash),
        }

    def _capital_parts(self, design: Mapping[str, Any]) -> tuple[float, float]:
        """The capital for each MWh, and the capital that does not grow with capacity."""
        if not self.power_cost:
            return KILO * self.energy_cost, 0.0
        if math.isfinite(design.get("power", math.inf)):
            return KILO * self.energy_cost, KILO * self.power_cost * design["power"]
        if design.get("duration", 0) > 0:
            return KILO * (self.energy_cost + self.power_cost / design["duration"]), 0.0
        raise InputError(
            f"power_cost is {self.power_cost:g} per kW, but a store with no power limit has no kW to pay "
            "for. Sweep a duration or a power in [grid] and select it, or set power_cost to 0."
        )


Terms = AnnualCost | Investment


def read_terms(defaults: Finance, given: Mapping[str, Any]) -> list[Terms]:
    """The terms to size on: the study's, overridden by those given. Empty if there are none.

    `annual_cost` or `energy_cost` may be a list, which gives terms for each. Giving one kind of cost,
    annual or up-front, sets aside the study's costs of the other kind.
    """
    given = {key: value for key, value in given.items() if value is not None}
    keys = defaults.model_dump(exclude_none=True)
    if "annual_cost" in given or (given and "annual_cost" in keys):
        keys = {}
    keys |= given
    variants = [keys] if keys else []
    for key in ("annual_cost", "energy_cost"):
        if is_list(keys.get(key)):
            variants = [variant | {key: cost} for variant in variants for cost in keys[key]]
            if not variants:
                raise InputError(f"{key} is an empty list. Give it at least one cost.")
    return list(dict.fromkeys(map(_terms, variants)))


def _terms(unchecked: Mapping[str, Any]) -> Terms:
    keys = validated(Finance, unchecked).model_dump(exclude_none=True)
    if "annual_cost" in keys:
        return AnnualCost(**keys)
    missing = [key for key in ("lifetime", "discount_rate") if key not in keys]
    if not {"energy_cost", "power_cost"} & keys.keys():
        missing.insert(0, "energy_cost")
    if missing:
        flags = ", ".join(f"--{key.replace('_', '-')}" for key in missing)
        raise InputError(
            f"Up-front costs also need {' and '.join(missing)}, which the study's [finance] does not give. "
            f"Add {flags}, or size on --annual-cost alone."
        )
    return Investment(**keys)


def internal_rate_of_return(capital: float, cash: np.ndarray) -> float:
    """The rate at which year-end cash is worth the capital: the highest if several are, NaN if none is."""
    if capital <= 0:
        return math.nan
    roots = np.roots([-capital, *cash])  # values of 1 + rate
    growth = roots[(roots.imag == 0) & (roots.real > 0)].real
    return float(growth.max() - 1) if growth.size else math.nan


def payback_years(capital: float, cash: np.ndarray) -> float:
    """When undiscounted cash, accruing evenly through each year, has repaid the capital for good.

    Infinite if that is not within the lifetime.
    """
    balance = np.cumsum([-capital, *cash])
    if balance[-1] < 0 or not cash.any():
        return math.inf
    owing = np.flatnonzero(balance < 0)
    return float(owing[-1] - balance[owing[-1]] / cash[owing[-1]]) if owing.size else 0.0
