"""Backward induction on a grid of levels with QuantEcon's DiscreteDP, in its sparse state-action form.

`quantecon.markov.backward_induction` takes one reward for all time, so this applies the Bellman operator
itself, with each step's own rewards.
"""

import warnings

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

from benchmarks.peers.daily import Store


class Induction:
    """A state is the chain's state and a grid level. An action is the level to end the step at."""

    def __init__(self, store: Store, transition: np.ndarray, levels: int) -> None:
        self.size, self.home = levels + 1, round(store.initial_level / store.capacity * levels)
        rise = np.arange(-levels, levels + 1) * store.capacity / levels
        self.sold = -np.where(rise > 0, rise / store.efficiency, rise * store.efficiency)  # by move

        move = levels + np.arange(self.size) - np.arange(self.size)[:, None]
        allowed = np.abs(self.sold[move]) <= store.most * (1 + 1e-9)
        state, here, there = np.nonzero(np.broadcast_to(allowed, (len(transition), *move.shape)))
        self.reward_of_pair = state * len(self.sold) + move[here, there]
        onward = sparse.kron(sparse.csr_array(transition), sparse.eye_array(self.size), format="csr")
        with warnings.catch_warnings(action="ignore"):  # that no discount rules out an infinite horizon
            self.program = DiscreteDP(
                np.zeros(len(state)), onward[state * self.size + there], 1.0, state * self.size + here, there
            )

    def values(self, price: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        """The value of each first state, if selling e MWh earns price·e − curvature·e², by step and state."""
        value = np.tile(np.where(np.arange(self.size) == self.home, 0.0, -np.inf), price.shape[1])
        for linear, quadratic in zip(price[::-1, :, None], curvature[::-1, :, None], strict=True):
            self.program.R = (self.sold * (linear - quadratic * self.sold)).take(self.reward_of_pair)
            value = self.program.bellman_operator(value)
        return value[self.home :: self.size]
