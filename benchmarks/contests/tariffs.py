"""Real tiered tariffs beside HiGHS started cold on the same program, and beside plain demand charges."""

import json
import math
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import sweeps
from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Studies
from benchmarks.peers.linear import Minimization
from benchmarks.timing import SHARED, Timed
from solver.planners.lp.formulation import Formulation
from solver.planners.lp.subproblems import units_of
from solver.valuation import baseline_imports
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem
from sweeps.starting.generated import generated_year

Record = dict[str, Any]

_BATTERY = {"duration": 2, "efficiency": 0.95, "initial_level": 0.5, "period": math.inf}
_RATCHET = {"lookbackpercent": 0.8, "lookbackrange": 11}
_TIERED = {"demand tiers": 18, "energy tiers by kWh per kW": 26}  # the first of each kind that can bind
_PLAIN = 1  # the first record with plain demand charges
_REFUSED = 164  # the one record that cannot be read
_INVENTED = {"flatdemandstructure": [[{"rate": 4, "max": 40}, {"rate": 9}]], "flatdemandmonths": [0] * 12}
_MOST_TIMES = 10  # that a record may take, beside the plain one
_PEER_SECONDS = 120


def ratchet(studies: Studies) -> Iterator[Row]:
    load = 0.2 * _load(studies, "warehouse-2017-18.csv", "load", "America/Los_Angeles")
    records, capacities = _records(studies), np.linspace(0.02, 0.4, 3 if studies.tiny else 20)
    for kind, number in _TIERED.items():
        problem = _problem(records[number % len(records)] | _RATCHET, load, capacities)
        ours, middle = _solved(problem), len(capacities) // 2
        theirs = _cold(problem, capacities[middle])
        gap = difference(ours.result[middle], theirs.result)
        is_cut_short = not gap <= 1e-3 and theirs.seconds >= _PEER_SECONDS / 4
        yield Row(
            f"A year of {kind} with a ratchet, one of {len(capacities)} cells",
            "HiGHS, started cold",
            ours.seconds / len(capacities),
            theirs.seconds,
            5,
            gap <= 1e-3 or (is_cut_short and ours.result[middle] > theirs.result),
            "Theirs is solving our own program for the middle cell. "
            + ("It ran out of time with less." if is_cut_short else f"The values differ by {gap:.0e}."),
        )


def sample(studies: Studies) -> Iterator[Row]:
    """A peak of 50 kW is near the thresholds of most of the records, which is when tiers are slowest."""
    load = 0.05 * _load(studies, "campus-2017-19.csv", "load (kW)", "UTC").iloc[:8760]
    records = _records(studies)
    _seconds_to_run(records[_PLAIN % len(records)], load)  # the first run loads the kernels
    times = {n: _seconds_to_run(record, load) for n, record in enumerate(records) if n != _REFUSED}
    slowest, plain = max(times, key=times.__getitem__), times[_PLAIN % len(records)]
    yield Row(
        f"The slowest of {len(times)} URDB records, four cells",
        f"{_MOST_TIMES} times one with plain demand charges",
        times[slowest],
        _MOST_TIMES * plain,
        1,
        True,
        f"Each is a whole study. Record {slowest} takes {times[slowest] / plain:.1f} times as long, and "
        f"the median {np.median(list(times.values())) / plain:.1f} times.",
    )


def _seconds_to_run(record: Record, load: pd.Series) -> float:
    with TemporaryDirectory() as folder:
        began, study = time.process_time(), _study(record, load, np.array([0.01, 0.03, 0.06, 0.1]))
        sweeps.run(study, Path(folder) / "cube.zarr", engine="local", workers=1, progress=False)
        return time.process_time() - began


def _records(studies: Studies) -> list[Record]:
    if studies.tiny:
        return [_INVENTED]
    lines = (SHARED / "data" / "tariffs" / "urdb-sample.jsonl").read_text().splitlines()
    return [json.loads(line)["record"] for line in lines]


def _load(studies: Studies, file: str, column: str, timezone: str) -> pd.Series:
    """Return a load that peaks at 1 MW."""
    load = generated_year()["load"].loc["2025-04-02":"2025-04-03"]
    if not studies.tiny:
        series = {"file": SHARED / "data" / "sites" / file, "column": column, "timezone": timezone}
        keys = {"load": series | ({} if "kW" in column else {"unit": "MW"}), "tariff": {"urdb": _INVENTED}}
        load = load_inputs(sweeps.Study(**keys, grid=_BATTERY | {"capacity": 0.01})).series["load"]
    return (load / load.max()).tz_convert(timezone)


def _study(record: Record, load: pd.Series, capacities: np.ndarray) -> sweeps.Study:
    grid = _BATTERY | {"capacity": capacities}
    return sweeps.Study(load={"file": load, "unit": "MW"}, tariff={"urdb": record}, grid=grid)


def _problem(record: Record, load: pd.Series, capacities: np.ndarray) -> Problem:
    problem = Problem(study := _study(record, load, capacities), load_inputs(study))
    problem.warm_up()
    return problem


def _solved(problem: Problem) -> Timed[np.ndarray]:
    """Time the whole grid once, since a second solve would start from the bases of the first."""
    began = time.process_time()
    values = problem.solve(_BATTERY | {"capacity": np.array(problem.study.grid.axes["capacity"])}).values
    return Timed(time.process_time() - began, values["value"])


def _cold(problem: Problem, capacity: float) -> Timed[float]:
    """Time HiGHS on one cell's program, with a binary for each falling tier, and return its value."""
    horizon, battery = problem.one_battery(_BATTERY | {"capacity": capacity})
    (unit,), baseline = units_of(horizon, battery), baseline_imports(horizon, problem.settings)
    program = Formulation(horizon, [unit], baseline).program(unit).program
    mixed = program.with_binaries(program.choices)
    shift = mixed.matrix @ mixed.lower  # the peer's columns begin at 0
    bounds = mixed.row_lower - shift, mixed.row_upper - shift
    peer = Minimization(-mixed.gain, mixed.upper - mixed.lower, mixed.matrix, *bounds, len(program.choices))
    began = time.process_time()
    value = unit.size * (mixed.objective(mixed.lower) - peer.least(_PEER_SECONDS))
    return Timed(
        time.process_time() - began, value * HOURS_A_YEAR / len(baseline) / problem.inputs.step_hours
    )
