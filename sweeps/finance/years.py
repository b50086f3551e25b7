"""The calendar months and years that a horizon covers."""

from calendar import isleap, monthrange
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

HOURS_A_YEAR = 8760

_SPARE_HOURS = 24  # a year may lack these and be whole, as when its file begins at midnight in another zone
_WHOLE_MONTH_HOURS = 27 * 24
_UNEVEN = 0.04  # of the data: so much beyond whole years, or short of them, tilts its mean year
_HOURS_BY_MONTH = 24 * np.array([monthrange(2025, month)[1] for month in range(1, 13)])


@dataclass(frozen=True, eq=False)
class Calendar:
    """For each local month of a horizon: its name, such as "2024-07", and the hours of it covered."""

    months: list[str]
    hours: np.ndarray

    @cached_property
    def year(self) -> np.ndarray:
        return np.array([int(month[:4]) for month in self.months])

    @property
    def days(self) -> float:
        return float(self.hours.sum() / 24)

    @property
    def hours_by_month_of_year(self) -> np.ndarray:
        """The hours covered of all the Januaries, all the Februaries, and so on."""
        return np.bincount([int(month[5:]) - 1 for month in self.months], self.hours, minlength=12)

    @property
    def overweighted_months(self) -> list[int]:
        """The months of the year, from 1, that the data holds more often than others, if that matters."""
        years = self.hours.sum() / HOURS_A_YEAR
        if years < 1 or abs(years - round(years)) < _UNEVEN * years:
            return []
        times = self.hours_by_month_of_year / _HOURS_BY_MONTH
        return (np.flatnonzero(times > (times.min() + times.max()) / 2) + 1).tolist()

    @property
    def mean_year(self) -> np.ndarray:
        """The weights that sum monthly figures into those of the mean year."""
        return np.full(len(self.months), HOURS_A_YEAR / self.hours.sum())

    @property
    def is_whole_month(self) -> np.ndarray:
        return self.hours >= _WHOLE_MONTH_HOURS

    @property
    def whole_years(self) -> list[int]:
        return [
            year
            for year in np.unique(self.year).tolist()
            if self.hours[self.year == year].sum() >= HOURS_A_YEAR + 24 * isleap(year) - _SPARE_HOURS
        ]

    def months_in(self, years: ArrayLike) -> np.ndarray:
        """Return weights, a row for each of these years, that sum monthly figures into the year's."""
        return np.equal.outer(years, self.year).astype(float)
