"""A cycle limit becomes a shadow cost of wear in each period, which the battery plans with but does not pay.

A schedule that earns W and sells D has the Lagrangian W + λ·(limit − D) at the shadow cost λ. The threshold
method maximizes that for any λ, which bounds every schedule that keeps the limit. The search holds one
schedule that sells too much and one that does not, and tries the λ at which their Lagrangians are equal.
It ends when the bound comes down to the mix of the two that sells exactly the limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.accounting.streams import STREAMS
from solver.horizon import Horizon
from solver.model.allowance import Allowance
from solver.model.records import Record
from solver.planners.runs import FEASIBLE
from solver.planners.threshold.foresight import solve_in_parts
from solver.planners.threshold.periods import solve_periods

_MOST_TRIES = 100  # a search takes about 8, and each halves the range of shadow costs at the least
_PROHIBITIVE = 1e6  # times the highest price: the shadow cost at which a battery sells only what it must
_ROUNDING = 1e-12


@dataclass
class Response:
    """Holds the best schedule of each period at its shadow cost."""

    shadow: np.ndarray  # [period]; NaN where there is no schedule yet
    worth: np.ndarray  # by the battery's objective, with the true wear
    discharged: np.ndarray
    level: np.ndarray  # [step]
    sold: np.ndarray

    @classmethod
    def unknown(cls, periods: int, steps: int) -> "Response":
        return cls(np.full(periods, np.nan), *np.zeros((2, periods)), *np.zeros((2, steps)))

    def take(self, other: "Response", periods: np.ndarray, lengths: np.ndarray) -> None:
        """Put the other's schedules in place of its own, in the chosen periods."""
        if periods.any():
            steps = np.repeat(periods, lengths)
            for name, mine in vars(self).items():
                np.copyto(mine, getattr(other, name), where=steps if name in ("level", "sold") else periods)


class Bracket:
    """Holds a schedule `over` the limit and one `under` it, for each period of one battery.

    Here a period is a span of the allowance, which may hold several of the battery's own.
    """

    def __init__(self, horizon: Horizon, store: Record, allowance: Allowance) -> None:
        self.store, self.edges, spans = store, allowance.edges, allowance.spans
        self._span_of = spans[horizon.period_edges(store["period"])[:-1]]  # each of the battery's periods
        self.lengths = np.diff(self.edges)
        count, steps = len(self.lengths), len(horizon.actual)
        self.horizon = replace(horizon, month=spans)  # a ledger by period
        self.limit = allowance.most * store["discharge_efficiency"]
        self.over, self.under = Response.unknown(count, steps), Response.unknown(count, steps)
        self.bound, self.infeasible_at = np.full(count, np.inf), FEASIBLE

    def close(self, tolerance: float, guesses: Sequence[np.ndarray] = ()) -> None:
        """Search until each period's mix is within `tolerance` of its bound, or one proves infeasible."""
        for shadows in guesses:
            self._try(np.where(self.under.shadow == 0, np.nan, shadows))
        self._try(np.where(np.isnan(self.over.shadow) & (self.under.shadow != 0), 0.0, np.nan))
        self._rest()
        if (missing := np.isnan(self.under.shadow)).any():
            self._try(np.where(missing, prohibitive_wear(self.horizon, self.store), np.nan))
        if (missing := np.isnan(self.under.shadow)).any():
            first = self.edges[missing.argmax()]
            self.infeasible_at = first if self.infeasible_at == FEASIBLE else min(self.infeasible_at, first)
        for _ in range(_MOST_TRIES * (self.infeasible_at == FEASIBLE)):
            over, under = self.over, self.under
            with np.errstate(divide="ignore", invalid="ignore"):
                even = (over.worth - under.worth) / (over.discharged - under.discharged)
            worth = under.worth + self.share() * (over.worth - under.worth)
            wide = self.bound - worth > tolerance * np.abs(worth) + _ROUNDING * np.abs(over.worth)
            wide &= (over.shadow < even) & (even < under.shadow)
            if not wide.any():
                return
            self._try(np.where(wide, even, np.nan))

    def share(self) -> np.ndarray:
        """Return the weight of each period's schedule `over` the limit in the mix that just keeps it."""
        spare, extra = self.limit - self.under.discharged, self.over.discharged - self.under.discharged
        binds = ~np.isnan(self.over.shadow) & (self.under.shadow > 0)
        return np.divide(spare, extra, out=np.zeros(len(spare)), where=binds).clip(0, 1)

    def _try(self, shadows: np.ndarray) -> None:
        """Solve each period whose shadow cost is not NaN, and narrow its bracket."""
        if not (tried := ~np.isnan(shadows)).any():
            return
        new = self._respond(shadows)
        spare = self.limit - new.discharged
        keeps = spare >= -_ROUNDING * (self.limit + 1)
        self.bound = np.fmin(self.bound, new.worth + shadows * np.where(keeps, spare.clip(min=0), spare))
        self.over.take(new, tried & ~keeps & ~(shadows < self.over.shadow), self.lengths)
        self.under.take(new, tried & keeps & ~(shadows > self.under.shadow), self.lengths)

    def _respond(self, shadows: np.ndarray) -> Response:
        horizon, store, wear_costs = self.horizon, self.store, self.store["wear_cost"] + shadows
        solved = solve_periods(
            horizon, np.array([store]), schedules=True, wear_costs=wear_costs[self._span_of]
        )
        (ledger,), (level,), (sold,) = solved.ledgers, solved.level, solved.sold
        infeasible_at = solved.progress["infeasible_at"][0]
        if not solved.progress["fits"][0]:
            for period in np.flatnonzero(~np.isnan(shadows))[::-1]:
                start, stop = self.edges[period : period + 2]
                worn = store.copy()
                worn["wear_cost"] = wear_costs[period]
                if stop < len(level):
                    worn["final_low"] = worn["final_high"] = store["initial_level"]
                part = horizon.between(start, stop)
                (ledger[period],), level[start:stop], sold[start:stop], missed = solve_in_parts(part, worn)
                infeasible_at = infeasible_at if missed == FEASIBLE else start + missed
        self.infeasible_at = infeasible_at if self.infeasible_at == FEASIBLE else self.infeasible_at
        return Response(shadows, planned(ledger, store), ledger["discharged"], level, sold)

    def _rest(self) -> None:
        """Take the idle schedule as the first one under the limit, wherever it is feasible."""
        store, level = self.store, self.store["initial_level"]
        if store["keep"] * level == level:
            rests = np.isnan(self.under.shadow)
            rests[-1] &= store["final_low"] <= level <= store["final_high"]
            self.under.shadow[rests] = np.inf
            self.under.level[np.repeat(rests, self.lengths)] = level


def prohibitive_wear(horizon: Horizon, store: Record) -> float:
    """Return a cost of wear at which a battery sells nothing by choice."""
    terms = horizon.actual
    prices = [terms[name] for name in ("price", "import_rate", "export_rate", "consumer", "producer")]
    impact = store["size"] * terms["impact"].max()
    return float(_PROHIBITIVE * (1 + np.abs(prices).max() + store["overload_cost"] + impact))


def planned(sums: np.ndarray, store: Record) -> np.ndarray:
    """Return the value of each of some SUMS by the objective that the battery plans for."""
    worth = -store["wear_cost"] * sums["discharged"]
    for name, stream in STREAMS.items():
        if stream.sign > 0 and (stream.cash or store["social"]):
            worth += sums[name] + (store["size"] * sums[f"{name}_squared"] if stream.curved else 0.0)
    return worth
