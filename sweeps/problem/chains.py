"""A study's Markov chains for prices and for renewable output, and the notes that describe them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from solver.information.chain import Chain
from solver.information.clock import LocalClock
from solver.information.information import Information
from solver.information.operator import TermsOf
from solver.information.price_chain.models import PRICE_MODELS
from solver.information.renewable_chain import RenewableStates, fitted_states, given_states, stationary_law
from storage.series.seconds import on_clock
from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.notices import Notice, announce, note
from sweeps.study import Study
from sweeps.study.tables import UncertaintyTable
from sweeps.wording import joined

if TYPE_CHECKING:  # these load SciPy's filters, which is slow
    from solver.information.price_chain.fitting import FitSummary, PriceData, PriceStates
    from solver.information.price_chain.reviews import PriceReviews
    from solver.information.price_chain.succession import Succession

_PRICE_STATES = "uncertainty.price_states"
_USUAL_STATES = 12  # for a controller that meets real-time prices, if the study does not say


class Chains:
    """A joint state is numbered price state × renewable states + renewable state."""

    def __init__(self, study: Study, inputs: Inputs, price_model: int) -> None:
        self._keys, self._inputs, self._model = study.uncertainty, inputs, PRICE_MODELS[price_model]
        self._reviews: PriceReviews | None = None
        self.long_steps = self._model.long_steps
        if (
            not study.uncertainty.foresight
        ):  # a renewable chain is fitted with hindsight, so no controller has one
            states = self._keys.price_states or (_USUAL_STATES if inputs.step_hours <= 24 else None)
            self._keys = UncertaintyTable(
                price_states=states if study.known("price") == "real_time" else None
            )
        if states := self._keys.price_states:
            from solver.information.price_chain import reviews

            self._reviews = reviews.PriceReviews(price_data(inputs), states, self._model.fits)
        renewable = self._renewable(inputs.series["renewable"].to_numpy()) if study.renewable else None
        sources = [source for source in (self._reviews and self._reviews.first, renewable) if source]
        self.uncertain = bool(sources)
        self.states = int(np.prod([source.chain.states for source in sources]))
        self.notes = tuple(self._notes(renewable))

    def least_output(self, output: np.ndarray) -> np.ndarray:
        """Return the lowest of an output and of its states, in each step."""
        renewable = self._renewable(output)
        return np.minimum(output, renewable.output.min(axis=1)) if renewable else output

    def information(self, series: Mapping[str, np.ndarray], terms: TermsOf) -> Information | None:
        """Return what the operator knows of these series, or None if they are known in advance."""
        if not self.uncertain:
            return None
        price, output = series["price"], series["renewable"]
        prices, renewable = self.prices, self._renewable(output)
        outputs = renewable.output if renewable else output[:, None]

        def expected(now: int, steps: slice) -> np.ndarray:
            by_state = prices.prices(now, steps) if prices else price[steps, None]
            known = {name: values[steps, None, None] for name, values in series.items()}
            states = {"price": by_state[:, :, None], "renewable": outputs[steps, None, :]}
            return terms(steps, known | states).reshape(len(by_state), -1)

        chains = [source.chain for source in (prices, renewable) if source]
        chain = chains[0] if len(chains) == 1 else Chain.alongside(*chains)
        return Information(chain, expected, prices.updates if prices else np.arange(0), self.long_steps)

    @cached_property
    def prices(self) -> PriceStates | Succession | None:
        """The price chain. Choosing among its fits needs the kernels, so it waits for the first solve."""
        if self._reviews is None:
            return None
        from solver.planners.chains.backtest import backtest

        (chosen, unused), first = self._reviews.choose(backtest), self._reviews.first
        if (fit := chosen.summary).fit != first.summary.fit:
            announce(
                [self._fit_note(fit).prefixed(f"The {fit.fit} fit earned more on the history, and is used. ")]
            )
        for fit in unused:
            text = (
                f"A fit of the price chain on {fit.days:.0f} days fills {len(fit.shares)} states and not "
                f"{first.chain.states}, so it is not used. If the first has too few, give a horizon.start "
                "with livelier prices before it."
            )
            announce([note("price_fit_not_used", text, _PRICE_STATES, states=len(fit.shares))])
        return chosen

    def _renewable(self, output: np.ndarray) -> RenewableStates | None:
        if given := self._keys.renewable_chain:
            transition = np.array(given.transition)
            if (start := np.array(given.start) if given.start else stationary_law(transition)) is None:
                raise InputError(
                    "uncertainty.renewable_chain has states that never reach each other, so it has no single "
                    "stationary law to start from. Give it a start, with a probability for each state.",
                    field="uncertainty.renewable_chain",
                )
            return given_states(output, np.array(given.offsets), transition, start)
        if states := self._keys.renewable_states:
            return fitted_renewable_states(pd.Series(output, self._inputs.series.index), states)
        return None

    def _notes(self, renewable: RenewableStates | None) -> Iterator[Notice]:
        if self._reviews:
            yield self._fit_note(self._reviews.first.summary)
        if renewable and (given := self._keys.renewable_chain):
            start = renewable.chain.start[0].tolist()
            shares = (
                f"{offset:+g} MW ({share:.0%})" for offset, share in zip(given.offsets, start, strict=True)
            )
            text = f"Renewable chain, as given. A period starts at {', '.join(shares)}."
            yield note("renewable_chain", text, "uncertainty.renewable_chain", start=start)
        elif renewable:
            means, stays = [f"{mean:.3g}" for mean in renewable.output.mean(axis=0)], renewable.persistence
            text = (
                f"Renewable chain, fitted: {len(means)} equally likely states with mean outputs of "
                f"{', '.join(means)} MW, which vary with the time of day and the season. "
                f"A state outlasts a step {stays:.0%} of the time."
            )
            yield note(
                "renewable_chain", text, "uncertainty.renewable_states", states=len(means), persistence=stays
            )
        if self._reviews and len(fits := [fit.name for fit in self._reviews.candidates]) > 1:
            text = (
                f"That is the price chain's {fits[0]} fit. The {fits[1]} one is used instead if it earns "
                "more in a replay of the history."
            )
            yield note("price_fit_candidates", text, _PRICE_STATES, fits=fits)
        if self._reviews and (switches := [switch for _, switch in self._reviews.reviews]):
            days = list(
                on_clock(self._inputs.series.index[switches], self._inputs.timezone).strftime("%Y-%m-%d")
            )
            text = (
                f"The price chain is fitted anew, on prices that have passed, from {joined(days)}. "
                "A new fit is used if it fills as many states."
            )
            yield note("price_chain_refitted", text, _PRICE_STATES, days=days)

    def _fit_note(self, fit: FitSummary) -> Notice:
        has_forecast, filled, asked = (
            "forecast" in self._inputs.series,
            len(fit.shares),
            self._keys.price_states,
        )
        source = "[forecast], less its recent bias" if has_forecast else "a forecast from earlier days"
        means = ", ".join(
            f"{round(mean, 2) + 0.0:+,g} ({100 * share:.3g}%)"
            for mean, share in zip(fit.mean_errors, fit.shares, strict=True)
        )
        text = (
            f"Price chain, fitted on {fit.days:.0f} days, around {source}. The states' errors vary with the "
            f"hour and the forecast. Their means per MWh, with their shares of the time, are {means}. "
            f"A state lasts to the next step {fit.persistence:.0%} of the time."
        )
        if filled != asked:
            text += (
                f" The history's errors fill only {filled} of the {asked} states, so the rest are left out."
            )
        return note("price_chain", text, _PRICE_STATES, days=fit.days, states=filled)


def price_data(inputs: Inputs) -> PriceData:
    from solver.information.price_chain.fitting import PriceData

    if inputs.step_hours > 24:
        raise InputError(
            "uncertainty.price_states needs steps of at most a day, but the price has steps of "
            f"{inputs.step_hours:g} hours. Give finer prices, or leave price_states out.",
            field=_PRICE_STATES,
        )
    both = pd.concat([inputs.history, inputs.series[inputs.history.columns]])
    given = both["forecast"].to_numpy() if "forecast" in both else np.zeros(len(both))
    clock = LocalClock(on_clock(both.index, inputs.timezone).to_numpy(), inputs.step_hours)
    return PriceData(both["price"].to_numpy(), given, clock, len(inputs.history))


def fitted_renewable_states(output: pd.Series, states: int) -> RenewableStates:
    around = output.rolling("24h", center=True).mean().to_numpy()
    return fitted_states(output.to_numpy(), around, on_clock(output.index, "UTC").to_numpy(), states)
