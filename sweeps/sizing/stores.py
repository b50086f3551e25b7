"""Fresh solves of a design's stores, at any capacity and any age, each made once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import SweepsError
from sweeps.finance.life import Life, faded
from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.designs import battery_of
from sweeps.wording import quantity

_EXACT_NUDGE, _ROUGH_NUDGE = 1e-5, 5e-3  # how far to the right a slope is taken, as a share of the capacity
_TINY = 1e-4  # of the largest capacity: a store small enough to show the slope at 0
_ALIKE = 1e-9  # a year solved apart that is this near its value in the whole horizon has lost nothing


class SolveFailed(SweepsError):
    """A fresh solve of a design has no answer."""


class Order(NamedTuple):
    """Stores of one design to solve, in one batch: as built, and with these shares of their capacity left.

    With `months`, a row of weights for each store, only those months are solved, for their `value` alone.
    """

    design: Mapping[str, Any]
    capacities: np.ndarray
    shares: np.ndarray
    slopes: bool
    foresight: bool = False
    months: np.ndarray | None = None

    def part(self, rows: np.ndarray) -> Order:
        months = None if self.months is None else self.months[rows]
        return self._replace(capacities=self.capacities[rows], shares=self.shares[rows], months=months)


Solve = Callable[[Order], list[Cell]]


def solve_order(problem: Problem, order: Order) -> list[Cell]:
    """What each store earns. Raises `SolveFailed` if any has no answer."""
    problem, design = problem.with_foresight() if order.foresight else problem, battery_of(order.design)
    if order.months is not None:
        return [
            {"value": problem.earned_in(faded(design, capacity, share), months)}
            for capacity, share, months in zip(order.capacities, order.shares, order.months, strict=True)
        ]
    cells = faded(design, order.capacities, order.shares)
    solved = problem.earnings(cells, slopes=order.slopes)
    for row, reason in solved.failures.items():
        raise SolveFailed(f"at {quantity(cells['capacity'][row], digits=6)}: {reason}")
    columns = solved.values | ({} if order.slopes else {"marginal_value": np.full(len(order.shares), np.nan)})
    return [
        {name: column[row] for name, column in columns.items()} | {"warning": solved.warnings.get(row)}
        for row in range(len(order.shares))
    ]


def on_pool(pool: Pool) -> Solve:
    """A way to solve that shares each order among a pool's workers, in runs of neighbouring capacities."""

    def solve(order: Order) -> list[Cell]:
        count = len(order.capacities)
        runs = np.array_split(np.arange(count), min(max(pool.slots, 1), count))
        items = [(order.design.get("scenario"), order.part(run)) for run in runs]
        return list(itertools.chain(*pool.map(solve_order, items, unit="batches")))

    return solve


class Stores:
    """One design's stores. It starts from the cells that are `known`, by capacity, and remembers the rest.

    `exact` says whether its solves are right to rounding.
    """

    def __init__(
        self, design: Mapping[str, Any], solve: Solve, known: Mapping[float, Cell], *, exact: bool
    ) -> None:
        self.design, self._solve, self._exact = design, solve, exact
        self._cells = {self._key(capacity, 1.0): cell for capacity, cell in known.items()}

    def cells(
        self, capacities: Sequence[float], shares: Sequence[float] = (1.0,), *, needs: Sequence[str] = ()
    ) -> list[list[Cell]]:
        """For each capacity as built, a cell at each share of it, with its value and the variables needed."""
        pairs = {self._key(*pair): pair for pair in itertools.product(capacities, shares)}
        if new := sorted(key for key in pairs if not _has(self._cells.get(key), needs)):
            built, left = np.array([pairs[key] for key in new], dtype=float).T
            solved = self._solve(Order(self.design, built, left, slopes="marginal_value" in needs))
            for key, cell in zip(new, solved, strict=True):
                self._cells[key] = _merged(self._cells.get(key, {}), cell)
        return [[self._cells[self._key(capacity, share)] for share in shares] for capacity in capacities]

    def has_solved(self, capacities: Iterable[float]) -> bool:
        """Whether new stores of all these capacities are solved already."""
        return all(self._key(capacity, 1.0) in self._cells for capacity in capacities)

    def earnings(self, capacity: float, life: Life) -> np.ndarray:
        """What a store earns in a year at each of its ages."""
        (ages,) = self.cells([capacity], life.shares.tolist())
        return _by_age(ages, life)

    def curve(self, life: Life, capacities: Iterable[float], *, slopes: bool) -> Curve:
        """`over_life` against the capacity as built, solved at 0 and at the capacities given."""
        return Curve({}, partial(self.over_life, life, slopes=slopes)).including([0.0, *capacities])

    def over_life(self, life: Life, capacities: Sequence[float], *, slopes: bool) -> list[dict[str, Any]]:
        """What each store earns over this life, as a level yearly sum. At 0 MWh, always with the slope."""
        sloped = [capacity for capacity in capacities if slopes or not capacity]
        if life.months is not None:
            nudge = _EXACT_NUDGE if self._exact else _ROUGH_NUDGE
            steps = {capacity: nudge * capacity or _TINY * max(capacities) for capacity in sloped}
            return [self._over_calendar_years(life, each, steps.get(each, 0.0)) for each in capacities]
        self.cells(sloped, life.shares.tolist(), needs=["marginal_value"])
        return [_summed(ages, life) for ages in self.cells(capacities, life.shares.tolist())]

    def _over_calendar_years(self, life: Life, capacity: float, step: float) -> dict[str, Any]:
        """A solve gives the slope of the mean year alone, so that of calendar years takes a second store.

        That is larger by `step`. With no step there is no slope.
        """
        try:
            earnings = self._apart if self._can_part(capacity + step, life) else self.earnings
            there = earnings(capacity + step, life) if step else math.nan
        except SolveFailed:
            earnings, there = self.earnings, -math.inf
        here = earnings(capacity, life)
        slope = life.weights @ (there - here) / step if step else math.nan
        return {"value": life.weights @ here, "marginal_value": slope}

    def _can_part(self, capacity: float, life: Life) -> bool:
        """Whether a fading store's years may be solved apart: so if a new one earns the same either way."""
        if not self._exact or life.shares.min() == 1:
            return False
        new = replace(life, shares=np.ones(len(life.shares)))
        return np.allclose(self._apart(capacity, new), self.earnings(capacity, new), rtol=_ALIKE, atol=0)

    def _apart(self, capacity: float, life: Life) -> np.ndarray:
        """`earnings`, with each age solved over its own year and not the whole horizon."""
        built = np.full(len(life.shares), capacity)
        cells = self._solve(Order(self.design, built, life.shares, slopes=False, months=life.months))
        return np.array([cell["value"] for cell in cells])

    def _key(self, capacity: float, share: float) -> tuple[float, float]:
        """Under a duration, a faded store has more power than a new one of its capacity."""
        return share if self.design.get("duration") else 1.0, float(f"{capacity * share:.13g}")


def _by_age(ages: Sequence[Cell], life: Life) -> np.ndarray:
    """The value at each age: the mean year's, or the sum over the months of the age's own year."""
    if life.months is None:
        return np.array([cell["value"] for cell in ages])
    return (life.months * [cell["monthly_value"] for cell in ages]).sum(axis=1)


def _summed(ages: Sequence[Cell], life: Life) -> dict[str, Any]:
    return {
        "value": life.weights @ _by_age(ages, life),
        "marginal_value": (life.weights * life.shares) @ [cell["marginal_value"] for cell in ages],
        "monthly_value": life.weights @ np.array([cell["monthly_value"] for cell in ages]),
    }


def _has(cell: Cell | None, needs: Sequence[str]) -> bool:
    return cell is not None and not any(_is_absent(cell.get(name)) for name in needs)


def _merged(old: Cell, new: Cell) -> Cell:
    """A store solved again, for more variables, keeps those that a search has already read."""
    return {**new, **{name: value for name, value in old.items() if not _is_absent(value)}}


def _is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
