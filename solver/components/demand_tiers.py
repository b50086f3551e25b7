"""Demand charges with tiers, or with a ratchet by which earlier peaks raise the one that is billed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.components.component import BillTerm, Lines, PlainBill
from solver.components.demand_charges import DemandCharges, PeakCharge, entry_step
from solver.components.leeway import Leeway
from solver.components.program import BatteryProgram
from solver.model.features import Feature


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

    def billed(self, power: np.ndarray) -> float:
        """Return the peak that is billed for these imports, in their unit."""
        floors = (self.ratchet * power[steps].max() for steps in self.earlier)
        return float(max(0.0, power[self.steps].max(), *floors))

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
        return {"ratchet" if charge.earlier else "demand_tiers" for charge in self.charges}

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
            own = leeway.peak(charge.steps)[0]
            others = (steps for steps in charge.earlier if not np.array_equal(steps, charge.steps))
            earlier = tuple(steps for steps in others if charge.ratchet * leeway.peak(steps)[1] > own)
            least, most = charge.billed(lows), charge.billed(highs)
            if earlier or any(least < above < most for above, _ in charge.tiers):
                kept.append(charge._replace(earlier=earlier))
                continue
            passed = [(above, cost) for above, cost in charge.tiers if above <= least]
            step = entry_step(charge.steps, self.month, leeway.net_load)
            plain.standing["demand"][step] -= sum(above * cost for above, cost in passed)
            if (cost := charge.cost + sum(cost for _, cost in passed)) > 0:
                plain.peaks.append((charge.steps, cost))
        return replace(self, charges=tuple(kept)) if kept else None

    def add_rows(self, program: BatteryProgram) -> None:
        peaks = dict(zip(self._peaks, self._measured.add_peaks(program), strict=True))
        size, leeway, hours = program.unit.size, program.leeway, self.step_hours
        for charge in self.charges:
            billed = program.columns_at(charge.steps[:1], 0.0, np.inf)
            under = np.array([peaks[steps.tobytes()] for steps in (charge.steps, *charge.earlier)])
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
        sets = (steps for charge in self.charges for steps in (charge.steps, *charge.earlier))
        return {steps.tobytes(): PeakCharge(steps, 0.0) for steps in sets}

    @cached_property
    def _measured(self) -> DemandCharges:
        return DemandCharges(tuple(self._peaks.values()), self.month, self.step_hours)
