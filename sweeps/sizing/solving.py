"""Fresh solves of one design, at any capacity and any age. Every solve that sizing makes is a `Batch`."""

import copy
import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import SweepsError
from sweeps.finance.life import AS_GIVEN, Outlook
from sweeps.problem.calendar_years import earned_in
from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell
from sweeps.sizing.designs import battery_of
from sweeps.sizing.outlook import at_outlook
from sweeps.wording import quantity

_TOO_POOR = 0.25  # of its value: how far below the best a solve that reached the time limit may be


class SolveFailed(SweepsError):
    """A fresh solve of a design has no answer."""


class SolveTimedOut(SolveFailed):
    """A fresh solve reached the time limit with no answer, or with one too poor to size by."""


class Age(NamedTuple):
    """A battery in some year of its life."""

    share: float = 1.0  # of the capacity as built
    outlook: Outlook = AS_GIVEN
    year: int = 0  # the one calendar year to solve, for its months and its slope; or 0 for all the data


NEW = Age()


class Batch(NamedTuple):
    """Batteries of one design to solve, each as its capacity when built and its age."""

    design: Mapping[str, Any]
    batteries: list[tuple[float, Age]]
    slopes: bool = False
    foresight: bool = False


def solve_batch(problem: Problem, batch: Batch) -> list[Cell]:
    """Return what each battery earns, or raise `SolveFailed` if any has no answer."""
    cells: list[Cell] = []
    for (outlook, year), alike in itertools.groupby(batch.batteries, lambda battery: battery[1][1:]):
        priced = at_outlook(problem, outlook)
        priced = priced.with_foresight() if batch.foresight else priced
        built, shares = np.array([(capacity, age.share) for capacity, age in alike]).T
        faded = _faded(battery_of(batch.design), built, shares)
        solve = partial(earned_in, priced, year=year) if year else priced.earnings
        solved = solve(faded, slopes=batch.slopes)
        for row, reason in solved.failures.items():
            kind = SolveTimedOut if "solver.time_limit" in reason else SolveFailed
            raise kind(f"at {quantity(faded['capacity'][row], digits=6)}: {reason}")
        for row, reason in solved.warnings.items():
            error, value = (abs(solved.values[name][row]) for name in ("value_error", "value"))
            if "solver.time_limit" in reason and error > _TOO_POOR * value:
                raise SolveTimedOut(f"at {quantity(faded['capacity'][row], digits=6)}: {reason}")
        columns = solved.values | ({} if batch.slopes else {"marginal_value": np.full(len(built), np.nan)})
        cells += [
            {name: column[row] for name, column in columns.items()} | {"warning": solved.warnings.get(row)}
            for row in range(len(built))
        ]
    return cells


def solve_on_pool(pool: Pool, problem: Problem, batch: Batch) -> list[Cell]:
    """Share a batch among a pool's workers, unless each of its solves starts from the one before."""
    count = len(batch.batteries)
    parts = np.array_split(np.arange(count), 1 if problem.warm_starts else min(max(pool.slots, 1), count))
    batches = [batch._replace(batteries=[batch.batteries[row] for row in rows]) for rows in parts]
    items = [(batch.design.get("scenario"), part) for part in batches]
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
    hours = {axis: at * shares for axis, at in design.items() if axis.endswith("duration")}
    return {**design, "capacity": capacities * shares, **hours}
