"""Everything that the report's text and charts are drawn from."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweeps.advice import notes
from sweeps.advice.foresight import beside_the_answer
from sweeps.advice.missing import what_is_missing
from sweeps.advice.size_warnings import size_warnings
from sweeps.advice.value_warnings import input_warnings, value_warnings
from sweeps.buying.decision import Decision
from sweeps.buying.risks import Risk, of_the_data
from sweeps.buying.sizes import among_sizes
from sweeps.buying.verdict import Question, Verdict, judge
from sweeps.cube.opening import Cube
from sweeps.cube.selection import select
from sweeps.engines import EngineOptions, Pool
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.terms import NO_COST
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.notices import Notice, warning
from sweeps.problem.problem import Problem
from sweeps.problem.schedules import reserve_totals
from sweeps.reporting.facts import sampling
from sweeps.reporting.facts.comparison import Comparison, compare
from sweeps.reporting.facts.meter import SiteAccounts
from sweeps.reporting.facts.peaks import peak_table
from sweeps.reporting.facts.renewable_map import RenewableMap, map_renewables
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.bridge import bridge
from sweeps.sizing.cache import kept_schedule
from sweeps.sizing.designs import battery_of, design_axes
from sweeps.sizing.findings import Findings, examine
from sweeps.sizing.given import given_design
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import Candidate, candidates, rank_designs
from sweeps.sizing.sensitivity import Swing, swings
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.table import cashflow_table
from sweeps.wording import battery_size, describe_briefly, scaled


@dataclass(frozen=True, eq=False)
class Briefing(Findings):
    """What sizing found, with the further facts that the report needs.

    Attributes:
        cells: The cells that the report covers.
        omitted: How many of the chosen designs did not fit in the page.
        drawn: The designs whose curves are drawn: all, or those of a spread of the scenarios.
        comparison: The scenarios side by side, if there are several.
        battery: The appraisal of the battery that is shown, if the costs are up-front ones.
        bridge: Its NPV in the best case, and after each step from there.
        swings: How its NPV moves with each cost and assumption.
        renewable_map: How its NPV moves with the sizes of solar or wind and of battery, if both are swept.
        surfaces: Its value function and the slope of that, if the study asks for them.
        ideal_schedule: How it would operate with perfect foresight, if a controller runs it.
        decision: What to do, if there are up-front costs to decide by.
        verdict: That decision with its risks, if the battery is a given one.
        sizing: The search for a better size, if the battery is a quote and the study has a grid and costs.
    """

    cells: xr.Dataset
    omitted: int
    drawn: list[SizedDesign]
    comparison: Comparison | None
    battery: Appraisal | None
    bridge: dict[str, float]
    swings: list[Swing]
    renewable_map: RenewableMap | None
    surfaces: dict[str, np.ndarray]
    ideal_schedule: pd.DataFrame | None
    decision: Decision | None = None
    verdict: Verdict | None = None
    sizing: "Briefing | None" = None

    @property
    def shown_battery(self) -> str:
        """Its battery in words, which is an example if the answer is to build nothing."""
        row = self.shown
        example = " (the smallest swept)" if not row.capacity else " (the largest swept)" if row.unit else ""
        return battery_size(row.coordinates, row.shown_capacity) + example

    @cached_property
    def cashflows(self) -> pd.DataFrame | None:
        return cashflow_table(self.battery) if self.battery else None

    @cached_property
    def site(self) -> SiteAccounts | None:
        """The accounts of its site, if it shares a meter with a load, or with solar or wind."""
        steps, study = self.schedule, self.problem.study
        if "meter" not in steps or not (study.load or study.renewable):
            return None
        year = self.shown.terms.first_months(self.shown.calendar)
        return SiteAccounts(self.problem, steps, self.shown.coordinates, year)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """Its `reserve_totals`, with the income scaled to a year and the highest first."""
        totals = reserve_totals(self.schedule, self.problem.study.reserves)
        totals["income"] /= self.years
        return totals.sort_values("income", ascending=False)

    @cached_property
    def peaks(self) -> pd.DataFrame | None:
        """Its monthly peaks, if there are demand charges."""
        has_peaks = self.site and self.problem.horizons.tariff.demand
        return peak_table(self.problem, self.schedule, self.ideal_schedule) if has_peaks else None

    @property
    def years(self) -> float:
        """The length of its data."""
        return float(self.shown.calendar.hours.sum() / HOURS_A_YEAR)

    def scale(self, unit: str) -> tuple[float, str]:
        """Return the factor and the unit of the charts' sizes, which are kWh and kW for a small battery."""
        return scaled(self.shown.design.largest, unit)

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The values on each axis but capacity."""
        if self.shown.design.is_given:
            return {axis: [at] for axis, at in self.shown.coordinates.items()}
        return {axis: self.cells[axis].to_numpy().tolist() for axis in design_axes(self.cells)}

    def described(self, design: Mapping[str, Any]) -> str:
        """Describe a design, leaving what goes without saying to the last section."""
        return describe_briefly(design, [axis for axis, values in self.axes.items() if len(values) > 1])

    def like(self, row: SizedDesign, **changes: Any) -> SizedDesign | None:
        """Return the drawn design that differs from this one as given, if it was sized."""
        return self._by_coordinates.get(tuple((row.coordinates | changes).values()))

    def notes(self) -> list[str]:
        of_sizing = ("size_by_year", "yearly_costs") if self.shown.design.is_given else ()
        return [notice.text for notice in notes.reasons(self) if notice.code not in of_sizing]

    @cached_property
    def foresight(self) -> list[Notice]:
        """The notices that stand under the headline."""
        return list(beside_the_answer(self, one_size=bool(self.comparison and not self.ranking.kind)))

    @cached_property
    def risks(self) -> list[Risk]:
        """What could change the decision. A sized battery has the tornado in place of most of them."""
        if self.verdict:
            return self.verdict.risks
        return of_the_data(self.decision) if self.decision and self.decision.kind else []

    def warnings(self) -> list[Notice]:
        found = [*input_warnings(self), *what_is_missing(self)]
        if self.omitted:
            text = (
                f"To stay small, the page leaves out {self.omitted:,} designs. It keeps the one that does "
                "best at the swept capacities and a spread of the rest; `sweeps size` ranks them all."
            )
            found.append(warning("designs_thinned", text, count=self.omitted))
        found += size_warnings(self) if self.costed and not self.shown.design.is_given else []
        found += self.verdict.warnings if self.verdict else []
        found += self.comparison.warnings if self.comparison else []
        return list({notice.text: notice for notice in (*found, *value_warnings(self))}.values())

    @cached_property
    def _by_coordinates(self) -> dict[tuple[Any, ...], SizedDesign]:
        return {tuple(row.coordinates.values()): row for row in self.drawn}


def brief(question: Question, where: EngineOptions) -> Briefing:
    """Gather the facts for a report: on the best size, on the best quote, or on one given battery."""
    with Pool(question.cube.problems, where) as pool:
        if question.sizing and not question.is_of_quotes:
            return _with_decision(_of_sizing(question, pool), pool)
        sizing = _of_sizing(question, pool) if question.wants_sizes else None
        verdict = judge(question, pool, sizing.ranking if sizing else None)
        if offer := verdict.decision.shown.offer:
            cell, terms = offer.cell, offer.terms
        else:
            cell, costs = question.battery_in(verdict.decision.best.scenario)
            terms = costs or NO_COST
        ranking = rank_designs(question.cube, [Candidate(given_design(cell), [terms])], pool)
        findings = examine(question.cube, ranking, pool, costed=terms is not NO_COST)
        briefing = _in_detail(findings, question.cube.dataset, pool)
        return (
            replace(briefing, decision=verdict.decision, verdict=verdict, sizing=sizing)
            if offer
            else briefing
        )


def _of_sizing(question: Question, pool: Pool) -> Briefing:
    cube, given = question.cube, question.given
    every_cell = select(cube, question.selection, keywords=COST_KEYS).load()
    every, costed = _candidates(cube, every_cell, given)
    cells = sampling.thinned(every_cell, every)
    chosen = every if cells is every_cell else _candidates(cube, cells, given)[0]
    scenarios, room = cube.scenarios(cells), sampling.scenarios_that_fit(cells)

    def with_curves(some: list[Candidate]) -> list[Candidate]:
        return [each._replace(to_draw=sampling.to_draw) for each in some]

    ranking = rank_designs(cube, with_curves(chosen) if len(scenarios) <= room else chosen, pool)
    sizing, drawn = examine(cube, ranking, pool, costed=costed), ranking.rows
    comparison = compare(sizing, {str(label): each.weight for label, each in scenarios.items()}, pool)
    if len(scenarios) > room:  # draw an even spread of them, with the one that is shown
        labels = [each.design.scenario for each in (comparison.rows if comparison else [sizing.shown])]
        places = sampling.spread(len(labels), room, keep=labels.index(sizing.shown.design.scenario))
        kept = [each for each in chosen if each.design.scenario in {labels[at] for at in places}]
        drawn = rank_designs(cube, with_curves(kept), pool).rows
    briefing = _in_detail(sizing, cells, pool)
    return replace(briefing, omitted=len(every) - len(chosen), drawn=drawn, comparison=comparison)


def _in_detail(sizing: Findings, cells: xr.Dataset, pool: Pool) -> Briefing:
    """Add the facts about the battery that is shown."""
    row, battery, steps, surfaces, ideal_schedule = sizing.shown, None, {}, {}, None
    if row.terms.is_up_front:
        valuer = row.valuer(sizing.problem, pool)
        battery = row if row.capacity else appraise(valuer, row.terms, row.shown_capacity)
        with suppress(SolveFailed):
            steps = bridge(valuer, battery)
    task = [(row.design.scenario, battery_of(row.coordinates) | {"capacity": row.shown_capacity})]
    if sizing.problem.surface:
        (surfaces,) = pool.map(Problem.value_surfaces, task, unit="surfaces")
    if sizing.problem.study.has_controller:
        (ideal_schedule,) = pool.map(_schedule_with_foresight, task, unit="schedules")
    return Briefing(
        **vars(sizing),
        cells=cells,
        omitted=0,
        drawn=sizing.ranking.rows,
        comparison=None,
        battery=battery,
        bridge=steps,
        swings=swings(sizing, pool) if sizing.costed else [],
        renewable_map=map_renewables(sizing, pool) if sizing.costed else None,
        surfaces=surfaces,
        ideal_schedule=ideal_schedule,
    )


def _with_decision(briefing: Briefing, pool: Pool) -> Briefing:
    """Add the answer in plain words, which needs a price that an owner pays and a return that one keeps."""
    comparison, rows = briefing.comparison, briefing.ranking.rows
    if not all(row.terms.is_up_front for row in rows) or briefing.shown.coordinates["objective"] == "welfare":
        return briefing
    if comparison and any(notice.code == "no_one_size" for notice in comparison.warnings):
        return briefing
    one_size = comparison.one_size if comparison else None
    return replace(briefing, decision=among_sizes(briefing.cube, briefing.ranking, pool, one_size))


def _schedule_with_foresight(problem: Problem, cell: Mapping[str, Any]) -> pd.DataFrame:
    return kept_schedule(problem.with_foresight(), cell)


def _candidates(cube: Cube, cells: xr.Dataset, given: Mapping[str, Any]) -> tuple[list[Candidate], bool]:
    """Return the designs, and whether they have a cost. If any scenario has one, they all must."""
    found = candidates(cube, cells, given, otherwise=NO_COST)
    are_free = [each.all_terms[0] is NO_COST for each in found]
    if any(are_free) and not all(are_free):
        found = candidates(cube, cells, given)
    return found, not all(are_free)
