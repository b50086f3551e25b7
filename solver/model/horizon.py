"""What a store faces: the steps as they turned out, what was known of them beforehand, and its periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from solver.model.battery import trade_limit, usable
from solver.model.chain import Chain, Uncertainty
from solver.model.demand import PeakCharge
from solver.model.market import Market
from solver.model.records import STORE
from solver.model.reserves import Reserve
from solver.model.site import Site

_ENDLESS = 2**40  # steps in a period that is the whole horizon
_UNLIMITED = 1e25  # for a connection; unlike inf, it leaves 0 when it is taken from itself, in 32 bits too


@dataclass(frozen=True, eq=False)
class Horizon:
    """The market and the site, step by step. It is the same for every battery."""

    market: Market
    actual: np.ndarray  # TERMS[step]
    month: np.ndarray  # [step]: 0, 1, ..., ascending
    uncertainty: Uncertainty | None = None
    site: Site | None = None
    days: np.ndarray | None = None  # the step at which each local day begins, if periods keep to those days
    final_level: float | Literal["free"] | None = None  # of the last period; by default the initial level
    day_shares: np.ndarray | None = None  # [step]: its share of its local day, if periods keep to those days
    demand: tuple[PeakCharge, ...] = ()
    reserves: tuple[Reserve, ...] = ()

    def stores(self, battery: np.ndarray) -> np.ndarray:
        """The unit store of each battery."""
        step_hours, impact = self.market.step_hours, self.market.has_impact
        stores = np.zeros(battery.shape, STORE)
        stores["social"] = impact & (battery["objective"] == "welfare")
        stores["size"] = usable(battery) * (impact & (battery["objective"] != "price_taker"))
        stores["limit"] = trade_limit(battery, step_hours)
        stores["keep"] = (1 - battery["self_discharge"]) ** step_hours
        stores["period"] = np.rint(np.minimum(battery["period"] / step_hours, _ENDLESS))
        for name in ("charge_efficiency", "discharge_efficiency", "wear_cost", "initial_level"):
            stores[name] = battery[name]

        final = battery["initial_level"] if self.final_level is None else self.final_level
        stores["final_low"], stores["final_high"] = (0, 1) if isinstance(final, str) else (final, final)
        if self.site:
            stores["metered"], stores["usable"] = True, usable(battery)
            for name, rule in vars(self.site).items():
                stores[name] = min(rule * step_hours, _UNLIMITED) if name.endswith("limit") else rule
        return stores

    def period_edges(self, period: int) -> np.ndarray:
        """The step at which each period of so many steps begins, and then the horizon's end."""
        if self.days is not None and (days := self._whole_days(period)):
            return np.append(self.days[::days], len(self.actual))
        return np.append(np.arange(0, len(self.actual), period), len(self.actual))

    def period_days(self, period: int) -> np.ndarray:
        """The days in each period, for its cycle limit. A local day of 23 or 25 hours is one."""
        edges = self.period_edges(period)
        if self.day_shares is not None and (period == _ENDLESS or self._whole_days(period)):
            return np.add.reduceat(self.day_shares, edges[:-1])
        return np.diff(edges) * self.market.step_hours / 24

    def _whole_days(self, period: int) -> int:
        """The days in a period of so many steps, or 0 if they are no whole number."""
        days = period * self.market.step_hours / 24
        return round(days) if period < _ENDLESS and abs(days - round(days)) < 1e-9 else 0

    def meter_prices(self) -> tuple[np.ndarray, np.ndarray]:
        """The price of an import and of an export in each step, at a site."""
        assert self.site
        terms = self.actual
        return (
            self.site.import_share * terms["price"] + terms["import_rate"],
            self.site.export_share * terms["price"] + terms["export_rate"],
        )

    def energy_bills(self, imported: np.ndarray) -> np.ndarray:
        """What each step's import in MWh costs at a site, with any overload but no demand charge."""
        assert self.site
        overload = (imported - self.site.import_limit * self.market.step_hours).clip(min=0)
        return np.where(imported > 0, *self.meter_prices()) * imported + self.site.overload_cost * overload

    def drains_too_fast(self, battery: np.ndarray) -> np.ndarray:
        """Whether each battery must return to its initial level, where it loses more than its power adds."""
        stores = self.stores(battery)
        lost = (1 - stores["keep"]) * stores["initial_level"]
        returns = (stores["period"] < len(self.actual)) | (stores["final_low"] >= stores["initial_level"])
        return returns & (stores["charge_efficiency"] * stores["limit"] < lost * (1 - 1e-12))

    def with_foresight(self) -> "Horizon":
        return replace(self, uncertainty=None) if self.uncertainty else self

    def first(self, steps: int) -> "Horizon":
        """The start of the horizon."""
        actual, month = self.actual[:steps], self.month[:steps]
        return Horizon(self.market, actual, month, self.uncertainty, self.site, final_level=self.final_level)

    def between(self, start: int, stop: int, *, free: bool = False) -> "Horizon":
        """Whole periods, with foresight and with the demand charges that lie within them.

        They end as they must, unless they are set `free`.
        """
        steps, days = slice(start, stop), self.days
        final_level = self.final_level if stop == len(self.actual) else None
        within = [charge for charge in self.demand if start <= charge.steps[0] and charge.steps[-1] < stop]
        return Horizon(
            self.market,
            self.actual[steps],
            self.month[steps] - self.month[start],
            site=self.site,
            days=None if days is None else days[(start <= days) & (days < stop)] - start,
            final_level="free" if free else final_level,
            day_shares=None if self.day_shares is None else self.day_shares[steps],
            demand=tuple(PeakCharge(charge.steps - start, charge.cost) for charge in within),
            reserves=tuple(reserve.on(steps) for reserve in self.reserves),
        )

    @cached_property
    def beliefs(self) -> Uncertainty:
        """The uncertainty, with foresight as the case of one state."""
        return self.uncertainty or Uncertainty(Chain.certain(len(self.actual)), self._known, np.arange(0))

    def _known(self, now: int, steps: slice) -> np.ndarray:
        return self.actual[steps, None]
