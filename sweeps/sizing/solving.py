"""Fresh solves of one design, at any capacity and any age. Every solve that sizing makes is a `Batch`."""

import copy
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import SweepsError
from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell
from sweeps.sizing.designs import battery_of
from sweeps.wording import quantity


class SolveFailed(SweepsError):
    """A fresh solve of a design has no answer."""


class Batch(NamedTuple):
    """Batteries of one design to solve: their capacities as built, and the shares of those that are left.

    With `months`, a row of weights for each battery, only those months are solved, for their `value` alone.
    """

    design: Mapping[str, Any]
    capacities: np.ndarray
    shares: np.ndarray
    slopes: bool = False
    foresight: bool = False
    months: np.ndarray | None = None

    def part(self, rows: np.ndarray) -> "Batch":
        months = None if self.months is None else self.months[rows]
        return self._replace(capacities=self.capacities[rows], shares=self.shares[rows], months=months)


def solve_batch(problem: Problem, batch: Batch) -> list[Cell]:
    """Return what each battery earns, or raise `SolveFailed` if any has no answer."""
    problem, design = problem.with_foresight() if batch.foresight else problem, battery_of(batch.design)
    if batch.months is not None:
        return [
            {"value": problem.earned_in(_faded(design, capacity, share), months)}
            for capacity, share, months in zip(batch.capacities, batch.shares, batch.months, strict=True)
        ]
    cells = _faded(design, batch.capacities, batch.shares)
    solved = problem.earnings(cells, slopes=batch.slopes)
    for row, reason in solved.failures.items():
        raise SolveFailed(f"at {quantity(cells['capacity'][row], digits=6)}: {reason}")
    columns = solved.values | ({} if batch.slopes else {"marginal_value": np.full(len(batch.shares), np.nan)})
    return [
        {name: column[row] for name, column in columns.items()} | {"warning": solved.warnings.get(row)}
        for row in range(len(batch.shares))
    ]


def solve_on_pool(pool: Pool, problem: Problem, batch: Batch) -> list[Cell]:
    """Share a batch among a pool's workers, unless each of its solves starts from the one before."""
    count = len(batch.capacities)
    parts = np.array_split(np.arange(count), 1 if problem.warm_starts else min(max(pool.slots, 1), count))
    items = [(batch.design.get("scenario"), batch.part(rows)) for rows in parts]
    return list(itertools.chain(*pool.map(solve_batch, items, unit="batches")))


def isolated(problem: Problem) -> Problem:
    """Return a copy whose solves start only from each other.

    A linear program's answer depends, within its tolerance, on the solve that it starts from. If that could
    be another design's, the number of workers would change the figures.
    """
    problem = copy.copy(problem)
    problem.horizons = copy.copy(problem.horizons)  # which leaves behind all that solving has kept
    return problem


def _faded(design: Mapping[str, Any], capacities: np.ndarray, shares: np.ndarray) -> dict[str, Any]:
    """Fade takes nothing from the inverter, so a battery's duration shrinks with its capacity."""
    cells = {**design, "capacity": capacities * shares}
    return cells | {key: design[key] * shares for key in ("duration", "charge_duration") if key in design}
