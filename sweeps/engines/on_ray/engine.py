"""The Ray engine, as the driver sees it."""

import logging
import pickle
from itertools import count
from typing import Any

from sweeps.engines.engine import Cells, Engine, Finished, all_failed
from sweeps.engines.on_ray.messages import Tasks

logger = logging.getLogger("sweeps")


class RayEngine(Engine):
    """One task a batch, with at most `limit` in flight where a limit is given.

    Without one, half of those in flight are waiting, which is the demand that makes an autoscaler add nodes.
    """

    def __init__(self, tasks: Tasks, *, limit: int | None) -> None:
        self._tasks = tasks
        self._limit = limit
        self._numbers = count()
        self._unsent: dict[int, bytes] = {}
        self._in_flight: dict[int, tuple[Any, Cells]] = {}
        self._cpus = tasks.exchange({}, 0).cpus
        if not self._cpus:
            logger.info("The cluster has no CPUs yet. Waiting for a worker node to join.")

    @property
    def slots(self) -> int:
        return self._limited(max(self._cpus, 1))

    def _window(self) -> int:
        return self._limited(super()._window())

    def _limited(self, batches: int) -> int:
        return min(batches, self._limit or batches)

    def _start(self, key: Any, cells: Cells) -> None:
        number = next(self._numbers)
        self._unsent[number] = pickle.dumps(cells)
        self._in_flight[number] = key, cells

    def _collect(self, timeout: float) -> list[Finished]:
        results, lost, self._cpus = self._tasks.exchange(self._unsent, timeout)
        self._unsent = {}
        finished: list[Finished] = []
        for number, result in results.items():
            key, _ = self._in_flight.pop(number)
            finished.append((key, *pickle.loads(result)))
        for number, reason in lost.items():
            key, cells = self._in_flight.pop(number)
            finished.append((key, all_failed(cells, reason), 0.0))
        return finished
