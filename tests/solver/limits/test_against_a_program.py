"""Random cases against a mixed-integer program that is written from the model's definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from solver.components.demand_charges import PeakCharge
from solver.model.battery import batteries
from solver.planners.lp import formulation, subproblems
from solver.planners.runs import Settings
from solver.planners.threshold import periods
from solver.valuation import step_figures
from tests.solver.cases import appraise
from tests.solver.limits.cases import limited, product, program_value

KINDS = {
    "cycles": limited(cycles=True),
    "demand": limited(demand=True),
    "reserves": limited(reserves=True),
    "demand and reserves": limited(demand=True, reserves=True),
}
any_limit = st.one_of(*KINDS.values())


def assert_matches_the_program(case, tolerance=1e-6, slack=3e-5):
    (baseline, value), cell = program_value(case), case.cell(tolerance=tolerance)
    assert (cell is None) == (value is None)
    if cell:
        assert value - cell["value_error"] - slack <= cell["value"] <= value + slack
        assert cell["value_error"] <= tolerance * abs(value) + slack
        assert cell["baseline_bill"] == approx(baseline, abs=slack)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(data=st.data())
def test_the_value_matches(kind, data):
    assert_matches_the_program(data.draw(KINDS[kind]))


@settings(max_examples=25)
@given(limited(cycles=True, impact=True, most_steps=4))
def test_the_value_with_price_impact_matches(case):
    assert_matches_the_program(case)


@given(any_limit, st.sampled_from([1e-6, 0.05]))
def test_cutting_the_horizon_small_changes_neither_the_value_nor_its_bound(case, tolerance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subproblems, "_LEAST_STEPS", 1)
        patch.setattr(subproblems, "_FIRST_MARGIN", 0)
        patch.setattr(formulation, "_SECTION_STEPS", 2)
        patch.setattr(periods, "LONGEST_PERIOD", 1)
        assert_matches_the_program(case, tolerance)


@settings(max_examples=25)
@given(any_limit)
def test_the_slope_is_that_to_the_right(case):
    assume(cell := case.cell(tolerance=1e-6))
    step = 1e-3 * case["capacity"]
    here, there = (program_value(case.having(capacity=case["capacity"] + more))[1] for more in (0, step))
    assert cell["marginal_value"] == approx(
        -np.inf if there is None else (there - here) / step, rel=5e-3, abs=0.02
    )


@settings(max_examples=25)
@given(limited(cycles=True, impact=True, most_steps=6))
def test_the_slope_with_price_impact_is_that_of_tightly_solved_values(case):
    assume(cell := case.cell())
    step = 1e-4 * case["capacity"]
    here, there = (case.having(capacity=case["capacity"] + more).cell(tolerance=1e-9) for more in (0, step))
    slope = (there["value"] - here["value"]) / step if there else -np.inf
    assert cell["marginal_value"] == approx(slope, abs=0.01 + 3e-3 * abs(here["value"]) / case["capacity"])


@given(any_limit)
def test_the_schedule_keeps_every_rule(case):
    assume(case.cell())
    schedule, hours, size = (
        case.schedule(),
        case.market.step_hours,
        case["capacity"] * case["depth_of_discharge"],
    )
    level, sold = size * schedule.level, size * schedule.sold
    held = size * schedule.held.reshape(-1, case.steps)  # MWh in a step

    def total(weight):
        return np.array([weight(each) for each in case.reserves]) @ held

    into, out_of = case["charge_efficiency"], 1 / case["discharge_efficiency"]
    drawn = out_of * (sold.clip(min=0) + total(lambda it: it.called * it.up))
    added = into * (-sold.clip(max=0) + total(lambda it: it.called * it.down))
    before = np.r_[case["initial_level"] * size, level[:-1]]
    assert level == approx(case.keep * before + added - drawn, abs=1e-7)
    for end in (before, level):
        assert (end >= out_of * total(lambda it: it.backing * it.up) / hours - 1e-7).all()
        assert (size - end >= into * total(lambda it: it.backing * it.down) / hours - 1e-7).all()
    for period in case.periods():
        assert (
            drawn[period].sum() <= case["cycles_per_day"] * case["capacity"] * len(period) * hours / 24 + 1e-7
        )
    if case.site:
        sums = step_figures(case.horizon(), case.batteries(), Settings(), schedule)
        delivered = sold + total(lambda it: it.called * (it.up - it.down))
        meter = sums["imported"] - sums["exported"]
        assert meter == approx((case.load - case.renewable) * hours + sums["curtailed"] - delivered, abs=1e-7)
        assert (sums["exported"] <= case.site.export_limit * hours + 1e-7).all()
        saving = sums["arbitrage"] + sums["site_saving"] + sums["demand_saving"]
        assert saving == approx(sums["baseline_bill"] - sums["bill"], abs=1e-7)


@given(limited(cycles=True, most_steps=24), st.sampled_from(["cycles", "demand", "reserves"]))
def test_a_limit_that_never_binds_gives_the_threshold_methods_value(case, kind):
    case = case.having(cycles_per_day=np.inf)
    if kind == "cycles":
        idle = case.having(cycles_per_day=100)
    elif kind == "demand" and case.site:
        idle = replace(case, demand=(PeakCharge(np.arange(case.steps), 1e-9),))
    else:
        case = replace(case, site=None)
        idle = replace(case, reserves=(product(np.full(case.steps, -1), "both", backing=1),))
    free, cell = case.cell(), idle.cell(tolerance=1e-7)
    assert (cell is None) == (free is None)
    if cell:
        assert cell["value"] == approx(free["value"], rel=1e-6, abs=1e-6)


@settings(max_examples=25)
@given(any_limit)
def test_a_cell_does_not_depend_on_its_batch_or_on_the_last(case):
    capacities, cycles = np.meshgrid([2, 0, 1e-9, 0.5], [np.inf, 3])
    battery = batteries(**case.battery | {"capacity": capacities.ravel(), "cycles_per_day": cycles.ravel()})
    assume(not case.horizon().drains_too_fast(battery).any())
    used = case.horizon()
    together = appraise(used, battery, Settings(1e-7))
    for k in range(len(battery)):
        alone = appraise(used if k % 2 else case.horizon(), battery[k : k + 1], Settings(1e-7))
        assert together["infeasible_at"][k] == alone["infeasible_at"][0]
        for name in ("value", "baseline_bill") if alone["infeasible_at"][0] < 0 else ():
            assert together[name][k] == approx(alone[name][0], rel=1e-6, abs=1e-6)


@settings(max_examples=20)
@given(limited(reserves=True, most_steps=14))
def test_periods_solved_as_blocks_match(case):
    reserves = tuple(replace(each, limit=np.inf) for each in case.reserves)  # so that the value scales
    case = replace(case, site=None, reserves=reserves).having(power=np.inf, duration=2, period=2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formulation, "_BLOCK_STEPS", 1)
        assert_matches_the_program(case)
