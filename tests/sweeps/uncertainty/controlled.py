"""Generated studies of every kind that a controller runs, with no foresight."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sweeps

ZONE, START = "Europe/Berlin", "2025-03-24"  # the clocks change on the 30th, and the month on the 1st
DEMAND = [{"rate": 12}, {"rate": 8, "hours": [12, 18], "days": "weekdays"}]
RATES = [{"import_rate": 0.1}, {"import_rate": 0.12, "hours": [8, 20]}]
PRODUCTS = {
    "up": {"direction": "up", "backing": 1, "called": 0.1, "limit": 0.04},
    "both": {"direction": "both", "backing": 0.5, "block": 4, "share": 0.8, "called": 0.05},
}
BATTERY = {"capacity": 0.2, "duration": 2, "efficiency": 0.93, "wear_cost": 2, "initial_level": 0.5}


def generated(days=12, history=28, step="1h", seed=0):
    """An office with solar, and prices that go below zero now and then."""
    rng, start = np.random.default_rng(seed), pd.Timestamp(START, tz=ZONE)
    time = pd.date_range(
        start - pd.DateOffset(days=history), start + pd.DateOffset(days=days), freq=step, inclusive="left"
    )
    hour, kept = (time.hour + time.minute / 60).to_numpy(), np.exp(-pd.Timedelta(step) / pd.Timedelta("5h"))

    def noise():
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(len(time)))

    daylight = np.sin((hour - 6) * np.pi / 12).clip(min=0)
    forecast = 45 + 35 * np.sin((hour - 5) * np.pi / 6) + 10 * noise()
    series = {
        "price": forecast + 15 * noise(),
        "forecast": forecast,
        "export_price": 30 + 15 * np.sin(hour) + 5 * noise(),
        "load": 0.1 + 0.2 * daylight**2 * (time.day_of_week < 5) * (1 + 0.15 * noise()) + 0.01 * noise(),
        "renewable": 0.12 * daylight * (1 + np.tanh(noise())),
        "up": 8 + 4 * np.tanh(noise()) + 6 * daylight,
        "both": 14 + 8 * np.tanh(noise()),
    }
    return pd.DataFrame(series, time)


# Each kind has the series that it uses, with when they are known, and its other tables.
KINDS = {
    "auction": ({"price": "auction", "forecast": None}, {}),
    "auction with impact": ({"price": "auction"}, {"market": {"supply_slope": 100}}),
    "day-ahead with cycles": ({"price": "day_ahead"}, {"grid": {"cycles_per_day": 0.8}}),
    "real time with cycles": ({"price": "real_time"}, {"grid": {"cycles_per_day": 0.8}}),
    "reserves": ({"price": "auction", "up": None, "both": None}, {"grid": {"cycles_per_day": 1}}),
    "reserves in real time": (
        {"price": "real_time", "up": None, "both": "day_ahead"},
        {"grid": {"cycles_per_day": 1, "export_limit": 0.08}},
    ),
    "reserves and demand": ({"price": "day_ahead", "up": None}, {"tariff": {"demand": [{"rate": 0.5}]}}),
    "solar home": (
        {"load": None, "renewable": None, "export_price": "day_ahead"},
        {"tariff": {"energy": RATES}, "grid": {"import_limit": 0.2}, "site": {"overload_cost": 900}},
    ),
    "self-consumption": (
        {"load": None, "renewable": None},
        {"tariff": {"energy": RATES}, "site": {"grid_charging": False, "store_export": False}},
    ),
    "demand": (
        {"load": None, "renewable": None},
        {"tariff": {"energy": RATES, "demand": DEMAND}, "site": {"store_export": False}},
    ),
    "demand with cycles": (
        {"price": "day_ahead", "load": None, "renewable": "day_ahead"},
        {"tariff": {"demand": DEMAND}, "grid": {"cycles_per_day": 0.6, "export_limit": 0.02}},
    ),
    "demand in real time": ({"price": "real_time", "load": None}, {"tariff": {"demand": DEMAND}}),
}


def controlled(kind, series, *, known=None, grid=None, **more):
    """The study of one kind. With `known`, every series is known so."""
    timing, tables = KINDS[kind]
    tables = {"uncertainty": {"foresight": False}, "horizon": {"start": START}} | tables | more
    for name, when in timing.items():
        keys = {"file": series[name], "known": known or when}
        keys |= {"unit": "MW"} if name in ("load", "renewable") else {}
        if name in PRODUCTS:
            tables["reserves"] = tables.get("reserves", {}) | {name: keys | PRODUCTS[name]}
        else:
            tables[name] = keys
    return sweeps.Study(**tables | {"grid": BATTERY | tables.get("grid", {}) | (grid or {})})
