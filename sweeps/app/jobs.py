"""Slow work, which goes on in the server whether or not a tab is open."""

import logging
import time
from collections.abc import Callable, Hashable
from threading import Event, Lock, Thread
from typing import Any

from sweeps.errors import InputError, SweepsError, public_errors
from sweeps.wording import duration_text

Work = Callable[[Callable[[int, int, str], None]], Any]
"""Takes the library's `progress` function, and returns a result other than None."""

_USUAL_START = 8.0  # seconds, unless the solver has yet to be compiled
_MOST_KEPT = 16  # finished jobs, so that Back and Reload need no new work


class Job:
    """One piece of work on a thread of its own. Cancelling stops it as Ctrl-C stops a command."""

    def __init__(self, key: Hashable, work: Work, after: "Job | None" = None) -> None:
        self.key = key
        self.result: Any = None
        self.error: SweepsError | None = None
        self.is_cancelled = False
        self.done, self.total, self.unit = 0, 0, ""
        self._started, self.ended = time.monotonic(), Event()
        Thread(target=self._perform, args=(work, after), daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return not (self.ended.is_set() or self.is_cancelled)

    @property
    def elapsed(self) -> str:
        return duration_text(time.monotonic() - self._started)

    @property
    def is_slow_to_start(self) -> bool:
        return not self.total and time.monotonic() - self._started > _USUAL_START

    def cancel(self) -> None:
        self.is_cancelled = self.is_cancelled or not self.ended.is_set()

    def _progress(self, done: int, total: int, unit: str) -> None:
        if self.is_cancelled:
            raise KeyboardInterrupt
        self.done, self.total, self.unit = done, total, unit

    def _perform(self, work: Work, after: "Job | None") -> None:
        try:
            if after:
                after.ended.wait()
            with public_errors():
                self._progress(0, 0, "")
                self.result = work(self._progress)
        except KeyboardInterrupt:
            self.is_cancelled = True
        except Exception as error:
            self.error = explained(error)
        self.ended.set()


class Jobs:
    """The latest job of each slot, such as one cube's answer, and the results of a few earlier ones."""

    def __init__(self) -> None:
        self.latest: dict[Hashable, Job] = {}
        self._kept: dict[tuple[Hashable, Hashable], Job] = {}
        self._lock = Lock()

    def ensure(self, slot: Hashable, key: Hashable, work: Work, *, retry: bool) -> Job:
        """Return the job with this key. If there is none, start it in place of the slot's latest.

        With `retry`, one that failed or was cancelled is started again too.
        """
        with self._lock:
            job = self._kept.pop((slot, key), None)
            if not job or (retry and not job.result and not job.is_busy):
                if slot in self.latest:
                    self.latest[slot].cancel()
                job = self.latest[slot] = Job(key, work)
            self._kept[slot, key] = job
            for old in [name for name, each in self._kept.items() if each.ended.is_set()][:-_MOST_KEPT]:
                del self._kept[old]
            return job

    def results(self, slot: Hashable) -> list[tuple[Any, Any]]:
        """Return the key and the result of each of a slot's finished jobs, the last one asked for first."""
        with self._lock:
            kept = reversed(self._kept.items())
            return [(job.key, job.result) for (of, _), job in kept if of == slot and job.result]

    def start_alone(self, slot: Hashable, key: Hashable, work: Work) -> None:
        """Start a job unless its slot is busy. It waits for one that was cancelled to let go of its files."""
        with self._lock:
            if not ((before := self.latest.get(slot)) and before.is_busy):
                self.latest[slot] = Job(key, work, after=before)

    def cancel(self, chosen: Callable[[Any], bool] = bool) -> None:
        """Cancel the jobs of the chosen slots, which by default are all."""
        for slot, job in list(self.latest.items()):
            if chosen(slot):
                job.cancel()


def explained(error: Exception) -> SweepsError:
    """Return an error that a page can show. One that nobody foresaw is also logged, with its traceback."""
    if isinstance(error, SweepsError):
        return error
    if isinstance(error, OSError):
        return InputError(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    logging.getLogger("uvicorn.error").error("The app met a fault.", exc_info=error)
    return SweepsError(
        f"The app met a fault of its own ({type(error).__name__}). Your files are safe, and the window in "
        "which you started it has the details."
    )
