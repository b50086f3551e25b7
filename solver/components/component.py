"""What every term of a battery's pay, and every limit on it, can be asked."""

from collections import defaultdict
from collections.abc import Iterable
from typing import ClassVar, NamedTuple, Self

import numpy as np

from solver.components.leeway import Leeway
from solver.components.margin import GuardedPeak, Margin
from solver.components.program import BatteryProgram
from solver.model.features import Feature

Lines = dict[str, np.ndarray]  # the money due in each step, on each line of a site's bill


class Activity(NamedTuple):
    """What a schedule made happen in each step."""

    size: float  # the battery's usable MWh. The next four are shares of it
    sold: np.ndarray  # the scheduled trade
    delivered: np.ndarray  # the same, with the energy called from reserves
    discharged: np.ndarray
    held: np.ndarray  # [product, step]
    imported: np.ndarray  # MWh at a site's meter; an export is negative
    baseline: np.ndarray  # the same with no battery
    bills: tuple[Lines, Lines]  # with no battery and with it, as far as they have been settled


class Component:
    """One term or limit. By default it concerns each step alone, and neither pays nor restricts."""

    def spans(self) -> Iterable[range]:
        """Return the runs of steps that it ties together, within which a horizon must not be cut."""
        return ()

    def typical_price(self) -> float:
        """Return the usual size of what it pays for a MWh, by which a linear program is scaled."""
        return 0.0

    def add_flows(self, program: BatteryProgram) -> None:
        """Add any energy that it makes flow into the battery or out of it."""

    def add_rows(self, program: BatteryProgram) -> None:
        """Add its payments and its limits, once all the flows are known."""

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        """Enter what it pays in each step's SUMS."""


class PlainBill:
    """Collects what is left of the terms that cannot bind: rates, plain demand charges and constants."""

    def __init__(self, prices: tuple[np.ndarray, np.ndarray], *, nets: bool) -> None:
        self._prices, self._nets, steps = prices, nets, len(prices[0])
        self.rate = np.zeros(steps)  # per MWh imported, and under net metering exported too
        self.discount = np.zeros(steps)  # the most that the terms which can bind take off an import's price
        self.peaks: list[tuple[np.ndarray, float]] = []  # some steps, and the cost per MW of their peak
        self.standing: Lines = defaultdict(lambda: np.zeros(steps))

    @property
    def prices(self) -> tuple[np.ndarray, np.ndarray]:
        """The price of an import and of an export in each step, with `rate`."""
        return self._prices[0] + self.rate, self._prices[1] + self._nets * self.rate


class BillTerm(Component):
    """A term of a site's bill. The battery earns the fall in it."""

    stream: ClassVar[str]  # the stream of value that the fall belongs to
    changes_at_margin: ClassVar[bool] = True  # whether a controller must review it as the month goes on

    @property
    def features(self) -> set[Feature]:
        """What a planner must be able to do for it."""
        raise NotImplementedError

    @property
    def sums_imports(self) -> bool:
        """Whether it adds up the imports of several steps, in which exports must not count against them."""
        return False

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        """Return its lines of the bill for imports in MWh, given those of the `earlier` terms.

        A sum that is due for a whole month is entered at steps which only the `baseline` may decide.
        """
        raise NotImplementedError

    def enter(self, bill: Lines, imported: np.ndarray, baseline: np.ndarray) -> np.ndarray:
        """Add its lines to a bill, and return their sum in each step."""
        lines = self.lines(imported, baseline, bill)
        bill |= {name: bill.get(name, 0.0) + due for name, due in lines.items()}
        return sum(lines.values(), np.zeros(len(imported)))

    def simplified(self, leeway: Leeway, plain: PlainBill) -> Self | None:
        """Return the part of it that can bind, if any, and add to `plain` what the rest comes to."""
        return self

    def guarded_peaks(self, step_hours: float) -> list[GuardedPeak]:
        """Return the peaks that a controller should hold down for it."""
        return []

    def at_margin(self, margin: Margin, bill: Lines) -> None:
        """Enter what it adds to the price of energy in the steps ahead. A floor needs the expected `bill`."""

    def between(self, start: int, stop: int) -> Self | None:
        """Return the term on these steps, which cut none of its spans, or None if it has no part in them."""
        raise NotImplementedError

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        before, after = (
            self.enter(bill, imported, activity.baseline)
            for bill, imported in zip(activity.bills, (activity.baseline, activity.imported), strict=True)
        )
        sums["baseline_bill"] += before
        sums["bill"] += after
        sums[self.stream] += (before - after) / activity.size
