"""How long a study's cells will take, from solving a few. Once compiled, it takes seconds to say."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from sweeps.cube.axes import axes_of, covered
from sweeps.engines import Task
from sweeps.engines.engine import WAIT_SECONDS
from sweeps.engines.threads import ThreadEngine
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice, warning
from sweeps.problem.compile_notice import compilations
from sweeps.running.batches import Batches
from sweeps.running.pieces import solve_pieces
from sweeps.running.preparation import Scenarios
from sweeps.wording import duration_text

TIMING_SECONDS = 1.5
LONGEST_WAIT_SECONDS = 5.0  # for one batch

_SLOW_SECONDS = 3600
_TIMED_FAMILIES = 24
_TIMED_WORKLOADS = 4


class Estimate(NamedTuple):
    seconds: float  # on one core
    is_least: bool = False  # a cell outlasted the wait, so the work takes longer than this


def estimate(scenarios: Scenarios, cell_bytes: int) -> Estimate:
    """Estimate the time of all the cells. One scenario is timed for all those with its workload."""
    steps = {label: len(scenario.inputs.series) for label, scenario in scenarios.each.items()}
    alike = defaultdict(list)
    for label, scenario in scenarios.each.items():
        alike[scenario.workload].append(label)
    groups = sorted(alike.values(), key=lambda labels: -sum(map(steps.__getitem__, labels)))
    seconds, cell = 0.0, Estimate(0.0)
    for number, labels in enumerate(groups):
        if number < _TIMED_WORKLOADS:  # the rest go at the pace of the last
            cell, timed_steps = _one_cell(scenarios, labels[0], cell_bytes), steps[labels[0]]
        seconds += cell.seconds * sum(map(steps.__getitem__, labels)) / timed_steps
        if cell.is_least:
            break
    return Estimate(seconds * scenarios.study.grid.cells, cell.is_least)


def slowness(time: Estimate) -> list[Notice]:
    """Return a warning if the study's cells will take long, one by one or together."""
    if time.is_least:
        text = (
            f"A cell takes over {LONGEST_WAIT_SECONDS:g} seconds, so this study will be slow, and `size` "
            "solves more cells for each design. Try it first on fewer cells or a shorter [horizon]. "
            "A larger solver.tolerance may also help."
        )
    elif time.seconds > _SLOW_SECONDS:
        text = (
            f"This study will take about {duration_text(time.seconds)} on one core. Sweep fewer cells, since "
            "`size` searches between the capacities, or run it on more cores."
        )
    else:
        return []
    return [warning("study_slow", text, seconds=time.seconds)]


def _one_cell(scenarios: Scenarios, label: Label, cell_bytes: int) -> Estimate:
    """Estimate the mean time of a cell, from batches drawn across the grid."""
    axes, workload = axes_of(scenarios.study.grid), scenarios.each[label].workload
    plan = Batches(axes, covered(axes, axes), cell_bytes, {None: workload})

    # On a thread, since nothing interrupts a compiled loop, and so that it need not be waited for.
    with closing(ThreadEngine(scenarios.problems, workers=1)) as engine:

        def timed(batch: np.ndarray) -> Estimate:
            """Time a batch, again if it had to compile a kernel, since a run does that only once."""
            task, waits, compiled = (
                Task(solve_pieces, label, [plan.coordinates(batch)]),
                0,
                compilations.ended,
            )
            for finished in engine.run([(None, task)]):
                if finished:
                    return Estimate(finished.seconds) if compilations.ended == compiled else timed(batch)
                waits += compilations.begun == compilations.ended
                if waits * WAIT_SECONDS >= LONGEST_WAIT_SECONDS:
                    break
            return Estimate(LONGEST_WAIT_SECONDS, is_least=True)

        families = plan.families(_TIMED_FAMILIES)
        return _warm_mean(families[0], timed) if workload.warm_starts else _mean(families, timed)


def _mean(families: list[np.ndarray], timed: Callable[[np.ndarray], Estimate]) -> Estimate:
    first = timed(families[0][:1])
    if first.is_least or (affordable := int(TIMING_SECONDS / max(first.seconds, 1e-6))) < 2:
        return first
    cells, seconds = 0, 0.0
    for family in families:
        taken = timed(family[:affordable])
        cells, seconds = cells + len(family[:affordable]), seconds + taken.seconds
        if taken.is_least or seconds > TIMING_SECONDS:
            break
    return Estimate(seconds / cells, taken.is_least)


def _warm_mean(family: np.ndarray, timed: Callable[[np.ndarray], Estimate]) -> Estimate:
    """Estimate a cell's mean time where the first of a family starts cold and the rest start warm."""
    middle = family[(len(family) - 1) // 2 :]
    cold = timed(middle[:1])
    if cold.is_least or len(family) == 1:
        return Estimate(cold.seconds / len(family), cold.is_least)
    few = timed(middle[:3])
    warm = max(few.seconds - cold.seconds, 0) / (len(middle[:3]) - 1)
    return Estimate((cold.seconds + warm * (len(family) - 1)) / len(family), few.is_least)
