"""An earlier release of this project, which runs in a process of its own.

Its files come from the repository's history. They are kept in `build/`, so that its kernels compile once.
"""

import io
import multiprocessing
import pickle
import pkgutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parents[2]


def files_of(commit: str) -> Path:
    """Return a folder that holds the packages as they were at this commit."""
    folder = _ROOT / "build" / "releases" / commit
    if not folder.is_dir():
        command = ["git", "archive", commit, "solver", "storage", "sweeps"]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command, cwd=_ROOT))) as archive:
            archive.extractall(folder, filter="data")
    return folder


@contextmanager
def process_of(commit: str) -> Iterator[Pool]:
    """Yield a process in which `import sweeps` gives that commit."""
    with multiprocessing.get_context("spawn").Pool(1, _prefer, [files_of(commit)]) as pool:
        yield pool


def solve(study: bytes, cells: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """Return the processor time and the variables of a batch of cells, by whichever `sweeps` is imported."""
    problem = _problem(study)
    start = time.process_time()
    values = problem.solve(cells).values
    return time.process_time() - start, values


def _prefer(folder: Path) -> None:
    sys.path.insert(0, str(folder))


@cache
def _problem(pickled_tables: bytes) -> Any:
    import sweeps

    is_nested = Path(sweeps.__file__).with_name("problem").is_dir()
    read = pkgutil.resolve_name(f"sweeps.inputs{'.loading' * is_nested}:load_inputs")
    study = sweeps.Study(**pickle.loads(pickled_tables))
    problem = pkgutil.resolve_name(f"sweeps.problem{'.problem' * is_nested}:Problem")(study, read(study))
    problem.warm_up()
    return problem
