"""Cycle limits, demand charges and reserves in a study: on its clocks, in its cube and in its schedule."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps
from sweeps.inputs.loading import load_inputs
from sweeps.problem.bills import baseline_by_month
from sweeps.problem.problem import Problem
from sweeps.problem.schedules import monthly_peaks, reserve_totals


def series(values, start, end, zone="Europe/Berlin", step="h"):
    index = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.resize(np.array(values, float), len(index)), index)


def problem_of(**tables):
    study = sweeps.Study(**{"grid": {"capacity": 1, "efficiency": 1}} | tables)
    return Problem(study, load_inputs(study))


@pytest.mark.parametrize("days", [("2024-03-30", "2024-04-02"), ("2024-10-26", "2024-10-29")])
@pytest.mark.parametrize("reserves", [False, True])
def test_a_local_day_of_23_or_25_hours_allows_one_days_cycles(days, reserves):
    price = series([0, 100], *days)
    products = {"idle": {"file": 0 * price, "direction": "up", "backing": 1}} if reserves else {}
    problem = problem_of(price=price, reserves=products, horizon={"periods": "local"})
    daily = problem.schedule({"cycles_per_day": 2, "period": 24})["power"].clip(lower=0)
    assert daily.groupby(daily.index.day).sum().tolist() == approx([2, 2, 2])
    assert problem.schedule({"cycles_per_day": 2, "period": np.inf})["value"].sum() == approx(600)


def test_part_of_a_local_day_allows_its_share():
    problem = problem_of(
        price=series([0, 100], "2024-06-01 12:00", "2024-06-03"), horizon={"periods": "local"}
    )
    assert problem.schedule({"cycles_per_day": 2, "period": 24})["value"].sum() == approx(300)


@pytest.mark.parametrize(
    ("day", "block", "lengths"),
    [
        ("2024-03-31", 4, [3, 4, 4, 4, 4, 4]),
        ("2024-10-27", 4, [5, 4, 4, 4, 4, 4]),
        ("2024-10-27", 1, [1] * 25),
        ("2024-06-01", 10, [10, 10, 4]),
    ],
)
def test_blocks_go_by_the_wall_clock(day, block, lengths):
    price = series([1], day, pd.Timestamp(day) + pd.Timedelta(days=1), step="30min")
    product = {"file": price, "direction": "up", "backing": 1, "block": block}
    (reserve,) = problem_of(price=price, reserves={"fcr": product}).horizon_of({}).reserves
    assert (np.diff(np.flatnonzero(np.r_[reserve.opens, True])) / 2).tolist() == lengths


def test_the_schedule_shows_what_each_product_holds_and_earns():
    price = series([50], "2024-06-01", "2024-06-02")
    products = {
        "up": {"file": price / 5, "direction": "up", "backing": 0, "limit": 0.5, "called": 0.1},
        "down": {"file": price / 10, "direction": "down", "backing": 0, "limit": 0.25},
    }
    schedule = problem_of(price=price, reserves=products).schedule({"power": 2, "initial_level": 0.5})
    totals = reserve_totals(schedule, products)
    assert totals.to_numpy() == approx(np.array([[0.5, 0.5, 120], [0.25, 0.25, 30]]))
    assert schedule["called"].to_numpy() == approx(0.05)
    assert schedule["power"].sum() == approx(-24 * 0.05)
    assert schedule["reserve_income"].sum() == schedule["value"].sum().round(6) == 150


def test_peaks_go_by_the_tariffs_months_and_savings_by_the_studys():
    # In New York, the spike at 02:00 UTC on 1 July is June's.
    load = series([1], "2024-06-01 04:00", "2024-08-01 04:00", "UTC")
    load["2024-07-01 02:00"], load["2024-07-20 12:00"] = 3, 1.5
    tariff = {"timezone": "America/New_York", "demand": [{"rate": 10}]}
    problem = problem_of(load={"file": load, "unit": "MW"}, tariff=tariff)
    cell = {"capacity": 1, "power": 0.25, "initial_level": 1, "period": np.inf}
    figures, schedule = problem.operate(cell)
    peaks = monthly_peaks(schedule, problem.horizons.tariff.demand)
    assert peaks["month"].tolist() == ["2024-06", "2024-07"]
    assert peaks[["before", "after", "saving"]].to_numpy() == approx(
        np.array([[3, 2.75, 2500], [1.5, 1.25, 2500]])
    )
    assert figures["monthly_value"] == approx([2500, 2500, 0])
    assert baseline_by_month(problem, {})["bill"].tolist() == approx([30000, 15000, 0])


def test_a_cube_widens_by_a_cycle_limit_and_is_sized_at_a_kink(tmp_path):
    load = series([1] * 22 + [3, 2], "2024-06-01", "2024-07-01")
    tables = {"load": {"file": load, "unit": "MW"}, "tariff": {"demand": [{"rate": 10}]}}
    grid = {"capacity": [0.4, 2.2], "efficiency": 1}
    sweeps.run(sweeps.Study(**tables, grid=grid), tmp_path / "cube", engine="local", progress=False)
    wider = sweeps.Study(**tables, grid=grid | {"cycles_per_day": [0.5, np.inf]})
    cube = sweeps.run(wider, tmp_path / "cube", engine="local", progress=False)
    a_megawatt = 10_000 * 8760 / 720  # cut from the peak. The first MWh a day cuts 1, and each other a half
    assert cube["value"].sel(cycles_per_day=np.inf).to_numpy().ravel() / a_megawatt == approx([0.4, 1.6])
    assert cube["value"].sel(cycles_per_day=0.5).to_numpy().ravel() / a_megawatt == approx([0.2, 1.05])
    sized = sweeps.size(cube, annual_cost=0.75 * a_megawatt, cycles_per_day=np.inf)
    assert sized["optimal_capacity"].item() == approx(1, rel=2e-3)


def test_a_reserve_that_nothing_bounds_is_refused():
    price = series([5], "2024-06-01", "2024-06-02")
    study = sweeps.Study(
        price=price,
        reserves={"fast": {"file": price, "direction": "up", "backing": 0}},
        grid={"capacity": 1, "efficiency": 1},
    )
    with pytest.raises(sweeps.InputError, match=r"\[reserves.fast\].*Give grid.duration or grid.power"):
        sweeps.solve(study)


def test_a_cycle_limit_off_the_grid_is_not_ignored_by_another_method():
    problem = problem_of(price=series([0, 100], "2024-06-01", "2024-06-02"), solver={"method": "sdp"})
    with pytest.raises(sweeps.InputError, match="A cycle limit cannot be combined"):
        problem.solve({"cycles_per_day": 1})
