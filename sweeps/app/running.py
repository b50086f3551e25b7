"""Run a project's study, and tell how its cube stands to the study as it is now."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import sweeps
from storage.cube import StoredCube, files_at
from sweeps.app.folder import Stamp, stamp_of_cube
from sweeps.app.jobs import Job, Jobs
from sweeps.app.project import Project
from sweeps.cube.axes import OVERWRITE_ADVICE
from sweeps.errors import InputError, public_errors
from sweeps.running.resuming import set_goal
from sweeps.study import to_json
from sweeps.study.model import study_in


class CubeStanding(NamedTuple):
    """Whether the cube is the study's, is still to be completed, or must be replaced, and if so why."""

    state: Literal["current", "behind", "to_replace"]
    reasons: tuple[str, ...] = ()


def standing(project: Project) -> CubeStanding:
    study, cube = project.study(), project.folder.cube(project.cube)
    stamps = project.folder.stamp_of_data(study), stamp_of_cube(cube)
    return (
        _standing(project.file.parent, to_json(study), cube, stamps)
        if project.has_cube
        else CubeStanding("behind")
    )


def is_stale(project: Project | None) -> bool:
    """Tell whether a cube is unfinished, or its study or its data has changed since it was made."""
    try:
        return project is not None and standing(project).state != "current"
    except InputError:
        return True


@lru_cache(maxsize=32)
def _standing(folder: Path, text: str, cube: Path, _: tuple[Stamp, Stamp]) -> CubeStanding:
    study = study_in(folder, json.loads(text))
    try:
        with public_errors():
            old = StoredCube.open(files_at(cube))
            goal = set_goal(study, old, redo=(), progress=False)
    except InputError as error:
        return CubeStanding(
            "to_replace", tuple(str(fault).replace(OVERWRITE_ADVICE, "") for fault in error.faults)
        )
    if json.loads(old.attrs["study"]) == json.loads(text):
        cells = sweeps.status(cube)
        return CubeStanding(
            "behind" if cells["pending"] + cells["failed"] > cells["not_requested"] else "current"
        )
    if not goal.asked.all():  # they would stay in the cube, and one of them might be recommended
        return CubeStanding("to_replace", ("They hold batteries or plans that the study no longer lists.",))
    return CubeStanding("behind")


def start_run(jobs: Jobs, project: Project, *, overwrite: bool) -> Job:
    """Start the run on this machine's threads, unless it is under way."""
    study, cube = project.study(), project.folder.cube(project.cube)

    def work(progress: Any) -> list[dict[str, Any]]:
        return sweeps.run(study, cube, engine="local", overwrite=overwrite, progress=progress).encoding[
            "notices"
        ]

    jobs.start_alone((cube, "run"), project.version, work)
    return jobs.latest[cube, "run"]


def run_of(jobs: Jobs, cube: Path) -> Job | None:
    """Return the cube's latest run since the app started."""
    return jobs.latest.get((cube, "run"))
