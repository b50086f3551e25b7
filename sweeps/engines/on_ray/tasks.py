"""Ray tasks, in a process that is connected to Ray."""

import math
import time
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import ray
from ray import exceptions

from sweeps.engines.on_ray.messages import PackedTask, Report
from sweeps.errors import SweepsError

ATTEMPTS = 4  # how often a task is started before the deaths of its workers fail it
CPU_COUNT_SECONDS = 1.0  # between requests for the cluster's size
REPORT_BYTES = 128 * 2**20  # results past this wait in Ray, so that they cannot swamp the driver's memory
LOSSES = (
    exceptions.WorkerCrashedError,
    exceptions.NodeDiedError,
    exceptions.ObjectLostError,
)

NO_MEMORY = (
    "Ray stopped it twice for lack of memory (OutOfMemoryError). "
    "Use machines with more, or a shorter horizon or fewer states."
)


class _Attempt(NamedTuple):
    number: int  # the task's
    arguments: tuple
    deaths: int = 0  # of its workers, so far
    alone: bool = False  # whether it has asked for a whole node


# We do the retrying: for lack of memory Ray would retry for ever, unless it is allowed no retries at all.
@ray.remote(num_cpus=1, max_retries=0, enable_task_events=False)  # type: ignore[call-overload]
def _work(run: str, code: str | None, name: int, problem: np.ndarray, work: bytes) -> bytes:
    # Ray sends this function's own bytecode, so it runs even on a node that lacks the package.
    try:
        from sweeps.engines.on_ray import worker

        return worker.work(run, code, name, problem.data, work)
    except Exception as error:
        raise RuntimeError(
            f"The Ray node {ray.util.get_node_ip_address()} cannot solve this study: {error}. Install the "
            "same storage-sweeps and libraries there as here, in the Python that runs Ray. Then run again."
        ) from None


class RayTasks:
    """The tasks of one run. A problem enters the object store once, and reaches the nodes that need it."""

    def __init__(self, code: str | None) -> None:
        self._run = uuid4().hex, code
        self._problem: tuple = ()  # the latest one's name and reference. Ray frees each with its last task
        self._attempts: dict[ray.ObjectRef, _Attempt] = {}
        self._cpus = 0
        self._counted_at = -math.inf

    def exchange(self, packed: dict[int, PackedTask], timeout: float) -> Report:
        for number, (work, problem) in packed.items():
            if problem:  # a task gets an array without a copy
                self._problem = number, ray.put(np.frombuffer(problem, np.uint8))
            self._start(_Attempt(number, (*self._run, *self._problem, work)))
        report = Report(results={}, lost={}, cpus=self._count_cpus())
        room = REPORT_BYTES
        for task in self._finished(timeout):
            if room < 0:
                break
            attempt = self._attempts.pop(task)
            number = attempt.number
            try:
                report.results[number] = ray.get(task)
                room -= len(report.results[number])
            except exceptions.OutOfMemoryError:
                if attempt.alone:
                    report.lost[number] = NO_MEMORY
                else:  # its neighbours may have taken the memory
                    self._start(attempt._replace(alone=True))
            except LOSSES as error:
                if attempt.deaths + 1 == ATTEMPTS:
                    report.lost[number] = f"Ray lost the worker that was solving it ({type(error).__name__})"
                else:
                    self._start(attempt._replace(deaths=attempt.deaths + 1))
            except exceptions.RayTaskError as error:
                raise SweepsError(str(error.cause)) from None
            except exceptions.RayError as error:
                raise SweepsError(f"Ray cannot run tasks: {error}") from None
        return report

    def close(self) -> None:
        for task in self._attempts:
            ray.cancel(task, force=True)  # nothing gentler stops a compiled loop
        self._attempts.clear()

    def _start(self, attempt: _Attempt) -> None:
        work = _work.options(num_cpus=_smallest_node()) if attempt.alone else _work
        self._attempts[work.remote(*attempt.arguments)] = attempt

    def _finished(self, timeout: float) -> list[ray.ObjectRef]:
        """Wait for a small share of the tasks, not for one: each wait costs in proportion to them all."""
        tasks = list(self._attempts)
        if not tasks:
            return []
        return ray.wait(tasks, num_returns=math.ceil(len(tasks) / 16), timeout=timeout)[0]

    def _count_cpus(self) -> int:
        if time.monotonic() - self._counted_at > CPU_COUNT_SECONDS:
            self._cpus = int(ray.cluster_resources().get("CPU", 0))
            self._counted_at = time.monotonic()
        return self._cpus


def _smallest_node() -> float:
    """Return the smallest node's CPUs. A task that asked for more could wait for ever."""
    sizes = (node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"])
    return min(filter(None, sizes), default=1)
