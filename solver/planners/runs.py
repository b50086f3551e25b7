"""What every planner is asked, and what it gives back."""

from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from solver.horizon import Horizon
from solver.model.battery import larger
from solver.model.schedule import Schedule

NUDGE = 1e-5  # how far to the right, relative to the capacity, an exact solve is repeated for U′(C)
FEASIBLE = -1  # in place of the step at which a battery's schedule becomes infeasible
OUT_OF_TIME = -2  # likewise: the time limit came before any feasible schedule was found


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-3  # relative; applies where a method is not exact
    levels: int = 0  # the intervals of Algorithm 1's grid, or 0 for the threshold method
    time_limit: float = 120.0  # seconds for each cell, where a limit ties its steps together


class Request(NamedTuple):
    """What the caller will read, so that a planner can leave out the rest."""

    expectation: bool = True  # under a chain
    replay: bool = True
    slopes: bool = True
    schedules: bool = False


@dataclass
class Run:
    """Batteries operated through the horizon. Each array has a row for each battery."""

    ledgers: np.ndarray  # SUMS[battery, month]
    slopes: np.ndarray  # U′(C); −inf where no larger battery could end its periods
    errors: np.ndarray  # in the value, in money
    infeasible_at: np.ndarray  # the step that begins the first period which cannot end as it must
    schedules: list[Schedule] = field(default_factory=list)
    replay: "Run | None" = None  # under a chain: the same policy on the actual series
    warnings: dict[int, str] = field(default_factory=dict)  # by row

    def rows(self, chosen: np.ndarray) -> "Run":
        """Return the run of the `chosen` batteries alone."""
        arrays = self.ledgers[chosen], self.slopes[chosen], self.errors[chosen], self.infeasible_at[chosen]
        return Run(*arrays, list(compress(self.schedules, chosen)))

    def merged(self, other: "Run", mine: np.ndarray) -> "Run":
        """Return one run whose rows are this one's where `mine`, and else the other's."""
        order = np.argsort(np.r_[np.flatnonzero(mine), np.flatnonzero(~mine)])
        ledgers, slopes, errors, infeasible_at = (
            np.concatenate([getattr(self, name), getattr(other, name)])[order]
            for name in ("ledgers", "slopes", "errors", "infeasible_at")
        )
        schedules = self.schedules + other.schedules
        return Run(ledgers, slopes, errors, infeasible_at, [schedules[k] for k in order if schedules])


def scales(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Tell whether a slightly larger battery can do all that each does, in proportion, and nothing else.

    Then U′(C) comes from the ledger by the envelope theorem. A fixed power that binds rules that out, and so
    does a site. Shadow prices are not unique at the kinks on which round inputs land, so U′(C) then comes
    from solving again just to the right.
    """
    here, there = horizon.stores(battery), horizon.stores(larger(battery, NUDGE))
    scaling = (here["usable"] == 0) & ~heeds_impact_and_spread(horizon, battery)
    for limit in ("limit", "charge_limit"):
        scaling &= (there[limit] == here[limit]) | (there[limit] * there["charge_efficiency"] >= 1)
    return scaling


def heeds_impact_and_spread(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Tell whether a battery's plan bends with its size, and counts a cost that it does not pay."""
    return (horizon.stores(battery)["size"] > 0) & (battery["min_spread"] > 0)


def settles_elsewhere(horizon: Horizon, battery: np.ndarray) -> np.ndarray:
    """Tell whether a battery is paid other than it planned.

    That is so of one with a minimum spread, and of a price taker in a market that it does move.
    """
    ignores_impact = (battery["objective"] == "price_taker") & horizon.market.has_impact
    return (ignores_impact | (battery["min_spread"] > 0)) & (battery["capacity"] > 0)
