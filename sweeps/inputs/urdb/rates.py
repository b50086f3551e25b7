"""What a record charges: the rates of its periods, and the period of each hour."""

from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs.urdb.record import Record, number, respelt
from sweeps.inputs.urdb.terms import TERMS, terms_in
from sweeps.study.messages import shown

# Each part of a tariff, with the key of its periods and the keys that say when each applies.
PARTS = {
    "energy": ("energyratestructure", "energyweekdayschedule", "energyweekendschedule"),
    "demand": ("demandratestructure", "demandweekdayschedule", "demandweekendschedule"),
    "flat_demand": ("flatdemandstructure", "flatdemandmonths", "flatdemandmonths"),
}
DEMAND_UNITS = {"demand": "demandrateunit", "flat_demand": "flatdemandunit"}

_TIER_KEYS = ("rate", "adj", "sell", "max", "unit")
_THRESHOLDS = {
    "kwh": "above",
    "kwh daily": "above_per_day",
    "kwh/kw": "above_per_kw",
    "kwh/kva": "above_per_kw",
}
_AS_A_RULE = "Remove it from a copy of the record, and give the charge under tariff.demand."
_ENDLESS = 1e12  # a tier's max from here up stands for none


def rates_in(record: Record, version: int) -> dict[str, Any]:
    """Return those of the record's `PARTS` that charge anything, ready for JSON.

    Each has `rates`, a [buy, sell] pair for each period, per kWh or per kW; and `periods`, the index of each
    hour's period by [weekday or weekend, month, hour]. With tiers those are the first one's rates, and each
    period's `tiers` list a threshold, the change of rate there, and the key that a rule would give it by.
    Beside the parts are any `demand_window`, in minutes, and from `version` 2 on the record's other `TERMS`.
    """
    parts: dict[str, Any] = {}
    for part, (structure, *schedules) in PARTS.items():
        if not (tiers := tiers_in(record, structure)):
            if any(np.any(_periods(record, key, None)) for key in schedules if record.get(key)):
                raise InputError(f"It has {schedules[0]}, but no {structure}. Download the rate again.")
            continue
        periods = np.array([_periods(record, key, len(tiers)) for key in schedules])
        read = [
            _rates(each if index in periods else [{}], f"{structure}, period {index + 1}")
            for index, each in enumerate(tiers)
        ]
        rates, later = map(list, zip(*read, strict=True))
        if np.any(rates) or any(later):
            parts[part] = {"rates": rates, "periods": periods.tolist()} | (
                {"tiers": later} if any(later) else {}
            )
    if not parts:
        raise InputError(
            "It has no energy or demand rates. If it came from OpenEI's API, ask again with detail=full."
        )
    for part in [part for part in DEMAND_UNITS if part in parts]:
        _require_cost(part, parts[part]["rates"])
        if _is_daily(record, part):
            parts["daily"] = [*parts.get("daily", []), part]
        if window := number(record.get("demandwindow", 0), "demandwindow"):
            parts["demand_window"] = parts["window"] = window
    return parts | terms_in(record) if version > 1 else {key: parts[key] for key in parts if key not in TERMS}


def tiers_in(record: Record, structure: str) -> list[list[dict[str, Any]]]:
    """Return a structure's periods, each a list of tiers. The bulk download puts that list under a key."""
    given = record.get(structure, [])
    periods: list[Any] = [
        next(iter(period.values())) if isinstance(period, dict) and len(period) == 1 else period
        for period in (given if isinstance(given, list) else [None])
    ]
    if not all(
        isinstance(tiers, list) and all(isinstance(tier, dict) for tier in tiers) for tiers in periods
    ):
        raise InputError(
            f"{structure} is {shown(given)}, but it is a list of periods, each a list of tiers, "
            'as in [[{"rate": 0.12}], [{"rate": 0.3}]].'
        )
    return [[respelt(tier) for tier in tiers] or [{}] for tiers in periods]


def demand_unit(record: Record, part: str) -> str:
    return str(record.get(DEMAND_UNITS[part], record.get("demandunits", "kW"))).strip()


def _rates(tiers: list[dict[str, Any]], place: str) -> tuple[list[float], list[list[Any]]]:
    """Return a period's first [buy, sell], and its later tiers."""
    pairs = []
    for tier in tiers:
        if unknown := [key for key in tier if key not in _TIER_KEYS]:
            raise InputError(
                f"{place} has {shown(unknown[0])}, but a tier's keys are {', '.join(_TIER_KEYS)}."
            )
        unit = str(tier.get("unit", "kWh")).strip().casefold()
        if place.startswith("energy") and not unit.startswith("kwh"):
            raise InputError(f"{place} has the unit {shown(tier['unit'])}. Give its rates per kWh.")
        rate, adj, sell = (number(tier.get(key, 0), f"{place}: {key}") for key in ("rate", "adj", "sell"))
        pairs.append((rate + adj, sell))
    later: list[list[Any]] = []
    for tier, ((before, _), (after, _)) in zip(tiers, pairwise(pairs), strict=False):
        if (above := _max_of(tier, place)) is None:
            break
        unit = str(tier.get("unit", "kWh")).strip().casefold() if place.startswith("energy") else "kwh"
        if after != before:
            later.append([above, after - before, _THRESHOLDS.get(unit)])
    thresholds, keys = [above for above, _, _ in later], {key for _, _, key in later}
    if None in keys or len(keys) > 1 or thresholds != sorted(thresholds) or min(thresholds, default=0) < 0:
        given = ", ".join(
            f"{shown(tier.get('max'))} {tier.get('unit', '')}".strip() for tier in tiers[:-1][:6]
        )
        raise InputError(
            f"{place} has tiers that end at {given}. Tiers are modelled if they rise in one unit: kWh, "
            "kWh daily, kWh/kW or kW. In a copy of the record, keep those that the site reaches."
        )
    first = pairs[0][0] + sum(rate for above, rate, _ in later if not above)
    return [first, pairs[0][1]], [tier for tier in later if tier[0]]


def _max_of(tier: dict[str, Any], place: str) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        if float(tier.get("max", _ENDLESS)) >= _ENDLESS:
            return None
    return number(tier["max"], f"{place}: max")


def _periods(record: Record, key: str, count: int | None) -> np.ndarray:
    """Return the period by [month, hour]. A structure whose `count` of periods is 1 needs no schedule."""
    shape, form = ((12,), "12 months") if key == "flatdemandmonths" else ((12, 24), "12 months of 24 hours")
    if not record.get(key) and count != 1:
        raise InputError(f"It has {count} periods, but no {key} to say when each applies. Download it again.")
    given = np.array(record.get(key) or np.zeros(shape), object)
    if given.shape != shape:
        raise InputError(f"{key} does not hold {form}. Download the rate again.")
    periods = np.array([number(period, f"An entry of {key}") for period in given.flat])
    if count and (wrong := periods[~np.isin(periods, range(count))]).size:
        raise InputError(f"{key} has {wrong[0]:g}, but the periods are numbered from 0 to {count - 1}.")
    return np.broadcast_to(periods.astype(int).reshape(12, -1), (12, 24))


def _is_daily(record: Record, part: str) -> bool:
    """Tell whether demand is charged by the day, as the record or else its tiers may say."""
    tiers, unit = (
        (tier for period in tiers_in(record, PARTS[part][0]) for tier in period),
        demand_unit(record, part),
    )
    own = {str(tier["unit"]).strip() for tier in tiers if str(tier.get("unit", "kWh")).casefold() != "kwh"}
    for each in sorted({unit, *own}):
        if each.casefold().removesuffix(" daily") not in ("kw", "kva"):
            raise InputError(f"{PARTS[part][0]} is in {shown(each)}, which is not modelled. {_AS_A_RULE}")
    if len(daily := {each.casefold().endswith(" daily") for each in own}) > 1:
        raise InputError(f"{PARTS[part][0]} has some tiers by the day and some by the month. {_AS_A_RULE}")
    return any(daily) or unit.casefold().endswith(" daily")


def _require_cost(part: str, rates: list[list[float]]) -> None:
    if any(buy < 0 or sell for buy, sell in rates):
        raise InputError(f"{PARTS[part][0]} pays the site for its peak, which is not modelled. {_AS_A_RULE}")
