"""Random mixtures of a bill's terms, with thresholds where a battery can cross them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sweeps import Study
from sweeps.inputs.loading import load_inputs
from sweeps.problem.bills import monthly_statements
from sweeps.problem.problem import Problem
from tests.sweeps.bills.oracle import least_bill

TIMES = pd.date_range("2022-12-22", "2023-02-06", freq="6h", tz="UTC", inclusive="left")
EFFICIENCY, A_YEAR = 0.9, 8760 / (6 * len(TIMES))


def mixture(seed):
    """Return a net load in kW and a tariff."""
    rng = np.random.default_rng(seed)
    solar = rng.choice([0, 12, 36]) * (TIMES.hour == 12) * rng.uniform(0.5, 1.5, len(TIMES))
    load = pd.Series(rng.gamma(8, 1, len(TIMES)) * np.where(TIMES.month == 12, 1.3, 1) - solar, TIMES)
    daily, peak = 24 * load.clip(lower=0).mean(), load.max()

    def some(*options):
        return [option for option in options if rng.random() < 0.45]

    def near(value):
        return float(value * rng.uniform(0.85, 1.1))

    energy = [{"import_rate": 0.2, "export_rate": 0.03}, {"import_rate": 0.08, "hours": [18, 24]}]
    energy += some(
        {"import_rate": 0.15, "hours": [0, 6], "instead": True},
        {"import_rate": -0.05, "above_per_day": near(daily)},
        {"import_rate": 0.06, "above": near(30 * daily / 4), "hours": [18, 24]},
        {"import_rate": -0.03, "above_per_kw": near(30 * daily / peak)},
        {"import_rate": -0.01, "above": 100},
    )
    ratchet = {"ratchet": 0.9, "lookback": int(rng.choice([1, 11]))} if rng.random() < 0.4 else {}
    tiers = [{"rate": 9, "above": near(peak / 2)}, {"rate": -5, "above": near(0.75 * peak)}]
    demand = [rule | ratchet for rule in tiers[: rng.integers(3)]]
    demand += some(
        {"rate": 0.2, "per": "day", "hours": [18, 24]}, {"rate": 40, "per": "year", "hours": [0, 12]}
    )
    tariff = {"energy": energy, "demand": demand}
    for keys in some(
        {"billing_day": 20}, {"net_metering": str(rng.choice(["month", "year"]))}, {"fixed": 30}
    ):
        tariff |= keys
    if rng.random() < 0.4 and not any(rule.get("per") == "year" for rule in demand):
        tariff["minimum"] = near(30 * daily * 0.23)
    if seed >= 16:
        measure = ratchet | {"peaks": int(rng.choice([1, 2]))}
        demand += [{"charge": near(20), "above": near(share * peak)} | measure for share in (0.5, 0.7, 0.85)]
        demand += some({"rate": 3} | measure)
    return load, tariff


@pytest.mark.parametrize("seed", range(21))
def test_a_mixture_of_terms_gives_the_least_bill(seed):
    load, tariff = mixture(seed)
    sizes, duration = np.array([0, 2, 60]), 8
    grid = {"capacity": sizes / 1000, "duration": duration, "efficiency": EFFICIENCY, "period": np.inf}
    study = Study(load={"file": load, "unit": "kW"}, tariff=tariff, grid=grid, solver={"tolerance": 1e-6})
    problem = Problem(study, load_inputs(study))
    found = problem.solve(grid).values

    def bill(size):
        return A_YEAR * least_bill(load, tariff, size, size / duration, EFFICIENCY)

    bills = np.array([bill(size) for size in sizes])
    assert found["baseline_bill"] == approx(bills[0], rel=1e-7, abs=1e-5)
    assert found["bill"] == approx(bills, rel=1e-6, abs=1e-5)
    assert found["value"] == approx(bills[0] - bills, rel=1e-5, abs=1e-4)
    assert found["marginal_value"][2] == approx((bills[2] - bill(60.02)) / 0.02e-3, rel=0.02, abs=1)
    total = sum(month["total"] for month in monthly_statements(problem, {}))
    assert A_YEAR * total == approx(bills[0] + found.get("fixed_charges", [0])[0], abs=1e-5)
