"""A Markov chain over the states that prices or renewable generation can be in."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain whose law depends on the *phase* of each step, such as its hour of the day."""

    transition: np.ndarray  # [phase, state, next state]
    start: np.ndarray  # [phase, state]: the law of a period's first state
    phase: np.ndarray  # [step]
    observed: np.ndarray  # [step]: the state that a replay is in
    _powers: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @property
    def states(self) -> int:
        return self.transition.shape[-1]

    @cached_property
    def arrival(self) -> np.ndarray:
        """The transitions as `[phase, next state, state]`, for carrying a law forwards."""
        return np.ascontiguousarray(self.across(1).swapaxes(1, 2))

    def across(self, steps: int) -> np.ndarray:
        """Return the transitions across so many steps of one phase, in a lattice's 32 bits."""
        if steps not in self._powers:
            self._powers[steps] = np.linalg.matrix_power(self.transition, steps).astype(np.float32, order="C")
        return self._powers[steps]

    @classmethod
    def certain(cls, steps: int) -> "Chain":
        """Return the chain of one state."""
        zeros = np.zeros(steps, np.int64)
        return cls(np.ones((1, 1, 1)), np.ones((1, 1)), zeros, zeros)

    def alongside(self, other: "Chain") -> "Chain":
        """Return the joint chain of two independent ones. State (i, j) is number i·other.states + j."""
        pairs, phase = np.unique(np.c_[self.phase, other.phase], axis=0, return_inverse=True)
        return Chain(
            transition=np.array([np.kron(self.transition[i], other.transition[j]) for i, j in pairs]),
            start=np.array([np.kron(self.start[i], other.start[j]) for i, j in pairs]),
            phase=phase.ravel(),
            observed=self.observed * other.states + other.observed,
        )
