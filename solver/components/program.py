"""A battery's linear program while the components write it. Every column is an energy in one step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.model.records import Record
from solver.programs.linear import ABSENT, Draft, Expression, scaled


class UnitStore(NamedTuple):
    """A battery whose energies are counted as shares of its usable capacity."""

    store: Record
    size: float  # the usable MWh, above 0
    cycles: float  # the most that may be drawn in a day, as a multiple of `size`


class Reach(NamedTuple):
    """The most energy that may flow into a battery in each step, and out of it."""

    inward: np.ndarray
    outward: np.ndarray


class Frame(NamedTuple):
    """What the programs of several batteries share, so that each can start from the basis of the last."""

    edges: np.ndarray  # the step at which each period begins, and then the end
    days: np.ndarray  # in each period
    widest: Reach  # in MWh, of any of the batteries
    baseline: np.ndarray  # the site's import in each step with no battery, in MWh
    price: float  # a typical gain for a MWh
    reluctance: float  # a trifling cost on every flow, so that of equal schedules the idlest wins


class BatteryProgram(Draft):
    """It begins with the state of charge and the scheduled trade, which `scheduled` limits.

    `reach` limits the flows with the calls on reserves too. Price impact is paid by `tangents`, each of
    which is an energy sold in each step.
    """

    def __init__(
        self, frame: Frame, unit: UnitStore, scheduled: Reach, reach: Reach, tangents: Sequence[np.ndarray]
    ) -> None:
        super().__init__(len(frame.baseline))
        self.frame, self.unit, self.reach, self.tangents = frame, unit, reach, tangents
        lower, upper = np.zeros(self.steps + 1), np.ones(self.steps + 1)
        lower[frame.edges] = upper[frame.edges] = unit.store["initial_level"]
        lower[-1], upper[-1] = unit.store["final_low"], unit.store["final_high"]
        levels = self.columns_at(np.r_[0, np.arange(self.steps)], lower, upper)
        self.before, self.level = levels[:-1], levels[1:]  # at each step's start, and at its end
        self.bought, self.sold = self.columns(scheduled.inward), self.columns(scheduled.outward)
        self.inward: Expression = [(self.bought, 1.0)]
        self.outward: Expression = [(self.sold, 1.0)]
        self.held: list[np.ndarray] = []  # by reserve product
        self.curtailed = np.full(self.steps, ABSENT)
        self.imports: Imports  # at a site, once the meter has written its rows

    @property
    def delivered(self) -> Expression:
        return [*self.outward, *scaled(self.inward, -1.0)]


class Imports(NamedTuple):
    """A site's import in each step is `constant` + `expression`. Where it may export, that is a ceiling."""

    expression: Expression
    constant: np.ndarray
    own_least: np.ndarray  # the lowest that this battery could make it
    least: np.ndarray  # in MWh, the lowest that any battery of the frame could make it
    most: np.ndarray  # and the highest
