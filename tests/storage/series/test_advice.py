"""A refusal offers only what the file bears out, and following it gives the right series."""

import re
import tomllib
from dataclasses import replace
from itertools import combinations

import pytest

from storage.errors import StorageError
from storage.series import Reader, SeriesSpec, read_series
from tests.storage.series.test_portals import LAYOUTS
from tests.storage.series.truth import assert_reads, intervals

ZONE = "America/New_York"


def uneven(day, zone=ZONE, **keys):
    return [replace(row, value=n**3 % 997 + 20.5) for n, row in enumerate(intervals(day, zone, **keys))]


SPRING, AUTUMN = uneven("2024-03-09"), uneven("2024-11-02")


def offered(message):
    return tomllib.loads("\n".join(re.findall(r'\w+ = "[^"]+"', message)))


def starts(rows):
    return ["time,x", *(f"{row.start:%F %H:%M},{row.value}" for row in rows)]


def ends_by_the_old_clock(rows):
    return [
        "time,x",
        *(
            f"{row.end.astimezone(row.utc.tzinfo) + row.start.utcoffset():%F %H:%M},{row.value}"
            for row in rows
        ),
    ]


@pytest.mark.parametrize(
    ("rows", "write"),
    [
        (SPRING, ends_by_the_old_clock),
        (AUTUMN, ends_by_the_old_clock),
        (uneven("2024-03-09", "Etc/GMT+5"), starts),
    ],
)
def test_following_the_advice_gives_the_right_series(read, refusal, rows, write):
    fix = offered(refusal(write(rows), timezone=ZONE))
    assert len(fix) == 1
    assert_reads(read(**{"timezone": ZONE} | fix), rows)


@pytest.mark.parametrize("rows", [SPRING, AUTUMN])
def test_a_local_clock_read_as_a_fixed_one_is_not_patched(refusal, rows):
    message = refusal(starts(rows), timezone="-05:00")
    assert f"The clocks of {ZONE}" in message
    assert offered(message) == {}


def test_one_row_too_many_in_spring_is_no_fixed_offset(refusal):
    lines = starts(uneven("2024-03-09", minutes=15))
    lines.insert(105, "2024-03-10 02:00,7")
    assert offered(message := refusal(["start,x", *lines[1:]], timezone=ZONE)) == {}
    assert "If the row stands for 03:00, correct its time" in message


def test_a_file_that_repeats_an_hour_in_autumn_is_no_fixed_offset(refusal):
    lines = starts(SPRING + AUTUMN)
    lines.insert(27, "2024-03-10 02:00,7")
    assert offered(refusal(lines, timezone=ZONE)) == {}


@pytest.mark.parametrize("filler", [lambda a, b: 0, lambda a, b: a, lambda a, b: (a + b) / 2])
@pytest.mark.parametrize("style", ["starts", "hours ending", "stamps ending"])
def test_a_made_up_hour_in_spring_is_left_out(read, filler, style):
    values = [row.value for row in SPRING]
    at = 26 if style == "starts" else 25  # the hour from 02:00, or the one that is said to end then
    values.insert(at, filler(values[at - 1], values[at]))
    time = {"starts": "{},{:02}:00", "hours ending": "{},{}", "stamps ending": "{},{:02}:00"}[style]
    times = [time.format(f"2024-03-{9 + n // 24:02}", n % 24 + (style != "starts")) for n in range(72)]
    lines = ["date,hour,x", *(f"{time},{value}" for time, value in zip(times, values, strict=True))]
    assert_reads(reading := read(lines, timezone=ZONE), SPRING)
    assert "made up" in reading.warnings[0]


def test_iso_new_england_has_24_rows_on_every_day(read):
    def lines(rows):
        return [
            "Date,Hr_End,DA_LMP",
            *(f"{row.start:%F},{row.start.hour + 1:02},{row.value}" for row in rows),
        ]

    spring = lines(SPRING)
    spring[26:27] = "2024-03-10,02,1.5", f"2024-03-10,03,{SPRING[25].value}"
    assert_reads(read(spring), SPRING)
    twice = [*AUTUMN[:26], replace(AUTUMN[26], value=AUTUMN[25].value), *AUTUMN[27:]]
    assert_reads(read(lines(AUTUMN[:26] + AUTUMN[27:])), twice)


@pytest.mark.parametrize(
    ("file", "keys", "fix"),
    [
        ("aeso.csv", {"column": "Price", "timezone": "America/Edmonton"}, {"stamps": "end"}),
        ("ameren-spring.csv", {"column": "Usage (column 3)", "timezone": "America/Chicago"}, {}),
        ("sma-5min.csv", {"column": "GridMs.TotW", "timezone": "Europe/Amsterdam"}, {"gaps": "zero"}),
        ("solaredge.json", {}, {"gaps": "zero"}),
    ],
)
def test_the_advice_on_real_exports(shared, file, keys, fix):
    with pytest.raises(StorageError) as caught:
        read_series(SeriesSpec(file=file, **keys), folder=shared / "data" / "exports", kind=None)
    assert offered(str(caught.value)) == fix


def follow(reader, keys, known):
    """Do as each refusal says, until the file reads or nothing more is offered.

    The user pastes what a message offers. Where it offers a choice, of a column, a zone or a label, they
    know the answer: it is in `known`.
    """
    tried = []
    while keys not in tried:
        tried.append(keys)
        try:
            return reader.read(SeriesSpec(**keys), kind=None)
        except StorageError as error:
            message = str(error)
        pasted = {}
        for pair in re.findall(r'\b\w+ = (?:"[^"]+"|\{.*?\}|\[.*?\]|\d+)', message)[::-1]:
            pasted |= tomllib.loads(pair)
        asked = {key for key in known.keys() - keys.keys() if f"`{key}`" in message or key in pasted}
        answers = {key: known[key] for key in asked & {"column", "timezone", "where", "sheet", "year"}}
        if not (answers or pasted):
            return message
        keys = keys | (answers or pasted)
    pytest.fail(f"The advice leads in a circle, through {tried}: {message}")


def without_some(keys):
    """Yield the keys with none, each one, and all of those left out that a refusal can ask for."""
    asked = [key for key in keys if key not in ("file", "unit", "plus")]
    for dropped in dict.fromkeys([(), *combinations(asked, 1), tuple(asked)]):
        yield {key: value for key, value in keys.items() if key not in dropped}


@pytest.mark.parametrize("kind", ["portals", "exports", "meters"])
def test_following_every_refusal_of_a_case_gives_its_series(shared, kind):
    reader = Reader(shared / "data" / kind)
    for case in tomllib.loads((reader.folder / "cases.toml").read_text(encoding="utf-8"))["case"]:
        expect, refused = case.pop("expect", None), case.pop("refused", None)
        right = follow(reader, case, case)
        assert isinstance(right, str) == (refused in ("2025-01-0", "MSCONS")), (case, right)
        for keys in without_some(case) if expect else ():
            followed = follow(reader, keys, case)
            if "timezone" in case.keys() - keys.keys() and case["file"] == "nem12-perth.csv":
                followed = follow(reader, keys | offered(followed.warnings[0]), case)
            assert not isinstance(followed, str), (keys, followed)
            assert followed.values.equals(right.values), keys


@pytest.mark.parametrize(("write", "rows", "factor", "encoding", "keys"), LAYOUTS)
def test_following_every_refusal_of_a_layout_gives_its_series(tmp_path, write, rows, factor, encoding, keys):
    (tmp_path / "a.csv").write_bytes("\n".join(write(rows)).encode(encoding))
    known = {key: value for key, value in keys.items() if key != "kind"}
    given = {"file": "a.csv"} | {key: value for key, value in keys.items() if key == "unit"}
    assert_reads(follow(Reader(tmp_path), given, known), rows, factor)


@pytest.mark.parametrize("minutes", [5, 60])
@pytest.mark.parametrize("time", [None, "d1", "k1", ["d1", "k1"]])
def test_two_dates_and_two_times_of_unknown_names_lead_in_no_circle(tmp_path, minutes, time):
    rows = intervals(minutes=minutes)
    lines = [f"{row.start:%F,%H:%M},{row.end:%F,%H:%M},{row.value}" for row in rows]
    (tmp_path / "a.csv").write_text("\n".join(["d1,k1,d2,k2,x", *lines]))
    assert_reads(follow(Reader(tmp_path), {"file": "a.csv", "timezone": "UTC", "time": time}, {}), rows)
