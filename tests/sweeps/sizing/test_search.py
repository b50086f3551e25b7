from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps.finance.terms import Costs
from sweeps.sizing import search
from sweeps.sizing.curve import Curve
from sweeps.sizing.geometric import GeometricSearch
from sweeps.sizing.smoothed import SmoothedSearch
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.tangents import TangentSearch
from tests.sweeps.sizing.shapes import CONVEX, KINKED, LINEAR, SATURATING, TWO_PEAKS, Shape, curve_of

GRID = [0, 10, 40, 160]
EVERYWHERE = np.linspace(0, 160, 16_001)

find_optimum = partial(search.find_optimum, search=TangentSearch())
highest_cost_that_pays = partial(search.highest_cost_that_pays, search=TangentSearch())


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
    cost=st.floats(100, 12_000),
    fixed=st.sampled_from([0, 12_000, 120_000]),
)
def test_no_capacity_beats_the_optimum(shape, cost, fixed):
    def net_value(capacity):
        return shape.value(capacity) - Costs(cost, fixed).yearly(capacity)

    capacity = find_optimum(curve_of(shape, GRID), Costs(cost, fixed)).capacity
    assert net_value(capacity) >= net_value(EVERYWHERE).max() * (1 - 2e-6)


def test_a_flat_top_takes_few_trials_though_solves_are_inexact():
    rough = Shape(lambda c: KINKED.value(c) * (1 + 5e-5 * np.sin(1e3 * c)), KINKED.slope)
    capacity, curve, unproved = search.find_optimum(curve_of(rough, GRID), Costs(3000), TangentSearch(1e-4))
    assert 17.2 < capacity < 50.1
    assert len(curve.cells) - len(GRID) <= 3
    assert not unproved


def test_a_trial_that_fails_leaves_the_best_battery_solved():
    def fail(capacities):
        raise SolveFailed("at 15 MWh: Out of time.")

    optimum = find_optimum(Curve(curve_of(SATURATING, GRID).cells, fail), Costs(4000))
    assert (optimum.capacity, optimum.unproved) == (10, "a solve failed at 15 MWh: Out of time")


def test_the_geometric_search_moves_smoothly_through_noise_and_ignores_the_grid():
    # As in a replay: values waver by 3 parts in 10,000, and slopes by 5%.
    noisy = Shape(
        lambda c: SATURATING.value(c) * (1 + 3e-4 * np.sin(977 * c)),
        lambda c: SATURATING.slope(c) * (1 + 0.05 * np.sin(1301 * c)),
    )
    costs = np.linspace(1500, 4000, 60)
    found, elsewhere = (
        [search.find_optimum(curve_of(noisy, grid), Costs(cost), GeometricSearch(1e-4)) for cost in costs]
        for grid in (GRID, [0, 7, 33, 50, 200])
    )
    capacities = [optimum.capacity for optimum in found]
    assert capacities == pytest.approx(1e5 / costs - 10, rel=0.02)
    assert (np.diff(capacities) < 0).all()
    assert capacities == pytest.approx([optimum.capacity for optimum in elsewhere], rel=1e-9)
    assert np.mean([len(optimum.curve.cells) - len(GRID) for optimum in found]) < 6


def test_the_geometric_search_does_not_jump_between_two_peaks_of_a_rough_value():
    # As where a store of over 40 MWh catches one more spike.
    rough = Shape(lambda c: SATURATING.value(c) * (1 + 0.006 * (c > 40)), SATURATING.slope)
    costs = np.linspace(1700, 2700, 200)
    found = np.array(
        [search.find_optimum(curve_of(rough, GRID), Costs(c), GeometricSearch(1e-4))[0] for c in costs]
    )
    steps = np.diff(np.log(found))
    assert -0.04 < steps.min() < steps.max() < 0  # the peaks are over a tenth apart
    most = (rough.value(EVERYWHERE) - np.outer(costs, EVERYWHERE)).max(axis=1)
    assert (rough.value(found) - costs * found > most - 0.006 * rough.value(found)).all()


@pytest.mark.parametrize(
    ("shape", "cost", "expected"),
    [(SATURATING, 100, 160), (SATURATING, 10_100, 0), (LINEAR, 3999, 160), (LINEAR, 4001, 0)],
)
def test_the_geometric_search_reaches_both_ends(shape, cost, expected):
    assert search.find_optimum(curve_of(shape, GRID), Costs(cost), GeometricSearch(1e-4)).capacity == expected


def bumpy(shape, luck):
    """A value with a share of luck at each capacity, and as in a realized one, no slope but at 0."""
    return Shape(
        lambda c: shape.value(c) * (1 + luck(np.log(max(c, 1e-9)))), lambda c: np.nan if c else shape.slope(0)
    )


@pytest.mark.parametrize("at", [0.7, 0.8, 1.25, 1.5])
@pytest.mark.parametrize("cost", [1500, 2500, 4000])
def test_a_lucky_bump_is_not_taken_for_the_optimum_even_at_a_swept_capacity(cost, at):
    best = 1e5 / cost - 10
    shape = bumpy(SATURATING, lambda log: 0.08 * np.exp(-(((log - np.log(at * best)) / 0.06) ** 2)))
    assert shape.value(at * best) - cost * at * best > shape.value(best) - cost * best
    found = search.find_optimum(curve_of(shape, [*GRID, at * best]), Costs(cost), SmoothedSearch(1e-4))
    assert (found.capacity, found.unproved) == (pytest.approx(best, rel=0.05), "")


@pytest.mark.parametrize(("shape", "most"), [(SATURATING, 0.005), (KINKED, 0.015)])
def test_noise_in_every_value_costs_less_than_its_own_size(shape, most):
    losses = []
    for seed in range(20):
        random, knots = np.random.default_rng(seed), np.linspace(-3, 6, 300)
        cost, luck = random.uniform(1200, 6000), partial(np.interp, xp=knots, fp=random.normal(0, 0.015, 300))
        found = search.find_optimum(curve_of(bumpy(shape, luck), GRID), Costs(cost), SmoothedSearch(1e-4))
        peak = (shape.value(EVERYWHERE) - cost * EVERYWHERE).max()
        losses.append((peak + cost * found.capacity) / shape.value(found.capacity) - 1)
    assert np.mean(losses) < most


@pytest.mark.parametrize(
    ("shape", "costs", "expected"),
    [
        (SATURATING, Costs(100), 160),
        (SATURATING, Costs(4000), 15),
        (SATURATING, Costs(4000, fixed=32_000), 0),
        (SATURATING, Costs(10_100), 0),
        (LINEAR, Costs(3999), 160),
        (LINEAR, Costs(4001), 0),
        (KINKED, Costs(4000), 17.3),
        (TWO_PEAKS, Costs(2500), 92.4),
    ],
)
def test_smoothing_keeps_ends_kinks_and_a_second_peak(shape, costs, expected):
    found = search.find_optimum(curve_of(bumpy(shape, lambda _: 0), GRID), costs, SmoothedSearch(1e-4))
    assert found.capacity == pytest.approx(expected, rel=0.05)


def test_the_recommended_capacity_does_not_lie_in_a_dip():
    shape = bumpy(SATURATING, lambda log: -0.2 * (abs(log - np.log(15)) < 0.02))
    capacity = search.find_optimum(curve_of(shape, GRID), Costs(4000), SmoothedSearch(1e-4)).capacity
    assert (capacity, shape.value(capacity)) == (pytest.approx(15, rel=0.06), SATURATING.value(capacity))


def test_a_bump_alone_does_not_make_a_battery_pay():
    shape = bumpy(SATURATING, lambda log: 0.08 * np.exp(-(((log - np.log(1.1**28)) / 0.06) ** 2)))
    costs = Costs(4000, fixed=34_000)
    assert shape.value(1.1**28) > costs.yearly(1.1**28)
    assert search.find_optimum(curve_of(shape, GRID), costs, SmoothedSearch(1e-4)).capacity == 0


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
    capacity, curve, unproved = find_optimum(curve_of(sawtooth, GRID), Costs(4000))
    assert "uneven" in unproved
    assert len(curve.cells) == len(GRID) + search.MOST_TRIALS
    assert SATURATING.value(capacity) - 4000 * capacity > 0.95 * (SATURATING.value(15) - 4000 * 15)
    assert not find_optimum(curve_of(SATURATING, GRID), Costs(4000)).unproved


def test_a_fixed_cost_can_make_nothing_the_best():
    gain = SATURATING.value(15) - 4000 * 15
    assert find_optimum(curve_of(SATURATING, GRID), Costs(4000, fixed=gain + 1)).capacity == 0
    assert find_optimum(curve_of(SATURATING, GRID), Costs(4000, fixed=gain - 1)).capacity == pytest.approx(
        15, rel=1e-3
    )


@pytest.mark.parametrize("shape", [SATURATING, KINKED, CONVEX, TWO_PEAKS])
@pytest.mark.parametrize("fixed", [0, 40_000])
def test_the_highest_cost_that_pays_is_the_most_earned_per_mwh(shape, fixed):
    capacities = np.append(1e-7, EVERYWHERE[1:])
    expected = ((shape.value(capacities) - fixed) / capacities).max()
    assert highest_cost_that_pays(curve_of(shape, GRID), Costs(1e6, fixed)) == pytest.approx(
        expected, rel=1e-5
    )
