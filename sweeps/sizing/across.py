"""One size for all the scenarios: the battery whose NPV, weighted over them, is highest.

A design's weighted value is itself a curve, so the usual search serves. All the designs' searches advance
together, so that each round of trials is one task for each scenario.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.terms import Costs, Terms
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.curve import Curve
from sweeps.sizing.designs import Design, battery_of
from sweeps.sizing.lifetime import lifetime_cells
from sweeps.sizing.optimum import SizedDesign, outcome
from sweeps.sizing.ranking import Ranking, Standing, assumptions_of, ties
from sweeps.sizing.search import MOST_TRIALS, Search, fine_grid, first_trials
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.valuer import Valuer
from sweeps.wording import counted, describe

log = logging.getLogger("sweeps")

Task = Callable[[Valuer, Terms, Any], Any]


@dataclass(eq=False)
class CommonSize:
    """One design at one cost, with one capacity in every scenario. Its lists have an item for each scenario.

    Attributes:
        cost: The place of its cost in the list.
        rows: The design, sized for that scenario alone.
        weights: The scenarios' weights, which sum to 1.
        ceilings: The `gains` of the best battery of any design, if that scenario were certain.
        curve: The weighted present value of its earnings, which grows as the search goes on.
        batteries: The appraisals of its common size, once that is found.
        failure: Why it has no common size, if it has none.
    """

    cost: int
    rows: list[SizedDesign]
    weights: np.ndarray
    ceilings: np.ndarray
    curve: Curve = field(default_factory=lambda: Curve({}))
    batteries: Sequence[Appraisal] = ()
    failure: str = ""

    @property
    def coordinates(self) -> dict[str, Any]:
        return battery_of(self.rows[0].coordinates)

    @property
    def capacity(self) -> float:
        return self.batteries[0].capacity

    @property
    def outcome(self) -> str:
        return outcome(self.capacity, self._largest)

    @cached_property
    def gains(self) -> np.ndarray:
        """The common size's return in each scenario, by the rows' `measure`."""
        return np.array([battery.project_npv for battery in self.batteries])

    @property
    def regrets(self) -> np.ndarray:
        """How much more each scenario's own best battery returns, beyond what a search may miss."""
        shortfalls = self.ceilings - self.gains
        return np.where(shortfalls > self.search.tolerance * np.abs(self.ceilings), shortfalls, 0.0)

    @cached_property
    def per_mw(self) -> np.ndarray | None:
        """The return of each MW in each scenario, if value is linear in them all."""
        gains = [row.per_mw.npv for row in self.rows if row.per_mw]
        return np.array(gains) if len(gains) == len(self.rows) else None

    @cached_property
    def costs(self) -> Costs:
        return Costs(*self.weighted([row.costs for row in self.rows]))

    @cached_property
    def search(self) -> Search:
        """The search of the scenario whose solves are the least exact."""
        return max((row.search for row in self.rows), key=lambda each: (each.caution, each.tolerance))

    def weighted(self, level_sums: Any) -> np.ndarray:
        """Return the weighted present value of level yearly sums, given a row for each scenario."""
        return np.tensordot(self.weights * [row.terms.annuity for row in self.rows], level_sums, axes=1)

    def trials(self) -> list[float]:
        if self.curve.cells:
            return self.search.trials(self.curve, self.costs)
        grid = fine_grid(self._largest)
        values = self.weighted([row.lifetime_curve.value(grid) for row in self.rows])
        return [0.0, *first_trials(grid, values - self.costs.per_mwh * grid, self.search)]

    @property
    def _largest(self) -> float:
        return min(row.design.largest for row in self.rows)


class Across(NamedTuple):
    """The common sizes of all the designs."""

    sizes: list[CommonSize]  # by cost, objective and falling weighted return
    recommended: list[CommonSize]  # the best of each case of cost and assumptions
    tied: list[CommonSize]  # the others that do as well as the first of those
    unsized: int  # how many designs are left out, as they are not sized in every scenario
    failures: list[str]  # why others are left out
    is_proved: bool


def rows_like_the_middle(ranking: Ranking) -> list[SizedDesign]:
    """Return the designs of every scenario, under the other assumptions of the case that is shown."""
    assumed = battery_of(ranking.middle.assumptions)
    return [row for row in ranking.by_cost[0] if assumed.items() <= row.coordinates.items()]


def size_across(by_cost: list[list[SizedDesign]], weights: Mapping[str, float], pool: Pool) -> Across:
    """Find each design's best capacity over the scenarios, given its best in each of them."""
    sizes, unsized = _grouped(by_cost, weights)
    log.info(f"Finding one size for {counted(len(weights), 'scenario')}.")
    for _ in range(MOST_TRIALS):
        if not (wanted := {size: trials for size in sizes if not size.failure and (trials := size.trials())}):
            break
        for size, found in _in_each_scenario(_values_and_slopes, wanted, pool).items():
            sums = zip(wanted[size], size.weighted(found), strict=True)
            new = {at: dict(zip(("value", "marginal_value", "jump"), each, strict=True)) for at, each in sums}
            size.curve = Curve({**size.curve.cells, **new})
    best = {size: size.search.best(size.curve, size.costs) for size in sizes if not size.failure}
    for size, batteries in _in_each_scenario(appraise, best, pool).items():
        size.batteries = batteries

    failures = [f"{describe(size.coordinates)}, {size.failure}" for size in sizes if size.failure]
    if not (sizes := [size for size in sizes if size.batteries]):
        why = f"A solve failed for {failures[0]}" if failures else "`sweeps status` shows what is unfinished."
        raise InputError(f"No design can be sized in every scenario. {why}")
    ranked, cases = [], defaultdict(list)
    for cost in range(len(by_cost)):
        ranked += [size for tie in ties([s for s in sizes if s.cost == cost], _standing) for size in tie]
    for size in ranked:
        cases[size.cost, *battery_of(assumptions_of(size.rows[0])).values()].append(size)
    leaders = sorted(map(_leaders, cases.values()), key=lambda tie: ranked.index(tie[0]))
    return Across(
        ranked, [tie[0] for tie in leaders], leaders[0][1:], unsized, failures, is_proved=not wanted
    )


def _standing(size: CommonSize) -> Standing:
    value = float(size.weighted([battery.lifetime_value for battery in size.batteries]))
    tolerance = max(row.tolerance for row in size.rows)
    return Standing(size.batteries[0], size.weights @ size.gains, tolerance * abs(value))


def _leaders(rivals: list[CommonSize]) -> list[CommonSize]:
    """Return the designs that tie for first place. Where value is linear, they are judged by the MW."""

    def per_mw(size: CommonSize) -> Standing:
        unit, mws = size.rows[0].unit, size.capacity / size.coordinates["duration"]
        assert unit
        return Standing(unit, size.weights @ size.per_mw, _standing(size).slack / mws)

    if (built := [size for size in rivals if size.capacity]) and all(s.per_mw is not None for s in rivals):
        return ties(built, per_mw)[0]
    leaders = ties(rivals, _standing)[0]
    return leaders if leaders[0].capacity else leaders[:1]


def _grouped(by_cost: list[list[SizedDesign]], weights: Mapping[str, float]) -> tuple[list[CommonSize], int]:
    """Gather each design's rows from all the scenarios, and count the designs that lack one."""
    if len({row.terms.is_up_front for row in by_cost[0]}) > 1:
        raise InputError(
            "Some scenarios have an annual_cost and some have up-front costs, so they have no NPV in common. "
            "Give one kind of cost as flags.",
            field="finance.annual_cost",
        )
    if len({row.terms.prices_renewable for row in by_cost[0]}) > 1:
        raise InputError(
            "Some scenarios have a renewable_cost and some do not, so their NPVs are not of one project. "
            "Give it to them all, as with --renewable-cost, or to none.",
            field="finance.renewable_cost",
        )
    if not (shares := np.array(list(weights.values()))).sum():
        raise InputError("The scenarios chosen all have a weight of 0. Choose one that has weight.")
    groups: dict[tuple[Any, ...], dict[str | None, SizedDesign]] = defaultdict(dict)
    most: dict[tuple[Any, ...], float] = {}
    for cost, rows in enumerate(by_cost):
        for row in rows:
            groups[cost, *battery_of(row.coordinates).values()][row.design.scenario] = row
            most.setdefault((cost, *assumptions_of(row).values()), row.project_npv)  # the best comes first
    sizes = []
    for (cost, *_), found in groups.items():
        if len(found) == len(weights):
            rows = [found[label] for label in weights]
            ceilings = np.array([most[cost, *assumptions_of(row).values()] for row in rows])
            sizes.append(CommonSize(cost, rows, shares / shares.sum(), ceilings))
    return sizes, len(groups) - len(sizes)


def _in_each_scenario(task: Task, wanted: Mapping[CommonSize, Any], pool: Pool) -> dict[CommonSize, Any]:
    """Run a task on each design in each scenario. A design that fails in any gets a `failure` instead."""
    jobs = defaultdict(list)
    for size, argument in wanted.items():
        for row in size.rows:
            jobs[row.design.scenario].append((task, row.design, row.terms, argument))
    by_scenario = pool.map(_run, list(jobs.items()), unit="scenarios")
    found = dict(zip(wanted, zip(*by_scenario, strict=True), strict=True))
    for size, results in found.items():
        size.failure = next((result for result in results if isinstance(result, str)), "")
    return {size: results for size, results in found.items() if not size.failure}


def _run(problem: Problem, jobs: list[tuple[Task, Design, Terms, Any]]) -> list[Any]:
    results = []
    for task, design, terms, argument in jobs:
        try:
            results.append(task(Valuer.of_swept(problem, design), terms, argument))
        except SolveFailed as failure:
            results.append(f"in scenario {design.scenario} {failure}")
    return results


def _values_and_slopes(valuer: Valuer, terms: Terms, capacities: list[float]) -> list[tuple[float, ...]]:
    cells = lifetime_cells(valuer, terms, capacities)
    return [(cell["value"], cell["marginal_value"], cell.get("jump", 0.0)) for cell in cells]
