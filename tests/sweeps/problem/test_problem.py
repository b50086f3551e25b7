"""From a study to the solver: grid keys, scaling to a year, months, failures and refusals."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import sweeps

PRICES = pd.Series([10, 50, -20, 100.0], pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC"))
A_YEAR = 8760 / 4


def run(tmp_path, grid, price=PRICES, **tables):
    study = sweeps.Study(price=price, grid={"capacity": 1, "efficiency": 1} | grid, **tables)
    return sweeps.run(study, tmp_path / "cube", engine="local")


@pytest.mark.parametrize(
    ("efficiency", "value"),
    [
        ({"efficiency": 0.9}, 0.9 * 150 + 10 / 0.9),
        ({"round_trip_efficiency": 0.81}, 0.9 * 150 + 10 / 0.9),
        ({"charge_efficiency": 0.5, "discharge_efficiency": 0.8}, 0.8 * 150 + 10 / 0.5),
    ],
)
def test_the_three_ways_to_give_efficiency(efficiency, value):
    assert sweeps.solve(PRICES, capacity=1, **efficiency)["value"].item() == approx(value * A_YEAR)


def test_solve_gives_the_schedule_in_the_prices_zone_with_units():
    half_hours = pd.Series(
        PRICES.array, pd.date_range("2024-01-01", periods=4, freq="30min", tz="Asia/Tokyo")
    )
    cell = sweeps.solve(half_hours, capacity=2, efficiency=1, power=3)
    assert cell["power"].to_numpy() == approx([-3, 3, -3, 3])
    assert cell["level"].to_numpy() == approx([1.5, 0, 1.5, 0])
    assert cell.indexes["time"].equals(half_hours.index)
    assert cell["power"].attrs["units"] == "MW"


def test_solve_takes_coordinates_off_a_studys_grid_and_in_another_form():
    study = sweeps.Study(price=PRICES, grid={"capacity": [1, 2], "efficiency": 0.5, "power": 0.1})
    assert sweeps.solve(study, capacity=3, round_trip_efficiency=1, duration=1)["value"] == approx(
        3 * 160 * A_YEAR
    )
    with pytest.raises(sweeps.InputError, match="capacity has 2 values"):
        sweeps.solve(study)
    with pytest.raises(sweeps.InputError, match=r"write 0\.9"):
        sweeps.solve(study, capacity=1, efficiency=90)


def test_months_are_those_of_the_prices_zone_and_are_not_scaled(tmp_path):
    price = pd.Series(PRICES.array, pd.date_range("2023-12-31 21:00", periods=4, freq="h", tz="Etc/GMT-10"))
    monthly = run(tmp_path, {}, price)["monthly_value"].squeeze()
    assert monthly["month"].to_numpy().tolist() == ["2023-12", "2024-01"]
    assert monthly.to_numpy() == approx([-10 + 50 + 20, 100])


def test_an_unreachable_level_fails_its_cell_alone_and_says_why(tmp_path):
    grid = {"capacity": [0, 10], "initial_level": [0, 1], "self_discharge": 0.1, "duration": 20}
    cube = run(tmp_path, grid).squeeze()
    assert cube["status"].to_numpy().tolist() == [[1, 1], [1, 2]]
    assert cube["value"].sel(capacity=0).to_numpy().tolist() == [0, 0]
    with pytest.raises(sweeps.InputError, match=r"drains 1 MW there, .* adds only 0\.5 MW"):
        sweeps.dispatch(tmp_path / "cube", capacity=10, initial_level=1)


@pytest.mark.parametrize(
    ("grid", "solver", "message"),
    [
        ({"period": 2.5}, {}, "not a whole number .* Write 2 or 3"),
        ({"period": 0.25}, {}, r"Write 1\."),
        (
            {"self_discharge": 0.01},
            {"method": "sdp"},
            "self_discharge cannot be combined with solver.method",
        ),
        ({"initial_level": 0.33}, {"method": "sdp"}, "multiple of 1/20"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_a_cube_is_made(grid, solver, message, tmp_path):
    with pytest.raises(sweeps.InputError, match=message):
        run(tmp_path, grid, solver=solver)
    assert not (tmp_path / "cube").exists()


@pytest.mark.parametrize(("duration", "warned", "power"), [(8, True, 0.1), (4, False, 0.25)])
def test_algorithm_1_warns_when_it_rounds_the_power_down(duration, warned, power, tmp_path, caplog):
    cube = run(tmp_path, {"duration": duration}, solver={"method": "sdp"})
    assert ("rounds a power limit down by up to 20%" in caplog.text) == warned
    assert cube["value"].item() == approx(power * 160 * A_YEAR)


def test_surfaces_are_stored_for_every_cell(tmp_path):
    window = {"start": PRICES.index[2], "end": PRICES.index[3] + pd.Timedelta("1h"), "levels": 2}
    run(tmp_path, {"capacity": [1, 2], "power": 1}, surfaces=window)
    surfaces = xr.open_zarr(tmp_path / "cube", group="surfaces", chunks=None).squeeze()
    expected = [[[120, 110, 100], [0, 50, 100]], [[120, 100, 80], [0, 100, np.nan]]]
    np.testing.assert_allclose(surfaces["value_function"], expected)
    np.testing.assert_allclose(surfaces["slope"].isel(time=0), -20)


def test_a_surface_outside_the_horizon_is_refused(tmp_path):
    with pytest.raises(sweeps.InputError, match=r"surfaces\.end is 2024-01-02.* but the horizon runs"):
        run(tmp_path, {}, surfaces={"start": "2024-01-01", "end": "2024-01-02"})
