"""What a day's reserves ask of each step, at a site whose load and generation may not be known yet.

The holdings must be honoured whatever happens. So they are cut down until the battery could keep to them on
the most awkward day: one that leaves the least room at the connection in either direction.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.components.program import UnitStore
from solver.components.reserves import ReserveMarket, calls


class Extremes(NamedTuple):
    """The TERMS that leave the least room for charging, and those that leave the least for discharging."""

    inward: np.ndarray
    outward: np.ndarray


@dataclass(frozen=True)
class Holdings:
    """Energies are shares of the usable capacity."""

    market: ReserveMarket
    unit: UnitStore
    held: np.ndarray  # [product, step]

    def part(self, steps: slice) -> "Holdings":
        return replace(self, held=self.held[:, steps])

    def times(self, factor: np.ndarray | float) -> "Holdings":
        return replace(self, held=factor * self.held)

    def ready(self, up: bool) -> np.ndarray:
        """Return whether each product stands ready in one direction."""
        return np.array([each.up if up else each.down for each in self.market.products])

    def backing(self, up: bool) -> np.ndarray:
        """Return the charge that each step needs upwards, or the room that it needs downwards."""
        needs = [self.market.backing(self.unit, each, up) for each in self.market.products]
        return self.ready(up) * needs @ self.held

    def called(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rise in the state of charge that the calls make in each step, and what they draw."""
        store, (called_out, called_in) = self.unit.store, calls(self.market.products, self.held)
        drawn = called_out / store["discharge_efficiency"]
        return called_in * store["charge_efficiency"] - drawn, drawn

    def rises(self, terms: Extremes) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the most rise by trading that the holdings and the site leave each step."""
        charging, discharging = self.unit.store["charge_efficiency"], self.unit.store["discharge_efficiency"]
        bought, sold = (self._spare(terms[up], up) for up in (False, True))
        return (
            -sold * np.where(sold > 0, 1 / discharging, charging),
            bought * np.where(bought > 0, charging, 1 / discharging),
        )

    def within(self, terms: Extremes, opens: np.ndarray, level: float) -> "Holdings":
        """Return them cut down to what a battery at rest has room for, and could back from this `level`.

        A block begins wherever it `opens`.
        """
        share, rises = np.ones(self.held.shape), self.times(0).rises(terms)
        for up in (False, True):
            furthest = (level + np.r_[0, rises[up][:-1]].cumsum()).clip(0, 1)
            needs = np.array([self.ready(up) @ self.held, self.backing(up)])
            most = np.array([self._headroom(terms[up], up).clip(min=0), furthest if up else 1 - furthest])
            fits = np.divide(most, needs, out=np.ones(needs.shape), where=needs > most).min(axis=0)
            share[self.ready(up)] = np.minimum(share[self.ready(up)], fits)
        for row, begins in zip(share, opens, strict=True):
            begins = np.r_[True, begins[1:]]
            row[:] = np.minimum.reduceat(row, np.flatnonzero(begins))[begins.cumsum() - 1]
        return self.times(share)

    def _market(self, terms: np.ndarray) -> ReserveMarket:
        return replace(self.market, meter=self.market.meter and replace(self.market.meter, terms=terms))

    def _headroom(self, terms: np.ndarray, up: bool) -> np.ndarray:
        """Return the most that the trade and the holdings in one direction may add up to."""
        market = self._market(terms)
        headroom = np.broadcast_to(market.headroom(self.unit, up), len(terms))
        if up and (meter := market.meter) and not meter.site.curtail:  # so no room is made for a holding
            uncurtailed = np.minimum(headroom, (terms["net_load"] - meter.allowed[0]) / self.unit.size)
            return np.where(self.ready(up) @ self.held > 0, uncurtailed, headroom)
        return headroom

    def _spare(self, terms: np.ndarray, up: bool) -> np.ndarray:
        spare, meter = self._headroom(terms, up) - self.ready(up) @ self.held, self._market(terms).meter
        return np.minimum(spare, meter.room()[up] / self.unit.size) if meter else spare
