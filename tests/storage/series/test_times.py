"""Spellings of time, zones, and the two ends of an interval."""

from datetime import UTC, datetime, timedelta

import pytest
from pydantic import ValidationError

from storage.series import SeriesSpec, zone
from tests.storage.series.truth import assert_reads, intervals, plain_lines

SPRING, AUTUMN = (intervals(day, "Europe/Berlin", minutes=30) for day in ("2024-03-30", "2024-10-26"))
BERLIN = {"timezone": "Europe/Berlin", "column": "price"}


def lines_of(rows, spell, header="time"):
    return [f"{header};price", *(f"{spell(row)};{row.value}" for row in rows)]


def serial(row):
    return round((row.start.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1), 5)


def ending(row):
    """The end by the clock of the start, so that a day ends at 24:00."""
    return "{:02}:{:02}".format(*divmod(row.start.hour * 60 + row.start.minute + 30, 60))


SPELLINGS = {
    "offsets": ("time", lambda row: row.start.isoformat(timespec="milliseconds")),
    "offsets without a colon": ("time", lambda row: f"{row.start:%F %T %z}"),
    "compact ISO": ("time", lambda row: f"{row.utc:%Y%m%dT%H%M%S}Z"),
    "abbreviations": ("time", lambda row: f"{row.start:%a, %d %b %Y %T %Z}"),
    "day first": ("time", lambda row: f"{row.start:%d/%m/%y %H:%M}"),
    "twelve hours": ("time", lambda row: f"{row.start.month}/{row.start:%d/%Y %I:%M\u202f%p}"),
    "month names": ("time", lambda row: f"{row.start:%B %d, %Y %H:%M}"),
    "bare midnights": ("time", lambda row: f"{row.start:%d-%b-%y %H:%M}".removesuffix(" 00:00")),
    "digits": ("time", lambda row: f"{row.start:%Y%m%d%H%M}"),
    "Unix seconds": ("timestamp", lambda row: int(row.utc.timestamp())),
    "Unix milliseconds": ("timestamp", lambda row: int(row.utc.timestamp()) * 1000),
    "serial numbers": ("Date", serial),
    "ranges": ("MTU", lambda row: f"{row.start:%d.%m.%Y %H:%M} - {row.end:%d.%m.%Y %H:%M}"),
    "ISO intervals": ("period", lambda row: f"{row.start.isoformat()}/{row.end.isoformat()}"),
    "ranges within a date": ("time", lambda row: f"{row.start:%F %H:%M}-{ending(row)}"),
    "a column of ranges": ("date;slot", lambda row: f"{row.start:%F;%H:%M} – {row.end:%H:%M}"),
    "date and clock": ("Datum;Uhrzeit", lambda row: f"{row.start:%d.%m.%Y;%H:%M}"),
    "a date once a day": (
        "date;time",
        lambda row: f"{row.start:%F}" * (row.number == 1) + f";{row.start:%H:%M}",
    ),
    "dates at midnight": ("date;time", lambda row: f"{row.start:%F 00:00:00;%T}"),
    "military time": ("date;time", lambda row: f"{row.start:%F};{int(f'{row.start:%H%M}')}"),
    "five columns": ("Year;Month;Day;Hour;Minute", lambda row: f"{row.start:%Y;%m;%d;%H;%M}"),
    "periods": ("date;period", lambda row: f"{row.start:%F};{row.number}"),
    "periods beside hours": ("date;hour;period", lambda row: f"{row.start:%F;%H};{row.number}"),
    "ends by the new clock": ("interval_end", lambda row: f"{row.end:%F %H:%M}"),
    "ends at 24:00": ("time", lambda row: f"{row.start:%F} {ending(row)}"),
    "ends at the last second": ("time", lambda row: f"{row.start + timedelta(seconds=1799):%F %T}"),
    "start beside end": ("to;from", lambda row: f"{row.end:%F %T};{row.start:%F %T}"),
    "zone in the header": ("time (UTC+1)", lambda row: f"{row.utc + timedelta(hours=1):%F %T}"),
    "a column of zones": ("Datum;von;Zeitzone von", lambda row: f"{row.start:%d.%m.%Y;%H:%M;%Z}"),
    "two dates and two times": (
        "Enddatum;Enduhrzeit;Startdatum;Startuhrzeit",
        lambda row: f"{row.end:%d.%m.%Y;%H:%M};{row.start:%d.%m.%Y;%H:%M}",
    ),
    "a named zone after the offset": ("time", lambda row: f"{row.start.isoformat()}[Europe/Berlin]"),
    "German": (
        "Zeit",
        lambda row: f"{row.start:%d. %b %Y, %H:%M} Uhr".replace("Mar", "Mär").replace("Oct", "Okt"),
    ),
    "zone in a title": ("All times are in UTC\ntime", lambda row: f"{row.utc:%F %T}"),
}


@pytest.mark.parametrize(("header", "spell"), SPELLINGS.values(), ids=SPELLINGS)
def test_spellings_across_both_clock_changes(read, header, spell):
    # "UTC+1" could be loosely meant for Berlin, and `timezone` would then win.
    keys = {} if "UTC+1" in header else BERLIN
    for rows in (SPRING, AUTUMN):
        assert_reads(read(lines_of(rows, spell, header), **keys), rows)


@pytest.mark.parametrize(
    ("said", "hours"),
    [
        ("UTC−5", -5),
        ("UTC–05:00", -5),
        ("GMT - 05:00", -5),
        ("UTC + 1", 1),
        ("UTC+9.5", 9.5),
        ("UTC-3.5", -3.5),
        ("Etc/GMT+5", -5),
        ("utc_plus_1", 1),
        ("UTC minus 5", -5),
        ("UTC - 1 hour means", 0),
    ],
)
def test_spellings_of_an_offset_in_the_header(read, said, hours):
    lines = lines_of(SPRING, lambda row: f"{row.utc + timedelta(hours=hours):%F %T}", f"time ({said})")
    assert_reads(read(lines), SPRING)


def test_a_header_that_says_not_utc_is_not_read_as_utc(refusal):
    assert "timezone" in refusal(lines_of(SPRING, naive, "time (local not UTC)"))


def naive(row):
    return f"{row.start:%F %H:%M}"


def test_an_unmarked_repeated_hour_follows_the_order_of_the_file(read):
    assert_reads(read(lines_of(AUTUMN[::-1], naive), **BERLIN), AUTUMN)


def test_a_repeated_hour_may_be_in_two_files_that_overlap(read):
    read(lines_of(AUTUMN[:60], naive), file="a.csv", **BERLIN)
    read(lines_of(AUTUMN[40:], naive), file="b.csv", **BERLIN)
    assert_reads(read(file="*.csv", **BERLIN), AUTUMN)


def test_a_wrong_zone_shows_at_the_clock_change(refusal):
    standard = intervals("2024-03-30", "Etc/GMT-1")
    message = refusal(lines_of(standard, naive), **BERLIN)
    assert 'row 28: "2024-03-31 02:00" does not exist in Europe/Berlin' in message
    assert 'timezone = "+01:00"' in message
    assert "`timezone`" in refusal(lines_of(AUTUMN, naive), timezone="+01:00")
    assert "`timezone`" in refusal(lines_of(SPRING, naive), timezone="+01:00")


@pytest.mark.parametrize("title", ["Prices", "Export time in UTC: 2024-11-02 09:30"])
def test_a_zone_is_never_assumed(refusal, title):
    assert "timezone = " in refusal([title, *lines_of(AUTUMN, naive)])


def test_offsets_give_the_zone_in_which_days_are_counted(read):
    assert read(plain_lines(AUTUMN)).timezone == "Europe/Berlin"
    assert read(plain_lines(intervals("2024-10-05", "Australia/Sydney"))).timezone == "Australia/Sydney"
    india = intervals(zone="Asia/Kolkata")
    assert_reads(reading := read(plain_lines(india)), india)
    assert (reading.timezone, reading.notes) == ("+05:30", ())


def test_negative_offsets_are_not_ranges(read):
    rows = intervals("2024-11-02", "America/New_York")
    assert_reads(read(lines_of(rows, lambda row: row.start.isoformat(timespec="minutes"))), rows)


def test_utc_in_the_header_is_not_overridden(read):
    reading = read(lines_of(AUTUMN, lambda row: f"{row.utc:%F %T}", "time_utc"), timezone="Europe/London")
    assert_reads(reading, AUTUMN)
    assert "read in UTC" in reading.notes[0]


def test_timezone_says_whether_a_named_clock_keeps_summer_time(read):
    rows = intervals("2024-07-01", "Etc/GMT-1")
    reading = read(lines_of(rows, naive, "Time (CET)"), timezone="+01:00")
    assert_reads(reading, rows)
    assert "suggests Europe/Berlin" in reading.notes[0]


def test_stamps_that_look_like_ends_are_pointed_out(read):
    rows = intervals()
    lines = lines_of(rows, lambda row: row.end.isoformat())
    assert 'stamps = "end"' in read(lines).warnings[0]
    assert_reads(reading := read(lines, stamps="end"), rows)
    assert reading.warnings == reading.assumptions[1:] == ()


def test_day_and_month_are_never_guessed(read, refusal):
    day = intervals("2024-02-01", days=1)
    lines = lines_of(day, lambda row: f"{row.start:%d/%m/%Y %H:%M}Z")
    assert "could be 1 February or 2 January" in refusal(lines)
    assert_reads(read(lines, date_order="day_first"), day)
    assert read(lines, date_order="month_first").values.index[0] == datetime(2024, 1, 2, tzinfo=UTC)


@pytest.mark.parametrize("format", ["%d/%m/%Y", "%m/%d/%Y"])
def test_days_that_follow_each_other_settle_the_order(read, format):
    rows = intervals("2024-02-01")
    assert_reads(read(lines_of(rows, lambda row: f"{row.start:{format} %H:%M}Z")), rows)


@pytest.mark.parametrize("time", ["2024-02-30T00:00Z", "2024-01-30T25:00Z", "2024-01-30T03:00 XYZ", "2024-0"])
@pytest.mark.parametrize("row", [2, 5, 73])
def test_a_damaged_time_is_refused_with_its_row(refusal, time, row):
    lines = plain_lines(intervals())
    lines[row - 1] = f"{time},1"
    assert f"row {row}: " in refusal(lines, column="price", gaps="fill")


def test_hours_that_could_start_or_end_need_the_key(read, refusal):
    rows = intervals(days=1)[:6]
    lines = lines_of(rows, lambda row: f"{row.start:%F};{row.number}", "date;hour")
    assert "stamps = " in refusal(lines, timezone="UTC")
    assert_reads(read(lines, timezone="UTC", stamps="end"), rows)


def test_a_calendar_quarter_does_not_divide_the_hour(read):
    rows = intervals("2024-06-29")
    lines = lines_of(rows, lambda row: f"{row.start:%F;%H};{(row.start.month + 2) // 3}", "date;hour;quarter")
    assert_reads(read(lines, column="price", timezone="UTC"), rows)


def test_columns_of_unknown_names_are_given_in_time(read, refusal):
    rows = intervals(minutes=15)
    lines = lines_of(rows, lambda row: f"{row.start:%F};{row.number}", "päivä;jakso")
    assert "`time`" in refusal(lines, column="price", timezone="UTC")
    assert_reads(read(lines, time=["päivä", "jakso"], timezone="UTC"), rows)
    lines = lines_of(rows, lambda row: f"{row.start:%F %H}:00;{row.start.minute // 15 + 1}", "tunti;vartti")
    assert_reads(read(lines, time=["tunti", "vartti"], timezone="UTC"), rows)


def test_two_likely_time_columns_need_the_key(read, refusal):
    rows = intervals()
    lines = lines_of(
        rows, lambda row: f"{row.start - timedelta(days=1):%FT%TZ};{row.start:%FT%TZ}", "made;valid"
    )
    assert 'each of "made", "valid" could be the time' in refusal(lines)
    assert_reads(read(lines, time="valid"), rows)


def typical(rows):
    return lines_of(rows, lambda row: f"{row.start.month};{row.start.day};{row.start.hour}", "Month;Day;Hour")


def test_a_typical_year_needs_a_year(read, refusal):
    rows = intervals("2023-02-27", days=4)
    assert "year = " in refusal(typical(rows), timezone="UTC")
    assert_reads(read(typical(rows), timezone="UTC", year=2023), rows)


def test_a_leap_day_is_added_or_left_out_to_suit_the_year(read):
    values = [row.value for row in intervals(days=4)]
    longer = read(typical(intervals("2023-02-27", days=4)), timezone="UTC", year=2024)
    assert list(longer.values) == values[:48] + values[24:]
    shorter = read(typical(intervals("2024-02-27", days=4)), timezone="UTC", year=2023)
    assert list(shorter.values) == values[:48] + values[72:]
    assert all("29 February" in reading.notes[0] for reading in (longer, shorter))


def test_months_from_many_years_become_one_year(read):
    rows = intervals("2023-01-30")
    lines = lines_of(rows, lambda row: f"{row.start.replace(year=1990 + 7 * row.start.month):%F %H:%M}")
    assert_reads(read(lines, timezone="UTC", year=2023), rows)


@pytest.mark.parametrize(
    ("text", "name", "hours"),
    [
        ("+10:00", "+10:00", 10),
        ("UTC-3:30", "-03:30", -3.5),
        ("asia/tokyo", "Asia/Tokyo", 9),
        ("utc", "UTC", 0),
    ],
)
def test_spellings_of_a_zone(text, name, hours):
    assert SeriesSpec(timezone=text).timezone == name
    assert zone(name).utcoffset(datetime(2024, 1, 1)) == timedelta(hours=hours)


@pytest.mark.parametrize(
    ("text", "hint"), [("Sydney", "Australia/Sydney"), ("AEST", r"\+10:00"), ("+25:00", "offset")]
)
def test_an_unknown_zone_gets_a_hint(text, hint):
    with pytest.raises(ValidationError, match=hint):
        SeriesSpec(timezone=text)


def test_the_drift_of_a_filled_down_spreadsheet_does_not_make_ends(read):
    rows = intervals()
    lines = lines_of(
        rows, lambda row: f"{row.start - timedelta(milliseconds=5 * (row is not rows[0])):%F %T.%f}"
    )
    assert_reads(read(lines, timezone="UTC"), rows)


def test_a_load_is_not_taken_for_a_serial_date(read):
    rows = intervals()
    lines = lines_of(rows, lambda row: f"{row.start:%F;%H};{45000 + row.value}", "date;hour;day_ahead_load")
    assert_reads(read(lines, column="price", timezone="UTC"), rows)


def test_a_local_midnight_in_utc_is_not_taken_for_a_date(refusal):
    rows = intervals(zone="Europe/Berlin")
    lines = lines_of(rows, lambda row: f"{row.start - timedelta(days=1):%F}T23:00Z;{row.number}", "day;hour")
    assert "two times of day" in refusal(lines, **BERLIN)


def test_settlement_periods_are_not_always_british(read):
    rows = intervals("2024-10-26", "Europe/Berlin")
    lines = lines_of(rows, lambda row: f"{row.start:%F};{row.number}", "Settlement Date;Settlement Period")
    assert_reads(read(lines, **BERLIN), rows)


def test_minutes_of_hours_that_end_are_not_read_an_hour_late(refusal):
    rows = intervals(minutes=30)
    lines = lines_of(
        rows, lambda row: f"{row.start:%F};{row.start.hour + 1};{row.start:%M}", "date;hour;minute"
    )
    assert '"2024-01-30 24 30" cannot be read' in refusal(lines, timezone="UTC")


@pytest.mark.parametrize(
    ("header", "format"),
    [
        ("time", "{0:%F %H:%M} - {1:%F %H:%M}"),
        ("date;slot", "{0:%F;%H:%M}-{1:%H:%M}"),
        ("from;to", "{0};{1}"),
    ],
)
def test_a_range_that_stops_short_of_the_next_row_leaves_a_gap(refusal, header, format):
    lines = lines_of(intervals(minutes=15)[::4], lambda row: format.format(row.start, row.end), header)
    assert "no value from 2024-01-30T00:15:00+00:00 to 2024-01-30T01:00" in refusal(lines, timezone="UTC")


def test_a_range_may_end_at_its_last_minute(read):
    rows = intervals(minutes=15)
    lines = lines_of(rows, lambda row: f"{row.start};{row.end - timedelta(minutes=1)}", "start;end")
    assert_reads(read(lines), rows)


@pytest.mark.parametrize("name", ["Asia/Shanghai", "Asia/Kolkata"])
def test_timezone_says_whose_abbreviation_is_meant(read, name):
    rows = intervals(zone=name)
    assert_reads(read(lines_of(rows, lambda row: f"{row.start:%F %T %Z}"), timezone=name), rows)
    assert_reads(read(lines_of(rows, naive, f"time ({rows[0].start:%Z})"), timezone=name), rows)


def test_a_standard_time_that_may_be_loosely_meant_is_pointed_out(read):
    rows = intervals("2024-07-01", "Europe/Berlin")
    assert "leaves summer time open" in read(lines_of(rows, naive, "time (CET)")).warnings[0]
    assert read(lines_of(rows, naive, "time (CET/CEST)")).warnings == ()


def test_days_and_months_that_a_spreadsheet_swapped_are_put_back(read):
    rows = intervals("2023-01-01", days=365, minutes=720)

    def saved_abroad(row):
        return f"{row.start:%m/%d/%Y %H:%M}Z" if row.start.day <= 12 else f"{row.start:%d/%m/%Y %H:%M}Z"

    assert_reads(reading := read(lines_of(rows, saved_abroad)), rows)
    assert "swapped back" in reading.notes[0]
    sorted_as_text = sorted(lines_of(rows, lambda row: f"{row.start:%d/%m/%Y %H:%M}Z")[1:])
    assert_reads(read(["time;price", *sorted_as_text]), rows)


def test_a_trading_day_is_not_taken_for_a_calendar_day(refusal):
    lines = lines_of(intervals()[4:52], lambda row: f"{row.start - timedelta(hours=4):%F} {row.start:%H:%M}Z")
    assert 'row 23: "2024-01-30 01:00Z" has run past midnight' in refusal(lines)


def test_an_hour_0_that_closes_each_date_is_hour_24(read):
    rows = intervals()
    lines = lines_of(rows, lambda row: f"{row.start:%F};{row.end.hour}", "date;hour ending")
    assert_reads(read(lines, timezone="UTC"), rows)


def test_unordered_passes_through_a_repeated_hour_are_pointed_out(read):
    by_value = sorted(AUTUMN, key=lambda row: row.value)
    assert "may be swapped" in read(lines_of(by_value, naive), **BERLIN).warnings[0]


def test_times_that_were_rounded_away_from_their_step_are_refused(refusal):
    assert "keep no step" in refusal(lines_of(intervals(), lambda row: round(serial(row), 2)), timezone="UTC")


def test_hours_stamped_at_their_middle_are_pointed_out(read):
    lines = lines_of(intervals(), lambda row: f"{row.start:%F %H}:30")
    assert "offset from the clock's" in read(lines, timezone="UTC").notes[0]


@pytest.mark.parametrize(
    ("header", "cell", "name"),
    [
        ("Time Zone", "US/Pacific", "US/Pacific"),
        ("tz", "Eastern", "America/New_York"),
        ("Zeitzone", "europe/vienna", "Europe/Vienna"),
        ("site", "America/Argentina/Salta", "America/Argentina/Salta"),
        ("Timezone", "Central Time (US & Canada)", "America/Chicago"),
    ],
)
def test_a_column_may_name_the_zone(read, header, cell, name):
    rows = intervals("2024-11-02", name)
    assert_reads(reading := read(lines_of(rows, lambda row: f"{naive(row)};{cell}", f"time;{header}")), rows)
    assert reading.timezone == name


def test_a_column_of_zones_sets_the_days_of_times_in_utc(read):
    lines = lines_of(AUTUMN, lambda row: f"{row.utc:%FT%TZ};Europe/Oslo", "time;zone")
    assert_reads(reading := read(lines), AUTUMN)
    assert reading.timezone == "Europe/Oslo"


@pytest.mark.parametrize("cells", ["Poland;EST", "Central;GB"])
def test_a_country_or_a_region_is_no_zone(refusal, cells):
    assert "timezone = " in refusal(lines_of(AUTUMN, lambda row: f"{naive(row)};{cells}", "time;zone;code"))
