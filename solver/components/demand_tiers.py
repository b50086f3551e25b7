"""Demand charges with tiers, with a window of several steps, or with a ratchet on earlier peaks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.components.component import BillTerm, Lines, PlainBill
from solver.components.demand_charges import DemandCharges, PeakCharge, entry_step
from solver.components.leeway import Leeway
from solver.components.program import BatteryProgram
from solver.model.features import Feature
from solver.programs.linear import ABSENT, scaled


class BilledPeak(NamedTuple):
    """One demand charge in one billing month or year. It must not fall as the peak rises."""

    name: str  # the same in every month, and no other charge's
    month: str  # such as "2024-07", on the tariff's clock
    span: range  # the month's steps
    steps: np.ndarray  # those whose highest import is charged: rising, and never empty
    cost: float  # per MW of the billed peak, after a part month's share
    tiers: tuple[tuple[float, float], ...] = ()  # beyond so many MW, each costs so much more
    ratchet: float = 0.0  # the billed peak is at least this share of the highest import
    earlier: tuple[np.ndarray, ...] = ()  # among these steps of each month that it looks back on
    windows: np.ndarray | None = None  # [step]: the number of the window over which imports are averaged

    @property
    def is_plain(self) -> bool:
        return not self.tiers and not self.earlier and self.windows is None

    def highest(self, power: np.ndarray, steps: np.ndarray) -> float:
        """Return the highest import among these steps, or the highest mean over those of one window."""
        imports = power[steps].clip(min=0)
        if self.windows is None:
            return float(imports.max())
        _, window, counts = np.unique(self.windows[steps], return_inverse=True, return_counts=True)
        return float((np.bincount(window, imports) / counts).max())

    def billed(self, power: np.ndarray) -> float:
        """Return the peak that is billed for these imports, in their unit."""
        floors = (self.ratchet * self.highest(power, steps) for steps in self.earlier)
        return max([self.highest(power, self.steps), *floors])

    def due(self, power: np.ndarray) -> float:
        """Return the charge for these imports in MW."""
        return float(self.on_peaks(np.array(self.billed(power))))

    def on_peaks(self, peaks: np.ndarray) -> np.ndarray:
        """Return the charge for each of these billed peaks in MW."""
        return self.cost * peaks + sum(cost * np.maximum(peaks - above, 0.0) for above, cost in self.tiers)


@dataclass(frozen=True, eq=False)
class DemandTiers(BillTerm):
    charges: tuple[BilledPeak, ...]
    month: np.ndarray  # [step]: the month of the ledger
    step_hours: float

    stream = "demand_saving"

    @property
    def features(self) -> set[Feature]:
        return {
            "demand_window" if charge.windows is not None else "ratchet" if charge.earlier else "demand_tiers"
            for charge in self.charges
        }

    @property
    def sums_imports(self) -> bool:
        return "demand_window" in self.features

    def spans(self) -> list[range]:
        ends = [
            [
                charge.span.start,
                charge.span.stop - 1,
                *(steps[at] for steps in charge.earlier for at in (0, -1)),
            ]
            for charge in self.charges
        ]
        return [range(min(each), max(each) + 1) for each in ends]

    def between(self, start: int, stop: int) -> Self | None:
        charges = tuple(
            charge._replace(
                span=range(charge.span.start - start, charge.span.stop - start),
                steps=charge.steps - start,
                earlier=tuple(steps - start for steps in charge.earlier),
                windows=None if charge.windows is None else charge.windows[start:stop],
            )
            for charge in self.charges
            if start <= charge.span.start < stop
        )
        return replace(self, charges=charges, month=self.month[start:stop]) if charges else None

    def typical_price(self) -> float:
        costs = (charge.cost + sum(abs(cost) for _, cost in charge.tiers) for charge in self.charges)
        return sum(costs) / self.step_hours / len(self.month)

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        due, power = np.zeros(len(imported)), imported / self.step_hours
        for charge in self.charges:
            due[entry_step(charge.steps, self.month, baseline)] += charge.due(power)
        return {"demand": due}

    def simplified(self, leeway: Leeway, plain: PlainBill) -> Self | None:
        """A charge whose peak stays in one tier, and above its ratchet, is a plain charge and a constant."""
        kept, lows, highs = [], leeway.low / self.step_hours, leeway.high / self.step_hours
        for charge in self.charges:
            own = charge.highest(lows, charge.steps)
            others = (steps for steps in charge.earlier if not np.array_equal(steps, charge.steps))
            earlier = tuple(steps for steps in others if charge.ratchet * charge.highest(highs, steps) > own)
            least, most = charge.billed(lows), charge.billed(highs)
            if (
                earlier
                or charge.windows is not None
                or any(least < above < most for above, _ in charge.tiers)
            ):
                kept.append(charge._replace(earlier=earlier))
                continue
            passed = [(above, cost) for above, cost in charge.tiers if above <= least]
            step = entry_step(charge.steps, self.month, leeway.net_load)
            plain.standing["demand"][step] -= sum(above * cost for above, cost in passed)
            if (cost := charge.cost + sum(cost for _, cost in passed)) > 0:
                plain.peaks.append((charge.steps, cost))
        return replace(self, charges=tuple(kept)) if kept else None

    def add_rows(self, program: BatteryProgram) -> None:
        peaks = dict(zip(self._peaks, self._measured.add_peaks(program), strict=True)) if self._peaks else {}
        size, leeway, hours = program.unit.size, program.leeway, self.step_hours
        for charge in self.charges:
            billed = program.columns_at(charge.steps[:1], 0.0, np.inf)
            under = np.array(
                [_peak(program, peaks, charge, each) for each in (charge.steps, *charge.earlier)]
            )
            shares = np.r_[1.0, np.full(len(charge.earlier), charge.ratchet)]
            program.require([(under, shares), (billed.repeat(len(under)), -1.0)], upper=0.0)
            at = np.array([entry_step(charge.steps, self.month, program.frame.baseline)])
            program.charge_over("demand", billed, charge.cost / hours, at)
            for above, cost in charge.tiers:
                ends = np.array([charge.billed(leeway.low), charge.billed(leeway.high)])
                bounds = (ends - above * hours) / size if cost < 0 else None
                excess = program.excess([(billed, np.ones(1))], -above * hours / size, charge.span, bounds)
                program.charge_over("demand", excess, cost / hours, at)

    @cached_property
    def _peaks(self) -> dict[bytes, PeakCharge]:
        charges = [charge for charge in self.charges if charge.windows is None]
        sets = (steps for charge in charges for steps in (charge.steps, *charge.earlier))
        return {steps.tobytes(): PeakCharge(steps, 0.0) for steps in sets}

    @cached_property
    def _measured(self) -> DemandCharges:
        return DemandCharges(tuple(self._peaks.values()), self.month, self.step_hours)


def _peak(program: BatteryProgram, known: dict[bytes, int], charge: BilledPeak, steps: np.ndarray) -> int:
    """Return the column of a charge's peak among these steps. That of a window is added when first needed."""
    key = steps.tobytes() + (b"" if charge.windows is None else b"in" + charge.windows[steps].tobytes())
    if key not in known and charge.windows is not None:
        imports, known[key] = program.imports, program.columns_at(steps[:1], 0.0, np.inf)[0]
        window, counted = np.full(program.steps, ABSENT), imports.most > 0
        window[steps] = np.unique(charge.windows[steps], return_inverse=True)[1]
        room = -np.bincount(window[steps], (counted * imports.constant)[steps])
        over = [*scaled(imports.expression, counted), (np.full(program.steps, known[key]), -1.0)]
        program.require_sums(over, window, np.full(len(room), -np.inf), room)
    return known[key]
