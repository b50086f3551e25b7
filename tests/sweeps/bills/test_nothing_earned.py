"""When no battery earns anything, `run` and `size` say what stops it."""

import numpy as np
import pandas as pd
import pytest

import sweeps

TIMES = pd.date_range("2023-04-01", "2023-05-01", freq="h", tz="UTC", inclusive="left")
LOAD = {"file": pd.Series(np.where(TIMES.hour == 18, 3.0, 1.0), TIMES), "unit": "kW"}
SOLAR = {"file": pd.Series(np.where(abs(TIMES.hour - 12) < 4, 9.0, 0.0), TIMES), "unit": "kW"}
FLAT = {"energy": [{"import_rate": 0.2}]}
PEAK = {"energy": [{"import_rate": 0.2}, {"import_rate": 0.02, "hours": [18, 19]}]}


def notices(folder, grid, **tables):
    grid = {"capacity": ["1 kWh", "2 kWh"], "efficiency": 1, "period": np.inf} | grid
    cube = sweeps.run(sweeps.Study(load=LOAD, grid=grid, **tables), folder / "cube.zarr", engine="local")
    table = sweeps.size(cube, annual_cost=1000, engine="local")
    told = (cube.encoding["notices"], table.attrs["notices"])
    return [[each for each in some if each["code"] == "nothing_earned"] for some in told]


@pytest.mark.parametrize(
    ("grid", "tables", "field", "words"),
    [
        ({"efficiency": 0.9}, {"tariff": PEAK}, "grid.efficiency", "with no losses, 1 kWh would earn 7.3"),
        ({"wear_cost": 30}, {"tariff": PEAK}, "grid.wear_cost", "Without the 30 per MWh wear cost"),
        (
            {"wear_cost": 30, "min_spread": 30},
            {"tariff": PEAK},
            "grid.wear_cost",
            " and the 30 per MWh minimum",
        ),
        (
            {},
            {"tariff": PEAK | {"net_metering": "year"}, "renewable": SOLAR},
            "tariff.net_metering",
            "in credit",
        ),
        ({}, {"tariff": PEAK | {"minimum": 500}}, "tariff.minimum", "minimum charge"),
        ({}, {"tariff": PEAK, "site": {"grid_charging": False}}, "site", "no generation to spare"),
        ({}, {"tariff": PEAK, "site": {"charge_from": "surplus"}}, "site", "no generation to spare"),
        ({}, {"tariff": PEAK, "site": {"charge_from": "renewable"}}, "site", "no generation to spare"),
        ({}, {"tariff": FLAT}, "tariff", "has no demand charge"),
        ({}, {"tariff": FLAT | {"demand": [{"rate": 9, "above": 50}]}}, "tariff", "that it can lower"),
    ],
)
def test_the_cause_is_named(tmp_path, grid, tables, field, words):
    for (notice,) in notices(tmp_path, grid, **tables):
        assert notice["field"] == field
        assert words in notice["text"]


def test_nothing_is_said_where_any_battery_earns(tmp_path):
    assert notices(tmp_path, {"efficiency": [0.9, 1]}, tariff=PEAK) == [[], []]
