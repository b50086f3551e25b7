"""Tell whether a file's times mark the start or the end of their intervals."""

import re

import numpy as np

from storage.series.reading import ReadJob
from storage.series.seconds import DAY, HOUR, MINUTE
from storage.series.spec import Stamps
from storage.series.times.cells import TimeCells
from storage.series.times.columns import side_named
from storage.wording import quoted

_BY_REGISTER = "each value is the rise of"
_SIDE_IN_TITLE = re.compile(r"(?i)(?:hour|interval|period)s?[- ](?:ending|beginning)")


def settle_side(cells: TimeCells, seconds: np.ndarray, wall: np.ndarray, job: ReadJob) -> Stamps | None:
    """Return and report which end of its interval each stamp is. None means that nothing tells."""
    side, reason = find_side(cells, seconds, job.spec.stamps)
    if job.spec.readings != "cumulative":  # a total is read at an instant
        report_side(cells, side, reason, job)
        other, sign = ("end", 1) if side == "start" else ("start", -1)  # starts are ends, run backwards
        if (not reason or reason.startswith(_BY_REGISTER)) and look_like_ends(sign * wall):
            found = f"The times in {cells.table.name} look like {other}s, but were read as {side}s."
            job.warn(f'{found} Set stamps = "end" or "start" to say which end of its interval each is.')
    return side if reason else None


def find_side(cells: TimeCells, seconds: np.ndarray, given: Stamps | None) -> tuple[Stamps, str]:
    """Return whether the stamps start or end their intervals, and the evidence, which is empty if none."""
    portal = cells.table.portal
    if cells.clocks.end.notna().any():
        return "start", "each time is a range"
    if given:
        return given, "given by `stamps`"
    if side := side_in_header(cells):
        return side, "the header says so"
    if side := portal.stamps or (portal.subhourly_stamps if (seconds % HOUR).any() else None):
        return side, f"as {portal.name} writes them"
    if cells.register:
        name, side = cells.register
        return side, f"{_BY_REGISTER} {quoted(name)} {'up to' if side == 'end' else 'from'} its row"
    if seconds.max() == DAY and seconds.min() > 0:
        return "end", "the days end at 24:00"
    if (seconds % MINUTE >= 59).all():
        return "end", "each is the last second of a minute"
    return "start", ""


def side_in_header(cells: TimeCells) -> Stamps | None:
    name = cells.columns.clock or cells.columns.date[0]
    remarks = _SIDE_IN_TITLE.findall(" ".join(cells.table.preamble))
    return side_named(f"{name} {cells.table.captions.get(name, '')}") or side_named(" ".join(remarks))


def report_side(cells: TimeCells, stamps: Stamps, reason: str, job: ReadJob) -> None:
    job.found("stamps", stamps, reason or "nothing says that they are ends")
    if not reason:
        job.assume("Each time was read as the start of its interval, since nothing says which end it is.")
    if job.spec.stamps not in (None, stamps):
        job.note(f'stamps = "{job.spec.stamps}" was not applied to {cells.table.name}: {reason}.')


def look_like_ends(wall: np.ndarray) -> bool:
    """Tell whether the first time is one step past midnight, and the last is midnight."""
    first = wall.min()
    return wall.max() % DAY == 0 and first % DAY == wall[wall > first].min(initial=np.inf) - first


def are_closing_midnights(clocks: np.ndarray, midnights: np.ndarray) -> np.ndarray:
    """Mark each time of day that is a 0 but means 24. All do, if each follows the last time of its date."""
    zeros = np.flatnonzero(clocks == 0)
    closes = (zeros > 1) & (midnights[zeros - 1] == midnights[zeros]) & (clocks[zeros - 1] == clocks.max())
    return (clocks == 0) & closes.all()
