"""Slow solves, kept in the user's cache folder for a later `size`, `cashflows` or `report`.

A folder's name is a digest of the code, the study and its series, so nothing outlives what made it. Costs and
the grid are left out, since they change no solve. A file that cannot be read or written only costs a solve.
"""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from sweeps.problem.problem import Problem
from sweeps.sizing.curve import Cell

_PACKAGES = ("solver", "storage", "sweeps")
_LIBRARIES = ("highspy", "numba", "numpy", "pandas", "scipy", "tzdata")
_UNUSED_SECONDS = 30 * 24 * 3600  # after which a study's folder is removed
_PREFIX = "solves-"
_QUICK_STEPS = 20_000


def solves_quickly(problem: Problem) -> bool:
    """Tell whether a solve is exact and takes milliseconds, so that it is not worth keeping."""
    return problem.is_exact and len(problem.month) <= _QUICK_STEPS


def kept_schedule(problem: Problem, cell: Mapping[str, Any]) -> pd.DataFrame:
    """Return one cell's schedule, from the cache if it is slow to solve and was solved before."""
    return problem.schedule(cell) if solves_quickly(problem) else SolveCache(problem).schedule(problem, cell)


class SolveCache:
    """The solves of one problem. Each is found by a `key`, which is anything that JSON can write."""

    def __init__(self, problem: Problem) -> None:
        inputs = problem.inputs
        frames = [
            (list(frame), hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest())
            for frame in (inputs.series, inputs.history)
        ]
        study = problem.study.model_dump_json(exclude={"finance", "grid", "quote"})
        made_by = [_CODE, study, frames, inputs.attrs(), problem.models, problem.uncertain]
        root = os.environ.get("SWEEPS_CACHE_DIR") or user_cache_path("storage-sweeps")
        self._folder = Path(root).expanduser() / (_PREFIX + _digest(made_by))
        with suppress(OSError):
            os.utime(self._folder)

    def read(self, key: Any) -> Cell | None:
        with suppress(OSError, ValueError):
            cell = json.loads(self._path(key).read_bytes())
            return {
                name: np.array(each)[()] if isinstance(each, list | float) else each
                for name, each in cell.items()
            }
        return None

    def write(self, key: Any, cell: Cell) -> None:
        self._save(key, _as_json(cell))

    def schedule(self, problem: Problem, cell: Mapping[str, Any]) -> pd.DataFrame:
        with suppress(OSError, ValueError):
            return pd.read_parquet(self._path(cell))
        steps = problem.schedule(cell)
        self._save(cell, steps.to_parquet())
        return steps

    def _path(self, key: Any) -> Path:
        return self._folder / _digest(key)

    def _save(self, key: Any, contents: bytes) -> None:
        with suppress(OSError):
            if not self._folder.exists():
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                for other in self._folder.parent.glob(_PREFIX + "?" * len(_digest(key))):
                    if other.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                        shutil.rmtree(other, ignore_errors=True)
            partial = self._folder / f"{uuid.uuid4().hex}.partial"
            partial.write_bytes(contents)
            partial.replace(self._path(key))


def _as_json(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, default=lambda numpy: numpy.tolist()).encode()


def _digest(value: Any) -> str:
    return hashlib.sha256(_as_json(value)).hexdigest()[:32]


def _code() -> str:
    root = Path(__file__).parents[2]
    sources = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py"))
    texts = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    return _digest([texts.hexdigest(), *map(version, _LIBRARIES)])


_CODE = _code()  # now, since an upgrade may replace the files while this process runs
