"""What the operator of a real battery knows: each series from the moment that it is published or metered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.information.net_load import NetLoad
from solver.information.series import KnownSeries

TermsOf = Callable[[slice, Mapping[str, np.ndarray]], np.ndarray]
"""Returns the TERMS of some steps, for series by their names whose first axis runs along those steps."""


SITE_SERIES = ("load", "renewable")
_FEWEST_PATHS, _MOST_PATHS, _PATH_STEPS = 12, 32, 1536  # a day's paths have about so many steps in all
_WEATHER_DAYS = 64


class Prospect(NamedTuple):
    """One path that the steps ahead may take."""

    terms: np.ndarray  # TERMS[step]
    reserve_prices: list[np.ndarray]  # by product


@dataclass(frozen=True, eq=False)
class Operator:
    series: dict[str, KnownSeries]  # those that make a step's terms
    reserves: list[KnownSeries]  # the price of each product
    terms: TermsOf
    midnights: np.ndarray  # the first step of each of the study's days but the first
    renewable_scale: float = 1.0  # which `terms` applies for itself
    given: KnownSeries | None = None  # a forecast of the price, to which `series` then adds what it misses

    def learns_in_real_time(self, *names: str) -> bool:
        """Tell whether any of these series, or with no names any at all, is known only as it happens."""
        return any(
            each.known == "real_time" for name, each in self.series.items() if name in names or not names
        )

    def learns_nothing_within(self, edges: np.ndarray) -> bool:
        """Tell whether every step is seen just as it was expected at the last of these edges before it."""
        for series in (*self.series.values(), *filter(None, [self.given])):
            firsts, lasts = edges[:-1] + series.history, edges[1:] - 1 + series.history
            is_bid = series.known == "auction" and (series.clock.day[firsts] == series.clock.day[lasts]).all()
            if not (is_bid or (series.known_from[lasts] <= firsts).all()):
                return False
        return True

    @property
    def updates(self) -> np.ndarray:
        """The steps at which the controller plans anew. A plan with reserves is fixed for the day."""
        news = [] if self.reserves else [series.updates for series in self.series.values()]
        return np.unique(np.concatenate([self.midnights, *news]))

    def day_start(self, step: int) -> int:
        passed = self.midnights.searchsorted(step, "right")
        return int(self.midnights[passed - 1]) if passed else 0

    @cached_property
    def net_load(self) -> NetLoad:
        signs = {"load": 1.0, "renewable": -self.renewable_scale}
        return NetLoad.of(
            [(sign, self.series[name]) for name, sign in signs.items() if name in self.series]
            or [(0.0, self.series["price"])]
        )

    def values(self, now: int, steps: slice) -> dict[str, np.ndarray]:
        """Return each series in these steps, as it is known or forecast now."""
        return self._read(lambda series: series.expected(now, steps))

    def expected(self, now: int, steps: slice) -> Prospect:
        prices = [series.expected(now, steps) for series in self.reserves]
        return Prospect(self.terms(steps, self.values(now, steps)), prices)

    def repeated(self, now: int, steps: slice, days: int) -> Prospect:
        """Return these steps under their own tariff, if all that is not known repeats the last `days`."""
        values = self._read(lambda series: series.repeated(now, steps, days))
        return Prospect(
            self.terms(steps, values), [series.repeated(now, steps, days) for series in self.reserves]
        )

    def extreme(self, now: int, steps: slice, is_high: bool) -> np.ndarray:
        """Return the TERMS of these steps if the net load is as high as it could be, or else as low."""
        values = self.values(now, steps)
        for name in self.series.keys() & SITE_SERIES:
            values[name] = self.series[name].extreme(now, steps, is_high == (name == "load"))
        if "renewable" in self.series and not is_high:  # no sun shines at night
            values["renewable"] = self.series["renewable"].highest_by_hour(now, steps)
        return self.terms(steps, values)

    def paths(self, now: int, steps: slice) -> np.ndarray:
        """Return TERMS as `[scenario, step]`, in each of which the site repeats an earlier day.

        The load repeats the last like days. The weather has no week, and is sampled from a longer time.
        """
        count = min(max(round(_PATH_STEPS / self.series["price"].clock.slots), _FEWEST_PATHS), _MOST_PATHS)
        values = {name: each[:, None] for name, each in self.values(now, steps).items()}
        for name in self.series.keys() & SITE_SERIES:
            series = self.series[name]
            days = (
                series.like_days(now, count)
                if name == "load"
                else np.arange(1, count + 1) * _WEATHER_DAYS // count
            )
            values[name] = series.repeated(now, steps, days[:, None]).T
        return np.ascontiguousarray(self.terms(steps, values).T)

    @cached_property
    def seen(self) -> np.ndarray:
        """The TERMS of each step as they are seen when the battery acts in it."""
        return self.terms(slice(None), self._read(lambda series: series.seen))

    def _read(self, read: Callable[[KnownSeries], np.ndarray]) -> dict[str, np.ndarray]:
        values = {name: read(series) for name, series in self.series.items()}
        return values | {"price": values["price"] + read(self.given)} if self.given else values
