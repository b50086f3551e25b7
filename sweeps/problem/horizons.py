"""A study's series and settings as the solver's horizon, for each of its surroundings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from solver.components.cycle_limit import LimitCalendar
from solver.components.meter import SiteMeter
from solver.components.reserves import Reserve
from solver.horizon import Horizon
from solver.information.clock import LocalClock
from solver.information.information import Information, controlled
from solver.model.allowance import Allowance
from solver.model.market import Market
from solver.model.parameters import CONNECTION_LIMITS
from solver.model.site import Site, add_site_terms
from solver.planners.table import Feature
from storage.series import zone
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.supply import supply_bands
from sweeps.inputs.tariff import StepTariff, tariff_on_steps
from sweeps.problem.bill_terms import BillTerms, Largest, as_billed, simplified
from sweeps.problem.cells import Surroundings
from sweeps.problem.chains import Chains
from sweeps.problem.operators import Knowledge, with_history
from sweeps.study import Study
from sweeps.study.series import reserve_series

_MOST_KEPT = 4  # horizons; a sweep takes its surroundings one after another
_ROUNDING = 1e-9  # MW


class Horizons:
    """Fits any chain once, and builds a horizon when it is first asked for."""

    def __init__(self, study: Study, inputs: Inputs, models: dict[str, int]) -> None:
        self._study, self._inputs = study, inputs
        keys: dict[str, Any] = dict(study.market) | {"supply_slope": supply_bands(study, inputs)}
        self.market = Market(inputs.step_hours, **keys)
        self.tariff = tariff_on_steps(study, inputs)
        learnt_from = with_history(inputs) if study.has_controller else inputs
        self.chains = Chains(study, learnt_from, models["price_chain"])
        self._knowledge = Knowledge(study, learnt_from) if study.has_controller else None
        self.local_time = time = pd.DatetimeIndex(inputs.series.index).tz_convert(zone(inputs.timezone))
        month, numbers = pd.factorize(time.year * 12 + time.month - 1)
        self.month = month.astype(np.int64)
        self.months = [f"{number // 12:04}-{number % 12 + 1:02}" for number in numbers]
        self._kept: dict[tuple[Surroundings, Largest | None], Horizon] = {}
        self._features: dict[tuple[float, Largest | None], set[Feature]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def __getitem__(self, surroundings: Surroundings) -> Horizon:
        """Raises `InputError` if the site cannot be run in these surroundings, even with no store."""
        return self.up_to(surroundings, None)

    def up_to(self, surroundings: Surroundings, largest: Largest | None) -> Horizon:
        """Return the horizon without the terms that no battery up to the `largest` could make bind."""
        if (horizon := self._kept.get(key := (surroundings, largest))) is None:
            horizon = self._build(surroundings, largest)
            self._kept = dict([*self._kept.items(), (key, horizon)][-_MOST_KEPT:])
        return horizon

    def bill_features(self, scale: float, largest: Largest | None) -> set[Feature]:
        """Return what a planner must be able to do for the bill, at this `renewable_scale`."""
        if self.tariff.is_plain:
            return {"demand_charges"} if self.tariff.demand else set()
        if (scale, largest) not in self._features:
            charges = self._bill_terms(scale, largest).charges
            self._features[scale, largest] = {feature for term in charges for feature in term.features}
        return self._features[scale, largest]

    def has_site(self, surroundings: Surroundings) -> bool:
        return self._study.has_site or surroundings.connected

    def day_starts(self) -> np.ndarray:
        """The first step of each local day."""
        return np.r_[
            0, LocalClock(self.local_time.tz_localize(None).to_numpy(), self.market.step_hours).midnights
        ]

    def series(self, name: str, surroundings: Surroundings) -> np.ndarray:
        """The price, load or generation at the battery's meter in each step, or 0 if there is none."""
        frame = self._inputs.series
        values = frame[name].to_numpy() if name in frame else np.zeros(len(frame))
        return values * self._behind_meter(surroundings.renewable_scale) if name == "renewable" else values

    def sold_apart(self, surroundings: Surroundings) -> tuple[np.ndarray, np.ndarray]:
        """Return the MWh that the solar or wind sells in each step on a meter of its own, and their price."""
        series, tariff = self._actual(), self.tariff
        price = tariff.export_share * series["price"] + tariff.export_rate + series.get("export_price", 0.0)
        power = np.minimum(
            surroundings.renewable_scale * series.get("renewable", 0.0), surroundings.export_limit
        )
        is_curtailed = self._study.site.curtail & (price < 0) & (power > 0)
        return tariff.sell_all * ~is_curtailed * power * self.market.step_hours, price

    def _behind_meter(self, scale: float) -> float:
        """Return the multiple of the generation that shares the battery's meter."""
        return 0.0 if self.tariff.sell_all else scale

    def check_connection(self, surroundings: Surroundings) -> None:
        """Refuse a load that the connection cannot carry."""
        load, output = self.series("load", surroundings), self.series("renewable", surroundings)
        scale = f" at renewable_scale = {surroundings.renewable_scale:g}" * (
            surroundings.renewable_scale != 1
        )
        if self.tariff.sell_all and np.isfinite(surroundings.inverter_limit):
            raise InputError(
                "grid.inverter_limit joins the battery and the generation behind one inverter, but "
                "tariff.sell_all puts the generation on a meter of its own. Remove one of them.",
                field="grid.inverter_limit",
            )
        if self._study.site.overload_cost is None and np.isfinite(limit := surroundings.import_limit):
            least = np.minimum(self.chains.least_output(output), surroundings.inverter_limit)
            needed = load + surroundings.standby_power - least
            with_standby = ", with standby_power," * (surroundings.standby_power > 0)
            if (over := needed > limit + _ROUNDING).any():
                raise InputError(
                    f"The load less the output{with_standby} passes import_limit = {limit:g} MW{scale} "
                    f"{self._when(over)}, and reaches {needed.max():.4g} MW. Raise the limit, or say what "
                    "each MWh over it costs, as in overload_cost = 8000 under [site].",
                    field="grid.import_limit",
                )
        if (over := load - output.clip(max=0) < -surroundings.export_limit - _ROUNDING).any():
            raise InputError(
                f"[load] is negative, and passes export_limit = {surroundings.export_limit:g} MW "
                f"{self._when(over)}. Only [renewable] output can be spilt: give the exports there, or raise "
                "the limit.",
                field="grid.export_limit",
            )

    def _when(self, steps: np.ndarray) -> str:
        return f"in {steps.sum():,} of {len(steps):,} steps, first at {self.local_time[steps][0].isoformat()}"

    def _site(self, **limits: Any) -> Site:
        table = self._study.site
        rules = table.model_dump(exclude_none=True, exclude={"charge_from"})
        rules |= {"grid_charging": table.source == "grid", "load_first": table.source != "renewable"}
        return Site(self.tariff.import_share, self.tariff.export_share, **rules | limits)

    def _actual(self) -> dict[str, np.ndarray]:
        frame = self._inputs.series
        return {"price": np.zeros(len(frame))} | {str(name): frame[name].to_numpy() for name in frame}

    def _bill_terms(self, scale: float, largest: Largest | None, inverter_limit: float = np.inf) -> BillTerms:
        series, hours, scale = self._actual(), self.market.step_hours, self._behind_meter(scale)
        output = np.minimum(scale * series.get("renewable", 0.0), inverter_limit)
        net_load = np.zeros(len(self.month)) + series.get("load", 0.0) - output
        billed = as_billed(self.tariff, hours * net_load, self.month, hours)
        if largest is None:
            return billed
        meter = SiteMeter(self._site(), _Terms(self.market, self.tariff, scale)(slice(None), series), hours)
        return simplified(billed, meter, self.month, largest)

    def _build(self, surroundings: Surroundings, largest: Largest | None) -> Horizon:
        study, site, is_local = self._study, None, self._study.horizon.periods == "local"
        standby, bare = surroundings.standby_power, surroundings._replace(standby_power=0.0)
        if self.has_site(surroundings):
            self.check_connection(surroundings)
            site = self._site(**{name: getattr(surroundings, name) for name in CONNECTION_LIMITS})
        series, scale = self._actual(), self._behind_meter(surroundings.renewable_scale)
        tariff, charges, standing = self._bill_terms(scale, largest, surroundings.inverter_limit)
        if tariff.sell_all:
            standing = (0.0 if standing is None else standing) - np.multiply(*self.sold_apart(surroundings))
        terms = _Terms(self.market, tariff if site else None, scale, standby)
        information: Information | None
        billed = as_billed(self.tariff, None, self.month, self.market.step_hours).charges
        if self._knowledge:  # which terms can bind depends on the future, so a controller is given them all
            known_terms = replace(terms, tariff=self.tariff if site else None)
            operator = self._knowledge.operator(known_terms, self.day_starts()[1:], scale)
            information = controlled(
                operator,
                self.chains.prices,
                long_steps=self.chains.long_steps,
                has_site=bool(site),
                has_peaks=any(term.guarded_peaks(self.market.step_hours) for term in billed),
                reviews_daily=any(each.sums or each.top > 1 for each in self.tariff.demand),
            )
        else:
            scaled = series | {
                "renewable": surroundings.renewable_scale * series.get("renewable", 0 * self.month)
            }
            information = self.chains.information(
                scaled, replace(terms, renewable_scale=self._behind_meter(1.0))
            )
        return Horizon(
            self.market,
            terms(slice(None), series),
            self.month,
            information,
            site,
            self.day_starts() if is_local else None,
            study.horizon.final_level,
            self._day_shares() if is_local else None,
            charges,
            tuple(map(self._reserve, study.reserves)),
            standing,
            billed,
            self._calendar,
            standby * self.market.step_hours,
            self.up_to(bare, largest) if site and standby else None,
        )

    @cached_property
    def _calendar(self) -> LimitCalendar:
        """A year is twelve months from the horizon's start, by the wall clock."""
        wall, hours = self.local_time.tz_localize(None), self.market.step_hours
        days = np.r_[self.day_starts(), len(wall)]
        starts = pd.DatetimeIndex(
            [wall[0] + pd.DateOffset(years=k) for k in range(wall[-1].year - wall[0].year + 2)]
        )
        edges = np.unique(np.maximum.accumulate(wall.to_numpy()).searchsorted(starts))
        whole = (np.diff(starts) / np.timedelta64(1, "h"))[: len(edges) - 1]
        shares = np.r_[np.ones(len(whole) - 1), min((edges[-1] - edges[-2]) * hours / whole[-1], 1.0)]
        return LimitCalendar(
            Allowance(days, np.full(len(days) - 1, max(hours / 24, 1.0))), Allowance(edges, shares)
        )

    def _day_shares(self) -> np.ndarray:
        """The share of its local day that each step lasts."""
        dates, number = np.unique(self.local_time.tz_localize(None).normalize(), return_inverse=True)
        starts, ends = (
            pd.DatetimeIndex(days).tz_localize(
                self.local_time.tz, ambiguous=np.full(len(days), True), nonexistent="shift_forward"
            )
            for days in (dates, dates + np.timedelta64(1, "D"))
        )
        hours = ((ends - starts) / pd.Timedelta(hours=1)).to_numpy()[number]
        return self.market.step_hours / (hours if self.market.step_hours < 24 else np.full(len(hours), 24))

    def _reserve(self, name: str) -> Reserve:
        table = self._study.reserves[name]
        return Reserve(
            name,
            self._inputs.series[reserve_series(name)].to_numpy(),
            self._block_starts(table.block),
            up=table.direction != "down",
            down=table.direction != "up",
            **table.model_dump(include={"backing", "called", "share", "limit"}),
        )

    def _block_starts(self, hours: float | None) -> np.ndarray:
        """Whether each step begins a block, counted from midnight by the wall clock."""
        if hours is None:
            return np.full(len(self.local_time), True)
        wall, block = self.local_time.tz_localize(None), pd.Timedelta(seconds=round(hours * 3600))
        dates = wall.normalize()
        offset = wall - dates
        starts = (dates + offset // block * block).to_numpy()
        begins = np.r_[True, starts[1:] != starts[:-1]]
        if hours <= 1:  # an hour that the clocks repeat is sold twice
            begins |= offset % block == pd.Timedelta(0)
        return begins


@dataclass(frozen=True, eq=False)
class _Terms:
    """Gives the TERMS of some steps, for series by their names whose first axis runs along those steps."""

    market: Market
    tariff: StepTariff | None
    renewable_scale: float
    standby: float = 0.0  # MW. At a site it is one more load, but it moves no price

    def __call__(self, steps: slice, series: Mapping[str, np.ndarray]) -> np.ndarray:
        price, load = series["price"], series.get("load")
        output = self.renewable_scale * series.get("renewable", np.zeros(()))
        terms = self.market.terms(price, load, output)
        if self.tariff:
            along = (steps, *[None] * (price.ndim - 1))
            paid = 0.0 if self.tariff.net_metering else series.get("export_price", 0.0)
            rates = self.tariff.import_rate[along], self.tariff.export_rate[along] + paid
            load = np.add(0.0 if load is None else load, self.standby)
            add_site_terms(terms, self.market.step_hours, load, output, *rates)
        return terms
