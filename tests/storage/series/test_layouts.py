"""NEM12, JSON, several tables in one file, and series that run along a row."""

import json
from itertools import zip_longest

import pytest

from storage.series import SeriesSpec, describe_columns
from tests.storage.series.truth import assert_reads, by_day, intervals, plain_lines

ROWS = intervals()
HALF_HOURS = intervals("2024-04-06", "Etc/GMT-10", minutes=30)


def channel(name, factor=1, meter="4100000001", unit="kWh", quality="A"):
    yield f"200,{meter},E1E2B1,1,{name},N1,77,{unit},30,"
    for day in by_day(HALF_HOURS):
        values = ",".join(str(row.value * factor) for row in day)
        yield f"300,{day[0].start:%Y%m%d},{values},{quality},,,20240501000000,"


def nem12(*lines):
    return ["100,NEM12,202405010000,FROM,TO", *lines, "900"]


def test_nem12_channels_are_columns(read, refusal):
    lines = nem12(
        *channel("B1", 5), *channel("E1"), "500,O,S1,20240501000000,", *channel("E2", 2000, unit="WH")
    )
    assert_reads(read(lines, column="E1", timezone="Australia/Sydney"), HALF_HOURS, 2e-3)
    assert_reads(read(column="E1", plus="E2"), HALF_HOURS, 6e-3)
    assert_reads(read(table=1), HALF_HOURS, 1e-2)
    assert 'set `column` to one of "B1", "E1", "E2"' in refusal()
    assert all(name in refusal(column="E9") for name in ("B1", "E1", "E2"))


def test_nem12_meters_are_chosen_by_where(read, refusal):
    lines = nem12(*channel("E1"), *channel("E1", 2, meter="4100000002"))
    assert 'where = { "NMI" = "4100000001" }' in refusal(lines)
    assert_reads(read(where={"NMI": 4100000002}), HALF_HOURS, 4e-3)


def test_nem12_null_intervals_are_gaps(refusal):
    head, first, *rest = channel("E1", quality="V")
    lines = nem12(head, first, "400,1,4,A,,", "400,5,6,N,,", "400,7,48,S14,32,", *rest)
    assert "row 3: there is no value from 2024-04-06T02:00:00+10:00 to 2024-04-06T03:00" in refusal(lines)


def test_a_nem12_day_that_was_sent_again_supersedes(read):
    earlier = [line.replace("20240501", "20240420") for line in channel("E1", 9, quality="E52")]
    assert_reads(read(nem12(*channel("E1"), *earlier[:2])), HALF_HOURS, 2e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",30,", ",15,", "row 3: this NEM12 day has 48 values, but the 200 row above it calls for 96"),
        (",30,", ",,", "row 2: the ninth cell"),
        ("NEM12", "NEM13", "Ask for NEM12"),
    ],
)
def test_damaged_nem12_names_its_cause(refusal, old, new, cause):
    assert cause in refusal("\n".join(nem12(*channel("E1"))).replace(old, new))


TIMES, VALUES = [row.start.isoformat() for row in ROWS], [row.value for row in ROWS]
RECORDS = [{"date": time, "value": value} for time, value in zip(TIMES, VALUES, strict=True)]
DOCUMENTS = {
    "a list": [record | {"unit": "kWh"} for record in RECORDS],
    "nested": {"energy": {"timeUnit": "HOUR", "unit": "kWh", "values": RECORDS}, "links": [{"a": 1}]},
    "a unit in a sibling": {"meta": {"unit": "kWh"}, "data": RECORDS},
    "objects in records": [{"at": {"start": r["date"]}, "value": {"kWh": r["value"]}} for r in RECORDS],
    "columns": {"unit": "kWh", "unix_seconds": [row.utc.timestamp() for row in ROWS], "value": VALUES},
    "a chart": {"categories": TIMES, "series": [{"name": "value (kWh)", "data": VALUES}]},
    "a field in a field": [{"at": r["date"], "kWh": {"value": r["value"]}} for r in RECORDS],
    "pairs": {"unit": "kWh", "value": [[row.utc.timestamp() * 1000, row.value] for row in ROWS]},
    "keyed by time": {"value_kwh": dict(zip(TIMES, VALUES, strict=True))},
    "days of hours": {
        "timezone": "UTC",
        "days": [
            {
                "date": f"{day[0].start:%F}",
                "hours": [{"hour": row.number, "value_kwh": row.value} for row in day],
            }
            for day in by_day(ROWS)
        ],
    },
}


@pytest.mark.parametrize("document", DOCUMENTS.values(), ids=DOCUMENTS)
def test_shapes_of_json(read, document):
    assert_reads(read(json.dumps(document, indent=1), column="value"), ROWS, 1e-3)


def test_json_lines_and_damaged_json(read, refusal):
    assert_reads(read([json.dumps(record) for record in RECORDS]), ROWS)
    assert "line 1: the JSON is damaged" in refusal(json.dumps(RECORDS)[:-30])
    assert "nested too deep" in refusal("[" * 100_000)


def test_lists_of_one_kind_are_told_apart_by_their_labels(read, refusal):
    other = [record | {"value": 1} for record in RECORDS]
    text = json.dumps(
        {"meters": [{"type": "Production", "values": other}, {"type": "Use", "values": RECORDS}]}
    )
    assert 'where = { "type" = "Production" }' in refusal(text)
    assert_reads(read(where={"type": "Use"}), ROWS)


def block(title, header, rows, factor=1):
    return [
        "",
        title,
        header,
        *(f"{row.start:%F %T} to {row.end:%F %T},{row.value * factor}," for row in rows),
    ]


def test_tables_that_take_turns_day_by_day_are_joined_by_kind(read, tmp_path):
    lines = ["Energy usage", "All times are in UTC"]
    for day in by_day(ROWS):
        title = f"Data for period starting: {day[0].start:%F %T} for 24 hours"
        lines += block(title, "Delivered time period,Delivered (kWh),Reading quality", day)
        lines += block(title, "Received time period,Received (kWh),Reading quality", day, 2)
    assert_reads(read(lines, column="Delivered"), ROWS, 1e-3)
    assert_reads(read(column="Received"), ROWS, 2e-3)
    assert_reads(read(table=2), ROWS, 2e-3)
    listing = describe_columns(SeriesSpec(file="data.csv"), folder=tmp_path).query("holds == 'values'")
    assert list(zip(listing.table, listing.column, strict=True)) == [
        (1, "Delivered (kWh)"),
        (2, "Received (kWh)"),
    ]


def test_tables_with_one_header_are_chosen_by_number(read, refusal):
    lines = block("Import (kWh)", "time (UTC),energy,", ROWS) + block(
        "Export (Wh)", "time (UTC),energy,", ROWS, 2
    )
    assert "Choose one, as in table = " in refusal(lines)
    assert_reads(read(table=1), ROWS, 1e-3)
    assert_reads(read(table=2), ROWS, 2e-6)
    assert "it holds 2 tables" in refusal(table=3)


def test_a_short_table_may_precede_one_of_another_shape(read):
    daily = ["Day,Total,Cost", *(f"2024-01-{day},{day}.5,3" for day in range(10, 16)), ""]
    lines = [*daily, "Node,Time,Load", *(f"A,{line}" for line in plain_lines(ROWS)[1:])]
    assert_reads(read(lines, table=2), ROWS)
    assert len(read(column="Total", timezone="UTC").values) == 6


def test_a_table_that_continues_under_another_name_is_warned_of(read):
    lines = plain_lines(ROWS[:24]) + plain_lines(ROWS[24:], "time,Preis")
    assert "row 27: this table was left out" in read(lines, column="price", unit="MW").warnings[0]


def test_a_remark_among_the_rows_does_not_end_the_table(read):
    lines = plain_lines(ROWS)
    assert_reads(read([*lines[:30], "Meter changed, no data lost", *lines[30:]]), ROWS)


@pytest.mark.parametrize("header", [[], ["Date,Summary,Bid,Price"]])
def test_summary_rows_are_no_times(read, header):
    day = intervals(days=1, minutes=15)
    lines = [
        f"{row.start:%F},{row.start.hour + 1},{row.start:%H:%M} - {row.end:%H:%M},{row.value}" for row in day
    ]
    summary = ["2024-01-30,Max (MW),2446.50,90", "2024-01-30,Min (MW),10857.40,-20"]
    assert_reads(
        read(["Date,Hour,Time Block,Price", *lines, *header, *summary], column="Price", timezone="UTC"), day
    )


@pytest.mark.parametrize(("day", "minutes"), [("2024-03-31", 60), ("2024-10-27", 60), ("2025-10-02", 15)])
def test_a_row_a_series_takes_the_delivery_date_from_the_title(read, refusal, day, minutes):
    rows = intervals(day, "Europe/Madrid", days=1, minutes=minutes)
    hours = [f"H{n // 4 + 1}Q{n % 4 + 1}" if minutes == 15 else str(n + 1) for n in range(len(rows))]
    cells = ";".join(str(row.value) for row in rows).replace(".", ",")
    lines = [
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2024 - 13:00;;{rows[0].start:%d/%m/%Y};Precio "
        "(EUR/MWh)",
        "",
        f";{';'.join(hours)};",
        f"Precio en España (EUR/MWh);{cells};",
        f"Energía vendida (kWh);{cells};",
    ]
    assert_reads(read(lines, column="Precio", kind="price"), rows)
    assert_reads(read(column="Energía", kind="power"), rows, 60 / minutes / 1000)
    assert 'Did you mean "Precio en España (EUR/MWh)"' in refusal(column="Precio en Espana (EUR/MWh)")


def test_a_row_a_series_under_whole_stamps(read):
    lines = [f"Node,{','.join(TIMES)}", f"North,{','.join(map(str, VALUES))}", "South" + ",1" * len(ROWS)]
    assert_reads(read(lines, column="North"), ROWS)


def test_numbered_scenarios_beside_stamps_are_no_hours(read):
    lines = [
        f"time,{','.join(map(str, range(1, 31)))}",
        *(line + ",0" * 29 for line in plain_lines(ROWS)[1:]),
    ]
    assert_reads(read(lines, column="1"), ROWS)


@pytest.mark.parametrize(
    "format",
    [
        "{0:%F} Kl. {0:%H}-{1:%H}",
        "{0:%d.%m.%Y} klo {0:%H.%M}",
        "{0:%d/%m/%Y} at {0:%I:%M %p}",
        "{0:%d/%m/%Y} - {0:%H:%M}",
        "{0:%d/%m/%Y} de {0:%H}h à {1:%H}h",
        "{0:%F};um {0:%H:%M} Uhr",
        "{0:%F %T %Z%z}",
    ],
)
def test_words_between_a_date_and_its_hours(read, format):
    for day in ("2024-03-30", "2024-10-26"):
        rows = intervals(day, "Europe/Oslo")
        lines = [
            "when;" * (1 + format.count(";")) + "x",
            *(f"{format.format(row.start, row.end)};{row.value}" for row in rows),
        ]
        assert_reads(read(lines, timezone="Europe/Oslo"), rows)


def day_of(date, minutes, energy, updated, meter="4100000001", name="E1"):
    values = ",".join([str(energy)] * (1440 // int(minutes)))
    return f"200,{meter},E1,1,{name},N1,77,kWh,{minutes},", f"300,{date},{values},A,,,{updated},"


def test_nem12_needs_no_first_row_and_its_step_may_have_a_zero(read):
    assert list(read(["", *day_of(20250303, "05", 0.1, "")]).values) == pytest.approx([0.0012] * 288)


@pytest.mark.parametrize(("old", "new"), [(5, 30), (30, 5), (15, 30)])
@pytest.mark.parametrize("apart", [False, True])
def test_a_nem12_day_may_be_sent_again_at_another_step(read, tmp_path, old, new, apart):
    first = [line for date in (3, 4, 5) for line in day_of(20250300 + date, old, old / 60, "20250306010000")]
    again = day_of(20250304, new, new / 30, "202503200100")
    if apart:
        (tmp_path / "again.csv").write_text("\n".join(nem12(*again)))
    read(nem12(*first, *(() if apart else again)))
    values = read(file="*.csv").values
    assert list(values) == pytest.approx(
        [kw / 1000 for kw in (1, 2, 1) for _ in range(1440 // min(old, new))]
    )


def test_two_nem12_meters_are_never_merged(read, refusal, tmp_path):
    one, other = day_of(20250303, 30, 1, 1), day_of(20250304, 30, 9, 2, meter="4100000002")
    assert 'where = { "NMI" = "4100000001" }' in refusal(nem12(*one, *other))
    assert len(read(where={"NMI": "4100000002"}).values) == 48
    read(nem12(*one))
    read([line.replace("kWh", "KWH") for line in nem12(*other)], file="other.csv")
    assert "several meters" in refusal(file="*.csv")


def test_a_nem12_channel_that_is_only_part_of_the_imports_is_warned_of(read):
    lines = nem12(*channel("E1"), *channel("E2"), *channel("B1"), *channel("E3", meter="4100000002"))
    (warning,) = read(lines, column="E1").warnings
    assert 'plus = ["E2"]' in warning
    assert read(column="E1", plus="E2").warnings == read(column="B1").warnings == ()


def test_nem12_from_western_australia_keeps_perths_clock(read):
    lines = nem12(*day_of(20250303, 30, 1, 1, meter="8001000001"))
    assert read(lines, timezone="Australia/Perth").values.index[0].hour == 16
    assert read(timezone="Australia/Adelaide").values.index[0].hour == 14
    assert 'timezone = "Australia/Perth"' in read().warnings[0]


def test_tables_side_by_side_each_keep_their_times(read):
    days = [f"{row.start:%F} 00:00Z;{row.start:%F} 23:59Z;{row.value}" for row in intervals(days=9)[::24]]
    hours = [f"{row.start.isoformat()};{row.end.isoformat()};{row.value}" for row in ROWS]
    lines = [f"{left};{right}" for left, right in zip_longest(days, hours, fillvalue=";;")]
    assert_reads(read(["From;To;Value;From;To;Value", *lines], column="Value (column 6)"), ROWS)
    assert list(read(column="Value (column 3)").values) == [row.value for row in intervals(days=9)[::24]]
