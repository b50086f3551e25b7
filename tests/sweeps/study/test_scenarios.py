import math
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sweeps import InputError, Study
from sweeps.inputs.scenario_studies import scenario_studies
from sweeps.study import from_json, origin_of, to_json

GRID = {"capacity": 1, "efficiency": 0.9}
BASE = {
    "price": {"file": "prices.csv", "where": {"node": "A", "market": "day-ahead"}},
    "tariff": {"export_share": 0, "energy": [{"import_rate": 0.1}, {"import_rate": 0.2}]},
    "grid": GRID,
}


def test_tables_merge_key_by_key_and_a_list_replaces_a_list():
    changes = {"price": {"where": {"node": "B"}}, "tariff": {"energy": [{"import_rate": 0.3}]}}
    studies = scenario_studies(Study(**BASE, scenario={"b": changes, "a": {}, "c": {"tariff": None}}))
    assert list(studies) == ["a", "b", "c"]
    assert studies["a"] == Study(**BASE)
    assert studies["b"] == Study(
        price={"file": "prices.csv", "where": {"node": "B", "market": "day-ahead"}},
        tariff={"export_share": 0, "energy": [{"import_rate": 0.3}]},
        grid=GRID,
    )
    assert not studies["c"].has_site


def test_a_scenario_has_its_own_series_or_else_the_studys():
    one, two = (pd.Series([value]) for value in (1, 2))
    study = Study(price=one, grid=GRID, scenario={"a": {}, "b": {"price": two}, "c": {"price": "c.csv"}})
    data = [origin_of(alone).data for alone in scenario_studies(study).values()]
    assert [{name: series[0] for name, series in each.items()} for each in data] == [
        {"price": 1},
        {"price": 2},
        {},
    ]


def test_any_value_outlasts_json():
    changes = {
        "price": Path("data/b.csv"),
        "horizon": {"start": date(2024, 1, 1), "end": pd.Timestamp("2024-02-01", tz="UTC")},
        "reserves": {
            "fcr": {"file": "r.csv", "direction": "up", "backing": np.float32(0.5), "limit": math.inf}
        },
        "weight": np.int64(2),
    }
    study = Study(grid=GRID, scenario={2030: changes})
    assert scenario_studies(from_json(to_json(study))) == scenario_studies(study)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"weight": 1}, r"write \[scenario.NAME\]"),
        ({"": {}}, "Name it with plain text"),
        (
            {"a": {"grid": {"capacity": 2}}},
            r"scenario.a.grid is given, but all the scenarios share one \[grid\]",
        ),
        ({"a": {"weight": 1}, "b": {}}, "scenario.b.weight is missing"),
        ({"a": {"weight": -1}}, "scenario.a.weight is -1"),
        ({"a": {"weight": 0}}, "all 0"),
        ({"a": {"price": {"each": "column"}}}, "scenario.a: .*two ways"),
        (
            {"a": {"price": {"colum": "x"}}, "b": {"prize": {}}},
            r"a: price.colum .*column\?\nscenario.b: prize",
        ),
    ],
)
def test_a_fault_names_its_scenario(scenario, message):
    with pytest.raises(InputError, match=message):
        Study(**BASE, scenario=scenario)


def test_each_goes_with_neither_tables_nor_a_pandas_series():
    with pytest.raises(InputError, match="two ways"):
        Study(price={"file": "p.csv", "each": "column"}, grid=GRID, scenario={"a": {}})
    with pytest.raises(InputError, match="needs a file"):
        Study(price={"file": pd.Series([1]), "each": "column"}, grid=GRID)
