"""From a caller's `engine`, `address` and `workers` to an open engine."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path
from typing import Literal

from sweeps.engines.engine import Engine, Problems
from sweeps.engines.on_ray.engine import RayEngine
from sweeps.engines.on_ray.messages import code_digest
from sweeps.engines.on_ray.relay import open_relay
from sweeps.engines.progress import ProgressOption
from sweeps.engines.threads import ThreadEngine
from sweeps.errors import InputError, SweepsError
from sweeps.notices import announce, warning

RAY_REPAYS_SECONDS = 60.0  # from a run this long, starting Ray (about 5 s) is under a tenth of it
MOST_WORKERS_A_CORE = 16  # more gain nothing, and would exhaust the machine's memory


@dataclass(frozen=True)
class EngineOptions:
    """Where a caller wants work done, and how to report its progress. These are keywords of `sweeps.run`."""

    engine: str = "auto"
    address: str | None = None
    workers: int | None = None
    progress: ProgressOption = True

    def __post_init__(self) -> None:
        if self.engine not in ("auto", "local", "ray"):
            raise InputError(f"engine is {self.engine!r}, but it must be auto, local or ray.")
        if self.workers is not None and not (isinstance(self.workers, Integral) and self.workers >= 1):
            raise InputError(
                f"workers is {self.workers!r}, but it is a whole number, 1 or more. "
                "Leave it out to use every core."
            )
        if self.engine == "local" and self.address:
            raise InputError("The local engine takes no address. Leave out one of the two options.")

    def choose(self, seconds: float) -> Literal["local", "ray"]:
        """Choose the engine, given the seconds that the work would take on one core."""
        if self.engine == "local":
            return "local"
        if self.engine == "ray" or self.address or os.environ.get("RAY_ADDRESS") or _caller_started_ray():
            return "ray"
        return "ray" if seconds / (self.workers or usable_cores()) >= RAY_REPAYS_SECONDS else "local"


@contextmanager
def open_engine(
    problems: Problems, kind: Literal["local", "ray"], options: EngineOptions
) -> Iterator[Engine]:
    """Open an engine that runs at most `options.workers` tasks at once. Leaving the block stops its work.

    If a Ray on this machine will not start, threads take its place. They never take a cluster's.
    """
    workers, cluster = options.workers, options.address or os.environ.get("RAY_ADDRESS")
    if kind == "ray" and _caller_started_ray() and not options.address:
        from sweeps.engines.on_ray.tasks import RayTasks

        with closing(RayTasks(code_digest())) as tasks:
            yield RayEngine(problems, tasks, limit=workers)
    elif kind == "ray" and cluster and cluster != "local":  # "local" is Ray's own word for a new instance
        require_ray()
        with open_relay() as relay:
            relay.join(cluster, code_digest())
            yield RayEngine(problems, relay, limit=workers)
    else:
        cores = _workers_here(workers)
        with ExitStack() as stack:
            embedded = _embedded_ray(problems, cores, stack) if kind == "ray" else None
            yield embedded or stack.enter_context(closing(ThreadEngine(problems, cores)))


def require_ray() -> None:
    if find_spec("ray") is None:
        raise SweepsError(
            "Ray is not installed here. It comes with storage-sweeps on Python 3.11 to 3.14, "
            "except on Intel Macs."
        )


def _embedded_ray(problems: Problems, cores: int, stack: ExitStack) -> Engine | None:
    try:
        require_ray()
        with ExitStack() as starting:
            relay = starting.enter_context(open_relay())
            relay.embed(cores)
            engine = RayEngine(problems, relay, limit=None)
            stack.push(starting.pop_all())
    except SweepsError as error:
        announce([warning("ray_unavailable", f"Using threads, which give the same numbers. {error}")])
        return None
    return engine


def _caller_started_ray() -> bool:
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


def _workers_here(workers: int | None) -> int:
    cores = usable_cores()
    if workers and workers > MOST_WORKERS_A_CORE * cores:
        raise InputError(
            f"workers is {workers:,}, but this machine has {cores} cores, so the limit is "
            f"{MOST_WORKERS_A_CORE * cores}. Leave it out to use them all, or give the address of a cluster."
        )
    return workers or cores


def usable_cores() -> int:
    """Count the cores that this process may use. A container or a batch job may not have them all."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no control group, or the quota "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
