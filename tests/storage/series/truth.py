"""Series whose right reading is known, built with the standard library alone."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import pytest


@dataclass
class Interval:
    start: datetime  # on the local clock
    end: datetime
    number: int  # within its day, from 1
    value: float

    @property
    def utc(self):
        return self.start.astimezone(UTC)


def intervals(day="2024-01-30", zone="UTC", *, days=3, minutes=60):
    """Whole local days, with a different value in every interval."""
    zone, step = ZoneInfo(zone), timedelta(minutes=minutes)
    midnight = datetime.fromisoformat(day).replace(tzinfo=zone)
    first, last = midnight.astimezone(UTC), (midnight + timedelta(days=days)).astimezone(UTC)
    rows = []
    for count in range((last - first) // step):
        start, end = ((first + n * step).astimezone(zone) for n in (count, count + 1))
        number = rows[-1].number + 1 if rows and rows[-1].start.date() == start.date() else 1
        rows.append(Interval(start, end, number, (count * 37 % 1009) - 20.25))
    return rows


def by_day(rows):
    return [list(day) for _, day in groupby(rows, lambda row: row.start.date())]


def plain_lines(rows, header="time,price"):
    return [header, *(f"{row.start.isoformat()},{row.value}" for row in rows)]


def assert_reads(reading, rows, factor=1):
    assert list(reading.values.index) == [row.utc for row in rows]
    assert list(reading.values) == pytest.approx([row.value * factor for row in rows], rel=1e-12)
    assert reading.step == rows[0].end.astimezone(UTC) - rows[0].utc
