"""What a job carries: a copy of a study that stands alone, and the command that runs it."""

import os
import posixpath
import re
import shlex
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

import tomli_w

from storage.series import find_files
from sweeps.errors import InputError, public_errors
from sweeps.inputs.scenario_studies import scenario_studies
from sweeps.running.preparation import prepare_scenarios
from sweeps.study import Study, origin_of
from sweeps.study.file import read_tables
from sweeps.study.scenarios import Tables, merged

STUDY_NAME = "study.toml"


@public_errors()
def write_bundle(study_path: str | os.PathLike[str], folder: Path) -> None:
    """Copy a study into `folder` with each file that it reads, wherever that lies, named by its copy."""
    study = Study.from_file(study_path)
    prepare_scenarios(study, study.grid.axes)  # a fault is better found here than on the cluster
    tables, copies = read_tables(Path(study_path).expanduser()), dict[Path, str]()

    def copy_of(file: Path) -> str:
        """Name a file's copy: once, uniquely, and with nothing that would read as a glob."""
        plain = re.sub(r"[^\w.-]", "_", file.name, flags=re.ASCII)[-100:]
        return copies.setdefault(file.resolve(), f"{len(copies):04}-{plain}")

    if study.scenario or any(series.spec.each == "file" for series in study.series.values()):
        # A copy lacks its file's name, which may be a label. So each scenario's table holds its series.
        own = {str(label): _file_keys(alone, copy_of) for label, alone in scenario_studies(study).items()}
        tables = {name: table for name, table in tables.items() if name not in (*study.series, "reserves")}
        tables["scenario"] = merged(tables.get("scenario", {}), own)
    else:
        tables = merged(tables, _file_keys(study, copy_of))
    for file, copy in copies.items():
        shutil.copyfile(file, folder / copy)
    (folder / STUDY_NAME).write_text(tomli_w.dumps(tables), encoding="utf-8")


def _file_keys(study: Study, copy_of: Callable[[Path], str]) -> Tables:
    """Return the keys of a study's series and of its URDB record, changed to name the copies."""
    tables, folder = Tables(), origin_of(study).folder
    for name, series in study.series.items():
        files = [copy_of(file) for file in find_files(series.spec, folder)]
        keys = series.spec.model_dump(exclude_unset=True, exclude_none=True) | {"file": files}
        table, _, product = name.partition(".")
        tables = merged(tables, {table: {product: keys} if product else keys})
    if isinstance(urdb := study.tariff.urdb, str):
        tables["tariff"] = {"urdb": copy_of(folder / Path(urdb).expanduser())}
    return tables


def run_command(out: str, *, workers: int | None, overwrite: bool, redo: Sequence[str] = ()) -> str:
    """Return the shell command that runs a bundle on the cluster's head."""
    _require_permanent(out)
    words = ["sweeps", "run", STUDY_NAME, f"--out={out}", "--engine=ray"]
    if workers:
        words.append(f"--workers={workers}")
    if overwrite:
        words.append("--overwrite")
    return shlex.join(words + [f"--redo={label}" for label in redo])


def _require_permanent(out: str) -> None:
    if re.match(r"s3://[^/]+/.", out):
        return
    in_rays_folder = re.match(r"/+tmp/ray(/|$)|.*/ray/session_", posixpath.normpath(out))
    if not out.startswith("/") or in_rays_folder:
        raise InputError(
            f"--out is {out!r}, where the cube would be lost: a job runs in a folder that Ray deletes. "
            "Give s3://BUCKET/NAME.zarr, or an absolute path on the head, such as /data/cube.zarr."
        )
