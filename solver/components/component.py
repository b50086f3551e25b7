"""What every term of a battery's pay, and every limit on it, can be asked."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple, Self

import numpy as np

from solver.components.program import BatteryProgram


class Activity(NamedTuple):
    """What a schedule made happen in each step."""

    size: float  # the battery's usable MWh. The next three are shares of it
    delivered: np.ndarray  # the scheduled trade, with the energy called from reserves
    discharged: np.ndarray
    held: np.ndarray  # [product, step]
    imported: np.ndarray  # MWh at a site's meter; an export is negative
    baseline: np.ndarray  # the same with no battery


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


class BillTerm(Component):
    """A term of a site's bill. The battery earns the fall in it."""

    stream: ClassVar[str]  # the stream of value that the fall belongs to

    def lines(self, imported: np.ndarray, baseline: np.ndarray) -> dict[str, np.ndarray]:
        """Return the money due in each step on each of its lines of the bill, for imports in MWh.

        A sum that is due for a whole month is entered at one step, which only the `baseline` may decide.
        """
        raise NotImplementedError

    def between(self, start: int, stop: int) -> Self | None:
        """Return the term on these steps, which cut none of its spans, or None if it has no part in them."""
        raise NotImplementedError

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        before, after = (
            sum(self.lines(imported, activity.baseline).values())
            for imported in (activity.baseline, activity.imported)
        )
        sums["baseline_bill"] += before
        sums["bill"] += after
        sums[self.stream] += (before - after) / activity.size
