"""Find the capacity with the highest net value, with few solves."""

from typing import NamedTuple, Protocol

import numpy as np

from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.solving import SolveFailed

MOST_TRIALS = 30  # a smooth U takes about 4; a sawtooth, as a grid of levels makes, would take thousands

_MOST_PEAKS = 3


class Search(Protocol):
    """A way to choose capacities. It keeps nothing between trials, so many searches can advance together."""

    @property
    def caution(self) -> int:
        """How little it assumes of the curve. A sum of curves needs the most cautious of their searches."""

    @property
    def tolerance(self) -> float:
        """The share of a value within which it takes two values as alike."""

    def around(self, capacity: float, largest: float) -> list[float]:
        """Return where to begin, if the optimum is thought to be near this capacity."""

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        """Return the capacities to solve next: none, once those solved give the optimum."""

    def best(self, curve: Curve, costs: Costs) -> float:
        """Return the optimum, at or between the capacities solved."""


class Optimum(NamedTuple):
    capacity: float
    curve: Curve  # with the search's solves
    unproved: str = ""  # why a better capacity is still possible, if one is


def find_optimum(curve: Curve, costs: Costs, search: Search) -> Optimum:
    """Find the best capacity from 0, which the curve must hold, to the curve's largest."""
    for _ in range(MOST_TRIALS):
        if not (trials := search.trials(curve, costs)):
            return Optimum(search.best(curve, costs), curve)
        try:
            curve = curve.including(trials)
        except SolveFailed as failure:
            return Optimum(search.best(curve, costs), curve, f"a solve failed {failure}".rstrip("."))
    return Optimum(search.best(curve, costs), curve, f"value is too uneven for {MOST_TRIALS} more solves")


def first_trials(capacities: np.ndarray, gains: np.ndarray, search: Search) -> list[float]:
    """Choose where to begin from a guess at the gains: around its highest peaks, and at its end."""
    inner = 1 + np.flatnonzero((gains[1:-1] > gains[:-2]) & (gains[1:-1] >= gains[2:]) & (gains[1:-1] > 0))
    peaks, largest = capacities[inner[np.argsort(-gains[inner])[:_MOST_PEAKS]]], float(capacities[-1])
    return [largest, *(trial for peak in peaks.tolist() for trial in search.around(peak, largest))]


def fine_grid(largest: float) -> np.ndarray:
    """Return capacities 2% apart, from a thousandth of the largest."""
    return np.append(0.0, np.geomspace(largest / 1000, largest, 350))


def highest_cost_that_pays(curve: Curve, costs: Costs, search: Search) -> float:
    """Find the annual cost per MWh below which some size pays, which is the most that any earns per MWh.

    This is Dinkelbach's method: size the battery at the best ratio so far, and take that battery's ratio.
    """

    def ratio(capacity: float) -> float:
        return float((curve.value(capacity) - costs.fixed) / capacity)

    highest = ratio(curve.largest) if costs.fixed or curve.jump else float(curve.slopes[0])
    while True:
        capacity, curve, _ = find_optimum(curve, costs._replace(per_mwh=highest), search)
        if capacity == 0:
            return highest
        previous, highest = highest, ratio(capacity)
        if highest - previous <= search.tolerance * abs(highest):
            return highest
