"""How the years of a battery's life differ: in its capacity, and in their prices.

The battery is a list of blocks: the first, and one for each augmentation. A block keeps a share of its size:

    retention[age], or 1 − calendar_fade·age^0.526 − cycle_fade·(cycles/1000)^0.828, or (1 − fade)^age

Its cycles are the energy drawn from it so far, over its capacity when new. The blocks share a year's energy
by their present capacities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweeps.finance.keys import CHEMISTRIES, FinanceKeys

_AGE_EXPONENT, _CYCLE_EXPONENT = 0.526, 0.828
_LAST_YEARS = 3  # of life, in which capacity is no longer topped up
_ROUNDING = 1e-12

Drawn = Callable[[int, float], float]
"""Gives the energy drawn over the first capacity, from a year's index and the share of capacity left."""


class Outlook(NamedTuple):
    """One year's prices, as multiples of those in the data."""

    price: float = 1.0
    reserves: float = 1.0
    energy_rates: float = 1.0
    demand_rates: float = 1.0


AS_GIVEN = Outlook()


@dataclass(frozen=True, eq=False)
class Life:
    """The years of a battery's life. Each array has an item for each year, from the first.

    Attributes:
        shares: The share of its first capacity with which the battery starts the year.
        added: The share of its first capacity that augmentation adds at the year's end.
        outlooks: The year's prices.
        months: By [year, month], the weights that sum the data's monthly values into that year's earnings.
            It is None if every year earns the data's mean year.
        is_plain: Whether the owner keeps just what the battery earns, with no escalation, tax or the like.
    """

    shares: np.ndarray
    added: np.ndarray
    outlooks: list[Outlook]
    months: np.ndarray | None
    is_plain: bool

    @property
    def is_steady(self) -> bool:
        """Whether the capacity and the prices never change, so that one solve gives every year."""
        return self.months is None and bool((self.shares == 1).all()) and set(self.outlooks) == {AS_GIVEN}

    @property
    def is_level(self) -> bool:
        """Whether every year earns the same, so that U(C) is itself the level yearly sum."""
        return self.is_steady and self.is_plain


def outlooks(keys: FinanceKeys) -> list[Outlook]:
    """Return the prices of each year of life."""
    return [
        Outlook(**{stream: multiples[min(year, len(multiples) - 1)] for stream, multiples in keys.outlook})
        for year in range(keys.lifetime)
    ]


def fades(keys: FinanceKeys) -> dict[str, float]:
    """Return the `calendar_fade` and the `cycle_fade`, which a kind of cell may stand for."""
    if keys.ageing:
        return CHEMISTRIES[keys.ageing]
    return {"calendar_fade": keys.calendar_fade, "cycle_fade": keys.cycle_fade}


def capacities(keys: FinanceKeys, drawn: Drawn | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Age a battery, and return the `shares` and the `added` of its `Life`. With no `drawn`, it is idle."""
    planned, replaced = dict(keys.augmentation), dict(keys.replacements) if keys.replacements_restore else {}
    shares, added = np.zeros(keys.lifetime), np.zeros(keys.lifetime)
    blocks = [_Block(1.0)]
    for index, year in enumerate(range(1, keys.lifetime + 1)):
        shares[index] = share = sum(block.left for block in blocks)
        cycles = drawn(index, share) / share if drawn and share else 0.0
        for block in blocks:
            block.age_a_year(keys, cycles)
        if year in replaced:
            blocks = [_Block(1.0)]
        added[index] = planned.get(year, 0.0)
        left = sum(block.left for block in blocks)
        if left + added[index] < keys.augment_below - _ROUNDING and year <= keys.lifetime - _LAST_YEARS:
            added[index] = 1 - left
        if added[index]:
            blocks.append(_Block(float(added[index])))
    return shares, added


@dataclass
class _Block:
    """Cells that were installed together. Their `size` when new is a share of the first capacity."""

    size: float
    age: int = 0
    cycles: float = 0.0
    health: float = 1.0

    @property
    def left(self) -> float:
        return self.size * self.health

    def age_a_year(self, keys: FinanceKeys, cycles: float) -> None:
        """Age the block by a year in which its present capacity is drawn so many times."""
        self.age += 1
        self.cycles += max(cycles, 0.0) * self.health
        if keys.retention:
            self.health = keys.retention[self.age - 1]
        else:
            by_time, by_use = fades(keys).values()
            lost = by_time * self.age**_AGE_EXPONENT + by_use * (self.cycles / 1000) ** _CYCLE_EXPONENT
            self.health = max((1 - keys.fade) ** self.age - lost, 0.0)
