"""The market says what selling `e` MWh in one step does to the price and to the community.

    arbitrage         price·e − impact·e²                    equations 8 to 10 of the paper
    consumer surplus  consumer·e + consumer_curvature·e²     equations 11 and 12
    producer surplus  producer·e

Buying is a negative `e`. The five coefficients are among a step's *terms*.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.model.records import TERMS


@dataclass(frozen=True)
class Market:
    """Describes how the price responds to what is sold. By default it does not respond at all."""

    step_hours: float
    supply_slope: tuple[tuple[float, float], ...] = ((0.0, 0.0),)  # (from price, slope per MW), ascending
    market_demand_slope: float = 0.0  # MW per unit of price
    community_demand_slope: float = 0.0
    impact: Literal["power", "energy"] = "power"
    demand_cutoff: bool = True
    max_price: float | None = None

    @property
    def has_impact(self) -> bool:
        return any(slope > 0 for _, slope in self.supply_slope)

    def terms(
        self, price: ArrayLike, load: ArrayLike | None = None, renewable: ArrayLike = 0.0
    ) -> np.ndarray:
        """Return the TERMS for prices per MWh, and for load and generation in MW, which broadcast."""
        price, renewable = np.asarray(price, float), np.asarray(renewable, float)
        if not self.has_impact:
            shape = np.broadcast_shapes(price.shape, renewable.shape, np.shape(0 if load is None else load))
            terms = np.zeros(shape, TERMS)
            terms["price"] = price
            return terms
        edges, slopes = np.array(self.supply_slope, float).T
        supply_slope = slopes[np.searchsorted(edges[1:], price, side="right")]
        response = supply_slope / (1 + self.market_demand_slope * supply_slope)
        per_energy = response / (self.step_hours if self.impact == "power" else 1.0)
        before = price - response * renewable
        demand, demand_slope = self._demand(before, load)

        terms = np.zeros(demand.shape, TERMS)
        terms["price"] = before
        terms["impact"] = per_energy
        terms["consumer"] = demand * response
        terms["consumer_curvature"] = demand_slope * response * per_energy / 2
        terms["producer"] = -renewable * response
        return terms

    def _demand(self, price: np.ndarray, load: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the community's demand in MW and its slope, both 0 where it buys nothing (equation 1)."""
        if load is None:
            return np.zeros_like(price), np.zeros_like(price)
        demand = np.asarray(load, float) - self.community_demand_slope * price
        buys = np.full(demand.shape, True)
        if self.demand_cutoff:
            buys = (demand > 0) & (price <= (np.inf if self.max_price is None else self.max_price))
        return demand * buys, self.community_demand_slope * buys
