"""What a battery did, step by step, and where that has left it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Schedule(NamedTuple):
    """Energies are shares of the battery's usable capacity."""

    level: np.ndarray  # the state of charge at each step's end
    sold: np.ndarray  # the scheduled trade; a purchase is negative
    held: np.ndarray  # [product, step]: the energy that a reserve would deliver if it were called in full
    curtailed: np.ndarray | None = None  # if it is not given, each step curtails what is cheapest in it
    peak_target: np.ndarray | None = None  # MWh: the import that a controller aimed to stay under

    @classmethod
    def idle(cls, steps: int, products: int = 0) -> "Schedule":
        return cls(np.zeros(steps), np.zeros(steps), np.zeros((products, steps)))

    @classmethod
    def of_trades(cls, level: np.ndarray, sold: np.ndarray) -> "Schedule":
        return cls(level, sold, np.empty((0, len(sold))))

    def part(self, steps: slice) -> "Schedule":
        """Return a view of these steps."""
        return Schedule._make(each if each is None else each[..., steps] for each in self)

    def fill(self, other: "Schedule") -> None:
        """Copy another schedule of the same length into this one."""
        for mine, theirs in zip(self, other, strict=True):
            if mine is not None and theirs is not None:
                mine[:] = theirs


@dataclass
class State:
    """All that the past hands on to the next decision."""

    level: float  # the state of charge
    peaks: np.ndarray = field(default_factory=lambda: np.zeros(0))  # so far under each demand charge, in MWh
    past: Schedule | None = None  # of the whole horizon, filled in as far as it has been followed
