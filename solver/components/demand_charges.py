"""Demand charges: each is a price on the highest import among some steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.components.component import BillTerm, Lines
from solver.components.margin import GuardedPeak
from solver.components.program import BatteryProgram
from solver.model.features import Feature


class PeakCharge(NamedTuple):
    """One demand charge in one month."""

    steps: np.ndarray  # rising, and never empty
    cost: float  # per MW of their highest import
    paid: float = 0.0  # MWh in a step: a peak that was set before these steps

    def peak(self, imports: np.ndarray, unit: float = 1.0) -> float:
        """Return the peak that is billed for these `imports`, which are in units of so many MWh."""
        return max(float(imports[self.steps].max()), self.paid / unit)


def entry_step(steps: np.ndarray, month: np.ndarray, baseline: np.ndarray) -> int:
    """Return where a charge on these steps is entered: at its peak with no battery, in their middle `month`.

    That is a month of the ledger, and the tariff's months may begin on other days.
    """
    months = month[steps]
    steps = steps[months == months[len(months) // 2]]
    return int(steps[baseline[steps].argmax()])


@dataclass(frozen=True, eq=False)
class DemandCharges(BillTerm):
    charges: tuple[PeakCharge, ...]
    month: np.ndarray  # [step]: the month of the ledger
    step_hours: float

    stream, changes_at_margin = "demand_saving", False

    @property
    def features(self) -> set[Feature]:
        return {"demand_charges"}

    @cached_property
    def costs(self) -> np.ndarray:
        """What each charge costs for a MWh more in its peak step."""
        return np.array([charge.cost for charge in self.charges]) / self.step_hours

    def spans(self) -> list[range]:
        return [range(charge.steps[0], charge.steps[-1] + 1) for charge in self.charges]

    def between(self, start: int, stop: int) -> Self | None:
        within = [charge for charge in self.charges if start <= charge.steps[0] < stop]
        charges = tuple(charge._replace(steps=charge.steps - start) for charge in within)
        return replace(self, charges=charges, month=self.month[start:stop]) if charges else None

    def guarded_peaks(self, step_hours: float) -> list[GuardedPeak]:
        return [GuardedPeak(charge.steps, charge.cost) for charge in self.charges]

    def within(self, steps: slice) -> list[tuple[int, np.ndarray]]:
        """Return the number of each charge that touches these steps, with its own among them."""
        numbers = np.unique(self.charges_by_group[self.groups[steps]])
        owns = ((k, self.charges[k].steps) for k in numbers[numbers >= 0].tolist())
        return [
            (k, own[slice(*own.searchsorted([steps.start, steps.stop]))] - steps.start) for k, own in owns
        ]

    def caps(self, targets: np.ndarray, steps: slice) -> np.ndarray:
        """Return the lowest of the charges' `targets` over each of these steps."""
        return np.r_[targets, np.inf][self.charges_by_group[self.groups[steps]]].min(axis=1)

    def typical_price(self) -> float:
        return self.costs.sum() / len(self.month)

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        due = np.zeros(len(imported))
        for charge, cost in zip(self.charges, self.costs, strict=True):
            due[entry_step(charge.steps, self.month, baseline)] += cost * charge.peak(imported)
        return {"demand": due}

    def add_rows(self, program: BatteryProgram) -> None:
        steps = [entry_step(charge.steps, self.month, program.frame.baseline) for charge in self.charges]
        program.charge("demand", [(self.add_peaks(program), 1.0)], self.costs, steps)

    def add_peaks(self, program: BatteryProgram) -> np.ndarray:
        """Each charge gets a column for its peak, and each step that could set a peak gets a row.

        Steps that lie under the same charges share one cap, which is no higher than any of their peaks.
        """
        imports, (group, first_steps) = program.imports, self._groups
        floors = [charge.peak(imports.own_least, program.unit.size) for charge in self.charges]
        peaks = program.columns_at(np.array([charge.steps[0] for charge in self.charges]), floors, np.inf)

        caps = program.columns_at(first_steps, 0.0, np.inf)
        members = [np.unique(group[charge.steps]) for charge in self.charges]
        under = np.repeat(peaks, list(map(len, members)))
        program.require([(caps[np.concatenate(members)], 1.0), (under, -1.0)], upper=0.0)

        lowest_peak = np.full(program.steps, np.inf)
        for charge in self.charges:
            lowest_peak[charge.steps] = np.minimum(lowest_peak[charge.steps], charge.peak(imports.least))
        may_peak = imports.most > lowest_peak
        program.require([(caps[group], -1.0), *imports.expression], upper=-imports.constant, where=may_peak)
        return peaks

    @property
    def groups(self) -> np.ndarray:
        return self._groups[0]

    @cached_property
    def charges_by_group(self) -> np.ndarray:
        """The numbers of the charges over each group of steps, padded with −1."""
        over: list[list[int]] = [[] for _ in self._groups[1]]
        for number, charge in enumerate(self.charges):
            for group in np.unique(self.groups[charge.steps]):
                over[group].append(number)
        return np.array([each + [-1] * (max(map(len, over)) - len(each)) for each in over])

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The group of each step, by the charges that it lies under, and each group's first step."""
        group, count = np.zeros(len(self.month), np.int64), 1
        for charge in self.charges:
            before, position = np.unique(group[charge.steps], return_inverse=True)
            group[charge.steps], count = count + position, count + len(before)
        _, first_steps, group = np.unique(group, return_index=True, return_inverse=True)
        return group, first_steps
