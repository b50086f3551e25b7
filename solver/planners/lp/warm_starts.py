"""Each part of the horizon starts from the basis of the part before, or from its own last basis.

Sizing asks for one capacity after another, and a long part solves several times sooner from a neighbour's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.components.cycle_limit import CYCLE_LIMITS, shared_edges
from solver.horizon import Horizon
from solver.model.battery import usable
from solver.planners.lp.subproblems import Subproblem, cut
from solver.programs.blocks import Blocks
from solver.programs.highs import Simplex

SHAPING = ["period", "charge_efficiency", "discharge_efficiency", "self_discharge", *CYCLE_LIMITS[1:]]
"""These fields of a battery fix its matrix, and where the horizon may be cut."""

_LONGEST_BLOCK = 300  # steps


class _CachedBases(NamedTuple):
    simplexes: list[Simplex]  # for each subproblem
    widest: np.ndarray  # an array of one battery, which the programs must have room for to keep their shape


def subproblems_for(
    horizon: Horizon, battery: np.ndarray, baseline: np.ndarray, seconds: float, scaling: bool | np.bool
) -> Iterator[tuple[int, int, Subproblem]]:
    """Yield `(start, stop, subproblem)` for each independent part of the horizon.

    The batteries' programs must be of one shape. Blocks are quicker from one day to the next, and whole
    subproblems from one capacity to the next. So blocks serve where all capacities follow by `scaling`.
    """
    period = horizon.period_steps(battery)[0]
    edges = shared_edges(horizon.period_edges(period), horizon.allowances(battery))
    in_blocks = bool(scaling and not horizon.charges and max(period, np.diff(edges).max()) <= _LONGEST_BLOCK)
    parts = cut(horizon, edges, in_blocks=in_blocks)
    are_alike = in_blocks or (len(parts) > 1 and not horizon.charges)
    # The bases are taken out of the cache, so that no other thread uses them meanwhile.
    last = None if are_alike else horizon.cache.pop("bases", None)
    if last and last.widest[SHAPING][0] == battery[SHAPING][0] and last.simplexes[0].seconds == seconds:
        battery, simplexes = np.concatenate([battery, last.widest]), last.simplexes
    elif are_alike:
        simplexes = [(Blocks if in_blocks else Simplex)(seconds)] * len(parts)
    else:
        simplexes = [Simplex(seconds) for _ in parts]

    for (start, stop), simplex in zip(parts, simplexes, strict=True):
        yield start, stop, Subproblem(horizon.between(start, stop), battery, baseline[start:stop], simplex)
    if not are_alike:
        stores = horizon.stores(battery)
        reach = (stores["limit"].clip(max=1) + stores["charge_limit"].clip(max=1)) * usable(battery)
        horizon.cache["bases"] = _CachedBases(simplexes, battery[[reach.argmax()]])
