"""How the years of a store's life differ: in its capacity, their prices, and what their money is worth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Life:
    """The ages of a store. An age is a year of life, or several that are taken as one.

    Attributes:
        shares: The share of its first capacity that the store has at each age.
        weights: What each age's earnings count for in a level yearly sum: their escalation times their
            discount factor, over the annuity.
        months: For each age, the weights that sum the horizon's monthly values into its calendar year's.
            None if every age earns the horizon's mean year.
    """

    shares: np.ndarray
    weights: np.ndarray
    months: np.ndarray | None = None

    @classmethod
    def unchanging(cls) -> Life:
        return cls(np.ones(1), np.ones(1))

    @property
    def is_steady(self) -> bool:
        """Whether every age is the same store in the same year, so that one solve gives them all."""
        return self.months is None and self.shares.min() == 1

    @property
    def is_level(self) -> bool:
        """Whether every year earns the same, so that U(C) is itself the level yearly sum."""
        return self.is_steady and bool(np.isclose(self.weights.sum(), 1))

    def in_ages(self, most: int) -> Life:
        """This life with neighbouring years taken together, each run of them at its mean capacity.

        That errs only by the curvature of U within a run, and by how unevenly the run's years earn.
        """
        count = 1 if self.is_steady else most
        if count >= len(self.shares):
            return self
        runs = np.array_split(np.arange(len(self.shares)), count)

        def mean(by_year: np.ndarray) -> np.ndarray:
            return np.array([np.average(by_year[run], axis=0, weights=self.weights[run]) for run in runs])

        weights = np.array([self.weights[run].sum() for run in runs])
        return Life(mean(self.shares), weights, None if self.months is None else mean(self.months))

    def through(self, shares: np.ndarray) -> Life:
        """This life as three ages with these shares. It is exact for a U of the form a + b·C + c·log C."""
        known, wanted = (np.array([np.ones(len(each)), each, np.log(each)]) for each in (shares, self.shares))
        parts = self.weights * np.linalg.solve(known, wanted)  # [age, year]
        weights = parts.sum(axis=1)
        return Life(shares, weights, None if self.months is None else parts @ self.months / weights[:, None])


def faded(design: Mapping[str, Any], capacities: np.ndarray, shares: np.ndarray) -> dict[str, Any]:
    """The cells of stores built with these capacities, that have these shares of them left.

    Fade takes nothing from the inverter, so a store's duration shrinks with its capacity.
    """
    cells = {**design, "capacity": capacities * shares}
    return cells | ({"duration": design["duration"] * shares} if "duration" in design else {})
