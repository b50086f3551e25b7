"""What a battery faces: the actual steps, what was known of them beforehand, and how it is paid."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from solver.components.component import BillTerm, Component, Lines
from solver.components.cycle_limit import CycleLimit, LimitCalendar, limits_of
from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.components.energy_market import EnergyMarket
from solver.components.energy_tiers import EnergyTiers
from solver.components.margin import GuardedPeak
from solver.components.meter import SiteMeter
from solver.components.reserves import Reserve, ReserveMarket
from solver.information.information import Information
from solver.model.allowance import Allowance
from solver.model.battery import charge_limit, trade_limit, usable
from solver.model.market import Market
from solver.model.records import STORE
from solver.model.site import Site

_ENDLESS = 2**40  # steps in a period that is the whole horizon
_JUST_OVER = 1 + 1e-8  # so that rounding never decides on a trade that earns exactly the minimum spread
_UNLIMITED = 1e25  # for a connection; unlike inf, it leaves 0 when it is taken from itself, in 32 bits too


@dataclass(frozen=True, eq=False)
class Horizon:
    """The market and the site, step by step. It is the same for every battery."""

    market: Market
    actual: np.ndarray  # TERMS[step]
    month: np.ndarray  # [step]: 0, 1, ..., ascending
    uncertainty: Information | None = None  # None if every series is known in advance
    site: Site | None = None
    days: np.ndarray | None = None  # the step at which each local day begins, if periods keep to those days
    final_level: float | Literal["free"] | None = None  # of the last period; by default the initial level
    day_shares: np.ndarray | None = None  # [step]: its share of its local day, if periods keep to those days
    charges: tuple[BillTerm, ...] = ()  # the terms of a site's bill that span steps
    reserves: tuple[Reserve, ...] = ()
    standing: np.ndarray | None = None  # [step]: a part of the bill that no schedule changes
    as_billed: tuple[BillTerm, ...] = ()  # for a controller: `charges`, before any was found unable to bind
    calendar: LimitCalendar | None = None  # for daily and yearly cycle limits
    standby: float = 0.0  # MWh that a battery draws in every step. At a site it is part of the net load,
    bare: "Horizon | None" = None  # and this is the same site without it
    cache: dict[str, Any] = field(default_factory=dict, init=False, repr=False)  # planners' work, by its name

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return CycleLimit(), self.reserve_market, *self.bill_terms, self.energy_market

    @cached_property
    def energy_market(self) -> EnergyMarket:
        return EnergyMarket(self.actual, self.market.has_impact, is_metered=bool(self.site))

    @property
    def bill_terms(self) -> tuple[BillTerm, ...]:
        return (self.meter, *self.charges) if self.site else ()

    @cached_property
    def meter(self) -> SiteMeter:
        assert self.site
        tiers = next((term for term in self.charges if isinstance(term, EnergyTiers)), None)
        is_summed = any(term.sums_imports for term in self.charges)
        return SiteMeter(self.site, self.actual, self.market.step_hours, tiers, is_summed)

    def bill(self, imported: np.ndarray, baseline: np.ndarray) -> Lines:
        """Return the lines of a site's bill for these imports in MWh, without what is `standing`."""
        bill: Lines = {}
        for term in self.bill_terms:
            term.enter(bill, imported, baseline)
        return bill

    @cached_property
    def reserve_market(self) -> ReserveMarket:
        meter = self.meter if self.site else None
        return ReserveMarket(self.reserves, meter, self.market.step_hours)

    @property
    def demand_charges(self) -> DemandCharges | None:
        return next((term for term in self.charges if isinstance(term, DemandCharges)), None)

    @property
    def demand(self) -> tuple[PeakCharge, ...]:
        return self.demand_charges.charges if self.demand_charges else ()

    @cached_property
    def guarded_peaks(self) -> list[GuardedPeak]:
        return [peak for term in self.as_billed for peak in term.guarded_peaks(self.market.step_hours)]

    @cached_property
    def information(self) -> Information:
        """What the operator knows, in as few states as will hold it. Foresight is the case of one state."""
        return self.uncertainty.simplest() if self.uncertainty else Information.perfect(self.actual)

    def with_foresight(self) -> "Horizon":
        return self._foreseen if self.uncertainty else self

    @cached_property
    def _foreseen(self) -> "Horizon":
        return replace(self, uncertainty=None, bare=self.bare and self.bare.with_foresight())

    def stores(self, battery: np.ndarray) -> np.ndarray:
        """The unit store of each battery."""
        step_hours, impact = self.market.step_hours, self.market.has_impact
        stores = np.zeros(battery.shape, STORE)
        stores["social"] = impact & (battery["objective"] == "welfare")
        stores["size"] = usable(battery) * (impact & (battery["objective"] != "price_taker"))
        stores["limit"] = trade_limit(battery, step_hours)
        stores["charge_limit"] = charge_limit(battery, step_hours)
        stores["paid_wear_cost"] = battery["wear_cost"]
        stores["wear_cost"] = battery["wear_cost"] + _JUST_OVER * battery["min_spread"]
        stores["keep"] = (1 - battery["self_discharge"]) ** step_hours
        stores["period"] = self.period_steps(battery)
        for name in ("charge_efficiency", "discharge_efficiency", "initial_level"):
            stores[name] = battery[name]

        final = battery["initial_level"] if self.final_level is None else self.final_level
        stores["final_low"], stores["final_high"] = (0, 1) if isinstance(final, str) else (final, final)
        if self.site:
            stores["metered"], stores["usable"] = True, usable(battery)
            for name, rule in vars(self.site).items():
                stores[name] = min(rule * step_hours, _UNLIMITED) if name.endswith("limit") else rule
        return stores

    def period_steps(self, battery: np.ndarray) -> np.ndarray:
        return np.rint(np.minimum(battery["period"] / self.market.step_hours, _ENDLESS)).astype(np.int64)

    def period_edges(self, period: int) -> np.ndarray:
        """The step at which each period of so many steps begins, and then the horizon's end."""
        if self.days is not None and (days := self._whole_days(period)):
            return np.append(self.days[::days], len(self.actual))
        return np.append(np.arange(0, len(self.actual), period), len(self.actual))

    def allowances(self, battery: np.ndarray) -> tuple[Allowance, ...]:
        """Return what the cycle limits allow an array of one battery. Those with the same spans are one."""
        found: dict[bytes, Allowance] = {}
        for limit in limits_of(battery):
            edges, most = self.allowance(limit, battery)
            same = found.get(edges.tobytes())
            found[edges.tobytes()] = Allowance(edges, np.minimum(most, same.most) if same else most)
        return tuple(found.values())

    def allowance(self, limit: str, battery: np.ndarray) -> Allowance:
        """Return what one of the CYCLE_LIMITS allows. A cycle is the whole capacity, usable or not."""
        if limit == "cycles_per_day":
            period = self.period_steps(battery)[0]
            one_cycle = Allowance(self.period_edges(period), self.period_days(period))
        else:
            assert self.calendar
            one_cycle = self.calendar.days if limit == "daily_cycle_limit" else self.calendar.years
        return one_cycle.times(battery[limit][0] / battery["depth_of_discharge"][0])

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

    def drains_too_fast(self, battery: np.ndarray) -> np.ndarray:
        """Whether each battery must return to its initial level, where it loses more than its power adds."""
        stores = self.stores(battery)
        lost = (1 - stores["keep"]) * stores["initial_level"]
        returns = (stores["period"] < len(self.actual)) | (stores["final_low"] >= stores["initial_level"])
        return returns & (stores["charge_efficiency"] * stores["charge_limit"] < lost * (1 - 1e-12))

    def first(self, steps: int) -> "Horizon":
        """Return the start of the horizon, without the terms that span steps."""
        actual, month = self.actual[:steps], self.month[:steps]
        return Horizon(self.market, actual, month, self.uncertainty, self.site, final_level=self.final_level)

    def safe(self, edges: np.ndarray) -> np.ndarray:
        """Return those of these steps before which the horizon may be cut, since no component spans them."""
        for span in (span for component in self.components for span in component.spans()):
            edges = edges[(edges <= span.start) | (edges >= span.stop)]
        return edges

    def cuts(self, edges: np.ndarray, least: int) -> list[int]:
        """Return the first and the last of `edges`, and safe ones between that are `least` steps apart."""
        edges, cuts = self.safe(edges), [0]
        while cuts[-1] < edges[-1]:
            cuts.append(int(edges[min(int(edges.searchsorted(cuts[-1] + least)), len(edges) - 1)]))
        return cuts

    def between(self, start: int, stop: int, *, free: bool = False) -> "Horizon":
        """Return some whole periods, with foresight. They end as they must, unless they are set `free`."""
        if len(self.safe(np.array([start, stop]))) < 2:
            raise ValueError(f"A cut at step {start} or {stop} would divide a term of the bill.")
        steps, days = slice(start, stop), self.days
        final_level = self.final_level if stop == len(self.actual) else None
        return Horizon(
            self.market,
            self.actual[steps],
            self.month[steps] - self.month[start],
            site=self.site,
            days=None if days is None else days[(start <= days) & (days < stop)] - start,
            final_level="free" if free else final_level,
            day_shares=None if self.day_shares is None else self.day_shares[steps],
            charges=tuple(filter(None, (term.between(start, stop) for term in self.charges))),
            reserves=tuple(reserve.on(steps) for reserve in self.reserves),
            calendar=self.calendar and self.calendar.between(start, stop),
            standby=self.standby,
            bare=self.bare and self.bare.between(start, stop, free=free),
        )
