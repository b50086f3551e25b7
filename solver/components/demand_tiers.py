"""Demand charges with tiers, steps or a ratchet, or on a peak that is a mean over a window or over days."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from solver.components.billed_peak import NOT_OVER, BilledPeak
from solver.components.component import BillTerm, Lines, PlainBill
from solver.components.demand_charges import DemandCharges, PeakCharge, entry_step
from solver.components.leeway import Leeway
from solver.components.margin import GuardedPeak, Margin
from solver.components.program import BatteryProgram
from solver.model.features import Feature
from solver.programs.linear import ABSENT, scaled

_ANY_EXCESS = 1e6  # a weight by which a peak that passes a step at all is first taken to pay for it


@dataclass(frozen=True, eq=False)
class DemandTiers(BillTerm):
    charges: tuple[BilledPeak, ...]
    month: np.ndarray  # [step]: the month of the ledger
    step_hours: float

    stream = "demand_saving"

    @property
    def features(self) -> set[Feature]:
        return {
            "demand_window" if charge.is_averaged else "ratchet" if charge.earlier else "demand_tiers"
            for charge in self.charges
        }

    @property
    def sums_imports(self) -> bool:
        return any(charge.windows is not None for charge in self.charges)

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
        charges = tuple(each.moved(start, stop) for each in self.charges if start <= each.span.start < stop)
        return replace(self, charges=charges, month=self.month[start:stop]) if charges else None

    def typical_price(self) -> float:
        return sum(charge.typical_cost for charge in self.charges) / self.step_hours / len(self.month)

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        due, power = np.zeros(len(imported)), imported / self.step_hours
        for charge in self.charges:
            due[entry_step(charge.steps, self.month, baseline)] += charge.due(power)
        return {"demand": due}

    def simplified(self, leeway: Leeway, plain: PlainBill) -> Self | None:
        """A charge whose peak stays in one tier, and above its ratchet, is a plain charge and a constant."""
        kept, highs = [], leeway.high / self.step_hours
        for charge in self.charges:
            own = _least_peak(charge, leeway, charge.steps) / self.step_hours
            others = (steps for steps in charge.earlier if not np.array_equal(steps, charge.steps))
            earlier = tuple(steps for steps in others if charge.ratchet * charge.peak(highs, steps) > own)
            least, most = _billed_range(charge, leeway) / self.step_hours
            cost = charge.rate_above(least)
            if charge.changes_between(least, most) or (cost > 0 and (earlier or charge.is_averaged)):
                kept.append(charge._replace(earlier=earlier))
                continue
            step = entry_step(charge.steps, self.month, leeway.net_load)
            plain.standing["demand"][step] += charge.on_peaks(np.array(least)) - cost * least
            if cost > 0:
                plain.peaks.append((charge.steps, cost))
        return replace(self, charges=tuple(kept)) if kept else None

    def guarded_peaks(self, step_hours: float) -> list[GuardedPeak]:
        return [
            GuardedPeak(
                each.steps, each.typical_cost, each.sums, each.windows, partial(self._free_import, each)
            )
            for each in self.charges
        ]

    def _free_import(self, charge: BilledPeak, margin: Margin, floor: float) -> float:
        """Return the height that all the days ahead may reach without raising the charge."""
        peak = charge.billed(margin.so_far(floor)) / self.step_hours
        if charge.rate_above(peak) <= 0:
            peak = min((above for above in charge.thresholds if peak <= above + NOT_OVER), default=np.inf)
        daily = charge.daily_peaks(margin.so_far(), charge.steps)
        count, today = min(charge.top, len(daily)), 0.0
        if charge.days is not None:
            today = daily[np.unique(charge.days[charge.steps]) == charge.days[margin.ahead.start]].sum()
        taken = np.r_[0.0, np.sort(daily)[::-1][: count - 1].cumsum()]  # by the highest days so far
        return max(((count * peak * self.step_hours - taken) / (count - np.arange(count))).min(), today)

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
            ends = _billed_range(charge, leeway)
            if charge.sums:
                _add_sums(program, charge, billed, at, ends / hours, hours / size)
            for above, cost in charge.tiers:
                bounds = (ends - above * hours) / size if cost < 0 else None
                excess = program.excess([(billed, np.ones(1))], -above * hours / size, charge.span, bounds)
                program.charge_over("demand", excess, cost / hours, at)

    @cached_property
    def _peaks(self) -> dict[bytes, PeakCharge]:
        charges = [charge for charge in self.charges if charge.windows is None]
        months = ((charge, steps) for charge in charges for steps in (charge.steps, *charge.earlier))
        sets = (day for charge, steps in months for day in charge.by_day(steps))
        return {steps.tobytes(): PeakCharge(steps, 0.0) for steps in sets}

    @cached_property
    def _measured(self) -> DemandCharges:
        return DemandCharges(tuple(self._peaks.values()), self.month, self.step_hours)


def _least_peak(charge: BilledPeak, leeway: Leeway, steps: np.ndarray) -> float:
    return charge.peak(leeway.low, steps) if charge.is_averaged else leeway.peak(steps)[0]


def _billed_range(charge: BilledPeak, leeway: Leeway) -> np.ndarray:
    """Return the least and the most that the billed peak could be, in MWh a step."""
    least = max(_least_peak(charge, leeway, charge.steps), charge.billed(leeway.low))
    return np.array([least, charge.billed(leeway.high)])


def _add_sums(
    program: BatteryProgram,
    charge: BilledPeak,
    billed: np.ndarray,
    at: np.ndarray,
    ends: np.ndarray,
    unit: float,
) -> None:
    """Let the peak rise from each step of the charge to the next only if that step's sum is paid.

    The peak lies between the `ends` in MW, and a MW is `unit` in the program.
    """
    (above, due), starts = np.transpose(charge.sums), np.full(len(charge.sums), charge.span.start)
    widths = unit * np.diff(np.minimum(np.r_[above, np.inf], ends[1]))
    over, paid = program.columns_at(starts, 0.0, widths), program.columns_at(starts, 0.0, 1.0)
    spared = program.columns_at(starts, 0.0, ends[0] <= above + NOT_OVER)
    program.require([(paid, 1.0), (spared, 1.0)], 1.0, 1.0)
    program.require([(over, 1.0), (paid, -widths)], upper=0.0)
    program.require([(paid[1:], 1.0), (paid[:-1], -1.0)], upper=0.0)
    program.require_total([(billed, np.ones(1)), (over, -np.ones(len(over)))], -np.inf, unit * above[0])
    program.charge("demand", [(paid, 1.0)], due / program.unit.size, at.repeat(len(due)))
    for sides in zip(over, spared, strict=True):
        program.choose(*sides, charge.span, weight=_ANY_EXCESS)


def _peak(program: BatteryProgram, known: dict[bytes, int], charge: BilledPeak, steps: np.ndarray) -> int:
    """Return the column of a charge's peak among these steps.

    The mean of the N highest daily peaks is the least of any level plus an Nth of the days' excess over it.
    """
    daily = np.array([_highest(program, known, charge, day) for day in charge.by_day(steps)])
    if len(daily) == 1:
        return daily[0]
    if (key := daily.tobytes() + b"mean of %d" % charge.top) not in known:
        level, known[key] = program.columns_at(steps[[0, 0]], 0.0, np.inf)
        excess = program.columns_at(steps[:1].repeat(len(daily)), 0.0, np.inf)
        program.require([(daily, 1.0), (excess, -1.0), (level.repeat(len(daily)), -1.0)], upper=0.0)
        shares = np.r_[1.0, -1.0, np.full(len(daily), 1 / min(charge.top, len(daily)))]
        program.require_total([(np.r_[level, known[key], excess], shares)], -np.inf, 0.0)
    return known[key]


def _highest(program: BatteryProgram, known: dict[bytes, int], charge: BilledPeak, steps: np.ndarray) -> int:
    """Return the column of the highest import among these steps. That of windows is added when needed."""
    key = steps.tobytes() + (b"" if charge.windows is None else b"in" + charge.windows[steps].tobytes())
    if key not in known and charge.windows is not None:
        imports, known[key] = program.imports, program.columns_at(steps[:1], 0.0, np.inf)[0]
        window, counted = np.full(program.steps, ABSENT), imports.most > 0
        window[steps] = np.unique(charge.windows[steps], return_inverse=True)[1]
        room = -np.bincount(window[steps], (counted * imports.constant)[steps])
        over = [*scaled(imports.expression, counted), (np.full(program.steps, known[key]), -1.0)]
        program.require_sums(over, window, np.full(len(room), -np.inf), room)
    return known[key]
