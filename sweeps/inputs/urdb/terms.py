"""What a record says of a month's whole bill: fixed and minimum charges, a ratchet and exports."""

from typing import Any

from sweeps.errors import InputError
from sweeps.inputs.urdb.record import Record, number, says_anything
from sweeps.study.messages import shown
from sweeps.study.site import DEFAULT_LOOKBACK, MONTHS, MOST_LOOKBACK

TERMS = (
    "fixed",
    "fixed_per_day",
    "minimum",
    "minimum_per_day",
    "ratchet",
    "net_metering",
    "sell_all",
    "daily",
    "window",
)
"""The keys of a reading that its first version left out."""


def terms_in(record: Record) -> dict[str, Any]:
    """Return the terms that the record has, under the names that they have in `[tariff]`."""
    terms: dict[str, Any] = {}
    fixed, unit = _sum_of(record, "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
    terms["fixed_per_day" if unit == "day" else "fixed"] = fixed / 12 if unit == "year" else fixed
    minimum, unit = _sum_of(record, "mincharge", "minchargeunits", "minmonthlycharge")
    terms["minimum_per_day" if unit == "day" else "minimum"] = unit != "year" and minimum
    rule = export_rule(record).casefold().replace(" ", "")
    terms["net_metering"], terms["sell_all"] = rule == "netmetering" and "year", rule == "buyallsellall"
    if share := number(record.get("lookbackpercent", 0), "lookbackpercent"):
        if not 0 < share <= 1:
            raise InputError(f"lookbackpercent is {share:g}, but it is a fraction. For 80%, write 0.8.")
        terms["ratchet"] = [share, _lookback(record)]
    return {key: value for key, value in terms.items() if value}


def export_rule(record: Record) -> str:
    return str(record.get("dgrules", "Net Metering" if says_anything(record.get("usenetmetering")) else ""))


def _sum_of(record: Record, key: str, unit_key: str, older_key: str) -> tuple[float, str]:
    """Return a sum of money, and whether it is for a "day", a "month" or a "year"."""
    if not says_anything(record.get(key)):
        return number(record.get(older_key, 0), older_key), "month"
    given = record.get(unit_key, "$/month")
    if (unit := str(given).rpartition("/")[2].strip().casefold()) not in ("day", "month", "year"):
        raise InputError(f'{unit_key} is {shown(given)}, but it is "$/day", "$/month" or "$/year".')
    return number(record[key], key), unit


def _lookback(record: Record) -> int | list[int]:
    if says_anything(flags := record.get("lookbackmonths")):
        if not isinstance(flags, list) or len(flags) != len(MONTHS):
            raise InputError("lookbackmonths does not hold 12 months. Download the rate again.")
        return [month for month, flag in zip(MONTHS, flags, strict=True) if says_anything(flag)]
    months = number(record.get("lookbackrange", 0), "lookbackrange")
    if not 0 <= months <= MOST_LOOKBACK:
        raise InputError(f"lookbackrange is {months:g}, but it is a number of months up to {MOST_LOOKBACK}.")
    return round(months) or DEFAULT_LOOKBACK
