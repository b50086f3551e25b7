"""A pass takes one battery through the horizon, for its expectation, its replay or both."""

from typing import Any, NamedTuple

import numpy as np

from solver.accounting.ledger import values
from solver.bellman.lattice.functions import Lattice
from solver.horizon import Horizon
from solver.model.battery import depends_on_capacity
from solver.model.records import Record
from solver.model.schedule import Schedule
from solver.planners.acting import ledger_of
from solver.planners.chains.expectations import (
    Expectation,
    GridExpectation,
    LatticeExpectation,
    OneStateExpectation,
)
from solver.planners.lattice.plans import LatticePlan, LatticePlanner, Resolution, uses_lattice
from solver.planners.runs import Request, Settings
from solver.planners.threshold.plans import CurvePlanner
from solver.simulate import Planner, plans, simulate

_MOST_CACHED = 256


class Pass(NamedTuple):
    lattices: list[Lattice]  # of each plan, if they have any
    margin: float  # of their level ranges
    expected: np.ndarray  # a ledger; it is the replay's if no expectation was requested
    replayed: np.ndarray  # a ledger; it is the expectation's if no replay was requested
    infeasible_at: int  # the step that begins the first period which some path cannot end as it must
    misses: dict[int, float]  # how far the replay ended each period from where it must, by its first step
    lattice_error: float  # the lattice's estimate of its error in the objective for each usable MWh
    at_edge: float  # the greatest chance of being held back by an edge of its level range
    schedule: Schedule | None

    @property
    def resolution(self) -> Resolution:
        cells = tuple(lattice.cells for lattice in self.lattices)
        return Resolution(cells, self.margin, tuple(lattice.is_whole for lattice in self.lattices))

    def value(self, battery: np.ndarray, *, replayed: bool = False) -> float:
        """Return the value in money, for an array of one battery."""
        return float(values((self.replayed if replayed else self.expected)[None], battery)[0])


def run_pass(
    horizon: Horizon, store: Record, settings: Settings, resolution: Resolution, request: Request
) -> Pass:
    """Make one pass. The `resolution` matters only where there is a lattice.

    A policy that ignores the capacity serves for all capacities, so the horizon keeps its pass.
    """
    if request.schedules or depends_on_capacity(store):
        return _uncached_pass(horizon, store, settings, resolution, request)
    passes = horizon.cache.setdefault("passes", {})
    key = store.tobytes(), settings, resolution, request.expectation, request.replay
    if len(passes) > _MOST_CACHED:
        passes.clear()
    if (done := passes.get(key)) is None:
        done = passes[key] = _uncached_pass(horizon, store, settings, resolution, request)
    return done


def _uncached_pass(
    horizon: Horizon, store: Record, settings: Settings, resolution: Resolution, request: Request
) -> Pass:
    expectation, planner = _method(horizon, store, settings, resolution)
    lattices = []

    def watch(plan: Any) -> None:
        if isinstance(plan, LatticePlan) and plan.steps.start == plan.window.now:
            lattices.append(plan.policy.lattice)
        expectation.check(plan)
        if request.expectation:
            expectation.take(plan)

    if request.replay or request.schedules or not request.expectation:
        schedule, misses = simulate(horizon, store, planner, watch)
        replayed = ledger_of(horizon.month, horizon.actual, store, schedule.sold)
    else:
        for plan in plans(horizon, store, planner):
            watch(plan)
        schedule, misses, replayed = None, {}, expectation.ledger
    return Pass(
        lattices,
        resolution.margin,
        expectation.ledger if request.expectation else replayed,
        replayed,
        expectation.infeasible_at,
        misses,
        expectation.lattice_error,
        expectation.at_edge,
        schedule if request.schedules else None,
    )


def _method(
    horizon: Horizon, store: Record, settings: Settings, resolution: Resolution
) -> tuple[Expectation, Planner]:
    """Return the planner, after the kind of expectation that can take its plans."""
    if uses_lattice(horizon, settings):
        planner = LatticePlanner(store, horizon.market.step_hours, settings, resolution)
        return LatticeExpectation(horizon, store), planner
    kind = GridExpectation if settings.levels else OneStateExpectation
    return kind(horizon, store), CurvePlanner(store, settings.levels)
