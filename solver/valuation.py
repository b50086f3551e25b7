"""What batteries are worth over the horizon: U(C), its parts, and U′(C).

Where the whole schedule can grow with the capacity, U′(C) comes from the ledger by the envelope
theorem. Under a fixed power it cannot, and shadow prices are not unique at the kinks on which round
inputs land, so U′(C) then comes from solving again just to the right.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from solver.battery import STORE, Record
from solver.foresight import known_ledgers
from solver.ledger import by_month, entries, parts, scaling_slope
from solver.operation import Expectation, Method, Replay, operate
from solver.world import World

Figures = dict[
    str, np.ndarray
]  # a row for each battery; those named `...monthly_value` have a column a month

_EXACT_NUDGE = 1e-5  # how far to the right, relative to the capacity, an exact solve is repeated
_CHAIN_NUDGE = 5e-3  # and one with several states, whose own error must stay small beside the difference
_MOST_REFINEMENTS = 4
_BINS = 24


def appraise(world: World, battery: np.ndarray, method: Method) -> Figures:
    """Every figure of each battery, summed over the horizon. Each must be able to return to its initial level."""
    if world.uncertainty is None and not method.levels:
        return _with_foresight(world, battery)

    runs = _Runs(world, method)
    outcomes = [runs.settled(one) for one in battery[:, None]]
    expected, realized, errors = (np.array(column) for column in zip(*outcomes, strict=True))
    figures = _figures(expected, battery) | {"value_error": errors * (np.nan if method.levels else 1)}
    if world.uncertainty is not None:
        replayed = _figures(realized, battery)
        figures |= {
            f"realized_{name}": replayed[name] for name in ("value", "marginal_value", "monthly_value")
        }
        figures["foresight_value"] = _values(_known(world, battery), battery).sum(axis=1)
    _mend_slopes(figures, runs, battery)
    return figures


def _figures(ledgers: np.ndarray, battery: np.ndarray) -> Figures:
    monthly = parts(ledgers, battery)
    totals = {name: part.sum(axis=1) for name, part in monthly.items()}
    return totals | {"monthly_value": monthly["value"], "marginal_value": scaling_slope(ledgers, battery)}


def _values(ledgers: np.ndarray, battery: np.ndarray) -> np.ndarray:
    return parts(ledgers, battery)["value"]


def _larger(battery: np.ndarray, by: float) -> np.ndarray:
    larger = battery.copy()
    larger["capacity"] *= 1 + by
    return larger


def _power_binds(world: World, battery: np.ndarray) -> np.ndarray:
    """Whether a fixed power holds back a slightly larger store, so that its schedule cannot simply scale."""
    here, larger = world.stores(battery), world.stores(_larger(battery, _EXACT_NUDGE))
    return (larger["limit"] != here["limit"]) & (larger["limit"] * larger["charge_efficiency"] < 1)


def _settles_elsewhere(world: World, battery: np.ndarray) -> np.ndarray:
    """Whether a battery is paid other than it planned: a price taker in a market that it does move."""
    return (battery["objective"] == "price_taker") & world.market.has_impact & (battery["capacity"] > 0)


def _with_foresight(world: World, battery: np.ndarray) -> Figures:
    figures = _figures(_known(world, battery), battery) | {"value_error": np.zeros(len(battery))}
    binds, jumps = _power_binds(world, battery), _settles_elsewhere(world, battery)
    # A price taker's settled value jumps where its plan switches. The median of three quotients passes over that.
    for rows, quotients in ((binds & ~jumps, 1), (binds & jumps, 3)):
        if rows.any():
            ladder = [_larger(battery[rows], (k + 1) * _EXACT_NUDGE) for k in range(quotients)]
            values = [
                figures["monthly_value"][rows],
                *(_values(_known(world, rung), rung) for rung in ladder),
            ]
            rise = np.median(np.diff(values, axis=0), axis=0).sum(axis=1)
            figures["marginal_value"][rows] = rise / (_EXACT_NUDGE * battery["capacity"][rows])
    return figures


def _known(world: World, battery: np.ndarray) -> np.ndarray:
    """The exact ledger of each battery, had the series been known."""
    stores, inverse = np.unique(world.stores(battery), return_inverse=True)
    ledgers, solved = known_ledgers(world.actual, world.month, stores)
    for k in np.flatnonzero(~solved):
        ledgers[k] = _run(world.with_foresight(), stores[k], Method(), bins=0).realized
    return ledgers[inverse]


class _Outcome(NamedTuple):
    expected: np.ndarray  # a ledger
    realized: np.ndarray  # a ledger
    error: float


def _run(world: World, store: Record, method: Method, bins: int) -> _Outcome:
    """Operate one unit store. With no `bins`, only the replay is made, and stands for the expectation."""
    replay = Replay(world, store)
    expectation = Expectation(world, store, bins) if bins else None
    for stretch in operate(world, store, method):
        replay.take(stretch)
        if expectation:
            expectation.take(stretch)
    realized = by_month(entries(world.actual, replay.sold), world.month)
    if expectation is None:
        return _Outcome(realized, realized, 0.0)
    return _Outcome(by_month(expectation.sums, world.month), realized, expectation.error())


class _Runs:
    """The runs of one batch, so that batteries with the same unit store share them."""

    def __init__(self, world: World, method: Method) -> None:
        self.world, self.method = world, method
        self._run = cache(self._run_anew)

    def _run_anew(self, store: bytes, refinement: int | None) -> _Outcome:
        method = replace(self.method, tolerance=self.method.tolerance / 4 ** (refinement or 0))
        bins = 0
        if refinement is not None and self.world.uncertainty is not None:
            bins = method.levels + 1 if method.levels else _BINS * 3**refinement
        return _run(self.world, np.frombuffer(store, STORE).copy()[0], method, bins)

    def realized(self, battery: np.ndarray) -> np.ndarray:
        """The replay's ledger for an array of one battery."""
        return self._run(self.world.stores(battery).tobytes(), None).realized

    def settled(self, battery: np.ndarray) -> _Outcome:
        """The outcome for an array of one battery, refined until its error, in money, meets the tolerance.

        The bound is on what the policy maximizes. Where it is paid something else, the change since the
        last refinement is added. The replay stays that of the first run, since refining uses hindsight.
        """
        store, paid_otherwise = (
            self.world.stores(battery).tobytes(),
            _settles_elsewhere(self.world, battery)[0],
        )
        first, last_value = self._run(store, 0), np.inf
        if self.method.levels:
            return first
        for refinement in range(_MOST_REFINEMENTS + 1):
            outcome = self._run(store, refinement)
            value = _values(outcome.expected[None], battery).sum()
            error = outcome.error * battery["capacity"][0] + (
                abs(value - last_value) if paid_otherwise else 0
            )
            if error <= self.method.tolerance * abs(value):
                break
            last_value = value
        return _Outcome(outcome.expected, first.realized, error)


def _mend_slopes(figures: Figures, runs: _Runs, battery: np.ndarray) -> None:
    """Replace the slopes that scaling does not give, by solving again to the right."""
    world, binds = runs.world, _power_binds(runs.world, battery)
    if runs.method.levels and binds.any():  # a grid's rounded power limit makes U a staircase
        exact = appraise(world, battery[binds], replace(runs.method, levels=0))
        for name in figures.keys() & {"marginal_value", "realized_marginal_value"}:
            figures[name][binds] = exact[name]
    if world.uncertainty is None:
        return
    # A replay is no optimum, so it escapes the envelope theorem unless the policy ignores the capacity.
    heeds_size = world.stores(battery)["size"] > 0
    for k in np.flatnonzero(heeds_size & ~binds if runs.method.levels else heeds_size | binds):
        one, larger = battery[k : k + 1], _larger(battery[k : k + 1], _CHAIN_NUDGE)
        step = _CHAIN_NUDGE * one["capacity"][0]
        if binds[k]:
            outcome = runs.settled(larger)
            figures["marginal_value"][k] = (
                _values(outcome.expected[None], larger).sum() - figures["value"][k]
            ) / step
            realized = outcome.realized
        else:
            realized = runs.realized(larger)
        rise = _values(realized[None], larger).sum() - figures["realized_value"][k]
        figures["realized_marginal_value"][k] = rise / step
