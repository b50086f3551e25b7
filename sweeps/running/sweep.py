"""`run`: compute the cells of a study that its cube lacks."""

import logging
import os
import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

import sweeps
from storage.cube import DONE, PENDING, Files, Recorder, StoredCube, claim, heal, publish
from sweeps.cubes import open_cube
from sweeps.engines import choose_engine, open_engine
from sweeps.errors import public_errors
from sweeps.problem import Problem
from sweeps.running.axes import axes_of, covered, places, widened
from sweeps.running.changes import refuse_changes
from sweeps.running.contents import cell_bytes, cube_layout, surface_bytes
from sweeps.running.driver import Driver
from sweeps.running.plan import Plan
from sweeps.running.preparing import prepare
from sweeps.running.progress import cells_text, duration_text, progress_display, size_text
from sweeps.study import Study, as_study

log = logging.getLogger("sweeps")

LOADED_BYTES = 64 * 2**20


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Compute the cells that the cube at `out` lacks, and return the whole cube.

    Running again resumes, retries the cells that failed, and widens the cube to a wider grid. A cell that
    fails is logged and reads NaN, but raises nothing.

    Args:
        study: A study, or the path of its file.
        out: A folder, or an `s3://` address.
        engine: "local" uses threads. "auto" starts on them, and moves to Ray if the work repays its start.
        address: An existing Ray cluster. The default is `RAY_ADDRESS`.
        workers: The most cores to use. The default is all.
        overwrite: Discard the cube's cells, as is needed after a change of data or settings.
        progress: Show how far the run has come, on standard error.
    """
    sweep(study, out, engine=engine, address=address, workers=workers, overwrite=overwrite, progress=progress)
    cube = open_cube(out)
    return cube.load() if cube.nbytes <= LOADED_BYTES else cube  # so it outlasts the next run's changes


@public_errors()
def sweep(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    engine: str,
    address: str | None,
    workers: int | None,
    overwrite: bool,
    progress: bool,
) -> int:
    """Do the work of `run`, and return how many cells failed."""
    first_engine = choose_engine(engine, address, 0.0, workers)
    problem, _ = prepare(as_study(study))
    with claim(out) as files, ExitStack() as stack:
        work = _survey(files, problem, overwrite=overwrite)
        plan = Plan(work.axes, work.wanted, cell_bytes(problem))
        started = time.monotonic()
        if plan.cells:  # an engine that cannot start must fail before the old cube is replaced
            problem.warm_up()
            solver = stack.enter_context(
                open_engine(problem, engine=first_engine, address=address, workers=workers)
            )
        recorder = Recorder(publish(files, cube_layout(problem, work.axes), work.kept))
        if not plan.cells:
            log.info(f"Nothing to compute: {files} has every cell of the study.")
            return 0

        log.info(f"Computing {cells_text(plan.cells)}{' on Ray' if first_engine == 'ray' else ''}.")
        driver = Driver(plan, recorder, stack.enter_context(progress_display(plan.cells, shown=progress)))
        try:
            driver.drive(
                solver,
                until=lambda: choose_engine(engine, address, driver.seconds_left, workers) != first_engine,
            )
            if plan.waiting:
                log.info(
                    f"Moving to Ray, with about {duration_text(driver.seconds_left)} of work for one core."
                )
                driver.drive(stack.enter_context(open_engine(problem, engine="ray", workers=workers)))
        except KeyboardInterrupt:
            log.info(f"Stopped after {driver.finished:,} of {cells_text(plan.cells)}. Run again to resume.")
            raise
    log.info(
        f"Computed {cells_text(plan.cells)} in {duration_text(time.monotonic() - started)}, into {files}."
    )
    _warn_of(driver.failures)
    return driver.failures.total()


@dataclass(frozen=True)
class _Work:
    axes: dict[str, np.ndarray]  # of the cube as it will be
    wanted: np.ndarray  # which of its cells to compute
    kept: dict[str, np.ndarray] | None  # where the old cube's values lie on the axes


def _survey(files: Files, problem: Problem, *, overwrite: bool) -> _Work:
    """Compare the study with the cube that is there, and mend any damage to that."""
    grid = axes_of(problem.study.grid)
    old = None if overwrite else StoredCube.find(files)
    if surface_bytes(problem):
        log.info(f"The surfaces take up to {size_text(surface_bytes(problem) * problem.study.grid.cells)}.")
    if old is None:
        return _Work(grid, covered(grid, grid), None)

    refuse_changes(old, problem)
    axes = widened(old.axes, grid, str(files))
    kept, asked = places(old.axes, axes), covered(grid, axes)
    old_status, harmed = heal(old)
    status = np.full(asked.shape, PENDING, np.int8)
    status[np.ix_(*kept.values())] = old_status.reshape([len(at) for at in kept.values()])

    if harmed:
        log.warning(f"Part of {files} was damaged. The study's cells in it will be computed again.")
    if (version := old.attrs["package_version"]) != sweeps.__version__:
        log.warning(f"{files} was last written by version {version}. Its cells are kept as they are.")
    if status.size > old_status.size:
        log.info(f"Widening {files} from {old_status.size:,} to {cells_text(status.size)}.")
    if done := np.count_nonzero(asked & (status == DONE)):
        log.info(f"Of the study's {cells_text(np.count_nonzero(asked))}, the cube has {done:,}.")
    if holes := np.count_nonzero(~asked & (status != DONE)):
        log.info(
            f"That leaves {cells_text(holes)} of the cube with no values, outside this study's grid. "
            "To fill it all, list the earlier values in the grid as well."
        )
    return _Work(axes, asked & (status != DONE), kept)


def _warn_of(failures: Counter[str]) -> None:
    if failures:
        listed = "".join(f"\n  {cells_text(count)}: {reason}" for reason, count in failures.most_common(3))
        log.warning(f"{cells_text(failures.total())} failed, and the next run will try again:{listed}")
