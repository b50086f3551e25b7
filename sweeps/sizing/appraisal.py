"""One design at one cost: its optimal capacity, its figures, and the curves that they come from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sweeps.finance.life import Life
from sweeps.finance.terms import Costs, Investment, Terms
from sweeps.finance.years import Calendar
from sweeps.sizing.curve import Curve
from sweeps.sizing.designs import Design
from sweeps.sizing.search import Search


class UnitReturn(NamedTuple):
    """What each MW returns where every MW earns alike, before any base cost. With no duration, each MWh."""

    mwh: float  # in the unit
    value: float  # in the first year
    net_value: float
    npv: float | None
    irr: float | None


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A sized design.

    Attributes:
        curve: U(C), what a new store earns in the horizon's mean year.
        level: What it earns over its life, as a level yearly sum.
        figures: The row's columns.
        earnings: What the optimum earns in each year of its life, before escalation.
        doubt: Why the optimum is not proved, if it is not.
        unit: The return on each MW, if value is linear and nothing in the design would end that.
        no_range: Why the figures have no ranges, if they have none.
        foreseen: U(C) under perfect foresight, if prices are uncertain.
    """

    design: Design
    terms: Terms
    costs: Costs
    calendar: Calendar
    search: Search
    curve: Curve
    level: Curve
    figures: dict[str, Any]
    earnings: np.ndarray
    doubt: str
    unit: UnitReturn | None = None
    no_range: str = ""
    foreseen: Curve | None = None

    @property
    def capacity(self) -> float:
        return self.figures["optimal_capacity"]

    @property
    def coordinates(self) -> dict[str, Any]:
        return self.design.coordinates

    @property
    def life(self) -> Life:
        return self.terms.life(self.calendar)

    @property
    def is_linear(self) -> bool:
        return self.curve.is_linear(10 * self.search.tolerance)

    @property
    def is_replayed(self) -> bool:
        """Whether prices are uncertain, so that the figures are those of a policy replayed."""
        return self.foreseen is not None

    @property
    def shown_capacity(self) -> float:
        """The store that illustrates the design: its optimum, or the smallest swept if that is nothing."""
        return self.capacity or self.design.smallest

    @property
    def plant_rating(self) -> float | None:
        """The MW of the design's plant, if that has a cost."""
        if "project_npv" in self.figures and isinstance(self.terms, Investment):
            return self.terms.renewable_rating * self.coordinates.get("renewable_scale", 1.0)
        return None

    def net_value(self, capacity: Any) -> np.ndarray:
        """Net present value as a level yearly sum, at any capacities."""
        return self.level.value(capacity) - self.costs.yearly(capacity)
