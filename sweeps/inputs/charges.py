"""A tariff's charges in one form, whether a URDB record or the study's own rules give them."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweeps.inputs.aligned import Inputs
from sweeps.inputs.schedules import RateSchedule, rule_schedule, table_schedule
from sweeps.study import Study
from sweeps.study.site import ABOVE_KEYS, DAYS, MONTHS, Rule, clock_text, when_text

RECORD = "tariff.urdb"
IN_A_MONTH = {"day": 365 / 12, "month": 1, "year": 1 / 12}  # of mean length


class EnergyCharge(NamedTuple):
    """Rates per kWh. They are those of a tier if they apply only `above` a threshold."""

    when: str
    schedule: RateSchedule
    import_rate: float | None  # None where a rule that applies `instead` leaves this rate alone
    export_rate: float | None
    instead: bool = False
    above: float = 0.0
    above_key: str = "above"  # which of `ABOVE_KEYS` gave the threshold
    of_record: bool = False  # then the threshold is for all the month's kWh, and these hours take their share


class DemandCharge(NamedTuple):
    name: str
    schedule: RateSchedule
    rate: float  # per kW, for each `per`
    per: str = "month"
    above: float = 0.0  # kW
    ratchet: float = 0.0
    lookback: int | tuple[int, ...] = 0
    window: float = 0.0  # minutes
    peaks: int = 1  # so many of the highest daily peaks are averaged
    charge: float = 0.0  # for each `per` whose peak is over `above`
    looks_at: RateSchedule | None = None  # the times that set earlier months' peaks, if not its own


def energy_charges(study: Study, inputs: Inputs) -> list[EnergyCharge]:
    """Return any record's charges and then the rules', after `energy_scale`."""
    charges, scale = [], study.tariff.energy_scale
    for when, schedule, (bought, sold), tiers in _periods(inputs, "energy"):
        charges.append(EnergyCharge(when, schedule, scale * bought, scale * sold))
        for above, rate, key in tiers:
            charges.append(EnergyCharge(when, schedule, scale * rate, 0.0, False, above, key, of_record=True))
    for place, rule in numbered(study, "energy"):
        bought, sold = (rate and scale * rate for rate in (rule.import_rate, rule.export_rate))
        key = max(ABOVE_KEYS, key=lambda key: getattr(rule, key))
        schedule = rule_schedule(rule, place)
        charges.append(EnergyCharge(rule.when, schedule, bought, sold, rule.instead, getattr(rule, key), key))
    return charges


def demand_charges(study: Study, inputs: Inputs) -> list[DemandCharge]:
    """Return the rules' charges and then any record's, after `demand_scale`, without those that are 0."""
    charges, record = [], inputs.resolved.get(RECORD, {})
    for number, (place, rule) in enumerate(numbered(study, "demand"), 1):
        name, schedule = rule.name or f"demand {number} ({rule.when})", rule_schedule(rule, place)
        keys = rule.model_dump(include=set(DemandCharge._fields) - {"name"}, exclude_none=True)
        charges.append(DemandCharge(name, schedule, **keys))
    window = record.get("window", 0)
    window *= window % (inputs.step / pd.Timedelta(minutes=1)) == 0  # or else there is a warning
    for part, kind in {"flat_demand": "flat demand", "demand": "demand"}.items():
        per = "day" if part in record.get("daily", ()) else "month"
        names: set[str] = set()
        for when, schedule, (rate, _), tiers in _periods(inputs, part):
            name = f"{kind} ({when})"
            names.add(name := f"{name}, {len(names) + 1}" if name in names else name)
            charge = DemandCharge(name, schedule, rate, per, window=window)
            if part == "flat_demand" and "ratchet" in record:
                share, lookback = record["ratchet"]
                lookback = tuple(lookback) if isinstance(lookback, list) else lookback
                charge = charge._replace(
                    ratchet=share, lookback=lookback, looks_at=rule_schedule(Rule(), RECORD)
                )
            charges += [charge, *(charge._replace(rate=more, above=above) for above, more, _ in tiers)]
    scale = study.tariff.demand_scale
    scaled = (each._replace(rate=scale * each.rate, charge=scale * each.charge) for each in charges)
    return [each for each in scaled if each.rate or each.charge]


def numbered(study: Study, kind: str) -> Iterator[tuple[str, Any]]:
    """Yield each "energy" or "demand" rule, after its place in the study."""
    for number, rule in enumerate(getattr(study.tariff, kind), 1):
        yield f"tariff.{kind}, rule {number}", rule


def _periods(inputs: Inputs, name: str) -> Iterator[tuple[str, RateSchedule, list[float], list[Any]]]:
    """Yield when each period of one part of a record applies, in words and as a schedule, and its rates."""
    part = inputs.resolved.get(RECORD, {}).get(name, {})
    for period, rates in enumerate(part.get("rates", ())):
        if (table := np.equal(part["periods"], period)).any():
            tiers = part["tiers"][period] if "tiers" in part else []
            yield _table_text(table), table_schedule(table, RECORD), rates, tiers


def _table_text(table: np.ndarray) -> str:
    """Name the months, days and hours in which a table by [weekday or weekend, month, hour] is ever true."""
    months = tuple(month for month in MONTHS if table[:, month - 1].any())
    days = DAYS[:5] * bool(table[0].any()) + DAYS[5:] * bool(table[1].any())
    hours = np.asarray(table.any(axis=(0, 1)))
    runs = [list(run) for applies, run in groupby(range(24), hours.__getitem__) if applies]
    ends = " and ".join(f"{clock_text(run[0])} to {clock_text(run[-1] + 1)}" for run in runs)
    is_whole = table.sum() == table.any(axis=(1, 2)).sum() * len(months) * hours.sum()
    text = when_text(months, days, "" if hours.all() else ends)
    return text if is_whole else f"part of {text}"
