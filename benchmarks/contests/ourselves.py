"""The product beside itself: shared work, long horizons, memory, and the time to start."""

import itertools
import multiprocessing
import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Studies, cells_of, days_of, on_steps, solved, swept
from benchmarks.timing import Timed, peak_bytes, timed
from sweeps.problem.problem import Problem, Solved

_SAMPLED_CELLS = 300
_DEPENDENCIES = "numba, numpy, pandas, pydantic, ray, typer, xarray, zarr"
_BATTERY = {"objective": "profit", "capacity": 20, "initial_level": 0, "duration": 2}


def sweep(studies: Studies) -> Iterator[Row]:
    problem = studies.problem("paper-grid")
    cells = cells_of(problem)
    rows = np.random.default_rng(0).permutation(len(cells))[:_SAMPLED_CELLS]
    together = swept(problem.study)
    alone = timed(lambda: [problem.solve(cells[row]).values["value"][0] for row in rows])
    gap = difference(together.result["value"].to_numpy().ravel()[rows], alone.result)
    yield Row(
        f"The paper's {len(cells):,} cells as one run",
        "The same cells one by one",
        together.seconds,
        alone.seconds * len(cells) / len(rows),
        2,
        gap <= 1e-9,
        f"The run reads the files and writes the cube. One by one is solving alone, scaled up from "
        f"{len(rows)} cells drawn at random. The values differ by {gap:.0e}.",
    )


def horizon(studies: Studies) -> Iterator[Row]:
    """Time in proportion to the horizon is a ratio of 1. The target leaves a fifth for noise and caches."""
    for period, name in ((24, "daily periods"), (np.inf, "one period")):
        year = studies.problem("nsw-year", period=period, **_BATTERY)
        one, two, ten = (solved(on_steps(year, np.tile(days_of(year).ravel(), n))) for n in (1, 2, 10))
        first, both, whole = (run.result.values["monthly_value"].sum() for run in (one, two, ten))
        gap = difference(whole, first + 9 * (both - first))
        note = f"The same year ten times over. Each later year adds what the second does, to {gap:.0e}."
        yield Row(
            f"Ten years, {name}", "Ten times one year", ten.seconds, 10 * one.seconds, 0.8, gap <= 1e-9, note
        )


def price_states(studies: Studies) -> Iterator[Row]:
    """What it costs to do without foresight, and how that grows with the horizon for a store that is slow."""

    def cell(problem: Problem, **grid: float) -> Timed[Solved]:
        costs = itertools.count(10, 1e-6)  # the very same store would only be remembered
        return timed(lambda: problem.solve(cells_of(problem)[0] | grid | {"wear_cost": next(costs)}))

    year = studies.with_price_states(365)
    ours, known = cell(year), cell(year.with_foresight())
    realized, most = ours.result.values["realized_value"][0], known.result.values["value"][0]
    note = f"New York City's five-minute prices of 2019. The replay earns {realized / most:.1%} of foresight."
    work, beside = "A year with foresight", "The same with 12 price states"
    yield Row(work, beside, known.seconds, ours.seconds, None, realized < most, note)

    short, long = (cell(studies.with_price_states(days), duration=1000, period=np.inf) for days in (14, 112))
    error = max(run.result.values["value_error"][0] / run.result.values["value"][0] for run in (short, long))
    note = f"Each is one period, planned anew each day. The values are within an estimated {error:.0e}."
    work = "Sixteen weeks of a 1,000-hour store"
    yield Row(work, "Eight times two weeks", long.seconds, 8 * short.seconds, 0.8, error <= 1e-3, note)


def memory(studies: Studies) -> Iterator[Row]:
    known = studies.problem("nsw-year", period=np.inf, **_BATTERY)
    chain = studies.problem("chain-days", period=np.inf, **_BATTERY)
    chain = on_steps(chain, np.resize(days_of(chain), len(known.inputs.series)))
    for problem, name in ((known, "known in advance"), (chain, f"{chain.states} states")):
        with multiprocessing.get_context("forkserver").Pool(1) as worker:  # with a peak of its own
            peak, value = worker.apply(_peak_and_value, [problem])
        note = (
            "The peak resident memory of a new process that solves one cell, with Python and its libraries."
        )
        yield Row(f"A year as one period, {name}", "The limit", peak / 1e6, 1000, 1, value > 0, note, "MB")


def _peak_and_value(problem: Problem) -> tuple[int, float]:
    value = problem.solve(*cells_of(problem)).values["value"][0]
    return peak_bytes(), value


def start_up(studies: Studies) -> Iterator[Row]:
    def python(*arguments: str) -> str:
        return subprocess.check_output([sys.executable, *arguments], encoding="utf-8")

    calls = 1 if studies.tiny else 5
    ours = timed(lambda: python("-m", "sweeps", "--help"), calls=calls)
    theirs = timed(lambda: python("-c", f"import {_DEPENDENCIES}"), calls=calls)
    note = f"Each is a new Python process. The imports are {_DEPENDENCIES}."
    agrees = "Usage" in ours.result
    yield Row("`sweeps --help`", "Importing the dependencies", ours.seconds, theirs.seconds, 3, agrees, note)
