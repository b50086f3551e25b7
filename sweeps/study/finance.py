"""The `[finance]` table."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from sweeps.study.messages import Fault, shown
from sweeps.study.values import Number, StudyTable, count_of


def _yearly_fraction(meaning: str) -> BeforeValidator:
    return BeforeValidator(Number(meaning, high=1, fraction=True))


Cost = Annotated[float, BeforeValidator(Number("a cost"))]

_LONGEST_LIFE = 200
_SUBSIDY = Number("a fraction of the up-front cost", high=1, high_allowed=True, fraction=True)
_GROWTH = Number("a yearly fraction", low=-1, low_allowed=False, high=1, fraction=True)
_YEAR = Number("a calendar year", low=1700, high=2261, whole=True)
_RATING = Number("a number of MW", low_allowed=False, unit="MW")


def _replacements(given: Any) -> dict[int, float]:
    if not isinstance(given, Mapping):
        raise Fault(
            f"is {shown(given)}, but it gives fractions of the up-front cost by year of life, "
            "as in { 10 = 0.15 }."
        )
    fractions = {}
    for year, fraction in given.items():
        if not (str(year).isdecimal() and 1 <= int(year) <= _LONGEST_LIFE):
            raise Fault(
                f"has the year {year}, but years of life run from 1 to {_LONGEST_LIFE}, "
                f"as in {{ 10 = 0.15 }}."
            )
        meaning = f"the fraction of the up-front cost that year {year} pays again,"
        fractions[int(year)] = Number(meaning, high=1, high_allowed=True, fraction=True)(fraction)
    return fractions


class Finance(StudyTable):
    """Defaults for sizing. They never change a cell."""

    energy_cost: Cost | None = None
    power_cost: Cost | None = None
    lifetime: Annotated[int, count_of(_LONGEST_LIFE, "years")] | None = None
    discount_rate: Annotated[float, _yearly_fraction("a yearly fraction")] | None = None
    fixed_cost: Annotated[float, _yearly_fraction("a yearly fraction of the up-front cost")] | None = None
    fade: Annotated[float, _yearly_fraction("the fraction of capacity lost in a year")] | None = None
    annual_cost: Cost | None = None
    base_cost: Cost | None = None
    subsidy: Annotated[float, BeforeValidator(_SUBSIDY)] | None = None
    escalation: Annotated[float, BeforeValidator(_GROWTH)] | None = None
    replacements: Annotated[dict[int, float], BeforeValidator(_replacements)] | None = None
    first_year: Annotated[int, BeforeValidator(_YEAR)] | None = None
    renewable_cost: Cost | None = None
    renewable_rating: Annotated[float, BeforeValidator(_RATING)] | None = None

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
        others = [key for key, value in self if value is not None and key != "annual_cost"]
        if self.annual_cost is not None and others:
            raise Fault(
                f"is the whole yearly cost per MWh, so it cannot go with {', '.join(others)}. "
                "Give it alone, or give the up-front costs.",
                key="annual_cost",
            )
        return self
