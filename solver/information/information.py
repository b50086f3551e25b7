"""What the operator knows as time passes, and the forecast that a planner is handed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from solver.information.chain import Chain
from solver.information.operator import SITE_SERIES, Operator

MOST_DAYS_AHEAD = 14  # that any plan looks
_STEPS_AT_ONCE = 256
_MOST_KEPT = 128 * 2**20  # bytes of a controller's forecasts, which all its batteries share


class Leg(NamedTuple):
    """A part of a forecast whose steps are of one length. A long one is like the step at its middle."""

    stride: int  # the horizon's steps in each of its own
    terms: np.ndarray  # TERMS[step, state]
    transition: np.ndarray  # [phase, state, next state], across one of its steps and in a lattice's 32 bits
    phase: np.ndarray  # [step]


class Forecast(NamedTuple):
    """All that a planner is told of the steps ahead."""

    legs: list[Leg]
    transition: np.ndarray  # [phase, state, next state], across one step
    chances: np.ndarray  # of each state, in the first step
    paths: np.ndarray | None = None  # TERMS[scenario, step]: what the site would do if recent days came again


@dataclass(frozen=True, eq=False)
class Information:
    """The steps as the operator expects them, in each state of a Markov chain."""

    chain: Chain
    expected: Callable[[int, slice], np.ndarray]  # (now, steps) -> their TERMS[step, state], as seen now
    updates: np.ndarray  # the steps at which that changes, ascending
    long_steps: bool = False  # whether a plan may cross the days after its own in long steps
    operator: Operator | None = None  # if a controller runs the battery: all that it learns, and when
    has_paths: bool = False  # whether its forecasts come with scenarios of the site
    _kept: dict[tuple, Forecast] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def perfect(cls, actual: np.ndarray) -> "Information":
        return cls(Chain.certain(len(actual)), lambda now, steps: actual[steps, None], np.arange(0))

    @property
    def midnights(self) -> np.ndarray:
        """The steps by which a plan counts the days that it looks ahead."""
        return self.operator.midnights if self.operator else self.updates

    def forecast(self, legs: list[range]) -> Forecast:
        """Return the forecast of these steps, as it stands at the first of them."""
        if kept := self._kept.get(key := tuple(legs)):
            return kept
        now, chain = legs[0].start, self.chain

        def leg(steps: range) -> Leg:
            middles = slice(steps.start + steps.step // 2, steps.stop, steps.step)
            terms, phase = self.expected(now, middles), chain.phase[middles].copy()
            return Leg(steps.step, terms, chain.across(steps.step), phase)

        made = Forecast(list(map(leg, legs)), chain.transition, chain.start[chain.phase[now]])
        if self.operator and self.has_paths:
            made = made._replace(paths=self.operator.paths(now, slice(now, legs[-1].stop)))
        size = (made.legs[0].terms if made.paths is None else made.paths).nbytes
        if self.operator and chain.states == 1 and len(self._kept) * size < _MOST_KEPT:
            self._kept[key] = made
        return made

    def simplest(self) -> "Information":
        """Return the same with one state, if the states never differ in what they offer."""
        steps = len(self.chain.phase)
        if self.chain.states == 1 or len(self.updates) or self.operator:
            return self
        for now in range(0, steps, _STEPS_AT_ONCE):
            terms = self.expected(now, slice(now, min(now + _STEPS_AT_ONCE, steps)))
            if (terms != terms[:, :1]).any():
                return self
        return Information(Chain.certain(steps), lambda *at: self.expected(*at)[:, :1].copy(), self.updates)


class PriceChain(Protocol):
    @property
    def chain(self) -> Chain: ...

    def prices(self, now: int, steps: slice) -> np.ndarray:
        """Return the price of some steps as `[step, state]`, as seen now."""


def controlled(
    operator: Operator,
    prices: PriceChain | None,
    *,
    long_steps: bool,
    has_site: bool,
    has_peaks: bool,
    reviews_daily: bool,
) -> Information:
    """Return what a controller knows. A chain gives the odds of real-time `prices`.

    The trader gets paths of a site, unless that has demand charges. The peak guard then follows the site from
    step to step, so on fixed rates the trader needs a new forecast only every few days, unless the tariff
    is such that it `reviews_daily` its targets.
    """

    def expected(now: int, steps: slice) -> np.ndarray:
        values = {name: each[:, None] for name, each in operator.values(now, steps).items()}
        return operator.terms(steps, values | {"price": prices.prices(now, steps)} if prices else values)

    chain = prices.chain if prices else Chain.certain(len(operator.seen))
    has_paths = (
        has_site and not has_peaks and chain.states == 1 and operator.learns_in_real_time(*SITE_SERIES)
    )
    has_fixed_rates = all(
        each.known == "always" or name in SITE_SERIES for name, each in operator.series.items()
    )
    is_slow = has_peaks and has_fixed_rates and not (operator.reserves or reviews_daily)
    updates = operator.midnights[2::3] if is_slow else operator.updates
    return Information(chain, expected, updates, long_steps, operator, has_paths)
