import numpy as np
import pytest

import sweeps
from tests.sweeps.reporting.pages import drawn, text_of
from tests.sweeps.sizing.markets import hourly, sweep


def test_each_reserve_holds_and_earns_by_hand(tmp_path):
    """At a flat price, a half-full 2 MW store holds all that it may: 2 MW up at 5, and 0.5 MW down at 8."""
    reserves = {
        "spin $": {"file": hourly([5] * 24), "direction": "up", "backing": 0.5},
        "down": {"file": hourly([8] * 24), "direction": "down", "backing": 0.5, "limit": 0.5},
    }
    grid = {"capacity": 4, "duration": 2, "efficiency": 0.9, "initial_level": 0.5}
    cube = sweep(tmp_path / "cube.zarr", grid, price=hourly([50] * 24), reserves=reserves)
    figures = sweeps.charts(cube)
    assert drawn(figures["reserves"], "x") == {"Mean held": [2, 0.5], "Income a year": [87_600, 35_040]}
    assert figures["reserves"].layout.yaxis.ticktext == ("spin &#36;", "down")
    day = drawn(figures["dispatch"])
    assert (set(day["spin &#36;"]), set(day["down"])) == ({2}, {-0.5})

    text = text_of(sweeps.report(cube, tmp_path / "a.html"))
    assert "spin $ 5 2 2 87,600 down 8 0.5 0.5 35,040" in text
    assert "Not valued network tariffs," in text


def test_the_fitted_curve_has_the_slope_of_the_market(tmp_path):
    load = 5000 + 1000 * np.sin(np.arange(24 * 14) / 24 * 2 * np.pi)
    tables = {"price": hourly(0.02 * load), "market_load": hourly(load), "market": {"supply_slope": "fit"}}
    cube = sweep(tmp_path / "cube.zarr", {"capacity": 100, "efficiency": 1}, **tables)
    for trace in sweeps.charts(cube)["supply_curve"].data:
        assert trace.y == pytest.approx(0.02 * np.array(trace.x), abs=0.1)
    assert "fitted on only 14 days" in text_of(sweeps.report(cube, tmp_path / "a.html"))


def test_what_was_assumed_in_reading_is_shown(tmp_path):
    hourly([0.05, 0.3] * 12).rename("price").rename_axis("time").to_csv(tmp_path / "prices.csv")
    price = {"file": tmp_path / "prices.csv", "column": "price"}
    cube = sweep(tmp_path / "cube.zarr", {"capacity": 1, "efficiency": 1}, price=price)
    opening, _, end = text_of(sweeps.report(cube, tmp_path / "a.html")).partition("Inputs and assumptions")
    assert "per_kWh" in opening
    assert "read as per MWh" in end
    assert "read as the start of its interval" in end
    assert str(tmp_path) not in opening + end
