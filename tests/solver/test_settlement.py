"""Every planner's own figures are held to the one settlement, and horizons are cut only where it is safe."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from solver.model.site import Site
from solver.planners.runs import Request, Settings
from solver.planners.table import PLANNERS, UnsupportedError, choose
from solver.valuation import figures_of, run_batteries, step_figures
from tests.solver.limits.cases import hourly, limited
from tests.solver.site_cases import sites

CASES = {
    "threshold": sites(10, impact=True),
    "cycles": limited(cycles=True, impact=True, most_steps=6),
    "lp": limited(demand=True) | limited(reserves=True),
}


@pytest.mark.parametrize("planner", CASES)
@given(data=st.data(), shrunk=st.sampled_from([1, 1e-8, 0]))
def test_the_settlement_of_a_schedule_gives_its_planners_figures(planner, data, shrunk):
    case = data.draw(CASES[planner])
    case = case.having(capacity=shrunk * case["capacity"])
    horizon, battery = case.horizon(), case.batteries()
    assume(not horizon.drains_too_fast(battery)[0])
    run = run_batteries(horizon, battery, Settings(), Request(slopes=False, schedules=True))
    assume(run.infeasible_at[0] < 0)
    planned, settled = figures_of(run, battery), step_figures(horizon, battery, Settings(), run.schedules[0])
    for name, steps in settled.items():
        assert steps.sum() == approx(planned[name][0], rel=1e-9, abs=1e-7), name


def test_a_horizon_is_never_cut_within_a_demand_charge():
    horizon = hourly(np.zeros(6), 1, site=Site(), demand=[([0, 2], 10), ([3, 4], 20)]).horizon()
    assert horizon.safe(np.arange(7)).tolist() == [0, 3, 5, 6]
    assert [(each.steps.tolist(), each.cost) for each in horizon.between(3, 6).demand] == [([0, 1], 20)]
    with pytest.raises(ValueError, match="would divide"):
        horizon.between(1, 5)
    assert len(replace(horizon, charges=()).between(1, 5).actual) == 4


def test_the_table_chooses_the_quickest_planner_and_names_only_what_clashes():
    assert choose({"site", "inverter", "price_impact"}) is PLANNERS[0]
    assert choose({"site", "cycle_limit"}).planner == "cycles"
    assert choose({"site", "cycle_limit", "reserves"}).planner == "lp"
    with pytest.raises(UnsupportedError) as refusal:
        choose({"site", "inverter", "reserves", "self_discharge", "policy"})
    assert refusal.value.features == ("reserves", "policy")
