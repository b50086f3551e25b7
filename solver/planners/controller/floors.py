"""The floor under each peak target: an import that the month is likely to pass in any case.

As a month begins, its floors lie a little under the peaks that would be best if each of its weeks were like
the last. Those are solved for a fixed series of capacities, which all the cells of a site share.
"""

import math
from dataclasses import replace

import numpy as np

from solver.components.billed_peak import BilledPeak
from solver.components.demand_charges import DemandCharges
from solver.components.demand_tiers import DemandTiers
from solver.horizon import Horizon
from solver.model.records import TERMS
from solver.planners.controller.outlooks import Outlooks

_CAUTION = 0.3  # of what was shaved off last week's peak: the floor is so much lower, as a month may be mild
_RATIO = 1.5  # between the capacities that are solved


def peak_floors(outlooks: Outlooks, battery: np.ndarray, cache: dict[bytes, np.ndarray]) -> np.ndarray:
    """Return the floor of each demand charge in MWh a step, for an array of one battery."""
    if not outlooks.rules.demand:
        return np.zeros(0)
    capacity, floors, battery = battery["capacity"][0], [], battery.copy()
    for limit, days in (("daily_cycle_limit", 1), ("yearly_cycle_limit", 365)):  # a mean will do for a floor
        battery["cycles_per_day"] = np.minimum(battery["cycles_per_day"], battery[limit] / days)
        battery[limit] = np.inf
    smaller = _RATIO ** math.floor(math.log(capacity, _RATIO))
    for each in (smaller, smaller * _RATIO):
        neighbour = battery.copy()
        neighbour["capacity"] = np.float32(each)
        if (key := neighbour.tobytes()) not in cache:
            cache[key] = _floors(outlooks, neighbour)
        floors.append(cache[key])
    return floors[0] + (floors[1] - floors[0]) * (capacity / smaller - 1) / (_RATIO - 1)


def floors_known_from(outlooks: Outlooks) -> np.ndarray:
    """Return the first step at which each charge's floor may be used, since it rests on the days before."""
    return np.array(
        [outlooks.operator.day_start(charge.steps[0]) for charge in outlooks.rules.demand], np.int64
    )


def _floors(outlooks: Outlooks, battery: np.ndarray) -> np.ndarray:
    rules, demand, week = outlooks.rules, outlooks.rules.demand_charges, 7 * outlooks.steps_a_day
    assert demand
    floors, period = np.zeros(len(demand.charges)), rules.period_steps(battery)[0]
    edges = rules.period_edges(period)
    longest = max(
        week // 168, min(peak.window for peak in rules.guarded_peaks)
    )  # an hour, or a demand window
    stride = max(each for each in range(1, longest + 1) if min(period, week) % each == 0)
    firsts, stops = np.array([(span.start, span.stop) for span in demand.spans()]).T
    pending = np.full(len(floors), True)
    while pending.any():
        start = firsts[pending].min()
        first = edges[edges <= start][-1] if period < week else start
        count = min(week, stops[firsts == start].max() - first) // stride * stride
        begins = pending & (firsts <= max(start, first + count - 1))
        pending &= ~begins
        if count == 0:
            continue
        steps, shares = slice(first, first + count), count / np.maximum(stops - first, count)
        fine = outlooks.horizon(
            steps, outlooks.operator.repeated(outlooks.operator.day_start(start), steps, 7)
        )
        fine = outlooks.charged(fine, steps, 0 * floors, shares)
        numbers = [number for number, _ in demand.within(steps)]
        sums = [[(above, shares[k] * due) for above, due in rules.guarded_peaks[k].sums] for k in numbers]
        if best := outlooks.best(_with_sums(_coarse(fine, stride), sums), battery):
            imports = np.repeat(best[1] / stride, stride)
            for number, charge, is_stepped in zip(numbers, fine.demand, sums, strict=True):
                shaved = (
                    0 if is_stepped else max(charge.peak(fine.actual["net_load"]) - charge.peak(imports), 0)
                )
                floors[number] += begins[number] * max(charge.peak(imports) - _CAUTION * shaved, 0)
    return floors


def _with_sums(horizon: Horizon, sums: list[list[tuple[float, float]]]) -> Horizon:
    """Return the horizon with each demand charge that has `sums` as those sums, in place of its rate."""
    if not any(sums) or not (demand := horizon.demand_charges):
        return horizon
    charges = tuple(
        BilledPeak(
            "", "", range(len(horizon.month)), charge.steps, 0.0 if own else charge.cost, sums=tuple(own)
        )
        for charge, own in zip(demand.charges, sums, strict=True)
    )
    return replace(horizon, charges=(DemandTiers(charges, demand.month, demand.step_hours),))


def _coarse(horizon: Horizon, stride: int) -> Horizon:
    """Return the horizon in the means of so many steps, which is far quicker to solve."""

    def mean(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, stride).mean(axis=1)

    terms, month = horizon.actual[::stride].copy(), horizon.month[::stride]
    for name in TERMS.names or ():
        terms[name] = mean(horizon.actual[name]) * (stride if name in ("net_load", "spillable") else 1)
    market = replace(horizon.market, step_hours=stride * horizon.market.step_hours)
    charges = tuple(charge._replace(steps=np.unique(charge.steps // stride)) for charge in horizon.demand)
    reserves = tuple(
        replace(each, price=mean(each.price), opens=mean(each.opens) > 0) for each in horizon.reserves
    )
    demand = (DemandCharges(charges, month, market.step_hours),) if charges else ()
    return Horizon(market, terms, month, site=horizon.site, charges=demand, reserves=reserves)
