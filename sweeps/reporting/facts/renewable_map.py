"""What a design returns at each size of its solar or wind and of its battery."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sweeps.engines import Pool
from sweeps.reporting.facts.sampling import spread
from sweeps.sizing.appraisal import appraise_each
from sweeps.sizing.findings import Findings
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.solving import SolveFailed

_MOST_SCALES, _MOST_CAPACITIES = 10, 16


class RenewableMap(NamedTuple):
    """`returns` is by [row, capacity], in the rows' `measure`. It is NaN where a cell is not done."""

    rows: list[SizedDesign]
    capacities: np.ndarray
    returns: np.ndarray


def map_renewables(sizing: Findings, pool: Pool) -> RenewableMap | None:
    """Work out the map around the design that is shown, if its renewable scale is swept."""
    shown, axis = sizing.shown, "renewable_scale"
    if axis not in shown.coordinates or len(alike := shown.alike(sizing.ranking.rows, axis)) == 1:
        return None
    alike.sort(key=lambda row: row.coordinates[axis])
    rows = [alike[at] for at in spread(len(alike), _MOST_SCALES, keep=alike.index(shown))]
    swept = shown.design.capacities[shown.design.capacities > 0]
    capacities = np.append(0.0, swept[spread(len(swept), _MOST_CAPACITIES)])
    returns = np.full((len(rows), len(capacities)), np.nan)
    for row, found in zip(rows, returns, strict=True):
        valuer = row.valuer(sizing.problem, pool)
        done = np.isin(capacities, [0, *row.design.capacities[row.design.done]])
        with suppress(SolveFailed):
            batteries = appraise_each(valuer, row.terms, capacities[done].tolist(), rough=True)
            found[done] = [battery.project_npv for battery in batteries]
    return RenewableMap(rows, capacities, returns)
