"""Cycle limits cap the energy that is drawn from the battery in each period, local day or year."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from solver.components.component import Component
from solver.components.program import BatteryProgram
from solver.model.allowance import Allowance

CYCLE_LIMITS = ("cycles_per_day", "daily_cycle_limit", "yearly_cycle_limit")
"""The fields of a battery that limit its cycles."""


class LimitCalendar(NamedTuple):
    """Holds what a limit of one cycle allows in each local day, and in each year from the horizon's start."""

    days: Allowance  # a part of a day allows as much as a whole one
    years: Allowance  # a part of a year allows its share

    def between(self, start: int, stop: int) -> "LimitCalendar":
        days, years = self.days.between(start, stop), self.years.between(start, stop)
        return LimitCalendar(days._replace(most=self.days.most[self.days.touched(start, stop)]), years)


def is_limited(battery: np.ndarray) -> np.ndarray:
    """Tell whether each battery has any cycle limit."""
    return reduce(np.minimum, (battery[name] for name in CYCLE_LIMITS)) < np.inf


def limits_of(battery: np.ndarray) -> list[str]:
    """Return those of the CYCLE_LIMITS that an array of one battery has."""
    return [name for name in CYCLE_LIMITS if np.isfinite(battery[name][0])]


def shared_edges(edges: np.ndarray, allowances: Sequence[Allowance]) -> np.ndarray:
    """Return those of these steps that lie within no span of any allowance."""
    return reduce(np.intersect1d, (each.edges for each in allowances), edges)


class CycleLimit(Component):
    """Its spans depend on the battery, so whoever cuts a horizon must keep to their `shared_edges`."""

    def add_rows(self, program: BatteryProgram) -> None:
        for allowance in program.unit.allowances:
            most = allowance.most * program.unit.store["discharge_efficiency"]
            program.require_sums(program.outward, allowance.spans, np.full(len(most), -np.inf), most)
