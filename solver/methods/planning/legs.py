"""What a plan expects along each of its legs."""

from typing import NamedTuple

import numpy as np

from solver.methods.planning.times import Planning
from solver.model.chain import Uncertainty


class Leg(NamedTuple):
    """A part of a plan whose steps are of one length. A long one is like the step at its middle."""

    stride: int  # the horizon's steps in each of its own
    terms: np.ndarray  # TERMS[step, state]
    transition: np.ndarray  # [phase, state, next state]
    phase: np.ndarray  # [step]


def legs_of(planning: Planning, beliefs: Uncertainty) -> list[Leg]:
    def leg(steps: range) -> Leg:
        middles, chain = slice(steps.start + steps.step // 2, steps.stop, steps.step), beliefs.chain
        terms, phase = beliefs.outlook(planning.now, middles), chain.phase[middles].copy()
        return Leg(steps.step, terms, chain.across(steps.step), phase)

    return list(map(leg, planning.legs))
