"""Algorithm 1, against QuantEcon's backward induction and against the threshold method."""

import numpy as np
import pytest
from pytest import approx
from quantecon.markov import DiscreteDP

from tests.solver.cases import random_case

FORBIDDEN = -1e12


def backward_induction(case, levels):
    """The state is (chain state, level), and the action is the next level."""
    grid, states = np.linspace(0, case["capacity"], levels + 1), len(case.start)
    rise = grid[None, :] - grid[:, None]
    sold = np.where(rise > 0, -rise / case["charge_efficiency"], -rise * case["discharge_efficiency"])
    moves = np.kron(case.transition[:, None, None, :], np.ones((1, levels + 1, 1, 1)))
    moves = np.einsum("sxaz,ab->sxazb", moves.repeat(levels + 1, axis=2), np.eye(levels + 1))
    moves = moves.reshape(states * (levels + 1), levels + 1, -1)
    initial = round(case["initial_level"] * levels)
    values = np.tile(np.where(np.arange(levels + 1) == initial, 0, FORBIDDEN), states)
    for a, q in reversed(list(zip(*case.reward(), strict=True))):
        reward = a[:, None, None] * sold - q[:, None, None] * sold**2 - case["wear_cost"] * sold.clip(0)
        reward[:, np.abs(sold) > case.limit + 1e-12] = -np.inf
        values = DiscreteDP(reward.reshape(len(values), -1), moves, 1).bellman_operator(values)
    return case.start @ values.reshape(states, -1)[:, initial]


@pytest.mark.filterwarnings("ignore:infinite horizon")
def test_matches_quantecon():
    for seed in range(12):
        case = random_case(
            seed, steps=12, states=3, negative=True, impact=True, self_discharge=0, initial_level=seed % 3 / 2
        )
        cell = case.solve(levels=10)
        assert cell["value"] == approx(backward_induction(case, 10), rel=1e-9, abs=1e-9), seed
        assert np.isnan(cell["value_error"])


@pytest.mark.parametrize("objective", ["profit", "welfare"])
@pytest.mark.parametrize("states", [0, 3])
def test_approaches_the_threshold_value_from_below(objective, states):
    keys = {"objective": objective, "self_discharge": 0, "initial_level": 0.5, "duration": 2.7}
    case = random_case(4, states=states, negative=True, impact=True, **keys)
    exact = case.solve(tolerance=1e-6)["value"]
    shortfall = [1 - case.solve(levels=levels)["value"] / exact for levels in (10, 40, 160, 1280)]
    assert shortfall == sorted(shortfall, reverse=True)
    assert 0 < shortfall[-1] < 3e-3 < shortfall[0]


def test_under_a_fixed_power_the_slope_is_the_threshold_methods():
    case = random_case(1, impact=True, self_discharge=0, initial_level=0, capacity=4, power=0.7)
    assert case.solve(levels=40)["marginal_value"] == case.solve()["marginal_value"]
