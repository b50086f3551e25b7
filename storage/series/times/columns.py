"""Find the columns that hold a table's times."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import pandas as pd

from storage.errors import StorageError
from storage.series.names import BOOKKEEPING, TIME_WORDS, find_column, folded, squeezed, words
from storage.series.spec import Stamps, as_list
from storage.series.tables import NUMBER, TITLE_DATE, WIDE_TIMES, Table, bare_name, once_per_table
from storage.series.times.stamps import STAMP, parse_clocks, spell_numbers, split_stamps
from storage.series.zones import is_place, zone_mentioned
from storage.wording import listed, quoted

_SIDES: dict[Stamps, str] = {
    "start": "start starting begin beginning from hb von anfang beginn début van od desde fra från "
    "inicio início inizio alkaa alku",
    "end": "end ending ended to until he bis ende fin tot hasta eind einde til slut slutt fim fine loppu",
}
_TIME_PARTS = re.compile(
    "uhrzeit|zeit(punkt)?|datum|dat[eo]|time|stamp|tijd|tid|interval|hour|period|utc|gmt"
)
_PREFIX = "(delivery|trading|trade|settlement|sett|operating|opr|market|local|start|end)?"
_ROLES = {
    "year": "year|yr|yyyy|jahr|a[nñ]o|anno|année",
    "month": "month|mo|monat|mes|mese|mois",
    "day": "day|dy|dayofmonth|tag|d[ií]a|giorno|jour",
    "hour": "(hours?|hr|h|he|hb|time|stunde|heure|hora|ora|óra|uur|godzina|hodina|timme|tunti|saat|час)"
    "(ending|end|beginning|starting|start|ofday)?",
    "period": "(period[eo]?|interval|int|quarter|quarterhour|halfhour|hh|qh|sp|tp|isp|ptu|slot|block"
    "|時刻コード)(id|number)?",
    "minute": "minutes?|min",
    "zone": "(timezone|tz|utcoffset|zeitzone|tijdzone|fuseau(horaire)?|zonahoraria)(from|von|name|id)?",
    "flag": "repeatedhour(flag)?|dstflag",
}

_Clocks = tuple[str | None, str | None]


@dataclass(frozen=True)
class TimeColumns:
    """The columns that give each part of the time."""

    date: tuple[str, ...]  # a date or a whole stamp; or year, month and day
    clock: str | None = None  # a time of day, a range, or the number of an hour or a period
    part: str | None = None  # the minute, or the numbered part, of the hour
    zone: str | None = None  # each row's offset or abbreviation
    flag: str | None = None  # marks the second pass through a repeated hour
    end: str | None = None  # where each interval ends, beside a column of starts

    @property
    def names(self) -> list[str]:
        return [name for name in (*self.date, self.clock, self.part, self.zone, self.flag) if name]


def find_time_columns(table: Table, given: str | list[str] | None, value: str | None) -> TimeColumns:
    """Return the columns that `given` names, or the likeliest, with any that complete them."""
    names = tuple(as_list(given))
    block = next((block for block in _side_by_side(table) if value in block), tuple(table.columns))
    with suppress(StorageError):  # most often one answer serves all the columns of values
        if value not in (found := _time_columns(table, names, block)).names:
            return found
    return _time_columns(table, names, tuple(name for name in block if name != value))


@once_per_table
def _side_by_side(table: Table) -> list[tuple[str, ...]]:
    """Return the columns of each table, where several stand side by side and each has its own times."""
    names, first = table.columns, bare_name(table.columns[0])
    starts = [at for at, name in enumerate(names) if bare_name(name) == first and table.mostly(name, STAMP)]
    blocks = [tuple(names[start:end]) for start, end in pairwise([*starts, len(names)])]
    return blocks if all(len(block) > 1 for block in blocks) else []


@once_per_table
def _time_columns(table: Table, given: tuple[str, ...], candidates: tuple[str, ...]) -> TimeColumns:
    others = list(candidates)
    named = [find_column(name, table.columns, key="time", source=table.name) for name in given]
    places = (name for name in others if any(map(is_place, table.samples[name][:1])))
    zone, flag = _with_role(others, "zone") or next(places, None), _with_role(others, "flag")
    dated = _dated_columns(table, named, others)
    if stamped := [name for name in dated if has_times_of_day(table, name)]:
        part = next((name for name in named if name not in dated), None)
        best = _best(table, stamped, [])
        return TimeColumns((best,), None, part, zone, flag, _end_beside(best, others))
    date = _date_columns(table, dated, named, others)
    clock, part = _clock_columns(table, named, date, others)
    return TimeColumns(date, clock, part, zone, flag, _end_beside(clock or "", others))


@lru_cache(maxsize=1 << 15)
def role_of(name: str) -> str | None:
    """Return the part of a time that a column's name announces, ignoring any brackets and zone."""
    plain = "".join(word for word in words(re.sub(r"[(\[].*", "", name)) if not zone_mentioned(word))
    return next((role for role, names in _ROLES.items() if re.fullmatch(f"{_PREFIX}({names})", plain)), None)


def side_named(name: str) -> Stamps | None:
    """Tell whether a column's name says that its times start or end their intervals."""
    said = {*words(name), *re.findall(r"(?:interval|hour|period|time|date)(start|begin|end)", squeezed(name))}
    said.update(_TIME_PARTS.sub(" ", squeezed(name)).split())  # as in "Startuhrzeit"
    sides = [side for side, telling in _SIDES.items() if said.intersection(telling.split())]
    return sides[0] if len(sides) == 1 else None


def zone_named(table: Table, name: str) -> str | None:
    """Find the zone in a column's name or caption, or in a remark on that column above the table."""
    remarks = re.findall(rf"(?m)(?:^|[:,#] ){re.escape(name)} in (\S+)", "\n".join(table.preamble))
    return zone_mentioned(" ".join([name, table.captions.get(name, ""), *remarks]))


def _end_beside(start: str, names: list[str]) -> str | None:
    """Find the column whose name differs from a column of starts only by saying that it ends."""
    side_words = "|".join(sorted(" ".join(_SIDES.values()).split(), key=len, reverse=True))

    def stem(name: str) -> str:
        return re.sub(side_words, "", squeezed(bare_name(name)))

    ends = (name for name in names if side_named(name) == "end" and stem(name) == stem(start))
    return next(ends, None) if side_named(start) == "start" else None


def _with_role(names: list[str], role: str) -> str | None:
    return next((name for name in names if role_of(name) == role), None)


def _dated_columns(table: Table, named: list[str], others: list[str]) -> list[str]:
    """Find the columns of dates or stamps. Numbers are a last resort, as a load can look like a date."""
    names = named or [name for name in others if not BOOKKEEPING.search(squeezed(name))]
    written = [name for name in names if table.mostly(name, STAMP)]
    if written or (_with_role(names, "day") and _with_role(names, "month")):
        return written
    numeric = [name for name in names if (named or TIME_WORDS.search(name)) and table.mostly(name, NUMBER)]
    spelled = [name for name in numeric if spell_numbers(table.sample(name))]
    # A log of changes has no other time than that at which each row was made.
    logged = [name for name in others if "changed" in squeezed(name) and table.mostly(name, STAMP)]
    return spelled or ([] if named else logged)


def has_times_of_day(table: Table, name: str) -> bool:
    """Tell whether the column holds whole stamps. Dates that are all at one time of day are only dates."""
    return _vary_by_clock(table.samples[name], table.mostly(name, STAMP))


@lru_cache(maxsize=64)
def _vary_by_clock(cells: tuple[str, ...], are_written: bool) -> bool:
    sample = pd.Series(cells, dtype="str")
    if not are_written and (spelled := spell_numbers(sample)):
        sample = spelled[0]
    stamps = split_stamps(sample)
    clocks = parse_clocks(stamps.clock[stamps.date != ""].replace("", "0:00"))
    return clocks.seconds.fillna(clocks.number).nunique() > 1


def _best(table: Table, names: list[str], named: list[str]) -> str:
    """Choose among columns that could each be the time: instants, then starts, then one by a `named` one."""

    def merit(name: str) -> tuple[int, int, int]:
        sample, zone = table.sample(name), zone_named(table, name)
        has_offsets = parse_clocks(split_stamps(sample).clock).zone.ne("").any()
        certainty = 3 if has_offsets else 2 if zone == "UTC" else 1 if zone else 0
        distance = abs(table.columns.index(name) - table.columns.index(named[0])) if named else 0
        return certainty, {"start": 2, None: 1, "end": 0}[side_named(name)], -distance

    if len(names) == 1:
        return names[0]
    merits = {name: merit(name) for name in names}
    best = [name for name in names if merits[name] == max(merits.values())]
    if not named and len({_instants_shown(table, name) for name in best}) > 1:
        fix = f"Choose the one that starts each interval, as in time = {quoted(best[0])}."
        raise StorageError(f"{table.name}: each of {listed(best)} could be the time. {fix}")
    # Local times usually follow the same instants in UTC, and a time of day follows its date.
    return best[-1 if merits[best[0]][0] or (named and table.mostly(named[0], STAMP)) else 0]


def _instants_shown(table: Table, name: str) -> tuple[object, ...]:
    """Return the column's sample, such that the same instants at other offsets compare equal."""
    sample = table.sample(name)
    instants = pd.to_datetime(sample, utc=True, format="ISO8601", errors="coerce")
    return tuple(sample if instants.hasnans else instants)


def _date_columns(table: Table, dated: list[str], named: list[str], others: list[str]) -> tuple[str, ...]:
    """Find the column with the date, or those with its year, month and day."""
    if named and not dated:
        for name in named:
            if not (role_of(name) or _clock_kind(table, name)):
                raise _no_dates(table, f"{quoted(name)} holds {listed(table.sample(name)[:1]) or 'nothing'}")
        dated = _dated_columns(table, [], others)
    year, month, day = (_with_role(others, role) for role in ("year", "month", "day"))
    if month and day and dated in ([], [TITLE_DATE]):
        return (year, month, day) if year else (month, day)
    if not dated:
        raise _no_dates(table, f"none of {listed(table.columns)} holds them")
    return (_best(table, dated, [name for name in named if name not in dated]),)


def _no_dates(table: Table, found: str) -> StorageError:
    fix = "Name their column in `time`, or write the times as in 2024-01-31 14:30."
    return StorageError(f"{table.name}: no dates were found: {found}. {fix}")


def _clock_columns(table: Table, named: list[str], date: tuple[str, ...], others: list[str]) -> _Clocks:
    """Find the column with the time of day, and the one that divides its hours."""
    if WIDE_TIMES in others:
        return WIDE_TIMES, None
    if clocks := [name for name in named if name not in date]:
        return clocks[0], clocks[1] if len(clocks) > 1 else None
    kinds = {name: _clock_kind(table, name) for name in others if not table.mostly(name, STAMP)}
    on_clock = [name for name, kind in kinds.items() if kind == "clock"]
    numbered = [name for name, kind in kinds.items() if kind == "number"]
    hours = [name for name in numbered if role_of(name) == "hour"]
    part = _with_role(numbered, "minute") or _with_role(numbered, "period")
    if on_clock or hours:
        return _best(table, on_clock or hours, named), part
    return _with_role(numbered, "period"), None


def _clock_kind(table: Table, name: str) -> str | None:
    """Tell whether a column holds times on the clock, or whole numbers that could count hours or periods."""
    sample = table.sample(name)
    sample = sample[sample.str.contains(r"\d")]
    if sample.empty or BOOKKEEPING.search(squeezed(name)):
        return None
    clocks = parse_clocks(sample)
    looks_like_time = sample.map(folded).str.contains(r"\d:\d\d|^\d\d ?[-–] ?\d\d$").mean() > 0.5
    if clocks.seconds.notna().mean() > 0.9 and (looks_like_time or role_of(name) == "hour"):
        return "clock"
    return "number" if clocks.seconds.fillna(clocks.number).notna().mean() > 0.9 else None
