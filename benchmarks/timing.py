"""What the benchmarks share: their options, their stopwatch, and the place of the real data."""

import argparse
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

SHARED = Path(__file__).resolve().parents[2] / "shared"

patience = 3.0  # seconds of calls to time; a `--tiny` run makes do with one call

Result = TypeVar("Result")


class Timed(NamedTuple, Generic[Result]):
    seconds: float
    result: Result


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that every benchmark has."""
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--tiny", action="store_true", help="only show that it runs, on generated data")
    return options


def timed(call: Callable[[], Result], *, calls: int = 200) -> Timed[Result]:
    """The median time of the calls that fit in `patience` seconds, after one that may import or compile.

    The best time would flatter the quicker side, which gets more tries at a quiet moment.
    """
    result = call()
    times: list[float] = []
    while len(times) < calls and sum(times) <= patience:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return Timed(statistics.median(times), result)


def peak_bytes() -> int:
    """The most memory that this process has held. One that is spawned inherits its parent's figure."""
    import resource  # which Windows lacks

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def use_one_core() -> None:
    """Confine this process and its children. Call it before NumPy is imported, which reads the limits."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
