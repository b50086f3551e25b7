"""The searches over caps on the imports, against programs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from solver.accounting.ledger import values
from solver.components.demand_charges import PeakCharge
from solver.model.site import Site
from solver.planners.caps import foresight, studies
from solver.planners.caps.foresight import run_caps
from solver.planners.lp.foresight import run_programs
from solver.planners.runs import FEASIBLE, Request, Settings
from tests.solver.limits.cases import hourly, limited, program_value


@pytest.fixture
def no_program(monkeypatch):
    monkeypatch.setattr(foresight, "run_programs", lambda *_: pytest.fail("It was left to the program."))


def months(seed, days=7, export_rate=-30.0, **battery):
    """Three short months with solar. Each has a charge on all its hours, and one on its evenings."""
    rng, hour = np.random.default_rng(seed), np.arange(3 * days * 24)
    load = rng.uniform(0.3, 1, len(hour)).round(2)
    solar = rng.uniform(0, 2, len(hour)).round(1) * (abs(hour % 24 - 12) < 4)
    price = rng.uniform(40, 120, len(hour)) if seed % 2 else 60 + 50.0 * (hour % 24 > 16)
    demand = [(month, 3000) for month in np.split(hour, 3)]
    demand += [(month[month % 24 > 15], 1500) for month in np.split(hour, 3)]
    site = Site(export_limit=(np.inf, 0.5)[seed % 2], grid_charging=seed != 3, store_export=seed != 4)
    case = hourly(price, load, solar, site, demand, charge_efficiency=0.9, **battery)
    return replace(case, export_rate=export_rate)


@pytest.mark.parametrize(
    ("seed", "battery"),
    [
        (0, {"capacity": 1, "duration": 2}),
        (1, {"capacity": 2, "power": 0.5, "self_discharge": 0.01, "wear_cost": 5}),
        (2, {"capacity": 0, "duration": 4, "initial_level": 0.5, "period": 24}),
        (3, {"capacity": 3, "duration": 1, "period": 100, "charge_power": 0.3, "min_spread": 20}),
        (4, {"capacity": 1000, "duration": 2, "initial_level": 0.2, "depth_of_discharge": 0.8}),
    ],
)
def test_cuts_give_the_programs_value_and_slope(seed, battery, no_program):
    case = months(seed, **{"period": np.inf} | battery)
    horizon, both = case.horizon(), np.r_[case.having(capacity=0.7).batteries(), case.batteries()]
    ours, theirs = (run(horizon, both, Settings(), Request()) for run in (run_caps, run_programs))
    assert values(ours.ledgers, both) == approx(values(theirs.ledgers, both), rel=1e-8)
    assert ours.slopes == approx(theirs.slopes, rel=1e-4, abs=1e-3)
    assert not ours.errors.any()


def test_no_peak_falls_below_the_load_that_a_shared_inverter_cannot_supply(no_program):
    site, demand = Site(import_share=0, export_share=0, inverter_limit=1), [(range(4), 10)]
    cell = hourly(0, [0, 0, 2, 3], [0, 0, 3, 0.5], site, demand, capacity=5, period=np.inf).cell()
    assert (cell["baseline_bill"], cell["bill"]) == approx((10 * 2.5, 10 * 2))


@pytest.mark.parametrize("is_limited", [False, True])
@settings(max_examples=25)
@given(limited(demand=True))
def test_boxes_hold_the_optimum_between_their_value_and_their_bound(is_limited, case):
    middle = case.steps // 2
    halves = [np.arange(middle), np.arange(middle, case.steps)]
    demand = [PeakCharge(half, case.demand[0].cost) for half in halves if len(half)]
    case = replace(case, demand=tuple(demand), export_rate=90.0)
    case = case if is_limited else case.having(cycles_per_day=np.inf)  # with a limit, boxes guide a program
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(studies, "_FEW_RESALES", -1)
        patch.setattr(studies, "_LEAST_HOURS", 0)
        (_, value), cell = program_value(case), case.cell(tolerance=0.01, time_limit=0.2)
    assert (cell is None) == (value is None)
    if cell:
        assert value - cell["value_error"] - 3e-5 <= cell["value"] <= value + 3e-5


def test_with_high_export_prices_the_gap_closes_and_the_slope_follows_the_values(no_program):
    case = months(0, export_rate=40.0, duration=2, period=np.inf)
    case = replace(case, demand=case.demand[:3])
    low, cell, high = (case.having(capacity=size).cell() for size in (0.98, 1, 1.02))
    assert 0 < cell["value_error"] <= 1e-3 * cell["value"]
    assert cell["marginal_value"] == approx((high["value"] - low["value"]) / 0.04, rel=0.03)


def test_boxes_guide_a_program_to_its_bound_under_a_cycle_limit():
    case = months(0, export_rate=40.0, duration=2, period=np.inf, cycles_per_day=0.8)
    case = replace(case, demand=case.demand[:3])
    low, cell, high = (case.having(capacity=size).cell(tolerance=0.01) for size in (0.95, 1, 1.05))
    assert 0 < cell["value_error"] <= 0.01 * cell["value"]
    assert cell["discharged"] == approx(0.8 * 21)
    assert cell["marginal_value"] == approx((high["value"] - low["value"]) / 0.1, rel=0.05)


def test_boxes_with_no_time_still_give_a_schedule_and_a_true_bound(no_program):
    case = months(0, export_rate=40.0, capacity=1, duration=2, period=np.inf)
    hurried, best = case.cell(time_limit=1e-9), case.cell(tolerance=0.02)
    assert hurried["infeasible_at"] == FEASIBLE
    assert 0 < hurried["value"] <= best["value"] + best["value_error"]
    assert hurried["value"] + hurried["value_error"] >= best["value"]
