"""A search over caps sees the demand charges in this form, with energies as shares of one usable capacity."""

import numpy as np

from solver.horizon import Horizon
from solver.planners.caps.steps import Steps

_NO_CAP = 1e30


class Peaks:
    """Holds each charge's cost, its peak `before` there is a battery, and the `least` and `most` with one."""

    def __init__(self, horizon: Horizon, steps: Steps) -> None:
        demand, terms = horizon.demand_charges, horizon.actual
        assert demand
        self.costs, size = demand.costs, steps.store["usable"]
        self.covers = (demand.charges_by_group[:, :, None] == np.arange(len(self.costs))).any(axis=1)
        unmet = terms["net_load"] + terms["spillable"] - steps.store["inverter_limit"]  # whatever it holds
        self._floors = np.array([charge.peak(unmet) for charge in demand.charges]) / size
        self.before, self.least, self.most = (
            np.array([imports[charge.steps].max() for charge in demand.charges]).clip(self._floors)
            for imports in (steps.each["load"], *map(steps.imports, steps.rises()))
        )
        self.span = float(min((self.before - self.least).max(), 1.0)) or 1.0  # the scale of a cap's fall
        self.stake = self.span * float(self.costs.sum())  # and of the saving

    def of_groups(self, caps: np.ndarray) -> np.ndarray:
        """Return the cap on each group of steps, which is the lowest of those on its charges."""
        return np.where(self.covers, caps, _NO_CAP).min(axis=1)

    def saving(self, highest: np.ndarray) -> float:
        """Return the fall in the charges, given the highest import of each group."""
        peaks = np.where(self.covers, highest[:, None], -np.inf).max(axis=0).clip(self._floors)
        return float(self.costs @ (self.before - peaks))
