"""Reserves: power that the battery holds ready, is paid for holding, and is sometimes called to deliver.

A holding is counted as the energy that it would deliver in a step if it were called in full.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.components.component import Activity, Component
from solver.components.meter import SiteMeter
from solver.components.program import BatteryProgram, UnitStore
from solver.model.site import Site
from solver.programs.linear import ABSENT, Expression, scaled


@dataclass(frozen=True, eq=False)
class Reserve:
    """One product. It is `up` if it stands ready to discharge, `down` if to charge, and may be both."""

    name: str
    price: np.ndarray  # [step], per MW and hour
    opens: np.ndarray  # [step]: whether a block begins, over which the holding is constant
    up: bool
    down: bool
    backing: float = 0.0  # the hours for which the battery must be able to deliver
    called: float = 0.0  # the share of the holding that flows
    share: float = 1.0  # of the battery's power
    limit: float = np.inf  # MW

    @property
    def called_up(self) -> float:
        return self.called * self.up

    @property
    def called_down(self) -> float:
        return self.called * self.down

    def on(self, steps: slice) -> "Reserve":
        return replace(self, price=self.price[steps], opens=self.opens[steps])


def calls(reserves: tuple[Reserve, ...], held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what flows out and what flows in at each step, for the holdings `held[product, step]`."""
    up, down = np.array([(each.called_up, each.called_down) for each in reserves]).reshape(-1, 2).T
    return up @ held, down @ held


@dataclass(frozen=True, eq=False)
class ReserveMarket(Component):
    """A period's edge ends every block, so nothing here spans one."""

    products: tuple[Reserve, ...]
    meter: SiteMeter | None
    step_hours: float

    def typical_price(self) -> float:
        return sum(np.abs(product.price).mean() for product in self.products)

    def most_held(self, unit: UnitStore, product: Reserve) -> float:
        """Return the most of a product that the battery could hold, were it the only one."""
        store, site, step_hours = unit.store, self.meter.site if self.meter else Site(), self.step_hours
        forbidden = (product.called_down and not site.grid_charging) or (
            product.called_up and not site.store_export
        )
        if forbidden or not product.share:
            return 0.0
        most = min(product.share * store["limit"], product.limit * step_hours / unit.size)
        if product.backing and product.up:
            most = min(most, store["discharge_efficiency"] * step_hours / product.backing)
        if product.backing and product.down:
            most = min(most, step_hours / (store["charge_efficiency"] * product.backing))
        return float(most)

    def headroom(self, unit: UnitStore, up: bool) -> np.ndarray | float:
        """Return the most that the trade and the holdings in one direction may add up to in each step."""
        power = unit.store["limit" if up else "charge_limit"]
        return np.minimum(power, self.meter.connection_room()[up] / unit.size) if self.meter else power

    def backing(self, unit: UnitStore, product: Reserve, up: bool) -> float:
        """Return the charge that a unit of holding needs upwards, or the room that it needs downwards."""
        per_energy = 1 / unit.store["discharge_efficiency"] if up else unit.store["charge_efficiency"]
        return product.backing / self.step_hours * per_energy

    def add_flows(self, program: BatteryProgram) -> None:
        for product in self.products:
            opens = product.opens.copy()
            opens[program.frame.edges[:-1]] = True
            blocks = program.columns_at(np.flatnonzero(opens), 0.0, self.most_held(program.unit, product))
            program.held.append(held := blocks[np.cumsum(opens) - 1])
            program.earn([(held, 1.0)], product.price)
            program.held_up += [(held, 1.0)] * product.up
            program.held_down += [(held, 1.0)] * product.down
            program.inward += [(held, product.called_down)] if product.called_down else []
            program.outward += [(held, product.called_up)] if product.called_up else []

    def add_rows(self, program: BatteryProgram) -> None:
        """Leave the power to deliver every holding at once, and the energy or the room to keep it up."""
        unit, holdings = program.unit, list(zip(program.held, self.products, strict=True))
        for up, way, edge in ((True, 1.0, 0.0), (False, -1.0, 1.0)):
            if ready := [(held, of) for held, of in holdings if (of.up if up else of.down)]:
                trade = scaled(program.trade, way)
                program.require([*trade, *((held, 1.0) for held, _ in ready)], upper=self.headroom(unit, up))
            backed: Expression = [(held, self.backing(unit, of, up)) for held, of in ready if of.backing]
            if backed:
                renewed = np.any([np.diff(held, prepend=ABSENT) != 0 for held, _ in backed], axis=0)
                program.require([(program.level, -way), *backed], upper=edge)
                program.require([(program.before, -way), *backed], upper=edge, where=renewed)

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        for product, held in zip(self.products, activity.held, strict=True):
            sums["reserve_income"] += product.price * held
