"""Read values as people type them, and show a study's values in the same way."""

import calendar
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from sweeps.study.site import MONTHS, clock_text, months_text
from sweeps.study.values import in_units

_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_RANGE = r"\s*(?:-|–|—|to|until)\s*"
_CLOCK = r"(\d\d?)(?:[:.h]([0-5]\d))?\s*([ap]m)?"
_MONTH_NAMES = [name.casefold() for name in calendar.month_abbr]


class Notation(NamedTuple):
    """How one kind of value is typed. `read` raises `ValueError` with what to type instead."""

    read: Callable[[str], Any]
    show: Callable[[Any], str]
    is_number: bool = False


def decimal(text: str, *, is_sum: bool = False) -> Decimal:
    """Read a number with a decimal point or comma, and with any marks between its thousands.

    1,500 is refused, as it may be either. So is 1.500 for a sum of money, which has no third decimal.
    """
    digits = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text.strip().replace("−", "-"))
    sign, digits = ("-", digits[1:]) if digits.startswith("-") else ("", digits.removeprefix("+"))
    if re.fullmatch(rf"[1-9]\d{{0,2}}{'[,.]' if is_sum else ','}\d{{3}}", digits):
        whole, small = re.sub("[,.]", "", digits), f"{float(digits.replace(',', '.')):g}"
        raise ValueError(f"{text} could mean two things. Type {sign}{whole}, or {sign}{small}.")
    for thousands, point in ((",", r"\."), (r"\.", ",")):
        if re.fullmatch(_GROUPED.format(thousands, point), digits) and len(re.findall("[,.]", digits)) > 1:
            digits = re.sub(thousands, "", digits)
    if not re.fullmatch(r"[0-9]{1,18}([.,][0-9]*)?|[.,][0-9]+", digits):
        raise ValueError(f"{text} is not a number. Type it with no unit, as in 0.25 or 0,25.")
    return Decimal(sign + digits.replace(",", "."))


def _plain(number: Decimal) -> int | float:
    return int(number) if number == int(number) else float(number)


def _number_text(value: Any, power_of_ten: int = 0) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return str(value)
    return f"{Decimal(f'{value:.12g}').scaleb(power_of_ten).normalize():f}"


def _read_size(unit: str, text: str) -> str:
    return f"{decimal(re.sub(rf'(?i) *{unit}$', '', text)):f} {unit}"


def _size_text(unit: str, value: Any) -> str:
    number = in_units(value, f"M{unit[1:]}")
    return _number_text(number, 3 * (unit[0] == "k")) if math.isfinite(number) else str(value)


def size(unit: str) -> Notation:
    """Return the notation of a number of kWh, kW, MWh or MW. The study gets it with its unit."""
    return Notation(partial(_read_size, unit), partial(_size_text, unit), is_number=True)


def several(one: Notation) -> Notation:
    """Return the notation of a list, with spaces or semicolons between its values."""

    def read(text: str) -> Any:
        if re.search(r"\d\s+0\d", text):
            raise ValueError(
                f"{text} could mean two things. Type each number with no space in it, as in 1000."
            )
        values = [one.read(each) for each in re.split(r",?\s+|;", text.strip(" ,;")) if each]
        return values[0] if len(values) == 1 else values

    def show(values: Any) -> str:
        return "; ".join(map(one.show, values if isinstance(values, list | tuple) else [values]))

    return Notation(read, show)


def _read_hours(text: str) -> list[int | float | str]:
    if not (found := re.fullmatch(_CLOCK + _RANGE + _CLOCK, text.casefold())):
        raise ValueError(f"{text} is not a span of hours. Type one such as 16:00-21:00, or 22:00-6:30.")
    ends = found.groups()[:3], found.groups()[3:]
    if bool(ends[0][2]) != bool(ends[1][2]):
        raise ValueError(f"{text} has am or pm at one end only. Type both, as in 4pm-9pm, or 16:00-21:00.")
    hours = [
        (int(hour) % 12 + 12 * (half == "pm") if half else int(hour), minutes) for hour, minutes, half in ends
    ]
    return [f"{hour:02}:{minutes}" if int(minutes or 0) else hour for hour, minutes in hours]


def _hours_text(ends: Any) -> str:
    if not isinstance(ends, list):
        return str(ends)
    return "-".join(clock_text(end) if isinstance(end, int | float) else str(end)[:5] for end in ends)


def _read_months(text: str) -> list[int]:
    months: list[int] = []
    for part in filter(
        None, re.split(r"[\s,;]+(?:and\s+)?", re.sub(_RANGE.replace("to|", r"\bto\b|"), "-", text.casefold()))
    ):
        ends = [_MONTH_NAMES.index(end[:3]) if end[:3] in _MONTH_NAMES else end for end in part.split("-")]
        if len(ends) > 2 or not all(str(end).isdecimal() and int(end) in MONTHS for end in ends):
            raise ValueError(f"{text} is not a list of months. Type one such as Jun-Sep, 11-2, or 6, 7, 8.")
        first, last = int(ends[0]), int(ends[-1])
        months += [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    return months


def _months_text(months: Any) -> str:
    listed = months if isinstance(months, list) else [months]
    return months_text(tuple(listed)) if all(each in MONTHS for each in listed) else str(months)


TEXT = Notation(str, str)
NUMBER = Notation(lambda text: _plain(decimal(text)), _number_text, is_number=True)
MONEY = Notation(lambda text: _plain(decimal(text, is_sum=True)), _number_text, is_number=True)
PERCENT = Notation(
    lambda text: _plain(decimal(text.rstrip("% ")).scaleb(-2)), partial(_number_text, power_of_ten=2), True
)
HOURS = Notation(_read_hours, _hours_text)
MONTH_LIST = Notation(_read_months, _months_text)
