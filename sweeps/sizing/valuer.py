"""How the stores of one problem are valued: with which search, at how many ages, and from which variables."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sweeps.errors import InputError
from sweeps.finance.life import Life
from sweeps.finance.terms import Costs, Terms
from sweeps.finance.years import Calendar
from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.designs import Design
from sweeps.sizing.ladder import Ladder, on_ladder
from sweeps.sizing.search import Search, fine_grid, first_trials
from sweeps.sizing.stores import Solve, Stores, solve_order
from sweeps.sizing.tangents import Tangents

_FEW_AGES = 3  # with fade of 2.5% over 15 years, they give the lifetime's value to a few parts in 10,000
_LEAST_LEFT = 0.4  # of the capacity; below it, ages on the ladder would be a poor guide to the last years
_JUST_BELOW = 1 - 1e-4


class Valuer:
    """Values stores on one problem, here or by way of `solve`. With `foresight`, its series are known."""

    def __init__(self, problem: Problem, solve: Solve | None = None, *, foresight: bool = False) -> None:
        self.problem, self._foresight = problem, foresight
        self._solve = solve or partial(solve_order, problem)
        self.replayed = problem.basis != "value" and not foresight
        self._exact = foresight or problem.is_exact
        error = 0.0 if self._exact else problem.study.solver.tolerance / 10
        self.search: Search = Ladder(error) if self.replayed else Tangents(error)
        self.calendar = Calendar(problem.months, np.bincount(problem.month) * problem.inputs.step_hours)

    def with_foresight(self) -> Valuer:
        return Valuer(self.problem, self._solve, foresight=True)

    def stores(self, design: Mapping[str, Any], known: Mapping[float, Cell] | None = None) -> Stores:
        return Stores(
            design,
            lambda order: self._solve(order._replace(foresight=self._foresight)),
            known or {},
            exact=self._exact,
        )

    def swept(self, design: Design) -> tuple[Stores, Curve]:
        """A design's stores, and its U(C) from 0 to its largest capacity, starting from the cube's cells."""
        known = self.known(design)
        stores = self.stores(design.coordinates, known)
        curve = stores.curve(Life.unchanging(), [*known, design.largest], slopes=self.search.reads_slopes)
        return stores, curve.including(_JUST_BELOW * design.largest) if curve.ends_at_limit else curve

    def known(self, design: Design) -> dict[float, Cell]:
        """The cells that are done, under a fresh solve's names. A cube lacks a replay's parts."""
        problem, held = self.problem, design.cells.dtype.names or ()
        names = {"value": problem.basis, "marginal_value": problem.basis_slope}
        names["monthly_value"] = problem.basis_monthly
        if absent := [name for name in names.values() if name not in held]:
            raise InputError(f"The dataset has no {absent[0]}. Pass the cube with all its variables.")
        if design.cells[problem.basis_monthly].shape[1:] != (len(problem.months),):
            raise InputError("Sizing needs all the cube's months. To value part of the data, set [horizon].")
        if not self.replayed:
            names = {name: name for name in held}
        done = zip(design.capacities[design.done].tolist(), design.cells[design.done], strict=True)
        return {capacity: {name: cell[kept] for name, kept in names.items()} for capacity, cell in done}

    def ages(self, terms: Terms) -> Life:
        """The ages at which a search solves a store: every year, unless solves are inexact, and so slow."""
        life = terms.life(self.calendar)
        few = life.in_ages(len(life.shares) if self._exact and not self._foresight else _FEW_AGES)
        if self.replayed and len(few.shares) < len(life.shares) and _LEAST_LEFT < life.shares.min() < 1:
            return life.through(on_ladder(few.shares))
        return few

    def over_life(self, stores: Stores, like: Curve, terms: Terms, costs: Costs) -> Curve:
        """The curve on which to search: the level yearly value, solved first where a U(C) `like` it says."""
        life = self.ages(terms)
        if life.is_steady and stores.has_solved(like.capacities):
            start = like.capacities.tolist()
        else:
            grid = fine_grid(like.largest)
            gains = like.value(np.outer(grid, life.shares)) @ life.weights - costs.per_mwh * grid
            start = first_trials(grid, gains, self.search)
            start += [_JUST_BELOW * like.largest] if like.ends_at_limit else []
        return stores.curve(life, start, slopes=self.search.reads_slopes)
