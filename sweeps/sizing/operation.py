"""Operate a battery through its life: each year at the capacity that it then has, and at that year's prices.

Where solves are quick, every year is solved. Otherwise a few ages are, and the years are interpolated between
them. A `rough` operation, which serves a search, stops at a fixed few. Any other goes on until it is sure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweeps.finance.life import Life, outlooks
from sweeps.finance.terms import Terms
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.sizing.curve import Cell
from sweeps.sizing.geometric import RATIO
from sweeps.sizing.kriging import blend, krige, least_sure, likely_error
from sweeps.sizing.solving import Age
from sweeps.sizing.valuer import Valuer

MOST_SOLVES = 8
"""Of a year's data, for one battery's life. It takes more only while the error may be over `_PROMISED`."""

_AIMED, _PROMISED = 5e-4, 2e-3  # the likely error of a year's value
_FEW_AGES = 3  # for a search, with one more for each further outlook, up to twice as many
_REACH = 1.02  # how far a search extrapolates in capacity
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Operation:
    """A battery's life, with the solves that give its years.

    Attributes:
        capacity: In MWh, as built.
        cells: The solve at each of the `ages`.
        mix: By [year, age], the weights that give a year's figures from those of the ages.
    """

    capacity: float
    life: Life
    ages: list[Age]
    cells: list[Cell]
    mix: np.ndarray

    def yearly(self, name: str) -> np.ndarray:
        """Return the "value", the owner's "cash" or the MWh "discharged" in each year, with no outages."""
        figures = _figures(self.cells, name, self.life.months)
        return blend(self.mix, figures) if self._is_interpolated else (self.mix * figures).sum(axis=1)

    def slopes(self) -> np.ndarray:
        """Return what one more MWh as built would add to each year's value, if the solves gave slopes."""
        slopes = _figures(self.cells, "marginal_value", None) * [age.share for age in self.ages]
        if not np.isfinite(slopes).all():
            return np.full(len(self.mix), slopes.min())
        if self._is_interpolated and ((values := _figures(self.cells, "value", None)) > 0).all():
            return self.yearly("value") * (self.mix @ (slopes / values))
        return self.mix @ slopes

    def by_month(self) -> np.ndarray:
        """Return by [year, month] what the battery, as it is that year, would earn in the data's months."""
        return self.mix @ np.array([cell["monthly_value"] for cell in self.cells])

    @property
    def _is_interpolated(self) -> bool:
        return bool(np.count_nonzero(self.mix) > len(self.mix))


def operate(
    valuer: Valuer, terms: Terms, capacities: Sequence[float], *names: str, rough: bool = False
) -> list[Operation]:
    """Operate a battery of each capacity. `names` are the figures that are needed beside its value."""
    life = terms.life(valuer.calendar)
    needs = [*names, "discharged"] if terms.ages_with_use else names
    if life.months is not None:
        needs = [name if name == "marginal_value" else f"monthly_{name}" for name in needs]
    if terms.ages_with_use or terms.first_year or not (rough or _solves_every_year(valuer, terms, rough)):
        return [_Follower(valuer, terms, each, needs, rough).operation() for each in capacities]
    years = _ages_of(life)
    ages = list(dict.fromkeys(years)) if _solves_every_year(valuer, terms, rough) else _few_ages(years)
    mix, cells = _mix(ages, years), valuer.cells(capacities, ages, *needs)
    return [Operation(each, life, ages, own, mix) for each, own in zip(capacities, cells, strict=True)]


@dataclass(frozen=True)
class _Follower:
    """Operates one battery, where the ages that it is solved at depend on what the solves give."""

    valuer: Valuer
    terms: Terms
    capacity: float
    needs: Sequence[str]
    rough: bool

    def operation(self) -> Operation:
        if self._solves_years_apart():
            return self._every_year(self.terms.price_years(self.valuer.calendar))
        if _solves_every_year(self.valuer, self.terms, self.rough):
            return self._every_year(None)
        guess = self._life([Age(1.0, outlooks(self.terms)[0])])
        found = self._between(_few_ages(_ages_of(guess)))
        while not self.rough and (age := self._next_age(found)):
            found = self._between([*found.ages, age])
        return found

    def _solves_years_apart(self) -> bool:
        """On a curve of prices, each year can often be solved over its own calendar year alone."""
        is_wanted = _changes_along_a_curve(self.valuer, self.terms)
        return is_wanted and self.valuer.years_are_independent(self.capacity, or_larger=self.rough)

    def _every_year(self, calendar_years: np.ndarray | None) -> Operation:
        prices = outlooks(self.terms)

        def age_in(year: int, share: float) -> Age:
            return Age(share, prices[year], 0 if calendar_years is None else int(calendar_years[year]))

        def drawn(year: int, share: float) -> float:
            return self._drawn([age_in(year, share)], year, share)

        life = self.terms.life(self.valuer.calendar, drawn)
        years = [age_in(*each) for each in enumerate(life.shares.tolist())]
        ages = list(dict.fromkeys(years))
        return Operation(self.capacity, life, ages, self._cells(ages), _mix(ages, years))

    def _between(self, ages: list[Age]) -> Operation:
        cells, life = self._cells(ages), self._life(ages)
        return Operation(self.capacity, life, ages, cells, _mix(ages, _ages_of(life)))

    def _life(self, ages: list[Age]) -> Life:
        return self.terms.life(self.valuer.calendar, partial(self._drawn, ages))

    def _drawn(self, ages: list[Age], year: int, share: float) -> float:
        """Return the energy drawn in one year over the capacity as built, from the solves at these ages."""
        if not self.capacity:
            return 0.0
        years = self.terms.price_years(self.valuer.calendar)
        months = None if years is None else self.valuer.calendar.months_in(years[year])
        weights = np.ones(1) if len(ages) == 1 else _mix(ages, [Age(share, outlooks(self.terms)[year])])[0]
        sold = float(blend(weights, _figures(self._cells(ages), "discharged", months)))
        return self.terms.availability * sold / self.valuer.discharge_efficiency / self.capacity

    def _next_age(self, found: Operation) -> Age | None:
        """Choose one more age to solve, unless the years are known well enough."""
        unsolved = [age for age in _ages_of(found.life) if age not in found.ages]
        if not unsolved or len(found.ages) >= self.terms.lifetime + _FEW_AGES or not self.capacity:
            return None
        error = likely_error(found.ages, _figures(found.cells, "value", None), unsolved)
        if len(found.ages) < MOST_SOLVES:
            is_known = error <= (_PROMISED / 2 if self.valuer.is_slow else _AIMED)
        else:  # a realized value is bumpy, and more solves would only trace its luck
            is_known = error <= _PROMISED or self.valuer.is_realized
        if self.valuer.is_slow and not self.valuer.has_duration and len(found.ages) < MOST_SOLVES - 2:
            on_grid = _on_grid(_ages_of(found.life))  # which the search has solved as smaller batteries
            unsolved = [age for age in on_grid if age not in found.ages] or unsolved
        return None if is_known else least_sure(found.ages, unsolved)

    def _cells(self, ages: list[Age]) -> list[Cell]:
        return self.valuer.cells([self.capacity], ages, *self.needs)[0]


def solves_can_give_slopes(valuer: Valuer, terms: Terms) -> bool:
    """Tell whether the slope of a solve is that of the year of life which it stands for."""
    if terms.ages_with_use or terms.base_year:
        return False
    return not terms.first_year or (_changes_along_a_curve(valuer, terms) and valuer.splits_at_years)


def _changes_along_a_curve(valuer: Valuer, terms: Terms) -> bool:
    """Tell whether exact solves must follow a battery, or an outlook, that changes with the calendar year."""
    if not (terms.first_year and valuer.is_exact) or len(valuer.calendar.whole_years) < 2:
        return False
    return terms.ages_with_use or len(set(_ages_of(terms.life(valuer.calendar)))) > 1


def _solves_every_year(valuer: Valuer, terms: Terms, rough: bool) -> bool:
    problem = valuer.problem
    if valuer.is_quick or (valuer.is_exact and not terms.is_detailed):
        return not (rough and valuer.foresight)
    is_chain = problem.uncertain and not problem.study.has_controller
    is_short = valuer.calendar.hours.sum() * terms.lifetime <= MOST_SOLVES * HOURS_A_YEAR
    return not rough and (is_short or (is_chain and not terms.is_detailed))


def _ages_of(life: Life) -> list[Age]:
    return [Age(*each) for each in zip(life.shares.tolist(), life.outlooks, strict=True)]


def _few_ages(years: list[Age]) -> list[Age]:
    """Choose the few ages that say most about these years, the first year among them."""
    if len(distinct := list(dict.fromkeys(years))) <= _FEW_AGES:
        return distinct
    lasting = years[-1].outlook
    if len(candidates := [age for age in distinct if age.outlook == lasting]) >= _FEW_AGES:
        candidates = _on_grid(years)
    candidates += [age for age in distinct if age.outlook != lasting]
    chosen, most = years[:1], _FEW_AGES + min(len({age.outlook for age in years}) - 1, _FEW_AGES)
    while len(chosen) < most and (candidates := [age for age in candidates if age not in chosen]):
        chosen.append(least_sure(chosen, candidates))
    return chosen


def _on_grid(years: list[Age]) -> list[Age]:
    """Return ages that span the years at the prices that last, with shares that are powers of `RATIO`.

    So like batteries share solves, and under a fixed power an old battery is a new one lower on the grid.
    """
    lasting = years[-1].outlook
    shares = [max(age.share, _LEAST_SHARE) for age in years if age.outlook == lasting]
    top = math.ceil(math.log(max(shares) / _REACH, RATIO))
    bottom = min(math.floor(math.log(min(shares) * _REACH, RATIO)), top - 1)
    return [Age(RATIO**power, lasting) for power in range(top, bottom - 1, -1)]


def _mix(ages: list[Age], years: list[Age]) -> np.ndarray:
    """Return the weights of the ages in each year. A year that was solved takes its own solve alone."""
    place = {age: at for at, age in enumerate(ages)}
    mix = np.zeros((len(years), len(ages))) if place.keys() >= set(years) else krige(ages, years)[0]
    for row, age in zip(mix, years, strict=True):
        if age in place:
            row[:] = np.arange(len(ages)) == place[age]
    return mix


def _figures(cells: list[Cell], name: str, months: np.ndarray | None) -> np.ndarray:
    """Return a figure of each cell, along the last axis: in the mean year, or summed over some months."""
    if months is None:
        return np.array([cell[name] for cell in cells])
    return months @ np.array([cell[f"monthly_{name}"] for cell in cells]).T
