"""This finds the expectation of every stream under Algorithm 1, whose levels stay on its grid."""

import numpy as np

from solver.accounting.ledger import record
from solver.bellman.sdp import best_grid_move
from solver.bellman.value_functions import ValueFunctions, curve_at
from solver.compiling import kernel
from solver.model.battery import energy_sold
from solver.model.records import Record
from solver.model.reward import write_reward
from solver.planners.lattice.masses import NEGLIGIBLE


@kernel
def spread_on_grid(
    functions: ValueFunctions,
    terms: np.ndarray,
    transition: np.ndarray,
    phase: np.ndarray,
    store: Record,
    masses: np.ndarray,
    buffer: np.ndarray,
    sums: np.ndarray,
    month: np.ndarray,
) -> None:
    """Carry `masses[0, state, level]` through the steps, and enter the expected trades in `sums`."""
    mass, moved, levels = masses[0], masses[1], functions.levels
    for t in range(len(terms)):
        moved[:] = 0.0
        for s in range(len(mass)):
            ahead = curve_at(functions.points, functions.spans[t, s])
            reward = buffer[: write_reward(store, terms[t, s], buffer)]
            for i, chance in enumerate(mass[s]):
                if chance > NEGLIGIBLE:
                    target = best_grid_move(ahead, i / levels, reward, store)[0]
                    sold = energy_sold(store, target - i / levels)
                    record(sums[month[t]], store, terms[t, s], sold, chance)
                    moved[s, round(target * levels)] += chance
        mass[:] = 0.0
        for s, after in np.ndindex(transition.shape[1:]):
            for i in range(levels + 1):
                mass[after, i] += transition[phase[t], s, after] * moved[s, i]
