import json

import numpy as np
import pytest

import sweeps
from storage.cube import PENDING
from sweeps.cube.selection import parse_selection
from tests.sweeps.sizing.markets import PERIODS, command, csv_of, hourly, sweep, two_prices, wandering_prices


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("query") / "cube.zarr"
    grid = {"objective": ["profit", "welfare"], "capacity": [0, 5, 10, 40 / 3], "period": [2, np.inf]}
    two_prices(path, grid)
    return path


def test_selections_are_values_lists_and_ranges():
    terms = ["capacity=5:", "period=2, inf", "objective=profit", "power=1:2"]
    assert parse_selection(terms) == {
        "capacity": slice("5", None),
        "period": ["2", "inf"],
        "objective": "profit",
        "power": slice("1", "2"),
    }


def test_a_row_is_a_cells_coordinates_then_its_variables(path, capsys):
    table = csv_of(capsys, "query", path, "objective=profit", "capacity=5:10", "period=2")
    axes = ["objective", "capacity", "efficiency", "initial_level", "period"]
    assert list(table.columns[:7]) == [*axes, "value", "marginal_value"]
    assert list(table["value"]) == pytest.approx([450 * PERIODS, 800 * PERIODS])
    assert list(table["status"]) == ["done", "done"]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("capacity=10,0", [0, 10]),
        ("capacity=:5", [0, 5]),
        ("capacity=6:", [10, 40 / 3]),
        ("capacity=13.3333", [40 / 3]),
        ("capacity=10:13.3333", [10, 40 / 3]),
    ],
)
def test_chosen_capacities(path, capsys, term, expected):
    assert list(csv_of(capsys, "query", path, term, "objective=profit", "period=inf")["capacity"]) == expected


def test_a_range_reaches_infinity_only_if_open(path):
    assert set(sweeps.query(path, period=slice(2, 1e9))["period"]) == {2}
    assert set(sweeps.query(path, period=slice(3, None))["period"]) == {np.inf}


def test_best_goes_by_the_first_variable(path, capsys):
    status, out, _ = command(capsys, "query", path, "period=2", "--best", "--format", "json")
    assert (status, [(row["objective"], row["capacity"]) for row in json.loads(out)]) == (
        0,
        [("welfare", 40 / 3)],
    )
    steepest = csv_of(capsys, "query", path, "--best", "--variables", "marginal_value,wear")
    assert steepest.iloc[0, -2:].to_dict() == pytest.approx({"marginal_value": 120 * PERIODS, "wear": 0})


def test_a_monthly_variable_adds_the_month(path):
    table = sweeps.query(path, variables="monthly_value", objective="profit", capacity=10, period=2)
    assert table[["month", "monthly_value"]].to_numpy().tolist() == [["2024-01", pytest.approx(1600)]]


def test_a_dataset_narrowed_in_xarray_keeps_its_axes(path):
    table = sweeps.query(sweeps.open_cube(path).sel(capacity=5, objective="profit"), capacity=5)
    assert table.equals(sweeps.query(path, capacity=5, objective="profit"))


def test_a_dataset_that_lost_a_coordinate_is_refused(path):
    with pytest.raises(sweeps.InputError, match="lost its period"):
        sweeps.query(sweeps.open_cube(path).sel(period=2, drop=True))


def test_unfinished_cells_are_said(path, caplog):
    cube = sweeps.open_cube(path).load()
    cube = cube.assign(status=cube["status"].where(cube["capacity"] != 5, PENDING))
    assert list(sweeps.query(cube, objective="profit", period=2)["status"]) == [
        "done",
        "pending",
        "done",
        "done",
    ]
    assert "1 are pending" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["capacity=7"], "capacity=7 is not in the cube. The nearest are 5 and 10."),
        (["capacity=6:9"], "The nearest are 5 and 10."),
        (["capacity=99"], "The nearest is 13.3333."),
        (["capacity=10:5"], "Write capacity=5:10"),
        (["capacity=10MW"], "A number is in MWh, unless it ends in kWh."),
        (["period=2h"], "Give no units"),
        (["capacity=1,000"], "write it with no comma"),
        (["soc=0"], "Did you mean initial_level?"),
        (["degradation=1"], "fade under [finance]"),
        (["--size", "5"], "There is no flag --size. Did you mean capacity=VALUE, with no dashes?"),
        (["--variables", "throughput"], "Did you mean discharged?"),
        (["--variables", "SoC"], "`sweeps dispatch` gives that."),
        (["--variables", "npv"], "`sweeps size` gives that."),
        (["--variables", "wear", "--by", "year"], "does not keep wear by year"),
        (["capacity=nan"], "takes numbers"),
        (["capacty=5"], "Did you mean capacity?"),
        (["best=5"], "no axis 'best'"),
        (["power=5"], "This cube has: objective, capacity"),
        (["objective=welfair"], "Did you mean welfare?"),
        (["objective=a:z"], "takes names"),
        (["capacity"], "Write AXIS=VALUE"),
        (["capacity=5", "capacity=10"], "selected twice"),
        (["--variables", "valu"], "Did you mean value?"),
        (["--variables", "status", "--best"], "none is best"),
    ],
)
def test_a_bad_query_gives_the_fix(path, capsys, arguments, message):
    status, out, notes = command(capsys, "query", path, *arguments)
    assert (status, out) == (2, "")
    assert message in notes


def test_a_size_may_carry_its_unit(path):
    for wanted in ("5000 kWh", ["5MWh"], slice("4000 kWh", "0.006 GWh")):
        assert set(sweeps.query(path, capacity=wanted)["capacity"]) == {5}


def test_by_year_gives_what_each_calendar_year_earned(tmp_path, capsys):
    prices = hourly([0, 10] * 12 + [0, 30] * 24, start="2023-12-31")
    sweep(tmp_path / "cube", {"capacity": [1, 2], "efficiency": 1}, price=prices)
    table = csv_of(capsys, "query", tmp_path / "cube", "--by", "year")
    assert table[["capacity", "year", "value", "days"]].to_numpy().tolist() == [
        [1, 2023, 120, 1],
        [1, 2024, 720, 2],
        [2, 2023, 240, 1],
        [2, 2024, 1440, 2],
    ]
    assert list(sweeps.query(tmp_path / "cube", by="year", best=True)["value"]) == [240, 1440]
    assert list(sweeps.query(tmp_path / "cube", by="month", capacity=1)["month"]) == ["2023-12", "2024-01"]


def test_the_best_row_rests_on_the_replay_in_scenarios_with_price_states(tmp_path):
    """Prices go flat after the fit, so the policy expects far more than it earns."""
    history = wandering_prices(29)
    flat = history.where(np.arange(len(history)) < 28 * 24, 40.0)
    scenario = {
        "fitted": {"price": flat, "uncertainty": {"price_states": 3}},
        "known": {"price": hourly([40] * 12 + [41] * 12)},
    }
    cube = sweep(tmp_path / "cube", {"capacity": 1, "efficiency": 1}, scenario=scenario)
    assert sweeps.query(cube, best=True, variables="value")["scenario"].item() == "fitted"
    assert sweeps.query(cube, best=True)["scenario"].item() == "known"
    assert sweeps.query(cube, best=True, by="year")["scenario"].item() == "known"


def test_a_year_is_not_an_axis(path):
    with pytest.raises(sweeps.InputError, match="--by year gives a row"):
        sweeps.query(path, year=2024)
