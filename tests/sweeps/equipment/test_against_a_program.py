"""Random mixtures of equipment, reserves, price impact and the terms of a bill, with foresight."""

import pytest
from pytest import approx

from tests.sweeps.equipment.cases import CAPACITY, TIMES, mixture
from tests.sweeps.equipment.oracle import breaches, least_cost

A_YEAR = 8760 / (4 * len(TIMES))
MORE = 0.003  # kWh


@pytest.mark.parametrize("seed", range(34))
def test_a_mixture_gives_the_best_schedule_and_its_slope(seed):
    case = mixture(seed)
    problem, cells = case.problem([0, CAPACITY, CAPACITY + MORE], solver={"tolerance": 1e-6})
    found = {name: each / A_YEAR for name, each in problem.solve(cells).values.items()}
    (nothing, value, larger), baseline = found["value"], least_cost(case, 0)
    unpaid = 1000 * case.grid.get("min_spread", 0) * found["discharged"][1]
    assert nothing == 0
    assert found["baseline_bill"] == approx(baseline, abs=1e-5)
    assert value - unpaid == approx(baseline - least_cost(case, CAPACITY), abs=1e-4)
    if not case.slope:  # whose tangents are too coarse for so small a difference
        assert found["marginal_value"][1] == approx(1000 * (larger - value) / MORE, rel=0.01, abs=0.1)

    steps = problem.schedule(cells | {"capacity": CAPACITY / 1000})
    assert not breaches(case, CAPACITY, steps)
    assert steps["value"].sum() == approx(value, rel=1e-4)
