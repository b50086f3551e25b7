"""A battery's steps are laid out once, so that each trial of the caps has little to do.

A cap is soft: each MWh imported over it costs a penalty, which is the sum of the charges over that step. A
schedule that passes a cap then loses at least what its higher peak would cost. So the best caps give the
true optimum, and every cap can be tried, however low. Energies are shares of the usable capacity.
"""

from typing import NamedTuple

import numpy as np

from solver import compiling
from solver.curves import POINT, is_concave, put
from solver.horizon import Horizon
from solver.model.battery import MISSED, energy_sold, rise_from
from solver.model.records import Record
from solver.model.reward import reward_buffer, write_reward

inline, kernel = compiling.inline, compiling.kernel

STEP = np.dtype(
    [
        ("first", np.int64),  # its reward with no cap is points[first:stop]
        ("stop", np.int64),
        ("concave", np.int64),  # whether that reward is
        ("group", np.int64),  # steps that lie under the same charges share a cap
        ("penalty", float),
        ("load", float),  # the import if the battery rests
        ("low", float),  # the states of charge between which it must end
        ("high", float),
    ]
)


class UnsolvedError(Exception):
    """A search cannot solve this battery, as when a period cannot end as it must. The linear program must."""


class Steps(NamedTuple):
    """Holds one battery's steps, or a block of them."""

    store: Record
    each: np.ndarray  # STEP
    points: np.ndarray  # POINT

    def part(self, start: int, stop: int) -> "Steps":
        return Steps(self.store, self.each[start:stop], self.points)

    def rises(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest rise in the state of charge that each step allows, and the highest."""
        return self.points["level"][self.each["first"]], self.points["level"][self.each["stop"] - 1]

    def imports(self, rise: np.ndarray) -> np.ndarray:
        return self.each["load"] - self.sold(rise)

    def sold(self, rise: np.ndarray) -> np.ndarray:
        store = self.store
        return 0.0 - np.where(
            rise > 0, rise / store["charge_efficiency"], rise * store["discharge_efficiency"]
        )


def steps_of(horizon: Horizon, store: Record) -> Steps:
    """Lay out the steps of a battery that has some capacity."""
    demand, each, buffer = horizon.demand_charges, np.empty(len(horizon.actual), STEP), reward_buffer()
    assert demand
    each["group"], each["load"] = demand.groups, horizon.actual["net_load"] / store["usable"]
    each["penalty"] = np.r_[demand.costs, 0.0][demand.charges_by_group].sum(axis=1)[demand.groups]
    each["low"], each["high"], ends = 0.0, 1.0, horizon.period_edges(store["period"])[1:] - 1
    each["low"][ends] = each["high"][ends] = store["initial_level"]
    each["low"][-1], each["high"][-1] = store["final_low"], store["final_high"]
    points = np.empty(6 * len(each) + len(buffer), POINT)
    while not _write_rewards(horizon.actual, store, each, points, buffer):
        points = np.empty(2 * len(points), POINT)
    return Steps(store, each, points)


@kernel
def _write_rewards(
    terms: np.ndarray, store: Record, each: np.ndarray, points: np.ndarray, buffer: np.ndarray
) -> bool:
    """Write each step's reward, and return whether they all fitted."""
    used = 0
    for t, step in enumerate(each):
        if used + len(buffer) > len(points):
            return False
        step.first, step.stop = used, used + write_reward(store, terms[t], points[used:])
        step.concave, used = is_concave(points[step.first : step.stop]), step.stop
    return True


@kernel
def keep_concave_parts(steps: Steps, rise: np.ndarray) -> None:
    """Cut each step's reward down to the concave part of it in which this rise lies, or the lower of two."""
    points = steps.points
    for t, step in enumerate(steps.each):
        for i in range(step.first + 1, step.stop):
            if points[i].slope > points[i - 1].slope:
                if points[i].level > rise[t] - MISSED:
                    step.stop = i
                    break
                step.first = i
        step.concave = True


@inline
def rise_to_cap(steps: Steps, step: Record, caps: np.ndarray) -> float:
    """Return the rise in the state of charge at which a step's import reaches its cap."""
    return rise_from(steps.store, step.load - caps[np.uintp(step.group)])


@inline
def bought_per_rise(store: Record, is_charging: bool) -> float:
    """Return how much the import grows for each unit by which the state of charge rises."""
    return 1 / store.charge_efficiency if is_charging else store.discharge_efficiency


@inline
def write_capped(steps: Steps, step: Record, caps: np.ndarray, out: np.ndarray) -> int:
    """Write a step's reward less the penalty on imports over its cap, and return the number of points."""
    store, reward, count = steps.store, steps.points[step.first : step.stop], 0
    kink, room = rise_to_cap(steps, step, caps), caps[np.uintp(step.group)] - step.load
    for i in range(1, len(reward)):
        left, right = reward[np.uintp(i - 1)], reward[np.uintp(i)]
        start, value = left.level, left.value
        if start < min(kink, right.level):
            end = min(kink, right.level)
            put(out, count, start, left.slope, value)
            start, value = end, value + left.slope * (end - start)
            put(out, count + 1, end, left.slope, value)
            count += 2
        if start < right.level:
            slope = left.slope - step.penalty * bought_per_rise(store, start + right.level > 0)
            value -= step.penalty * max(-energy_sold(store, start) - room, 0.0)
            put(out, count, start, slope, value)
            put(out, count + 1, right.level, slope, value + slope * (right.level - start))
            count += 2
    if count == 0:
        put(out, 0, 0.0, 0.0, -step.penalty * max(-room, 0.0))
    return max(count, 1)
