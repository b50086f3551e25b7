"""One state: the solver against independent programs, hand calculations and its own invariants."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solver.model.battery import batteries
from solver.model.market import Market
from solver.planners.runs import Settings
from solver.planners.threshold import periods, plans
from tests.solver.cases import appraise, plain, random_case, schedule
from tests.solver.oracles import brute_force, linear_program, mixed_integer_program, quadratic_program

SEEDS = range(30)


def steps_of(case):
    return schedule(case.horizon(), case.batteries(), Settings())


@pytest.mark.parametrize(
    ("oracle", "kind"),
    [
        (linear_program, {"steps": 60}),
        (quadratic_program, {"steps": 60, "impact": True}),
        (mixed_integer_program, {"steps": 20, "negative": True}),
        (brute_force, {"steps": 5, "negative": True, "impact": True}),
    ],
    ids=["lp", "qp", "milp", "brute-force"],
)
def test_value_matches_a_program(oracle, kind):
    for seed in SEEDS:
        case = random_case(seed, **kind)
        assert case.solve()["value"] == approx(oracle(case), rel=1e-8, abs=1e-7), seed


@pytest.mark.parametrize("objective", ["price_taker", "profit", "welfare"])
def test_schedule_is_physical_and_adds_up(objective):
    for seed in SEEDS:
        case = random_case(seed, steps=80, negative=True, impact=True, objective=objective)
        steps, cell = steps_of(case), case.solve()
        sold, level, initial = steps["sold"], steps["level"], case["initial_level"] * case["capacity"]
        stored = np.where(sold < 0, -sold * case["charge_efficiency"], -sold / case["discharge_efficiency"])
        assert level == approx(case.keep * np.r_[initial, level[:-1]] + stored, abs=1e-12)
        assert level[-1] == approx(initial, abs=1e-12)
        assert 0 <= level.min() <= level.max() <= case["capacity"] * (1 + 1e-12)
        assert np.abs(sold).max() <= case.limit * (1 + 1e-12)

        def total(objective, case=case, sold=sold):
            a, q = case.having(objective=objective).reward()
            return a @ sold - q @ sold**2 - case["wear_cost"] * sold.clip(0).sum()

        assert cell["arbitrage"] - cell["wear"] == approx(total("profit"))
        assert cell["total_value"] == approx(total("welfare"))
        assert cell["value"] == approx(total("welfare" if objective == "welfare" else "profit"))
        surplus = cell["consumer_surplus"] + cell["producer_surplus"]
        assert cell["total_value"] == approx(cell["arbitrage"] - cell["wear"] + surplus)


@pytest.mark.parametrize("objective", ["price_taker", "profit", "welfare"])
def test_marginal_value_is_the_slope_to_the_right(objective):
    for seed in range(100):
        case = random_case(seed, negative=seed % 2, impact=seed % 3, objective=objective)
        case = case.having(capacity=0.0, self_discharge=0) if seed % 10 == 0 else case
        near, far = (case.having(capacity=case["capacity"] + h).solve()["value"] for h in (1e-6, 2e-6))
        assert case.solve()["marginal_value"] == approx((far - near) / 1e-6, rel=2e-4, abs=2e-4), seed


def test_halving_every_step_changes_nothing():
    for seed in SEEDS:
        case = random_case(seed, impact=True, self_discharge=0)
        case = replace(case, market=replace(case.market, impact="power"))
        halves = {name: np.repeat(getattr(case, name), 2) for name in ("price", "load", "renewable")}
        halved = replace(case, market=replace(case.market, step_hours=case.market.step_hours / 2), **halves)
        assert halved.solve()["value"] == approx(case.solve()["value"], rel=1e-10)


def test_by_hand_with_a_negative_price():
    # Buy 1/0.9 at 10 and at −20, and sell 0.9 at 50 and at 100.
    cell = plain([10, 50, -20, 100], charge_efficiency=0.9, discharge_efficiency=0.9).solve()
    assert cell["value"] == approx(0.9 * 150 + 10 / 0.9)
    assert cell["discharged"] == approx(1.8)


def test_negative_prices_pay_for_wasting_energy_but_never_within_one_step():
    lossy = {"charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    assert plain([-10, -10], **lossy).solve()["value"] == approx(2 * 10 - 0.5 * 10)
    assert plain([-10], **lossy).solve()["value"] == 0


def test_tied_prices_take_the_smallest_move():
    case = plain([10, 10, 50, 50], objective="price_taker", capacity=3, duration=1.5)
    assert steps_of(case)["sold"] == approx([-1, -2, 1, 2])


def test_a_tie_made_by_rounding_is_still_a_tie():
    for efficiency, low, high in [(0.9, 81, 100), (0.7, 49, 100), (0.95, 90.25, 100), (0.8, 19.2, 30)]:
        case = plain([low, high], charge_efficiency=efficiency, discharge_efficiency=efficiency)
        assert steps_of(case)["sold"].tolist() == [0, 0]


def test_of_equal_moves_it_takes_the_smaller_and_then_buys():
    # At a flat negative price, buying and selling earn the same in any order.
    case = plain([-8] * 2, charge_efficiency=0.5, discharge_efficiency=0.5, initial_level=0.5, power=0.25)
    assert steps_of(case)["sold"] == approx([0.0625, -0.25])
    case = plain([-8] * 5, charge_efficiency=0.5, discharge_efficiency=0.5, initial_level=0.5, power=0.0625)
    assert steps_of(case)["sold"] == approx([-0.0625] * 4 + [0.0625])


@pytest.mark.parametrize("price", [0, 35.5])
def test_flat_prices_move_nothing(price):
    cell = plain([price] * 50, initial_level=0.5, duration=3).solve()
    assert (cell["value"], cell["discharged"], cell["marginal_value"]) == (0, 0, 0)


def test_a_one_step_period_only_makes_up_for_self_discharge():
    cell = plain([10, 30], period=1, initial_level=1, capacity=2, self_discharge=0.1, charge_efficiency=0.8)
    assert cell.solve()["value"] == approx(-0.2 / 0.8 * 40)


def test_a_short_last_period_is_solved():
    assert plain([1, 2, 9, 3, 7], period=3).solve()["value"] == approx(8 + 4)


@pytest.mark.parametrize("capacity", [1e-3, 1, 1e4])
def test_extreme_prices_and_sizes(capacity):
    price = np.random.default_rng(1).choice([-1000, -35.2, 0, 0.01, 57.98, 300, 17_500], 30)
    unit = plain(price, charge_efficiency=0.9, discharge_efficiency=0.85, duration=2.5)
    assert unit.having(capacity=capacity).solve()["value"] == approx(capacity * mixed_integer_program(unit))


def test_a_huge_store_that_barely_moves_is_exact():
    # Its level never binds, so it trades (price − mean)/2k, and earns k times the sum of their squares.
    price = np.random.default_rng(2).uniform(20, 80, 500)
    case = plain(price, Market(1.0, ((0, 50.0),)), capacity=1e4, initial_level=0.5)
    assert case.solve()["value"] == approx(((price - price.mean()) ** 2).sum() / 200, rel=1e-8)


def test_a_store_can_return_only_if_its_power_makes_up_for_self_discharge():
    case = plain([10, 20, 30], capacity=10, initial_level=1, self_discharge=0.1, charge_efficiency=0.5)
    assert case.horizon().drains_too_fast(batteries(**case.battery, power=[1.99, 2])).tolist() == [
        True,
        False,
    ]
    cell = case.having(power=2).solve()
    assert (cell["value"], cell["marginal_value"]) == (approx(-2 * 60), -np.inf)


def test_cells_that_share_work_get_what_they_get_alone():
    for seed in range(8):
        case = random_case(seed, steps=400, negative=True, impact=True, self_discharge=0)
        objective = "price_taker" if seed % 2 else case["objective"]
        level, period, capacity = (
            axis.ravel() for axis in np.meshgrid([0, 0.3, 1], [1, 7, 24, 50, np.inf], [1, 3])
        )
        battery = batteries(
            **case.battery
            | {"objective": objective, "initial_level": level, "period": period, "capacity": capacity}
        )
        together = appraise(case.horizon(), battery, Settings())
        for k in range(len(battery)):
            for name, alone in appraise(case.horizon(), battery[k : k + 1], Settings()).items():
                assert together[name][k] == approx(alone[0], rel=1e-9, abs=1e-7), (seed, k, name)


@pytest.mark.parametrize("points", [64, 2_000])
def test_small_buffers_grow_and_never_truncate(points, monkeypatch):
    case = random_case(3, steps=600, negative=True, impact=True, duration=30, self_discharge=0)
    roomy = case.solve()
    monkeypatch.setattr(periods, "BUFFER_POINTS", points)
    monkeypatch.setattr(plans, "BUFFER_POINTS", points)
    monkeypatch.setattr(plans, "_MOST_BOOKMARKS", 4)
    horizon = case.horizon()
    assert (
        not periods.solve_periods(horizon, horizon.stores(case.batteries()), schedules=False)
        .progress["fits"]
        .any()
    )
    for name, cramped in case.solve().items():
        assert cramped == approx(roomy[name], rel=1e-10), name
