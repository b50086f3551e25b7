"""Units that say more than their letters: an energy for a stated time, and a small m."""

import pandas as pd
import pytest

from storage.errors import StorageError
from storage.series import SeriesSpec, read_series
from tests.storage.series.truth import assert_reads, by_day, intervals, plain_lines

TEN_MINUTES = intervals(days=1, minutes=10)


@pytest.mark.parametrize(
    ("unit", "hours"),
    [
        *((unit, 24) for unit in ("(kWh/day)", "[kWh/d]", "kWh per day", "kwh_per_day", "kWh / 24h")),
        *((unit, 24) for unit in ("(kWh) per day", "kWh pro Tag", "kWh/jour", "kWh/日")),
        *((unit, 1) for unit in ("kWh/hr", "kWh per hour", "kWh/Std.")),
        *((unit, 24) for unit in ("(kWh a day)", "kWhPerDay", "kWh p.d.")),
        ("kWh/min", 1 / 60),
        ("kWh/week", 168),
        ("kWh/month", 730),
        ("kWh/a", 8760),
    ],
)
def test_an_energy_for_another_time_than_its_rows_is_a_rate(read, unit, hours):
    lines = plain_lines(TEN_MINUTES, f'time,"Use {unit}"')
    assert_reads(reading := read(lines), TEN_MINUTES, 1e-3 / hours)
    assert "read as a rate" in reading.warnings[0]
    assert_reads(reading := read(lines, unit="kWh"), TEN_MINUTES, 6e-3)
    assert not reading.warnings


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("KWH/hh", 2), ("kWh per half-hour", 2), ("kWh/0,5 h", 2), ("kWh/(15 min)", 4), ("kWh/¼h", 4)],
)
def test_a_meters_interval_that_is_not_that_of_the_rows_is_warned_of(read, unit, scale):
    lines = plain_lines(TEN_MINUTES, f'time,"Use {unit}"')
    assert_reads(reading := read(lines), TEN_MINUTES, 6e-3)
    assert f'unit = "kW" with scale = {scale} if' in reading.warnings[0]
    assert_reads(reading := read(lines, unit="kW", scale=scale), TEN_MINUTES, scale / 1000)
    assert not reading.warnings


@pytest.mark.parametrize("unit", ["kWh/10min", "kWh per interval", "kWh/dwelling", "kWh period A", "kWh/AC"])
def test_an_energy_for_the_time_of_its_rows_is_theirs(read, unit):
    assert_reads(reading := read(plain_lines(TEN_MINUTES, f"time,Use {unit}")), TEN_MINUTES, 6e-3)
    assert not reading.warnings


@pytest.mark.parametrize("top", [["Values in kWh per day", "time,x"], ["time,x", ",kWh/day"]])
def test_the_stated_time_may_stand_elsewhere(read, top):
    assert_reads(read([*top, *plain_lines(TEN_MINUTES)[1:]]), TEN_MINUTES, 1e-3 / 24)


def test_daily_rows_keep_their_energy_through_a_clock_change(read):
    lines = ["date,Use (kWh/day)", *(f"2024-03-{day},{46 + day % 2 * 23}" for day in range(24, 32))]
    reading = read([*lines, "2024-04-01,24", "2024-04-02,24"], timezone="Europe/Berlin")
    assert reading.values["2024-03-31 12:00"] == pytest.approx(0.069 / 23)
    assert not reading.warnings


def test_a_row_a_day_may_be_titled_per_day(read):
    rows = intervals()
    lines = ["Use in kWh per day", "Date," + ",".join(f"{hour:02}:00" for hour in range(24))]
    lines += [f"{day[0].start:%F}," + ",".join(str(row.value) for row in day) for day in by_day(rows)]
    assert_reads(read(lines, timezone="UTC"), rows, 1e-3)


def test_a_rate_that_scale_converts_is_not_converted_twice(read, refusal):
    lines = plain_lines(TEN_MINUTES, "time,Use (kWh/day)")
    assert_reads(read(lines, scale=1 / 144), TEN_MINUTES, 1e-3 / 24)
    assert "is in kWh per day by the file" in refusal(lines, unit="kW")


def test_a_total_for_the_day_so_far_is_a_running_total(read, refusal):
    lines = ["time,Yield (kWh/day)", *(f"{row.start.isoformat()},{row.number**2}" for row in intervals())]
    assert "like a running total" in refusal(lines)
    assert list(read(lines, readings="cumulative").values[:3]) == pytest.approx([0.003, 0.005, 0.007])


def test_a_series_named_for_a_rate_is_told_its_keys(tmp_path):
    data = pd.Series([48.0, 24.0], pd.date_range("2025", periods=2, freq="h", tz="UTC"), name="kwh_per_day")
    with pytest.raises(StorageError, match=r'unit = "kW" with scale = 0\.0416667'):
        read_series(SeriesSpec(), folder=tmp_path, kind="power", data=data)


@pytest.mark.parametrize(("name", "hours"), [("mW", 1), ("mWh", 1 / 6)])
def test_a_small_m_before_a_capital_is_mega_with_a_warning(read, name, hours):
    lines, bare = (plain_lines(TEN_MINUTES, header) for header in (f"time,Use ({name})", "time,Use"))
    for reading in (read(lines), read(lines, unit=name), read(bare, unit=name)):
        assert_reads(reading, TEN_MINUTES, 1 / hours)
        assert "may mean milli" in reading.warnings[0]
    for keys, factor in (({"unit": f"M{name[1:]}"}, 1), ({"unit": name[1:], "scale": 0.001}, 1e-9)):
        assert_reads(reading := read(lines, **keys), TEN_MINUTES, factor / hours)
        assert not reading.warnings


@pytest.mark.parametrize("name", ["load_mw", "Price (EUR/mWh)", "price_eur_mwh"])
def test_a_small_m_is_otherwise_mega(read, name):
    assert_reads(reading := read(plain_lines(TEN_MINUTES, f"time,{name}")), TEN_MINUTES)
    assert not reading.warnings


def test_a_power_in_mw_beyond_any_grid_may_be_a_plugs(read):
    lines = ["time,power_mw", *(f"{row.start.isoformat()},1500000" for row in TEN_MINUTES)]
    assert "may mean milli" in read(lines).warnings[0]
    assert read(lines, unit="W", scale=0.001).values.iloc[0] == pytest.approx(0.0015)


@pytest.mark.parametrize("keys", [{"kind": "power"}, {"unit": "kWh"}])
def test_a_register_may_be_called_a_tariff(read, keys):
    assert_reads(read(plain_lines(TEN_MINUTES, "time,Import tariff 1 (kWh)"), **keys), TEN_MINUTES, 6e-3)


def test_a_portals_usual_unit_is_stated_and_yields_to_the_key(read):
    lines = ["SETTLEMENTDATE,RRP", "2024/01/01 00:05:00,2", "2024/01/01 00:10:00,3"]
    assert read(lines, kind="price").unit_stated
    assert list(read(lines, unit="per_kWh").values) == [2000, 3000]


@pytest.mark.parametrize("name", ["use_kwh_day", "Daily use (kWh)", "Use per day (kWh)", "Use (kWh·d⁻¹)"])
def test_a_header_that_hints_at_a_day_is_warned_of(read, name):
    assert_reads(reading := read(plain_lines(TEN_MINUTES, f"time,{name}")), TEN_MINUTES, 6e-3)
    assert "may be in kWh per day" in reading.warnings[0]
    assert_reads(read(unit="kW", scale=1 / 24), TEN_MINUTES, 1e-3 / 24)
    assert "`unit` makes it the energy of each row" in read(unit="kWh").notes[0]


@pytest.mark.parametrize(
    ("header", "cells", "watts"),
    [
        ("use (mW)", "", 1500),
        ("use (milliwatts)", "", 1500),
        ("use,in", ",mW", 1500),
        ("use (mWh)", "", 9000),
    ],
)
def test_a_small_m_before_a_capital_beyond_any_grid_is_milli(read, header, cells, watts):
    reading = read([f"time,{header}", *(f"{row.start.isoformat()},1500000{cells}" for row in TEN_MINUTES)])
    assert list(reading.values * 1e6) == pytest.approx([watts] * len(TEN_MINUTES))
    assert "read as milli" in reading.warnings[0]
