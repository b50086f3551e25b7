"""Settle two zones: that of the file's clock, and that in which days and months are counted."""

import re
from contextlib import suppress

import numpy as np

from storage.series.portals import Portal
from storage.series.reading import ReadJob
from storage.series.times.cells import TimeCells
from storage.series.times.clock_changes import zone_of_offsets
from storage.series.times.columns import zone_named
from storage.series.zones import (
    NoZoneError,
    abbreviations,
    is_place,
    standard_offset,
    zone_mentioned,
    zone_name,
)
from storage.wording import quoted

_ABOUT_TIMES = re.compile(r"(?i)time ?zone|zeitzone|(times?|stamps?|hours?|dates?)\b.*\b(in|are)\b")
# A line with a time of day tells when the file was made, and "local_time in" is about one column.
_OTHER_TIME = re.compile(r"(?<![+\-\d])\d?\d:\d\d|\w_\w+ in ")
# Many write these names of a standard time for its summer time too.
_LOOSE = re.compile(r"(?i)(?<![a-z/])([cew]et|mez|[ecmp]st|a[ec]st|nzst)(?![a-z/])")
_LONGEST_SUMMER = 240  # days. A longer file holds a clock change, at which a wrong zone is refused.


def clock_zone(cells: TimeCells, job: ReadJob) -> str:
    """Return the zone of the stamps that have no offset, by the file, its portal or else `timezone`."""
    table, given = cells.table, job.spec.timezone
    name, reason = _zone_in_file(cells) or (table.portal.zone, f"as {table.portal.name} writes them")
    read_in = f"The times in {table.name} were read in {name}: {reason}."
    if given and (not name or _is_overridden(name, given, table.portal)):
        if name and _differ(name, given) and name != table.portal.zone:
            job.note(f"The times in {table.name} were read in {given}, though it suggests {name}.")
        name, reason = given, "given by `timezone`"
    elif not name:
        raise NoZoneError(
            f"{cells.cited(cells.clocks.offset.isna().argmax())} has no time zone, and nothing tells it. "
            'Set it, as in timezone = "Europe/Berlin", "UTC" or, for a clock with no summer time, "+10:00".'
        )
    elif given and _differ(name, given):
        job.note(f"{read_in} {given} is used only to count days and months.")
    elif not given and _LOOSE.search(reason) and cells.dates.nunique() < _LONGEST_SUMMER:
        fix = "set `timezone`: to a place if the file's clock changes, and to an offset if it does not."
        job.warn(f"{read_in} That leaves summer time open, so {fix}")
    job.found("clock", name, reason)
    return name


def _is_overridden(told: str, given: str, portal: Portal) -> bool:
    """Tell whether `timezone` wins. CET or EST is often loosely meant, so it may settle the summer time."""
    if told == portal.zone:
        return bool(re.fullmatch(portal.other_zones, given))
    is_namesake = told in map(zone_mentioned, abbreviations(given))  # as China's CST is of Chicago's
    return told != "UTC" and (is_namesake or standard_offset(told) == standard_offset(given))


def _differ(one: str, other: str) -> bool:
    return list(abbreviations(one).values()) != list(abbreviations(other).values())


def calendar_zone(cells: TimeCells, instants: np.ndarray, clock: str | None, job: ReadJob) -> str:
    """Return the zone in which days and months are counted."""
    if clock is None:
        job.found("clock", "as stamped", "each time has its offset")
    if job.spec.timezone:
        return job.spec.timezone
    places = [cell for cell in _zone_cells(cells) if is_place(cell)]
    with suppress(ValueError):
        return zone_name(places[0] if len(places) == 1 else cells.table.zone or "")
    name = clock or zone_of_offsets(instants, cells.clocks.offset.to_numpy())
    return (cells.table.portal.zone or name) if name == "UTC" else name


def _zone_in_file(cells: TimeCells) -> tuple[str, str] | None:
    table = cells.table
    for column in (cells.columns.clock, *cells.columns.date):
        if column and (name := zone_named(table, column)):
            return name, f"the file says so of {quoted(column)}"
    remarks = [line for line in table.preamble if _ABOUT_TIMES.search(line) and not _OTHER_TIME.search(line)]
    zones = {text: zone_mentioned(f"{text} time") for text in remarks + _zone_cells(cells)}  # as in "Pacific"
    told = {name: f"the file says {quoted(text)}" for text, name in zones.items() if name}
    return told.popitem() if len(told) == 1 else None


def _zone_cells(cells: TimeCells) -> list[str]:
    return list(cells.table.cells[cells.columns.zone].unique()[:10]) if cells.columns.zone else []
