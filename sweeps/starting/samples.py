"""The files that the manual's guides start from. Like the demo's year, they are made up."""

import json
from typing import Any

import numpy as np
import pandas as pd

from sweeps.starting.generated import as_csv, generated_year

_SWINGS = {2023: 1.35, 2024: 1.0, 2025: 0.7}  # prices calm down, as they do when batteries are built


def sample_files() -> dict[str, str]:
    """Return the text of each file, by its name."""
    market, homes = generated_year("solar-farm"), generated_year("community")
    hourly = market.resample("h").mean()
    hubs = _hubs(hourly)
    return {
        "homes.csv": as_csv(_meter(homes)),
        "home.csv": as_csv(_home(homes)),
        "spot.csv": as_csv(market[["price"]].rename(columns={"price": "price (EUR/MWh)"})),
        "warehouse.csv": as_csv(warehouse(hourly["solar"])),
        "rate.json": json.dumps(_urdb_record()) + "\n",
        "hubs.csv": as_csv(hubs),
        "reserves.csv": as_csv(_reserves(hubs.loc["2025":, "HB_NORTH"])),
    }


def _meter(homes: pd.DataFrame) -> pd.DataFrame:
    """Make a meter's half-hourly kWh with twice the solar, dated a year before the prices."""
    energy = pd.DataFrame({"use (kWh)": homes["load"] / 2, "solar (kWh)": homes["solar"]})
    return energy.shift(-52, freq="7D")


def _home(homes: pd.DataFrame) -> pd.DataFrame:
    """Make one home's half-hourly kWh from the shape of them all: 6,000 of use a year, and 7,000 of solar."""
    use, solar = homes["load"] * np.random.default_rng(7).gamma(4, 1, len(homes)), homes["solar"]
    return pd.DataFrame({"use (kWh)": 6000 * use / use.sum(), "solar (kWh)": 7000 * solar / solar.sum()})


def warehouse(solar: pd.Series) -> pd.DataFrame:
    """Make the load of a day shift, of cooling in the sun, and of trucks that charge as the shift ends."""
    time, rng = pd.DatetimeIndex(solar.index), np.random.default_rng(12)
    working = (time.day_of_week < 5) & (time.hour >= 7) & (time.hour < 19)
    trucks = (time.hour >= 16) * rng.uniform(40, 110, len(time))
    load = 70 + 60 * solar + working * (90 + trucks) + rng.normal(0, 5, len(time))
    return pd.DataFrame({"load (kW)": load, "solar (kW)": 150 * solar})


def _urdb_record() -> dict[str, Any]:
    """Invent a rate with a weekday peak from 16:00 to 21:00, and a second demand charge then in summer."""
    peak, none = [int(16 <= hour < 21) for hour in range(24)], [0] * 24
    return {
        "name": "Invented time-of-use rate",
        "utility": "No real utility",
        "energyratestructure": [[{"rate": 0.11}], [{"rate": 0.17}]],
        "energyweekdayschedule": [peak] * 12,
        "energyweekendschedule": [none] * 12,
        "demandratestructure": [[{"rate": 0}], [{"rate": 12}]],
        "demandweekdayschedule": [peak if 6 <= month <= 9 else none for month in range(1, 13)],
        "demandweekendschedule": [none] * 12,
        "flatdemandstructure": [[{"rate": 15}]],
        "flatdemandmonths": [0] * 12,
        "fixedchargefirstmeter": 250,
        "fixedchargeunits": "$/month",
    }


def _hubs(year: pd.DataFrame) -> pd.DataFrame:
    """Make three years at five hubs. The west has the most sun, and the coast the steadiest price."""
    time = pd.date_range("2023-01-01", "2026-01-01", freq="h", tz="UTC", inclusive="left", name="time")
    price, solar = (np.resize(year[name].to_numpy(), len(time)) for name in ("price", "solar"))
    swing = (price - price.mean()) * time.year.map(_SWINGS).to_numpy()
    swings = {"HB_COAST": 0.75 * swing, "HB_NORTH": swing, "HB_WEST": 1.05 * swing - 20 * solar}
    swings |= {"HB_PLAINS": 0.95 * swing - 15 * solar, "HB_SOUTH": 0.9 * swing}
    return price.mean() + pd.DataFrame(swings, time)


def _reserves(price: pd.Series) -> pd.DataFrame:
    """Make reserve prices: upward reserve costs most when energy does, and downward when it is cheap."""
    above = price - price.median()
    return pd.DataFrame({"up": 4 + 0.15 * above.clip(lower=0), "down": 2 - 0.08 * above.clip(upper=0)})
