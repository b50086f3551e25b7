"""Whole jobs beside the release, as users type them, and the solves that a battery's life takes."""

import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import tomli_w

import sweeps
from benchmarks.contests.releases import RELEASE, tables_of
from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Studies
from benchmarks.peers.release import files_of
from benchmarks.timing import SHARED, Timed
from sweeps.cli import main
from sweeps.finance.terms import Terms
from sweeps.sizing.appraisal import appraise
from sweeps.sizing.solving import Age
from sweeps.sizing.valuer import Valuer
from sweeps.starting.generated import generated_year

_OURS = Path(sweeps.__file__).parents[1]
_RUN, _SIZE = "run study.toml --out cube.zarr --engine local", "size cube.zarr --format csv --engine local"
_REPORT = "report cube.zarr --out report.html --engine local"
_SIZE_ALONE = """
import time
from sweeps import run, size
cube = run("study.toml", "cube.zarr", engine="local", progress=False)
start = time.process_time()
table = size(cube, engine="local")
print(table.assign(seconds=time.process_time() - start).to_csv())
"""
_COSTS = {"energy_cost": 200, "lifetime": 20, "discount_rate": 0.08, "fade": 0.02}


def warehouse(studies: Studies) -> Iterator[Row]:
    yield from _whole_job(studies, "warehouse", 8)


def reserves(studies: Studies) -> Iterator[Row]:
    yield from () if studies.tiny else _whole_job(studies, "reserves", 4)


def _whole_job(studies: Studies, name: str, target: float) -> Iterator[Row]:
    tables = _curve(studies) if studies.tiny else tables_of(studies, f"job-{name}")
    with _folder(tables) as folder:
        ours = _commands(studies, _OURS, folder, _RUN, _SIZE, _REPORT)
        sweeps.size(folder / "cube.zarr", progress=False)  # which loads what the commands had loaded
        cost, start = 0.8 * tables["finance"]["energy_cost"], time.process_time()
        sweeps.size(folder / "cube.zarr", energy_cost=cost, engine="local", progress=False)
        again = time.process_time() - start
    with _folder(tables) as folder:
        theirs = ours if studies.tiny else _commands(studies, files_of(RELEASE), folder, _RUN, _SIZE, _REPORT)
    gap = difference(ours.result["npv"].max(), theirs.result["npv"].max())
    note = f"Each is the processor time of three new processes. The NPVs differ by {gap:.2%}."
    work = f"`run`, `size` and `report` on the {name}"
    yield Row(work, f"Release {RELEASE}", ours.seconds, theirs.seconds, target, gap <= 3e-3, note)
    note = "The cost per kWh is a fifth lower. The call is made in a process that has already sized the cube."
    yield Row(f"Sizing the {name} at another cost", "A second", again, 1.0, 1, True, note)


def price_curve(studies: Studies) -> Iterator[Row]:
    sides = []
    for source in [_OURS] if studies.tiny else [_OURS, files_of(RELEASE)]:
        with _folder(_curve(studies)) as folder:
            sides.append(_sizing_alone(studies, source, folder))
    ours, theirs = sides[0], sides[-1]
    gap, count = difference(ours.result["npv"], theirs.result["npv"]), len(ours.result)
    note = f"Each is `size` on {count} designs, in the process that ran them. The NPVs differ by {gap:.0e}."
    work = "Sizing on a 20-year curve of prices, a design"
    yield Row(work, f"Release {RELEASE}", ours.seconds / count, theirs.seconds / count, 5, gap <= 2e-3, note)


def life(studies: Studies) -> Iterator[Row]:
    """The warehouse's battery ages by use and is topped up, while its demand rates fall for five years."""
    problem = studies.problem("site-demand" if studies.tiny else "job-warehouse")
    design = {"duration": 2, "round_trip_efficiency": 0.88, "period": np.inf}
    keys: dict[str, Any] = {"ageing": "lfp", "augment_below": 0.85, "lifetime": 20}
    terms = Terms(**keys, outlook=(("demand_rates", (1, 0.95, 0.9, 0.85, 0.8)),))
    with _folder({}):
        battery = appraise(few := Valuer(problem, design), terms, 0.2)
    with _folder({}):
        ages = [Age(*year) for year in zip(battery.life.shares.tolist(), battery.life.outlooks, strict=True)]
        (cells,) = Valuer(problem, design).cells([0.2], ages)
    gap = difference(battery.earnings, [cell["value"] for cell in cells])
    note = (
        f"Demand charges, ageing by use, augmentation and an outlook. The years differ by at most {gap:.2%}."
    )
    target = None if studies.tiny else 20 / 8
    yield Row(
        "A 20-year life",
        "Solving every year",
        len(few.solved),
        len(ages),
        target,
        gap <= 2e-3,
        note,
        "solves",
    )


def _curve(studies: Studies) -> dict[str, Any]:
    """Return a study of Germany's prices of 2024 over 20 years, with a spread that narrows by 2% a year."""
    grid = {"capacity": [20, 80, 320], "duration": [1, 2, 3, 4], "round_trip_efficiency": 0.88}
    if studies.tiny:
        prices = generated_year()["price"].iloc[:48]
        return {"price": prices, "grid": grid | {"duration": 2}, "finance": _COSTS}
    hours = pd.date_range("2025", "2045", freq="h", tz="UTC", inclusive="left", name="time")
    year = pd.read_csv(SHARED / "data" / "germany-2024.csv")["price"].to_numpy()
    prices = pd.Series(np.resize(year, len(hours)) * 0.98 ** (hours.year - 2025), hours, name="price")
    finance = _COSTS | {"first_year": 2025}
    return {"price": prices, "market": {"supply_slope": 0.2}, "grid": grid, "finance": finance}


@contextmanager
def _folder(tables: dict[str, Any]) -> Iterator[Path]:
    """Yield a folder that holds a study, and a cache of solves that is empty."""
    with tempfile.TemporaryDirectory() as name, patch.dict(os.environ, SWEEPS_CACHE_DIR=name):
        if isinstance(prices := tables.get("price"), pd.Series):
            prices.rename("price").rename_axis("time").to_csv(Path(name, "prices.csv"))
            tables = tables | {"price": {"file": "prices.csv", "column": "price"}}
        Path(name, "study.toml").write_text(tomli_w.dumps(tables), "utf-8")
        yield Path(name)


def _python(source: Path, folder: Path, *arguments: str) -> str:
    """Return what a new process prints, which imports the product from this source."""
    path = os.pathsep.join(filter(None, [str(source), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.check_output(
        [sys.executable, *arguments], cwd=folder, env=environment, encoding="utf-8"
    )


def _sizing_alone(studies: Studies, source: Path, folder: Path) -> Timed[pd.DataFrame]:
    """Return the processor time of `size`, without that of imports or of the run, and its table."""
    if studies.tiny:
        return _commands(studies, source, folder, _RUN, _SIZE)
    table = pd.read_csv(io.StringIO(_python(source, folder, "-c", _SIZE_ALONE)))
    return Timed(table["seconds"][0], table)


def _commands(studies: Studies, source: Path, folder: Path, *commands: str) -> Timed[pd.DataFrame]:
    """Return the processor time of commands, run from this source, and the table of any `size` among them."""

    def typed(command: str) -> str:
        if studies.tiny:  # in this process, which saves starting another
            with chdir(folder), redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
                main(command.split())
            return printed.getvalue()
        return _python(source, folder, "-m", "sweeps", *command.split())

    if _RUN in commands and not studies.tiny:  # a run of its own compiles the kernels
        typed(_RUN.replace("cube", "first"))
    start = sum(os.times()[:4])
    printed = {command: typed(command) for command in commands}
    seconds = max(sum(os.times()[:4]) - start, 0.01)
    return Timed(seconds, pd.read_csv(io.StringIO(printed[_SIZE])) if _SIZE in printed else pd.DataFrame())
