"""Size many designs on a pool of workers, and rank them.

A buyer picks among choices, such as durations. Each case of assumptions, such as an efficiency, has its own
answer. Designs within the solver's tolerance tie, and a tie goes to the least power, then the least capacity.
"""

import itertools
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import xarray as xr

from sweeps.cube.choices import ChoiceKind, choice_kind
from sweeps.cube.one_battery import problem_for
from sweeps.cube.opening import Cube
from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.terms import Terms
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.choices import costs_without_battery
from sweeps.sizing.designs import Design, battery_of, count_unfinished, read_designs
from sweeps.sizing.optimum import SizedDesign, ToDraw, size_design
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.valuer import Valuer
from sweeps.study import AXES, Role
from sweeps.study.outlook import check_outlook
from sweeps.wording import counted, describe

log = logging.getLogger("sweeps")

Item = TypeVar("Item")

POWER_AXES = ("duration", "power")
OBJECTIVES = ("profit", "price_taker", "welfare")
"""In the order of the table. Welfare is not money that an owner gets, so it is ranked apart, and last."""


class Candidate(NamedTuple):
    """A design, and the terms to size it on: one for each cost in a list."""

    design: Design
    all_terms: list[Terms]
    to_draw: ToDraw | None = None


class Standing(NamedTuple):
    """What a battery is ranked by."""

    battery: Appraisal
    merit: float
    slack: float  # how much less merit still ties with it
    margin: float = 0.0  # of designs that do not pay, the one that comes nearest to paying is first


class Case(NamedTuple):
    """The designs that share their assumptions and their cost, and so differ only in choices."""

    assumptions: dict[str, Any]
    rows: list[SizedDesign]  # ranked
    best: SizedDesign  # the recommended one
    tied: list[SizedDesign]  # the others that do as well as it


@dataclass(frozen=True, eq=False)
class Ranking:
    """For each cost, the sized designs in order; with all that were asked for, and why any solve failed.

    Where the scenarios are choices, they have a `kind`, and go by the `yearly_costs` of their best designs.
    """

    by_cost: list[list[SizedDesign]]
    candidates: list[Candidate]
    failures: list[str]
    kind: ChoiceKind | None = None
    yearly_costs: dict[SizedDesign, float] = field(default_factory=dict)

    @cached_property
    def rows(self) -> list[SizedDesign]:
        return [row for rows in self.by_cost for row in rows]

    @cached_property
    def cases(self) -> list[Case]:
        """The cases that the advice is about: at the first cost and objective, by falling net value."""
        objective = self.rows[0].coordinates["objective"]
        cases = cases_of([row for row in self.by_cost[0] if row.coordinates["objective"] == objective])
        if all(case.best.per_mw for case in cases):
            return [case for tie in ties(cases, lambda case: _per_mw(case.best)) for case in tie]
        return cases

    @property
    def middle(self) -> Case:
        """The case that stands for them all: the median by net value, or the more cautious of two.

        Of choices it is the best, under the median of any other assumptions.
        """
        cases = best_choices(self.cases) if self.kind else self.cases
        return cases[len(cases) // 2]


def candidates(
    cube: Cube, cells: xr.Dataset, given: Mapping[str, Any], otherwise: Terms | None = None
) -> list[Candidate]:
    """Pair each design among the cells with the costs of its scenario's study, overridden by those given."""
    check_outlook(cube.study, given)
    found = []
    for label, scenario in cube.scenarios(cells).items():
        all_terms = scenario.study.finance.terms(given) or ([otherwise] if otherwise else [])
        if not all_terms:
            raise InputError(
                f"Sizing needs a cost, and {f'scenario {label}' if label else 'the study of this cube'} has "
                "no [finance]. Give --annual-cost, per MWh a year, or --energy-cost, per kWh, with "
                "--lifetime and --discount-rate.",
                field="finance",
            )
        for design in read_designs(scenario.dataset, label):
            all_terms[0].costs(design.coordinates)  # refuse a cost that does not apply before any solve
            found.append(Candidate(design, all_terms))
    return found


def rank_designs(cube: Cube, chosen: list[Candidate], pool: Pool) -> Ranking:
    """Size every design at every cost. Workers take a design each, or share the solves of a lone one."""
    if not (started := [each for each in chosen if each.design.started]):
        pending, failed = count_unfinished([each.design for each in chosen])
        raise InputError(
            f"No design can be sized: of the cells chosen, {pending:,} are pending and {failed:,} failed. "
            "`sweeps status` shows why, and `sweeps run` computes them."
        )
    log.info(f"Sizing {counted(len(started), 'design')}, with fresh solves between the swept capacities.")
    if len(started) == 1 and not (problem := cube.problems[started[0].design.scenario]).warm_starts:
        results = [_attempt(problem, started[0], pool)]
    else:
        results = pool.map(_attempt, [(each.design.scenario, each) for each in started], unit="designs")
    failures = sorted(result for result in results if isinstance(result, str))
    if not (sized := [result for result in results if not isinstance(result, str)]):
        raise InputError(f"No design can be sized, because a solve failed for {failures[0]}")
    by_cost = [[row for tie in _ranked(rows) for row in tie] for rows in zip(*sized, strict=True)]
    if not (kind := choice_kind(cube, {row.design.scenario for row in by_cost[0]})):
        return Ranking(by_cost, chosen, failures)
    rows = sorted(itertools.chain(*by_cost), key=lambda row: str(row.design.scenario))
    without = costs_without_battery(cube, rows, kind)
    costs = {row: cost - row.net_value for row, cost in zip(rows, without, strict=True)}
    return Ranking([_by_yearly_cost(rows, costs) for rows in by_cost], chosen, failures, kind, costs)


def _by_yearly_cost(rows: list[SizedDesign], costs: Mapping[SizedDesign, float]) -> list[SizedDesign]:
    """Order ranked rows by what the owner pays in each one's case, and otherwise leave them as they are."""
    least = {row: round(costs[case.best], 6) for case in cases_of(rows) for row in case.rows}
    return sorted(rows, key=lambda row: (OBJECTIVES.index(row.coordinates["objective"]), least[row]))


def best_choices(cases: list[Case]) -> list[Case]:
    """Keep, of ranked cases, the best scenario under each set of other assumptions."""
    best: dict[tuple[Any, ...], Case] = {}
    for case in cases:
        best.setdefault(tuple(battery_of(case.assumptions).items()), case)
    return list(best.values())


def cases_of(rows: list[SizedDesign]) -> list[Case]:
    """Group ranked rows at one cost into cases, in the order of their first rows."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(assumptions_of(row).items())].append(row)
    cases = []
    for assumptions, members in groups.items():
        leaders = _ranked(members)[0]
        # Where every MW earns alike the capacities swept mean nothing, so the MW that nets most wins.
        if all(row.per_mw for row in members) and any(row.pays for row in members):
            leaders = ties(members, _per_mw)[0]
        cases.append(Case(dict(assumptions), members, leaders[0], leaders[1:] if leaders[0].pays else []))
    return cases


def assumptions_of(battery: Appraisal) -> dict[str, Any]:
    """Return a battery's coordinates on the axes that nothing prices."""
    is_priced = {"renewable_scale": battery.terms.prices_renewable, "min_spread": battery.terms.ages_with_use}
    coordinates = battery.coordinates.items()
    return {axis: at for axis, at in coordinates if not is_priced.get(axis, AXES[axis].role == Role.CHOICE)}


def ties(items: Sequence[Item], standing: Callable[[Item], Standing]) -> list[list[Item]]:
    """Rank items by objective and falling merit, in groups that tie, each with its smallest battery first."""
    standings = list(map(standing, items))
    kinds = [
        (OBJECTIVES.index(each.battery.coordinates["objective"]), not each.battery.capacity)
        for each in standings
    ]
    groups: list[list[int]] = []
    for at in sorted(range(len(items)), key=lambda at: (kinds[at][0], -standings[at].merit)):
        lead = groups[-1][0] if groups else at
        behind = standings[lead].merit - standings[at].merit
        if not groups or kinds[lead] != kinds[at] or behind > standings[lead].slack:
            groups.append([])
        groups[-1].append(at)
    return [[items[at] for at in sorted(tie, key=lambda at: (*_size(standings[at]), at))] for tie in groups]


def _size(standing: Standing) -> list[float]:
    """Sizes are rounded, so that the last digits of a search cannot decide a tie."""
    design, capacity = standing.battery.coordinates, standing.battery.capacity
    power = capacity / design["duration"] if design.get("duration") else design.get("power", math.inf)
    return [float(f"{each:.4g}") for each in ((power, capacity) if capacity else (-standing.margin,))]


def _ranked(rows: Sequence[SizedDesign]) -> list[list[SizedDesign]]:
    by_project = any(row.terms.prices_renewable for row in rows)

    def standing(row: SizedDesign) -> Standing:
        merit, years = (row.project_npv, row.terms.annuity) if by_project else (row.net_value, 1.0)
        return Standing(row, merit, row.tolerance * years * abs(row.lifetime_value), row.margin)

    return ties(rows, standing)


def _per_mw(row: SizedDesign) -> Standing:
    assert row.unit
    return Standing(row.unit, row.unit.net_value, row.tolerance * abs(row.unit.lifetime_value))


def _attempt(problem: Problem, candidate: Candidate, pool: Pool | None = None) -> list[SizedDesign] | str:
    """Size a design at each cost, or return the reason that it cannot be."""
    if candidate.design.is_given:
        problem = problem_for(problem, candidate.design.coordinates | {"capacity": candidate.design.largest})
    try:
        return size_design(Valuer.of_swept(problem, candidate.design, pool), *candidate)
    except SolveFailed as failure:
        return f"{describe(candidate.design.coordinates)}, {failure}"
    except InputError as error:
        if candidate.design.scenario is None:
            raise
        raise InputError(f"Scenario {candidate.design.scenario}: {error}", field=error.field) from None
