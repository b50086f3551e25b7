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
        net_load = horizon.actual["net_load"]
        sums["curtailed"] = curtailed_by(horizon, battery, schedule) if size else baseline - net_load
        imported = net_load + sums["curtailed"] - size * delivered if size else baseline
    activity = Activity(
        size or 1.0, schedule.sold, delivered, sums["discharged"], schedule.held, imported, baseline, ({}, {})
    )
    for component in horizon.components:
        component.settle(activity, sums)
    if horizon.information.operator:
        _charge_shortfall(horizon, battery, schedule.level[-1], sums[-1:])
    return sums


def imports_of(horizon: Horizon, battery: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Return the MWh that a schedule imports in each step."""
    delivered = schedule.sold + np.subtract(*calls(horizon.reserves, schedule.held))
    return horizon.actual["net_load"] + curtailed_by(horizon, battery, schedule) - usable(battery) * delivered


def curtailed_by(horizon: Horizon, battery: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Return the MWh that a schedule curtails in each step."""
    if schedule.curtailed is not None:
        return usable(battery) * schedule.curtailed
    if not (horizon.site and horizon.actual["spillable"].any()):
        return np.zeros(len(schedule.sold))
    cheapest = entries(horizon.actual, horizon.stores(battery)[0], schedule.sold)["curtailed"]
    if not horizon.reserves:
        return cheapest
    least, most = curtailment_range(horizon, battery, schedule)
    return np.maximum(np.minimum(cheapest, most), least)


def curtailment_range(horizon: Horizon, battery: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Return the least and the most MWh to curtail in each step, so that every holding could be called."""
    directions = np.array([(each.up, each.down) for each in horizon.reserves]).reshape(-1, 2)
    (up, down), (floor, ceiling) = usable(battery) * (directions.T @ schedule.held), horizon.meter.allowed
    uncurtailed = horizon.actual["net_load"] - usable(battery) * schedule.sold
    return (np.array([floor + up, ceiling - down]) - uncurtailed).clip(0, horizon.actual["spillable"])


def _charge_shortfall(horizon: Horizon, battery: np.ndarray, level: float, last: np.ndarray) -> None:
    """Charge a controller for the energy that it ends without, at the last day's highest import price."""
    store, day = horizon.stores(battery)[0], max(round(24 / horizon.market.step_hours), 1)
    prices = horizon.meter.prices[0] if horizon.site else horizon.actual["price"]
    due = max(store["final_low"] - level, 0) * max(prices[-day:].max(), 0) / store["charge_efficiency"]
    last["site_saving" if horizon.site else "arbitrage"] -= due
    last["bill"] += due * store["usable"]


def cheapest_imports(horizon: Horizon) -> np.ndarray:
    """Return the import in each step with no battery, were every step billed alone."""
    store = horizon.stores(batteries(capacity=0.0))[0]
    return entries(horizon.actual, store, np.zeros(len(horizon.actual)))["baseline_import"].copy()
