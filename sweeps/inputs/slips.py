"""Warnings that a bill was probably copied into the study with a slip, or is modelled only roughly."""

from collections.abc import Iterator

import numpy as np

from storage.wording import figure
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.charges import IN_A_MONTH, demand_charges, energy_charges, numbered
from sweeps.inputs.clock import step_text
from sweeps.inputs.schedules import TariffClock
from sweeps.inputs.tariff import StepTariff
from sweeps.notices import Notice, note, warning
from sweeps.study import KW_PER_MW, Study
from sweeps.study.messages import field_at, shown

_DAILY_RATE = 12  # kWh: a kW that costs less than this much energy is more likely priced by the day
_DAILY_RATE_IN_DOLLARS = 1.0  # and it costs less than this, in a currency where a kWh costs less than 1
_NIGHT = 3  # an hour at which no tariff has its peak
_MIDDAY = (9, 16)  # hours within which solar makes many tariffs cheap
_LARGE_EXPORTS = 0.05  # of the imports


def likely_slips(study: Study, inputs: Inputs, tariff: StepTariff, clock: TariffClock) -> Iterator[Notice]:
    import_price = tariff.import_share * _series(inputs, "price") + tariff.import_rate
    yield from _demand_rates(study, np.abs(import_price).mean() / KW_PER_MW)
    yield from _added_windows(study)
    yield from _edges_within_steps(study, inputs, clock)
    yield from _split_seasons(study, tariff, clock)
    if study.load:
        yield from _exports(study, inputs, tariff, import_price)


def _series(inputs: Inputs, name: str) -> np.ndarray:
    return inputs.series[name].to_numpy() if name in inputs.series else np.zeros(len(inputs.series))


def _demand_rates(study: Study, energy_price: float) -> Iterator[Notice]:
    least = _DAILY_RATE * energy_price if energy_price >= 1 else _DAILY_RATE_IN_DOLLARS
    for place, rule in numbered(study, "demand"):
        if 0 < rule.rate < least and "per" not in rule.model_fields_set and not rule.above:
            text = (
                f"{place}: rate is {shown(rule.rate)} per kW a month, which looks like a rate for each day. "
                f'If it is, add per = "day", which makes it about {figure(rule.rate * IN_A_MONTH["day"])} '
                'a month. If not, add per = "month".'
            )
            yield warning("demand_rate_looks_daily", text, f"{field_at(place)}.rate", value=rule.rate)
        if rule.charge and "above" not in rule.model_fields_set:
            text = (
                f"{place}: charge is a sum of {shown(rule.charge)} that is due whatever the peak. If it is a "
                "price per kW, write rate in its place. If it is a step of the tariff, add above, in kW."
            )
            yield warning("demand_charge_has_no_step", text, f"{field_at(place)}.charge", value=rule.charge)


def _added_windows(study: Study) -> Iterator[Notice]:
    """Warn of a small rate for an off-peak time that makes it the dearer time."""
    base = 0.0  # of the rules so far that always apply
    for place, rule in numbered(study, "energy"):
        rate, (since, until) = rule.import_rate or 0.0, rule.hours
        if rule.above or rule.above_per_day or rule.above_per_kw:
            continue
        if rule.when == "all hours":
            base = rate if rule.instead else base + rate
            continue
        is_night = (_NIGHT - since) % 24 < (until - since) % 24
        is_midday = _MIDDAY[0] <= since < until <= _MIDDAY[1]
        is_off_peak = is_night or is_midday or set(rule.days) <= {"sat", "sun"}
        if 0 < rate < base and is_off_peak and "instead" not in rule.model_fields_set:
            text = (
                f"{place} ({rule.when}) adds {shown(rate)} to the {base:g} of the rules before it, so an "
                f"import then costs {base + rate:g}. If it costs {shown(rate)}, add instead = true. If the "
                "sum is meant, add instead = false."
            )
            yield warning("cheaper_rate_adds", text, field_at(place), rate=rate, total=base + rate)


def _edges_within_steps(study: Study, inputs: Inputs, clock: TariffClock) -> Iterator[Notice]:
    schedules = [each.schedule for each in energy_charges(study, inputs)]
    schedules += [each.schedule for each in demand_charges(study, inputs)]
    if places := [each.place for each in schedules if (clock.shares(each) % 1).any()]:
        text = (
            f"{places[0]} begins or ends within a step of {step_text(inputs.step)}. Such a step pays the "
            "mean of its energy rates, and counts for a demand charge. Shorter steps would be more exact."
        )
        make = warning if inputs.step_hours > 1 else note
        yield make("rule_within_step", text, field_at(places[0]), step_minutes=60 * inputs.step_hours)


def _split_seasons(study: Study, tariff: StepTariff, clock: TariffClock) -> Iterator[Notice]:
    is_seasonal = study.tariff.urdb or any(len(rule.months) < 12 for rule in study.tariff.demand)
    if study.tariff.billing_day == 1 or not is_seasonal:
        return
    month = clock.wall.month.to_numpy()
    for charge in tariff.demand:
        if np.ptp(month[charge.span]) and not np.ptp(month[charge.steps]):
            text = (
                f"The billing month {charge.month} lies in two seasons, and pays in full for the peak of "
                f"each, as under {charge.name}. If the utility divides such a month, real charges are lower."
            )
            yield warning("season_splits_month", text, "tariff.billing_day", month=charge.month)
            return


def _exports(study: Study, inputs: Inputs, tariff: StepTariff, import_price: np.ndarray) -> Iterator[Notice]:
    """Look at the site with the most generation and the widest connection that are swept."""
    keys, axes = study.tariff, study.grid.axes
    load, generation = (
        _series(inputs, "load"),
        max(axes.get("renewable_scale", (1,))) * _series(inputs, "renewable"),
    )
    imports, exports = (load, generation) if tariff.sell_all else (load - generation, generation - load)
    imports, exports = imports.clip(min=0), exports.clip(0, max(axes.get("export_limit", (np.inf,))))
    if (
        tariff.net_metering == "year"
        and exports.any()
        and any(floor.line == "minimum" for floor in tariff.floors)
    ):
        text = (
            "A month that falls below the minimum charge is topped up to it, and so carries no credit to "
            "later months. If the utility does carry it, set minimum = 0."
        )
        yield warning("minimum_forfeits_credit", text, "tariff.minimum")
    if tariff.net_metering or (keys.net_metering is False and not tariff.sell_all):
        return
    price = (
        tariff.export_share * _series(inputs, "price") + tariff.export_rate + _series(inputs, "export_price")
    )
    is_stated = study.export_price or ("export_share" in keys.model_fields_set)
    is_stated = is_stated or any(rule.states("export_rate") for rule in keys.energy)
    if not is_stated and (unpaid := exports[price == 0].sum()) > _LARGE_EXPORTS * imports.sum():
        kwh = KW_PER_MW * inputs.step_hours * unpaid
        text = (
            f"With no battery, the site exports {figure(kwh)} kWh and is paid nothing for them, so storing "
            "them looks free. If they are paid for, a battery saves less: give an export_rate under "
            "tariff.energy, or tariff.net_metering. If they are not, say so with export_rate = 0."
        )
        if tariff.sell_all:
            text = f"All {figure(kwh)} kWh generated are sold for nothing. Give their export_rate."
        yield warning("exports_unpaid", text, "tariff.energy", exported_kwh=kwh)
    bill = inputs.step_hours * (imports * import_price - exports * price).sum()
    if bill < 0 and tariff.export_rate.any() and not tariff.sell_all:
        text = (
            f"With no battery, exports earn {figure(-bill)} more than imports cost, which is counted as paid "
            'out. If a credit is never paid out, set net_metering = "year" or "month" under [tariff]. If it '
            "is, set net_metering = false."
        )
        yield warning("bill_below_zero", text, "tariff.net_metering", bill=bill)
