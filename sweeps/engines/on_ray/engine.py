"""The Ray engine, as the driver sees it."""

import pickle
from itertools import count
from typing import Any

from sweeps.engines.engine import Engine, Finished, Problems, Task, TaskLost
from sweeps.engines.on_ray.messages import PackedTask, Tasks
from sweeps.notices import log


class RayEngine(Engine):
    """Ray tasks, with at most `limit` in flight where a limit is given.

    Without one, half of those in flight are waiting, which is the demand that makes an autoscaler add nodes.
    """

    def __init__(self, problems: Problems, tasks: Tasks, *, limit: int | None) -> None:
        self._problems = problems
        self._tasks = tasks
        self._limit = limit
        self._numbers = count()
        self._unsent: dict[int, PackedTask] = {}
        self._keys: dict[int, Any] = {}
        self._last_problem: object = object()  # the name of the one that was sent last
        self._cpus = tasks.exchange({}, 0).cpus
        if not self._cpus:
            log.info("The cluster has no CPUs yet. Waiting for a worker node to join.")

    @property
    def slots(self) -> int:
        return self._limited(max(self._cpus, 1))

    def _window(self) -> int:
        return self._limited(super()._window())

    def _limited(self, tasks: int) -> int:
        return min(tasks, self._limit or tasks)

    def _start(self, key: Any, task: Task) -> None:
        number = next(self._numbers)
        problem = None if task.problem == self._last_problem else pickle.dumps(self._problems[task.problem])
        self._unsent[number] = PackedTask(pickle.dumps((task.function, task.argument)), problem)
        self._keys[number], self._last_problem = key, task.problem

    def _collect(self, timeout: float) -> list[Finished]:
        results, lost, self._cpus = self._tasks.exchange(self._unsent, timeout)
        self._unsent = {}
        finished = {number: pickle.loads(result) for number, result in results.items()}
        finished |= {number: Finished(None, error=TaskLost(reason)) for number, reason in lost.items()}
        return [outcome._replace(key=self._keys.pop(number)) for number, outcome in finished.items()]
