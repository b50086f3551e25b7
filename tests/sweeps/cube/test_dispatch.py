import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweeps
from sweeps.cli import main

TIME = pd.date_range("2024-03-30", periods=144, freq="30min", tz="Europe/Berlin")
CELL = {"objective": "welfare", "capacity": 4}
KINDS_OF_STUDY = {
    "known": {},
    "sdp": {"solver": {"method": "sdp", "levels": 40}},
    "chain": {"uncertainty": {"renewable_states": 3}},
    "sdp-chain": {"uncertainty": {"renewable_states": 3}, "solver": {"method": "sdp", "levels": 40}},
}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("dispatch")
    tables = {
        "price": pd.Series(rng.normal(30, 40, len(TIME)), TIME),
        "load": pd.Series(rng.uniform(5, 15, len(TIME)), TIME),
        "renewable": pd.Series(rng.uniform(0, 9, len(TIME)), TIME),
        "market": {"supply_slope": 2, "market_demand_slope": 0.5, "community_demand_slope": 0.1},
        "grid": {
            "objective": ["price_taker", "welfare"],
            "capacity": [1, 4],
            "efficiency": 0.9,
            "duration": 2,
            "wear_cost": 3,
            "initial_level": 0.5,
        },
    }
    for kind, extra in KINDS_OF_STUDY.items():
        sweeps.run(sweeps.Study(**tables, **extra), folder / kind, engine="local")
    return folder


@pytest.mark.parametrize("kind", KINDS_OF_STUDY)
@pytest.mark.parametrize("objective", ["price_taker", "welfare"])
def test_a_schedule_sums_to_the_cubes_value(cubes, kind, objective):
    cell = CELL | {"objective": objective}
    steps, stored = sweeps.dispatch(cubes / kind, **cell), sweeps.open_cube(cubes / kind).sel(cell)
    value = stored["realized_value" if "chain" in kind else "value"].item()
    assert steps["value"].sum() * 8760 / 72 == approx(value, rel=1e-10)
    assert steps["arbitrage"].to_numpy() == approx(steps["power"] * 0.5 * steps["price_after"])
    assert (steps["price_before"] - steps["price_after"]).to_numpy() == approx(steps["power"])  # k = 1
    assert steps.index.equals(TIME)


def test_a_window_is_in_the_prices_zone(cubes):
    day = sweeps.dispatch(cubes / "known", start="2024-03-31", end="2024-04-01", **CELL)
    assert (len(day), day.index[0].isoformat()) == (46, "2024-03-31T00:00:00+01:00")


@pytest.mark.parametrize("kind", ["known", "sdp"])
def test_the_policy_table_holds_the_schedules_moves(cubes, kind):
    steps = sweeps.dispatch(cubes / kind, **CELL)
    table = sweeps.dispatch(cubes / kind, policy=True, **CELL).set_index("level", append=True)
    opening = steps["level"].shift(fill_value=2.0).round(9).iloc[:48]
    listed = [key for key in opening.items() if key in table.index]
    assert len(listed) > 5
    assert table.loc[listed, "power"].to_numpy() == approx(steps.loc[[time for time, _ in listed], "power"])


def test_the_command_prints_a_policy_for_every_state(cubes, capsys):
    window = ["--start", "2024-03-30T12:00", "--end", "2024-03-30T13:00", "--levels", "4"]
    with pytest.raises(SystemExit):
        main(
            [
                "dispatch",
                str(cubes / "chain"),
                "objective=welfare",
                "capacity=4",
                "--policy",
                *window,
                "--format",
                "csv",
            ]
        )
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert len(table) == 2 * 3 * 5
    assert list(table) == [
        "time",
        "state",
        "level",
        "price_before",
        "power",
        "kind",
        "charge_below",
        "discharge_above",
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity": 4}, "objective has 2 values.* as in objective=price_taker"),
        (CELL | {"start": "30/03/2024"}, "it is a date or a time"),
        (CELL | {"start": "2025-01-01"}, "the horizon runs from"),
        (CELL | {"start": "2024-03-31", "end": "2024-03-31"}, "No step begins"),
        (CELL | {"levels": 5}, "Ask for the policy"),
        (CELL | {"policy": True, "levels": 0}, "from 1 to 10,000"),
        (CELL | {"policy": True, "levels": 10_000, "end": "2024-04-01"}, "the limit is 2,000,000"),
    ],
)
def test_refusals(cubes, keys, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.dispatch(cubes / "chain", **keys)
