"""One demand charge in one billing month: how its peak is measured, and what is due on it."""

from typing import NamedTuple

import numpy as np

NOT_OVER = 1e-9  # MW: a peak that is so near to a step of the charge is not over it


class BilledPeak(NamedTuple):
    """It may be for a year in place of a month. What is due must not fall as the peak rises."""

    name: str  # the same in every month, and no other charge's
    month: str  # such as "2024-07", on the tariff's clock
    span: range  # the month's steps
    steps: np.ndarray  # those whose highest import is charged: rising, and never empty
    cost: float  # per MW of the billed peak, after a part month's share
    tiers: tuple[tuple[float, float], ...] = ()  # beyond so many MW, each costs so much more
    sums: tuple[tuple[float, float], ...] = ()  # over so many MW, which rise, such a sum is due
    ratchet: float = 0.0  # the billed peak is at least this share of the peak
    earlier: tuple[np.ndarray, ...] = ()  # among these steps of each month that it looks back on
    windows: np.ndarray | None = None  # [step]: the number of the window over which imports are averaged
    days: np.ndarray | None = None  # [step]: the number of its day, if the peak is a mean of daily peaks,
    top: int = 1  # which are the highest so many

    @property
    def is_averaged(self) -> bool:
        return self.windows is not None or self.days is not None

    @property
    def is_plain(self) -> bool:
        return not (self.tiers or self.sums or self.earlier or self.is_averaged)

    @property
    def thresholds(self) -> list[float]:
        """The MW at which the price of a peak changes, rising."""
        return sorted({above for above, _ in (*self.tiers, *self.sums)})

    @property
    def typical_cost(self) -> float:
        """What a MW costs at the dearest, with the sums spread over the MW up to the last of them."""
        spread = sum(due for _, due in self.sums) / (self.sums[-1][0] or np.inf) if self.sums else 0.0
        return max(map(self.rate_above, [0.0, *self.thresholds])) + spread

    def by_day(self, steps: np.ndarray) -> list[np.ndarray]:
        """Split these steps into those that each have a peak of their own."""
        if self.days is None:
            return [steps]
        return np.split(steps, np.flatnonzero(np.diff(self.days[steps])) + 1)

    def daily_peaks(self, power: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the highest import, or the highest mean over a window, in each part of `by_day`."""
        imports = power[steps].clip(min=0)
        if self.windows is not None:
            firsts = np.flatnonzero(np.diff(self.windows[steps], prepend=-1))
            imports = np.add.reduceat(imports, firsts) / np.diff(firsts, append=len(steps))
            steps = steps[firsts]
        if self.days is None:
            return imports.max(keepdims=True)
        return np.maximum.reduceat(imports, np.flatnonzero(np.diff(self.days[steps], prepend=-1)))

    def peak(self, power: np.ndarray, steps: np.ndarray) -> float:
        """Return the peak among these steps, before any ratchet, in the unit of the imports."""
        return float(np.sort(self.daily_peaks(power, steps))[-self.top :].mean())

    def billed(self, power: np.ndarray) -> float:
        """Return the peak that is billed for these imports, in their unit."""
        floors = (self.ratchet * self.peak(power, steps) for steps in self.earlier)
        return max([self.peak(power, self.steps), *floors])

    def due(self, power: np.ndarray) -> float:
        """Return the charge for these imports in MW."""
        return float(self.on_peaks(np.array(self.billed(power))))

    def on_peaks(self, peaks: np.ndarray) -> np.ndarray:
        """Return the charge for each of these billed peaks in MW."""
        by_tiers = sum(cost * np.maximum(peaks - above, 0.0) for above, cost in self.tiers)
        return (
            self.cost * peaks + by_tiers + sum(due * (peaks > above + NOT_OVER) for above, due in self.sums)
        )

    def rate_above(self, peak: float) -> float:
        """Return what a MW more costs at this billed peak, leaving out the sums."""
        return self.cost + sum(cost for above, cost in self.tiers if above <= peak)

    def changes_between(self, least: float, most: float) -> bool:
        """Tell whether a tier begins or a sum falls due between these billed peaks."""
        has_tier = any(least < above < most for above, _ in self.tiers)
        return has_tier or any(least <= above + NOT_OVER < most for above, _ in self.sums)

    def moved(self, start: int, stop: int) -> "BilledPeak":
        """Return the charge on a part of the horizon that holds all its steps."""
        return self._replace(
            span=range(self.span.start - start, self.span.stop - start),
            steps=self.steps - start,
            earlier=tuple(steps - start for steps in self.earlier),
            windows=None if self.windows is None else self.windows[start:stop],
            days=None if self.days is None else self.days[start:stop],
        )
