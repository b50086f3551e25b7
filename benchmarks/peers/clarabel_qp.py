"""Each day of a price maker as a QP in Clarabel, relaxed so that it may buy and sell at once.

The matrices are built and analysed once, and only the prices change from day to day.
"""

import clarabel
import numpy as np
from scipy import sparse

from benchmarks.peers.daily import Store, Trades, balance, upper_bounds


def trades(prices: np.ndarray, store: Store, impact: float) -> Trades:
    """The best trades at `prices[day, step]`, if each MWh traded moves the price by `impact`."""
    steps = prices.shape[1]
    levels, ends = balance(store, steps)
    size = levels.shape[1]
    curvature = sparse.diags_array(np.r_[np.full(2 * steps, 2 * impact), np.zeros(steps - 1)], format="csc")
    matrix = sparse.vstack([levels, sparse.eye_array(size), -sparse.eye_array(size)], format="csc")
    limits = np.r_[ends, upper_bounds(store, steps), np.zeros(size)]
    cones = [clarabel.ZeroConeT(steps), clarabel.NonnegativeConeT(2 * size)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1

    costs = np.c_[prices, -prices, np.zeros((len(prices), steps - 1))]
    solver = clarabel.DefaultSolver(curvature, costs[0], matrix, limits, cones, settings)
    best = np.empty(costs.shape)
    for day, cost in enumerate(costs):
        solver.update(q=cost)
        best[day] = solver.solve().x
    return Trades(best[:, :steps], best[:, steps : 2 * steps])
