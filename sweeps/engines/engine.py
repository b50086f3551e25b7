"""What every engine does: run tasks, a bounded number at a time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeAlias

from sweeps.errors import SweepsError

WAIT_SECONDS = 0.5  # the longest that the driver waits, so that finished work reaches the cube soon


class Shared(Protocol):
    """A problem, as an engine sees it. It can be pickled, and shared between threads."""

    def warm_up(self) -> None:
        """Load what is slow to load. A process does so once, for its first problem."""


Problems: TypeAlias = Mapping[Any, Shared]
"""By name. One is looked up only when a task needs it, so the mapping may make them on demand."""


class Task(NamedTuple):
    """`function(problems[problem], argument)`. The function is a module's own, so that it can be pickled."""

    function: Callable[[Any, Any], Any]
    problem: Hashable
    argument: Any


class Finished(NamedTuple):
    """A task's key, and what it returned or else raised, in how many seconds."""

    key: Any
    result: Any = None
    error: Exception | None = None
    seconds: float = 0.0


class TaskLost(SweepsError):
    """The engine gave a task up, because its workers died."""


class Engine(ABC):
    """Somewhere to run tasks. A subclass says how to start one and how to collect the finished."""

    @property
    @abstractmethod
    def slots(self) -> int:
        """Count the tasks that can run at once, for now: a cluster may grow or shrink."""

    def run(self, tasks: Iterable[tuple[Any, Task] | None]) -> Iterator[Finished | None]:
        """Yield each keyed task as it finishes, and None after each half second in which none did.

        A task is drawn only when there is room for it, so `tasks` may be long, and may size each one from
        the times of those before. A problem is sent once for each unbroken row of tasks that name it.
        None among `tasks` says that there are no more, unless one that is in flight leads to others.
        """
        waiting = iter(tasks)
        in_flight = 0
        while True:
            ready = iter(lambda: next(waiting, None), None)
            for key, task in islice(ready, max(self._window() - in_flight, 0)):
                self._start(key, task)
                in_flight += 1
            if not in_flight:
                return
            finished = self._collect(WAIT_SECONDS)
            in_flight -= len(finished)
            yield from finished
            if not finished:
                yield None

    def _window(self) -> int:
        """Return the most tasks in flight: two for each slot, so that none idles while the driver writes."""
        return 2 * self.slots

    @abstractmethod
    def _start(self, key: Any, task: Task) -> None:
        """Queue a task without waiting for it."""

    @abstractmethod
    def _collect(self, timeout: float) -> list[Finished]:
        """Return some of the finished tasks, waiting up to `timeout` seconds for them."""


def perform(key: Any, function: Callable[[Any, Any], Any], problem: Shared, argument: Any) -> Finished:
    """Run a task where it has arrived."""
    start = time.perf_counter()
    try:
        return Finished(key, function(problem, argument), None, time.perf_counter() - start)
    except Exception as error:
        return Finished(key, None, error, time.perf_counter() - start)
