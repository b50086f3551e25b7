"""A program that runs out of time before it has any schedule falls back on the least active one."""

import numpy as np

from solver.components.cycle_limit import is_limited
from solver.horizon import Horizon
from solver.model.battery import usable
from solver.model.schedule import Schedule
from solver.planners.cycles.shadow_costs import prohibitive_wear
from solver.planners.runs import FEASIBLE, OUT_OF_TIME
from solver.planners.threshold.foresight import solve_in_parts
from solver.settle import curtailed_by


def resting_schedule(horizon: Horizon, battery: np.ndarray) -> Schedule | int:
    """Return a schedule for an array of one battery, which sells only what its periods' endings require.

    It holds no reserves. Returns the first step of an infeasible period if there is one, or OUT_OF_TIME if
    what it must sell could break a cycle limit.
    """
    store = horizon.stores(battery)[0]
    store["wear_cost"] = prohibitive_wear(horizon, store)
    _, level, sold, infeasible_at = solve_in_parts(horizon, store)
    if infeasible_at != FEASIBLE:
        return infeasible_at
    if (sold > 0).any() and is_limited(battery).any():
        return OUT_OF_TIME
    schedule = Schedule(level, sold, np.zeros((len(horizon.reserves), len(sold))))
    return schedule._replace(curtailed=curtailed_by(horizon, battery, schedule) / usable(battery))
