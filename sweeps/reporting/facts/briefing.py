"""Everything that the report's text and charts are drawn from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweeps.cube.opening import Cube
from sweeps.cube.selection import select
from sweeps.engines import EngineOptions, Pool, open_pool
from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.reading import split_options
from sweeps.finance.terms import AnnualCost, Investment
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.problem.problem import Problem
from sweeps.problem.schedules import reserve_totals
from sweeps.reporting.facts import sampling
from sweeps.reporting.facts.comparison import Comparison, compare
from sweeps.reporting.facts.meter import SiteAccounts
from sweeps.reporting.facts.plant_map import PlantMap, map_plants
from sweeps.running.preparation import gathered
from sweeps.sizing import advice, cautions
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.cashflows import statement
from sweeps.sizing.designs import battery_of, design_axes
from sweeps.sizing.findings import Findings, look_closer
from sweeps.sizing.ranking import Candidate, candidates, rank_designs, valuer_on
from sweeps.sizing.sensitivity import Swing, swings
from sweeps.sizing.valuer import Valuer
from sweeps.wording import describe_briefly, scaled, store

_FREE = AnnualCost(0.0)


@dataclass(frozen=True, eq=False)
class Briefing:
    """A sizing, as the report needs it.

    Attributes:
        cells: The cells that the report covers.
        sizing: Their designs, ranked, and a closer look at the one that is shown.
        costed: Whether there is a cost. If not, designs are sized as if free, which finds the store
            that earns the most, and nothing is recommended.
        omitted: How many of the chosen designs did not fit in the page.
        drawn: The designs whose curves are drawn: all, or those of a spread of the scenarios.
        comparison: The scenarios side by side, if there are several.
        input_warnings: What the reading of any scenario's files warned of.
        cashflows: Those of the store that is shown, if the costs are up-front ones.
        swings: How its NPV moves with each cost and assumption.
        plant_map: How its NPV moves with the sizes of plant and store, if both are swept.
        surfaces: Its value function and the slope of that, if the study asks for them.
    """

    cells: xr.Dataset
    sizing: Findings
    costed: bool
    omitted: int
    drawn: list[Appraisal]
    comparison: Comparison | None
    input_warnings: list[str]
    cashflows: pd.DataFrame | None
    swings: list[Swing]
    plant_map: PlantMap | None
    surfaces: dict[str, np.ndarray]

    @property
    def problem(self) -> Problem:
        return self.sizing.problem

    @property
    def currency(self) -> str:
        return self.sizing.currency

    @property
    def shown(self) -> Appraisal:
        """The design that the page opens on: the best choice in the middle case."""
        return self.sizing.shown

    @property
    def shown_store(self) -> str:
        """Its store in words, which is an example if the answer is to build nothing."""
        row = self.shown
        example = " (the smallest swept)" if not row.capacity else " (the largest swept)" if row.unit else ""
        return store(row.coordinates, row.shown_capacity) + example

    @property
    def rivals(self) -> list[Appraisal]:
        """The designs that differ from it only in choices, ranked."""
        return self.sizing.ranking.middle.rows

    @cached_property
    def site(self) -> SiteAccounts | None:
        """The accounts of its site, if it shares a meter with a load or a plant."""
        steps, study = self.sizing.schedule, self.problem.study
        if "meter" not in steps or not (study.load or study.renewable):
            return None
        return SiteAccounts(self.problem, steps, self.shown.coordinates)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """Its `reserve_totals`, with the income scaled to a year and the highest first."""
        totals = reserve_totals(self.sizing.schedule, self.problem.study.reserves)
        totals["income"] /= self.years
        return totals.sort_values("income", ascending=False)

    @property
    def years(self) -> float:
        """The length of its data."""
        return float(self.shown.calendar.hours.sum() / HOURS_A_YEAR)

    def scale(self, unit: str) -> tuple[float, str]:
        """The factor and the unit of the charts' sizes in "MWh" or "MW": kWh and kW for a small store."""
        return scaled(self.shown.design.largest, unit)

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The values on each axis but capacity."""
        return {axis: self.cells[axis].to_numpy().tolist() for axis in design_axes(self.cells)}

    def described(self, design: Mapping[str, Any]) -> str:
        """A design in words. The last section gives what this takes for granted."""
        return describe_briefly(design, [axis for axis, values in self.axes.items() if len(values) > 1])

    def like(self, row: Appraisal, **changes: Any) -> Appraisal | None:
        """The drawn design that differs from this one as given, if it was sized."""
        return self._by_coordinates.get(tuple((row.coordinates | changes).values()))

    def notes(self) -> list[str]:
        decision = advice.decision_notes(self.sizing) if self.costed else ()
        return [*advice.value_notes(self.sizing, costed=self.costed), *decision]

    def warnings(self) -> list[str]:
        decision = cautions.decision_warnings(self.sizing) if self.costed else ()
        thinned = (
            f"To keep the page small it leaves out {self.omitted:,} designs. It keeps the one that does best "
            "at the swept capacities and a spread of the rest; `sweeps size` refines and ranks them all."
        )
        return [
            *self.input_warnings,
            *self.sizing.ranking.gaps,
            *([thinned] if self.omitted else []),
            *decision,
            *(self.comparison.warnings if self.comparison else []),
            *cautions.value_warnings(self.sizing),
        ]

    @cached_property
    def _by_coordinates(self) -> dict[tuple[Any, ...], Appraisal]:
        return {tuple(row.coordinates.values()): row for row in self.drawn}


def brief(cube: Cube, options: Mapping[str, Any], where: EngineOptions) -> Briefing:
    """Size a cube for a report. `options` holds `[finance]` keys and selections, as `size` takes them."""
    given, selection = split_options(options)
    every_cell = select(cube, selection, keywords=COST_KEYS).load()
    every, costed = _candidates(cube, every_cell, given)
    cells = sampling.thinned(every_cell, every)
    chosen = every if cells is every_cell else _candidates(cube, cells, given)[0]
    scenarios, room = cube.scenarios(cells), sampling.scenarios_that_fit(cells)

    with open_pool(cube.problems, where) as pool:
        ranking = rank_designs(cube, _with_curves(chosen) if len(scenarios) <= room else chosen, pool)
        sizing = look_closer(cube, ranking, pool, costed=costed)
        weights = {str(label): scenario.weight for label, scenario in scenarios.items()}
        comparison, drawn = compare(ranking, weights, pool, costed=costed), ranking.rows
        row, valuer_of = sizing.shown, partial(valuer_on, pool, cube)
        if len(scenarios) > room:
            some = _spread_of_scenarios(comparison, row, room)
            kept = [each for each in chosen if each.design.scenario in some]
            drawn = rank_designs(cube, _with_curves(kept), pool).rows
        valuer = valuer_of(row.design.scenario)
        return Briefing(
            cells,
            sizing,
            costed,
            omitted=len(every) - len(chosen),
            drawn=drawn,
            comparison=comparison,
            input_warnings=gathered({label: each.inputs.warnings for label, each in scenarios.items()}),
            cashflows=_cashflows(valuer, row),
            swings=swings(ranking, row, valuer_of) if costed else [],
            plant_map=map_plants(sizing, valuer) if costed else None,
            surfaces=_surfaces(pool, row) if sizing.problem.surface else {},
        )


def _candidates(cube: Cube, cells: xr.Dataset, given: Mapping[str, Any]) -> tuple[list[Candidate], bool]:
    """The designs, and whether they have a cost. A scenario with none is refused if others have one."""
    found = candidates(cube, cells, given, otherwise=_FREE)
    if len(found[0].all_terms) > 1:
        raise InputError("A report takes one cost, and draws the optimum at others. `size` takes a list.")
    are_free = [each.all_terms[0] is _FREE for each in found]
    if any(are_free) and not all(are_free):
        found = candidates(cube, cells, given)
    return found, not all(are_free)


def _with_curves(chosen: list[Candidate]) -> list[Candidate]:
    return [each._replace(drawn=sampling.to_draw) for each in chosen]


def _spread_of_scenarios(comparison: Comparison | None, shown: Appraisal, most: int) -> set[str | None]:
    """From the top of the league to its foot, with the one that is shown."""
    labels = [row.design.scenario for row in (comparison.league if comparison else [shown])]
    return {labels[at] for at in sampling.spread(len(labels), most, keep=labels.index(shown.design.scenario))}


def _cashflows(valuer: Valuer, row: Appraisal) -> pd.DataFrame | None:
    if not isinstance(row.terms, Investment):
        return None
    capacity = row.shown_capacity
    earnings = row.earnings if row.capacity else valuer.stores(row.coordinates).earnings(capacity, row.life)
    return statement(valuer, row.coordinates, row.terms, capacity, earnings)


def _surfaces(pool: Pool, row: Appraisal) -> dict[str, np.ndarray]:
    cell = battery_of(row.coordinates) | {"capacity": row.shown_capacity}
    return pool.map(Problem.value_surfaces, [(row.design.scenario, cell)], unit="surfaces")[0]
