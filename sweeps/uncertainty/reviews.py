"""Which fit of the price chain serves when: it is chosen on the history, and anew as the horizon goes on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from solver.methods.planning.times import MOST_DAYS_AHEAD
from storage.series.seconds import on_clock
from sweeps.inputs.aligned import Inputs
from sweeps.notices import (
    Notice,
    announce,
    note,
)
from sweeps.uncertainty.contest import LEAST_DAYS, best_fit, candidates
from sweeps.uncertainty.price_models import PriceFit
from sweeps.uncertainty.prices import PriceStates, fitted_price_states
from sweeps.uncertainty.succession import Succession
from sweeps.wording import joined

_FIELD = "uncertainty.price_states"


class PriceReviews:
    """The `first` is fitted at once. A cube's layout rests on it, so any other needs as many states."""

    def __init__(self, inputs: Inputs, states: int, fits: tuple[PriceFit, ...]) -> None:
        self._inputs, self._states, self._fits = inputs, states, fits
        self._candidates = candidates(inputs, fits)
        self.first = fitted_price_states(inputs, states, self._candidates[0])
        self._reviews = list(_review_steps(inputs, self.first.news)) if len(fits) > 1 else []

    def notes(self) -> Iterator[Notice]:
        """What may take the first chain's place."""
        if len(self._candidates) > 1:
            first, rival = (fit.name for fit in self._candidates)
            text = (
                f"That is the price chain's {first} fit. The {rival} one is used instead if it earns more in "
                "a replay of the history."
            )
            yield note("price_fit_candidates", text, _FIELD, fits=[first, rival])
        if switches := [switch for _, switch in self._reviews]:
            days = on_clock(self._inputs.series.index[switches], self._inputs.timezone).strftime("%Y-%m-%d")
            text = (
                f"The price chain is fitted anew, on prices that have passed, from {joined(list(days))}. "
                "A new fit is used if it fills as many states."
            )
            yield note("price_chain_refitted", text, _FIELD, days=list(days))

    @cached_property
    def chosen(self) -> PriceStates | Succession:
        """Choosing needs the kernels, so it waits until something is solved."""
        prices: PriceStates | Succession = self.first
        fit = best_fit(self._inputs, self._states, self._candidates)
        if fit is not self._candidates[0] and (rival := self._fitted(self._inputs, fit)):
            announce([rival.note.prefixed(f"The {fit.name} fit earned more on the history, and is used. ")])
            prices = rival
        for fitted, switch in self._reviews:
            so_far = _with_longer_history(self._inputs, fitted)
            if later := self._fitted(so_far, best_fit(so_far, self._states, self._fits)):
                prices = Succession(prices, later, fitted, switch)
        return prices

    def _fitted(self, inputs: Inputs, fit: PriceFit) -> PriceStates | None:
        prices = fitted_price_states(inputs, self._states, fit)
        if prices.chain.states == self.first.chain.states:
            return prices
        text = (
            f"A fit of the price chain on {len(inputs.history) * inputs.step_hours / 24:.0f} days fills "
            f"{prices.chain.states} states and not {self.first.chain.states}, so it is not used. If the "
            "first has too few, give a horizon.start with livelier prices before it."
        )
        announce([note("price_fit_not_used", text, _FIELD, states=prices.chain.states)])
        return None


def _review_steps(inputs: Inputs, midnights: np.ndarray) -> Iterator[tuple[int, int]]:
    """When the data is first enough to choose a fit, and each time that it has doubled from that.

    With each comes the step from which the new chain is used: the first that no earlier plan could see.
    """
    steps = LEAST_DAYS * 24 / inputs.step_hours
    while inputs.step_hours < 24:
        day = np.searchsorted(midnights, steps - len(inputs.history))
        if day + MOST_DAYS_AHEAD >= len(midnights):
            return
        if steps > len(inputs.history):
            yield int(midnights[day]), int(midnights[day + MOST_DAYS_AHEAD])
        steps *= 2


def _with_longer_history(inputs: Inputs, steps: int) -> Inputs:
    """The same data, with the first so many steps of the horizon among the history."""
    passed = inputs.series[inputs.history.columns].iloc[:steps]
    return replace(inputs, history=pd.concat([inputs.history, passed]), series=inputs.series.iloc[steps:])
