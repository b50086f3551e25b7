"""A policy's expected trades over all the paths of a chain are added up one plan at a time."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from solver.accounting.ledger import SUMS
from solver.bellman.lattice.functions import ON_NODE, Lattice
from solver.horizon import Horizon
from solver.model.records import Record
from solver.model.schedule import Schedule, State
from solver.planners.acting import enter
from solver.planners.chains.grid_expectation import spread_on_grid
from solver.planners.lattice.expectation import Distribution, place, spread
from solver.planners.lattice.plans import LatticePlan
from solver.planners.runs import FEASIBLE
from solver.planners.threshold.plans import CurvePlan

_STRIDES = (1, 7, 19)  # coprime to the steps in a day, so that a sample meets every time of day
_SAMPLE = 3_000  # steps, which are enough to estimate the lattice's error
_MANY_FORECASTS = 10
_MEAN_KINK_WEIGHT = 0.04


def errors_average_out(horizon: Horizon) -> bool:
    """Tell whether so many forecasts differ that W's kinks fall evenly between the nodes.

    The lattice's error is then near its mean. Over a few days, every kink may fall in the worst place.
    """
    return len(horizon.information.updates) >= _MANY_FORECASTS


class Expectation(ABC):
    """Adds up a ledger. `Pass` describes the attributes."""

    def __init__(self, horizon: Horizon, store: Record) -> None:
        self.horizon, self.chain, self.store = horizon, horizon.information.chain, store
        self.ledger = np.zeros(horizon.month[-1] + 1, SUMS)
        self.infeasible_at, self.lattice_error, self.at_edge = FEASIBLE, 0.0, 0.0

    def check(self, plan: Any) -> None:  # noqa: B027
        """Note a period that cannot be sure to end as it must, if that can be told without `take`."""

    @abstractmethod
    def take(self, plan: Any) -> None:
        """Enter the plan's expected trades."""

    def _mark_infeasible(self, plan: CurvePlan | LatticePlan) -> None:
        if self.infeasible_at == FEASIBLE:
            self.infeasible_at = plan.window.period.start

    def _first_chances(self, step: int) -> np.ndarray:
        return self.chain.start[self.chain.phase[step]]


class OneStateExpectation(Expectation):
    def take(self, plan: CurvePlan) -> None:
        steps, terms = plan.steps, plan.terms[:, 0].copy()
        if steps.start == plan.window.period.start:
            self._state = State(self.store["initial_level"])
        schedule = Schedule.idle(len(terms))
        plan.follow(terms, self.chain.observed[steps], self._state, schedule)
        enter(self.ledger, self.horizon.month[steps], terms, self.store, schedule.sold)
        if steps.stop == plan.window.period.stop and plan.window.miss(self._state.level):
            self._mark_infeasible(plan)


class GridExpectation(Expectation):
    """Follows the distribution of the state of charge on the grid of the paper's Algorithm 1."""

    def take(self, plan: CurvePlan) -> None:
        steps, chain, levels = plan.steps, self.chain, plan.functions.levels
        if steps.start == plan.window.period.start:
            self._distribution = np.zeros((2, chain.states, levels + 1))
            self._distribution[0, :, round(self.store["initial_level"] * levels)] = self._first_chances(
                steps.start
            )
        model = plan.functions, plan.terms, chain.transition, chain.phase[steps], self.store
        spread_on_grid(
            *model, self._distribution, plan.memory.work.reward, self.ledger, self.horizon.month[steps]
        )


class LatticeExpectation(Expectation):
    _distribution: Distribution
    _lattice: Lattice

    @cached_property
    def _stride(self) -> int:
        return max(each for each in _STRIDES if each == 1 or len(self.horizon.month) >= each * _SAMPLE)

    def check(self, plan: LatticePlan) -> None:
        if plan.steps.start == plan.window.period.start and not plan.can_begin():
            self._mark_infeasible(plan)

    def take(self, plan: LatticePlan) -> None:
        steps, chain, lattice = plan.steps, self.chain, plan.policy.lattice
        if steps.start == plan.window.now:
            self._begin(plan)
        model = plan.policy, plan.terms, chain.arrival, chain.phase[steps], self.store
        errors = spread(
            *model, self._distribution, self.ledger, self.horizon.month[steps], self._stride, steps.start
        )
        self.lattice_error += errors.between_nodes + errors.at_kinks * self._kink_weight(plan)
        self.at_edge = max(self.at_edge, errors.bottom * (lattice.bottom > 0), errors.top * (lattice.top < 1))

    def _kink_weight(self, plan: LatticePlan) -> float:
        """Weigh the error of stopping up to half a cell from a kink, which short steps soon make up."""
        if errors_average_out(self.horizon):
            return _MEAN_KINK_WEIGHT
        steps = min(len(plan.window.period), 24 / self.horizon.market.step_hours)
        return max(1.7 / steps**0.5, 8 / steps)

    def _error_off_node(self, plan: LatticePlan) -> float:
        """Return the error from sharing an initial level between two nodes, across any kink of W."""
        lattice, values = plan.policy.lattice, plan.policy.values[0]
        position = float(self.store["initial_level"] - lattice.bottom) / lattice.spacing
        if abs(position - round(position)) < ON_NODE:
            return 0.0
        node = min(max(round(position), 1), lattice.cells - 1)
        kinks = np.abs(np.diff(values[:, node - 1 : node + 2], 2)).ravel()
        return 2 * abs(position - round(position)) * float(self._first_chances(plan.steps.start) @ kinks)

    def _begin(self, plan: LatticePlan) -> None:
        """Put the distribution on a new plan's lattice."""
        if plan.window.opens:
            self.lattice_error += self._error_off_node(plan)
            levels = np.array([self.store["initial_level"]])
            masses = self._first_chances(plan.steps.start)[:, None]
        else:
            levels, masses = self._lattice.levels(), self._distribution.mass[:, : self._lattice.cells + 1]
        if plan.steps.start == 0 or plan.policy.lattice.cells != self._lattice.cells:
            self._distribution = Distribution.empty(plan.policy.lattice, self.chain.states)
        self._lattice = plan.policy.lattice
        if (
            place(self._distribution, levels, np.array(masses, float, order="C"), self._lattice, plan.domains)
            > 1
        ):
            self._mark_infeasible(plan)
