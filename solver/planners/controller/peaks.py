"""The peak guard: at each step, the import to hold under, and the charge to keep in hand for holding it.

Each demand charge has a *target*, which starts from the peak already set. The lowest target over a step caps
its import, and so does the connection. For each scenario of the net load, one backward pass gives the charge
that is needed to hold those caps over the next 23 hours.

A peak, once allowed, is paid for all month, so the guard is optimistic about its targets: it raises one only
when most scenarios could not hold it. That pays if a hard day shows itself in time, so the noisier the load,
the less risk it bears. Charge that is kept in vain costs little, so it is cautious about that.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from solver.compiling import inline, kernel, routine
from solver.horizon import Horizon
from solver.information.net_load import leads_for
from solver.lanes import LANES, Lanes, bits, count_bits, load, size_of, splat, total, where
from solver.model.battery import energy_sold, rise_from
from solver.model.records import Record

_LEAST_BEARABLE, _MOST_BEARABLE = 1 / 8, 2 / 3  # the share of the scenarios that may run out of charge
_SPREAD = 0.5  # of the scenarios' errors, for that test: much of an error is seen in time to act on it
_LEAST_MARGIN, _PRUDENT_MARGIN = 1.0, 3.2  # mean errors on top of each scenario, for the charge to keep
_PREMIUM = 0.01  # of a demand charge on a MW, for each MWh of prudent charge
_MOST_TRIES = 60

GUARDED_STEP = np.dtype(
    [
        ("group", np.int64),  # of steps that lie under the same charges
        ("period_stop", np.int64),
        ("cycles_stop", np.int64),  # the next step at which a cycle limit begins again
        ("ending", float),  # the least state of charge at which its period may end
        ("before", np.int64),  # the steps of its demand window that come before it
        ("window", np.int64),  # and all of them
        ("generation", float),  # as it is forecast, for a battery that may charge from nothing else
    ]
)


class PeakGuard(NamedTuple):
    """Imports are in MWh a step."""

    steps: np.ndarray  # GUARDED_STEP; empty if there are no demand charges
    charges: np.ndarray  # [group, i]: the charges over each group, padded with −1
    costs: np.ndarray  # [charge]: of a MWh more in its peak step
    is_stepped: np.ndarray  # [charge]: whether it rises by whole sums, so that a small rise is no cheaper
    floors: np.ndarray  # [charge]: the lowest target
    known_from: np.ndarray  # [charge]: the step at which that floor is set. Until then the charge is ignored
    ahead: np.ndarray  # [lead]
    width: np.ndarray  # [lead]
    step_hours: float
    metered: np.ndarray  # [1]: the imports so far in this demand window
    targets: np.ndarray  # [3, charge]: room to work in
    groups: np.ndarray  # [lead + 1]: room to work in


class Situation(NamedTuple):
    """One step, as the guard sees it."""

    step: int
    net_load: float
    least_import: float  # the load that a shared inverter cannot supply
    level: float  # what self-discharge has left
    allowance: float  # what the cycle limits let it draw until one begins again
    lowest: float  # the rises that its power and the site allow
    highest: float
    expected: np.ndarray  # [lead]
    errors: np.ndarray  # [lead, scenario]
    noisiness: float  # 1 if the next step is as hard to forecast as any later one


class Advice(NamedTuple):
    """What the guard asks of one step."""

    cap: float  # on the import
    most: float  # the highest rise that keeps under it
    least: float  # the rise that leaves the charge which it expects to need
    prudent: float  # the rise that leaves enough for a bad day
    premium: float  # per MWh: what the charge between those two is worth, beyond its worth in trade


class Needs(NamedTuple):
    """What each scenario needs after this step to hold the caps."""

    charge: Lanes
    beyond: Lanes  # what more it would need, if that fitted in the battery
    cycles: Lanes  # the energy that it draws until a cycle limit begins again


def peak_guard(rules: Horizon, battery: np.ndarray, floors: np.ndarray, known_from: np.ndarray) -> PeakGuard:
    demand, step_hours, store = rules.demand_charges, rules.market.step_hours, rules.stores(battery)[0]
    steps, charges, costs = np.zeros(0, GUARDED_STEP), np.empty((0, 0), np.int64), np.empty(0)
    if demand:
        steps, charges, costs = (
            np.zeros(len(demand.month), GUARDED_STEP),
            demand.charges_by_group,
            demand.costs,
        )
        edges = rules.period_edges(store["period"])
        steps["group"], steps["period_stop"] = demand.groups, np.repeat(edges[1:], np.diff(edges))
        steps["ending"][: edges[-2]], steps["ending"][edges[-2] :] = (
            store["initial_level"],
            store["final_low"],
        )
        renewals = reduce(np.union1d, (each.edges for each in rules.allowances(battery)), edges)
        steps["cycles_stop"] = np.repeat(renewals[1:], np.diff(renewals))
        steps["before"], steps["window"] = _demand_windows(rules)
    leads, is_stepped = (
        leads_for(step_hours),
        np.array([bool(each.sums) for each in rules.guarded_peaks], bool),
    )
    work = np.zeros(1), np.empty((3, len(costs))), np.empty(len(leads.ahead) + 1, np.int64)
    return PeakGuard(steps, charges, costs, is_stepped, floors, known_from, *leads, float(step_hours), *work)


def _demand_windows(rules: Horizon) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's place in its window, and that window's length. Of several, the shortest counts."""
    assert rules.demand_charges
    opens = np.diff(rules.demand_charges.groups, prepend=-1) != 0
    for peak in rules.guarded_peaks:
        opens[peak.steps] |= peak.windows is None or np.diff(peak.windows[peak.steps], prepend=-1) > 0
    firsts, window = np.flatnonzero(opens), opens.cumsum() - 1
    return np.arange(len(opens)) - firsts[window], np.diff(firsts, append=len(opens))[window]


@routine
def advise(guard: PeakGuard, store: Record, now: Situation, wanted: float, peaks: np.ndarray) -> Advice:
    """Set the targets for a step in which the trader `wanted` so much of a rise."""
    targets, own, count = guard.targets[0], guard.steps[now.step].group, _groups_ahead(guard, now.step)
    dearest = 0.0
    for group in guard.groups[:count]:
        dearest = max(dearest, _reset(guard, group, peaks, now.step))
    most_sold = store.usable * energy_sold(store, max(now.lowest, -now.allowance))
    _lift(guard, targets, own, _window_mean(guard, now.step, max(now.net_load - most_sold, now.least_import)))
    if _most_rise(guard, store, now, targets) < now.highest:
        _raise_targets(guard, store, now, count)

    most, least, prudent = _most_rise(guard, store, now, targets), wanted, wanted
    if wanted < most:
        prudent = _rise_to(now, _needed(guard, store, now, targets, 1.0, _PRUDENT_MARGIN))
    if wanted < prudent:
        least = _rise_to(now, _needed(guard, store, now, targets, 1.0, _LEAST_MARGIN))
    return Advice(
        _cap(guard, store, targets, own), most, least, prudent, _PREMIUM * dearest * guard.step_hours
    )


@kernel
def highest_cap(guard: PeakGuard, store: Record, start: int, stop: int, peaks: np.ndarray) -> float:
    """Return the highest cap on imports among some steps, as the targets stand."""
    highest = 0.0
    for step in guard.steps[start:stop]:
        _reset(guard, step.group, peaks, start)
        highest = max(highest, _cap(guard, store, guard.targets[0], step.group))
    return highest


@inline
def record_peak(guard: PeakGuard, step: int, imported: float, peaks: np.ndarray) -> None:
    mean = _window_mean(guard, step, imported)
    _lift(guard, peaks, guard.steps[step].group, mean)
    guard.metered[0] = mean * guard.steps[step].window


@inline
def _window_mean(guard: PeakGuard, step: int, imported: float) -> float:
    """Return the least that the mean over a step's demand window can be, if the step imports so much."""
    before = guard.metered[0] if guard.steps[step].before else 0.0
    return (before + max(imported, 0.0)) / guard.steps[step].window


@inline
def _rise_to(now: Situation, needs: Needs) -> float:
    """Return the least rise that leaves the scenarios' mean need, and the cycles to draw it."""
    return max(total(needs.charge) / LANES - now.level, min(total(needs.cycles) / LANES - now.allowance, 0.0))


@inline
def _groups_ahead(guard: PeakGuard, step: int) -> int:
    """List the groups of this step and of those ahead, and return how many there are."""
    guard.groups[0], count = guard.steps[step].group, 1
    for ahead in guard.ahead:
        group, is_new = guard.steps[min(step + ahead, len(guard.steps) - 1)].group, True
        for listed in guard.groups[:count]:
            is_new &= listed != group
        guard.groups[count], count = group, count + is_new
    return count


@inline
def _reset(guard: PeakGuard, group: int, peaks: np.ndarray, now: int) -> float:
    """Put the targets over a group back to the peaks or their floors, and return the sum of their costs."""
    cost = 0.0
    for charge in guard.charges[group]:
        if charge >= 0 and now < guard.known_from[charge]:
            guard.targets[0, charge] = np.inf
        elif charge >= 0:
            guard.targets[0, charge] = max(peaks[charge], guard.floors[charge])
            cost += guard.costs[charge]
    return cost


@inline
def _cap(guard: PeakGuard, store: Record, targets: np.ndarray, group: int) -> float:
    cap = store.import_limit
    for charge in guard.charges[group]:
        cap = min(cap, targets[charge]) if charge >= 0 else cap
    return cap


@inline
def _lift(guard: PeakGuard, targets: np.ndarray, group: int, height: float) -> float:
    """Raise every target over a group to at least `height`, and return what that costs."""
    cost = 0.0
    for charge in guard.charges[group]:
        if charge >= 0 and targets[charge] < height:
            cost += np.inf if guard.is_stepped[charge] else guard.costs[charge] * (height - targets[charge])
            targets[charge] = height
    return cost


@inline
def _copy(guard: PeakGuard, count: int, source: np.ndarray, out: np.ndarray) -> None:
    for group in guard.groups[:count]:
        for charge in guard.charges[group]:
            if charge >= 0:
                out[charge] = source[charge]


@inline
def _most_rise(guard: PeakGuard, store: Record, now: Situation, targets: np.ndarray) -> float:
    """Return the highest rise that keeps the mean import, so far in this demand window, under its cap."""
    step = guard.steps[now.step]
    cap = _cap(guard, store, targets, step.group)
    if step.before and cap < store.import_limit:
        cap = max(cap * (step.before + 1) - guard.metered[0], 0.0)
    return min(max(rise_from(store, (now.net_load - cap) / store.usable), now.lowest), now.highest)


@routine
def _needed(
    guard: PeakGuard, store: Record, now: Situation, targets: np.ndarray, spread: float, margin: float
) -> Needs:
    """Go back from the last step ahead to this one.

    The scenarios' errors are multiplied by `spread`, and their load is raised by `margin` mean errors.
    """
    needed = beyond = cycles = splat(0.0)
    later = now.step + (guard.ahead[-1] if len(guard.ahead) else 0) + 1
    for lead in range(len(guard.ahead) - 1, -2, -1):
        at = now.step + (guard.ahead[lead] if lead >= 0 else 0)
        if at >= len(guard.steps):
            continue
        step = guard.steps[at]
        if step.period_stop <= later:
            needed, beyond = splat(step.ending), splat(0.0)
        if step.cycles_stop <= later:
            cycles = splat(0.0)
        if lead < 0:
            break
        errors = load(now.errors[lead], 0)
        middle = now.expected[lead] + (margin * total(size_of(errors)) / LANES if margin else 0.0)
        net_load = (errors * spread + middle) * (1 / store.usable)
        excess = net_load - _cap(guard, store, targets, step.group) / store.usable
        sold = max(min(excess, store.limit), -store.charge_limit)
        if not store.grid_charging:
            own = 0.0 if store.load_first else step.generation / store.usable
            sold = max(sold, min(net_load, -own))
        drawn = where(sold > 0.0, sold * (1 / store.discharge_efficiency), sold * store.charge_efficiency)
        needed = max(needed + (drawn + needed * (1 - store.keep)) * guard.width[lead], 0.0)
        beyond = where(needed > 0.0, beyond + max(needed - 1.0, 0.0), 0.0)
        needed, cycles, later = min(needed, 1.0), cycles + max(drawn, 0.0) * guard.width[lead], at
    return Needs(needed, beyond, cycles)


@inline
def _shortfall(guard: PeakGuard, store: Record, now: Situation, targets: np.ndarray) -> tuple[bool, float]:
    """Return whether too many scenarios run out of charge under these targets, and by how much in all."""
    needs, rise = _needed(guard, store, now, targets, _SPREAD, 0.0), _most_rise(guard, store, now, targets)
    short = max(needs.charge - (now.level + rise), needs.cycles - (now.allowance + min(rise, 0.0)))
    runs_out = short > 1e-6
    bearable = min(max(2 * (1 - now.noisiness), _LEAST_BEARABLE), _MOST_BEARABLE)
    return count_bits(bits(runs_out)) > bearable * LANES, total(where(runs_out, short + needs.beyond, 0.0))


@routine
def _raise_targets(guard: PeakGuard, store: Record, now: Situation, count: int) -> None:
    """Raise the cap that saves most charge for its cost, by ever finer steps, until the risk is bearable."""
    targets, trial, best = guard.targets[0], guard.targets[1], guard.targets[2]
    is_risky, short = _shortfall(guard, store, now, targets)
    step, growth = min(store.limit, 0.1) * store.usable / 8, 1.3
    finest = step / 10
    for _ in range(_MOST_TRIES if is_risky else 0):
        gain, best_short = 0.0, short
        for group in guard.groups[:count]:
            _copy(guard, count, targets, trial)
            cost = _lift(guard, trial, group, _cap(guard, store, targets, group) + step)
            if 0 < cost < np.inf:
                still_risky, trial_short = _shortfall(guard, store, now, trial)
                if (short - trial_short) / cost > gain:
                    gain, is_risky, best_short = (short - trial_short) / cost, still_risky, trial_short
                    _copy(guard, count, trial, best)
        if gain == 0:
            return
        if not is_risky and step > finest:
            step, growth = step / 2, 1.0
            continue
        _copy(guard, count, best, targets)
        if not is_risky:
            return
        short, step = best_short, step * growth
