"""What a design returns at each size of its plant and of its store."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sweeps.finance.terms import Investment
from sweeps.reporting.facts.sampling import spread
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.findings import Findings
from sweeps.sizing.stores import SolveFailed
from sweeps.sizing.valuer import Valuer

_MOST_PLANTS, _MOST_CAPACITIES = 10, 16


class PlantMap(NamedTuple):
    """`returns` is by [plant, capacity]: the project's NPV, or else the store's, or else its net value."""

    plants: list[Appraisal]
    capacities: np.ndarray
    returns: np.ndarray


def map_plants(sizing: Findings, valuer: Valuer) -> PlantMap | None:
    """The map around the design that is shown, if its plant is swept."""
    shown, axis = sizing.shown, "renewable_scale"
    if axis not in shown.coordinates:
        return None
    alike = [
        row for row in sizing.ranking.rows if row.coordinates | {axis: 0} == shown.coordinates | {axis: 0}
    ]
    if len(alike) == 1:
        return None
    alike.sort(key=lambda row: row.coordinates[axis])
    plants = [alike[at] for at in spread(len(alike), _MOST_PLANTS, keep=alike.index(shown))]
    swept = shown.design.capacities[shown.design.capacities > 0]
    capacities = np.append(0.0, swept[spread(len(swept), _MOST_CAPACITIES)])
    return PlantMap(plants, capacities, np.array([_returns(valuer, row, capacities) for row in plants]))


def _returns(valuer: Valuer, row: Appraisal, capacities: np.ndarray) -> np.ndarray:
    """NaN where the sweep's own cell is not done."""
    net_values = np.where(capacities > 0, np.nan, 0.0)
    solved = (capacities > 0) & np.isin(capacities, row.design.capacities[row.design.done])
    stores = valuer.stores(row.coordinates, valuer.known(row.design))
    with suppress(SolveFailed):
        cells = stores.over_life(valuer.ages(row.terms), capacities[solved].tolist(), slopes=False)
        net_values[solved] = [cell["value"] for cell in cells] - row.costs.yearly(capacities[solved])
    if not isinstance(row.terms, Investment):
        return net_values
    of_plant = row.figures.get("project_npv", row.figures["npv"]) - row.figures["npv"]
    return row.terms.annuity * net_values + of_plant
