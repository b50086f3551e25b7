"""A thousand generated hourly years in one cube: the run beside the solver alone, its memory and its growth.

    python -m benchmarks.scenarios

Each size runs in a process of its own, with one worker. Times are of the CPU, over all threads. "Reading" is
`load_inputs` for every scenario. "Solver alone" is `Problem.solve` on each scenario's cells at once.
"""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import sweeps
from benchmarks.timing import parser, peak_bytes
from sweeps.cube.opening import as_cube
from sweeps.running import preparation
from sweeps.starting.generated import generated_year

GRID = {"capacity": np.geomspace(50, 800, 20), "power": 100, "round_trip_efficiency": 0.86}


class Swept(NamedTuple):
    scenarios: int
    reading: float
    run: float  # with the reading left out
    solver: float
    peak: int


def write_prices(path: Path, count: int) -> None:
    """The example's year by the hour, with each node's own scale and noise."""
    year = generated_year()["price"].resample("h").mean()
    random = np.random.default_rng(0)
    nodes = {
        f"node {number:04}": (year * random.uniform(0.7, 1.3) + random.normal(0, 8, len(year))).round(2)
        for number in range(count)
    }
    pd.DataFrame(nodes).rename_axis("time").to_csv(path)


def measure(prices: Path) -> Swept:
    study, out = (
        sweeps.Study(price={"file": prices, "each": "column"}, grid=GRID),
        prices.with_suffix(".zarr"),
    )
    sweeps.run(sweeps.Study(price=generated_year()["price"][:96], grid=GRID), f"{out}-warm", engine="local")

    reading: list[float] = []
    with (
        mock.patch.object(preparation, "scenario_studies", _clocked(preparation.scenario_studies, reading)),
        mock.patch.object(preparation, "load_inputs", _clocked(preparation.load_inputs, reading)),
    ):
        start = time.process_time()
        cube = sweeps.run(study, out, engine="local", workers=1, progress=False)
        whole = time.process_time() - start
    peak = peak_bytes()

    solving: list[float] = []
    cells = {axis: np.array(values) for axis, values in study.grid.axes.items()}
    values = [
        _clocked(problem.solve, solving)(cells).values["value"] for problem in as_cube(out).problems.values()
    ]
    np.testing.assert_allclose(cube["value"].to_numpy().ravel(), np.concatenate(values), rtol=1e-9)
    return Swept(len(values), sum(reading), whole - sum(reading), sum(solving), peak)


def _clocked(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        start = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - start)
        return result

    return call


def in_own_process(prices: Path) -> Swept:
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as process:
        return process.submit(measure, prices).result()


def main(argv: list[str] | None = None) -> None:
    tiny = parser(__doc__).parse_args(argv).tiny
    counts, run = ((1, 2), measure) if tiny else ((100, 1000), in_own_process)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{count}.csv") for count in counts]
        for file, count in zip(files, counts, strict=True):
            write_prices(file, count)
        small, large = map(run, files)

    print("scenarios  reading, s   run, s  solver alone, s  ratio  peak, MB")
    for count, reading, seconds, solver, peak in (small, large):
        ratio = seconds / solver
        print(
            f"{count:>9,} {reading:>11.2f} {seconds:>8.2f} {solver:>16.2f} {ratio:>6.2f} {peak / 1e6:>9.0f}"
        )
    growth = large.run / small.run
    print(f"{large.scenarios / small.scenarios:g} times the scenarios took {growth:.1f} times as long.")


if __name__ == "__main__":
    main()
