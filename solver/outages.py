"""How long a battery keeps a load supplied once the grid fails."""

import math
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-9  # of the battery's energy and of its power


class Island(NamedTuple):
    """A battery that runs with no grid. Its energy is in MWh, and its powers are in MW at its terminals."""

    energy: float
    discharge_power: float
    charge_power: float
    charge_efficiency: float
    discharge_efficiency: float
    self_discharge: float = 0.0  # the share of its charge lost in an hour


def hours_survived(
    battery: Island, stored: np.ndarray, shortfall: np.ndarray, step_hours: float, longest: float
) -> np.ndarray:
    """Return how many hours an outage lasts that begins at each step, or inf if it outlasts `longest`.

    `stored` is the MWh held as each step begins. `shortfall` is the critical load less the generation, in MW,
    which the battery must meet in full; a surplus recharges it. The series wrap round at their end.
    """
    drawn = step_hours * np.where(
        shortfall > 0,
        shortfall / battery.discharge_efficiency,
        np.maximum(shortfall, -battery.charge_power) * battery.charge_efficiency,
    )
    drawn[shortfall > battery.discharge_power * (1 + _ROUNDING)] = np.inf
    kept = (1 - battery.self_discharge) ** step_hours

    hours, starts = np.full(len(stored), np.inf), np.arange(len(stored))
    for step in range(math.ceil(longest / step_hours - _ROUNDING)):
        stored, needed = kept * stored, drawn.take(starts + step, mode="wrap")
        fails = needed > stored + _ROUNDING * battery.energy
        hours[starts[fails]] = step_hours * (step + stored[fails] / needed[fails])
        starts, stored = starts[~fails], (stored - needed)[~fails].clip(0, battery.energy)
    return hours
