"""The energy market: sales less purchases at the moved price, and the community's surpluses."""

from dataclasses import dataclass

import numpy as np

from solver.components.component import Activity, Component
from solver.components.program import BatteryProgram
from solver.programs.linear import scaled


@dataclass(frozen=True, eq=False)
class EnergyMarket(Component):
    terms: np.ndarray  # TERMS[step]
    has_impact: bool
    is_metered: bool  # if so, the price before the battery acts is paid through the meter's bill

    def typical_price(self) -> float:
        return 0.0 if self.is_metered else np.abs(self.terms["price"]).mean()

    def add_rows(self, program: BatteryProgram) -> None:
        """The impact is counted as the highest of its tangents, which never overstates it."""
        terms, store, delivered = self.terms, program.unit.store, program.delivered
        if not self.is_metered:
            program.earn(delivered, terms["price"])
        if not self.has_impact:
            return
        program.earn(delivered, store["social"] * (terms["consumer"] + terms["producer"]))
        if program.tangents:
            square = program.columns(np.inf)
            curvature = store["size"] * (terms["impact"] - store["social"] * terms["consumer_curvature"])
            program.earn([(square, 1.0)], -curvature)
            for sold in program.tangents:
                program.require([(square, -1.0), *scaled(delivered, 2 * sold)], upper=sold**2)

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        terms, delivered = self.terms, activity.delivered
        sums["arbitrage"] = terms["price"] * delivered
        if self.is_metered:  # the site's saving is what this leaves of the fall in the bill
            sums["site_saving"] -= sums["arbitrage"]
        if self.has_impact:
            sums["arbitrage_squared"] = -terms["impact"] * delivered**2
            sums["consumer_surplus"] = terms["consumer"] * delivered
            sums["consumer_surplus_squared"] = terms["consumer_curvature"] * delivered**2
            sums["producer_surplus"] = terms["producer"] * delivered
