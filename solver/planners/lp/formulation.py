"""A battery's linear program covers whole periods. The horizon's components write all but its physics:

level[t] = keep·level[t−1] + η_c·(bought + called in) − (sold + called out)/η_d
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.components.cycle_limit import shared_edges
from solver.components.program import BatteryProgram, Frame, Reach, UnitStore
from solver.horizon import Horizon
from solver.model.schedule import Schedule
from solver.programs.linear import ABSENT, LinearProgram, scaled

_TIE_BREAK = 1e-8  # of a typical price: a cost on every flow, so that of equal schedules the idlest wins
_SECTION_STEPS, _BLOCK_STEPS = 600, 20  # the fewest steps in a section of a program, and in a block


class Formulated(NamedTuple):
    """Holds a program, and the numbers of the columns that a schedule is read from."""

    program: LinearProgram
    columns: BatteryProgram

    def schedule(self, x: np.ndarray) -> Schedule:
        columns = self.columns
        held = np.array(columns.held, np.int64).reshape(-1, columns.steps)
        sold = x[columns.sold] - x[columns.bought]
        curtailed = np.where(columns.curtailed == ABSENT, 0.0, x[columns.curtailed])
        return Schedule(x[columns.level], sold, x[held], curtailed)

    def unplanned(self, x: np.ndarray, impact: np.ndarray) -> float:
        """Return what a solution is paid beyond its objective, for each usable MWh."""
        store, size = self.columns.unit.store, self.columns.unit.size
        ignored = (size - store["size"]) * (impact * self.schedule(x).sold ** 2).sum()
        discharged = sum(np.sum(x[columns] * share) for columns, share in self.columns.outward)
        return float((store["wear_cost"] - store["paid_wear_cost"]) * discharged - ignored)


class Formulation:
    """Writes programs of one shape for several batteries, so that each can start from the basis of the last.

    The batteries have the same period. `baseline` is the site's import in each step with no battery, in MWh.
    """

    def __init__(self, horizon: Horizon, units: Sequence[UnitStore], baseline: np.ndarray) -> None:
        self.horizon, period = horizon, units[0].store["period"]
        self.edges = horizon.period_edges(period)
        self._section_starts = tuple(horizon.cuts(np.arange(len(baseline) + 1), _SECTION_STEPS)[1:-1])
        self._block_starts = tuple(
            horizon.cuts(shared_edges(self.edges, units[0].allowances), _BLOCK_STEPS)[1:-1]
        )
        self._room = horizon.meter.room() if horizon.site else Reach(*np.full((2, len(baseline)), np.inf))
        self._lowest_price, widest = horizon.actual["price"], self._room
        if horizon.site:
            widest = Reach(*np.max([unit.size * np.array(self.reach(unit)[1]) for unit in units], axis=0))
            self._lowest_price = horizon.meter.lowest_price(widest)
        price = float(sum(component.typical_price() for component in horizon.components)) or 1.0
        bill = sum(line.sum() for line in horizon.bill(baseline, baseline).values())
        self._frame = Frame(self.edges, widest, baseline, bill, price, _TIE_BREAK * price)

    def program(self, unit: UnitStore, tangents: np.ndarray | None = None) -> Formulated:
        """Write one battery's program. If it heeds its price impact, it pays for that by `tangents`."""
        draft = BatteryProgram(self._frame, unit, *self.reach(unit), tangents)
        for component in self.horizon.components:
            component.add_flows(draft)
        self._add_physics(draft)
        for component in self.horizon.components:
            component.add_rows(draft)
        return Formulated(draft.finished(self._frame.price, self._section_starts, self._block_starts), draft)

    def _add_physics(self, draft: BatteryProgram) -> None:
        store, reluctance = draft.unit.store, self._frame.reluctance
        charging, discharging = store["charge_efficiency"], store["discharge_efficiency"]
        rise = [*scaled(draft.inward, charging), *scaled(draft.outward, -1 / discharging)]
        draft.require([(draft.level, -1.0), (draft.before, store["keep"]), *rise], 0.0, 0.0)
        draft.earn(draft.outward, -store["wear_cost"])
        draft.earn([(columns, 1.0) for columns in (draft.bought, draft.sold, *draft.held)], -reluctance)
        month_ends = np.flatnonzero(np.diff(self.horizon.month))  # in a tie, no month buys for the next
        draft.earn([(draft.level[month_ends], 1.0)], -reluctance / 3)
        round_trip = charging * discharging
        wasting_pays = self._lowest_price * (1 / round_trip - 1) + store["wear_cost"] < 0
        draft.exclude(draft.bought, draft.sold, wasting_pays, round_trip)

    def reach(self, unit: UnitStore) -> tuple[Reach, Reach]:
        """Return the most that may flow in each step by the schedule alone, and with the calls."""
        store, market = unit.store, self.horizon.reserve_market
        charging, discharging = store["charge_efficiency"], store["discharge_efficiency"]
        most = [(product, market.most_held(unit, product)) for product in market.products]
        called_in = sum(product.called_down * held for product, held in most)
        called_out = sum(product.called_up * held for product, held in most)
        inward = min(store["charge_limit"], (1 + called_out / discharging) / charging)
        outward = min(store["limit"], (1 + called_in * charging) * discharging)
        scheduled = Reach(
            np.minimum(inward, self._room.inward / unit.size),
            np.minimum(outward, self._room.outward / unit.size),
        )
        return scheduled, Reach(scheduled.inward + called_in, scheduled.outward + called_out)
