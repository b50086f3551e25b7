"""How far a battery could move a site's imports. A term of the bill that is out of that range cannot bind."""

from typing import NamedTuple

import numpy as np


class Leeway(NamedTuple):
    """Bounds that hold for every schedule. All are energies in one unit, and an export is negative."""

    net_load: np.ndarray  # [step]
    low: np.ndarray  # [step]: the lowest import
    high: np.ndarray  # and the highest
    stored: float  # the most that the battery can give out, on balance, over any run of steps

    def peak(self, steps: np.ndarray) -> tuple[float, float]:
        """Return the least and the most that the highest import among these steps could be.

        It is no lower than the mean over any run of them, after the battery has given all that it holds.
        """
        least, sums, length = max(self.low[steps].max(), 0.0), np.r_[0.0, self.net_load[steps].cumsum()], 2
        while length <= len(steps):
            is_run = steps[length - 1 :] - steps[: 1 - length] == length - 1
            most = (sums[length:] - sums[:-length])[is_run].max(initial=0.0)
            least, length = max(least, (most - self.stored) / length), length + 1 + length // 3
        return least, max(self.high[steps].max(), 0.0)

    def energy(self, steps: np.ndarray, shares: np.ndarray, *, nets: bool) -> tuple[float, float]:
        """Bound the sum of these `shares` of the steps' imports, less their exports if it `nets` them."""
        low, high = (ends[steps] if nets else ends[steps].clip(min=0) for ends in (self.low, self.high))
        net_load, gained = self.net_load[steps], 0.0
        for among in (shares == 1, (shares == 1) & (net_load > 0)):
            run = np.cumsum(np.diff(steps[among], prepend=-2) > 1)
            beyond = np.bincount(run, (net_load - low)[among]) - self.stored
            gained = max(gained, beyond.clip(min=0).sum())
        return (shares * low).sum() + gained, (shares * high).sum()

    def least_cost(self, steps: np.ndarray, import_price: np.ndarray, export_price: np.ndarray) -> float:
        """Return a sum that the imports of this run of steps, less their exports, cannot cost less than.

        Whatever one price is put on stored energy, no schedule does better than the best flow of each step.
        """
        low, high, bought, sold = (each[steps] for each in (self.low, self.high, import_price, export_price))
        flows = np.array([low, high, np.clip(0.0, low, high)])
        costs = np.where(flows > 0, bought, sold) * flows
        balance = self.net_load[steps].sum() - self.stored
        prices = np.r_[0.0, np.quantile(bought, [0, 0.5, 1]).clip(min=0)]
        bounds = [price * balance + (costs - price * flows).min(axis=0).sum() for price in prices]
        imports, _ = self.energy(steps, np.ones(len(steps)), nets=False)
        bounds.append(prices[1] * imports + (costs - prices[1] * flows.clip(min=0)).min(axis=0).sum())
        return max(bounds)
