"""Read dates and times of day as files spell them.

A long series has few distinct dates and few distinct times of day. Each stamp is split into the two, and each
distinct text is parsed once, which is quick and lets one column mix its spellings.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.series.names import folded
from storage.series.seconds import DAY, HOUR, MINUTE
from storage.series.spec import DateOrder

NO_YEAR = 1904  # stands in for the year of a date that has none; a leap year

# English in full, and the short forms that spreadsheets write in the languages of western Europe.
_MONTHS = {
    "jan": "january januar janv ene gen",
    "feb": "february februar févr fev",
    "mar": "march mär märz mrz mars mrt",
    "apr": "april avr abr",
    "may": "mai mei mag maj",
    "jun": "june juni juin giu",
    "jul": "july juli juil lug",
    "aug": "august août ago",
    "sep": "september sept set",
    "oct": "october oktober okt ott out",
    "nov": "november",
    "dec": "december dezember dez déc dic des",
}
_IN_ENGLISH = {name: month for month, names in _MONTHS.items() for name in (month, *names.split())}
_MONTH = rf"(?:{'|'.join(_IN_ENGLISH)})\.?"
_DATE = "|".join(
    [
        r"\d{4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,2}[.日]?",
        r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d\d)\.?",
        rf"\d{{1,2}}\.?[-/ ]?{_MONTH}[-/ ,]*(?:\d{{4}}|\d\d)",
        rf"{_MONTH}[- ]\d{{1,2}}(?:[-, ]+\d{{4}})?",
        r"(?:19|20)\d\d[01]\d[0-3]\d",
        r"\d{1,2}/\d{1,2}",
    ]
)
_STAMP = (
    rf"(?i)^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?P<date>{_DATE})"
    rf"(?:[T ,_:]+(?P<clock>.*?)(?: *(?:[-–—/]|to) *(?:{_DATE})[T ,]+(?P<until>.*))?)?$"
)
STAMP = re.compile(_STAMP)
_ISO_STAMP = r"^(\d{4}[-/]\d\d[-/]\d\d[T ][\d:.+Z-]{5,24})?$"

_OTHER_FORMATS = ("%Y%m%d", "%d %b %Y", "%d %b %y", "%b %d %Y")
_ORDERED_FORMATS = {"day_first": ("%d %m %Y", "%d %m %y"), "month_first": ("%m %d %Y", "%m %d %y")}

_TIME = r"(\d{1,2})([ab])?(?:[:.h]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?"
_ZONE = r"(?:z|utc|mes?z|msk|[a-z]{2,3}t)? ?(?:[+-][\d:]+)?"
_CLOCK = re.compile(rf"{_TIME}(?: ?uhr| ?h)? ?(?P<again>[*x]|dst)? ?\(?(?P<zone>{_ZONE})\)?(?:\[[\w/]+\])?")
_RANGE = re.compile(r"(.+?) ?(?:[-–—~_à]|to|bis|till?|tot| a ) ?(.+)")
# Words before a time, such as "Kl." or "at", but not those that say which half of the day or which zone.
_LEAD_IN = re.compile(r"^(?:[-–@] ?|(?![ap]\.?m\b|utc|gmt|[a-z]{1,2}[sde]t\b)[a-zà-ÿа-я]+[.,:_ ]+)+(?=\d)")
_NUMBERED = re.compile(
    r"(?:he|hb|h|hr|hour|hour ending|p|sp|tp|period|stunde|hora|ora|heure|uur|kl\.?)?"
    r"[ _]?(\d{1,3})(?:\.0)? ?([abx*])? ?(?:q([1-4]))?"
)


class Clock(NamedTuple):
    """A time of day: `seconds` on the clock, or the `number` of an hour or a period. NaN where unknown."""

    seconds: float = np.nan
    number: float = np.nan
    part: float = np.nan  # of a numbered hour, from 1
    zone: str = ""  # an offset or an abbreviation
    again: bool = False  # marked as the second pass through a repeated hour
    end: float = np.nan  # of a range, in seconds on the clock


def split_stamps(texts: pd.Series) -> pd.DataFrame:
    """Split each stamp into `date`, `clock` and the end of its range, `until`. Other text gives blanks."""
    cells = pa.array(texts)
    if pc.all(pc.match_substring_regex(cells, _ISO_STAMP)).as_py():  # the usual spelling, split far faster
        date, clock = texts.str.slice(0, 10).array, texts.str.slice(11).array
        return pd.DataFrame({"date": date, "clock": clock, "until": ""}, texts.index)
    spaced = pc.replace_substring_regex(cells, r"[\s\p{Z}]+", " ")
    parts = pa.table(pc.extract_regex(spaced, _STAMP).flatten(), names=["date", "clock", "until"])
    return parts.to_pandas().fillna("").set_axis(texts.index)


def spell_numbers(texts: pd.Series) -> tuple[pd.Series, str] | None:
    """Write times that are held as numbers as stamps, and name their form. Return None for other numbers."""
    sample = texts[texts != ""].head(200)
    if sample.str.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d[0-2]\d([0-5]\d){0,2}").mean() > 0.9:
        return texts.str.slice(0, 8) + " " + texts.str.slice(8), "digits from the year down"
    typical = pd.to_numeric(sample.str.replace(",", "."), errors="coerce").median()
    if 20_000 < typical < 80_000:
        form, origin, per_second, suffix = "spreadsheet serial numbers", 25_569, 1 / DAY, ""
    elif 3e8 < typical < 5e18:
        form, origin, per_second, suffix = "Unix time", 0, 1000 ** int(np.log10(typical / 3e8) // 3), "Z"
    else:
        return None
    seconds = ((pd.to_numeric(texts.str.replace(",", "."), errors="coerce") - origin) / per_second).round()
    usable = seconds.abs() < 7e9
    stamps = pa.array(seconds.where(usable, 0).astype("int64")).cast(pa.timestamp("s")).cast(pa.string())
    return texts.mask(usable, stamps.to_pandas().set_axis(texts.index) + suffix), form


def parse_dates(texts: pd.Index, order: DateOrder) -> pd.DatetimeIndex:
    """Parse dates, with NaT for other text. `order` applies where the spelling does not fix one."""
    tidy = pd.Index([_tidy_date(text) for text in texts], dtype="str")
    dates = pd.DatetimeIndex([pd.NaT] * len(tidy), dtype="datetime64[s]")
    for format in ("%Y %m %d", *_ORDERED_FORMATS[order], *_OTHER_FORMATS):
        if dates.hasnans:
            parsed = pd.to_datetime(tidy, format=format, errors="coerce").as_unit("s")
            dates = dates.where(dates.notna(), parsed)
    return pd.DatetimeIndex(dates.where((dates.year >= 1900) & (dates.year <= 2200)))


def _tidy_date(text: str) -> str:
    parts = [_IN_ENGLISH.get(part, part) for part in re.findall(r"\d+|[a-zäéû]+", text.lower())]
    return " ".join([*parts, str(NO_YEAR)] if len(parts) == 2 else parts)


def parse_clocks(texts: pd.Series) -> pd.DataFrame:
    """Return the fields of `Clock` for each text."""
    codes, distinct = pd.factorize(texts)
    tidy = [_without_lead_in(folded(text)) for text in distinct]
    ranges = _ranges(tidy)
    clocks = [ranges.get(text) or _parse_clock(text) for text in tidy]
    fields = pd.DataFrame(clocks, columns=Clock._fields).astype(Clock.__annotations__)
    return fields.take(codes).reset_index(drop=True)


def _without_lead_in(text: str) -> str:
    """A bare number keeps its words: "Meter 3" is no hour."""
    rest = _LEAD_IN.sub("", text)
    return rest if re.match(r"\d\d?( ?[-–:_h]|\.\d\d)", rest) else text


def _parse_clock(text: str) -> Clock:
    """Parse one time of day in folded text, such as "14:30+01:00", "2:30 pm" or "he 02x"."""
    if match := _NUMBERED.fullmatch(text):
        return Clock(number=int(match[1]), part=float(match[3] or "nan"), again=match[2] in ("b", "x", "*"))
    return _time_on_clock(text)


def _time_on_clock(text: str) -> Clock:
    if not (match := _CLOCK.fullmatch(text)):
        return Clock()
    hour, minute, second = int(match[1]), int(match[3] or 0), float((match[4] or "0").replace(",", "."))
    if match[5]:
        hour = hour % 12 + 12 * (match[5] == "p") if hour <= 12 else 99
    seconds = hour * HOUR + minute * MINUTE + second
    if minute > 59 or second > 60 or seconds > DAY:
        return Clock()
    return Clock(seconds, zone=match["zone"].strip(), again=match[2] == "b" or bool(match["again"]))


def _ranges(texts: list[str]) -> dict[str, Clock]:
    """Parse the texts that are ranges.

    "04:00-05:00" could also be a time with an offset. But ranges have many ends and few lengths, and
    offsets the reverse.
    """
    pairs = {}
    for text in texts:
        if match := _RANGE.fullmatch(text):
            start, end = _time_on_clock(match[1]), _time_on_clock(match[2])
            if not np.isnan(start.seconds + end.seconds):
                pairs[text] = start, end
    ends = {end.seconds for _, end in pairs.values()}
    lengths = {(end.seconds - start.seconds) % DAY for start, end in pairs.values()}
    if len(ends) <= len(lengths):
        return {}
    return {text: start._replace(end=end.seconds) for text, (start, end) in pairs.items()}
