"""A day of four hours: two at a price of 0 and then two at 100, with a load of 1 MW."""

import numpy as np
import pytest
from pytest import approx

import sweeps
from solver.outages import Island, hours_survived
from tests.sweeps.sizing.markets import command, csv_of, hourly, said, sweep, told

BATTERY = {"capacity": 2, "power": 1, "efficiency": 1, "period": 4}
SITE = {
    "price": hourly([0, 0, 100, 100] * 2),
    "load": {"file": hourly([1] * 8), "unit": "MW"},
    "site": {"store_export": False},
}


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """The battery holds 0, 1, 2 and 1 MWh as the four hours begin."""
    path = tmp_path_factory.mktemp("backup") / "cube.zarr"
    sweep(path, BATTERY, **SITE, quote={"slow": {"price": 1, "power": 0.4}})
    return path


def test_the_shares_by_hand(cube):
    table = sweeps.backup(cube, critical_load=0.5, hours=[1, 2, 3, 4, 5])
    assert table.to_dict("list") == {"hours": [1, 2, 3, 4, 5], "survived": [0.75, 0.75, 0.25, 0.25, 0]}
    assert list(sweeps.backup(cube)["survived"][:3]) == [0.75, 0.25, 0]


def test_a_load_beyond_the_power_is_never_carried(cube):
    table = sweeps.backup(cube, quote="slow", critical_load=0.5)
    assert not table["survived"].any()
    assert told(table, "backup_short_of_power") == [{"share": 1}]


def test_standby_power_adds_to_the_load_and_a_shared_inverter_caps_it(cube):
    battery = {"quote": "slow", "power": 1, "hours": [1, 3]}
    assert list(sweeps.backup(cube, critical_load=0.25, **battery)["survived"]) == [0.75, 0.75]
    with_standby = sweeps.backup(cube, critical_load=0.25, standby_power=0.25, **battery)
    assert list(with_standby["survived"]) == [0.75, 0.25]
    assert not sweeps.backup(cube, critical_load=0.5, inverter_limit=0.4, **battery)["survived"].any()


def test_a_critical_series_wraps_round_the_horizon(cube, tmp_path, capsys):
    """Only each first hour has a load, so only an outage that starts then, when it is empty, fails soon."""
    critical = hourly([1000, 0, 0, 0] * 2)
    critical.rename("fridge").rename_axis("time").to_csv(tmp_path / "critical.csv")
    flags = "--critical-load", tmp_path / "critical.csv", "--hours", "1,5,6,8"
    table = csv_of(capsys, "backup", cube, *flags, "--unit", "kW")
    assert list(table["survived"]) == [0.75, 0.75, 0.5, 0.25]
    in_python = sweeps.backup(cube, critical_load=critical / 1000, hours=[1, 5, 6, 8])
    assert list(in_python["survived"]) == list(table["survived"])
    status, _, notes = command(capsys, "backup", cube, *flags)
    assert (status, "--unit" in notes) == (2, True)


def test_what_an_hour_of_cover_costs(tmp_path, capsys):
    """A reserve of half holds 1 MWh, or two hours, and gives up its 100 in each of 2,190 days."""
    cube = tmp_path / "cube.zarr"
    sweep(cube, BATTERY | {"backup_reserve": [0, 0.5, 1]}, **SITE)
    table = sweeps.backup(cube, critical_load=0.5, hours=2)
    assert list(table["survived"]) == [0.75, 1, 1]
    assert list(table["cover_hours"]) == approx([0, 2, 4])
    assert list(table["lost_saving"]) == approx([0, 219_000, 438_000])
    assert list(table["cost_per_hour"][1:]) == approx([109_500, 109_500])
    assert "109,500 for each hour" in said(table, "cost_of_cover")
    assert list(sweeps.backup(cube, backup_reserve=0.25, hours=1, critical_load=0.5)["survived"]) == [1]
    assert "survived at 50%" in command(capsys, "backup", cube)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"critical_load": 50}, "For 50%, write 0.5"),
        ({"critical_load": hourly([1, 1])}, "must have a value for every step"),
        ({"hours": [0]}, "hours is 0"),
        ({"quote": "slo"}, "Did you mean slow"),
    ],
)
def test_bad_input_is_refused(cube, options, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.backup(cube, **options)


@pytest.mark.parametrize("seed", range(5))
def test_outages_agree_with_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    stored, shortfall = rng.uniform(0, 3, 60), rng.normal(0.3, 0.8, 60)
    battery = Island(3, 1.6, 0.5, 0.9, 0.8, 0.01)

    def whole_steps(start):
        charge = stored[start]
        for step in range(24):
            need, charge = shortfall[(start + step) % 60], charge * 0.99**0.5
            charge = charge - need / 2 / 0.8 if need > 0 else min(charge + min(-need, 0.5) / 2 * 0.9, 3)
            if need > 1.6 or charge < 0:
                return step
        return np.inf

    found = np.floor(2 * hours_survived(battery, stored, shortfall, 0.5, 12))
    assert list(found) == list(map(whole_steps, range(60)))
