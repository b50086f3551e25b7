"""Energy tiers: each is a rate on a billing month's imports beyond a threshold. It may be negative."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from solver.components.component import BillTerm, Lines, PlainBill
from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.components.leeway import Leeway
from solver.components.margin import GuardedPeak, Margin
from solver.components.program import BatteryProgram
from solver.model.features import Feature


class EnergyTier(NamedTuple):
    """One tier in one billing month."""

    name: str
    span: range  # the month's steps
    steps: np.ndarray  # those whose imports count: rising, and never empty
    shares: np.ndarray  # how much of each counts, which is 1 unless a rule begins or ends within it
    rate: float  # per MWh
    above: float = 0.0  # the threshold is so many MWh,
    above_peaks: float = 0.0  # and so many times the import of the month's highest step
    is_shared: bool = (
        False  # whether that is for all the month's energy, and its steps have their share of it
    )

    @property
    def month(self) -> np.ndarray:
        return np.arange(self.span.start, self.span.stop)


@dataclass(frozen=True, eq=False)
class EnergyTiers(BillTerm):
    """The tiers must not make the bill fall as a peak rises."""

    tiers: tuple[EnergyTier, ...]
    steps: int
    nets: bool  # whether exports count against imports, as under net metering

    stream = "site_saving"

    @property
    def features(self) -> set[Feature]:
        return {"energy_tiers"}

    @property
    def sums_imports(self) -> bool:
        return not self.nets

    def spans(self) -> list[range]:
        return [tier.span for tier in self.tiers]

    def between(self, start: int, stop: int) -> Self | None:
        tiers = tuple(
            tier._replace(
                span=range(tier.span.start - start, tier.span.stop - start), steps=tier.steps - start
            )
            for tier in self.tiers
            if start <= tier.span.start < stop
        )
        return replace(self, tiers=tiers, steps=stop - start) if tiers else None

    @cached_property
    def discount(self) -> np.ndarray:
        """The most that the tiers could take off the price of an import in each step."""
        discount = np.zeros(self.steps)
        for tier in self.tiers:
            discount[tier.steps] += max(-tier.rate, 0.0) * tier.shares
        return discount

    def typical_price(self) -> float:
        return sum(abs(tier.rate) * len(tier.steps) for tier in self.tiers) / self.steps

    def excess(self, tier: EnergyTier, imported: np.ndarray, peak: float | None = None) -> float:
        """Return the MWh that a tier's rate applies to, at these imports' own peak or at another."""
        peak = max(imported[tier.month].max(), 0.0) if peak is None else peak
        counted = imported[tier.steps] if self.nets else imported[tier.steps].clip(min=0)
        threshold = tier.above + tier.above_peaks * peak
        return max(float((tier.shares * counted).sum() - threshold), 0.0)

    def shared_out(self, net_load: np.ndarray) -> Self:
        """Return the tiers with the share of each threshold that their steps have of the energy."""
        return replace(self, tiers=tuple(self._shared_out(tier, net_load) for tier in self.tiers))

    def _shared_out(self, tier: EnergyTier, net_load: np.ndarray) -> EnergyTier:
        least = -np.inf if self.nets else 0.0
        total, share = net_load[tier.month].clip(min=least).sum(), 1.0
        if tier.is_shared and total > 0:
            share = float(np.clip((tier.shares * net_load[tier.steps].clip(min=least)).sum() / total, 0, 1))
        return tier._replace(above=share * tier.above, above_peaks=share * tier.above_peaks, is_shared=False)

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        due = np.zeros(self.steps)
        for tier in self.tiers:
            due[tier.steps] += tier.rate * self.excess(tier, imported) / len(tier.steps)
        return {"tiers": due}

    def simplified(self, leeway: Leeway, plain: PlainBill) -> Self | None:
        """A tier that is never reached is dropped, and one that is always passed is a rate and a constant."""
        kept = []
        for tier in self.tiers:
            least, most = self._bounds(tier, leeway)
            if least >= 0 and not tier.above_peaks:
                plain.rate[tier.steps] += tier.rate * tier.shares
                plain.standing["tiers"][tier.steps] -= tier.rate * tier.above / len(tier.steps)
            elif most > 0:
                kept.append(tier)
        rest = replace(self, tiers=tuple(kept))
        plain.discount += rest.discount
        return rest if kept else None

    def at_margin(self, margin: Margin, bill: Lines) -> None:
        for tier in (tier for tier in self.tiers if margin.touches(tier.span)):
            if self.excess(self._shared_out(tier, margin.net_load), margin.imported) > 0:
                margin.rates[: 1 + self.nets, tier.steps] += tier.rate * tier.shares

    def guarded_peaks(self, step_hours: float) -> list[GuardedPeak]:
        """A higher peak puts off a falling tier that begins at so many kWh per kW."""
        peaks = []
        for span, month in self._peaks.items():
            tiers = [tier for tier in self.tiers if tier.span == span and tier.above_peaks and tier.rate < 0]
            shares = (len(tier.steps) / len(span) if tier.is_shared else 1 for tier in tiers)
            cost = step_hours * sum(
                -tier.rate * tier.above_peaks * share for tier, share in zip(tiers, shares, strict=True)
            )
            peaks.append(GuardedPeak(month.steps, cost, free_import=partial(self._free_import, tiers)))
        return peaks

    def _free_import(self, tiers: list[EnergyTier], margin: Margin, floor: float) -> float:
        """The peak is free once it is so high that the month would reach none of these tiers."""
        peak = max(margin.so_far(floor)[tiers[0].month].max(), 0.0)
        own = (self._shared_out(tier, margin.net_load) for tier in tiers)
        return peak if any(self.excess(tier, margin.imported, peak) for tier in own) else np.inf

    def add_rows(self, program: BatteryProgram) -> None:
        imports, size, leeway = program.imports, program.unit.size, program.leeway
        expression = imports.net if self.nets else imports.expression
        peaks = dict(zip(self._peaks, self._measured.add_peaks(program), strict=True)) if self._peaks else {}
        for tier in self.tiers:
            shares = tier.shares * (self.nets | (imports.most[tier.steps] > 0))
            counted = [
                (columns[tier.steps], shares * np.full(self.steps, coefficient)[tier.steps])
                for columns, coefficient in expression
            ]
            if tier.above_peaks:
                counted.append((np.array([peaks[tier.span]]), np.array([-tier.above_peaks])))
            constant = (shares * imports.constant[tier.steps]).sum() - tier.above / size
            bounds = np.divide(self._bounds(tier, leeway), size) if tier.rate < 0 else None
            excess = program.excess(counted, constant, tier.span, bounds)
            program.charge_over("tiers", excess, tier.rate, tier.steps)

    def _bounds(self, tier: EnergyTier, leeway: Leeway) -> tuple[float, float]:
        """Return the least and the most MWh by which the imports could pass a tier's threshold."""
        least, most = leeway.energy(tier.steps, tier.shares, nets=self.nets)
        lowest_peak, highest_peak = leeway.peak(tier.month)
        return (
            least - tier.above - tier.above_peaks * highest_peak,
            most - tier.above - tier.above_peaks * lowest_peak,
        )

    @cached_property
    def _peaks(self) -> dict[range, PeakCharge]:
        return {tier.span: PeakCharge(tier.month, 0.0) for tier in self.tiers if tier.above_peaks}

    @cached_property
    def _measured(self) -> DemandCharges:
        return DemandCharges(tuple(self._peaks.values()), np.zeros(self.steps, np.int64), 1.0)
