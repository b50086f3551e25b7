"""Registers with bad readings, uses beside their register, totals among the rows, and irregular samples."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

import pytest

from tests.storage.series.truth import assert_reads, by_day, intervals


def uses(day="2025-05-13", seed=0, **keys):
    rng = random.Random(seed)
    rows = intervals(day, "Europe/Vienna", **{"minutes": 15} | keys)
    return [replace(row, value=rng.randint(10, 120) / 1000) for row in rows]


ROWS = uses()
TIMES = [ROWS[0].start, *(row.end for row in ROWS)]
READINGS = [round(total, 3) for total in accumulate((row.value for row in ROWS), initial=5200)]


def register(readings):
    return ["time,kWh", *(f"{time.isoformat()},{total}" for time, total in zip(TIMES, readings, strict=True))]


DAMAGE = {
    "lost decimals": lambda total, n: int(total),
    "a little low": lambda total, n: total - 0.25,
    "a lost digit": lambda total, n: total - 5000,
    "zeros": lambda total, n: 0,
    "a little high": lambda total, n: total + 0.9,
    "ten times": lambda total, n: total * 10,
    "ever lower": lambda total, n: total - 100 * (1 + n),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("length", [1, 3])
def test_a_reading_that_comes_back_is_no_new_meter(read, damage, length):
    readings = list(READINGS)
    for first in range(20, 270, 31):
        for n in range(length):
            readings[first + n] = round(damage(readings[first + n], n), 3)
    reading = read(register(readings), readings="cumulative", gaps="fill")
    assert reading.values.sum() * 250 == pytest.approx(READINGS[-1] - READINGS[0])
    assert reading.values.min() >= 0
    assert "bad readings" in reading.notes[1]


def test_one_bad_reading_is_bridged_and_several_leave_a_gap(read, refusal):
    readings = [*READINGS[:50], READINGS[49] - 0.002, *READINGS[51:]]
    values = read(register(readings), readings="cumulative").values
    assert list(values[49:51]) == pytest.approx([(ROWS[49].value + ROWS[50].value) / 500] * 2)
    readings[50:52] = [READINGS[49] - 0.5] * 2
    assert 'gaps = "fill"' in refusal(register(readings), readings="cumulative")


def test_a_total_that_restarts_after_a_dull_day_has_no_bad_readings(read):
    rows = [replace(row, value=row.value / (20 if row.start.day == 14 else 1)) for row in ROWS]
    rows[200] = replace(rows[200], value=1)  # which alone is more than the whole day before
    rows[192:200] = [replace(row, value=0.01) for row in rows[192:200]]
    readings = [0, *(total for day in by_day(rows) for total in accumulate(row.value for row in day))]
    values = read(register(readings), readings="cumulative").values
    assert list(values) == pytest.approx([row.value / 250 for row in rows])


def beside(uses_by_row, header="time,register,use (kWh)"):
    cells = zip(TIMES, READINGS, uses_by_row, strict=True)
    return [header, *(f"{time.isoformat()},{total},{use}" for time, total, use in cells)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("gaps", ["refuse", "zero"])
def test_a_use_beside_its_register_shows_which_end_the_stamps_are(read, order, gaps):
    values = [row.value for row in ROWS]
    for header, *body in (beside(["", *values]), beside([*values, ""])):
        assert_reads(reading := read([header, *body[::order]], column="use", gaps=gaps), ROWS, 4e-3)
        assert reading.warnings == reading.assumptions == ()


def test_the_use_may_be_a_power_and_the_first_row_zeros(read):
    lines = beside([0, *(row.value * 4000 for row in ROWS)], "time,register,use (W)")
    lines[1] = lines[1].replace("5200", "0")
    assert_reads(read(lines, column="use"), ROWS, 4e-3)
    assert read(column="register", unit="kWh", readings="cumulative").values.max() < 0.001


def test_an_empty_use_is_zero_where_the_register_stands_still(read):
    rows = [replace(row, value=0) if 40 < row.number < 50 else row for row in ROWS]
    totals = accumulate((row.value for row in rows), initial=5200)
    cells = zip(rows, list(totals)[1:], strict=True)
    lines = [f"{row.end.isoformat()},{total:.3f},{row.value or ''}" for row, total in cells]
    assert_reads(read(["time,register,use (kWh)", *lines], column="use"), rows, 4e-3)


def test_a_sum_of_the_rows_or_another_register_shows_nothing(read):
    costs = accumulate(0.3 * row.value for row in ROWS)
    for totals in (costs, accumulate((row.value for row in uses(seed=1)[1:]), initial=900)):
        lines = [
            f"{row.start.isoformat()},{total},{row.value}" for row, total in zip(ROWS, totals, strict=True)
        ]
        assert_reads(read(["time,sum,use (kWh)", *lines], column="use"), ROWS, 4e-3)


def test_a_register_that_contradicts_whole_days_is_warned_of(read):
    lines = [
        f"{row.start.isoformat()},{total},{row.value}" for row, total in zip(ROWS, READINGS[1:], strict=True)
    ]
    assert "but were read as ends" in read(["time,register,use (kWh)", *lines], column="use").warnings[0]
    assert_reads(read(column="use", stamps="start"), ROWS, 4e-3)


def ranged(rows, value, short=0):
    return f"{rows[0].start:%F %T};{rows[-1].end - timedelta(minutes=short):%F %T};{value}"


@pytest.mark.parametrize("day", ["2025-05-13", "2025-03-29", "2025-10-25"])
@pytest.mark.parametrize("place", ["first", "last"])
@pytest.mark.parametrize("short", [0, 1])
def test_daily_totals_among_the_rows_are_left_out(read, day, place, short):
    rows = uses(day, days=4)
    lines = ["Begin;End;kWh", ranged(by_day(rows)[0], 9.5, short)]  # the first day has only its total
    for steps in by_day(rows)[1:]:
        total = [ranged(steps, round(sum(row.value for row in steps), 2), short)]
        detail = [ranged([row], row.value, short) for row in steps]
        lines += total + detail if place == "first" else detail + total
    assert_reads(reading := read(lines, timezone="Europe/Vienna"), rows[96:], 4e-3)
    assert "Left out 4 rows with the total" in reading.notes[-1]


def test_a_total_under_a_bare_date_is_left_out(read):
    lines = ["time;kWh"]
    for day in by_day(ROWS):
        lines += [f"{day[0].start:%F};{sum(row.value for row in day)}"]
        lines += [f"{row.start:%F %T};{row.value}" for row in day]
    assert_reads(read(lines, timezone="Europe/Vienna"), ROWS, 4e-3)


def test_longer_rows_that_are_no_totals_are_another_series(refusal):
    lines = ["Begin;End;price;product", *(f"{ranged([row], row.value)};quarter" for row in ROWS)]
    lines += [f"{ranged(ROWS[at : at + 4], 7)};hour" for at in range(0, len(ROWS), 4)]
    assert 'where = { "product" = "quarter" }' in refusal(lines, timezone="Europe/Vienna")


def samples(least, most, start=datetime(2025, 6, 1, tzinfo=UTC), hours=6, grain=1):
    rng, seconds = random.Random(0), [3]
    while seconds[-1] < hours * 3600:
        seconds.append(seconds[-1] + rng.randint(least, most) * grain)
    return [(start + timedelta(seconds=second), rng.randint(0, 5000)) for second in seconds]


def assert_averaged(values, points, step):
    """Compare with the samples held second by second."""
    held = {}
    for (time, watts), (following, _) in pairwise(points):
        held |= dict.fromkeys(range(int(time.timestamp()), int(following.timestamp())), watts)
    for start, value in values[1:-2].items():
        first = int(start.timestamp())
        assert first % step == 0
        assert value * 1e6 == pytest.approx(sum(held[at] for at in range(first, first + step)) / step)


@pytest.mark.parametrize(
    ("least", "most", "grain", "step"),
    [
        (2, 40, 1, 60),
        (9, 11, 1, 60),
        (280, 320, 1, 300),
        (300, 302, 1, 300),
        (1, 4, 60, 300),
        (5, 12, 60, 900),
    ],
)
def test_irregular_samples_are_averaged_by_time(read, least, most, grain, step):
    points = samples(least, most, grain=grain)
    reading = read(["time,W", *(f"{time.isoformat()},{watts}" for time, watts in points)])
    assert (reading.step.total_seconds(), reading.values.index[0].minute) == (step, 0)
    assert_averaged(reading.values, points, step)
    assert "irregular times" in reading.notes[-1]


def test_irregular_samples_pass_through_a_repeated_hour_and_may_share_a_second(read):
    points, vienna = samples(20, 70, datetime(2025, 10, 25, 22, tzinfo=UTC)), ZoneInfo("Europe/Vienna")
    lines = ["time,W", *(f"{time.astimezone(vienna):%F %T},{watts}" for time, watts in points)]
    lines.insert(10, lines[9] + "1")
    assert_averaged(read(lines, timezone="Europe/Vienna").values, points, 60)


def test_a_long_silence_among_samples_is_a_gap(read, refusal):
    points = [point for point in samples(20, 70) if point[0].hour != 2]
    assert "no value from 2025-06-01T02:0" in refusal(
        ["time,W", *(f"{time},{watts}" for time, watts in points)]
    )
    assert read(gaps="zero").values["2025-06-01 02:30"] == 0


def test_irregular_amounts_keep_their_energy(read):
    points = samples(20, 70)
    cells = [(time, (time - before).seconds / 3600) for (before, _), (time, _) in pairwise(points)]
    reading = read(["time,kWh", *(f"{time},{energy}" for time, energy in cells)], stamps="end")
    assert list(reading.values[1:]) == pytest.approx([0.001] * (len(reading.values) - 1))
