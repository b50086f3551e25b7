"""PyPSA's storage unit on one bus with a market, solved by HiGHS. As an LP, it may buy and sell at once."""

import numpy as np
import pypsa

from benchmarks.peers.daily import Store, Trades

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False


def trades(prices: np.ndarray, store: Store) -> Trades:
    """The best trades at `prices[day, step]`. All the days share one network, which is slow to build."""
    level = np.full(prices.shape, np.nan)
    level[:, -1] = store.initial_level

    network = pypsa.Network()
    network.set_snapshots(range(prices.size))
    network.snapshot_weightings *= store.step_hours
    network.add("Bus", "grid")
    network.add(
        "Generator", "market", bus="grid", p_nom=store.power, p_min_pu=-1, marginal_cost=prices.ravel()
    )
    network.add(
        "StorageUnit",
        "store",
        bus="grid",
        p_nom=store.power,
        max_hours=store.capacity / store.power,
        efficiency_store=store.efficiency,
        efficiency_dispatch=store.efficiency,
        state_of_charge_initial=store.initial_level,
        state_of_charge_set=level.ravel(),
    )
    network.optimize(
        solver_name="highs",
        solver_options={"threads": 1, "output_flag": False},
        io_api="direct",  # the quickest way in: no LP file
        include_objective_constant=False,
    )
    flows = network.storage_units_t.p_store, network.storage_units_t.p_dispatch
    return Trades(*(flow["store"].to_numpy().reshape(prices.shape) * store.step_hours for flow in flows))
