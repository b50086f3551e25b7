import itertools
import json
import math

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest

import sweeps
from storage.cube import FAILED, PENDING
from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.resampling import capacity_range
from tests.sweeps.sizing.markets import (
    PERIODS,
    command,
    csv_of,
    hourly,
    said,
    sweep,
    told,
    two_prices,
    wandering_prices,
)

TEN_YEARS = {"lifetime": 10, "discount_rate": 0}  # so 43.8 per kWh is 1 per MWh every two hours


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("sizing") / "cube.zarr"
    grid = {"objective": ["profit", "welfare"], "duration": [1, 2]}
    two_prices(path, grid, currency="EUR", finance={"energy_cost": 60 * 43.8, **TEN_YEARS})
    return path


def one_row(cube, **options):
    return sweeps.size(cube, **{"objective": "profit", "duration": 1} | options).iloc[0]


def test_the_reference_optimum_through_the_command_line(shared, tmp_path, capsys):
    expected, cube = pd.read_csv(shared / "reference/sizing.optimum.csv"), tmp_path / "cube.zarr"
    assert (
        command(capsys, "run", shared / "reference/sizing.toml", "--out", cube, "--engine", "local")[0] == 0
    )
    found = csv_of(capsys, "size", cube, "--annual-cost", "2000,4000,7000", "--annual-cost", "20000")
    assert found[["annual_cost", "outcome"]].to_dict() == expected[["annual_cost", "outcome"]].to_dict()
    np.testing.assert_allclose(found["optimal_capacity"], expected["optimal_capacity"], rtol=0.005)
    np.testing.assert_allclose(found["net_value"], expected["net_value"], rtol=1e-5)


def test_every_figure_by_hand(path):
    # 100 - 4·C = 60 at C = 10, which earns 800 a period and costs 600.
    expected = {
        "annual_cost": 60 * PERIODS,
        "optimal_capacity": 10,
        "value": 800 * PERIODS,
        "marginal_value": 60 * PERIODS,
        "net_value": 200 * PERIODS,
        "capital_cost": 6000 * PERIODS,
        "npv": 2000 * PERIODS,
        "irr": npf.irr([-6000] + [800] * 10),
        "payback_years": 7.5,
        "cycles_per_year": PERIODS,
        "break_even_energy_cost": 80 * 43.8,
        "break_even_annual_cost": 80 * PERIODS,
    }
    row = one_row(path)
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row["outcome"] == "interior"


def test_the_optimum_may_lie_below_the_smallest_capacity(path):
    assert one_row(path, annual_cost=96 * PERIODS)["optimal_capacity"] == pytest.approx(1)


def test_fade_by_hand(path):
    fading, discounts = 0.95 ** np.arange(10), 1.05 ** -np.arange(1, 11)
    capacity = (100 * discounts @ fading - 300 - 3 * discounts.sum()) / (4 * discounts @ fading**2)
    cash = PERIODS * (100 * capacity * fading - 2 * (capacity * fading) ** 2 - 3 * capacity)
    flows = [-300 * PERIODS * capacity, *cash]

    row = one_row(path, energy_cost=30 * 43.8, discount_rate=0.05, fixed_cost=0.01, fade=0.05)
    assert row["optimal_capacity"] == pytest.approx(capacity)
    assert row["npv"] == pytest.approx(npf.npv(0.05, flows))
    assert row["net_value"] == pytest.approx(npf.pmt(0.05, 10, -npf.npv(0.05, flows)))
    assert row["irr"] == pytest.approx(npf.irr(flows))


def test_a_fixed_power_is_a_kink_and_its_cost_a_jump(tmp_path):
    cube = two_prices(tmp_path / "cube.zarr", {"power": 7})
    # 7 MW moves 7 MWh, which clears 700 - 98 - 420 = 182 a period: 26 for each MW.
    worth, too_dear = (
        sweeps.size(cube, energy_cost=60 * 43.8, power_cost=cost * 43.8, **TEN_YEARS).iloc[0]
        for cost in (25, 27)
    )
    assert worth["optimal_capacity"] == pytest.approx(7, rel=1e-5)
    assert worth["net_value"] == pytest.approx(7 * PERIODS, rel=1e-5)
    assert (too_dear["outcome"], too_dear["net_value"], too_dear["capital_cost"]) == ("build_nothing", 0, 0)
    assert too_dear["break_even_energy_cost"] == pytest.approx(59 * 43.8, rel=1e-5)


def test_welfare_shows_the_owner_apart(path):
    # 120 - 4·C = 110 at C = 2.5. The owner gets 237.5 a period, and pays 275.
    table = sweeps.size(path, duration=1, objective="welfare", energy_cost=110 * 43.8)
    row = table.iloc[0]
    assert row["owner_cash"] == pytest.approx(237.5 * PERIODS)
    assert row["community_surplus"] == pytest.approx(50 * PERIODS)
    assert (row["npv"], row["owner_npv"]) == pytest.approx((125 * PERIODS, -375 * PERIODS))
    assert row["payback_years"] < 10
    assert row["owner_payback_years"] == math.inf
    assert told(table, "welfare_is_not_cash")


def test_building_nothing_never_pays_back(path, capsys):
    arguments = ["size", path, "objective=profit", "duration=1", "--energy-cost", 5000]
    status, out, notes = command(capsys, *arguments, "--format", "json")
    (row,) = json.loads(out)
    assert (status, row["outcome"], row["payback_years"], row["irr"]) == (0, "build_nothing", "never", None)
    assert "Build nothing: a battery costs 5,000 EUR per kWh, and would pay only below 4,380 EUR." in notes
    assert "never" in command(capsys, *arguments)[1]


def test_an_optimum_at_the_edge_is_said(path):
    table = sweeps.size(path, objective="profit", duration=1, annual_cost=10 * PERIODS)
    row = table.iloc[0]
    assert (row["outcome"], row["optimal_capacity"]) == ("at_largest", 20)
    assert told(table, "best_at_largest_size") == [{"capacity": 20}]
    assert not told(table, "linear_value")
    assert "npv" not in row


def test_a_linear_value_is_explained(tmp_path):
    cube = two_prices(tmp_path / "cube.zarr", market={})
    table = sweeps.size(cube, annual_cost=[99 * PERIODS, 101 * PERIODS])
    assert list(table["outcome"]) == ["at_largest", "build_nothing"]
    assert "supply_slope" in said(table, "linear_value")


def test_rows_are_ranked_within_each_cost_and_objective(path):
    table = sweeps.size(path, energy_cost=[20 * 43.8, 30 * 43.8], power_cost=10 * 43.8)
    assert list(table["objective"]) == ["profit", "profit", "welfare", "welfare"] * 2
    assert list(table["duration"]) == list(table["rank"]) == [1, 2] * 4
    assert list(table["best_design"]) == [True, False] * 4
    assert told(table, "best_power")[0]["runner_up"] == 2


def test_a_dataset_narrowed_in_xarray_gives_the_same_row(path):
    narrowed = sweeps.open_cube(path).sel(objective="profit", duration=1)
    pd.testing.assert_series_equal(sweeps.size(narrowed).iloc[0], one_row(path))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--annual-cost", "1000", "--energy-cost", "300"], "cannot go with energy_cost"),
        (["--annual-cost", "30,000"], "no thousands separator"),
        (["--annual-cost", "cheap"], "it is a number"),
        (["--annual-cost", "-5"], "0 or more"),
        (["--annual-cost", "nan"], "0 or more"),
        (["--discount-rate", "7"], "write 0.07"),
        (["--lifetime", "0.07", "--discount-rate", "15"], "swapped"),
        (["--discount-rate", "7%"], "for 7% write 0.07"),
        (["--base-cost", "50,000"], "no thousands separator"),
        (["--subsidy", "30"], "write 0.3"),
        (["--replacements", "0.15"], "as in 10=0.15"),
        (["--replacements", "2035=0.15"], "years of life run from 1"),
        (["--replacements", "5=15"], "write 0.15"),
        (["--first-year", "2024"], "no whole calendar year"),
        (["--renewable-cost", "900"], "prices a site's solar or wind"),
        (["--wacc", "0.07"], "Did you mean --discount-rate?"),
        (["--capex", "300"], "Give energy_cost per kWh"),
        (["--across", "scenario"], "no scenarios"),
        (["--workers", "0"], "1 or more"),
        (["duration=3"], "The nearest is 2"),
    ],
)
def test_bad_options_are_refused_with_the_fix(path, capsys, arguments, message):
    status, out, notes = command(capsys, "size", path, *arguments)
    assert (status, out) == (2, "")
    assert message in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Sizing needs a cost"),
        ({"energy_cost": 300}, "--lifetime, --discount-rate"),
        ({"energy_cost": 300, "power_cost": 100, **TEN_YEARS}, "no power limit"),
        ({"annual_cost": []}, "empty list"),
        ({"annual_cost": 1, "capacity": 0}, "nothing to size"),
    ],
)
def test_what_cannot_be_sized_is_refused(tmp_path, options, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.size(two_prices(tmp_path / "cube.zarr", {"capacity": [0, 5]}), **options)


def unfinished(path, status, **where):
    cube = sweeps.open_cube(path).sel(objective=["profit"]).load().copy(deep=True)
    for name, variable in cube.data_vars.items():
        if variable.dtype.kind == "f" or name == "status":
            variable.loc[where] = status if name == "status" else np.nan
    return cube


def test_a_design_with_nothing_done_is_left_out_and_named(path):
    table = sweeps.size(unfinished(path, PENDING, duration=1))
    assert list(table["duration"]) == [2]
    assert told(table, "cube_incomplete") == [{"pending": 2, "failed": 0}]
    assert "1 of 2 designs (1 h duration)" in said(table, "designs_left_out")


def test_a_pending_cell_is_bridged_and_a_failed_one_bounds_the_search(path):
    bridged = one_row(unfinished(path, PENDING, capacity=20))
    assert (bridged["optimal_capacity"], bridged["missing_cells"]) == (pytest.approx(10), 1)
    assert told(bridged, "sized_across_gaps") == [{"count": 1}]

    bounded = one_row(unfinished(path, FAILED, capacity=20))
    assert (bounded["optimal_capacity"], bounded["outcome"], bounded["missing_cells"]) == (4, "at_largest", 1)
    assert told(bounded, "sized_below_failures") == [{"count": 1}]


def test_a_design_whose_fresh_solve_fails_is_left_out(tmp_path):
    # At 20 MWh and full, the store leaks 2 MW, which a power of 1 MW cannot replace.
    cube = two_prices(tmp_path / "cube.zarr", {"power": [1, 50], "initial_level": 1, "self_discharge": 0.1})
    cube["status"] = cube["status"].where(cube["status"] != FAILED, PENDING)
    table = sweeps.size(cube, annual_cost=1)
    assert (list(table["power"]), told(table, "solves_failed")) == ([50], [{"count": 1}])
    assert "at 20 MWh: The period cannot end" in said(table, "solves_failed")


def test_a_cube_with_nothing_done_is_refused(path):
    with pytest.raises(sweeps.InputError, match=r"No design can be sized.*4 are pending"):
        sweeps.size(unfinished(path, PENDING))


def test_warnings_of_short_data_a_few_days_and_foresight(tmp_path):
    prices = np.tile([20.0] * 12 + [30.0] * 12, 40)
    for name, spike in (("calm", 30), ("spiky", 5000)):
        prices[18] = spike
        cube = sweep(tmp_path / name, {"capacity": 1, "efficiency": 1}, price=hourly(prices))
        table = sweeps.size(cube, annual_cost=1)
        assert "value_low" not in table
        assert told(table, "short_data") == [{"days": 40}]
        assert told(table, "perfect_foresight")[0]["known"] == ["prices"]
        spiky = [{"days": 1, "share": pytest.approx(4980 / (4980 + 39 * 10))}]
        assert told(table, "few_days_earn_most") == (spiky if name == "spiky" else [])


def test_ranges_match_resampling_a_fine_sweep(tmp_path):
    tables = {"price": wandering_prices(152), "market": {"supply_slope": 2}}
    grid = {"efficiency": 0.9, "duration": 2}
    row = sweeps.size(
        sweep(tmp_path / "coarse", grid | {"capacity": [20, 150]}, **tables), annual_cost=22_000
    ).iloc[0]

    capacities = np.append(np.arange(5, 80.0, 0.5), row["optimal_capacity"])
    fine = sweep(tmp_path / "fine", grid | {"capacity": capacities}, **tables)["monthly_value"].squeeze()
    draws = np.array(list(itertools.product(range(5), repeat=5)))  # every possible one
    years = fine.to_numpy()[:, draws].sum(axis=2) * 365 / np.array([31, 29, 31, 30, 31])[draws].sum(axis=1)
    swept = fine["capacity"].to_numpy()
    optima = swept[(years - 22_000 * swept[:, None]).argmax(axis=0)]
    values = years[swept == row["optimal_capacity"]]

    # A thousand draws place a 5% quantile to within about 1.5 points.
    for name, exact in (("capacity", optima), ("value", values)):
        for end, share in (("low", 0.05), ("high", 0.95)):
            least, most = np.quantile(exact, [share - 0.02, share + 0.02])
            assert 0.985 * least <= row[f"{name}_{end}"] <= 1.015 * most
    assert row["capacity_low"] < 0.9 * row["optimal_capacity"] < 0.9**2 * row["capacity_high"]


def test_the_range_of_sizes_is_not_narrowed_by_a_gap_beside_the_optimum():
    """Each month earns scale·log(1 + C/scale), and a search has left three solves close together."""
    scales = np.geomspace(0.1, 10, 12)

    def solve(capacities):
        for capacity in capacities:
            months = scales * np.log1p(capacity / scales)
            yield {
                "value": months.sum(),
                "marginal_value": np.nan if capacity else 12,
                "monthly_value": months,
            }

    years, capacities = (
        np.random.default_rng(0).multinomial(12, [1 / 12] * 12, 1000),
        np.geomspace(0.1, 9, 999),
    )
    net_values = years @ np.array([cell["monthly_value"] for cell in solve(capacities)]).T - 6 * capacities
    right = np.quantile(capacities[net_values.argmax(axis=1)], [0.05, 0.95])
    curve = Curve({}, solve).including([0, 1 / 1.1, 1, 1.1, 50])
    assert capacity_range(curve, Costs(6, 0), 1, years) == pytest.approx(right, rel=0.02)


def test_uncertain_prices_are_sized_on_what_is_realized(tmp_path):
    tables = {
        "price": wandering_prices(36),
        "market": {"supply_slope": 2},
        "horizon": {"start": "2024-01-29"},
    }
    uncertain = tables | {"uncertainty": {"price_states": 3}}
    grid = {"efficiency": 0.9, "duration": 2, "capacity": [20, 80]}
    row = sweeps.size(sweep(tmp_path / "uncertain", grid, **uncertain), annual_cost=28_000).iloc[0]
    assert told(row, "realized_value")[0]["share"] == row["foresight_share"]
    assert told(row, "size_with_foresight")[0]["capacity"] > row["optimal_capacity"]
    assert not told(row, "perfect_foresight")

    capacities = [*np.linspace(0, 80, 41), row["optimal_capacity"]]
    fine = sweep(tmp_path / "fine", grid | {"capacity": capacities}, **uncertain).squeeze()
    chosen = fine.sel(capacity=row["optimal_capacity"])
    assert row["value"] == pytest.approx(float(chosen["realized_value"]))
    assert row["foresight_share"] == pytest.approx(
        float(chosen["realized_value"] / chosen["foresight_value"])
    )
    assert row["net_value"] >= (1 - 1e-3) * (fine["realized_value"] - 28_000 * fine["capacity"]).max()

    foreseen = sweeps.size(sweep(tmp_path / "foreseen", grid, **tables), annual_cost=28_000).iloc[0]
    assert row["foresight_capacity"] == pytest.approx(foreseen["optimal_capacity"])


def test_a_sweep_that_ends_where_the_power_just_offsets_self_discharge(tmp_path):
    grid = {"efficiency": 1, "power": 1, "self_discharge": 0.1, "initial_level": 0.5}
    price = wandering_prices(4)
    cube = sweep(tmp_path / "coarse", grid | {"capacity": 20}, price=price)
    assert cube["marginal_value"].item() == -math.inf

    row = sweeps.size(cube, annual_cost=3000).iloc[0]
    fine = sweep(tmp_path / "fine", grid | {"capacity": np.linspace(0, 20, 201)}, price=price).squeeze()
    net_values = (fine["value"] - 3000 * fine["capacity"]).to_series()
    assert row["outcome"] == "interior"
    assert row["optimal_capacity"] == pytest.approx(net_values.idxmax(), abs=0.1)
    assert row["net_value"] >= (1 - 1e-6) * net_values.max()
    assert "net_value" in sweeps.charts(cube, annual_cost=3000)


@pytest.mark.parametrize(
    ("costs", "warning"),
    [
        ({"energy_cost": 2_628_000}, "far above the break-even of 438,000 EUR. Check its unit: energy_cost"),
        ({"energy_cost": 2.628}, "far below"),
        ({"annual_cost": 262.8}, "Check its unit: annual_cost is per MWh a year"),
        ({"energy_cost": 2628}, None),
        ({"annual_cost": 0}, None),
    ],
)
def test_a_cost_that_is_out_by_a_thousand_is_doubted(path, costs, warning):
    row = one_row(path, **costs)
    assert warning in said(row, "doubtful_cost_unit") if warning else not told(row, "doubtful_cost_unit")


def test_a_misspelt_or_misplaced_cost_gives_the_right_spelling(path, capsys):
    for call in (sweeps.size, sweeps.charts):
        with pytest.raises(sweeps.InputError, match="Did you mean annual_cost"):
            call(path, anual_cost=1)
    assert "Write --annual-cost 5." in command(capsys, "size", path, "annual_cost=5")[2]
