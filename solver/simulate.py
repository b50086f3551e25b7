"""The one loop through a horizon: forecast, plan, act, and again.

A planner is handed only a forecast and the battery's state, so it cannot see the future. Its plan meets the
actual series one step at a time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from solver.horizon import Horizon
from solver.information.information import Forecast
from solver.model.records import Record
from solver.model.schedule import Schedule, State
from solver.windows import Window, windows


class Plan(Protocol):
    """A policy for some steps. It may lie in its planner's buffers, so it lasts until the next is made."""

    @property
    def steps(self) -> slice: ...

    @property
    def window(self) -> Window: ...

    def follow(self, terms: np.ndarray, states: np.ndarray, state: State, out: Schedule) -> None:
        """Act on each step's terms and chain state in turn, write the schedule, and update the state."""


AnyPlan = TypeVar("AnyPlan", bound=Plan, covariant=True)


class Planner(Protocol[AnyPlan]):
    takes_long_steps: bool  # whether a forecast may cross later days in them

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[AnyPlan]:
        """Yield plans that cover the window in order. A long window may need several, to fit in memory."""


class Outcome(NamedTuple):
    schedule: Schedule
    misses: dict[int, float]  # by a period's first step: how far above its required level it ended


def plans(
    horizon: Horizon, store: Record, planner: Planner[AnyPlan], state: State | None = None, since: int = 0
) -> Iterator[AnyPlan]:
    """Yield a planner's plans in order of time, from the window that holds step `since`."""
    state = state or State(store["initial_level"])
    for window in windows(horizon, store, long_steps=planner.takes_long_steps):
        if window.period.stop > since:  # a planner may carry something through a period
            made = planner.plan(window, horizon.information.forecast(window.legs), state)
            yield from made if window.until > since else ()


def simulate(
    horizon: Horizon, store: Record, planner: Planner[AnyPlan], watch: Callable[[AnyPlan], None] | None = None
) -> Outcome:
    """Operate one battery on the actual series. `watch` is shown each plan before it is followed.

    What happens may allow less than was forecast, and so stop a period from ending where it must. The battery
    then ends as near as it can, and begins the next period with what it has.
    """
    operator, observed = horizon.information.operator, horizon.information.chain.observed
    seen = operator.seen if operator else horizon.actual
    schedule = Schedule.idle(len(horizon.month), len(horizon.reserves))
    schedule = (
        schedule._replace(peak_target=np.full(len(horizon.month), np.inf)) if horizon.demand else schedule
    )
    state, misses = State(store["initial_level"], np.zeros(len(horizon.demand)), past=schedule), {}
    for plan in plans(horizon, store, planner, state):
        if watch:
            watch(plan)
        steps, window = plan.steps, plan.window
        plan.follow(seen[steps], observed[steps], state, schedule.part(steps))
        if steps.stop == window.period.stop and (miss := window.miss(state.level)):
            misses[window.period.start] = miss
    return Outcome(schedule, misses)
