"""Features that cannot be solved together, and what to do instead."""

import math

from sweeps.errors import InputError
from sweeps.study.model import Study


def refuse_unbuilt(study: Study, *, has_demand_charges: bool) -> None:
    """Raise `InputError` for such a pair. Demand charges may be in a record, which the caller has read."""
    programs = {
        "Demand charges": (has_demand_charges, "the demand charges"),
        "Reserves": (bool(study.reserves), "[reserves]"),
    }
    if study.market.has_impact:
        _refuse_any(
            programs,
            "a battery that moves the price",
            "Remove market.supply_slope, since a battery that is small beside its market moves no price; "
            "or remove {it}, to value the trading alone.",
            "market.supply_slope",
        )
    if any(value for _, value in study.uncertainty):
        is_limited = min(study.grid.axes.get("cycles_per_day", [math.inf])) < math.inf
        _refuse_any(
            programs | {"Cycle limits": (is_limited, "grid.cycles_per_day, with a wear_cost in its place")},
            "[uncertainty]",
            "Remove [uncertainty], for the value with foresight, which is an upper bound; or remove {it}.",
            "uncertainty",
        )
    for name in ("load", "renewable"):
        if study.reserves and name in study.series:
            raise InputError(
                f"Reserves cannot be combined with [{name}]: they are modelled only for a battery on a meter "
                f"of its own. Run one study without [{name}] and one without [reserves]. Do not add their "
                "values, since each uses the whole battery.",
                field="reserves",
            )


def _refuse_any(features: dict[str, tuple[bool, str]], other: str, fix: str, field: str) -> None:
    for feature, (is_used, keys) in features.items():
        if is_used:
            raise InputError(f"{feature} cannot be combined with {other}. {fix.format(it=keys)}", field=field)
