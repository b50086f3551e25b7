"""A backtest chooses among the fits of the price chain."""

import numpy as np

from solver.horizon import Horizon
from solver.information.information import Information
from solver.information.price_chain.expected_prices import usual_size
from solver.information.price_chain.fitting import PriceData, fitted_price_states
from solver.information.price_chain.models import PriceFit
from solver.model.battery import batteries
from solver.model.market import Market
from solver.planners.chains.passes import run_pass
from solver.planners.lattice.plans import Resolution
from solver.planners.runs import Request, Settings

_CELLS = 30  # enough to rank the fits


def backtest(data: PriceData, states: int, fit: PriceFit) -> float:
    """Return what a two-hour price taker that is empty at each midnight earns after the history."""
    price, market = data.price[data.history :], Market(data.clock.step_hours)
    prices = fitted_price_states(data, states, fit)
    known = Information(prices.chain, lambda *when: market.terms(prices.prices(*when)), prices.updates)
    horizon = Horizon(
        market, market.terms(price), np.zeros(len(price), np.int64), known, days=np.r_[0, prices.updates]
    )
    battery = batteries(
        duration=2, charge_efficiency=0.9, discharge_efficiency=0.9, wear_cost=usual_size(price) / 3
    )
    resolution = Resolution((_CELLS,) * len(price), margin=np.inf)
    replay = run_pass(horizon, horizon.stores(battery)[0], Settings(), resolution, Request(expectation=False))
    return replay.value(battery, replayed=True)
