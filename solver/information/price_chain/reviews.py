"""Which fit of the price chain serves when: it is chosen on the history, and anew as the horizon goes on.

The choice is made by a backtest on the study's own history, with a battery that is the same for every study.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solver.information.information import MOST_DAYS_AHEAD
from solver.information.price_chain.expected_prices import usual_size
from solver.information.price_chain.fitting import FitSummary, PriceData, PriceStates, fitted_price_states
from solver.information.price_chain.models import PriceFit
from solver.information.price_chain.succession import Succession

LEAST_DAYS = 90  # a shorter history cannot tell the fits apart
MOST_DAYS = 365  # of a longer one, the latest are used
PLAIN_DIPS = 0.5  # for `dips_over_spikes`, which in four weeks of New York City's 2018 reached 0.12

Backtest = Callable[[PriceData, int, PriceFit], float]
"""Returns what a battery earns after the history, with a chain of so many states that is fitted so."""


class PriceReviews:
    """The `first` is fitted at once. A cube's layout rests on it, so any other needs as many states."""

    def __init__(self, data: PriceData, states: int, fits: tuple[PriceFit, ...]) -> None:
        self._data, self._states, self._fits = data, states, fits
        self.candidates = candidates(data, fits)
        self.first = fitted_price_states(data, states, self.candidates[0])
        self.reviews = list(_review_steps(data, self.first.updates)) if len(fits) > 1 else []

    def choose(self, backtest: Backtest) -> tuple[PriceStates | Succession, list[FitSummary]]:
        """Return the chain for the whole horizon, and any winning fits with the wrong number of states."""
        data, unused = self._data, []

        def fitted(data: PriceData, fit: PriceFit) -> PriceStates | None:
            prices = fitted_price_states(data, self._states, fit)
            if prices.chain.states == self.first.chain.states:
                return prices
            unused.append(prices.summary)
            return None

        fit = best_fit(data, self._states, self.candidates, backtest)
        chosen: PriceStates | Succession = (fit is not self.candidates[0] and fitted(data, fit)) or self.first
        for step, switch in self.reviews:
            so_far = data._replace(history=data.history + step)
            if later := fitted(so_far, best_fit(so_far, self._states, self._fits, backtest)):
                chosen = Succession(chosen, later, step, switch)
        return chosen, unused


def candidates(data: PriceData, fits: tuple[PriceFit, ...]) -> tuple[PriceFit, ...]:
    """Return the fits to test. A history too short for that gets the last, unless its prices plainly dip."""
    if data.history_days >= LEAST_DAYS and data.clock.step_hours < 24:
        return fits
    return fits[:1] if dips_over_spikes(data.price[: data.history]) > PLAIN_DIPS else fits[-1:]


def dips_over_spikes(price: np.ndarray) -> float:
    """Return the sum of prices below 0, over their sum above twice the usual price."""
    return float((-price).clip(min=0).sum() / max((price - 2 * usual_size(price)).clip(min=0).sum(), 1e-9))


def best_fit(data: PriceData, states: int, fits: Sequence[PriceFit], backtest: Backtest) -> PriceFit:
    """Return the first of the fits that earn most on the history's second half, after its first."""
    if len(fits) == 1:
        return fits[0]
    past = slice(max(data.history - round(24 * MOST_DAYS / data.clock.step_hours), 0), data.history)
    clock = data.clock.on(past)
    halves = PriceData(data.price[past], data.given[past], clock, clock.midnights[len(clock.midnights) // 2])
    return max(fits, key=lambda fit: backtest(halves, states, fit))


def _review_steps(data: PriceData, midnights: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield the step at which the data is first enough to choose a fit, and each at which it has doubled.

    With each comes the step from which the new chain is used: the first that no earlier plan could see.
    """
    steps = LEAST_DAYS * 24 / data.clock.step_hours
    while data.clock.step_hours < 24:
        day = np.searchsorted(midnights, steps - data.history)
        if day + MOST_DAYS_AHEAD >= len(midnights):
            return
        if steps > data.history:
            yield int(midnights[day]), int(midnights[day + MOST_DAYS_AHEAD])
        steps *= 2
