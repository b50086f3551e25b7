"""Standby power is one more load, which a site has only if it has a battery.

So planners work on a horizon that includes it, and count their savings from a battery at rest. What that
battery costs is then taken off every ledger, and the baseline becomes the site's with no battery at all.
"""

from collections.abc import Callable

import numpy as np

from solver.accounting.ledger import SUMS, by_month
from solver.accounting.streams import STREAMS
from solver.horizon import Horizon
from solver.model.battery import usable


def with_standby(ledgers: np.ndarray, battery: np.ndarray, cost: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Return ledgers that bear a `cost` in money. The site with no battery has the ledger `bare`."""
    ledgers, size = ledgers.copy(), usable(battery)
    for name in STREAMS:
        ledgers[name] -= cost[name] / np.where(size > 0, size, np.inf)[:, None]
    for name in ("baseline_bill", "baseline_import"):
        ledgers[name] = bare[name]
    ledgers[size == 0] = bare
    return ledgers


def standby_cost(
    horizon: Horizon, extra_bill: np.ndarray, imports: Callable[[Horizon], np.ndarray]
) -> np.ndarray:
    """Return a ledger in money, which shares out what standby adds to each month's bill among the streams.

    `imports` gives the cheapest imports of a horizon with the battery at rest.
    """
    if not horizon.bare:
        return by_month(market_cost(horizon), horizon.month)
    cost = np.zeros(len(extra_bill), SUMS)
    if horizon.charges:
        baseline = imports(horizon.bare)
        before, after = (
            horizon.bill(each, baseline).get("demand", 0 * each) for each in (baseline, imports(horizon))
        )
        cost["demand_saving"] = np.bincount(horizon.month, after - before)
    cost["site_saving"] = extra_bill - cost["demand_saving"]
    return cost


def market_cost(horizon: Horizon) -> np.ndarray:
    """Return each step's SUMS in money, for standby power that is bought on the market with no site."""
    cost = np.zeros(len(horizon.actual), SUMS)
    cost["arbitrage"] = horizon.standby * horizon.actual["price"]
    return cost
