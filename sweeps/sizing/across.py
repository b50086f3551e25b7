"""One size for all the scenarios: the store whose NPV, weighted over them, is highest.

A design's weighted value is itself a curve, so the usual search serves. All the designs' searches advance
together, so that each round of trials is one task for each scenario.
"""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.terms import Costs, Investment, Terms, prices_plant
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.cases import assumptions_of
from sweeps.sizing.curve import Curve
from sweeps.sizing.designs import Design, battery_of
from sweeps.sizing.figures import outcome
from sweeps.sizing.ranking import OBJECTIVES, Ranking
from sweeps.sizing.search import MOST_TRIALS, Search, fine_grid, first_trials
from sweeps.sizing.stores import SolveFailed
from sweeps.sizing.valuer import Valuer
from sweeps.wording import coordinate, counted, describe, figure, joined, quantity

log = logging.getLogger("sweeps")


@dataclass(eq=False)
class Blend:
    """One design at one cost in every scenario. Its curve grows as the search goes on.

    Attributes:
        cost: The place of its cost in the list.
        rows: Its appraisal in each scenario, sized for that scenario alone.
        weights: The scenarios' weights, which sum to 1.
        doubt: Why it has no answer, if it has none.
    """

    cost: int
    rows: list[Appraisal]
    weights: np.ndarray
    curve: Curve = field(default_factory=lambda: Curve({}))
    doubt: str = ""

    @cached_property
    def coordinates(self) -> dict[str, Any]:
        return battery_of(self.rows[0].coordinates)

    @cached_property
    def annuities(self) -> np.ndarray:
        """What turns each scenario's level yearly sums into its NPV: they may differ in their finance."""
        return np.array(
            [row.terms.annuity if isinstance(row.terms, Investment) else 1.0 for row in self.rows]
        )

    @cached_property
    def costs(self) -> Costs:
        return Costs(*self.blended([(row.costs.per_mwh, row.costs.lump) for row in self.rows]))

    @cached_property
    def search(self) -> Search:
        """That of the scenario whose solves are the least exact."""
        return max(
            (row.search for row in self.rows), key=lambda each: (not each.reads_slopes, each.tolerance)
        )

    @cached_property
    def largest(self) -> float:
        return min(row.design.largest for row in self.rows)

    @cached_property
    def per_mw(self) -> np.ndarray | None:
        """What each MW gains in each scenario, if value is linear in them all."""
        if not all("net_value_per_mw" in row.figures for row in self.rows):
            return None
        return self.annuities * [row.figures["net_value_per_mw"] for row in self.rows]

    def blended(self, level_sums: Any) -> np.ndarray:
        """The weighted present value of figures that are level yearly sums, a row for each scenario."""
        return np.tensordot(self.weights * self.annuities, level_sums, axes=1)

    def trials(self) -> list[float]:
        if self.doubt:
            return []
        if self.curve.cells:
            return self.search.trials(self.curve, self.costs)
        grid = fine_grid(self.largest)
        gains = self.blended([row.level.value(grid) for row in self.rows]) - self.costs.per_mwh * grid
        return [0.0, *first_trials(grid, gains, self.search)]


class Trial(NamedTuple):
    """Stores of one design for a scenario's worker to value."""

    design: Design
    terms: Terms
    capacities: list[float]
    slopes: bool


def size_across(ranking: Ranking, weights: Mapping[str, float], pool: Pool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each design in each scenario, with the design at one capacity in them all; and warnings."""
    blends, warnings = _blends(ranking, weights)
    log.info(f"Finding one size for {counted(len(weights), 'scenario')}.")
    for _ in range(MOST_TRIALS):
        if not (wanted := {blend: trials for blend in blends if (trials := blend.trials())}):
            break
        for blend, found in _in_each_scenario(_level_sums, wanted, pool).items():
            sums = zip(wanted[blend], blend.blended(found), strict=True)
            new = {capacity: {"value": value, "marginal_value": slope} for capacity, (value, slope) in sums}
            blend.curve = Curve({**blend.curve.cells, **new})
    else:
        warnings.append(
            f"The size for all the scenarios is not proved: it is the best of {MOST_TRIALS} trials."
        )

    best = {blend: [blend.search.best(blend.curve, blend.costs)] for blend in blends if not blend.doubt}
    net_values = _in_each_scenario(_net_value, best, pool)
    if failed := [f"{describe(blend.coordinates)}, {blend.doubt}" for blend in blends if blend.doubt]:
        warnings.append(
            f"Left out, as a fresh solve failed: {counted(len(failed), 'design')}, such as {failed[0]}"
        )
    if not net_values:
        raise InputError(" ".join(["No design can be sized in every scenario.", *ranking.gaps, *warnings]))
    table = _table(ranking, {blend: (best[blend][0], np.array(each)) for blend, each in net_values.items()})
    return table, [*warnings, *_at_the_edge(table, blends)]


def _at_the_edge(table: pd.DataFrame, blends: list[Blend]) -> Iterator[str]:
    if not len(edge := table[table["recommended"] & (table["outcome"] == "at_largest")]):
        return
    first = edge.iloc[0]
    rivals = [
        blend
        for blend in blends
        if not blend.cost
        and all(first[axis] == value for axis, value in blend.coordinates.items() if axis != "duration")
    ]
    if rivals and all(blend.per_mw is not None for blend in rivals):
        gains = {blend.coordinates["duration"]: blend.weights @ blend.per_mw for blend in rivals}
        listed = [
            f"{figure(float(gains[hours]))} at {coordinate('duration', hours)}" for hours in sorted(gains)
        ]
        measure = "NPV" if "npv" in table else "net value a year"
        yield (
            "Value is linear in capacity, so no size is best, and the table's totals are those of "
            f"the largest swept. For each MW, the weighted {measure} is {joined(listed)}."
        )
    elif rivals and all(row.unit for blend in rivals for row in blend.rows):
        yield "Value is linear in capacity, so no size is best: every MWh gains what the first does."
    else:
        yield (
            "The size for all the scenarios is the largest swept. It may lie beyond: add capacities above "
            f"{quantity(first['optimal_capacity'])} and run again."
        )


def _blends(ranking: Ranking, weights: Mapping[str, float]) -> tuple[list[Blend], list[str]]:
    if len({type(row.terms) for row in ranking.rows}) > 1:
        raise InputError(
            "Some scenarios have an annual_cost and some have up-front costs, so they have no NPV in common. "
            "Give one kind of cost as flags."
        )
    if len({prices_plant(row.terms) for row in ranking.rows}) > 1:
        raise InputError(
            "Some scenarios have a renewable_cost and some do not, so their NPVs are not of one project. "
            "Give it to them all, as with --renewable-cost, or to none."
        )
    shares = np.array(list(weights.values()))
    if not shares.sum():
        raise InputError("The scenarios chosen all have a weight of 0. Choose one that has weight.")
    groups: dict[tuple[Any, ...], dict[str | None, Appraisal]] = defaultdict(dict)
    for cost, rows in enumerate(ranking.by_cost):
        for row in rows:
            groups[cost, *battery_of(row.coordinates).values()][row.design.scenario] = row
    blends = [
        Blend(key[0], [rows[label] for label in weights], shares / shares.sum())
        for key, rows in groups.items()
        if len(rows) == len(weights)
    ]
    if lacking := len(groups) - len(blends):
        return blends, [f"Left out, as not sized in every scenario: {counted(lacking, 'design')}."]
    return blends, []


def _in_each_scenario(
    value: Callable[[Valuer, Trial], Any], wanted: Mapping[Blend, list[float]], pool: Pool
) -> dict[Blend, Sequence[Any]]:
    """`value` of each blend's stores, for each scenario. One that fails in any gets a `doubt` instead."""
    tasks = defaultdict(list)
    for blend, capacities in wanted.items():
        for row in blend.rows:
            tasks[row.design.scenario].append(
                Trial(row.design, row.terms, capacities, blend.search.reads_slopes)
            )
    items = [(scenario, (value, trials)) for scenario, trials in tasks.items()]
    found = dict(zip(wanted, zip(*pool.map(_value_all, items, unit="scenarios"), strict=True), strict=True))
    for blend, results in found.items():
        blend.doubt = next((result for result in results if isinstance(result, str)), "")
    return {blend: results for blend, results in found.items() if not blend.doubt}


def _value_all(problem: Problem, work: tuple[Callable[[Valuer, Trial], Any], list[Trial]]) -> list[Any]:
    (value, trials), valuer = work, Valuer(problem)

    def attempt(trial: Trial) -> Any:
        try:
            return value(valuer, trial)
        except SolveFailed as failure:
            return f"in scenario {trial.design.scenario} {failure}"

    return list(map(attempt, trials))


def _level_sums(valuer: Valuer, trial: Trial) -> list[tuple[float, float]]:
    """The level yearly value of each store, and its slope."""
    stores = valuer.stores(trial.design.coordinates, valuer.known(trial.design))
    cells = stores.over_life(valuer.ages(trial.terms), trial.capacities, slopes=trial.slopes)
    return [(cell["value"], cell["marginal_value"]) for cell in cells]


def _net_value(valuer: Valuer, trial: Trial) -> float:
    """The net value of one store, from every year of its life."""
    (capacity,), life = trial.capacities, trial.terms.life(valuer.calendar)
    earnings = valuer.stores(trial.design.coordinates, valuer.known(trial.design)).earnings(capacity, life)
    return float(life.weights @ earnings - trial.terms.costs(trial.design.coordinates).yearly(capacity))


def _table(ranking: Ranking, sized: Mapping[Blend, tuple[float, np.ndarray]]) -> pd.DataFrame:
    """The designs by cost, objective and falling weighted NPV, each with a row for every scenario."""
    measure = next(name for name in ("project_npv", "npv", "net_value") if name in ranking.rows[0].figures)
    most: dict[tuple[Any, ...], float] = {}
    for cost, rows in enumerate(ranking.by_cost):
        for row in rows:  # the best of each case comes first
            most.setdefault(_case(cost, row.coordinates, row.terms), row.figures[measure])
    tables = {blend: _rows(blend, *each, measure, most) for blend, each in sized.items()}

    def order(blend: Blend) -> tuple[int, int, float]:
        objective = OBJECTIVES.index(blend.coordinates["objective"])
        return blend.cost, objective, -tables[blend][f"weighted_{measure}"].iloc[0]

    ranked = sorted(tables, key=order)
    cases = defaultdict(list)
    for blend in ranked:
        cases[_case(blend.cost, blend.coordinates, blend.rows[0].terms)].append(blend)
    best = set()
    for rivals in cases.values():
        built = [blend for blend in rivals if sized[blend][0]]
        if all(blend.per_mw is not None for blend in rivals):  # as in `Case.best`
            best.add(max(built, key=lambda blend: blend.weights @ blend.per_mw, default=rivals[0]))
        else:
            best.add(rivals[0])
    table = pd.concat(
        [tables[blend].assign(recommended=blend in best) for blend in ranked], ignore_index=True
    )
    return table.dropna(axis="columns", how="all")


def _rows(
    blend: Blend, capacity: float, net_values: np.ndarray, measure: str, most: Mapping[tuple[Any, ...], float]
) -> pd.DataFrame:
    rows, gains = blend.rows, net_values * blend.annuities
    if measure == "project_npv":
        gains += [row.figures["project_npv"] - row.figures["npv"] for row in rows]
    best = np.array([most[_case(blend.cost, row.coordinates, row.terms)] for row in rows])
    # A gain within what a search may leave unclaimed is no regret.
    regret = np.where(best - gains > blend.search.tolerance * np.abs(best), best - gains, 0.0)
    cost = "annual_cost" if measure == "net_value" else "energy_cost"
    return pd.DataFrame(
        {
            **blend.coordinates,
            cost: [row.figures[cost] for row in rows],
            "optimal_capacity": capacity,
            "outcome": outcome(capacity, blend.largest),
            f"weighted_{measure}": blend.weights @ gains,
            f"worst_{measure}": gains[blend.weights > 0].min(),
            "chance_of_loss": blend.weights @ (gains < 0),
            "scenario": [row.design.scenario for row in rows],
            "weight": blend.weights,
            measure: gains,
            "regret": regret,
            "scenario_capacity": [row.capacity for row in rows],
            f"{measure}_per_mw": np.nan if blend.per_mw is None else blend.per_mw,
        }
    )


def _case(cost: int, design: dict[str, Any], terms: Terms) -> tuple[Any, ...]:
    return cost, *assumptions_of(design, terms).values()
