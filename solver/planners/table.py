"""The one table of which planner can do what. Both the choice of a planner and every refusal come from it."""

from collections.abc import Set
from itertools import combinations
from typing import NamedTuple, get_args

from solver.model.features import Feature as Feature


class Abilities(NamedTuple):
    planner: str
    features: frozenset[Feature]  # it can solve any study that has no others
    is_exact: bool = False  # to rounding, and not merely to the tolerance
    warm_starts: bool = False  # whether a battery is solved sooner just after a smaller one


def _row(planner: str, *features: Feature, is_exact: bool = False, warm_starts: bool = False) -> Abilities:
    return Abilities(planner, frozenset(features), is_exact, warm_starts)


_BASIC: tuple[Feature, ...] = ("site", "self_discharge")
_BILL: tuple[Feature, ...] = (
    "energy_tiers",
    "demand_tiers",
    "ratchet",
    "minimum",
    "net_metering",
    "demand_window",
)
"""The terms of a bill that only a linear program plans for."""

_LIMITS: tuple[Feature, ...] = ("cycle_limit", "calendar_limit", "demand_charges", "reserves")

_WITH_FORESIGHT = (  # the quickest first
    _row("threshold", *_BASIC, "inverter", "price_impact", "policy", is_exact=True),
    _row("chain", *_BASIC, "inverter", "price_impact", "policy", "chain"),
    _row("chain", "price_impact", "policy", "chain", "grid"),
    _row("cycles", *_BASIC, "inverter", "price_impact", "cycle_limit"),
    _row("caps", *_BASIC, "inverter", "demand_charges", warm_starts=True),
    _row("lp", *_BASIC, "inverter", "price_impact", *_LIMITS, *_BILL, warm_starts=True),
)
# A controller's value stands beside the value with foresight, and it may read prices through a chain.
PLANNERS = _WITH_FORESIGHT + tuple(
    _row("controller", *row.features, "no_foresight", "chain") for row in _WITH_FORESIGHT
)


class UnsupportedError(Exception):
    """No planner can solve these `features` together, though one could without any one of them."""

    def __init__(self, *features: Feature) -> None:
        super().__init__(*features)
        self.features = features


def choose(features: Set[Feature]) -> Abilities:
    """Return the first planner that can solve a study with these features."""
    rows = [row for row in PLANNERS if ("no_foresight" in row.features) == ("no_foresight" in features)]
    for abilities in rows:
        if features <= abilities.features:
            return abilities
    rows = list(PLANNERS) if "no_foresight" in features else rows  # to see if that is itself the obstacle
    ordered = [feature for feature in get_args(Feature) if feature in features]
    groups = (group for count in range(2, len(ordered) + 1) for group in combinations(ordered, count))
    raise UnsupportedError(
        *next(group for group in groups if not any(row.features.issuperset(group) for row in rows))
    )
