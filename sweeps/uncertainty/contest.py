"""Choosing among a model's ways to fit a chain, by replaying each on the study's own history.

The store is the same for every study, so the choice depends on the history alone, and not on the grid.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.methods.chains.passes import run_pass
from solver.methods.planning.on_lattice import Fineness
from solver.methods.runs import Request, Settings
from solver.model.battery import batteries
from solver.model.chain import Uncertainty
from solver.model.horizon import Horizon
from solver.model.market import Market
from storage.series.seconds import on_clock
from sweeps.inputs.aligned import Inputs
from sweeps.uncertainty.forecasts import usual_size
from sweeps.uncertainty.price_models import PriceFit
from sweeps.uncertainty.prices import fitted_price_states

LEAST_DAYS = 90  # a shorter history cannot tell the fits apart
MOST_DAYS = 365  # of a longer one, the latest are used
PLAIN_DIPS = 0.5  # for `dips_over_spikes`, which in four weeks of New York City's 2018 reached 0.12

_CELLS = 30  # enough to rank them


def candidates(inputs: Inputs, fits: tuple[PriceFit, ...]) -> tuple[PriceFit, ...]:
    """The fits to replay. A history too short for that gets the last, unless its prices plainly dip."""
    if len(inputs.history) * inputs.step_hours >= 24 * LEAST_DAYS and inputs.step_hours < 24:
        return fits
    return fits[:1] if dips_over_spikes(inputs.history["price"].to_numpy()) > PLAIN_DIPS else fits[-1:]


def dips_over_spikes(price: np.ndarray) -> float:
    """The sum of prices below 0, over their sum above twice the usual price."""
    return float((-price).clip(min=0).sum() / max((price - 2 * usual_size(price)).clip(min=0).sum(), 1e-9))


def best_fit(inputs: Inputs, states: int, fits: Sequence[PriceFit]) -> PriceFit:
    """The first of those that earn most on the history's second half, after its first."""
    if len(fits) == 1:
        return fits[0]
    history = inputs.history.iloc[-round(24 * MOST_DAYS / inputs.step_hours) :]
    days = on_clock(history.index, inputs.timezone).day.to_numpy()
    midnights = np.flatnonzero(np.diff(days)) + 1
    cut = midnights[len(midnights) // 2]
    halves = replace(inputs, history=history.iloc[:cut], series=history.iloc[cut:])
    return max(fits, key=lambda fit: _earnings(halves, states, fit))


def _earnings(inputs: Inputs, states: int, fit: PriceFit) -> float:
    """Those of a two-hour price taker that is empty at each midnight."""
    price, market = inputs.series["price"].to_numpy(), Market(inputs.step_hours)
    prices = fitted_price_states(inputs, states, fit)
    beliefs = Uncertainty(prices.chain, lambda *when: market.terms(prices.prices(*when)), prices.news)
    horizon = Horizon(
        market, market.terms(price), np.zeros(len(price), np.int64), beliefs, days=np.r_[0, prices.news]
    )
    battery = batteries(
        duration=2, charge_efficiency=0.9, discharge_efficiency=0.9, wear_cost=usual_size(price) / 3
    )
    fineness = Fineness((_CELLS,) * len(price), margin=np.inf)
    replay = run_pass(horizon, horizon.stores(battery)[0], Settings(), fineness, Request(expectation=False))
    return replay.value(battery, replayed=True)
