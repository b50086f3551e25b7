"""The kinds of value that a study holds: bounded numbers, words from a list, and times."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from storage.suggestions import nearest
from sweeps.study.messages import Fault, shown

KW_PER_MW = 1000.0  # costs and rates are per kWh and per kW; stores are in MWh and MW

_YEARS = range(1700, 2261)  # what pandas can hold in nanoseconds
_QUANTITY = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d{1,3})?|\.\d+)\s*([kmg]?)(wh?)\s*", re.IGNORECASE)
_POWERS_OF_TEN = {"": -6, "k": -3, "m": 0, "g": 3}


class StudyTable(BaseModel):
    """A table of the study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


@dataclass(frozen=True)
class Number:
    """Checks a number against its bounds. `meaning` completes the sentence "it is ..."."""

    meaning: str
    low: float = 0.0
    high: float = math.inf
    low_allowed: bool = True
    high_allowed: bool = False
    whole: bool = False
    fraction: bool = False  # so a value up to 100 was probably meant as a percentage
    advice: str = ""
    unit: str = ""  # "MW" or "MWh", if the value may be text with a unit of its own, such as "5 kW"

    def __call__(self, value: object) -> float:
        number = in_units(value, self.unit)
        if self.admits(number):
            return int(number) if self.whole else number + 0.0  # the sum turns -0.0 into 0.0
        raise Fault(f"is {shown(value)}, but it is {self.meaning}. {self._fix(value)}".rstrip())

    def admits(self, number: float) -> bool:
        above = number >= self.low if self.low_allowed else number > self.low
        below = number <= self.high if self.high_allowed else number < self.high
        return above and below and (not self.whole or number.is_integer())

    def _fix(self, value: object) -> str:
        number = _as_float(value)
        if self.unit and isinstance(value, str) and re.search(r"\d\s*[A-Za-z]+\s*$", value):
            small = self.unit.replace("M", "k")
            return f'Its unit may be {small} or {self.unit}, after a plain number, as in "13.5 {small}".'
        if isinstance(value, str):
            with suppress(ValueError):
                number = float(value.rstrip("% "))
            if not value.endswith("%") and self.admits(number):
                return "Write it without quotes."
        if self.fraction and number > 0 and self.admits(number / 100):
            return f"For {number:g}%, write {number / 100:.12g}. {self.advice}"
        return self.advice


@dataclass(frozen=True)
class Word:
    """Checks a word against its choices."""

    choices: tuple[str, ...]

    def __call__(self, value: object) -> str:
        if isinstance(value, str) and value in self.choices:
            return str(value)
        guess = nearest(value, self.choices)
        fix = f" Did you mean {guess!r}?" if guess else ""
        raise Fault(f"is {shown(value)}, but it is one of {', '.join(map(repr, self.choices))}.{fix}")


def count_of(most: int, what: str) -> BeforeValidator:
    return BeforeValidator(
        Number(f"a whole number of {what} from 1 to {most:,}", 1, most, high_allowed=True, whole=True)
    )


def is_list(value: object) -> bool:
    """Whether a value holds several: a list, a tuple, a range or an array."""
    scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def in_units(value: object, unit: str) -> float:
    """A number as it is, or text such as "13.5 kWh" in `unit`, which is "MWh" or "MW". Otherwise NaN."""
    found = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if found and f"m{found[3]}".casefold() == unit.casefold():
        # In decimal, so that "13.5 kWh" is the very number that 0.0135 is.
        return float(Decimal(found[1]).scaleb(_POWERS_OF_TEN[found[2].casefold()]))
    return _as_float(value)


def portable(path: Any) -> Any:
    """A path with forward slashes. What is not a path is left for its table to refuse."""
    return os.fspath(path).replace("\\", "/") if isinstance(path, str | os.PathLike) else path


def _as_float(value: object) -> float:
    """NaN, which no bounds admit, for what is not a number. JSON can only spell infinity as text."""
    if isinstance(value, str):
        return math.inf if value.lower() in ("inf", "infinity") else math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            return float(value)
    return math.nan


def as_moment(value: Any) -> datetime:
    if hasattr(value, "isoformat") or getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = str(value)  # dates, and the times of pandas and NumPy, all print as ISO 8601
    with suppress(ValueError, TypeError):
        moment = datetime.fromisoformat(value.strip() if isinstance(value, str) else value)
        if moment.year in _YEARS:
            return moment
    raise Fault(
        f"is {shown(value)}, but it is a date or a time, as in 2024-07-01 or 2024-07-01T00:00:00+10:00."
    )


Moment = Annotated[datetime, BeforeValidator(as_moment)]
