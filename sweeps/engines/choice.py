"""From a caller's `engine`, `address` and `workers` to an open engine."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Literal

from sweeps.engines.engine import Engine
from sweeps.engines.threads import ThreadEngine
from sweeps.errors import InputError
from sweeps.problem import Problem

RAY_REPAYS_SECONDS = 60.0
"""The length of run from which starting Ray, about 5 s, is under a tenth of the whole."""


def choose_engine(
    engine: str, address: str | None, estimated_seconds: float, workers: int | None
) -> Literal["local", "ray"]:
    """Check the three options and settle `auto`, given the work in seconds on one core."""
    if engine not in ("auto", "local", "ray"):
        raise InputError(f"engine is {engine!r}, but it must be auto, local or ray.")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}, but it must be 1 or more. Leave it out to use every core.")
    if engine == "local":
        if address:
            raise InputError("The local engine takes no address. Leave out one of the two options.")
        return "local"
    if engine == "ray" or address or os.environ.get("RAY_ADDRESS"):
        return "ray"
    return "ray" if estimated_seconds / (workers or cores()) >= RAY_REPAYS_SECONDS else "local"


@contextmanager
def open_engine(
    problem: Problem,
    *,
    engine: Literal["local", "ray"],
    address: str | None = None,
    workers: int | None = None,
) -> Iterator[Engine]:
    """An engine for `problem`. Leaving the context stops its work."""
    with closing(ThreadEngine(problem, workers or cores())) as threads:
        yield threads


def cores() -> int:
    return os.cpu_count() or 1
