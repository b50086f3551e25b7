"""The workers that a caller asked for. Under `auto` they are threads, until the work repays starting Ray."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any, TypeVar

from sweeps.engines.choice import EngineOptions, open_engine
from sweeps.engines.engine import Finished, Problems, Task
from sweeps.engines.on_ray.engine import RayEngine
from sweeps.engines.progress import progress_display
from sweeps.notices import log
from sweeps.wording import duration_text

Result = TypeVar("Result")

_TIMED_ENOUGH_SECONDS = 1.0


class Pool(ExitStack):
    """Runs tasks on one engine, or on threads and then on Ray. Leaving its `with` block stops their work."""

    def __init__(self, problems: Problems, options: EngineOptions) -> None:
        super().__init__()
        self._problems, self._options = problems, options
        kind = options.choose(0.0)
        self._engine = self.enter_context(open_engine(problems, kind, options))
        self._may_move = kind == "local"

    @property
    def on_ray(self) -> bool:
        return isinstance(self._engine, RayEngine)

    @property
    def slots(self) -> int:
        """Count the tasks that can run at once, for now."""
        return self._engine.slots

    def map(
        self,
        function: Callable[[Any, Any], Result],
        items: Sequence[tuple[Hashable, Any]],
        *,
        unit: str,
    ) -> list[Result]:
        """Return `function(problem, argument)` for each item, a problem's name and an argument, in order.

        The first error that a task raises is raised here. `unit` names the items in the display of progress.
        """
        by_problem = sorted(range(len(items)), key=lambda place: str(items[place][0]))  # each is sent once
        tasks = ((place, Task(function, *items[place])) for place in by_problem)
        results: dict[int, Result] = {}
        with progress_display(len(items), self._options.progress, unit) as report:
            for finished in self.run(tasks, share_done=lambda: len(results) / max(len(items), 1)):
                if finished:
                    if finished.error:
                        raise finished.error
                    results[finished.key] = finished.result
                report(len(results))
        return [results[place] for place in range(len(items))]

    def run(
        self, tasks: Iterable[tuple[Any, Task] | None], *, share_done: Callable[[], float]
    ) -> Iterator[Finished | None]:
        """Run tasks as `Engine.run` does. `share_done` is used to estimate whether Ray is worth starting."""
        waiting, seconds, before = iter(tasks), 0.0, share_done()

        def seconds_left() -> float:
            """Estimate the time left on one core. It is 0 until enough tasks have been timed."""
            done = share_done()
            trusted = seconds >= _TIMED_ENOUGH_SECONDS and done > before
            return seconds * (1 - done) / (done - before) if trusted else 0.0

        def until_ray_repays() -> Iterator[tuple[Any, Task] | None]:
            for keyed in waiting:
                if keyed and self._may_move and self._options.choose(seconds_left()) == "ray":
                    held.append(keyed)
                    return
                yield keyed

        held: list[tuple[Any, Task]] = []
        for finished in self._engine.run(until_ray_repays()):
            seconds += finished.seconds if finished else 0.0
            yield finished
        if held:
            log.info(f"Moving to Ray, with about {duration_text(seconds_left())} of work for one core.")
            self._may_move = False
            self._engine = self.enter_context(open_engine(self._problems, "ray", self._options))
            yield from self._engine.run(chain(held, waiting))
