"""What the operator knows as time passes, and the forecast that a planner is handed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.information.chain import Chain

MOST_DAYS_AHEAD = 14  # that any plan looks
_STEPS_AT_ONCE = 256


class Leg(NamedTuple):
    """A part of a forecast whose steps are of one length. A long one is like the step at its middle."""

    stride: int  # the horizon's steps in each of its own
    terms: np.ndarray  # TERMS[step, state]
    transition: np.ndarray  # [phase, state, next state], across one of its steps and in a lattice's 32 bits
    phase: np.ndarray  # [step]


class Forecast(NamedTuple):
    """All that a planner is told of the steps ahead."""

    legs: list[Leg]
    transition: np.ndarray  # [phase, state, next state], across one step
    chances: np.ndarray  # of each state, in the first step


@dataclass(frozen=True, eq=False)
class Information:
    """The steps as the operator expects them, in each state of a Markov chain."""

    chain: Chain
    expected: Callable[[int, slice], np.ndarray]  # (now, steps) -> their TERMS[step, state], as seen now
    updates: np.ndarray  # the steps at which that changes, ascending: the first of each day, or none
    long_steps: bool = False  # whether a plan may cross the days after its own in long steps

    @classmethod
    def perfect(cls, actual: np.ndarray) -> "Information":
        return cls(Chain.certain(len(actual)), lambda now, steps: actual[steps, None], np.arange(0))

    def forecast(self, legs: list[range]) -> Forecast:
        """Return the forecast of these steps, as it stands at the first of them."""
        now, chain = legs[0].start, self.chain

        def leg(steps: range) -> Leg:
            middles = slice(steps.start + steps.step // 2, steps.stop, steps.step)
            terms, phase = self.expected(now, middles), chain.phase[middles].copy()
            return Leg(steps.step, terms, chain.across(steps.step), phase)

        return Forecast(list(map(leg, legs)), chain.transition, chain.start[chain.phase[now]])

    def simplest(self) -> "Information":
        """Return the same with one state, if the states never differ in what they offer."""
        steps = len(self.chain.phase)
        if self.chain.states == 1 or len(self.updates):
            return self
        for now in range(0, steps, _STEPS_AT_ONCE):
            terms = self.expected(now, slice(now, min(now + _STEPS_AT_ONCE, steps)))
            if (terms != terms[:, :1]).any():
                return self
        return Information(Chain.certain(steps), lambda *at: self.expected(*at)[:, :1].copy(), self.updates)
