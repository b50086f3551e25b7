"""What one design earns at any capacity and any age. Each battery is solved once."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.life import Life
from sweeps.finance.years import Calendar
from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell
from sweeps.sizing.designs import Design, battery_of
from sweeps.sizing.solving import Batch, isolated, solve_batch, solve_on_pool


class Valuer:
    """Solves the batteries of one design, here or on a `pool`, and remembers them.

    With `foresight`, it gives the best case, in which every series is known in advance.
    """

    def __init__(
        self, problem: Problem, design: Mapping[str, Any], pool: Pool | None = None, foresight: bool = False
    ) -> None:
        self.problem, self.design, self.foresight, self._pool = problem, dict(design), foresight, pool
        solved = problem.with_foresight() if foresight else problem
        self._solved_on = isolated(solved) if solved.warm_starts else solved
        self.is_realized = problem.basis != "value" and not foresight
        self.has_controller = self.is_realized and problem.study.has_controller
        self.is_exact = solved.is_exact
        self.calendar = Calendar(problem.months, np.bincount(problem.month) * problem.inputs.step_hours)
        self._cells: dict[tuple[float, float], Cell] = {}

    @classmethod
    def of_swept(cls, problem: Problem, design: Design, pool: Pool | None = None) -> "Valuer":
        """Return a valuer that starts from the design's cells in the cube."""
        valuer, held = cls(problem, design.coordinates, pool), design.cells.dtype.names or ()
        names = {"value": problem.basis, "marginal_value": problem.basis_slope}
        names["monthly_value"] = problem.basis_monthly
        if absent := [name for name in names.values() if name not in held]:
            raise InputError(f"The dataset has no {absent[0]}. Pass the cube with all its variables.")
        if design.cells[problem.basis_monthly].shape[1:] != (len(problem.months),):
            raise InputError("Sizing needs all the cube's months. To value part of the data, set [horizon].")
        if not valuer.is_realized:  # beside a realized value, the cube's other variables are expectations
            names = {name: name for name in held}
        done = zip(design.capacities[design.done].tolist(), design.cells[design.done], strict=True)
        return valuer.knowing({size: {name: cell[names[name]] for name in names} for size, cell in done})

    def knowing(self, cells: Mapping[float, Cell]) -> "Valuer":
        """Remember these cells of new batteries, by their capacity."""
        self._cells |= {self._key(capacity, 1.0): cell for capacity, cell in cells.items()}
        return self

    def varied(self, **coordinates: Any) -> "Valuer":
        return Valuer(self.problem, self.design | coordinates, self._pool, self.foresight)

    def with_foresight(self) -> "Valuer":
        return Valuer(self.problem, self.design, self._pool, foresight=True)

    def has_solved(self, capacities: Iterable[float]) -> bool:
        return all(self._key(capacity, 1.0) in self._cells for capacity in capacities)

    def cell(self, capacity: float, *needs: str) -> Cell:
        """Return a new battery's cell, with its value and the variables that are needed."""
        return self.cells([capacity], [1.0], *needs)[0][0]

    def cells(self, capacities: Sequence[float], shares: Iterable[float], *needs: str) -> list[list[Cell]]:
        """Return, for each capacity as built, its cell at each of these shares of that capacity."""
        pairs = {self._key(*pair): pair for pair in itertools.product(capacities, shares)}
        if new := sorted(key for key in pairs if not _has(self._cells.get(key, {}), "value", *needs)):
            built, left = np.array([pairs[key] for key in new], dtype=float).T
            for key, cell in zip(new, self._solve(built, left, "marginal_value" in needs), strict=True):
                old = self._cells.get(key, {})  # a search has read these figures, so they must not move
                self._cells[key] = {**cell, **{name: old[name] for name in old if _has(old, name)}}
        return [[self._cells[self._key(capacity, share)] for share in shares] for capacity in capacities]

    def earnings(self, capacity: float, life: Life, *, apart: bool = False) -> np.ndarray:
        """Return each year's earnings. With `apart`, each is solved over its own calendar year alone."""
        if apart:
            cells = self._solve(np.full(len(life.shares), capacity), life.shares, months=life.months)
            return np.array([cell["value"] for cell in cells])
        (ages,) = self.cells([capacity], life.shares)
        if life.months is None:
            return life.mix @ [cell["value"] for cell in ages]
        return (life.months * (life.mix @ [cell["monthly_value"] for cell in ages])).sum(axis=1)

    @cached_property
    def renewable_savings(self) -> np.ndarray:
        """What the solar or wind takes off each month's bill, at a site with no battery."""
        problem, design, field = self.problem, battery_of(self.design), "finance.renewable_cost"
        if not (at_site := "site" in problem.features(design)) or not problem.study.renewable:
            raise InputError(
                "renewable_cost prices a site's solar or wind, but this study has no "
                f"{'[renewable]' if at_site else '[tariff] or connection limit'}. Add that, or leave it out.",
                field=field,
            )
        try:
            without = problem.baseline({**design, "renewable_scale": 0.0})
        except InputError as error:
            message = f"renewable_cost needs the site's bill with no solar or wind. {error}"
            raise InputError(message, field=field) from None
        return (without - problem.baseline(design))["baseline_bill"].to_numpy()

    def _solve(
        self, built: np.ndarray, shares: np.ndarray, slopes: bool = False, months: np.ndarray | None = None
    ) -> list[Cell]:
        problem, batch = self._solved_on, Batch(self.design, built, shares, slopes, self.foresight, months)
        return solve_on_pool(self._pool, problem, batch) if self._pool else solve_batch(problem, batch)

    def _key(self, capacity: float, share: float) -> tuple[float, float]:
        """Under a duration, a faded battery has more power than a new one of its capacity."""
        has_duration = self.design.get("duration") or self.design.get("charge_duration")
        return share if has_duration else 1.0, float(f"{capacity * share:.13g}")


def _has(cell: Cell, *names: str) -> bool:
    values = map(cell.get, names)
    return not any(value is None or (isinstance(value, float) and math.isnan(value)) for value in values)
