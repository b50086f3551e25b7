"""Step 4: what the run will do, and then its progress."""

from collections.abc import Iterator
from typing import Any

from starlette.responses import Response

import sweeps
from sweeps.app.folder import stamp_of_cube
from sweeps.app.project import Tables, table_at
from sweeps.app.running import run_of, standing, start_run
from sweeps.app.series import SERIES
from sweeps.app.visit import Visit
from sweeps.errors import InputError
from sweeps.wording import axis_title, coordinates, counted, duration_text


def show(visit: Visit) -> Response:
    project, run = visit.project, run_of(visit.jobs, visit.cube)
    if run and run.is_busy:
        run.ended.wait(0.5)
    if run and run.is_busy:
        return visit.render("running.html", job=run)
    run = run if run and run.key == project.version else None
    has_failures = run and any(notice["code"] == "cells_failed" for notice in run.result or ())
    if "started" in visit.query and run and run.result is not None and not has_failures:
        return visit.go("answer")
    if steps_left := list(_steps_left(project.tables)):
        return visit.render("run.html", faults=steps_left, job=None, run=run)
    try:
        study = project.study()
    except InputError as error:
        return visit.render("run.html", faults=error.faults, job=None, run=run)

    key = project.version, visit.folder.stamp_of_data(study)
    job = check = visit.job("check", key, lambda _: sweeps.check(study))
    if check.result:
        job = visit.job("standing", (key, stamp_of_cube(visit.cube)), lambda _: standing(project))
    plan = check.result and _plan(check.result)
    return visit.render(
        "run.html", faults=[], job=job, run=run, facts=check.result, plan=plan, standing=job.result
    )


def submit(visit: Visit) -> Response:
    if "cancel" in visit.form:
        visit.jobs.cancel(lambda slot: slot[0] == visit.cube)
        return visit.go("run")
    start_run(visit.jobs, visit.project, overwrite="overwrite" in visit.form)
    return visit.go("run", started=1)


def _steps_left(tables: Tables) -> Iterator[InputError]:
    """Name the steps that a new project has skipped. The library would ask for their TOML."""
    if "scenario" not in tables:
        if not tables.keys() & {*SERIES}:
            yield InputError("There is no file yet.", field="load")
        if tables.get("tariff") == {} and ("load" in tables or "price" not in tables):
            yield InputError("The tariff has not been saved yet.", field="tariff")
    if "capacity" not in table_at(tables, "grid") and "quote" not in tables:
        yield InputError("No sizes or quotes have been saved yet.", field="grid")


def _plan(facts: dict[str, Any]) -> dict[str, str]:
    days = facts["steps"] * facts["step_hours"] / 24
    axes = {
        axis: values
        for axis, values in facts["axes"].items()
        if axis not in ("objective", "initial_level", "period") or len(values) > 1
    }
    time = f"{'Over' if facts['seconds_are_least'] else 'About'} {duration_text(facts['estimated_seconds'])}"
    return {
        "Data": f"{counted(round(days), 'day')} from {facts['start'][:10]}",
        "Step": f"{facts['step_hours'] * 60:g} minutes",
        **{axis_title(axis): coordinates(axis, values) for axis, values in axes.items()},
        "Batteries to simulate": f"{facts['cells']:,}",
        "Time": f"{time} on one core, and then the search for the best size",
    }
