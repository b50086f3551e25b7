"""How the years of a battery's life differ: in its capacity, their prices, and what their money is worth."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Life:
    """The years of a battery's life, and the ages at which it is solved: one for each year, or fewer.

    Attributes:
        shares: The share of its first capacity that the battery has at each age.
        mix: By [year, age], the weights that give a year's earnings from those of the ages.
        weights: What each year's earnings count for in a level yearly sum: their escalation times their
            discount factor, over the annuity.
        months: By [year, month], the weights that sum the data's monthly values into that year's earnings.
            It is None if every year earns the data's mean year.
    """

    shares: np.ndarray
    mix: np.ndarray
    weights: np.ndarray
    months: np.ndarray | None = None

    @property
    def is_steady(self) -> bool:
        """Whether the capacity and the prices never change, so that one solve gives every year."""
        return self.months is None and self.shares.min() == 1

    @property
    def is_level(self) -> bool:
        """Whether every year earns the same, so that U(C) is itself the level yearly sum."""
        return self.is_steady and bool(np.isclose(self.weights.sum(), 1))

    @property
    def age_weights(self) -> np.ndarray:
        """What each age's earnings count for in a level yearly sum."""
        return (self.mix.T * self.weights).sum(axis=1)

    def in_ages(self, most: int) -> Self:
        """Group neighbouring years into at most so many ages, each at its years' mean capacity."""
        count = 1 if self.is_steady else most
        if count >= len(self.shares):
            return self
        groups = np.array_split(np.arange(len(self.shares)), count)
        shares = np.array([np.average(self.shares[group], weights=self.weights[group]) for group in groups])
        return replace(self, shares=shares, mix=np.eye(count).repeat(list(map(len, groups)), axis=0))

    def through(self, shares: np.ndarray) -> Self:
        """Interpolate the years from three ages. That is exact for a U of the form a + b·C + c·log C."""
        known, wanted = (np.array([np.ones(len(each)), each, np.log(each)]) for each in (shares, self.shares))
        return replace(self, shares=shares, mix=np.linalg.solve(known, wanted).T)
