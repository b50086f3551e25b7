"""One battery if every year were like one of the data's, and what that does to the cover of its debt.

The battery keeps the capacities of its appraisal, so nothing is solved again.
"""

from typing import NamedTuple

import numpy as np

from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.resampling import ENDS, FEWEST_CYCLES, draw_years


class Stress(NamedTuple):
    """The debt cover in each year from 0, with lower earnings but the same loan."""

    cover: np.ndarray
    year: int | None  # the calendar year that every year is like, or None at the low end of the range

    @property
    def least(self) -> float:
        return float(np.nanmin(self.cover))


def in_each_year(battery: Appraisal) -> dict[int, Appraisal]:
    """Appraise a battery on each whole calendar year, if there are several and no `first_year` is set."""
    years = battery.calendar.whole_years
    if len(years) < 2 or battery.terms.first_year or battery.by_month is None or not battery.capacity:
        return {}
    earned = battery.calendar.months_in(years) @ battery.by_month.T
    return {year: _earning(battery, each) for year, each in zip(years, earned, strict=True)}


def lenders_case(battery: Appraisal) -> list[Stress]:
    """Stress a loan on the worst calendar year and at the low end of the range, where there is one."""
    owed = battery.accounts.debt_service
    if not owed.any():
        return []

    def stress(lean: Appraisal, year: int | None) -> Stress:
        return Stress(lean.accounts._replace(debt_service=owed).debt_cover, year)

    years = [stress(lean, year) for year, lean in in_each_year(battery).items()]
    found = [min(years, key=lambda each: each.least)] if years else []
    return found + ([stress(low, None)] if (low := _at_low_end(battery)) else [])


def _at_low_end(battery: Appraisal) -> Appraisal | None:
    draws = draw_years(battery.calendar, battery.terms.base_year)
    cycles = battery.discharged[0] / battery.terms.availability / battery.capacity
    is_seasonal = battery.coordinates["period"] > 24 and cycles < FEWEST_CYCLES
    if draws is None or battery.by_month is None or battery.terms.first_year or is_seasonal:
        return None
    return _earning(battery, np.quantile(draws @ battery.by_month.T, ENDS[0], axis=0))


def _earning(battery: Appraisal, earned: np.ndarray) -> Appraisal:
    """Return the battery with these sums of its months, by year of life, in place of the expected ones."""
    months = battery.life.months
    weights = battery.calendar.mean_year if months is None else months
    return battery.but(earnings=battery.earnings + earned - np.sum(weights * battery.by_month, axis=1))
