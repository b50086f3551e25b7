"""The controller keeps every rule of the equipment, and learns of the site only as it happens."""

import numpy as np
import pandas as pd
import pytest

import sweeps
from tests.sweeps.equipment.cases import CAPACITY, mixture
from tests.sweeps.equipment.oracle import breaches
from tests.sweeps.uncertainty.controlled import controlled, generated

TIMES = pd.date_range("2022-12-29 12:00", "2023-02-04", freq="2h", tz="UTC", inclusive="left")
START, CUT = "2023-01-27T12:00", pd.Timestamp("2023-02-01 14:00Z")
TABLES = {"horizon": {"start": START}, "uncertainty": {"foresight": False}}


def test_in_random_mixtures_it_is_causal_keeps_every_rule_and_earns_most_of_the_best_case():
    earned, best = [], []
    for seed in range(14, 26):
        case, known = mixture(seed, TIMES), ["day_ahead", "auction", "real_time"][seed % 3]
        problem, cell = case.problem(CAPACITY, known, **TABLES)
        steps = problem.schedule(cell)
        assert not breaches(case, CAPACITY, steps), seed
        earned.append(steps["value"].sum())
        best.append(problem.with_foresight().schedule(cell)["value"].sum())

        case.series.loc[CUT:, ["load", "renewable"]] *= [0.6, 1.5]
        other = case.problem(CAPACITY, known, **TABLES)[0].schedule(cell)
        decided = (each[:CUT].iloc[:-1].filter(regex="^(power|level|held_.*)$") for each in (steps, other))
        pd.testing.assert_frame_equal(*decided, check_exact=True, obj=f"Mixture {seed}")
    assert 0.7 < sum(earned) / sum(best) < 1


@pytest.mark.parametrize("limit", [0.5, 1])
def test_prices_that_repeat_leave_little_to_lose_under_a_daily_limit(limit):
    series = generated()
    series["price"] = series["price"].to_numpy()[series.index.hour]
    grid = {"period": np.inf, "cycles_per_day": np.inf, "daily_cycle_limit": limit}
    found = sweeps.solve(controlled("day-ahead with cycles", series, grid=grid))
    assert 0.97 < found["value"].item() / found["foresight_value"].item() < 1.001


def test_the_peak_guard_counts_on_tomorrows_cycles():
    series = generated()
    series["load"] = 0.1 + 0.05 * series.index.hour.isin([17, 18])
    grid = {"period": np.inf, "daily_cycle_limit": 0.3}
    tables = {"tariff": {"demand": [{"rate": 12}]}, "grid": grid}
    found = sweeps.solve(controlled("demand", series.assign(renewable=0.0), **tables))
    assert found["value"].item() > 0.95 * found["foresight_value"].item()


@pytest.mark.parametrize("site", [{"curtail": False}, {"charge_from": "renewable"}])
def test_a_solar_farm_holds_reserves_through_the_night_whatever_the_day_may_bring(site):
    series = generated()
    study = sweeps.Study(
        price={"file": series["price"].abs() / 100, "known": "day_ahead"},
        renewable={"file": series["renewable"], "unit": "MW"},
        reserves={"up": {"file": series["up"], "direction": "up", "backing": 4}},
        grid={"capacity": 0.2, "duration": 2, "efficiency": 1, "initial_level": 0.2, "export_limit": 0.15},
        site=site,
        **TABLES | {"horizon": {"start": "2025-03-24", "periods": "local"}},
    )
    held = sweeps.solve(study)["held_up"].to_series()
    assert held.groupby(held.index.date).first().iloc[1:].mean() > 0.9 * 0.2 * 0.2 / 4
