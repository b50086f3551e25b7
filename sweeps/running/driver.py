"""The loop of a run: batches out to an engine, and results into the cube as they come back."""

import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from storage.cube import MAY_BE_NAN, Recorder
from sweeps.engines import Finished, Pool, Task
from sweeps.engines.engine import TaskLost
from sweeps.problem.problem import Solved
from sweeps.running.batches import Batches
from sweeps.running.pieces import solve_pieces
from sweeps.running.resuming import Goal

FLUSH_SECONDS = 1.0
LONGEST_FLUSH_SECONDS = 5.0  # between writes that are slow, as on S3
WRITING_SHARE = 0.02  # of the run's time, which they are spaced out to take

_LONGEST_REASON = 500


class Driver:
    """Solves `total` cells on a pool, writes them, and counts their failures and warnings."""

    def __init__(self, goal: Goal, pool: Pool, total: int, report: Callable[[int], object]) -> None:
        self._goal, self._pool, self._total, self._report = goal, pool, total, report
        self._flush_at = time.monotonic() + FLUSH_SECONDS
        self.finished = 0
        self.inexact = 0  # cells whose error is above the tolerance
        self.failures: Counter[str] = Counter()
        self.warnings: Counter[str] = Counter()

    def drive(self, wanted: np.ndarray, recorder: Recorder) -> None:
        """Solve these cells of the goal. However it ends, finished work is recorded."""
        if not wanted.any():
            return
        goal, pool = self._goal, self._pool
        workloads = {label: scenario.workload for label, scenario in goal.scenarios.each.items()}
        plan = Batches(goal.axes, wanted, goal.contents.cell_bytes, workloads)

        def tasks() -> Iterator[tuple[np.ndarray, Task] | None]:
            while True:
                while not plan.waiting:
                    yield None  # a batch that is out may yet fail, or come back unfinished
                batch = plan.next_batch(max(pool.slots, 1))
                pieces = [plan.coordinates(piece) for piece in plan.pieces(batch)]
                yield batch, Task(solve_pieces, plan.label(batch), pieces)

        try:
            for finished in pool.run(tasks(), share_done=lambda: self.finished / self._total):
                if finished:
                    self._take(finished, plan, recorder)
                self._report(self.finished)
                if time.monotonic() >= self._flush_at:
                    self._flush(recorder)
        finally:
            self._flush(recorder)

    def _take(self, finished: Finished, plan: Batches, recorder: Recorder) -> None:
        batch, solved, error, seconds = finished
        label = plan.label(batch)
        if error is None:
            batch, unsolved = np.split(batch, [len(solved.values["value"])])
            plan.put_back(unsolved)
            plan.learn(batch, seconds)
            allowed = self._goal.scenarios.each[label].study.solver.tolerance * np.abs(solved.values["value"])
            self.inexact += int(np.sum(solved.values["value_error"] > allowed))
        elif plan.split(batch):
            return
        else:
            reason = str(error) if isinstance(error, TaskLost) else f"{type(error).__name__}: {error}"
            solved = Solved({}, failures=dict.fromkeys(range(len(batch)), reason))
        failures = _failures(solved)
        recorder.record(plan.positions(batch), self._goal.contents.placed(label, solved), failures)
        self.failures.update(failures.values())
        self.warnings.update(solved.warnings.values())
        self.finished += len(batch)

    def _flush(self, recorder: Recorder) -> None:
        began = time.monotonic()
        with _ctrl_c_deferred():
            recorder.flush()
        spacing = min((time.monotonic() - began) / WRITING_SHARE, LONGEST_FLUSH_SECONDS)
        self._flush_at = time.monotonic() + max(spacing, FLUSH_SECONDS)


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Hold one Ctrl-C until the block ends. It often arrives twice, as from `timeout` or a launcher.

    Another within the block stops it at once, so a write that hangs can still be left.
    """
    usual = signal.default_int_handler
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not usual
    ):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, usual))
    try:
        yield
    finally:
        pressed = signal.signal(signal.SIGINT, usual) is usual
    if pressed:
        raise KeyboardInterrupt


def _failures(solved: Solved) -> dict[int, str]:
    """Return the reason for each row that failed. A row with a NaN has failed, whatever the solver says."""
    failures: dict[int, str] = {}
    for name, values in reversed(list(solved.values.items())):
        if name not in MAY_BE_NAN:
            rows = np.flatnonzero(np.isnan(values).reshape(len(values), -1).any(axis=1))
            failures |= dict.fromkeys(rows.tolist(), f"The solver gave no number for {name}.")
    return failures | {row: reason[:_LONGEST_REASON] for row, reason in solved.failures.items()}
