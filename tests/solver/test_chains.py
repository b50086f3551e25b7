"""Several states: expectations against scenario trees and simulation, and estimates against errors."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from solver.model.market import Market
from solver.model.site import Site
from solver.planners.lattice import plans
from solver.planners.runs import FEASIBLE, Request, Settings
from solver.valuation import figures_of, run_batteries
from tests.solver.cases import Case, random_case, schedule
from tests.solver.oracles import brute_force, mixed_integer_program, quadratic_program
from tests.solver.site_cases import SiteCase, site_program, sites

PARTS = ("value", "arbitrage", "consumer_surplus", "producer_surplus", "wear", "discharged")


def replayed(case, path):
    steps = schedule(case.horizon(np.array(path)), case.batteries(), Settings())
    return np.array([steps[name].sum() for name in PARTS])


@pytest.mark.parametrize(
    ("oracle", "seeds", "kind"),
    [
        (quadratic_program, 25, {"steps": 5, "states": 3, "impact": True}),
        (mixed_integer_program, 15, {"steps": 4, "states": 2, "negative": True}),
        (brute_force, 12, {"steps": 2, "states": 2, "negative": True, "impact": True}),
    ],
    ids=["tree", "negative-tree", "brute-force"],
)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
def test_value_is_within_its_error_of_the_scenario_tree(oracle, seeds, kind, tolerance):
    for seed in range(seeds):
        case = random_case(seed, **kind)
        cell, right = case.solve(tolerance=tolerance), oracle(case)
        assert abs(cell["value"] - right) <= cell["value_error"] + 1e-7, seed
        if tolerance > 1e-6:  # which 32-bit floats do not reach, so that `run` warns
            assert cell["value_error"] <= tolerance * abs(right) + 1e-6, seed


@pytest.mark.parametrize("limit", [{"duration": 2.3}, {"power": 0.77}])
def test_marginal_value_matches_the_tree(limit):
    for seed in range(12):
        case = random_case(seed, steps=5, states=3, impact=True, **limit)
        near, far = (quadratic_program(case.having(capacity=case["capacity"] + h)) for h in (0, 1e-4))
        noise = 1e-6  # the program's own tolerance, over the step
        if "power" in limit:  # the slope is then a difference of two lattices' values
            noise += 5e-4 * abs(near) / case["capacity"]
        assert case.solve()["marginal_value"] == approx((far - near) / 1e-4, rel=1e-2, abs=noise), seed


@pytest.mark.parametrize("capacity", [1e-3, 3, 1e4])
def test_tolerance_is_met_at_any_size(capacity):
    for seed in range(3):
        case = random_case(
            seed, steps=60, states=3, negative=True, impact=True, capacity=capacity, self_discharge=0
        )
        cell, fine = case.solve(), case.solve(tolerance=1e-5)
        assert abs(cell["value"] - fine["value"]) <= cell["value_error"] + fine["value_error"] + 1e-9
        assert cell["value_error"] <= 1e-3 * abs(cell["value"])


@pytest.mark.parametrize("objective", ["price_taker", "profit", "welfare"])
def test_identical_states_give_the_one_state_value(objective):
    for seed in range(8):
        chain = random_case(seed, steps=48, states=3, negative=True, impact=True, objective=objective)
        chain = replace(chain, price=chain.price[:, [0, 0, 0]], renewable=chain.renewable[:, [0, 0, 0]])
        one = replace(
            chain,
            price=chain.price[:, 0],
            load=chain.load[:, 0],
            renewable=chain.renewable[:, 0],
            transition=None,
        )
        cell, known = chain.solve(), one.solve()
        for name in PARTS:
            assert cell[name] == approx(known[name], rel=1e-8, abs=1e-8), (seed, name)
        assert cell["realized_value"] == approx(known["value"]) == cell["foresight_value"]


@pytest.mark.parametrize("objective", ["price_taker", "profit", "welfare"])
def test_every_part_is_the_mean_over_all_paths(objective):
    case = random_case(5, steps=6, states=2, negative=True, impact=True, objective=objective, wear_cost=3)
    mean = sum(
        case.start[path[0]] * case.transition[path[:-1], path[1:]].prod() * replayed(case, path)
        for path in itertools.product(range(2), repeat=6)
    )
    cell = case.solve()
    assert [cell[name] for name in PARTS] == approx(mean, abs=1e-3 * abs(cell["value"]))


def test_the_mean_of_simulated_paths_agrees_with_the_value():
    case, rng = (
        random_case(1, steps=40, states=4, negative=True, impact=True, duration=3),
        np.random.default_rng(0),
    )

    def path():
        states = [rng.choice(4, p=case.start)]
        while len(states) < case.steps:
            states.append(rng.choice(4, p=case.transition[states[-1]]))
        return states

    values = np.array([replayed(case, path())[0] for _ in range(300)])
    error = values.std() / np.sqrt(len(values))
    assert error < 0.02 * values.mean()
    assert case.solve()["value"] == approx(values.mean(), abs=3 * error)


def test_a_replay_never_beats_foresight():
    for seed in range(10):
        cell = random_case(seed, states=3, negative=True, impact=True).solve()
        assert cell["realized_value"] <= cell["foresight_value"] + 1e-9


def test_small_buffers_change_nothing(monkeypatch):
    case = random_case(2, steps=120, states=3, negative=True, impact=True, duration=6)
    roomy = case.solve()
    monkeypatch.setattr(plans, "BUFFER_NODES", 10_000)
    for name, cramped in case.solve().items():
        assert cramped == approx(roomy[name], rel=1e-12), name


def scenarios(steps, step_hours, slope, **battery):
    """Three states that never change, so that the right value is the mean of three exact ones."""
    rng, hours = np.random.default_rng(0), np.arange(steps)[:, None] * step_hours
    price = 30 + 40 * np.sin(hours * np.pi / [12, 6, 40]) + rng.normal(0, 8, (steps, 3))
    market, start = Market(step_hours, ((0.0, slope),)), np.array([0.5, 0.3, 0.2])
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    chain = Case(market, price, 0 * price, 0 * price, battery, np.eye(3), start)
    known = [Case(market, one, 0 * one, 0 * one, battery).solve()["value"] for one in price.T]
    return chain, start @ known


@pytest.mark.parametrize("initial_level", [0, 0.37])
@pytest.mark.parametrize(
    ("steps", "step_hours", "slope", "battery"),
    [
        (288, 1 / 12, 0, {"duration": 2}),
        (288, 1 / 12, 0, {"duration": 1000}),
        (1000, 1, 0, {"duration": 1000}),
        (288, 1 / 12, 1, {"capacity": 1e6}),
        (96, 1, 1, {"capacity": 1e4, "duration": 1000, "self_discharge": 1e-4}),
        (96, 1 / 4, 0, {"duration": 8, "self_discharge": 0.05}),
        (96, 1 / 4, 0.5, {"capacity": 20, "duration": 2, "objective": "price_taker"}),
    ],
    ids=["plain", "1,000 hours", "for weeks", "huge", "huge and slow", "leaky", "paid less than planned"],
)
def test_the_estimate_covers_the_error_of_hard_cases(steps, step_hours, slope, battery, initial_level):
    chain, right = scenarios(steps, step_hours, slope, initial_level=initial_level, **battery)
    cell = chain.solve()
    assert abs(cell["value"] - right) <= cell["value_error"] <= 1e-3 * abs(cell["value"])


@pytest.mark.parametrize("negative", [False, True])
def test_two_prices_give_what_comparing_moves_does(negative):
    """A trifling impact, if the store heeds it, sends every step the other way."""
    for seed in range(20):
        case = random_case(seed, steps=60, states=3, negative=negative, objective="profit")
        curved = replace(case, market=Market(case.market.step_hours, ((0.0, 1e-9),)))
        ours, theirs = case.solve(), curved.solve()
        for name in ("value", "realized_value"):
            assert ours[name] == approx(theirs[name], abs=2e-5 * abs(theirs["value"])), (seed, name)


def test_a_tolerance_that_is_out_of_reach_shows_in_the_error():
    chain, right = scenarios(24, 1, 0, duration=3.3)
    cell = chain.solve(tolerance=1e-9)
    assert 1e-9 * right < abs(cell["value"] - right) <= cell["value_error"] < 1e-4 * right


def test_the_replay_alone_is_the_replay_of_a_whole_cell():
    chain = scenarios(288, 1 / 12, 1, capacity=1e4)[0]
    run = run_batteries(chain.horizon(), chain.batteries(), Settings(), Request(expectation=False))
    alone, cell = figures_of(run.replay, chain.batteries()), chain.solve()
    assert (alone["value"], alone["marginal_value"]) == (
        cell["realized_value"],
        cell["realized_marginal_value"],
    )


def test_a_store_with_nothing_to_gain_does_not_trade():
    price = np.r_[np.full((48, 2), 30.0), [[10, 20]]]
    chain = Case(
        Market(1.0), price, 0 * price, 0 * price, {"duration": 3}, np.full((2, 2), 0.5), np.ones(2) / 2
    )
    assert chain.solve()["discharged"] == 0
    assert not schedule(chain.horizon(), chain.batteries(), Settings())["sold"].any()


@settings(max_examples=40)
@given(sites(most_steps=3, states=2))
def test_a_chain_at_a_site_matches_its_scenario_tree(case):
    baseline, right = site_program(case)
    run = run_batteries(case.horizon(), case.batteries(), Settings(), Request(slopes=False))
    cell = {name: figure[0] for name, figure in figures_of(run, case.batteries()).items()}
    assert (run.infeasible_at[0] != FEASIBLE) == (right is None)
    if right is not None:
        assert cell["value"] == approx(right, abs=cell["value_error"] + 1e-4)
        assert cell["value_error"] <= 1e-3 * abs(right) + 1e-2
        assert cell["baseline_bill"] == approx(baseline, rel=1e-5, abs=1e-3)
        assert cell["baseline_bill"] - cell["bill"] - cell["wear"] == approx(cell["value"], abs=1e-6)


def dull_days(*actual_outputs):
    """Days of two hours. A half-full store serves a dear load, and counts on the sun to fill it again."""
    days = len(actual_outputs)
    load, sun = np.tile([[1.0], [0.0]], (days, 1)), np.tile([[0.0, 0.0], [1.0, 2.0]], (days, 1))
    battery, site = (
        {"capacity": 2, "initial_level": 0.5, "period": 2},
        Site(export_share=0, grid_charging=False),
    )
    case = SiteCase(
        Market(1.0), 100 + 0 * sun, load, sun, battery, np.full((2, 2), 0.5), np.ones(2) / 2, site
    )
    actual = np.ravel([(0, output) for output in actual_outputs])
    known = replace(case, price=100 + 0 * actual, load=load[:, 0], renewable=actual, transition=None)
    horizon = replace(case.horizon(), actual=known.horizon().actual)
    return run_batteries(horizon, case.batteries(), Settings(), Request(schedules=True))


def test_a_replay_that_misses_an_ending_carries_on_with_what_it_has():
    run = dull_days(0.4, 2)
    assert run.infeasible_at[0] == FEASIBLE
    assert 2 * run.schedules[0].level == approx([0, 0.4, 0, 1])
    assert 2 * run.schedules[0].sold == approx([1, -0.4, 0.4, -1])
    assert "1 of 2 periods" in run.warnings[0]


def test_a_replay_may_not_end_the_horizon_short():
    assert dull_days(2, 0.4).infeasible_at[0] == 2
