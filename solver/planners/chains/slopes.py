"""Under a chain, U′(C) comes from a second pass for a slightly larger battery.

Two lattices err differently, and the difference would be divided by a small nudge. So the larger battery
gets the lattice on which it makes the same moves. Under `duration` that has the same cells. Otherwise it has
the same cells in MWh, and a few more of them.
"""

import math

import numpy as np

from solver.horizon import Horizon
from solver.model.battery import larger
from solver.planners.chains.expectations import errors_average_out
from solver.planners.chains.passes import Pass, run_pass
from solver.planners.lattice.plans import Resolution
from solver.planners.runs import FEASIBLE, NUDGE, Request, Settings

_NUDGE = 5e-3  # far enough that a lattice's own error stays small beside the difference
_REPLAY_NUDGE = 1e-2  # a replay's value is rougher
_ROUGH_NUDGE = 3e-2  # and roughest where its moves are fixed, since a spike is then caught or missed
_MOST_NUDGE = 0.035


def slopes_from(
    here: Pass, horizon: Horizon, battery: np.ndarray, settings: Settings, request: Request
) -> tuple[float, float]:
    """Return the slopes of one battery's expectation and of its replay. Only those requested have meaning."""
    nudge = _REPLAY_NUDGE if request.replay and not settings.levels else _NUDGE
    resolution = here.resolution
    if here.lattices and _moves_are_fixed(horizon, battery):
        nudge = nudge if request.expectation else _ROUGH_NUDGE
        nudge, resolution = _grown(here, battery["initial_level"][0], nudge) or (nudge, resolution)
    bigger = larger(battery, nudge)
    there = run_pass(horizon, horizon.stores(bigger)[0], settings, resolution, request)
    if there.infeasible_at != FEASIBLE:
        return -np.inf, -np.inf
    expected, replayed = (
        (there.value(bigger, replayed=each) - here.value(battery, replayed=each))
        / (nudge * battery["capacity"][0])
        for each in (False, True)
    )
    return expected, replayed


def can_share_a_pass(horizon: Horizon, battery: np.ndarray) -> bool:
    """Tell whether the replay's nudge suits the expectation too, which takes a value that bends gently."""
    return errors_average_out(horizon) and not _moves_are_fixed(horizon, battery)


def _moves_are_fixed(horizon: Horizon, battery: np.ndarray) -> bool:
    """Return whether a larger battery's power is the same in MW, or never binds."""
    here, there = horizon.stores(battery)[0], horizon.stores(larger(battery, NUDGE))[0]
    return all(
        there[limit] != here[limit] or here[limit] * here["charge_efficiency"] >= 1
        for limit in ("limit", "charge_limit")
    )


def _grown(here: Pass, initial_level: float, wanted: float) -> tuple[float, Resolution] | None:
    """Return a nudge near `wanted` that adds whole cells and keeps a node on the initial level, or None.

    A lattice that covers only part of the capacity is already the same in MWh.
    """
    wholes = [lattice.cells for lattice in here.lattices if lattice.is_whole]
    shared = math.gcd(*wholes)
    for added in range(max(round(wanted * shared), 1), int(_MOST_NUDGE * shared) + 1):
        if abs(math.remainder(initial_level * added, 1)) < 1e-9:
            cells = (each.cells + each.is_whole * each.cells // shared * added for each in here.lattices)
            return added / shared, here.resolution._replace(cells=tuple(cells))
    return None
