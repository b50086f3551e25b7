"""Buying at 0 and selling at p, with a slope of 1, C MWh earn p·C − 2·C² in each period."""

import json

import pytest

import sweeps
from sweeps.reporting.facts import sampling
from tests.sweeps.reporting.pages import data_of, drawn, names_of, text_of
from tests.sweeps.sizing.markets import PERIODS, hourly, sweep

MARKUP = "<b>%{x}</b></script>"
COST = {"annual_cost": 40 * PERIODS}


def spreads(folder, scenarios, grid=(), slope=1):
    tables = {label: {"price": hourly([0, high] * 2), **more} for label, (high, more) in scenarios.items()}
    grid = {"capacity": [10, 40], "efficiency": 1, "period": 2} | dict(grid)
    return sweep(folder / "cube.zarr", grid, scenario=tables, market={"supply_slope": slope})


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """At a cost of 40 they build 2, 10 and 30 MWh. The weighted p is 84, so the one size is 11 MWh."""
    cases = {"low": (48, {"weight": 0.5}), "2030": (80, {"weight": 0.25}), MARKUP: (160, {"weight": 0.25})}
    return spreads(tmp_path_factory.mktemp("three"), cases)


def test_the_one_size_by_hand(three, tmp_path):
    figures = sweeps.charts(three, **COST)
    assert drawn(figures["scenarios"], "x") == {
        "Its own best battery": pytest.approx([PERIODS * each for each in (1800, 200, 8)], rel=1e-4),
        "The one size": pytest.approx([PERIODS * each for each in (1078, 198, -154)], rel=1e-4),
    }
    assert drawn(figures["scenario_capacities"], "x") == {
        "Its own best battery": [30, 10, 2],
        "The one size": [11, 11],
    }
    text = text_of(sweeps.report(three, tmp_path / "a.html", **COST))
    assert f"One size for all 11 MWh by weighted return Net value a year, weighted {242 * PERIODS:,}" in text
    assert f"Its worst case {-154 * PERIODS:,} in low Its chance of a loss 50% in 1 of these 3" in text
    assert f"Net value a year, lowest {8 * PERIODS:,} in low A battery pays in 3 of 3" in text
    assert f"{-154 * PERIODS:,} {162 * PERIODS:,} 50.0%" in text
    assert "best for it: scenario 2030" in text


def test_where_none_pays_they_are_compared_by_the_cost_to_beat(three):
    figures = sweeps.charts(three, annual_cost=200 * PERIODS)
    assert list(figures["scenarios"].data[0].x) == [160 * PERIODS, 80 * PERIODS, 48 * PERIODS]


def test_a_label_stays_text(three, tmp_path):
    page = sweeps.report(three, tmp_path / "a.html", **COST)
    assert f"1 {MARKUP} 30" in text_of(page)
    assert "<b>%" not in json.dumps(data_of(page)["pool"])
    assert MARKUP not in page.read_text(encoding="utf-8")


def test_all_of_many_are_compared_and_a_few_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "MOST_SCENARIOS", 3)
    cube = spreads(tmp_path, {f"node {high}": (high, {}) for high in range(44, 164, 4)})
    page = sweeps.report(cube, tmp_path / "a.html", **COST)
    assert all(f"{31 - size} node {40 + 4 * size} {size} " in text_of(page) for size in range(1, 31))
    assert "Scenario (3 of 30) node 100 node 160 node 44" in text_of(page)
    assert len(data_of(page)["designs"]) == 3
    assert drawn(sweeps.charts(cube, **COST)["scenario_capacities"])["Its own best battery"] == [
        *range(30, 0, -1)
    ]


def test_scenarios_are_compared_under_one_set_of_other_assumptions(tmp_path):
    cube = spreads(tmp_path, {"low": (80, {}), "high": (160, {})}, {"wear_cost": [0, 20]})
    text = text_of(sweeps.report(cube, tmp_path / "a.html", **COST))
    assert "compared at 0 per MWh wear cost" in text
    assert "One size for all 20 MWh" in text


def test_a_linear_value_is_compared_by_the_mw_and_has_no_one_size(tmp_path):
    cube = spreads(tmp_path, {"low": (30, {}), "high": (100, {})}, {"duration": 1}, slope=0)
    assert drawn(sweeps.charts(cube, **COST)["scenarios"], "x") == {
        "Its own best battery": [60 * PERIODS, -10 * PERIODS]
    }
    page = sweeps.report(cube, tmp_path / "a.html", **COST)
    assert "A battery pays in 1 of 2 scenarios" in text_of(page)
    assert "scenario_capacities" not in names_of(page)


def test_a_scenario_that_loses_has_the_irr_of_its_npv(tmp_path):
    """In a life of one year, 1 MWh costs 40 periods' worth and earns 30 or 100."""
    cube = spreads(tmp_path, {"low": (30, {}), "high": (100, {})}, {"duration": 1}, slope=0)
    costs = {"energy_cost": 40 * PERIODS / 1000, "lifetime": 1, "discount_rate": 0}
    text = text_of(sweeps.report(cube, tmp_path / "a.html", **costs))
    assert f"{60 * PERIODS:,} 150.0%" in text
    assert f"{-10 * PERIODS:,} -25.0%" in text


def test_a_scenario_with_no_cost_is_not_taken_as_free(tmp_path):
    cube = spreads(tmp_path, {"costed": (80, {"finance": COST}), "other": (80, {})})
    with pytest.raises(sweeps.InputError, match="scenario other has no"):
        sweeps.report(cube, tmp_path / "a.html")


def test_a_chart_that_stands_alone_names_its_scenario(three):
    captions = {
        name: figure.layout.title.subtitle.text for name, figure in sweeps.charts(three, **COST).items()
    }
    assert captions["net_value"].startswith("Scenario 2030. ")
    assert not captions["scenarios"].startswith("Scenario 2030")
