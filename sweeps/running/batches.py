"""Cut the cells that are left into batches of about a second, keeping together those that share work."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from sweeps.cube.axes import Axes
from sweeps.cube.scenario_records import SCENARIO
from sweeps.inputs.scenario_studies import Label
from sweeps.problem.problem import Problem
from sweeps.running.pieces import HAND_BACK_SECONDS
from sweeps.study import AXES, Study

TASK_SECONDS = 1.0  # long beside a task's overhead, and little to lose in a kill
LEAST_SECONDS = 0.1  # the last batches shrink to this, so that the workers finish together
PIECE_SECONDS = 0.125  # between a worker's looks at the clock
WARM_SECONDS = HAND_BACK_SECONDS  # for cells that start from their neighbour's answer, unlike a piece's first
TASK_BYTES = 32 * 2**20
TASK_CELLS = 16_384

_SHARING = ("initial_level", "period")  # cells that differ only in these repeat most of a backward pass
_GROWTH = 4  # the most that a batch outgrows those that were timed
_PIECE_GROWTH = 3  # from one piece to the next, before any batch has been timed
_MOST_OVERRUN = 2.5  # how far a batch may overrun its time, to keep sharing cells together
_MOST_SPLITS = 1000  # past this many failed batches, the fault is not in a few cells


class Workload(NamedTuple):
    """Scenarios that agree in these take about as long for a cell."""

    doublings: int = 0  # of the steps
    states: int = 1
    levels: int = 0
    has_impact: bool = False
    has_site: bool = False
    warm_starts: bool = False
    in_proportion: bool = False  # one solve may serve every capacity

    @classmethod
    def of(cls, problem: Problem) -> "Workload":
        sizes = len(problem.inputs.series).bit_length(), problem.states, problem.settings.levels
        study, has_impact = problem.study, problem.horizons.market.has_impact
        return cls(*sizes, has_impact, study.has_site, problem.warm_starts, not _has_fixed_flows(study))


def _has_fixed_flows(study: Study) -> bool:
    """Tell whether a battery meets a flow or a limit in MW, which does not grow with its capacity."""
    limits = [values for name, values in study.grid.axes.items() if AXES[name].units == "MW"]
    limits += [(reserve.limit,) for reserve in study.reserves.values()]
    return study.has_site or any(0 < limit < math.inf for values in limits for limit in values)


def solving_order(axes: Iterable[str], *, warm_starts: bool = False) -> list[str]:
    """Order the axes, from the one that changes slowest from cell to cell.

    Those that change the steps which a battery faces come first, and those whose cells share work last.
    """
    innermost = [*_SHARING, "capacity"] if warm_starts else ["capacity", *_SHARING]
    outer = [name for name in axes if name not in innermost]
    return sorted(outer, key=lambda name: (name != SCENARIO, not AXES[name].of_surroundings)) + innermost


@dataclass
class _Pace:
    """What is known of a workload's speed."""

    cell_seconds: float = 0.0
    largest_timed: int = 0


class Batches:
    """The cells to solve, as one array of their numbers in solving order. A batch is a slice of it.

    A batch lies within one scenario. A family is cells that share work, and lie side by side.
    """

    def __init__(
        self, axes: Axes, wanted: np.ndarray, cell_bytes: int, workloads: Mapping[Label, Workload]
    ) -> None:
        warm_starts = any(workload.warm_starts for workload in workloads.values())
        order = solving_order(axes, warm_starts=warm_starts)
        in_order = wanted.transpose([list(axes).index(name) for name in order])
        self._axes, self._shape, self._workloads = axes, in_order.shape, workloads
        self._columns = [order.index(name) for name in axes]
        self._queue = np.flatnonzero(in_order)
        self._labels = list(axes.get(SCENARIO, [None]))
        self._scenario = wanted.size // len(self._labels)
        self._capacities = len(axes["capacity"])
        self._sharing = 1 if warm_starts else math.prod(len(axes[name]) for name in _SHARING)
        self._family = self._capacities if warm_starts else self._sharing
        self._most = min(max(TASK_BYTES // cell_bytes, 1), TASK_CELLS)
        self._again: list[np.ndarray] = []
        self._splits = 0
        self._paces: dict[Workload, _Pace] = defaultdict(_Pace)
        self.cells = len(self._queue)

    @property
    def waiting(self) -> int:
        """Count the cells that are in no batch yet."""
        return len(self._queue) + sum(map(len, self._again))

    def next_batch(self, slots: int) -> np.ndarray:
        """Take a batch, given how many are solved at once."""
        if self._again:
            return self._again.pop()
        batch, self._queue = np.split(self._queue, [self._size(slots)])
        return batch

    def pieces(self, batch: np.ndarray) -> list[np.ndarray]:
        """Cut a batch at the places where a worker may stop. None lies among cells that share a solve."""
        workload = self._workloads[self.label(batch)]
        if cell_seconds := self._paces[workload].cell_seconds:
            seconds = WARM_SECONDS if workload.warm_starts else PIECE_SECONDS
            sizes: Iterable[int] = repeat(max(int(seconds / cell_seconds), 1))
        else:
            sizes = (_PIECE_GROWTH**power for power in count())
        solves = batch // (self._sharing * (self._capacities if workload.in_proportion else 1))
        pieces = []
        for size in sizes:
            if size >= len(batch) or solves[size - 1] == solves[-1]:
                break
            stop = np.searchsorted(solves, solves[size - 1], side="right")
            pieces.append(batch[:stop])
            batch, solves = batch[stop:], solves[stop:]
        return [*pieces, batch]

    def put_back(self, cells: np.ndarray) -> None:
        """Return the end of a batch to the queue, to be cut anew."""
        if len(cells):
            self._queue = np.insert(self._queue, np.searchsorted(self._queue, cells), cells)

    def families(self, count: int) -> list[np.ndarray]:
        """Draw batches of cells that share work, at random but with a fixed seed, to be timed."""
        drawn = np.random.default_rng(0).choice(self._queue, min(count, len(self._queue)), replace=False)
        members = dict.fromkeys(drawn - drawn % self._family)
        return [self._queue[slice(*self._span(cell, self._family))][: self._most] for cell in members]

    def label(self, batch: np.ndarray) -> Label:
        """Return the label of a batch's scenario."""
        return self._labels[batch[0] // self._scenario]

    def positions(self, batch: np.ndarray) -> np.ndarray:
        """Return a row for each cell, with its position on each axis."""
        return np.column_stack(np.unravel_index(batch, self._shape))[:, self._columns]

    def coordinates(self, batch: np.ndarray) -> dict[str, np.ndarray]:
        """Return a batch's coordinates on each axis but the scenario."""
        columns = zip(self._axes.items(), self.positions(batch).T, strict=True)
        return {name: values[at] for (name, values), at in columns if name != SCENARIO}

    def learn(self, batch: np.ndarray, seconds: float) -> None:
        """Take note of a solved batch. Slower cells are believed at once, and quicker ones by degrees."""
        pace, latest = self._paces[self._workloads[self.label(batch)]], max(seconds, 1e-6) / len(batch)
        pace.cell_seconds = max(latest, (latest + pace.cell_seconds) / 2)
        pace.largest_timed = max(pace.largest_timed, len(batch))

    def split(self, batch: np.ndarray) -> bool:
        """Queue the halves of a batch that failed whole, so that one bad cell fails alone. False if not."""
        if len(batch) == 1 or self._splits >= _MOST_SPLITS:
            return False
        self._splits += 1
        self._again += np.array_split(batch, 2)
        return True

    def _size(self, slots: int) -> int:
        workload = self._workloads[self.label(self._queue)]
        pace, most = self._paces[workload], min(self._span(self._queue[0], self._scenario)[1], self._most)
        size = self._size_in_time(pace, slots, most) if pace.largest_timed else 1
        if not workload.warm_starts:
            return size
        family_ends = self._span(self._queue[0], self._family)[1]
        if workload.in_proportion:
            return max(size, min(family_ends, most))
        affordable = int(WARM_SECONDS / pace.cell_seconds) if pace.largest_timed else most
        return max(size, min(family_ends, affordable, math.ceil(self.cells / slots), most))

    def _size_in_time(self, pace: _Pace, slots: int, most: int) -> int:
        share = len(self._queue) * pace.cell_seconds / (2 * slots)
        in_time = min(max(share, LEAST_SECONDS), TASK_SECONDS) / pace.cell_seconds
        size = max(min(int(in_time), _GROWTH * pace.largest_timed, most), 1)
        # End where a family does: the last cell's if there is time, or else the one before it.
        start, stop = self._span(self._queue[size - 1], self._family)
        if stop <= min(_MOST_OVERRUN * in_time, most):
            return stop
        return start or size

    def _span(self, cell: int, cells: int) -> tuple[int, int]:
        """Return where in the queue a cell's family or scenario lies, given how many cells make one."""
        first = cell - cell % cells
        start, stop = np.searchsorted(self._queue, [first, first + cells])
        return int(start), int(stop)
