"""The `[finance]` table, which is built from the keys that `sweeps.finance.keys` declares."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, create_model, model_validator

from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS, Kind, flag
from sweeps.finance.terms import Terms
from sweeps.study.messages import Fault, shown, validated
from sweeps.study.values import Number, StudyTable, is_list

_LONGEST_LIFE = 200


def _share(meaning: str) -> Number:
    return Number(meaning, high=1, high_allowed=True, fraction=True)


def _shares_by_year(given: Any) -> dict[int, float]:
    if not isinstance(given, Mapping):
        raise Fault(f"is {shown(given)}, but it gives fractions by year of life, as in {{ 10 = 0.15 }}.")
    for year in given:
        if not (str(year).isdecimal() and 1 <= int(year) <= _LONGEST_LIFE):
            raise Fault(f"has the year {year}, but years of life run from 1 to {_LONGEST_LIFE}.")
    return {int(year): _share(f"the fraction for year {year},")(share) for year, share in given.items()}


_CHECKS: dict[Kind, Callable[[Any], Any]] = {
    "cost": Number("a cost"),
    "years": Number("a whole number of years", 1, _LONGEST_LIFE, high_allowed=True, whole=True),
    "rate": Number("a yearly fraction", high=1, fraction=True),
    "share": _share("a fraction"),
    "growth": Number("a yearly fraction", low=-1, low_allowed=False, high=1, fraction=True),
    "year": Number("a calendar year", low=1700, high=2261, whole=True),
    "power": Number("a number of MW", low_allowed=False, unit="MW"),
    "shares by year": _shares_by_year,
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

    def terms(self, given: Mapping[str, Any]) -> list[Terms]:
        """Return the table's terms, overridden by the keys given: one for each cost in a list, or none.

        Giving one kind of cost, annual or up-front, sets aside the table's costs of the other kind.
        """
        keys = self.model_dump(exclude_none=True)
        if "annual_cost" in given or (given and "annual_cost" in keys):
            keys = {}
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
    if not {"energy_cost", "power_cost", "base_cost"} & keys.keys():
        missing.insert(0, "energy_cost")
    if missing and "annual_cost" not in keys:
        raise InputError(
            f"Up-front costs also need {' and '.join(missing)}, which the study's [finance] does not give. "
            f"Add {', '.join(map(flag, missing))}, or size on --annual-cost alone.",
            field=f"finance.{missing[0]}",
        )
    keys |= {key: tuple(sorted(value.items())) for key, value in keys.items() if isinstance(value, dict)}
    return Terms(**keys)
