"""Nodes, duplicates, units, gaps and steps."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.storage.series.truth import assert_reads, intervals, plain_lines

ROWS = intervals()
LINES = plain_lines(ROWS)


def at_minutes(*pairs, header="time,price"):
    start = datetime(2024, 1, 1, tzinfo=UTC)
    return [
        header,
        *(f"{(start + timedelta(minutes=minute)).isoformat()},{value}" for minute, value in pairs),
    ]


def test_several_nodes_need_where(read, refusal):
    lines = ["time,price,loss,id,node"]
    for number, line in enumerate(LINES[1:]):
        lines += [f"{line},0.{number},7.0,North", f"{line.partition(',')[0]},5,1.{number},8,South"]
    message = refusal(lines, column="price")
    assert '"node" is "North", "South". Choose one, as in where = { "node" = "North" }' in message
    assert_reads(read(lines, column="price", where={"NODE": "north"}), ROWS)
    assert_reads(read(lines, column="price", where={"id": 7}), ROWS)
    assert 'give one of "North", "South"' in refusal(lines, column="price", where={"node": "West"})
    assert 'no column "region"' in refusal(lines, column="price", where={"region": "North"})


def test_nodes_that_take_turns_are_pointed_out(read):
    lines = ["time,price,region", *(f"{line},{'AB'[number > 30]}" for number, line in enumerate(LINES[1:]))]
    assert '"region" is "A", "B"' in read(lines).notes[0]


def test_repeated_rows_must_agree(read, refusal):
    assert_reads(read([*LINES, LINES[3], "2024-01-30T05:00Z,"]), ROWS)
    message = refusal([*LINES, "2024-01-30T03:00+01:00,1"])
    assert "row 4: 2024-01-30T02:00:00+00:00 has the value 53.75 here, but 1 in data.csv, row 74" in message


def test_a_higher_version_supersedes(read):
    lines = ["time,price,version", *(f"{line},2" for line in LINES[1:]), "2024-01-30T05:00Z,999,1"]
    assert_reads(reading := read(lines, column="price"), ROWS)
    assert "1 row superseded" in reading.notes[0]


@pytest.mark.parametrize(
    ("header", "kind", "factor"),
    [
        ("Price [EUR/MWh]", "price", 1),
        ("LBMP ($/MWHr)", "price", 1),
        ("price_eur_kwh", "price", 1000),
        ("Spot (NOK per kWh)", "price", 1000),
        ("PriceEURperKWh", "price", 1000),
        ("Preis (ct/kWh)", "price", 10),
        ("Agile (p/kWh)", "price", 10),
        ("Hinta (snt/kWh)", "price", 10),
        ("Prix (c€/kWh)", "price", 10),
        ("Tarif (Rp./kWh)", "price", 10),
        ("Rate (USc/kWh)", "price", 10),
        ("Rate (GBp/kWh)", "price", 10),
        ("Rate (GBP/kWh)", "price", 1000),
        ("Rate (C$/kWh)", "price", 1000),
        ("电价(元/千瓦时)", "price", 1000),
        ("Price (EUR)", "price", 1),
        ("loadkw", "power", 1e-3),
        ("Load / kW", "power", 1e-3),
        ("Нагрузка, кВт·ч", "power", 4e-3),
        ("HB_W", "price", 1),
        ("load_kw", "power", 1e-3),
        ("LoadKW", "power", 1e-3),
        ("Output (W)", "power", 1e-6),
        ("Demand, GW", "power", 1e3),
        ("Use [kWh]", "power", 4e-3),
        ("Europe load (MWh)", "power", 4),
        ("KWH/hh (per half hour)", "power", 4e-3),
        ("Output in kilowatts", "power", 1e-3),
        ("PV (kWac)", "power", 1e-3),
        ("Berlin W", "power", 1),
        ("Flow (MWh/h)", "power", 1),
        ("Solar 5 kWp (MW)", "power", 1),
        ("Output of the 5 kW array (W)", "power", 1e-6),
    ],
)
def test_the_header_gives_the_unit(read, header, kind, factor):
    rows = intervals(days=1, minutes=15)
    reading = read(plain_lines(rows, f'time,"{header}"'), kind=kind)
    assert_reads(reading, rows, factor)
    assert bool(reading.notes) == (factor != 1)


@pytest.mark.parametrize(
    "lines",
    [
        ["time,load", ",kW", *LINES[1:]],
        ["All values in kW", "time,load", *LINES[1:]],
        ["Unit:,kW", "", "time,load", *LINES[1:]],
        [",kW", "time,load", *LINES[1:]],
        ["Site load (kW)", "time,load", *LINES[1:]],
        ["time,load", *LINES[1:], "All values in kW"],
        ["time,load,Eenheid", *(line + ",kW" for line in LINES[1:])],
        ["time,load,Unit", *(line + ",kW" for line in LINES[1:])],
    ],
)
def test_the_unit_may_stand_elsewhere(read, lines):
    assert_reads(read(lines), ROWS, 1e-3)


def test_unit_and_scale_apply_where_the_file_is_silent(read):
    assert_reads(read(LINES, unit="per_kwh", scale=0.5), ROWS, 500)


@pytest.mark.parametrize(
    ("header", "keys", "cause"),
    [
        ("Load (kW)", {"unit": "MW"}, 'is in kW by the file, but unit = "MW"'),
        ("Load (MWh)", {"unit": "MW"}, 'is in MWh by the file, but unit = "MW"'),
        ("Load (MW)", {"kind": "price"}, "a price is needed"),
        ("Price ($/MWh)", {"kind": "power"}, "a power is needed"),
        ("x", {"kind": "price", "unit": "kW"}, "a price is needed"),
        ("Price (ct/kWh)", {"scale": 10}, "converted already"),
        ("Load (kW)", {"scale": 0.001}, "converted already"),
    ],
)
def test_contradictory_units_are_refused(refusal, header, keys, cause):
    assert cause in refusal([f"time,{header}", *LINES[1:]], **keys)


@pytest.mark.parametrize(
    ("header", "unit", "scale", "factor"),
    [
        ("Rate (mills/kWh)", "per_kWh", 0.001, 1),
        ("Load (1000 MW)", "MW", 1000, 1000),
        ("万千瓦", "kW", 1e4, 10),
    ],
)
def test_a_unit_of_doubtful_size_needs_the_keys(read, refusal, header, unit, scale, factor):
    lines = [f"time,{header}", *LINES[1:]]
    assert f'Set unit = "{unit}"' in refusal(lines)
    assert_reads(read(lines, unit=unit, scale=scale), ROWS, factor)


@pytest.mark.parametrize(
    ("top", "hint"), [(["time,Load (kVA)"], "kVA"), (["Rating (kW),40", "", "time,load"], "kW")]
)
def test_what_may_be_the_unit_is_pointed_out(read, top, hint):
    assert_reads(reading := read([*top, *LINES[1:]], kind="power"), ROWS)
    assert f'read as MW, though the file mentions "{hint}"' in reading.warnings[0]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("x (kW)", "x", "gives no unit, but a.csv gives kW"),
        ("x (kW)", "x (kWh)", "gives kWh, but a.csv gives kW"),
        ("x (BGN/MWh)", "x (€/MWh)", "gives EUR, but a.csv gives BGN"),
    ],
)
def test_joined_files_must_measure_alike(read, refusal, first, second, cause):
    read(plain_lines(ROWS[:24], f"time,{first}"), file="a.csv")
    read(plain_lines(ROWS[24:], f"time,{second}"), file="b.csv")
    assert cause in refusal(file="*.csv")


def test_one_file_does_not_settle_the_decimal_mark_of_another(read, refusal):
    read(["time;x", "2024-01-01T00:00Z;1.500", "2024-01-01T01:00Z;2.500"], file="a.csv", decimal=".")
    read(["time;x", "2024-01-01T02:00Z;3,5", "2024-01-01T03:00Z;4,5"], file="b.csv")
    assert 'a.csv, row 2: "1.500" may have another decimal mark' in refusal(file="*.csv")
    assert list(read(file="*.csv", decimal=",").values) == [1500, 2500, 3.5, 4.5]


def test_a_second_header_may_order_the_columns_differently(read):
    swapped = [line.replace(",", ",1,") for line in LINES[25:]]
    pasted = ["time,price,load", *(f"{line},1" for line in LINES[1:25]), "time,load,price", *swapped]
    assert_reads(read(pasted, column="price"), ROWS)


def test_empty_ends_are_trimmed_with_a_note(read):
    reading = read(at_minutes((0, "-"), (60, 1), (120, 2), (180, ""), (240, "")))
    assert list(reading.values) == [1, 2]
    assert reading.notes == (
        "Trimmed 1 empty row before 2024-01-01T01:00:00+00:00.",
        "Trimmed 2 empty rows from 2024-01-01T03:00:00+00:00.",
    )


def test_a_short_gap_is_refused_or_filled(read, refusal):
    lines = at_minutes((0, 0), (60, 10), (240, 40), (300, 0), (360, 0))
    message = refusal(lines)
    assert "row 4: there is no value from 2024-01-01T02:00:00+00:00 to 2024-01-01T04:00:00+00:00" in message
    assert 'gaps = "fill"' in message
    reading = read(lines, gaps="fill")
    assert list(reading.values) == pytest.approx([0, 10, 20, 30, 40, 0, 0])
    assert "Filled 1 gap (2 steps)" in reading.notes[0]


def test_a_long_gap_is_never_filled(read, refusal):
    assert len(read(LINES[:10] + LINES[16:], gaps="fill").values) == len(ROWS)
    assert "at most 6 hours" in refusal(LINES[:10] + LINES[17:], gaps="fill")


def test_gaps_outside_the_span_only_cut_the_series(read, refusal):
    lines = plain_lines(ROWS[:5] + ROWS[6:50] + ROWS[60:])
    assert_reads(read(lines, span=(datetime(2024, 1, 30, 6), ROWS[50].start)), ROWS[6:50])
    assert "2024-02-01T02:00" in refusal(lines, span=(ROWS[6].start, ROWS[51].start))
    assert "2024-01-30T05:00" in refusal(lines, span=(None, ROWS[20].start))


@pytest.mark.parametrize(("stamps", "shift"), [("start", 0), ("end", 1)])
def test_the_step_may_change_partway(read, stamps, shift):
    hours, quarters = (
        [(60 * (n + shift), n) for n in range(4)],
        [(240 + 15 * (n + shift), 9 + n) for n in range(8)],
    )
    reading = read(at_minutes(*hours, *quarters), stamps=stamps)
    assert reading.values.index[0] == datetime(2024, 1, 1, tzinfo=UTC)
    assert list(reading.values) == [n // 4 for n in range(16)] + list(range(9, 17))
    assert "from 1 hour to 15 minutes at 2024-01-01T04:00" in reading.notes[0]


def test_energy_is_divided_by_the_step_in_force(read):
    pairs = [(60 * n, 8) for n in range(4)] + [(240 + 15 * n, 2) for n in range(4)]
    assert list(read(at_minutes(*pairs), unit="MWh").values) == [8] * 20


def test_missing_rows_are_not_a_change_of_step(refusal):
    rows = intervals(days=1, minutes=15)
    assert "first of 4 gaps" in refusal(plain_lines(rows[:20] + rows[20:36:4] + rows[36:]))


def test_stamps_off_the_grid_are_averaged_by_time(read):
    lines = at_minutes((0, 10), (5, 10), (10, 10), (11, 20), (15, 30), (21, 60), (25, 0), (30, 0))
    assert list(read(lines).values) == pytest.approx([10, 10, 18, 30, 54, 0, 0])


def test_a_few_seconds_of_jitter_are_ignored(read):
    reading = read(at_minutes((0.02, 1), (14.98, 2), (30.05, 3), (45, 4)))
    assert (list(reading.values), reading.step) == ([1, 2, 3, 4], timedelta(minutes=15))


def test_missing_rows_are_not_a_return_to_the_earlier_step(refusal):
    quarters = [minute for minute in range(1440, 1740, 15) if not 1500 < minute < 1560]
    lines = at_minutes(*((minute, 1) for minute in [*range(0, 1440, 60), *quarters]))
    assert "no value from 2024-01-02T01:15" in refusal(lines)


def test_rows_in_different_units_are_refused(refusal):
    lines = ["time,load,unit", *(f"{line},{'kM'[number > 9]}W" for number, line in enumerate(LINES[1:]))]
    assert 'mixes the units "kW", "MW"' in refusal(lines)


def test_a_footer_is_no_second_meter(read, refusal):
    lines = ["ESIID,time,kW", *(f"1044,{line}" for line in LINES[1:])]
    assert_reads(read([*lines, "Total,,7", "Total,,9", "Made in 2024"], column="kW"), ROWS, 1e-3)
    lines[40:] = [line.replace("1044,", "2055,") for line in lines[40:]]
    assert 'where = { "ESIID" = "1044" }' in refusal(lines, column="kW")
