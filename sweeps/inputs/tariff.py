"""A study's tariff, laid on its steps and its billing months."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from solver.components.billed_peak import BilledPeak
from solver.components.energy_tiers import EnergyTier
from solver.components.floors import Floor
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.charges import RECORD, DemandCharge, EnergyCharge, demand_charges, energy_charges
from sweeps.inputs.schedules import BillingPeriod, RateSchedule, TariffClock, WallTimes
from sweeps.study import KW_PER_MW, Study
from sweeps.study.messages import field_at

_THRESHOLDS = {"above": "kWh", "above_per_day": "kWh a day", "above_per_kw": "kWh per kW"}
_ROUNDING = 1e-12  # of a rate


@dataclass(frozen=True, eq=False)
class StepTariff:
    """In each step, an import costs `import_share`·price + `import_rate` per MWh. Exports earn likewise.

    A series of export prices comes on top of `export_rate`, except under net metering.
    """

    import_share: float
    export_share: float
    import_rate: np.ndarray
    export_rate: np.ndarray
    demand: tuple[BilledPeak, ...]
    tiers: tuple[EnergyTier, ...]
    floors: tuple[Floor, ...]
    fixed: np.ndarray  # [step]: the fixed charges
    net_metering: str | bool
    sell_all: bool  # whether the solar or wind has a meter of its own

    @property
    def is_plain(self) -> bool:
        """Whether it has nothing but rates, demand charges on a whole peak, and fixed charges."""
        return not (self.tiers or self.floors) and all(each.is_plain for each in self.demand)

    @property
    def has_tiers(self) -> bool:
        return bool(self.tiers) or any(each.thresholds for each in self.demand)


def tariff_on_steps(study: Study, inputs: Inputs) -> StepTariff:
    """Return the tariff over `inputs.series`. With no tariff, the shares are 1 and the rates 0."""
    clock, keys, record = tariff_clock(study, inputs), study.tariff, inputs.resolved.get(RECORD, {})
    energy, demand = energy_charges(study, inputs), demand_charges(study, inputs)
    parts = clock.parts(charge.schedule for charge in energy)
    bought, sold = (KW_PER_MW * parts.mean(rates) for rates in energy_rates(energy, parts.times))
    tiers = [(charge, parts.mean(counts)) for charge, counts in _tier_times(energy, parts.times)]
    export_share = 0.0 if study.export_price else keys.export_share
    net_metering = net_metering_of(study, inputs)

    fixed = np.zeros(len(bought))
    monthly, daily = keys.fixed + record.get("fixed", 0), keys.fixed_per_day + record.get("fixed_per_day", 0)
    for month in clock.months if monthly or daily else ():
        fixed[month.steps] = month.share * (monthly + daily * month.days) / len(month.span)
    minimum = record.get("minimum", 0), record.get("minimum_per_day", 0)
    return StepTariff(
        keys.import_share,
        keys.import_share if net_metering else export_share,
        bought,
        bought if net_metering else sold,
        tuple(_billed_peaks(demand, clock)),
        tuple(_monthly_tiers(tiers, clock)),
        _floors(clock, fixed, minimum if keys.minimum is None else (keys.minimum, 0), net_metering),
        fixed,
        net_metering,
        sells_all(study, inputs),
    )


def net_metering_of(study: Study, inputs: Inputs) -> str | bool:
    """Return "month", "year" or False. The study's word overrides a record's."""
    stated = False if study.tariff.sell_all else study.tariff.net_metering
    return inputs.resolved.get(RECORD, {}).get("net_metering", False) if stated is None else stated


def sells_all(study: Study, inputs: Inputs) -> bool:
    stated = False if study.tariff.net_metering else study.tariff.sell_all
    return inputs.resolved.get(RECORD, {}).get("sell_all", False) if stated is None else stated


def tariff_clock(study: Study, inputs: Inputs) -> TariffClock:
    starts, tariff = pd.DatetimeIndex(inputs.series.index), study.tariff
    timezone = tariff.timezone or inputs.timezone
    return TariffClock(starts, inputs.step, timezone, tariff.holidays, tariff.billing_day)


def energy_rates(charges: list[EnergyCharge], times: WallTimes) -> np.ndarray:
    """Return the rates per kWh before any tiers, by [import or export, time]."""
    rates = np.zeros((2, len(times.second)))
    for charge in (charge for charge in charges if not charge.above):
        matches = charge.schedule.at(times)
        for row, rate in zip(rates, (charge.import_rate, charge.export_rate), strict=True):
            if rate is not None:
                row[matches] = rate if charge.instead else row[matches] + rate
    return rates


def _tier_times(charges: list[EnergyCharge], times: WallTimes) -> Iterator[tuple[EnergyCharge, np.ndarray]]:
    """Yield each tier and whether it counts each time. A later rule may apply instead of it."""
    for number, charge in enumerate(charges):
        if charge.above and charge.import_rate:
            later = [each for each in charges[number:] if each.instead and each.import_rate is not None]
            replaced = np.any([each.schedule.at(times) for each in later], axis=0)
            yield charge, charge.schedule.at(times) & ~replaced


def _monthly_tiers(tiers: list[tuple[EnergyCharge, np.ndarray]], clock: TariffClock) -> Iterator[EnergyTier]:
    for month in clock.months if tiers else ():
        by_peak = defaultdict(list)  # what a kW more of peak costs in each tier, by the steps that it counts
        for charge, shares in tiers:
            if not len(steps := month.steps[shares[month.steps] > 0]):
                continue
            rate, above = KW_PER_MW * (charge.import_rate or 0.0), month.share * charge.above
            name = f"energy over {charge.above:,g} {_THRESHOLDS[charge.above_key]} ({charge.when})"
            tier = EnergyTier(name, month.span, steps, shares[steps], rate, is_shared=charge.of_record)
            if charge.above_key == "above_per_kw":
                tier = tier._replace(above_peaks=above / (clock.step / pd.Timedelta(hours=1)))
                by_peak[steps.tobytes()].append((above, -rate * above, charge.schedule))
            else:
                tier = tier._replace(
                    above=above / KW_PER_MW * (1 if charge.above_key == "above" else month.days)
                )
            yield tier
        for costs in by_peak.values():
            _require_cost_of_peak(costs, "A rate that rises beyond so many kWh per kW")


def _billed_peaks(charges: list[DemandCharge], clock: TariffClock) -> Iterator[BilledPeak]:
    """Yield each charge in each month. Charges on the same peak are one, if any of them is a tier."""
    by_peak, names = defaultdict(list), Counter[str]()
    for number, charge in enumerate(charges):
        matches = clock.shares(charge.schedule) > 0
        lookback = charge.ratchet and charge.lookback
        measure = charge.per, charge.ratchet, lookback, charge.window, charge.peaks
        by_peak[matches.tobytes(), measure].append((number, charge, matches))
    groups = []
    for alike in by_peak.values():
        groups += (
            [alike] if any(each.above or each.charge for _, each, _ in alike) else [[each] for each in alike]
        )
    for group in sorted(groups, key=lambda group: group[0][0]):
        (_, first, matches), rules = group[0], [charge for _, charge, _ in group]
        _require_cost_of_peak(
            [(each.above, each.rate, each.schedule) for each in rules], "A negative demand rate"
        )
        names[first.name] += 1
        name = first.name if names[first.name] == 1 else f"{first.name}, {names[first.name]}"
        looked_at = clock.shares(first.looks_at) > 0 if first.looks_at else matches
        windows = clock.windows(first.window, first.schedule.place)
        days = clock.days if first.peaks > 1 else None
        sums = defaultdict[float, float](float)
        for each in (each for each in rules if each.charge):
            sums[each.above / KW_PER_MW] += each.charge
        for period in clock.years if first.per == "year" else clock.months:
            if not len(steps := period.steps[matches[period.steps]]):
                continue
            times = period.share * (period.days if first.per == "day" else 1)
            rates = sorted((each.above / KW_PER_MW, KW_PER_MW * times * each.rate) for each in rules)
            months = _looked_back_on(period, first.lookback, clock) if first.ratchet else []
            earlier = tuple(filter(len, (month.steps[looked_at[month.steps]] for month in months)))
            yield BilledPeak(
                name,
                period.label,
                period.span,
                steps,
                cost=sum(rate for above, rate in rates if not above),
                tiers=tuple((above, rate) for above, rate in rates if above and rate),
                sums=tuple((above, times * due) for above, due in sorted(sums.items())),
                ratchet=first.ratchet,
                earlier=earlier,
                windows=windows,
                days=days,
                top=first.peaks,
            )


def _looked_back_on(
    month: BillingPeriod, lookback: int | tuple[int, ...], clock: TariffClock
) -> list[BillingPeriod]:
    """Return the months whose peaks count. One before the horizon is stood in for by that of a year later."""
    months = {each.period: each for each in clock.months}
    earlier = [month.period - back for back in range(1, 1 + (lookback if isinstance(lookback, int) else 12))]
    earlier = [each for each in earlier if isinstance(lookback, int) or each.month in lookback]
    return [
        months[each]
        for each in sorted({each if each in months else each + 12 for each in earlier} & set(months))
    ]


def _require_cost_of_peak(costs: list[tuple[float, float, RateSchedule]], subject: str) -> None:
    """Refuse tiers, each a threshold and a further cost per kW, by which a higher peak lowers the bill."""
    costs = sorted(costs, key=lambda each: (each[0], -each[1]))
    rounding = _ROUNDING * max(abs(cost) for _, cost, _ in costs)
    for total, (_, _, schedule) in zip(accumulate(cost for _, cost, _ in costs), costs, strict=True):
        if total < -rounding:
            raise InputError(
                f"{schedule.place}: {subject} would pay the site for raising its peak, which is not "
                "modelled. It may only take back what a lower tier with the same hours and keys charges.",
                field=field_at(schedule.place),
            )


def _floors(
    clock: TariffClock, fixed: np.ndarray, minimum: tuple[float, float], net_metering: str | bool
) -> tuple[Floor, ...]:
    """Return the floors in the order that they are settled. A `minimum` is for a month, and for a day."""
    floors = []
    if net_metering == "month":
        floors.append(Floor("net_metering", {month.span: 0.0 for month in clock.months}))
    if any(minimum):
        least = {
            month.span: month.share * (minimum[0] + minimum[1] * month.days) - fixed[month.steps].sum()
            for month in clock.months
        }
        floors.append(Floor("minimum", least))
    if net_metering == "year":
        first, last = clock.wall[0], clock.wall[-1]
        starts = [first + pd.DateOffset(years=years) for years in range(last.year - first.year + 2)]
        edges = np.unique([(clock.wall < start).sum() for start in starts]).tolist()
        floors.append(Floor("net_metering", {range(*ends): 0.0 for ends in pairwise(edges)}))
    return tuple(floors)
