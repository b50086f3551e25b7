"""A battery's linear program while the components write it. Every column is an energy in one step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.components.leeway import Leeway
from solver.model.allowance import Allowance
from solver.model.records import Record
from solver.programs.linear import ABSENT, Draft, Expression, scaled


class UnitStore(NamedTuple):
    """A battery whose energies are counted as shares of its usable capacity."""

    store: Record
    size: float  # the usable MWh, above 0
    allowances: tuple[Allowance, ...] = ()  # of its cycle limits


class Reach(NamedTuple):
    """The most energy that may flow into a battery in each step, and out of it."""

    inward: np.ndarray
    outward: np.ndarray


class Frame(NamedTuple):
    """What the programs of several batteries share, so that each can start from the basis of the last."""

    edges: np.ndarray  # the step at which each period begins, and then the end
    widest: Reach  # in MWh, of any of the batteries
    baseline: np.ndarray  # the site's import in each step with no battery, in MWh
    baseline_bill: float
    price: float  # a typical gain for a MWh
    reluctance: float  # a trifling cost on every flow, so that of equal schedules the idlest wins


class Charged(NamedTuple):
    """Part of a line of a site's bill: in each of some steps, a price on one column."""

    line: str
    steps: np.ndarray
    columns: np.ndarray
    prices: np.ndarray


class BatteryProgram(Draft):
    """It begins with the state of charge and the scheduled trade, which `scheduled` limits.

    `reach` limits the flows with the calls on reserves too. Price impact is paid by tangents, which
    touch at the energies sold `tangents[number, step]`.
    """

    def __init__(
        self, frame: Frame, unit: UnitStore, scheduled: Reach, reach: Reach, tangents: np.ndarray | None
    ) -> None:
        super().__init__(len(frame.baseline))
        self.frame, self.unit, self.tangents = frame, unit, tangents
        self.scheduled, self.reach = scheduled, reach
        lower, upper = np.zeros(self.steps + 1), np.ones(self.steps + 1)
        lower[frame.edges] = upper[frame.edges] = unit.store["initial_level"]
        lower[-1], upper[-1] = unit.store["final_low"], unit.store["final_high"]
        levels = self.columns_at(np.r_[0, np.arange(self.steps)], lower, upper)
        self.before, self.level = levels[:-1], levels[1:]  # at each step's start, and at its end
        self.bought, self.sold = self.columns(scheduled.inward), self.columns(scheduled.outward)
        self.inward: Expression = [(self.bought, 1.0)]
        self.outward: Expression = [(self.sold, 1.0)]
        self.held: list[np.ndarray] = []  # by reserve product
        self.held_up: Expression = []  # the sum of those that stand ready to discharge,
        self.held_down: Expression = []  # and to charge
        self.curtailed = np.full(self.steps, ABSENT)
        self.resale = self.curtailed, self.curtailed  # the import and the export, where an export pays more
        self.imports: Imports  # at a site, once the meter has written its rows
        self.leeway: Leeway  # likewise, in MWh
        self.charged: list[Charged] = []  # the site's bill so far is these,
        self.constants: dict[str, np.ndarray] = {}  # and on some lines a sum in each step
        self.offset = frame.baseline_bill / unit.size

    @property
    def trade(self) -> Expression:
        return [(self.sold, 1.0), (self.bought, -1.0)]

    @property
    def delivered(self) -> Expression:
        return [*self.outward, *scaled(self.inward, -1.0)]

    def charge(
        self, line: str, expression: Expression, price: ArrayLike, steps: ArrayLike | None = None
    ) -> None:
        """Put price·expression on a line of the site's bill, at its own steps unless others are given."""
        at = np.arange(self.steps) if steps is None else np.asarray(steps)
        for columns, prices in scaled(expression, price):
            self.earn([(columns, prices)], -1.0)
            self.charged.append(Charged(line, at, columns, np.broadcast_to(prices, at.shape)))

    def charge_over(self, line: str, column: np.ndarray, price: float, steps: np.ndarray) -> None:
        """Put a price on one column, and enter it evenly over these steps."""
        self.charge(line, [(column.repeat(len(steps)), 1 / len(steps))], price, steps)

    def charge_constant(self, line: str, due: np.ndarray) -> None:
        self.constants[line] = due
        self.offset -= due.sum()


class Imports(NamedTuple):
    """A site's import in each step is `constant` + `expression`. Where it may export, that is a ceiling."""

    expression: Expression
    net: Expression  # the same, less any export
    constant: np.ndarray
    own_least: np.ndarray  # the lowest that this battery could make it
    least: np.ndarray  # in MWh, the lowest that any battery of the frame could make it
    most: np.ndarray  # and the highest
