"""How far long work has come: told to a callback, or shown as a bar on a terminal or as lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from sweeps.notices import log
from sweeps.wording import duration_text

LINE_SECONDS = 30.0  # before the first line. Each wait is half as long again, so hours take few lines
LONGEST_SILENCE_SECONDS = 600.0

ProgressOption = bool | Callable[[int, int, str], object]
"""Whether to show progress, or a function to call with `(done, total, unit)` instead.

It is called in the caller's own thread, as tasks finish, or twice a second. To cancel, it raises any
exception: the work stops as it does at Ctrl-C, and the exception reaches the caller.
"""


@contextmanager
def progress_display(total: int, progress: ProgressOption, unit: str) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number done so far. Call it often, even if that has not changed."""
    console = Console(stderr=True)
    if callable(progress):
        progress(0, total, unit)
        yield lambda finished: progress(finished, total, unit)
    elif not progress:
        yield lambda finished: None
    elif console.is_jupyter or (console.file.isatty() and console.is_interactive):
        counts = TextColumn("{task.completed:,} of {task.total:,} " + unit)
        times = (TimeElapsedColumn(), "elapsed,", TimeRemainingColumn(), "left")
        with Progress(
            BarColumn(), counts, *times, console=console, transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("", total=total)
            yield lambda finished: bar.update(task, completed=finished)
    else:
        yield _Lines(total, unit)


class _Lines:
    def __init__(self, total: int, unit: str) -> None:
        self._total, self._unit = total, unit
        self._start = time.monotonic()
        self._wait = self._due = LINE_SECONDS

    def __call__(self, finished: int) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed >= self._due and finished < self._total:
            count = f"{finished:,} of {self._total:,} {self._unit}"
            if finished:
                left = duration_text(elapsed * (self._total - finished) / finished)
                log.info(f"{count}, with about {left} left.")
            else:
                log.info(f"{count} after {duration_text(elapsed)}. The first are still being solved.")
            self._wait = min(1.5 * self._wait, LONGEST_SILENCE_SECONDS)
            self._due = elapsed + self._wait
