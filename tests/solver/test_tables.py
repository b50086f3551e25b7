"""Value surfaces and policy tables."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solver.planners.runs import Settings
from solver.policy_tables import KINDS, policy_table, surface
from tests.solver.cases import plain, random_case

NAN = np.nan
EMPTY_HALF_FULL = np.array([0, 0.5, 1])


def table(make, case, at=EMPTY_HALF_FULL, steps=None, **method):
    return make(case.horizon(), case.batteries(), Settings(**method), steps or slice(0, case.steps), at)


@pytest.mark.parametrize("levels", [0, 2, 6])
def test_surface_by_hand(levels):
    # 2 MWh at 1 MW, empty at the end. The last step can sell only 1 MWh, so it cannot start full.
    value, slope = table(surface, plain([10, 30, 50], capacity=2, power=1), levels=levels)
    assert value[:, 0] == approx(np.array([[40, 70, 80], [20, 50, 80], [0, 50, NAN]]), nan_ok=True)
    assert slope[:, 0] == approx(np.array([[30, 10, 10], [30, 30, 30], [50, 50, NAN]]), nan_ok=True)


def test_the_surface_starts_at_the_value_and_its_slope_is_its_derivative():
    case = random_case(1, states=3, impact=True, initial_level=0.5, duration=3, self_discharge=0.01)
    value, slope = table(surface, case, np.array([0.5, 0.5 + 1e-7]))
    assert case.start @ value[0, :, 0] == approx(case.solve()["value"], rel=1e-3)
    assert np.diff(value[:10])[..., 0] / (1e-7 * case["capacity"]) == approx(slope[:10, :, 0], rel=1e-4)


def test_a_window_is_part_of_the_whole():
    case = random_case(2, steps=30, states=2, negative=True, impact=True, period=5)
    np.testing.assert_array_equal(table(surface, case, steps=slice(13, 22)), table(surface, case)[:, 13:22])


def test_policy_by_hand():
    case = plain([10, 50], capacity=2, charge_efficiency=0.8, discharge_efficiency=0.5, wear_cost=2)
    policy = table(policy_table, case)
    # A stored MWh is worth 0.5·(50 − 2) = 24, so charging pays below 0.8·24 and selling above 50.
    assert policy.sold[0, 0] == approx([-2.5, -1.25, 0])
    assert policy.charge_below[0, 0] == approx([19.2, 19.2, -np.inf])
    assert policy.discharge_above[0, 0] == approx([np.inf, 50, 50])
    assert policy.discharge_above[1, 0] == approx([np.inf, -np.inf, -np.inf])
    kinds = np.array(KINDS)[policy.kind[:, 0]].tolist()
    assert kinds == [["charge_to_full"] * 2 + ["rest"], ["rest"] + ["discharge_to_empty"] * 2]


def test_every_kind_of_move_is_told_and_thresholds_agree_with_moves():
    case = random_case(1, steps=60, states=2, negative=True, impact=True, duration=2, initial_level=0.5)
    case = replace(case, market=replace(case.market, supply_slope=((0, 8.0),), market_demand_slope=0.1))
    policy = table(policy_table, case, np.linspace(0, 1, 11))
    at = policy.reachable
    assert set(policy.kind[at]) == set(range(len(KINDS)))
    assert ((policy.sold < -1e-9) == (policy.price < policy.charge_below))[at].all()
    assert ((policy.sold > 1e-9) == (policy.price > policy.discharge_above))[at].all()
    assert np.abs(policy.sold[at & (policy.kind == KINDS.index("power_limit"))]) == approx(case.limit)
