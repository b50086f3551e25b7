"""`run`: compute the cells of a study that its cube lacks."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Literal

import xarray as xr

from storage.cube import Files, Recorder, StoredCube, claim, files_at, staged
from sweeps.cube.opening import open_cube
from sweeps.engines import EngineOptions, Pool, ProgressOption
from sweeps.engines.progress import progress_display
from sweeps.errors import InputError, SweepsError, public_errors
from sweeps.notices import Notice, announce, as_records, listening, log, warning
from sweeps.problem.obstacles import nothing_earned
from sweeps.running.driver import Driver
from sweeps.running.preparation import Scenarios
from sweeps.running.resuming import Goal, Work, find_work, set_goal
from sweeps.study import Study, as_study
from sweeps.wording import counted, duration_text

LOADED_BYTES = 64 * 2**20

_MOST_LISTED = 3


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    engine: Literal["auto", "local", "ray"] = "auto",
    address: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: ProgressOption = True,
    redo: str | Sequence[str] = (),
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
        progress: Show how far the run has come, on standard error. Or give a function, to be called with
            `(done, total, unit)`. If it raises an exception, the run stops and keeps its finished cells.
        redo: Scenarios whose cells are to be discarded, as is needed after a change to them alone.

    Returns:
        The cube, with a dimension for each key of the grid. `value` is in money a year, and `capacity`
        in MWh. `encoding["notices"]` has the notes and warnings of this run.

    Examples:
        >>> cube = sweeps.run("study.toml", "cube.zarr")
        >>> values = cube["value"].sel(capacity=10)
    """
    options = EngineOptions(engine, address, workers, progress)
    labels = [redo] if isinstance(redo, str) else list(redo)
    with listening() as heard:
        sweep(as_study(study), os.fspath(out), options, overwrite=overwrite, redo=labels)
    cube = open_cube(out)
    cube.encoding["notices"] = as_records(heard)  # its attrs are the stored cube's, and no more
    return cube.load() if cube.nbytes <= LOADED_BYTES else cube  # so it outlasts the next run's changes


@public_errors()
def sweep(study: Study, out: str, options: EngineOptions, *, overwrite: bool, redo: Sequence[str]) -> int:
    """Do the work of `run`, and return how many cells failed."""
    if overwrite and redo:
        raise InputError("--overwrite discards every scenario, and --redo only some. Leave out one of them.")
    old = None if overwrite else StoredCube.find(files_at(out))
    goal = set_goal(study, old, redo=redo, progress=options.progress)
    with claim(out) as files:
        work = find_work(files, goal, overwrite=overwrite)
        if work.wanted.any() or work.refilled.any():
            return _compute(files, goal, work, options)
        with staged(files, goal.contents.layout, work.kept):
            log.info(f"Nothing to compute: {files} has every cell of the study.")
        return 0


def _compute(files: Files, goal: Goal, work: Work, options: EngineOptions) -> int:
    problems, refills = goal.scenarios.problems, int(work.refilled.sum())
    total = int(work.wanted.sum()) + refills
    problems[goal.scenarios.listed[0]].warm_up()
    started = time.monotonic()
    with ExitStack() as stack:
        pool = stack.enter_context(Pool(problems, options))  # it may fail, so before any overwriting
        log.info(f"Computing {counted(total, 'cell')}{' on Ray' if pool.on_ray else ''}.")
        if refills:
            log.info(f"Solving {counted(refills, 'old cell')} again first, to add the new variables.")
        report = stack.enter_context(progress_display(total, options.progress, "cells"))
        driver = Driver(goal, pool, total, report)
        try:
            with staged(files, goal.contents.layout, work.kept, work.stale) as cube:
                recorder = Recorder(cube)
                driver.drive(work.refilled, recorder)
                _require_refilled(files, driver)
            driver.drive(work.wanted, recorder)
        except KeyboardInterrupt:
            log.info(f"Stopped after {driver.finished:,} of {counted(total, 'cell')}. Run again to resume.")
            raise
    took = duration_text(time.monotonic() - started)
    log.info(f"Computed {counted(total, 'cell')} in {took}, into {files}.")
    announce(_warnings(driver))
    if not driver.warnings:  # a search that ran out of time may have found nothing where there is much
        announce(_nothing_earned(files, goal.scenarios))
    return driver.failures.total()


def _require_refilled(files: Files, driver: Driver) -> None:
    """Refuse to replace the cube if a finished cell failed when it was solved for its new variables."""
    if failures := driver.failures:
        raise SweepsError(
            f"{files} was left as it was, because old cells failed when they were solved for new variables. "
            f"Run again, or write to another cube.{_commonest(failures, 'There were other reasons too.')}"
        )


def _warnings(driver: Driver) -> Iterator[Notice]:
    if driver.inexact:
        text = (
            f"In {counted(driver.inexact, 'cell')}, value_error is above solver.tolerance as a share of "
            "value. That can happen where the value is near 0."
        )
        yield warning("cells_inexact", text, "solver.tolerance", cells=driver.inexact)
    if warned := driver.warnings:
        listed = _commonest(warned, "value_error shows which other cells are affected.")
        text = f"The solver warned of {counted(warned.total(), 'cell')}:{listed}"
        yield warning("solver_warning", text, cells=warned.total())
    if failures := driver.failures:
        listed = _commonest(failures, "`sweeps status` gives the other reasons.")
        text = f"{counted(failures.total(), 'cell')} failed, and the next run will try again:{listed}"
        reasons = dict(failures.most_common(_MOST_LISTED))
        yield warning("cells_failed", text, cells=failures.total(), reasons=reasons)


def _nothing_earned(files: Files, scenarios: Scenarios) -> Iterator[Notice]:
    """Say why, if even the largest batteries earn nothing in any scenario."""
    cube, sizes = open_cube(str(files)), scenarios.study.grid.axes.get("capacity", [1.0])
    values = cube["realized_value" if "realized_value" in cube else "value"]
    chosen = {"capacity": [max(sizes)], "scenario": list(scenarios.listed)}
    values = values.sel({axis: some for axis, some in chosen.items() if axis in values.dims}).load()
    if values.count():
        best = values.isel(values.argmax(...))
        design = {axis: best[axis].item() for axis in cube.attrs["axes"]}
        yield from nothing_earned(
            scenarios.problems[design.pop("scenario", None)], design, sizes, best.item()
        )


def _commonest(texts: Counter[str], of_others: str) -> str:
    lines = [f"{counted(count, 'cell')}: {text}" for text, count in texts.most_common(_MOST_LISTED)]
    return "".join(f"\n  {line}" for line in lines + [of_others] * (len(texts) > _MOST_LISTED))
