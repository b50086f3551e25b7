"""A ranking, with the details of its recommended battery that the advice and the report need."""

from dataclasses import dataclass

import pandas as pd

from sweeps.cube.one_battery import problem_for
from sweeps.cube.opening import Cube
from sweeps.engines import Pool
from sweeps.problem.problem import Problem
from sweeps.sizing.cache import kept_schedule
from sweeps.sizing.designs import battery_of
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.periods import PeriodEffect, period_effect
from sweeps.sizing.ranking import Ranking
from sweeps.study import Study


@dataclass(frozen=True, eq=False)
class Findings:
    """What sizing found.

    Attributes:
        shown: The design recommended in the middle case, which the rest is about.
        problem: The problem of its scenario.
        studies: The study of each scenario among the designs.
        schedule: How its battery operates: the best one, or the smallest swept if none pays.
        periods: What its periods cost.
        costed: Whether there is a cost. If not, designs are sized as if free, and nothing is recommended.
    """

    cube: Cube
    ranking: Ranking
    shown: SizedDesign
    problem: Problem
    studies: dict[str | None, Study]
    schedule: pd.DataFrame
    periods: PeriodEffect | None
    costed: bool

    @property
    def currency(self) -> str:
        return self.problem.study.currency


def examine(cube: Cube, ranking: Ranking, pool: Pool, *, costed: bool = True) -> Findings:
    """Dispatch the recommended battery, and measure what its periods cost."""
    shown = ranking.middle.best
    problem = cube.problems[shown.design.scenario]
    cell = battery_of(shown.coordinates) | {"capacity": shown.shown_capacity}
    problem = problem_for(problem, cell) if shown.design.is_given else problem
    (steps,) = pool.map(kept_schedule, [(shown.design.scenario, cell)], unit="schedules")
    valuer = shown.valuer(problem, pool)
    periods = period_effect(
        valuer, shown.shown_capacity, shown if costed and not shown.design.is_given else None
    )
    labels = dict.fromkeys(row.design.scenario for row in ranking.rows)
    studies = {label: cube.study_of(label) for label in labels}
    return Findings(cube, ranking, shown, problem, studies, steps, periods, costed)


def daily_values(steps: pd.DataFrame) -> pd.Series:
    """Sum a schedule's value by local day. A saving on demand charges is no one day's, so it is spread."""
    peaks = steps.get("demand_saving", pd.Series(0.0, steps.index))
    return (steps["value"] - peaks + peaks.mean()).groupby(pd.DatetimeIndex(steps.index).date).sum()
