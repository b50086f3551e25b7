"""The local engine: threads in this process, which run in parallel because the kernels release the GIL."""

import atexit
import ctypes
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any

from sweeps.engines.engine import Engine, Finished, Problems, Task, perform

EXIT_SECONDS = 1.5  # for stopped tasks to end, as the program exits
_WORKER = "sweeps-worker"


class ThreadEngine(Engine):
    """Daemon threads that share the problems.

    Nothing interrupts a compiled loop, and Python waits at exit for a `ThreadPoolExecutor`'s threads. With
    daemons, Ctrl-C ends the program promptly however long a task is.
    """

    def __init__(self, problems: Problems, workers: int) -> None:
        self._problems = problems
        self._workers = workers
        self._warm = False
        self._queued: SimpleQueue[tuple | None] = SimpleQueue()
        self._finished: SimpleQueue[Finished] = SimpleQueue()
        self._closed = Event()
        self._busy: set[int] = set()  # the threads that have a task in hand
        for _ in range(workers):
            Thread(target=self._work, name=_WORKER, daemon=True).start()

    @property
    def slots(self) -> int:
        return self._workers

    def close(self) -> None:
        """Drop the queued tasks. One in hand is stopped, as by Ctrl-C, when it next leaves compiled code."""
        self._closed.set()
        for thread in list(self._busy):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt)
            )
        for _ in range(self._workers):
            self._queued.put(None)

    def _start(self, key: Any, task: Task) -> None:
        problem = self._problems[task.problem]
        if not self._warm:  # so that loading the kernels is not timed as the first task's work
            problem.warm_up()
            self._warm = True
        self._queued.put((key, task.function, problem, task.argument))

    def _collect(self, timeout: float) -> list[Finished]:
        try:
            return [self._finished.get(timeout=timeout)]
        except Empty:
            return []

    def _work(self) -> None:
        with suppress(KeyboardInterrupt):
            while (queued := self._queued.get()) and not self._closed.is_set():
                self._busy.add(threading.get_ident())
                finished = perform(*queued)
                self._busy.remove(threading.get_ident())
                self._finished.put(finished)


@atexit.register
def _let_workers_end() -> None:
    """HiGHS aborts the process if it returns to an interpreter that is shutting down."""
    deadline = time.monotonic() + EXIT_SECONDS
    for thread in threading.enumerate():
        if thread.name == _WORKER:
            thread.join(max(deadline - time.monotonic(), 0))
