"""The settlement: what a schedule earns on the actual series, whichever planner made it.

For speed, the kernels keep a compiled copy of a step's cost. Tests hold every planner's own figures to these.
"""

import numpy as np

from solver.accounting.ledger import SUMS, entries
from solver.components.component import Activity
from solver.components.reserves import calls
from solver.horizon import Horizon
from solver.model.battery import batteries, usable
from solver.model.schedule import Schedule


def settle(horizon: Horizon, battery: np.ndarray, schedule: Schedule, baseline: np.ndarray) -> np.ndarray:
    """Return the SUMS of each step, for an array of one battery.

    `baseline` is the site's import in each step with no battery, in MWh.
    """
    size, sums = usable(battery)[0], np.zeros(len(schedule.sold), SUMS)
    called_out, called_in = calls(horizon.reserves, schedule.held)
    delivered, imported = schedule.sold + called_out - called_in, baseline
    sums["discharged"] = schedule.sold.clip(min=0) + called_out
    sums["wear"] = battery["wear_cost"][0] * sums["discharged"]
    if horizon.site:
        if not size:
            sums["curtailed"] = baseline - horizon.actual["net_load"]
        elif schedule.curtailed is None:
            sums["curtailed"] = entries(horizon.actual, horizon.stores(battery)[0], delivered)["curtailed"]
        else:
            sums["curtailed"] = size * schedule.curtailed
        imported = horizon.actual["net_load"] + sums["curtailed"] - size * delivered if size else baseline
    activity = Activity(size or 1.0, delivered, sums["discharged"], schedule.held, imported, baseline)
    for component in horizon.components:
        component.settle(activity, sums)
    return sums


def cheapest_imports(horizon: Horizon) -> np.ndarray:
    """Return the import in each step with no battery, were every step billed alone."""
    store = horizon.stores(batteries(capacity=0.0))[0]
    return entries(horizon.actual, store, np.zeros(len(horizon.actual)))["baseline_import"].copy()
