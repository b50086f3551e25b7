"""The energy market: sales less purchases at the moved price, and the community's surpluses."""

from dataclasses import dataclass

import numpy as np

from solver.components.component import Activity, Component
from solver.components.program import BatteryProgram
from solver.model.records import Record


@dataclass(frozen=True, eq=False)
class EnergyMarket(Component):
    terms: np.ndarray  # TERMS[step]
    has_impact: bool
    is_metered: bool  # if so, the price before the battery acts is paid through the meter's bill

    def typical_price(self) -> float:
        return 0.0 if self.is_metered else np.abs(self.terms["price"]).mean()

    def curvature(self, store: Record) -> np.ndarray:
        """Return what a battery's plan counts against the square of each step's trade."""
        return store["size"] * (self.terms["impact"] - store["social"] * self.terms["consumer_curvature"])

    def add_rows(self, program: BatteryProgram) -> None:
        terms, store = self.terms, program.unit.store
        if not self.is_metered:
            program.earn(program.delivered, terms["price"])
        if self.has_impact:
            program.earn(program.trade, store["social"] * (terms["consumer"] + terms["producer"]))
        if program.tangents is not None:
            self._add_impact(program, program.tangents)

    def _add_impact(self, program: BatteryProgram, tangents: np.ndarray) -> None:
        """Split the range of each trade into a segment for each tangent, within which that is the highest."""
        low, high, curvature = (
            -program.scheduled.inward,
            program.scheduled.outward,
            self.curvature(program.unit.store),
        )
        ends = np.r_[[low], ((tangents[1:] + tangents[:-1]) / 2).clip(low, high), [high]]
        segments = [program.columns(width) for width in np.diff(ends, axis=0)]
        program.require([*program.trade, *((segment, -1.0) for segment in segments)], low, low)
        program.earn(list(zip(segments, 2 * tangents, strict=True)), -curvature)
        program.offset -= (curvature * (tangents * (2 * low - tangents)).max(axis=0)).sum()

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        terms, sold = self.terms, activity.sold
        sums["arbitrage"] = terms["price"] * activity.delivered
        if self.is_metered:  # the site's saving is what this leaves of the fall in the bill
            sums["site_saving"] -= sums["arbitrage"]
        if self.has_impact:  # calls on reserves move no price
            sums["arbitrage_squared"] = -terms["impact"] * sold**2
            sums["consumer_surplus"] = terms["consumer"] * sold
            sums["consumer_surplus_squared"] = terms["consumer_curvature"] * sold**2
            sums["producer_surplus"] = terms["producer"] * sold
