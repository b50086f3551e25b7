"""This defines the battery, both as users give it and as the kernels see it.

Kernels work on a record named `store`, in which the state of charge (`level`) and all energies are fractions
of the usable capacity C. A step's reward a·e − q·e² becomes C·(a·ê − q·C·ê²) for ê = e/C, so C is left only
as a factor on the price impact, and a divisor of a fixed power and of a site's flows. Hence 1 kWh and 10 GWh
are equally well conditioned, C = 0 is an ordinary case, and batteries with equal records share one solve.
"""

import numpy as np
from numpy.typing import ArrayLike

from solver.compiling import inline
from solver.model.parameters import BATTERY_DEFAULTS
from solver.model.records import Record

MISSED = 1e-9  # of the capacity: a period that ends this far from where it must has failed
BATTERY = np.dtype([(name, "U11" if name == "objective" else float) for name in BATTERY_DEFAULTS])


def batteries(**columns: ArrayLike) -> np.ndarray:
    """Build an array of BATTERY from its fields, which broadcast."""
    shape = np.broadcast_shapes((1,), *(np.shape(column) for column in columns.values()))
    result = np.empty(shape, BATTERY)
    for name, column in (BATTERY_DEFAULTS | columns).items():
        result[name] = column
    return result


def usable(battery: np.ndarray) -> np.ndarray:
    """Return each battery's usable capacity in MWh, which is the unit of energy in its `store`."""
    return battery["capacity"] * battery["depth_of_discharge"]


def trade_limit(battery: np.ndarray, step_hours: float) -> np.ndarray:
    """Return the most that each battery can sell in a step, as a share of its usable capacity."""
    return _limit(battery, battery["power"], battery["duration"], step_hours)


def charge_limit(battery: np.ndarray, step_hours: float) -> np.ndarray:
    """Return the most that each can buy, which is the same unless it has a charging power of its own."""
    own = _limit(battery, battery["charge_power"], battery["charge_duration"], step_hours)
    has_own = np.isfinite(battery["charge_power"]) | (battery["charge_duration"] > 0)
    return np.where(has_own, own, trade_limit(battery, step_hours))


def _limit(battery: np.ndarray, power: np.ndarray, duration: np.ndarray, step_hours: float) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = np.minimum(1 / duration, np.where(power > 0, power / battery["capacity"], 0.0))
    return rate * step_hours / battery["depth_of_discharge"]


def larger(battery: np.ndarray, by: float) -> np.ndarray:
    """Return the batteries with their capacities raised by a fraction."""
    result = battery.copy()
    result["capacity"] *= 1 + by
    return result


def depends_on_capacity(stores: np.ndarray) -> np.ndarray:
    """Return whether each `store` stands for one capacity alone, whatever its power."""
    return (stores["size"] > 0) | (stores["usable"] > 0)


@inline
def ending_of(store: Record, is_last: bool) -> tuple[float, float]:
    """Return the states of charge between which a period must end."""
    return (store.final_low, store.final_high) if is_last else (store.initial_level, store.initial_level)


@inline
def energy_sold(store: Record, rise: float) -> float:
    """Return the energy that reaches the grid when the state of charge is raised by `rise`."""
    return -rise / store.charge_efficiency if rise > 0 else -rise * store.discharge_efficiency


@inline
def rise_from(store: Record, sold: float) -> float:
    """Return how far the state of charge rises when `sold` reaches the grid."""
    return -sold * store.charge_efficiency if sold < 0 else -sold / store.discharge_efficiency
