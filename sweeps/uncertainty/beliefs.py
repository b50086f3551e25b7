"""What a study's operator expects of the market: its renewable and price chains, side by side."""

import logging
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from solver.model.chain import Chain, Uncertainty
from sweeps.inputs.aligned import Inputs
from sweeps.study import Study
from sweeps.uncertainty.price_models import PRICE_MODELS
from sweeps.uncertainty.renewables import RenewableStates, fitted_states, given_states

if TYPE_CHECKING:
    from sweeps.uncertainty.prices import PriceStates

log = logging.getLogger("sweeps")

TermsOf = Callable[[slice, np.ndarray, np.ndarray], np.ndarray]
"""The TERMS of some steps, for a price and a renewable output."""


class Beliefs:
    """A joint state is numbered price state × renewable states + renewable state."""

    def __init__(self, study: Study, inputs: Inputs, price_model: int) -> None:
        self._keys, self._time = study.uncertainty, inputs.series.index
        self._inputs, self._model = inputs, PRICE_MODELS[price_model]
        self._fits = self._model.fits
        self._first_fit: PriceStates | None = None
        if self._keys.price_states:
            from sweeps.uncertainty.contest import candidates  # SciPy's filters are slow to import
            from sweeps.uncertainty.prices import fitted_price_states

            self._fits = candidates(inputs, self._fits)
            self._first_fit = fitted_price_states(inputs, self._keys.price_states, self._fits[0])
        renewable = self._renewable(inputs.series["renewable"].to_numpy()) if study.renewable else None
        sources = [source for source in (self._first_fit, renewable) if source]
        self.uncertain = bool(sources)
        self.states = int(np.prod([source.chain.states for source in sources]))
        self.notes = tuple(source.note for source in sources)
        if self._first_fit and len(self._fits) > 1:
            self.notes += (
                f"That is the price chain's {self._fits[0].name} fit. The {self._fits[1].name} one is used "
                "instead if it earns more in a replay of the history.",
            )

    @cached_property
    def _price(self) -> "PriceStates | None":
        """The chosen fit. Choosing needs the kernels, so it waits until something is solved."""
        if self._first_fit is None or len(self._fits) == 1:
            return self._first_fit
        from sweeps.uncertainty.contest import best_fit
        from sweeps.uncertainty.prices import fitted_price_states

        states = self._keys.price_states or 0
        if (fit := best_fit(self._inputs, states, self._fits)) is not self._fits[0]:
            rival = fitted_price_states(self._inputs, states, fit)
            if rival.chain.states == self._first_fit.chain.states:  # which the cube's layout rests on
                log.info(f"The {fit.name} fit earned more on the history, and is used. {rival.note}")
                return rival
        return self._first_fit

    def least_output(self, output: np.ndarray) -> np.ndarray:
        """In each step, the lowest of an output and of its states."""
        renewable = self._renewable(output)
        return np.minimum(output, renewable.output.min(axis=1)) if renewable else output

    def uncertainty(self, price: np.ndarray, output: np.ndarray, terms: TermsOf) -> Uncertainty | None:
        """What the solver needs for these series, or None if they are known in advance."""
        if not self.uncertain:
            return None
        prices, renewable = self._price, self._renewable(output)
        outputs = renewable.output if renewable else output[:, None]

        def outlook(now: int, steps: slice) -> np.ndarray:
            expected = prices.prices(now, steps) if prices else price[steps, None]
            return terms(steps, expected[:, :, None], outputs[steps, None, :]).reshape(len(expected), -1)

        chains = [source.chain for source in (prices, renewable) if source]
        news = prices.news if prices else np.arange(0)
        chain = chains[0] if len(chains) == 1 else Chain.alongside(*chains)
        return Uncertainty(chain, outlook, news, self._model.sketches)

    def _renewable(self, output: np.ndarray) -> RenewableStates | None:
        if given := self._keys.renewable_chain:
            start = None if given.start is None else np.array(given.start)
            offsets, transition = np.array(given.offsets), np.array(given.transition)
            return given_states(pd.Series(output, self._time), offsets, transition, start)
        if states := self._keys.renewable_states:
            return fitted_states(pd.Series(output, self._time), states)
        return None
