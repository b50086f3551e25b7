from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from sweeps import InputError, Study
from sweeps.inputs.loading import load_inputs


def ramp(start="2024-03-01", periods=48, freq="h", tz="Europe/Berlin"):
    return pd.Series(np.arange(periods, dtype=float), pd.date_range(start, periods=periods, freq=freq, tz=tz))


def inputs(**tables):
    return load_inputs(Study(grid={"capacity": 1, "efficiency": 1}, **{"price": ramp(), **tables}))


def berlin(text):
    return pd.Timestamp(text, tz="Europe/Berlin")


def test_series_are_aligned_on_the_prices_steps_over_the_span_that_all_cover():
    found = inputs(load=ramp("2024-03-01 02:00", 3, "2h"), renewable=ramp("2024-03-01 02:30", 100, "30min"))
    assert found.series.index[0] == berlin("2024-03-01 03:00")
    assert found.series.to_dict("list") == {
        "price": [3, 4, 5, 6, 7],
        "load": [0, 1, 1, 2, 2],
        "renewable": [1.5, 3.5, 5.5, 7.5, 9.5],
    }
    assert (found.step_hours, found.timezone, len(found.history)) == (1.0, "Europe/Berlin", 0)
    notes = " ".join(found.notes)
    assert "[load] Steps of 2 h are held" in notes
    assert "starts at 2024-03-01T03:00:00+01:00" in notes
    assert "ends at 2024-03-01T08:00:00+01:00" in notes


def test_the_keys_beside_a_pandas_series_apply():
    assert inputs(price={"file": ramp(), "unit": "per_kWh"}).series["price"].iloc[2] == 2000


def test_a_time_with_no_offset_is_in_the_prices_zone_whatever_the_other_series_use():
    found = inputs(
        load=ramp("2024-02-29", 99, tz="UTC"), horizon={"start": "2024-03-02", "end": "2024-03-02T02:00"}
    )
    assert found.series.to_dict("list") == {"price": [24, 25], "load": [47, 48]}
    assert found.moment(datetime(2024, 7, 1)) == pd.Timestamp("2024-06-30T22:00Z")


def test_a_gap_outside_the_horizon_is_no_fault():
    holed = ramp().drop(ramp().index[5])
    assert len(inputs(price=holed, load=holed, horizon={"start": "2024-03-02"}).series) == 24
    with pytest.raises(InputError, match=r"^\[price\] "):
        inputs(price=holed)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"horizon": {"end": "2024-03-04"}}, "2024-03-03T00:00:00+01:00"),
        ({"horizon": {"start": "2024-03-03"}}, "2024-03-03T00:00:00+01:00"),
        (
            {"horizon": {"start": "2024-03-01T00:30"}},
            "Write 2024-03-01T00:00:00+01:00 or 2024-03-01T01:00:00",
        ),
        ({"horizon": {"start": "2024-03-02", "end": "2024-03-01T12:00Z"}}, "holds no step"),
        ({"load": ramp("2023-03-01")}, "[load] covers 2023-03-01T00:00:00+01:00"),
        ({"price": ramp("2024-03-30"), "horizon": {"start": "2024-03-31T02:00"}}, "skipped or repeated"),
        (
            {"price": ramp(periods=24 * 20), "uncertainty": {"price_states": 3}},
            "first 28 days, and there are only 20",
        ),
        (
            {
                "price": ramp(periods=24 * 20),
                "uncertainty": {"price_states": 3},
                "horizon": {"start": "2024-03-10"},
            },
            "leaves 9 days of unbroken history before it, but price_states needs 14",
        ),
    ],
)
def test_a_horizon_that_the_data_cannot_give_is_refused(tables, message):
    with pytest.raises(InputError) as refusal:
        inputs(**tables)
    assert message in str(refusal.value)


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr("sweeps.inputs.horizon.MAX_STEPS", 47)
    with pytest.raises(InputError, match="48 steps, but the limit is 47"):
        inputs()


@pytest.mark.parametrize(
    ("first", "start"),
    [
        ("2024-01-01", "2024-01-29"),
        ("2024-01-01 05:00", "2024-01-30"),
        ("2024-03-10", "2024-04-07"),
        ("2024-10-10", "2024-11-07"),
    ],
)
def test_uncertain_prices_hold_out_four_weeks_up_to_a_midnight(first, start):
    found = inputs(price=ramp(first, 24 * 40), uncertainty={"price_states": 3})
    assert (found.history.index[0], found.series.index[0]) == (berlin(first), berlin(start))
    assert [*found.history["price"], *found.series["price"]] == list(range(24 * 40))
    assert found.notices[-1].code == "history_held_out"


def test_history_reaches_back_as_far_as_the_price_and_the_forecast_both_do():
    found = inputs(
        price=ramp("2024-01-01", 24 * 40),
        forecast=ramp("2024-01-10", 24 * 40),
        load=ramp("2024-02-01", 24),
        horizon={"start": "2024-02-01"},
        uncertainty={"price_states": 3},
    )
    assert found.history.iloc[0].to_dict() == {"price": 24 * 9, "forecast": 0}
    assert (len(found.history), len(found.series)) == (24 * 22, 24)


def test_an_interpolated_forecast_does_not_lean_towards_tomorrows():
    found = inputs(
        price=ramp("2024-01-01", 96 * 30, "15min"),
        forecast={"file": ramp("2024-01-01", 24 * 30), "resample": "interpolate"},
        uncertainty={"price_states": 3},
    )
    assert found.history["forecast"].iloc[92:98].tolist() == [22.625, 22.875, 23, 23, 23.625, 23.875]


RETAIL = {"energy": [{"import_rate": 0.3}]}


def test_with_no_price_the_load_or_else_the_output_sets_the_step_and_zone():
    output = ramp(periods=96, freq="30min", tz="Europe/Paris")
    found = inputs(price=None, load=ramp(), renewable=output, tariff=RETAIL)
    assert (list(found.series), found.step_hours, found.timezone) == (
        ["load", "renewable"],
        1,
        "Europe/Berlin",
    )
    found = inputs(price=None, renewable=output, tariff=RETAIL)
    assert (found.step_hours, found.timezone) == (0.5, "Europe/Paris")


def test_each_reserve_product_has_a_column():
    found = inputs(reserves={"fcr": {"file": ramp(periods=12, freq="4h"), "direction": "both", "backing": 1}})
    assert found.series["reserves.fcr"].iloc[:5].tolist() == [0, 0, 0, 0, 1]


# 3 March 2023 and 1 March 2024 are Fridays.
LAST_YEAR = {"file": ramp("2023-03-01", 24 * 14), "repeat": True}


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("load", {}),
        ("price", {"load": ramp()}),
        ("load", {"price": None, "renewable": ramp(), "tariff": RETAIL}),
        ("price", {"horizon": {"start": "2024-03-01", "end": "2024-03-03"}}),
    ],
)
def test_a_series_that_repeats_covers_what_the_others_or_the_horizon_do(name, tables):
    found = inputs(**{name: LAST_YEAR}, **tables)
    assert found.series.index[0] == berlin("2024-03-01")
    assert found.series[name].tolist() == list(range(48, 96))


def test_a_series_that_repeats_alone_needs_both_ends():
    with pytest.raises(InputError, match=r"Give \[horizon\] a start and an end"):
        inputs(price=LAST_YEAR, horizon={"start": "2024-03-01"})


def test_price_states_are_not_fitted_on_repeated_prices():
    with pytest.raises(InputError, match="cannot go with price_states"):
        inputs(price=LAST_YEAR, load=ramp(periods=24 * 60), uncertainty={"price_states": 3})
