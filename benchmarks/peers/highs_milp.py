"""Each day as a MILP in HiGHS: the exact peer, which never buys and sells at once.

Doing both pays only at a negative price, so only those steps get a binary variable.
"""

import highspy
import numpy as np
from scipy import sparse

from benchmarks.peers.daily import Store, Trades, balance, upper_bounds

GAP = 1e-6  # relative: the tolerance that we are held to


def trades(prices: np.ndarray, store: Store) -> Trades:
    """The best trades at `prices[day, step]`."""
    steps = prices.shape[1]
    best = np.array([_solve(_program(day, store))[: 2 * steps] for day in prices])
    return Trades(best[:, :steps], best[:, steps:])


def _program(price: np.ndarray, store: Store) -> highspy.HighsLp:
    """The variables of `balance`, then a binary for each negative price: 1 to buy, 0 to sell."""
    steps, negative = len(price), np.flatnonzero(price < 0)
    levels, ends = balance(store, steps)
    variable = sparse.eye_array(levels.shape[1], format="csr")
    switch, ones = store.most * sparse.eye_array(len(negative)), np.ones(len(negative))
    matrix = sparse.block_array(
        [[levels, None], [variable[negative], -switch], [variable[steps + negative], switch]], format="csc"
    )

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    program.row_lower_ = np.r_[ends, -np.inf * ones, -np.inf * ones]
    program.row_upper_ = np.r_[ends, 0 * ones, store.most * ones]
    program.col_cost_ = np.r_[price, -price, np.zeros(steps - 1), 0 * ones]
    program.col_lower_ = np.zeros(matrix.shape[1])
    program.col_upper_ = np.r_[upper_bounds(store, steps), ones]
    kind = highspy.HighsVarType
    program.integrality_ = [kind.kContinuous] * levels.shape[1] + [kind.kInteger] * len(negative)
    return program


def _solve(program: highspy.HighsLp) -> np.ndarray:
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": GAP}.items():
        highs.setOptionValue(option, value)
    highs.passModel(program)
    highs.run()
    return np.array(highs.getSolution().col_value)
