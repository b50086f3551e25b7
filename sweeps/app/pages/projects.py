"""The first page: the projects and the cubes in the folder, and a form for a new project."""

from pathlib import Path

from starlette.responses import Response

from sweeps.app.project import Project
from sweeps.app.starting import KINDS, create
from sweeps.app.visit import Visit
from sweeps.errors import InputError

_OF_A_STUDY = {"grid", "quote", "load", "price", "tariff"}


def show(visit: Visit) -> Response:
    found = sorted(visit.folder.contents(), key=lambda path: -path.stat().st_mtime)
    projects = [Project(visit.folder, path) for path in found if path.is_file() and _is_study(visit, path)]
    cubes = [path for path in found if path.is_dir() and path not in [each.cube for each in projects]]
    return visit.render("projects.html", projects=projects, cubes=cubes, kinds=KINDS)


def submit(visit: Visit) -> Response:
    kind, name, currency = (str(visit.form.get(key, "")).strip() for key in ("kind", "name", "currency"))
    if kind not in KINDS:
        raise InputError("Choose a home, a business or a trading battery.")
    project = create(visit.folder, kind, name, currency[:40], example="example" in visit.form)
    return visit.go("data", project.file)


def _is_study(visit: Visit, path: Path) -> bool:
    """Tell a study from another TOML file. One that cannot be read is listed, so that it can be mended."""
    try:
        return path.name == "study.toml" or bool(Project(visit.folder, path).tables.keys() & _OF_A_STUDY)
    except InputError:
        return True
