"""What a record charges: the rates of its periods, and the period of each hour."""

from typing import Any

import numpy as np

from sweeps.errors import InputError
from sweeps.inputs.urdb.record import Record, number, respelt
from sweeps.study.messages import shown

# Each part of a tariff, with the key of its periods and the keys that say when each applies.
PARTS = {
    "energy": ("energyratestructure", "energyweekdayschedule", "energyweekendschedule"),
    "demand": ("demandratestructure", "demandweekdayschedule", "demandweekendschedule"),
    "flat_demand": ("flatdemandstructure", "flatdemandmonths", "flatdemandmonths"),
}
DEMAND_UNITS = {"demand": "demandrateunit", "flat_demand": "flatdemandunit"}

_TIER_KEYS = ("rate", "adj", "sell", "max", "unit")


def rates_in(record: Record) -> dict[str, Any]:
    """Return those of the record's `PARTS` that charge anything, ready for JSON.

    Each has `rates`, a [buy, sell] pair for each period, per kWh or per kW; and `periods`, the index of each
    hour's period by [weekday or weekend, month, hour]. Beside them is any `demand_window`, in minutes.
    """
    parts: dict[str, Any] = {}
    for part, (structure, *schedules) in PARTS.items():
        if not (tiers := tiers_in(record, structure)):
            if any(np.any(_periods(record, key, None)) for key in schedules if record.get(key)):
                raise InputError(f"It has {schedules[0]}, but no {structure}. Download the rate again.")
            continue
        periods = np.array([_periods(record, key, len(tiers)) for key in schedules])
        rates = [
            _rates(each, f"{structure}, period {index + 1}") if index in periods else (0.0, 0.0)
            for index, each in enumerate(tiers)
        ]
        if np.any(rates):
            parts[part] = {"rates": [list(pair) for pair in rates], "periods": periods.tolist()}
    if not parts:
        raise InputError(
            "It has no energy or demand rates. If it came from OpenEI's API, ask again with detail=full."
        )
    for part in parts.keys() & DEMAND_UNITS.keys():
        _require_monthly_cost(record, part, parts[part]["rates"])
        if window := number(record.get("demandwindow", 0), "demandwindow"):
            parts["demand_window"] = window
    return parts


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


def _rates(tiers: list[dict[str, Any]], place: str) -> tuple[float, float]:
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
    if len(set(pairs)) > 1:
        steps = ", ".join(
            f"{buy:g}" + (f" up to {shown(tier['max'])}" if "max" in tier else " beyond")
            for tier, (buy, _) in zip(tiers[:6], pairs, strict=False)
        )
        raise InputError(
            f"{place} has tiers ({steps}), which are not modelled. In a copy of the record, keep only the "
            "tier that the site reaches in a usual month: that is the rate which a battery saves."
        )
    return pairs[0]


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


def _require_monthly_cost(record: Record, part: str, rates: list[list[float]]) -> None:
    fix = "Remove it from a copy of the record, and give the charge per kW a month under tariff.demand."
    if (unit := demand_unit(record, part)).casefold() not in ("kw", "kva"):
        raise InputError(f"{PARTS[part][0]} is in {shown(unit)}, which is not modelled. {fix}")
    if any(buy < 0 or sell for buy, sell in rates):
        raise InputError(f"{PARTS[part][0]} pays the site for its peak, which is not modelled. {fix}")
