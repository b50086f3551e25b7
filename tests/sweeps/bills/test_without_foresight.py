"""The controller heeds every term of a bill, and learns of each only from the meter so far."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sweeps import Study
from sweeps.inputs.loading import load_inputs
from sweeps.problem.bills import monthly_statements
from sweeps.problem.problem import Problem
from sweeps.study import as_study

TIMES = pd.date_range("2023-03-04", "2023-05-21", freq="h", tz="UTC", inclusive="left")
START, CUT = "2023-04-01", pd.Timestamp("2023-05-09 15:00Z")
NOISE = np.random.default_rng(0).normal(0, 0.1, len(TIMES))
LOAD = pd.Series(10 + np.where(TIMES < "2023-04-22", 10, 6) * (TIMES.hour == 18) + NOISE, TIMES)  # kW
FLAT = [{"import_rate": 0.1}]
EVENING = [*FLAT, {"import_rate": 0.1, "hours": [17, 21]}]

TARIFFS = {  # each with the least share of foresight's saving
    "by the day": ({"demand": [{"rate": 0.5, "per": "day"}], "billing_day": 16}, 0.9),
    "by the year": ({"demand": [{"rate": 120, "per": "year"}]}, 0.9),
    "demand tiers": ({"demand": [{"rate": 10, "above": 14}, {"rate": -4, "above": 17}]}, 0.9),
    "ratchet": ({"demand": [{"rate": 10, "ratchet": 0.9}]}, 0.9),
    "window": ({"demand": [{"rate": 10, "window": 120}]}, 0.9),
    "three peaks": ({"demand": [{"rate": 10, "peaks": 3}]}, 0.9),
    "steps": ({"demand": [{"charge": 40, "above": kw, "peaks": 3} for kw in (9, 13, 17)]}, 0.99),
    "kWh per kW": ({"energy": [*FLAT, {"import_rate": -0.04, "above_per_kw": 200}]}, 0.9),
    "rising tier": ({"energy": [*FLAT, {"import_rate": 0.1, "hours": [17, 21], "above_per_day": 44}]}, 0.85),
    "falling tier": ({"energy": [*FLAT, {"import_rate": -0.05, "hours": [0, 6], "above": 500}]}, 0.95),
    "minimum": ({"energy": EVENING, "minimum": 900}, 0.9),
}


def operated(tariff, load=LOAD, **battery):
    grid = {"capacity": 0.005, "power": 0.005, "efficiency": 0.95, "period": np.inf} | battery
    study = Study(
        load={"file": load, "unit": "kW"},
        horizon={"start": START},
        tariff={"energy": FLAT} | tariff,
        uncertainty={"foresight": False},
        grid=grid,
    )
    return Problem(study, load_inputs(study)), grid


@pytest.mark.parametrize("name", TARIFFS)
def test_a_controller_keeps_most_of_the_saving_and_is_causal(name):
    tariff, share = TARIFFS[name]
    problem, cell = operated(tariff)
    steps = problem.schedule(cell)
    before, after = (
        monthly_statements(problem, cell, steps[meter].to_numpy()) for meter in ("baseline_meter", "meter")
    )
    assert steps["value"].sum() == approx(
        sum(old["total"] - new["total"] for old, new in zip(before, after, strict=True))
    )
    best = problem.with_foresight().schedule(cell)["value"].sum()
    assert share * best < steps["value"].sum() <= best + 1e-6

    problem, cell = operated(tariff, LOAD.mask(TIMES >= CUT, LOAD / 5))  # which changes the tiers that bind
    other = problem.schedule(cell)
    np.testing.assert_array_equal(
        other["power"][TIMES[TIMES >= START] < CUT], steps["power"][steps.index < CUT]
    )


def test_a_battery_that_wears_rests_while_the_site_is_in_credit():
    problem, cell = operated({"energy": EVENING, "net_metering": "month"}, LOAD - 13, wear_cost=20)
    assert problem.schedule(cell)["power"].abs().max() == 0


def test_in_norway_it_beats_the_published_controller(shared):
    study = as_study(shared / "reference" / "operate-norway.toml")
    cell = {name: values[0] for name, values in study.grid.axes.items()}
    earned = Problem(study, load_inputs(study)).earnings(cell, slopes=False).values["value"][0]
    assert earned > 0.905 * pd.read_csv(shared / "reference" / "tariff-norway.expected.csv")["value"][0]
