"""Sizing where solves are programs: the cache, values that jump, and the time limit."""

import os

import numpy as np
import pytest

import sweeps
from sweeps.finance.terms import Costs
from sweeps.problem.problem import Problem
from sweeps.sizing import cache
from sweeps.sizing.bounded import BoundedSearch
from sweeps.sizing.curve import Curve
from sweeps.sizing.search import find_optimum
from tests.sweeps.sizing.markets import hourly, sweep, told

COSTS = {"energy_cost": 300, "lifetime": 10, "discount_rate": 0.08}
GRID = {"capacity": [0.05, 0.2, 0.6], "duration": 2, "efficiency": 0.95, "period": np.inf}
DEMAND = {"energy": [{"import_rate": 0.1}], "demand": [{"rate": 15}]}


def office(days, seed=0):
    hours = np.arange(24 * days)
    noise = np.random.default_rng(seed).uniform(0, 0.04, len(hours))
    return hourly(0.1 + 0.15 * np.sin(np.pi * hours / 24) ** 4 + noise)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    sweep(path := tmp_path_factory.mktemp("slow") / "cube", GRID, load=office(121), tariff=DEMAND)
    return path


@pytest.fixture
def solves(monkeypatch, empty_cache):
    """The capacity of each battery that is solved afresh, from an empty cache."""
    made = []

    def counting(method):
        def counted(problem, cells, **options):
            made.extend(np.ravel(cells["capacity"]))
            return method(problem, cells, **options)

        return counted

    for name in ("earnings", "schedule"):
        monkeypatch.setattr(Problem, name, counting(getattr(Problem, name)))
    return made


def test_nothing_is_solved_twice_and_another_cost_needs_few_solves(cube, solves):
    first, count = sweeps.size(cube, fade=0.02, **COSTS), len(solves)
    assert first["outcome"].item() == "interior"
    again = sweeps.size(cube, fade=0.02, **COSTS)
    assert len(solves) == count > 30
    assert again.equals(first)
    assert again.attrs["notices"] == first.attrs["notices"]
    cheaper = sweeps.size(cube, fade=0.02, **COSTS | {"energy_cost": 250})
    assert len(solves) <= 1.2 * count
    assert cheaper["optimal_capacity"].item() > first["optimal_capacity"].item()


def test_no_solve_outlives_what_made_it(tmp_path, solves, empty_cache, monkeypatch):
    def value(name, seed=0, **tariff):
        solves.clear()
        made = sweep(tmp_path / name, GRID | {"capacity": 0.1}, load=office(3, seed), tariff=DEMAND | tariff)
        earned = sweeps.cashflows(made, capacity=0.1, **COSTS)["value"][1]
        assert earned == pytest.approx(made["value"].item())
        return len(solves)

    assert [value("first"), value("same"), value("series", 1), value("tariff", demand_scale=2)] == [
        1,
        0,
        1,
        1,
    ]
    for path in empty_cache.glob("*/*"):
        path.write_bytes(path.read_bytes()[:50])
    assert value("first") == 1
    monkeypatch.setattr(cache, "_CODE", "another")
    assert value("first") == 1


def test_a_cache_that_cannot_be_written_is_done_without(cube, empty_cache):
    empty_cache.write_text("a file, where the folder would be")
    assert sweeps.cashflows(cube, capacity=0.1, **COSTS)["value"][1] > 0


def test_only_our_own_unused_folders_are_removed(cube, empty_cache):
    old, recent, other = (empty_cache / name for name in ("solves-" + "0" * 32, "solves-" + "1" * 32, "mine"))
    for folder in (old, recent, other):
        folder.mkdir(parents=True)
    for folder in (old, other):
        os.utime(folder, (0, 0))
    sweeps.cashflows(cube, capacity=0.1, **COSTS)
    assert [folder.exists() for folder in (old, recent, other)] == [False, True, True]


def searched(value, cost, *, is_concave):
    """The net value found between 0 and 100, the best of a fine scan, and the number of solves."""

    def solve(sizes):
        return [
            {"value": value(size), "marginal_value": np.nan if size else value(1e-9) / 1e-9} for size in sizes
        ]

    curve, sizes = Curve({}, solve).including([0, 100]), np.linspace(0, 100, 4001)
    best, curve, unproved = find_optimum(curve, Costs(cost), BoundedSearch(0.0, is_concave))
    assert not unproved
    return value(best) - cost * best, max(value(size) - cost * size for size in sizes), len(curve.cells)


@pytest.mark.parametrize("cost", [0.1, 0.3, 0.55, 1.1])
@pytest.mark.parametrize(
    "value",
    [lambda size: 20 * np.log1p(size / 20), lambda size: min(size, 30 + size / 5)],
    ids=["smooth", "kinked"],
)
def test_a_concave_value_is_sized_to_a_buyers_precision_in_few_solves(value, cost):
    found, best, count = searched(value, cost, is_concave=True)
    assert found >= 0.995 * best
    assert count <= 14


@pytest.mark.parametrize("seed", range(10))
def test_the_best_step_of_a_staircase_is_found(seed):
    edges, rises = np.random.default_rng(seed).uniform(2, 95, (2, 5))
    found, best, _ = searched(lambda size: rises[edges <= size].sum(), 1.5, is_concave=False)
    assert found >= 0.98 * best


STEPS = [{"charge": 300, "above": 140}, {"charge": 900, "above": 180}, {"charge": 250, "above": 250}]
RESALE = [{"import_rate": 0.1, "export_rate": 0.05}, {"export_rate": 0.2, "hours": [17, 21]}]


@pytest.mark.parametrize(
    ("tariff", "cost"),
    [(DEMAND | {"demand": STEPS}, 150_000), (DEMAND | {"energy": RESALE}, 50_000)],
    ids=["stepped charges", "exports pay more than imports"],
)
def test_a_value_that_is_not_concave_is_sized_at_the_top_of_a_scan(tmp_path, tariff, cost):
    grid, site = GRID | {"capacity": [0.05, 1.2]}, {"load": office(1), "tariff": tariff}
    scan = sweep(tmp_path / "scan", grid | {"capacity": np.linspace(0.06, 1.2, 20).tolist()}, **site)
    nets = scan["value"].squeeze() - cost * scan["capacity"]
    assert (np.diff(nets, 2) > 0.01 * nets.max().item()).any()
    (row,) = sweeps.size(sweep(tmp_path / "cube", grid, **site), annual_cost=cost).itertuples()
    assert row.net_value >= 0.995 * nets.max()


def timing_out(monkeypatch, share):
    """Make every fresh solve stop at the time limit with only this share of its value."""
    earnings = Problem.earnings

    def cut_short(problem, cells, **options):
        solved = earnings(problem, cells, **options)
        solved.values["value_error"] = (1 - share) * solved.values["value"]
        solved.values["value"] *= share
        solved.warnings = dict.fromkeys(range(len(cells["capacity"])), "It reached solver.time_limit.")
        return solved

    monkeypatch.setattr(Problem, "earnings", cut_short)


def test_solves_that_run_out_of_time_leave_the_best_of_the_swept_sizes(
    cube, monkeypatch, empty_cache, tmp_path
):
    timing_out(monkeypatch, 0.1)
    table, cells = sweeps.size(cube, fade=0.02, **COSTS), sweeps.open_cube(cube)["value"].squeeze()
    sizes = cells["capacity"].to_numpy()
    earned = np.interp(np.outer(sizes, 0.98 ** np.arange(10)), [0, *sizes], [0, *cells.to_numpy()])
    npvs = earned @ 1.08 ** -np.arange(1, 11) - 300_000 * sizes
    assert table["optimal_capacity"].item() == sizes[npvs.argmax()]
    assert table["npv"].item() == pytest.approx(npvs.max())
    assert told(table, "sized_on_swept_cells") == [{"count": 1}]
    page = sweeps.report(cube, tmp_path / "report.html", fade=0.02, **COSTS).read_text(encoding="utf-8")
    assert "the best of the sizes swept" in page


def test_solves_that_stop_a_little_short_are_used_and_said_to(cube, monkeypatch, empty_cache):
    timing_out(monkeypatch, 0.96)
    assert told(sweeps.size(cube, **COSTS), "solves_timed_out") == [{"share": pytest.approx(0.04 / 0.96)}]
