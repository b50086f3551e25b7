"""Random mixtures of equipment, reserves and the terms of a bill, in kW and kWh."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sweeps import Study
from sweeps.inputs.loading import load_inputs
from sweeps.problem.problem import Problem

TIMES = pd.date_range("2023-01-29 12:00", periods=27, freq="4h", tz="UTC")  # periods end at noon
CAPACITY = 30

_IN_KW = ("import_limit", "export_limit", "inverter_limit", "standby_power", "limit")
_PER_KWH = ("wear_cost", "min_spread", "overload_cost")


class Case(NamedTuple):
    series: pd.DataFrame
    tariff: dict
    site: dict
    grid: dict
    reserves: dict
    slope: float  # the rise in the price of a kWh for each kW

    def problem(self, capacity, known=None, **tables):
        """Return the problem and its cells. `known` says when the price is."""
        grid = _in_mw(self.grid) | {"capacity": np.divide(capacity, 1000)}
        study = Study(
            price={"file": 1000 * self.series["price"], "known": known},
            **{name: {"file": self.series[name], "unit": "kW"} for name in ("load", "renewable")},
            reserves={
                name: {"file": 1000 * self.series[name]} | _in_mw(of) for name, of in self.reserves.items()
            },
            market={"supply_slope": 1e6 * self.slope},
            tariff=self.tariff,
            site=_in_mw(self.site),
            grid=grid,
            **tables,
        )
        return Problem(study, load_inputs(study)), grid


def _in_mw(keys):
    scales = dict.fromkeys(_IN_KW, 1e-3) | dict.fromkeys(_PER_KWH, 1e3)
    return {key: scales[key] * each if key in scales else each for key, each in keys.items()}


def mixture(seed, times=TIMES):
    rng = np.random.default_rng(seed)

    def some(chance, *options):
        return [option for option in options if rng.random() < chance]

    def merged(chance, *options):
        return {key: each for option in some(chance, *options) for key, each in option.items()}

    def about(value):
        return value * rng.uniform(0.7, 1.3)

    def noise():
        return rng.uniform(0.5, 1.5, len(times))

    daylight = np.sin((times.hour.to_numpy() - 5) * np.pi / 12).clip(min=0)
    series = {
        "load": 4 * noise() + 3 * (times.hour >= 16) * noise(),
        "renewable": rng.choice([6, 16]) * daylight * noise(),
        "price": 0.1 * noise() + 0.1 * (times.hour >= 16) - rng.choice([0, 0.06, 0.22]) * daylight * noise(),
        "up": 0.02 * noise(),
        "down": 0.01 * noise(),
        "both": 0.03 * noise(),
    }
    grid = {"efficiency": 0.9, "duration": about(5), "initial_level": float(rng.choice([0, 0.5]))}
    grid["period"] = float(rng.choice([24, np.inf]))
    grid |= merged(
        0.35,
        {"charge_duration": about(8)},
        {"standby_power": about(0.3)},
        {"inverter_limit": about(5)},
        {"export_limit": about(3)},
        {"import_limit": about(8)},
        {"backup_reserve": 0.2, "depth_of_discharge": 0.9},
        {"min_spread": about(0.04)},
        {"wear_cost": about(0.01)},
    )
    grid |= merged(
        0.25,
        {"daily_cycle_limit": about(0.6)},
        {"yearly_cycle_limit": about(180)},
        {"cycles_per_day": about(0.5)},
    )
    site = {"charge_from": str(rng.choice(["grid", "grid", "renewable", "surplus"]))}
    site |= merged(0.2, {"curtail": False}, {"store_export": False})
    site |= {"overload_cost": 2.0} if "import_limit" in grid else {}
    grid |= merged(0.3 * (site["charge_from"] == "grid"), {"self_discharge": 0.002})
    reserves = merged(
        rng.choice([0, 0.6]),
        {"up": {"direction": "up", "backing": 2, "called": float(rng.choice([0, 0.1]))}},
        {
            "down": {
                "direction": "down",
                "backing": 1,
                "called": float(rng.choice([0, 0.15])),
                "limit": about(3),
            }
        },
        {"both": {"direction": "both", "backing": 0.5, "block": 8, "share": 0.5}},
    )
    tariff = {"energy": [{"import_rate": float(rng.choice([0.01, 0.1])), "export_rate": 0.0}], "demand": []}
    if rng.random() < 0.65:
        tariff["energy"] += some(
            0.25,
            {"import_rate": 0.06, "above_per_day": about(60)},
            {"import_rate": -0.03, "above_per_day": about(50)},
        )
        ratchet = merged(0.3, {"ratchet": 0.9})
        tariff["demand"] += some(0.4, {"rate": 6} | ratchet, {"rate": 5, "above": about(6)} | ratchet)
        tariff["demand"] += some(0.15, {"rate": 3, "peaks": 2, "hours": [16, 24]})
        tariff |= merged(0.2, {"net_metering": str(rng.choice(["month", "year"]))}, {"minimum": about(400)})
    return Case(pd.DataFrame(series, times), tariff, site, grid, reserves, 0.004 * (rng.random() < 0.25))
