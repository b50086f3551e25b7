import json

import numpy as np
import plotly.graph_objects as go
import pytest

import sweeps
from sweeps.reporting.facts import sampling
from tests.sweeps.reporting.pages import data_of, drawn, names_of, text_of
from tests.sweeps.sizing.markets import PERIODS, command, sweep, two_prices, wandering_prices


def cautious(cube):
    """The row that the page opens on: the best choice at the lower of two efficiencies."""
    return sweeps.size(cube, efficiency=0.8, objective="profit").iloc[0]


@pytest.fixture(scope="module")
def figures(cube):
    return sweeps.charts(cube)


def test_the_page_gives_the_figures_of_size(cube, page):
    best, text = cautious(cube), text_of(page)
    rosiest = sweeps.size(cube).iloc[0]
    assert best["outcome"] == "interior"
    assert f"Build {best['optimal_capacity']:.3g} to {rosiest['optimal_capacity']:.3g} MWh" in text
    assert f"Optimal capacity {best['optimal_capacity']:.3g} MWh" in text
    assert text.index("How the answer moves") < text.index(f"{rosiest['npv']:,.0f}")
    for name in ("value", "net_value", "npv", "capital_cost", "value_low", "value_high"):
        assert f"{best[name]:,.0f}" in text
    assert f"IRR {best['irr']:.1%}" in text
    assert f"Payback {best['payback_years']:.1f} years" in text
    assert text.index("perfect foresight") < text.index("Value against capacity") < text.index("Inputs and")
    assert page.stat().st_size < 6e6


def test_every_chart_is_a_figure_in_the_order_of_the_page(figures, page):
    assert list(figures) == names_of(page)
    assert len(figures) == 11
    assert all(isinstance(figure, go.Figure) for figure in figures.values())


def test_the_charts_agree_with_the_cube(cube, figures):
    best = cautious(cube)
    design = cube.sel(best[["objective", "efficiency", "initial_level", "period", "duration"]].to_dict())

    line = next(figures["value"].select_traces({"name": "80%"}))
    drawn = dict(zip(line.x, line.y, strict=True))
    assert [drawn[capacity] for capacity in design["capacity"].data] == pytest.approx(
        design["value"].data, abs=0.5
    )
    assert max(figures["net_value"].data[0].y) == pytest.approx(best["net_value"], abs=0.5)
    assert sum(figures["months"].data[0].y) * 365 / 91 == pytest.approx(best["value"], rel=1e-5)

    *parts, total = (trace.y for trace in figures["objectives"].data)
    assert np.sum(parts, axis=0) == pytest.approx(total, abs=2)
    nearest = cube.sel(capacity=best["optimal_capacity"], method="nearest")
    squares = nearest["value"].sel(objective="profit", efficiency=0.8).squeeze()
    np.testing.assert_allclose(figures["period_by_initial_level"].data[0].z, squares, atol=0.5)


def test_the_curve_of_capacity_by_cost_agrees_with_size(cube, figures):
    line, best = figures["capacity_by_cost"].data[0], cautious(cube)
    design = best[["objective", "efficiency", "initial_level", "period"]].to_dict()
    sized = sweeps.size(cube, energy_cost=line.x[::6], **design)
    assert line.y[::6] == pytest.approx(list(sized["optimal_capacity"]), rel=0.02, abs=0.3)


def test_the_cash_flows_and_the_tornado_agree_with_cashflows(cube, figures):
    best = cautious(cube)
    store = {
        "capacity": best["optimal_capacity"],
        **best[["objective", "efficiency", "initial_level", "period"]],
    }
    assert figures["cashflows"].data[-1].y[-1] == pytest.approx(best["npv"], abs=0.5)

    bars = {
        (y, text): x
        for side in figures["tornado"].data
        for x, y, text in zip(side.x, side.y, side.text, strict=True)
    }
    for bar, change in {
        ("Energy cost", "156"): {"energy_cost": 156},
        ("Discount rate", "4&#37;"): {"discount_rate": 0.04},
        ("Fade", "1&#37;"): {"fade": 0.01},
        ("Lifetime", "18 years"): {"lifetime": 18},
        ("Efficiency each way", "90&#37;"): {"efficiency": 0.9},
    }.items():
        assert bars[bar] == pytest.approx(
            sweeps.cashflows(cube, **store | change).attrs["npv"] - best["npv"], abs=0.5
        )


def test_a_linear_value_leads_with_each_mw(tmp_path):
    cube = two_prices(tmp_path / "cube.zarr", {"duration": [0.5, 1, 2]}, market={})
    text = text_of(sweeps.report(cube, tmp_path / "a.html", annual_cost=40 * PERIODS))
    assert f"The best duration is 1 h: each MW earns {100 * PERIODS:,} a year" in text
    assert f"Net value a year {60 * PERIODS:,} for each MW" in text
    assert "Optimal capacity 20" not in text
    assert names_of(tmp_path / "a.html") == ["durations", "tornado", "dispatch"]

    figures = sweeps.charts(cube, annual_cost=40 * PERIODS)
    assert drawn(figures["durations"]) == {
        "Value": [50 * PERIODS, 100 * PERIODS, 100 * PERIODS],
        "Net value": [30 * PERIODS, 60 * PERIODS, 20 * PERIODS],
    }
    assert {"value", "net_value", "capacity_by_cost"} <= figures.keys()


def test_a_home_battery_is_in_kwh_throughout(tmp_path):
    grid = {"capacity": ["5 kWh", "30 kWh"], "power": "13.5 kW"}
    cube = two_prices(tmp_path / "cube.zarr", grid, market={})
    page = sweeps.report(cube, tmp_path / "a.html", annual_cost=40 * PERIODS)
    assert "Build 13.5 kWh / 13.5 kW" in text_of(page)
    assert "0.0135" not in text_of(page) + json.dumps(data_of(page))
    assert "(MWh)" not in text_of(page) + json.dumps(data_of(page))


def test_one_cell_with_no_cost_gives_the_cost_to_beat(tmp_path, capsys):
    two_prices(tmp_path / "cube.zarr", {"capacity": 10})
    assert command(capsys, "report", tmp_path / "cube.zarr", "--out", tmp_path / "one.html")[:2] == (0, "")
    text = text_of(tmp_path / "one.html")
    assert f"A battery pays here if it costs less than {100 * PERIODS:,} per MWh a year." in text
    assert f"Value a year {800 * PERIODS:,}" in text
    assert "Build" not in text
    assert "a larger one must cost less" in text
    assert list(sweeps.charts(tmp_path / "cube.zarr")) == [
        "value",
        "marginal_value",
        "capacity_by_cost",
        "dispatch",
    ]


def test_a_welfare_report_shows_that_the_owner_is_never_repaid(tmp_path):
    cube = two_prices(tmp_path / "cube.zarr", {"objective": "welfare"})
    text = text_of(
        sweeps.report(cube, tmp_path / "a.html", energy_cost=110 * 43.8, lifetime=10, discount_rate=0)
    )
    assert f"Owner's cash a year {237.5 * PERIODS:,.0f}" in text
    assert "Owner's payback never" in text
    assert "IRR on welfare" in text


@pytest.mark.parametrize("options", [{}, {"energy_cost": 300, "lifetime": 10, "discount_rate": 0.05}])
def test_a_market_with_nothing_to_earn_says_so(tmp_path, options):
    cube = two_prices(tmp_path / "cube.zarr", {"wear_cost": 500})
    text = text_of(sweeps.report(cube, tmp_path / "a.html", **options))
    assert ("Build nothing" in text and "Payback never" in text) if options else "earns nothing" in text


def test_too_many_designs_are_thinned_around_the_best(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "MOST_DESIGNS", 6)
    cube = two_prices(
        tmp_path / "cube.zarr", {"duration": [0.5, 0.8, 1, 2, 3, 4, 5, 6], "wear_cost": [0, 1, 2]}
    )
    costs = {"energy_cost": 1000, "power_cost": 500, "lifetime": 10, "discount_rate": 0}
    page = sweeps.report(cube, tmp_path / "a.html", **costs)
    best = sweeps.size(cube, **costs).iloc[0]
    assert (best["duration"], len(data_of(page)["designs"])) == (1, 6)
    assert f"{best['net_value']:,.0f}" in text_of(page)
    assert "leaves out 18 designs" in text_of(page)
    assert "; sweeps size ranks" in text_of(page)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("study.toml", {}, "not the name of an HTML file"),
        ("absent/a.html", {}, "there is no folder"),
        ("a.html", {"annual_cost": [1, 2]}, "takes one cost"),
        ("a.html", {"efficency": 0.9}, "Did you mean efficiency"),
    ],
)
def test_a_bad_request_writes_nothing(cube, tmp_path, name, options, message):
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.report(cube, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_design_is_told_without_what_goes_without_saying(tmp_path, page):
    cube = two_prices(tmp_path / "cube.zarr", {"period": float("inf")})
    assert "The design: 100% efficiency each way." in text_of(sweeps.report(cube, tmp_path / "a.html"))
    assert "designs: profit objective, 80% efficiency each way, 0% initial state of charge" in text_of(page)


def test_without_foresight_the_value_is_drawn_beside_that_with_it(tmp_path):
    grid, prices = {"capacity": [1, 2], "power": 1, "efficiency": 0.9}, wandering_prices(35)
    cube = sweep(tmp_path / "cube.zarr", grid, price=prices, uncertainty={"price_states": 2})
    chart = sweeps.charts(cube)["value"]
    lines, capacities = drawn(chart), list(chart.data[0].x)
    tables = {"price": prices, "horizon": {"start": "2024-01-29"}}
    known = sweep(tmp_path / "known.zarr", grid | {"capacity": capacities}, **tables)
    assert len(capacities) > 5
    assert lines["With foresight"] == pytest.approx(known["value"].data.ravel(), abs=0.5)
    assert lines["Value"][-1] == round(cube["realized_value"].data.ravel()[-1]) < lines["With foresight"][-1]


def test_a_range_with_one_end_is_not_given_as_from_and_to(cube, tmp_path):
    design = {"objective": "profit", "efficiency": 0.9, "initial_level": 0, "period": 24}
    text = text_of(sweeps.report(cube, tmp_path / "a.html", annual_cost=1, **design))
    assert "Optimal capacity 60 MWh or more in nine resampled years out of ten, 60 or more" in text
    assert "Capacity 10, 30, 60 MWh" in text
