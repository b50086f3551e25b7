"""The chain of prices: a forecast plus a Markov error."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solver.world import Chain
from storage.series import zone
from sweeps.inputs import Inputs


@dataclass(frozen=True, eq=False)
class PriceStates:
    chain: Chain
    news: np.ndarray
    note: str
    forecast: np.ndarray
    errors: np.ndarray
    typical: np.ndarray
    day: np.ndarray
    slot: np.ndarray

    def prices(self, now: int, stop: int) -> np.ndarray:
        today = self.day[now]
        steps = slice(now, stop)
        forecast = np.where(
            self.day[steps] == today, self.forecast[steps], self.typical[today, self.slot[steps]]
        )
        return forecast[:, None] + self.errors[self.chain.phase[steps]]


def fitted_price_states(inputs: Inputs, states: int) -> PriceStates:
    both = pd.concat([inputs.history, inputs.series[inputs.history.columns]])
    local = both.index.tz_convert(zone(inputs.timezone)).tz_localize(None)
    day = np.maximum.accumulate(pd.factorize(local.normalize())[0])
    slot = pd.factorize(local - local.normalize(), sort=True)[0]
    given = "forecast" in both
    table = both["forecast" if given else "price"].groupby([day, slot]).mean().unstack()
    typical = table.ewm(span=14).mean().shift(0 if given else 1).bfill().to_numpy()
    forecast = both["forecast"].to_numpy() if given else typical[day, slot]
    error, n = both["price"].to_numpy() - forecast, len(inputs.history)
    edges = np.quantile(error[:n], np.arange(1, states) / states)
    state, hour = np.searchsorted(edges, error), local.hour.to_numpy(np.int64)
    level = np.bincount(state[:n], error[:n], states) / np.maximum(
        np.bincount(state[:n], minlength=states), 1
    )
    counts = np.zeros((24, states, states)) + 1e-9 * np.eye(states)
    np.add.at(counts, (hour[: n - 1], state[: n - 1], state[1:n]), 1)
    start = counts.sum(axis=2)
    chain = Chain(counts / start[..., None], start / start.sum(axis=1, keepdims=True), hour[n:], state[n:])
    news = np.flatnonzero(np.diff(day[n:])) + 1
    return PriceStates(
        chain, news, "Price chain, fitted.", forecast[n:], np.tile(level, (24, 1)), typical, day[n:], slot[n:]
    )
