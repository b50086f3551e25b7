"""What a study's operator expects of the market: its renewable and price chains, side by side."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from solver.model.chain import Chain, Uncertainty
from sweeps.inputs.aligned import Inputs
from sweeps.study import Study
from sweeps.uncertainty.price_models import PRICE_MODELS
from sweeps.uncertainty.renewables import RenewableStates, fitted_states, given_states

if TYPE_CHECKING:
    from sweeps.uncertainty.reviews import PriceReviews

TermsOf = Callable[[slice, np.ndarray, np.ndarray], np.ndarray]
"""The TERMS of some steps, for a price and a renewable output."""


class Beliefs:
    """A joint state is numbered price state × renewable states + renewable state."""

    def __init__(self, study: Study, inputs: Inputs, price_model: int) -> None:
        self._keys, self._time = study.uncertainty, inputs.series.index
        self._model = PRICE_MODELS[price_model]
        self._prices: PriceReviews | None = None
        if states := self._keys.price_states:
            from sweeps.uncertainty import reviews  # SciPy's filters are slow to import

            self._prices = reviews.PriceReviews(inputs, states, self._model.fits)
        renewable = self._renewable(inputs.series["renewable"].to_numpy()) if study.renewable else None
        sources = [source for source in (self._prices and self._prices.first, renewable) if source]
        self.uncertain = bool(sources)
        self.states = int(np.prod([source.chain.states for source in sources]))
        self.notes = (*(source.note for source in sources), *(self._prices.notes() if self._prices else ()))

    def least_output(self, output: np.ndarray) -> np.ndarray:
        """In each step, the lowest of an output and of its states."""
        renewable = self._renewable(output)
        return np.minimum(output, renewable.output.min(axis=1)) if renewable else output

    def uncertainty(self, price: np.ndarray, output: np.ndarray, terms: TermsOf) -> Uncertainty | None:
        """What the solver needs for these series, or None if they are known in advance."""
        if not self.uncertain:
            return None
        prices, renewable = self._prices and self._prices.chosen, self._renewable(output)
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
