import math
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sweeps import InputError, Study
from sweeps.study import AXES, Finance, from_json, origin_of, to_json, validated

CHAIN = {"offsets": [-1, 1], "transition": [[0.5, 0.5], [0.5, 0.5]]}
RENEWABLE = {"file": "wind.csv"}


def study(grid=(), **tables):
    return Study(
        **{"price": {"file": "p.csv"}, "grid": {"capacity": 1, "efficiency": 0.9, **dict(grid)}, **tables}
    )


def test_the_axes_have_defaults_a_fixed_order_and_sorted_values():
    grid = study({"power": 2, "period": [math.inf, 6, 6.0], "capacity": np.array([3, 1])}).grid
    assert list(grid.axes.items()) == [
        ("objective", ("profit",)),
        ("capacity", (1.0, 3.0)),
        ("efficiency", (0.9,)),
        ("initial_level", (0.0,)),
        ("period", (6.0, math.inf)),
        ("power", (2.0,)),
    ]
    assert grid.cells == 4


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"start": 0.8, "stop": 1, "count": 5}, (0.8, 0.85, 0.9, 0.95, 1.0)),
        ({"start": 0.7, "stop": 0.1, "count": 7}, (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)),
        ({"start": 0.001, "stop": 1000, "count": 4, "spacing": "log"}, (0.001, 0.1, 10.0, 1000.0)),
        ({"start": 5, "stop": 5, "count": 1}, (5.0,)),
    ],
)
def test_a_range_gives_the_values_that_a_person_would_type(keys, values):
    assert study({"capacity": keys}).grid.axes["capacity"] == values


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, axis in AXES.items()
        if axis.default is not None and name != "capacity" and "efficiency" not in name
    ],
)
def test_every_default_can_be_written_out(name):
    assert study({name: AXES[name].default}).grid.axes[name] == (AXES[name].default,)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (
            {"efficiency": 90},
            "grid.efficiency is 90, but it is a fraction above 0, up to 1. For 90%, write 0.9.",
        ),
        ({"efficiency": "85%"}, "For 85%, write 0.85."),
        ({"efficiency": "0.9"}, "Write it without quotes."),
        ({"efficiency": [0.9, 0]}, "grid.efficiency is 0, but"),
        ({"efficiency": True}, "grid.efficiency is true, but"),
        ({"efficiency": None}, "grid.efficiency is missing, and has no default"),
        ({"initial_level": 250}, "For a charge in MWh, divide it by the capacity."),
        ({"capacity": math.nan}, "grid.capacity is nan, but"),
        ({"capacity": math.inf}, "grid.capacity is inf, but"),
        ({"capacity": 10**400}, "but it is a number of MWh"),
        ({"capacity": -1}, "grid.capacity is -1, but"),
        ({"capacity": [[1, 2]]}, "grid.capacity is [1, 2], but"),
        ({"capacity": []}, "grid.capacity is an empty list"),
        ({"capacity": None}, "grid.capacity is missing"),
        ({"objective": "price taker"}, "Did you mean 'price_taker'?"),
        ({"capcity": 1}, "grid.capcity is not a known key. Did you mean capacity?"),
        ({"wear": 1}, "Did you mean wear_cost?"),
        ({"lifetime": 15}, "grid.lifetime belongs under [finance]"),
        ({"currency": "EUR"}, "grid.currency belongs at the top level"),
        ({"power": 1, "duration": 2}, "grid gives the power limit twice, as duration and as power"),
        ({"round_trip_efficiency": 0.8}, "grid gives efficiency twice"),
        ({"efficiency": None, "charge_efficiency": 0.9}, "grid.discharge_efficiency is missing"),
        ({"capacity": {"start": 1, "stop": 9, "step": 2}}, "count = 20 }, with both ends included"),
        ({"capacity": {"start": 1, "end": 9, "count": 2}}, "grid.capacity.end is not a known key"),
        ({"capacity": {"start": 1, "stop": 9}}, "grid.capacity.count is missing"),
        ({"capacity": {"start": 1, "stop": 9, "count": 2.5}}, "grid.capacity.count is 2.5, but"),
        ({"capacity": {"start": 1, "stop": 9, "count": 1}}, "cannot include both 1 and 9"),
        ({"capacity": {"start": 0, "stop": 9, "count": 3, "spacing": "log"}}, "Start above 0"),
        ({"period": {"start": 1, "stop": math.inf, "count": 3}}, "List the values instead"),
        ({"capacity": {"start": 1, "stop": 9, "count": 10**9}}, "from 1 to 1,000,000"),
        ({"capacity": range(10**12)}, "the limit is 1,000,000"),
        (
            {name: {"start": 1, "stop": 9, "count": 10**6} for name in ("capacity", "power")},
            "grid has 1,000,000,000,000 cells, but the limit is 20,000,000",
        ),
    ],
)
def test_a_mistake_in_the_grid_is_named_with_its_fix(grid, message):
    with pytest.raises(InputError) as refusal:
        study(grid)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"markets": {}}, "markets is not a known key. Did you mean market?"),
        ({"price": {"file": "p.csv", "colum": "x"}}, "price.colum is not a known key. Did you mean column?"),
        (
            {"price": {"file": "p.csv", "stamps": "ending"}},
            "price.stamps is 'ending', but it must be 'start' or",
        ),
        ({"horizon": 2024}, "horizon is 2024, but it must be a table"),
        ({"horizon": {"start": "01/02/2024"}}, "horizon.start is '01/02/2024', but it is a date or a time"),
        ({"horizon": {"start": date(24, 1, 1)}}, "horizon.start is '0024-01-01', but"),
        ({"horizon": {"start": "2024-02-01", "end": "2024-02-01"}}, "must be later than start"),
        ({"surfaces": {"start": "2024-02-01"}}, "surfaces.end is missing"),
        ({"market": {"supply_slope": [0.1, 0.2]}}, "or pairs of [from price, slope]"),
        ({"market": {"supply_slope": [[5, 0.1], [2, 0.2]]}}, "with rising prices"),
        ({"market": {"supply_slope": -1}}, "market.supply_slope is -1, but"),
        ({"market": {"community_demand_slope": 0.2}}, "cannot exceed market_demand_slope, which is 0"),
        ({"market": {"demand_cutoff": "no"}}, "market.demand_cutoff is 'no', but"),
        ({"solver": {"tolerance": 1e-9}}, "solver.tolerance is 1e-09, but it is a relative error from 1e-08"),
        (
            {"finance": {"lifetime": 0.07, "discount_rate": 15}},
            "Write lifetime = 15 and discount_rate = 0.07.",
        ),
        ({"finance": {"discount_rate": 7}}, "For 7%, write 0.07."),
        ({"finance": {"annual_cost": 9, "fade": 0.1}}, "cannot go with fade"),
        ({"forecast": {"file": "f.csv"}}, "Add foresight = false under [uncertainty], or remove [forecast]."),
        ({"uncertainty": {"renewable_states": 3}}, "Add a [renewable] table"),
        ({"uncertainty": {"renewable_chain": CHAIN}}, "Add a [renewable] table"),
        ({"uncertainty": {"renewable_states": 3, "renewable_chain": CHAIN}}, "Keep one."),
        ({"uncertainty": {"renewable_states": 20, "price_states": 20}}, "400 states"),
        ({"uncertainty": {"price_states": 10**6}}, "from 1 to 256"),
        ({"uncertainty": {"renewable_chain": CHAIN | {"transition": [[1, 0], [0.5, 0.4]]}}}, "0.9 in row 2"),
        ({"uncertainty": {"renewable_chain": CHAIN | {"transition": [[1]]}}}, "2 rows of 2 chances"),
        ({"uncertainty": {"renewable_chain": CHAIN | {"start": [1]}}}, "there are 2 offsets"),
        ({"uncertainty": {"renewable_chain": CHAIN | {"ofsets": [1]}}}, "Did you mean offsets?"),
    ],
)
def test_a_mistake_in_another_table_is_named_with_its_fix(tables, message):
    with pytest.raises(InputError) as refusal:
        study(**tables)
    assert message in str(refusal.value)


def test_all_the_mistakes_are_given_at_once_with_the_misspelt_first():
    with pytest.raises(InputError) as refusal:
        Study(prices={}, grid={"capacity": -1, "efficiency": 90})
    keys = [line.split()[0] for line in str(refusal.value).splitlines()]
    assert keys == ["prices", "grid.capacity", "grid.efficiency"]


def test_a_table_can_be_checked_alone():
    assert validated(Finance, {"lifetime": 15.0}).lifetime == 15
    with pytest.raises(InputError, match=r"^--fade is 2, but"):
        validated(Finance, {"fade": 2}, prefix="--")


def test_rounded_chances_are_scaled_to_sum_to_one():
    chain = {"offsets": [-1, 0, 1], "transition": [[0.3333] * 3] * 3}
    found = study(renewable=RENEWABLE, uncertainty={"renewable_chain": chain}).uncertainty.renewable_chain
    assert found.transition[0] == pytest.approx([1 / 3] * 3, rel=1e-15)


@pytest.mark.parametrize(
    ("given", "moment"),
    [
        (date(2024, 3, 1), datetime(2024, 3, 1)),
        ("2024-03-01 06:30", datetime(2024, 3, 1, 6, 30)),
        (np.datetime64("2024-03-01T06:00", "ns"), datetime(2024, 3, 1, 6)),
        (pd.Timestamp("2024-03-01 01:00", tz="Europe/Berlin"), datetime(2024, 3, 1, tzinfo=UTC)),
    ],
)
def test_a_time_can_be_given_in_any_usual_form(given, moment):
    assert study(horizon={"start": given}).horizon.start == moment


def test_a_series_or_a_path_stands_wherever_a_file_does():
    series = pd.Series([1.0, 2.0])
    made = study(price=series, load={"file": series, "unit": "kW"}, renewable=Path("data/wind.csv"))
    assert study(price=series) == study(price=series) != study(price=series + 1)
    series[0] = 9.0
    assert {name: list(data) for name, data in origin_of(made).data.items()} == {
        "price": [1, 2],
        "load": [1, 2],
    }
    assert (made.load.unit, made.renewable.file) == ("kW", "data/wind.csv")


def test_a_study_survives_the_json_that_a_cube_keeps():
    made = study(
        {"period": [6, math.inf], "capacity": {"start": 1, "stop": 9, "count": 4, "spacing": "log"}},
        renewable=RENEWABLE,
        horizon={"start": "2024-01-01", "end": "2024-07-01T00:00+10:00"},
        market={"supply_slope": 0.1 + 0.2},
        uncertainty={"renewable_chain": CHAIN},
    )
    assert from_json(to_json(made)) == made
    assert Study(**dict(made)).grid.axes == Study(**made.model_dump()).grid.axes == made.grid.axes
