"""The `[finance]` table, which is built from the keys that `sweeps.finance.keys` declares."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, create_model, model_validator

from sweeps.errors import InputError
from sweeps.finance.keys import CHEMISTRIES, COST_KEYS, MACRS, UP_FRONT_KEYS, Kind, flag
from sweeps.finance.life import Outlook
from sweeps.finance.terms import Terms
from sweeps.study.messages import Fault, shown, validated
from sweeps.study.values import Number, StudyTable, Word, is_list

_LONGEST_LIFE = 200
_YEARS = Number("a whole number of years", 1, _LONGEST_LIFE, high_allowed=True, whole=True)
_ROUNDING = 2e-3  # of shares of depreciation that are meant to add up to 1

_WAYS: dict[str, list[tuple[str, ...]]] = {
    "ageing": [("fade",), ("ageing",), ("calendar_fade", "cycle_fade"), ("retention",)],
    "the prices of each year": [("first_year",), ("base_year",)],
}
"""What can be given in several ways. A table uses one, and a way that is given as flags replaces its own."""


def _share(meaning: str) -> Number:
    return Number(meaning, high=1, high_allowed=True, fraction=True)


def _shares_by_year(given: Any) -> dict[int, float]:
    if not isinstance(given, Mapping):
        raise Fault(f"is {shown(given)}, but it gives fractions by year of life, as in {{ 10 = 0.15 }}.")
    for year in given:
        if not (str(year).isdecimal() and 1 <= int(year) <= _LONGEST_LIFE):
            raise Fault(f"has the year {year}, but years of life run from 1 to {_LONGEST_LIFE}.")
    return {int(year): _share(f"the fraction for year {year},")(share) for year, share in given.items()}


def _each_year(given: Any, check: Number, example: str) -> list[float]:
    """Check a list that has a number for each year of life."""
    if not is_list(given) or not 0 < len(given := list(given)) <= _LONGEST_LIFE:
        raise Fault(f"is {shown(given)}, but it is a list with a number for each year, as in {example}.")
    numbers = []
    for year, number in enumerate(given, 1):
        try:
            numbers.append(check(number))
        except Fault as fault:
            raise Fault(f"in year {year} {fault}") from None
    return numbers


def _retention(given: Any) -> list[float]:
    left = Number(
        "the fraction of capacity left", low_allowed=False, high=1, high_allowed=True, fraction=True
    )
    shares = _each_year(given, left, "[0.965, 0.93, 0.9]")
    for year, (before, after) in enumerate(pairwise(shares), 2):
        if after > before:
            raise Fault(
                f"rises from {before:g} to {after:g} in year {year}, but cells do not recover. Give what is "
                "left of the first cells alone, and give any capacity that is added as augmentation."
            )
    return shares


def _depreciation(given: Any) -> str | float | list[float]:
    if isinstance(given, str):
        return Word(tuple(MACRS))(given.lower())
    if not is_list(given):
        return _YEARS(given)
    shares = _each_year(given, _share("a fraction of the outlay"), "[0.5, 0.3, 0.2]")
    if sum(shares) > 1 + _ROUNDING:
        raise Fault(
            f"adds up to {sum(shares):g}, but at most 1 can be written off. Give each year's own share."
        )
    return shares


def _outlook(given: Any) -> dict[str, list[float]]:
    if not isinstance(given, Mapping):
        raise Fault(f"is {shown(given)}, but it gives multiples by stream, as in {{ reserves = [1, 0.6] }}.")
    multiple, found = Number("a multiple of the data's prices", high=10, fraction=True), {}
    for stream, multiples in given.items():
        if stream not in Outlook._fields:
            raise Fault(f"has {shown(stream)}, but its streams are {', '.join(Outlook._fields)}.")
        try:
            found[stream] = _each_year(multiples if is_list(multiples) else [multiples], multiple, "[1, 0.6]")
        except Fault as fault:
            raise Fault(str(fault), key=stream) from None
    return found


def _switch(given: Any) -> bool:
    if not isinstance(given, bool):
        raise Fault(f"is {shown(given)}, but it is true or false, with no quotes.")
    return given


_CHECKS: dict[Kind, Callable[[Any], Any]] = {
    "cost": Number("a cost"),
    "years": _YEARS,
    "rate": Number("a yearly fraction", high=1, fraction=True),
    "share": _share("a fraction"),
    "growth": Number("a yearly fraction", low=-1, low_allowed=False, high=1, fraction=True),
    "year": Number("a calendar year", low=1700, high=2261, whole=True),
    "power": Number("a number of MW", low_allowed=False, unit="MW"),
    "shares by year": _shares_by_year,
    "chemistry": lambda given: Word(tuple(CHEMISTRIES))(given.lower() if isinstance(given, str) else given),
    "retention": _retention,
    "switch": _switch,
    "outlook": _outlook,
    "depreciation": _depreciation,
    "tax losses": Word(("used", "carried")),
    "cover": Number("a ratio of cash to debt service", low=1, high=10, fraction=True),
}
_FIELDS: dict[str, Any] = {
    name: (Annotated[Any, BeforeValidator(_CHECKS[key.kind])] | None, None) for name, key in COST_KEYS.items()
}
if TYPE_CHECKING:
    _Keys = StudyTable
else:
    _Keys = create_model("_Keys", __base__=StudyTable, **_FIELDS)


class Finance(_Keys):
    """The default costs for sizing. They never change a cell."""

    @model_validator(mode="before")
    @classmethod
    def _not_swapped(cls, keys: Any) -> Any:
        match keys:
            case {"lifetime": Real() as years, "discount_rate": Real() as rate} if (
                0 < float(years) < 1 <= float(rate)
            ):
                raise Fault(
                    f"is {shown(years)} and discount_rate is {shown(rate)}, which look swapped. "
                    f"Write lifetime = {shown(rate)} and discount_rate = {shown(years)}.",
                    key="lifetime",
                )
        return keys

    @model_validator(mode="after")
    def _one_kind_of_cost(self) -> Self:
        others = [key for key, value in self if value is not None]
        if "annual_cost" in others and len(others) > 1:
            others.remove("annual_cost")
            raise Fault(
                f"is the whole yearly cost per MWh, so it cannot go with {', '.join(others)}. "
                "Give it alone, or give the up-front costs.",
                key="annual_cost",
            )
        return self

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        for what, ways in _WAYS.items():
            used = [key for way in ways if (key := next((key for key in way if getattr(self, key)), None))]
            if len(used) > 1:
                raise Fault(f"and {used[1]} are two ways to give {what}. Keep one.", key=used[0])
        return self

    @model_validator(mode="after")
    def _within_the_life(self) -> Self:
        years, retention, term = (getattr(self, key) for key in ("lifetime", "retention", "debt_term"))
        if years and retention and len(retention) < years:
            raise Fault(
                f"ends with year {len(retention)}, but lifetime is {years}. Give what is left at the end of "
                f"every year, or set lifetime to {len(retention)}.",
                key="retention",
            )
        if years and term and term > years:
            raise Fault(
                f"is {term} years, but lifetime is {years}, and a loan must be repaid while the battery "
                f"earns. Set debt_term to {years} or less.",
                key="debt_term",
            )
        return self

    def terms(self, given: Mapping[str, Any]) -> list[Terms]:
        """Return the table's terms, overridden by the keys given: one for each cost in a list, or none.

        Giving one kind of cost, annual or up-front, sets aside the table's costs of the other kind. The
        same holds for the kinds of ageing.
        """
        keys = self.model_dump(exclude_none=True)
        if "annual_cost" in given or (given and "annual_cost" in keys):
            keys = {}
        if given.keys() & {"calendar_fade", "cycle_fade"} and "ageing" in keys:
            keys |= CHEMISTRIES[keys["ageing"]]
        for ways in _WAYS.values():
            if len(others := [way for way in ways if given.keys().isdisjoint(way)]) < len(ways):
                keys = {key: value for key, value in keys.items() if not any(key in way for way in others)}
        keys |= given
        variants = [keys] if keys else []
        for key in keys:
            if COST_KEYS[key].listed and is_list(keys[key]):
                variants = [variant | {key: cost} for variant in variants for cost in keys[key]]
                if not variants:
                    raise InputError(f"{key} is an empty list. Give it a cost.", field=f"finance.{key}")
        return list(dict.fromkeys(map(_terms, variants)))


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Part a function's keywords into the costs that are given and the rest, which choose cells."""
    costs = {key: value for key, value in options.items() if key in COST_KEYS and value is not None}
    return costs, {key: value for key, value in options.items() if key not in COST_KEYS}


def _terms(unchecked: Mapping[str, Any]) -> Terms:
    try:
        keys = validated(Finance, unchecked).model_dump(exclude_none=True)
    except InputError as error:
        raise InputError(str(error), field=error.field and f"finance.{error.field}") from None
    missing = [key for key in ("lifetime", "discount_rate") if key not in keys]
    if not UP_FRONT_KEYS & keys.keys():
        missing.insert(0, "energy_cost")
    if missing and "annual_cost" not in keys:
        raise InputError(
            f"Up-front costs also need {' and '.join(missing)}, which the study's [finance] does not give. "
            f"Add {', '.join(map(flag, missing))}, or size on --annual-cost alone.",
            field=f"finance.{missing[0]}",
        )
    if (keys.get("debt_share") or keys.get("dscr")) and "interest_rate" not in keys:
        raise InputError(
            "A loan also needs interest_rate, which the study's [finance] does not give. Add it, as in "
            "--interest-rate 0.07.",
            field="finance.interest_rate",
        )
    return Terms(**{key: _frozen(value) for key, value in keys.items()})


def _frozen(value: Any) -> Any:
    """Turn tables and lists into tuples, so that terms can be hashed."""
    if isinstance(value, dict):
        return tuple((key, _frozen(each)) for key, each in sorted(value.items()))
    return tuple(value) if isinstance(value, list) else value
