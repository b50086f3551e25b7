import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps.sizing.finance import Costs, Investment
from sweeps.sizing.search import MOST_TRIALS, find_optimum, highest_cost_that_pays
from tests.sweeps.sizing.shapes import CONVEX, KINKED, LINEAR, SATURATING, TWO_PEAKS, Shape, curve_of

GRID = [0, 10, 40, 160]
EVERYWHERE = np.linspace(0, 160, 16_001)


@pytest.mark.parametrize("cost", [700, 1000, 4000, 7000, 9990])
def test_a_smooth_optimum_is_found_in_a_few_solves(cost):
    capacity, curve, _ = find_optimum(curve_of(SATURATING, GRID), Costs(cost))
    assert capacity == pytest.approx(1e5 / cost - 10, rel=1e-3)
    assert len(curve.cells) - len(GRID) <= 4


@pytest.mark.parametrize(("cost", "expected"), [(100, 160), (1000, 50), (4000, 17.3), (9000, 0), (20_000, 0)])
def test_an_optimum_at_a_kink_or_an_end_is_exact(cost, expected):
    assert find_optimum(curve_of(KINKED, GRID), Costs(cost)).capacity == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("cost", "expected"), [(3999, 160), (4000, 0), (4001, 0)])
def test_a_linear_value_is_all_or_nothing_with_no_solve(cost, expected):
    capacity, curve, _ = find_optimum(curve_of(LINEAR, GRID), Costs(cost))
    assert capacity == expected
    assert list(curve.capacities) == GRID


@given(
    shape=st.sampled_from([SATURATING, KINKED, CONVEX, TWO_PEAKS]),
    energy_cost=st.floats(1, 100),
    power_cost=st.sampled_from([0, 100, 1000]),
    fade=st.sampled_from([0, 0.03]),
)
def test_no_capacity_beats_the_optimum(shape, energy_cost, power_cost, fade):
    costs = Investment(12, 0.06, energy_cost, power_cost, fade=fade).costs({"power": 1})

    def net_value(capacity):
        return shape.value(costs.aged(capacity)) @ costs.weights - costs.yearly(capacity)

    capacity, curve, _ = find_optimum(curve_of(shape, GRID), costs)
    assert net_value(capacity) >= net_value(EVERYWHERE).max() * (1 - 2e-6)
    assert costs.net_value(curve, capacity) == pytest.approx(net_value(capacity), rel=1e-10)


def test_a_second_peak_between_two_falling_points_is_found():
    costs = Costs(2500)
    assert all(TWO_PEAKS.slope(capacity) < costs.per_mwh for capacity in GRID[1:])
    expected = EVERYWHERE[np.argmax(TWO_PEAKS.value(EVERYWHERE) - costs.yearly(EVERYWHERE))]
    assert expected > 40
    assert find_optimum(curve_of(TWO_PEAKS, GRID), costs).capacity == pytest.approx(expected, rel=1e-3)


def test_interpolation_does_not_overshoot_a_value_that_levels_off():
    levelling = Shape(lambda c: 1 - np.exp(-c), lambda c: np.exp(-c))
    values = curve_of(levelling, [0, 1, 160]).value(EVERYWHERE)
    assert values.max() == pytest.approx(1)
    assert (np.diff(values, 2) < 1e-12).all()


def test_a_sawtooth_ends_the_search_unsettled():
    sawtooth = Shape(lambda c: SATURATING.value(c) + 9e4 * (c % 0.01), lambda c: SATURATING.slope(c) + 9e4)
    capacity, curve, settled = find_optimum(curve_of(sawtooth, GRID), Costs(4000))
    assert not settled
    assert len(curve.cells) == len(GRID) + MOST_TRIALS
    assert SATURATING.value(capacity) - 4000 * capacity > 0.95 * (SATURATING.value(15) - 4000 * 15)
    assert find_optimum(curve_of(SATURATING, GRID), Costs(4000)).settled


def test_a_lump_can_make_nothing_the_best():
    gain = SATURATING.value(15) - 4000 * 15
    assert find_optimum(curve_of(SATURATING, GRID), Costs(4000, lump=gain + 1)).capacity == 0
    assert find_optimum(curve_of(SATURATING, GRID), Costs(4000, lump=gain - 1)).capacity == pytest.approx(
        15, rel=1e-3
    )


@pytest.mark.parametrize("shape", [SATURATING, KINKED, CONVEX, TWO_PEAKS])
@pytest.mark.parametrize("lump", [0, 40_000])
def test_the_highest_cost_that_pays_is_the_most_earned_per_mwh(shape, lump):
    capacities = np.append(1e-7, EVERYWHERE[1:])
    expected = ((shape.value(capacities) - lump) / capacities).max()
    assert highest_cost_that_pays(curve_of(shape, GRID), Costs(1e6, lump)) == pytest.approx(
        expected, rel=1e-5
    )
