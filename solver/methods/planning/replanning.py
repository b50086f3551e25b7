"""One store through the whole horizon, a plan after a plan, and what comes of it.

Nothing here looks ahead of what the operator knows, so a later price cannot change an earlier decision.
"""

from collections.abc import Iterator

import numpy as np

from solver.accounting.ledger import SUMS, entries
from solver.accounting.replay import enter
from solver.methods.planning.on_curves import Memory, Plan, Stretch
from solver.methods.planning.on_lattice import LatticeStretch
from solver.methods.planning.times import plannings
from solver.methods.runs import NEVER, Schedule, Settings
from solver.model.horizon import Horizon
from solver.model.records import Record


def operate(horizon: Horizon, store: Record, settings: Settings, since: int = 0) -> Iterator[Stretch]:
    """The plans of one state or of Algorithm 1, as stretches that cover the horizon from step `since`."""
    beliefs, memory = horizon.beliefs.simplest, Memory()
    for planning in plannings(horizon, store):
        if planning.until > since:
            terms = beliefs.outlook(planning.now, slice(planning.now, planning.end))
            for stretch in Plan(planning, terms, beliefs.chain, store, memory, settings.levels).stretches():
                yield stretch.within(planning.now, planning.until)
                if stretch.steps.stop >= planning.until:
                    break


class Replay:
    """The policy acting on what happened, with each step's price and state seen only as it begins.

    At a site, the actual output may allow less than any state did, and so stop a period from ending where
    it must. The store then ends as near as it can, and begins the next period with what it has.
    """

    def __init__(self, horizon: Horizon, store: Record) -> None:
        self.horizon, self.store = horizon, store
        self.level = np.empty(len(horizon.actual))  # at each step's end
        self.sold = np.empty(len(horizon.actual))
        self.misses: dict[int, float] = {}  # by a period's first step: how far above its ending it ended

    def take(self, stretch: Stretch | LatticeStretch) -> None:
        steps, planning = stretch.steps, stretch.planning
        level = self.level[steps.start - 1] if steps.start else self.store["initial_level"]
        terms, states = self.horizon.actual[steps], self.horizon.beliefs.simplest.chain.observed[steps]
        stretch.follow(terms, states, self.store, level, self.level[steps], self.sold[steps])
        if steps.stop == planning.period.stop and (miss := planning.miss(self.level[steps.stop - 1])):
            self.misses[planning.period.start] = miss

    def ledger(self) -> np.ndarray:
        ledger = np.zeros(self.horizon.month[-1] + 1, SUMS)
        enter(ledger, self.horizon.month, self.horizon.actual, self.store, self.sold)
        return ledger

    def schedule(self) -> Schedule:
        return Schedule(self.level, self.sold, entries(self.horizon.actual, self.store, self.sold))

    def stranded(self) -> int:
        """The step that begins the first period which did not end as it must, or NEVER."""
        return min(self.misses, default=NEVER)
