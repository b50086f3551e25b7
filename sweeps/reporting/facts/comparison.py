"""The scenarios side by side: each one's best store, and the one store that does best across them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.sizing.across import size_across
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.cases import cases_of
from sweeps.sizing.designs import battery_of
from sweeps.sizing.ranking import Ranking

MEASURES = {
    "npv_per_mw": "NPV per MW",
    "net_value_per_mw": "Net value a year per MW",
    "project_npv": "Project NPV",
    "npv": "NPV",
    "net_value": "Net value a year",
    "value_per_mw": "Value a year per MW",
    "value": "Value a year",
    "break_even_energy_cost": "Break-even per kWh",
    "break_even_annual_cost": "Break-even per MWh a year",
}
"""The figures that can rank scenarios, the most telling first."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every scenario, under the other assumptions of the design that is shown.

    Attributes:
        league: Each scenario's best design, by falling `measure`.
        measure: The first of `MEASURES` that they all have, and that is not 0 in all.
        one_size: The rows of `size --across scenario` for its recommended design, in the league's order.
            None if there is no cost, if value is linear so that no size is best, or as `warnings` says.
    """

    league: list[Appraisal]
    measure: str
    one_size: pd.DataFrame | None
    warnings: list[str]

    @property
    def labels(self) -> list[str]:
        return [row.coordinates["scenario"] for row in self.league]

    @property
    def one_size_measure(self) -> str:
        """The column of `one_size` that gives its return in each scenario."""
        return next(name for name in MEASURES if self.one_size is not None and name in self.one_size)


def compare(ranking: Ranking, weights: Mapping[str, float], pool: Pool, *, costed: bool) -> Comparison | None:
    """The comparison of a ranking's scenarios, if it has several."""
    assumed = battery_of(ranking.middle.assumptions)
    rows = [row for row in ranking.rows if assumed.items() <= row.coordinates.items()]
    best = [case.best for case in cases_of(rows)]
    if len({row.design.scenario for row in best}) < 2:
        return None
    measure = _measure(best, costed=costed)
    league = sorted(best, key=lambda row: -row.figures[measure])
    if not costed or all(row.unit for row in league):
        return Comparison(league, measure, None, [])

    labels = [row.coordinates["scenario"] for row in league]
    try:
        table, warnings = size_across(Ranking([rows], []), {label: weights[label] for label in labels}, pool)
    except InputError as error:
        return Comparison(league, measure, None, [f"There is no one size for all the scenarios. {error}"])
    one_size = table[table["recommended"]].iloc[: len(labels)]
    return Comparison(league, measure, one_size, warnings)


def _measure(best: list[Appraisal], *, costed: bool) -> str:
    """Where no store pays, every return is 0, and the cost at which one would pay tells scenarios apart."""
    shared = [name for name in MEASURES if all(name in row.figures for row in best)]
    usable = [name for name in shared if costed or name.startswith("value")]
    return next((name for name in usable if any(row.figures[name] for row in best)), usable[0])
