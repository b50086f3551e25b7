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
from sweeps.finance.terms import KW_PER_MW as KW_PER_MW
from sweeps.study.messages import Fault, shown

_YEARS = range(1700, 2261)  # what pandas can hold in nanoseconds
_QUANTITY = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d{1,3})?|\.\d+)\s*([kmg]?)(wh?)\s*", re.IGNORECASE)
_POWERS_OF_TEN = {"": -6, "k": -3, "m": 0, "g": 3}


class StudyTable(BaseModel):
    """A table of the study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class _Check:
    """A callable that can also validate a table's key, as in `Annotated[float, Number("a cost")]`."""

    def __get_pydantic_core_schema__(self: Any, source: Any, handler: Any) -> Any:
        return BeforeValidator(self).__get_pydantic_core_schema__(source, handler)


@dataclass(frozen=True)
class Number(_Check):
    """Checks a number against its limits. A refusal says that "it is" the `meaning`, and adds the limits."""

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
        raise Fault(f"is {shown(value)}, but it is {self.meaning}{self._limits}. {self._fix(value)}".rstrip())

    def admits(self, number: float) -> bool:
        above = number >= self.low if self.low_allowed else number > self.low
        below = number <= self.high if self.high_allowed else number < self.high
        return above and below and (not self.whole or number.is_integer())

    @property
    def _limits(self) -> str:
        # A year has no comma.
        low, high = (f"{end:,.12g}" if abs(end) > 9999 else f"{end:g}" for end in (self.low, self.high))
        if self.high < math.inf:
            if self.low_allowed:
                return f" from {low} to {high if self.high_allowed else f'under {high}'}"
            return f" above {low}, up to {high}" if self.high_allowed else f" above {low} and under {high}"
        least = "" if self.low == -math.inf else f", {low} or more" if self.low_allowed else f" above {low}"
        return least + ", or inf for no limit" * self.high_allowed

    def _fix(self, value: object) -> str:
        number = in_units(value, self.unit)
        if math.isinf(number) and not self.admits(number) and number in (self.low, self.high):
            return f"It must be finite. {self.advice}"
        if (
            self.unit
            and math.isnan(number)
            and isinstance(value, str)
            and re.search(r"\d\s*[A-Za-z]+\s*$", value)
        ):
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
class Word(_Check):
    """Checks a word against its choices."""

    choices: tuple[str, ...]

    def __call__(self, value: object) -> str:
        if isinstance(value, str) and value in self.choices:
            return str(value)
        guess = nearest(value, self.choices)
        fix = f" Did you mean {guess!r}?" if guess else ""
        raise Fault(f"is {shown(value)}, but it is one of {', '.join(map(repr, self.choices))}.{fix}")


def count_of(most: int, what: str) -> Number:
    return Number(f"a whole number of {what}", 1, most, high_allowed=True, whole=True)


def fraction(meaning: str = "a fraction") -> Number:
    return Number(meaning, high=1, high_allowed=True, fraction=True)


def is_list(value: object) -> bool:
    """Tell whether a value holds several, as a list, a tuple, a range or an array does."""
    scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def in_units(value: object, unit: str) -> float:
    """Convert a number, or text such as "13.5 kWh", to `unit`: "MWh" or "MW". Anything else gives NaN."""
    found = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if found and f"m{found[3]}".casefold() == unit.casefold():
        # In decimal, so that "13.5 kWh" is the very number that 0.0135 is.
        return float(Decimal(found[1]).scaleb(_POWERS_OF_TEN[found[2].casefold()]))
    return _as_float(value)


def portable(path: Any) -> Any:
    """Give a path forward slashes. What is not a path is left for its table to refuse."""
    return os.fspath(path).replace("\\", "/") if isinstance(path, str | os.PathLike) else path


def _as_float(value: object) -> float:
    """Return NaN, which no limits admit, for what is not a number. JSON can only spell infinity as text."""
    if isinstance(value, str):
        return math.inf if value.lower() in ("inf", "infinity") else math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return -math.inf if value < 0 else math.inf
    return math.nan


def as_moment(value: Any) -> datetime:
    if hasattr(value, "isoformat") or getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = str(value)  # dates, and the times of pandas and NumPy, all print as ISO 8601
    try:
        moment = datetime.fromisoformat(value.strip() if isinstance(value, str) else value)
    except (ValueError, TypeError):
        examples = "2024-07-01 or 2024-07-01T00:00:00+10:00"
        raise Fault(f"is {shown(value)}, but it is a date or a time, as in {examples}.") from None
    if moment.year not in _YEARS:
        raise Fault(f"is {shown(value)}, but its year must be from {_YEARS[0]} to {_YEARS[-1]}.")
    return moment


Moment = Annotated[datetime, BeforeValidator(as_moment)]
