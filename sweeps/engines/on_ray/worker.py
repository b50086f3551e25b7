"""What a Ray worker does: load a task's problem, unless it is the one in hand, and run the task."""

import pickle
from pathlib import Path

import ray
from filelock import FileLock

from sweeps.engines.engine import Finished, Shared, perform
from sweeps.engines.on_ray.messages import code_digest


class _Worker:
    """Keeps the latest problem between tasks, since Ray gives a task no state of its own."""

    key: tuple[str, int] = ("", 0)  # the run's name and the problem's
    problem: Shared | None = None

    def work(self, run: str, code: str | None, name: int, pickled: memoryview, task: bytes) -> bytes:
        """Run a task, and return its `Finished`, pickled. Raise only if this node is unfit for the run."""
        if self.problem is None or self.key != (run, name):
            self.problem = None  # free it before the next is loaded
            self.problem = pickle.loads(pickled) if self.key[0] == run else _first_problem(run, code, pickled)
            self.key = run, name
        function, argument = pickle.loads(task)
        return pickle.dumps(_portable(perform(None, function, self.problem, argument)))


work = _Worker().work


def _first_problem(run: str, code: str | None, pickled: memoryview) -> Shared:
    if code and code != code_digest():
        raise RuntimeError("its copy of storage-sweeps differs from the driver's")
    problem: Shared = pickle.loads(pickled)
    _compile_once_a_node(problem, Path(ray.get_runtime_context().get_temp_dir(), f"sweeps-{run}"))
    problem.warm_up()  # so that loading the kernels is not timed as the first task's work
    return problem


def _compile_once_a_node(problem: Shared, marker: Path) -> None:
    """The first worker fills Numba's cache while the others wait, or each would compile the same kernels."""
    with FileLock(marker.with_suffix(".lock")):
        if not marker.exists():
            problem.warm_up()
            marker.touch()


def _portable(finished: Finished) -> Finished:
    """Replace an exception that does not survive pickling with one that has the same message."""
    try:
        pickle.loads(pickle.dumps(finished.error))
    except Exception:
        return finished._replace(error=RuntimeError(f"{type(finished.error).__name__}: {finished.error}"))
    return finished
