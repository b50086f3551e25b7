"""A day with the right number of rows is read in order, however its skipped or repeated hour is labelled."""

import pytest

from tests.storage.series.truth import assert_reads, intervals

CHANGES = [
    ("America/Los_Angeles", "2025-03-08"),
    ("America/Los_Angeles", "2025-11-01"),
    ("Europe/Vienna", "2025-03-29"),
    ("Europe/London", "2025-10-25"),
    ("America/Santiago", "2025-09-06"),  # which changes at midnight
    ("America/Santiago", "2025-04-04"),
]


def labels(rows, late):
    """Return the starts on a clock that changes `late` rows after the real one."""
    offsets = [row.start.utcoffset() for row in rows]
    shown = [offsets[min(max(n - late, 0), len(rows) - 1)] for n in range(len(rows))]
    return [(row.utc + offset).replace(tzinfo=None) for row, offset in zip(rows, shown, strict=True)]


def lines_of(rows, late, header="start"):
    return [f"{header},x", *(f"{at},{row.value}" for at, row in zip(labels(rows, late), rows, strict=True))]


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize(("minutes", "late"), [(60, 1), (60, -1), (15, 1), (15, 4), (15, -1), (30, 2)])
def test_the_labels_may_jump_early_or_late(read, zone, day, minutes, late):
    rows = intervals(day, zone, minutes=minutes)
    header, *body = lines_of(rows, late)
    for ordered in (body, body[::-1]):
        assert_reads(reading := read([header, *ordered], timezone=zone, unit="MW"), rows)
        assert "by order, not label" in reading.notes[0]
        assert not reading.warnings


@pytest.mark.parametrize("days", [2, 3])
def test_the_labels_may_count_on_until_midnight(read, days):
    rows = intervals("2025-03-08", "America/Chicago", days=days)
    assert_reads(read(lines_of(rows, 21), timezone="America/Chicago"), rows)


@pytest.mark.parametrize(("day", "late"), [("2025-03-08", 4), ("2025-11-01", 4), ("2025-11-01", 1)])
def test_ranges_and_labels_that_share_their_times(read, day, late):
    rows = intervals(day, "America/Chicago", minutes=15)
    ends = labels(rows, 0)[1:] + labels(rows, 0)[:1]
    lines = ["Date,Start Time,End Time,x,Kind"]
    for kind, factor in (("Use", 1), ("Surplus", 2)):
        for start, end, row in zip(labels(rows, late), ends, rows, strict=True):
            lines.append(f"{start:%m/%d/%Y,%H:%M},{end:%H:%M},{row.value * factor},{kind}")
    assert_reads(read(lines, timezone="America/Chicago", where={"Kind": "Surplus"}), rows, 2)
    assert_reads(read(timezone="America/Chicago", where={"Kind": ["Use", "Surplus"]}), rows, 3)


def test_an_empty_row_at_the_change_and_a_gap_elsewhere_do_not_count(read):
    rows = intervals("2025-03-08", "America/Chicago", minutes=15)
    lines = lines_of(rows, 1)
    lines.insert(lines.index(f"2025-03-09 02:00:00,{rows[104].value}") + 1, "2025-03-09 03:00:00,-")
    del lines[150:154]
    values = read(lines, timezone="America/Chicago", gaps="fill").values
    assert list(values[:140]) == [row.value for row in rows[:140]]


@pytest.mark.parametrize("day", ["2025-03-08", "2025-11-01"])
def test_labels_that_also_fit_ends_are_never_read_in_silence(read, refusal, day):
    rows = intervals(day, "America/Chicago")
    header, *body = lines_of(rows, 1, "time")
    assert_reads(reading := read([header, *body], timezone="America/Chicago", unit="MW"), rows)
    assert "also fit the ends" in reading.warnings[0]
    assert 'stamps = "end". If they are starts' in refusal([header, *body[5:]], timezone="America/Chicago")
    assert_reads(read(timezone="America/Chicago", stamps="start"), rows[5:])


def test_a_day_with_a_row_too_many_or_too_few_is_refused(refusal):
    lines = lines_of(intervals("2025-11-01", "America/Chicago", minutes=15), 4)
    assert "has the value" in refusal(lines[:106] + lines[107:], timezone="America/Chicago")
    lines = lines_of(intervals("2025-03-08", "Etc/GMT+6"), 0)
    assert "does not exist" in refusal(lines, timezone="America/Chicago")


def test_rows_sorted_by_their_labels_keep_their_passes(read):
    rows = intervals("2025-11-01", "America/Chicago", minutes=30)
    header, *body = lines_of(rows, 0)
    assert_reads(read([header, *sorted(body, key=lambda line: line[:19])], timezone="America/Chicago"), rows)
