"""Generated markets, studies of them with price states, and other futures for them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sweeps

ZONE = "Europe/Berlin"
BATTERY = {"capacity": 10, "duration": 2, "efficiency": 0.9, "wear_cost": 2}
IMPACT = {"supply_slope": 1.5}  # makes every move depend smoothly on the plan, so that no leak goes unseen


def market(days=19, step="1h", first="2025-01-01", seed=0):
    """A forecast that differs from day to day, and a price that misses it for hours at a time."""
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(first, tz=ZONE)
    time = pd.date_range(start, start + pd.DateOffset(days=days), freq=step, inclusive="left")
    hour, kept = (time.hour + time.minute / 60).to_numpy(), np.exp(-pd.Timedelta(step) / pd.Timedelta("4h"))

    def noise():
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(len(time)))

    forecast = 50 + 25 * np.sin((hour - 6) * np.pi / 6) + 10 * noise()
    series = {"price": forecast + 15 * noise(), "forecast": forecast, "renewable": 3 + np.tanh(noise())}
    return pd.DataFrame(series, index=time)


def study(series, *, states=5, history=14, grid=None, **tables):
    start = series.index[0] + pd.DateOffset(days=history)
    defaults = {"uncertainty": {"price_states": states}, "horizon": {"start": start.isoformat()}}
    return sweeps.Study(**dict(series.items()), grid=BATTERY | (grid or {}), **(defaults | tables))


def prices(*, forecast=True, **options):
    return market(**options)[["price", "forecast"] if forecast else ["price"]]


def with_another_future(series, cut):
    """Other prices from `cut`, and other forecasts for the days that begin from then on."""
    other, time = series.copy(), series.index
    other.loc[time >= cut, "price"] = 400 - 6 * series["price"]
    if "forecast" in series:
        other.loc[time >= cut.ceil("D"), "forecast"] = 300 - 4 * series["forecast"]
    return other


def assert_same_until(cut, one, other):
    before = one["time"].to_index() < cut
    assert np.abs(one["power"][before]).sum() > 0
    np.testing.assert_array_equal(one["power"][before], other["power"][before])
    assert np.abs(one["power"] - other["power"])[~before].max() > 1
