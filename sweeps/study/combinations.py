"""The features of a study, as the solver's table of planners names them, and the words for a refusal."""

from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from solver.model.parameters import CONNECTION_LIMITS
from solver.planners.table import Abilities, Feature, UnsupportedError, choose
from sweeps.errors import InputError
from sweeps.study.model import Study


class _Words(NamedTuple):
    name: str
    field: str
    way_out: str  # how to do without the feature


_WORDS: dict[Feature, _Words] = {
    "energy_tiers": _Words(
        "an energy tier whose threshold the battery could cross",
        "tariff.energy",
        "give the rate of the month's last kWh in place of the tiers",
    ),
    "demand_tiers": _Words(
        "a demand tier or step whose threshold the battery could cross",
        "tariff.demand",
        "give the rate of the peak's last kW in place of the tiers",
    ),
    "ratchet": _Words("a ratchet that could set the billed peak", "tariff.demand", "remove the ratchet"),
    "minimum": _Words("a minimum charge that the bill could fall to", "tariff.minimum", "set minimum = 0"),
    "net_metering": _Words(
        "net metering at a site that could end in credit",
        "tariff.net_metering",
        "set net_metering = false, and give what exports earn as an export_rate",
    ),
    "demand_window": _Words(
        "a peak that is the mean of several steps or days",
        "tariff.demand",
        "remove peaks and window (demandwindow in a record), or give series whose step is as long as it",
    ),
    "demand_charges": _Words("demand charges", "tariff.demand", "remove the demand charges"),
    "reserves": _Words("reserves", "reserves", "remove [reserves]"),
    "cycle_limit": _Words(
        "a cycle limit", "grid.cycles_per_day", "put a wear_cost in place of cycles_per_day"
    ),
    "calendar_limit": _Words(
        "a daily or yearly cycle limit", "grid", "put a min_spread in place of the cycle limit"
    ),
    "inverter": _Words("grid.inverter_limit", "grid.inverter_limit", "remove it"),
    "site": _Words("a site", "tariff", "remove the tariff and the connection limits"),
    "self_discharge": _Words("grid.self_discharge", "grid.self_discharge", "remove it"),
    "price_impact": _Words(
        "a battery that moves the price",
        "market.supply_slope",
        "remove market.supply_slope, since a battery that is small beside its market moves no price",
    ),
    "chain": _Words(
        "the expected value under a chain",
        "uncertainty",
        "add foresight = false under [uncertainty], for what a controller would earn",
    ),
    "no_foresight": _Words("foresight = false", "uncertainty.foresight", "remove it, for the best case"),
    "grid": _Words('solver.method = "sdp"', "solver.method", 'use method = "threshold"'),
    "policy": _Words(
        "[surfaces] or a policy table",
        "surfaces",
        "ask for the schedule instead, since a move then depends on more than the state of charge",
    ),
}


def features_of(study: Study, cells: Mapping[str, Any], terms: Set[Feature]) -> set[Feature]:
    """Return the features of any of these cells, with these `terms` of the bill."""
    keys = study.uncertainty

    def is_finite(axis: str) -> bool:
        return bool(np.isfinite(cells.get(axis, np.inf)).any())

    present: dict[Feature, object] = {
        "reserves": study.reserves,
        "cycle_limit": is_finite("cycles_per_day"),
        "calendar_limit": is_finite("daily_cycle_limit") or is_finite("yearly_cycle_limit"),
        "inverter": is_finite("inverter_limit"),
        "site": study.has_site or cells.keys() & CONNECTION_LIMITS,
        "self_discharge": np.any(cells.get("self_discharge", 0)),
        "price_impact": study.market.has_impact,
        "chain": keys.foresight and (keys.price_states or keys.renewable_states or keys.renewable_chain),
        "no_foresight": study.has_controller,
        "grid": study.solver.method == "sdp",
        "policy": study.surfaces,
    }
    return {feature for feature, is_there in present.items() if is_there} | set(terms)


def planner_for(features: Set[Feature]) -> Abilities:
    """Return the planner for these features, or raise `InputError`, naming those that cannot go together."""
    try:
        return choose(features)
    except UnsupportedError as error:
        first, *others = (_WORDS[feature] for feature in error.features)
        subject = first.name if first.name.startswith("grid.") else first.name[0].upper() + first.name[1:]
        ways_out = "; or ".join(words.way_out for words in (*others, first))
        raise InputError(
            f"{subject} cannot be combined with {' and '.join(words.name for words in others)}. "
            f"{ways_out[0].upper()}{ways_out[1:]}.",
            field=others[0].field,
        ) from None
