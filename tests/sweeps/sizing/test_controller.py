"""Sizing and reporting on what a controller realizes, and saying so where it does not."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import sweeps
from solver.components.demand_tiers import BilledPeak
from sweeps.reporting.facts.losses import daily_losses
from tests.sweeps.reporting.pages import drawn, text_of
from tests.sweeps.sizing.markets import hourly, said, sweep, told, wandering_prices

COSTS = {"energy_cost": 300, "lifetime": 10, "discount_rate": 0.05}
GRID = {"capacity": [0.02, 0.2], "duration": 2, "efficiency": 0.95, "initial_level": 0.5, "period": np.inf}
TARIFF = {"energy": [{"import_rate": 0.1}], "demand": [{"rate": 18}]}
REAL = {"uncertainty": {"foresight": False}}


def load(seed=0):
    hours = np.arange(24 * 60)
    noise = np.random.default_rng(seed).gamma(2, 6, len(hours))
    return {"file": hourly(60 + 30 * np.sin((hours - 6) * np.pi / 12) + noise), "unit": "kW"}


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("real") / "cube", GRID, load=load(), tariff=TARIFF, **REAL)


@pytest.fixture(scope="module")
def ideal(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("ideal") / "cube", GRID, load=load(), tariff=TARIFF)


def test_the_best_case_stands_beside_the_realized_optimum(real, ideal):
    row, promised = (sweeps.size(cube, **COSTS).iloc[0] for cube in (real, ideal))
    sizes = row["optimal_capacity"], row["foresight_capacity"]
    ours, theirs = (sweeps.cashflows(real, capacity=size, **COSTS) for size in sizes)
    assert (row["value"], row["npv"]) == pytest.approx((ours["value"][1], ours.attrs["npv"]))
    best_case = sweeps.cashflows(ideal, capacity=row["optimal_capacity"], **COSTS)["value"][1]
    assert row["value"] < row["foresight_value"] == pytest.approx(best_case, rel=1e-6)

    expected = {
        "foresight_capacity": promised["optimal_capacity"],
        "foresight_net_value": promised["net_value"],
        "foresight_capacity_value": theirs["value"][1],
        "foresight_capacity_net_value": theirs.attrs["npv"] * row["net_value"] / row["npv"],
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    codes = [notice["code"] for notice in row.attrs["notices"]]
    assert codes[:3] == ["recommendation", "realized_value", "size_with_foresight"]
    assert "perfect_foresight" not in codes
    assert "learns load only as each step begins" in said(ours, "realized_value")


def test_the_office_is_sized_near_the_top_of_a_sweep_and_not_on_a_bump(shared, tmp_path):
    cube = sweeps.run(shared / "reference/operate-office.toml", tmp_path / "cube", engine="local")
    row = sweeps.size(cube, annual_cost=44_000, engine="local").iloc[0]
    capacities = row["optimal_capacity"] * np.array([0.6, 0.9, 1.1, 1.6])
    values = [sweeps.cashflows(cube, capacity=each, **COSTS)["value"][1] for each in capacities]
    far_below, below, above, far_above = values - 44_000 * capacities
    assert max(far_below, far_above) < row["net_value"]
    assert (below + above) / 2 == pytest.approx(row["net_value"], abs=0.03 * row["value"])
    assert row["marginal_value"] == pytest.approx((values[2] - values[1]) / (0.2 * row["optimal_capacity"]))


@pytest.mark.parametrize(
    ("tables", "lines"),
    [
        ({"load": load(), "tariff": TARIFF}, {}),
        ({"price": {"file": wandering_prices(60)}}, {"price": 'known = "auction"'}),
        (
            {"price": {"file": wandering_prices(60)}, "load": load(), "tariff": TARIFF},
            {"price": 'known = "day_ahead"'},
        ),
    ],
)
def test_a_best_case_says_so_first_and_gives_lines_that_work(tmp_path, tables, lines):
    cube = sweep(tmp_path / "cube", GRID, **tables)
    notice = sweeps.size(cube, annual_cost=1000).attrs["notices"][1]
    assert notice["code"] == "perfect_foresight"
    assert notice["figures"]["lines"] == {"uncertainty": "foresight = false"} | lines
    opening = text_of(sweeps.report(cube, tmp_path / "a.html", annual_cost=1000)).partition("The design:")[0]
    assert "This is a best case" in opening
    for table, line in notice["figures"]["lines"].items():
        assert f"{line} under [{table}]" in opening
        tables = tables | {table: tables.get(table, {}) | tomllib.loads(line)}
    real = sweep(tmp_path / "real", GRID, **tables)
    assert (real["value"] < cube["value"]).all()


def test_a_series_that_is_declared_known_is_still_a_best_case(tmp_path):
    cube = sweep(tmp_path / "cube", GRID, load=load() | {"known": "always"}, tariff=TARIFF, **REAL)
    assert told(sweeps.size(cube, **COSTS), "perfect_foresight") == [{"known": ["load"], "lines": {}}]


def test_a_bidder_is_judged_by_the_mw(tmp_path):
    price = {"file": wandering_prices(60), "known": "auction"}
    cube = sweep(
        tmp_path / "cube", {"capacity": 8, "efficiency": 0.9, "duration": [2, 4]}, price=price, **REAL
    )
    table = sweeps.size(cube, annual_cost=5000).sort_values("duration")
    assert list(table["value_per_mw"]) == pytest.approx(cube["value"].data.ravel() * [2, 4] / 8)
    assert "prices only after it has bid" in said(table, "realized_value")
    assert "worst_day" in sweeps.charts(cube, annual_cost=5000)


def test_one_size_for_scenarios_of_which_one_has_foresight(tmp_path):
    small, large = load(1) | {"scale": 0.6}, load(2) | {"scale": 1.5}
    scenario = {"a": {"load": small, **REAL}, "b": {"load": large, **REAL}, "c": {"load": load(3)}}
    cube = sweep(tmp_path / "cube", GRID, scenario=scenario, tariff=TARIFF)
    table = sweeps.size(cube, across="scenario", **COSTS)
    capacity = table["optimal_capacity"][0]
    npvs = [sweeps.cashflows(cube, scenario=each, capacity=capacity, **COSTS).attrs["npv"] for each in "abc"]
    assert list(table["npv"]) == pytest.approx(npvs, rel=1e-6)
    assert table["scenario_capacity"].min() < capacity < table["scenario_capacity"].max()
    assert told(table, "perfect_foresight")[0]["scenarios"] == ["c"]
    assert "One size for all" in text_of(sweeps.report(cube, tmp_path / "a.html", **COSTS))


def test_the_report_draws_three_peaks_and_the_worst_day(real, ideal):
    """With no cost, the page shows the battery that earns most, and so both cubes are cut to one size."""
    figures = sweeps.charts(real, capacity=0.02)
    ours, theirs = (sweeps.dispatch(cube, capacity=0.02) for cube in (real, ideal))

    def peaks(meter):
        return pytest.approx(list(1000 * meter.groupby(meter.index.month).max()), rel=1e-3)

    assert drawn(figures["peaks"]) == {
        "No battery": peaks(ours["baseline_meter"]),
        "With the controller": peaks(ours["meter"]),
        "With foresight": peaks(theirs["meter"]),
    }
    day = drawn(figures["worst_day"])
    assert max(day["Import with the battery"]) > max(day["Import with foresight"])
    assert "Peak target" in day
    assert "worst_day" not in sweeps.charts(ideal, capacity=0.02)


def test_a_demand_charge_is_lost_on_the_days_that_raise_the_peak():
    days = pd.date_range("2024-01-01", periods=4, freq="D", tz="UTC")
    real = pd.DataFrame({"meter": [4, 8, 7, 9], "value": [1, 1, 1, 31], "demand_saving": [0, 0, 0, 30]}, days)
    ideal = pd.DataFrame(
        {"meter": [5, 5, 5, 5], "value": [3, 1, 0, 71], "demand_saving": [0, 0, 0, 70]}, days
    )
    losses = daily_losses(
        real, ideal, [BilledPeak(name="all", month="2024-01", span=range(4), steps=np.arange(4), cost=10)]
    )
    assert losses.to_dict("list") == {"demand": [0, 30, 0, 10], "other": [2, 0, -1, 0]}
    assert losses.sum().sum() == ideal["value"].sum() - real["value"].sum()
