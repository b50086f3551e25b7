"""The tables that put a battery behind a meter: `[tariff]` and `[site]`."""

import calendar
import re
from datetime import date, time
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from storage.series.spec import ZoneName
from sweeps.limits import MAX_RULES
from sweeps.study.messages import Fault, shown
from sweeps.study.values import Number, StudyTable, Word, as_moment, count_of, fraction, is_list, portable

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MONTHS = tuple(range(1, 13))
ABOVE_KEYS = ("above", "above_per_day", "above_per_kw")
DEFAULT_LOOKBACK, MOST_LOOKBACK = 11, 60  # months

_FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_NAMES = {"weekdays": DAYS[:5], "weekends": DAYS[5:], "weekday": DAYS[:5], "weekend": DAYS[5:]} | {
    name[:length]: (name[:3],) for name in _FULL_DAYS for length in range(3, len(name) + 1)
}
_MONTH = Number("a month", 1, 12, high_allowed=True, whole=True, advice="For several, list them.")
_HOUR = Number("an hour of the day", high=24, high_allowed=True, advice="For 06:30, write 6.5.")
_TAX = "To add a tax of 19%, write 1.19."
_SHARE = Number("a multiple of [price]", high=10, high_allowed=True, fraction=True, advice=_TAX)

EnergyRate = Annotated[float, Number("a price per kWh", low=-1e9, high=1e9)]
DemandRate = Annotated[float, Number("a price per kW a month", low=-1e9, high=1e9)]
Money = Annotated[float, Number("a sum of money", high=1e12)]
Scale = Annotated[float, Number("a multiple of the rates", high=100, advice="For 20% more, write 1.2.")]


def _several(given: Any) -> list[Any]:
    if not (items := list(given) if is_list(given) else [given]):
        raise Fault("is an empty list, which matches nothing. Leave the key out to match all.")
    return items


def _months(given: Any) -> list[float]:
    return sorted(set(map(_MONTH, _several(given))))


def _days(given: Any) -> list[str]:
    days: set[str] = set()
    for name in _several(given):
        if str(name).casefold() not in _DAY_NAMES:
            raise Fault(
                f'has {shown(name)}, but it is "weekdays", "weekends" or a list of days by name, '
                'as in ["mon", "sat"].'
            )
        days.update(_DAY_NAMES[str(name).casefold()])
    return sorted(days, key=DAYS.index)


def _hour(given: Any) -> float:
    if isinstance(given, str | time) and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(given))):
        given = int(clock[1]) + int(clock[2]) / 60
    return _HOUR(given)


def _hours(given: Any) -> tuple[float, float]:
    ends = list(given) if is_list(given) else []
    if len(ends) != 2 or any(map(is_list, ends)):
        raise Fault(
            f"is {shown(given)}, but it is [from, until], as in [16, 21] or [22, 6.5]. "
            "For two parts of the day, write two rules."
        )
    since, until = _hour(ends[0]), _hour(ends[1])
    if round(since * 3600) == round(until * 3600) or (since, until) == (24, 0):
        raise Fault(f"is {shown(given)}, which ends as it starts. For the whole day, leave the key out.")
    return since % 24, until or 24.0


class Rule(StudyTable):
    """When a rate applies, on the tariff's clock. By default, always."""

    months: Annotated[tuple[int, ...], BeforeValidator(_months)] = MONTHS
    """Calendar months, from 1 to 12."""
    days: Annotated[tuple[str, ...], BeforeValidator(_days)] = DAYS
    """`"weekdays"`, `"weekends"`, or a list such as `["mon", "sat"]`."""
    hours: Annotated[tuple[float, float], BeforeValidator(_hours)] = (0.0, 24.0)
    """`[from, until]`. `[22, 6.5]` wraps to 06:30, and each step goes by its own date."""

    @property
    def when(self) -> str:
        """Say when it applies, as in "Jun to Aug, weekdays, 16:00 to 21:00"."""
        hours = " to ".join(map(clock_text, self.hours)) if self.hours != (0, 24) else ""
        return when_text(self.months, self.days, hours)


class EnergyRule(Rule):
    """Rates per kWh, which add to those of the rules before it unless they apply `instead`."""

    import_rate: EnergyRate | None = 0.0  # None if a rule that applies instead leaves this rate alone
    """Per kWh. It may be negative."""
    export_rate: EnergyRate | None = 0.0
    """Per kWh."""
    instead: StrictBool = False
    """Whether each rate given replaces that of earlier rules, with their tiers. `[price]` still counts."""
    above: Annotated[float, Number("a number of kWh a month", high=1e12)] = 0.0
    """The `import_rate` applies only to the month's kWh in the rule's steps beyond so many."""
    above_per_day: Annotated[float, Number("a number of kWh a day", high=1e12)] = 0.0
    """The same, beyond this times the month's days."""
    above_per_kw: Annotated[float, Number("a number of kWh for each kW of peak", high=1e12)] = 0.0
    """The same, beyond this times the month's highest import in kW."""

    @model_validator(mode="before")
    @classmethod
    def _replaces_only_what_it_gives(cls, given: Any) -> Any:
        is_instead = isinstance(given, dict) and given.get("instead")
        return {"import_rate": None, "export_rate": None} | given if is_instead else given

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.states("import_rate") or self.states("export_rate")):
            raise Fault("is missing. Give it, or export_rate, per kWh.", key="import_rate")
        tiers = [key for key in ABOVE_KEYS if getattr(self, key)]
        others = tiers[1:] + [key for key in ("instead", "export_rate") if getattr(self, key)]
        if tiers and others:
            raise Fault(
                f"cannot be in one rule with {others[0]}. A tier adds its import_rate to the rules before it "
                "beyond one threshold: give it a rule of its own, with a negative rate if the price falls.",
                key=tiers[0],
            )
        return self

    def states(self, key: str) -> bool:
        """Tell whether it gives this rate, even as 0."""
        return key in self.model_fields_set and getattr(self, key) is not None


def _lookback(given: Any) -> Any:
    return tuple(_months(given)) if is_list(given) else count_of(MOST_LOOKBACK, "months")(given)


class DemandRule(Rule):
    """A charge on the highest import among the steps that match, in each billing month or calendar year."""

    rate: DemandRate = 0.0
    """Per kW of the billed peak."""
    charge: Money | None = None
    """In place of `rate`, a sum that is due in each month whose billed peak is over `above`."""
    peaks: Annotated[int, count_of(366, "daily peaks")] = 1
    """The peak is the mean of so many of the highest daily peaks."""
    per: Annotated[str, Word(("day", "month", "year"))] = "month"
    """`"day"` multiplies the rate by the month's days. `"year"` has one peak in each calendar year."""
    above: Annotated[float, Number("a number of kW", high=1e12)] = 0.0
    """The rate applies only beyond so many kW."""
    ratchet: Annotated[float, fraction("a share of earlier peaks")] = 0.0
    """The billed peak is at least this share of the highest in the `lookback` months before."""
    lookback: Annotated[int | tuple[int, ...], BeforeValidator(_lookback)] = DEFAULT_LOOKBACK
    """A number of months, or a list of calendar months."""
    window: Annotated[int, count_of(24 * 60, "minutes")] | None = None
    """The minutes over which imports are averaged for the peak. By default, one step."""
    name: Annotated[str, Field(max_length=100)] = ""
    """What `check` and the report call the charge."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.charge is None and "rate" not in self.model_fields_set:
            raise Fault("is missing. Give it per kW a month, as in rate = 13.2.", key="rate")
        if self.charge is not None and self.rate:
            raise Fault("cannot be in one rule with rate. Give each a rule of its own.", key="charge")
        if self.rate < 0 and not self.above:
            fix = "Only a tier, which has above, may take something off."
            raise Fault(
                f"is {shown(self.rate)}, but it is a price per kW a month, 0 or more. {fix}", key="rate"
            )
        if self.ratchet and self.per == "year":
            raise Fault('looks back on months, so it cannot go with per = "year". Remove one.', key="ratchet")
        if self.lookback != DEFAULT_LOOKBACK and not self.ratchet:
            raise Fault("is missing, but lookback needs it. For 80%, write ratchet = 0.8.", key="ratchet")
        return self


def _net_metering(given: Any) -> Any:
    if given is None or given is False or (isinstance(given, str) and given in ("month", "year")):
        return given
    raise Fault(f'is {shown(given)}, but it is "month" or "year", for how long a credit lasts, or false.')


def _rules(given: Any) -> list[Any]:
    if not is_list(given) and not isinstance(given, dict):
        raise Fault(
            f"is {shown(given)}, but it is a list of rules, as in energy = [{{ import_rate = 0.3 }}] "
            "and demand = [{ rate = 13.2 }]."
        )
    if len(rules := list(given) if is_list(given) else [given]) > MAX_RULES:
        raise Fault(f"has {len(rules):,} rules, but the limit is {MAX_RULES:,}.")
    return rules


def _dates(given: Any) -> list[date]:
    return sorted({as_moment(day).date() for day in (given if is_list(given) else [given])})


def _record_or_path(given: Any) -> Any:
    if not isinstance(given := portable(given), str | dict | None):
        raise Fault(f'is {shown(given)}, but it is the path of one record, as in urdb = "rate.json".')
    return given


class TariffTable(StudyTable):
    """What imports cost and exports earn. By default, both are settled at `[price]`."""

    timezone: ZoneName | None = None
    """The clock of the rules and the billing months, if it is not the study's."""
    import_share: Annotated[float, _SHARE] = 1.0
    """The multiple of `[price]` that an import costs."""
    export_share: Annotated[float, _SHARE] = 1.0
    """The multiple that an export earns, unless there is an `[export_price]`."""
    energy: Annotated[tuple[EnergyRule, ...], BeforeValidator(_rules)] = ()
    """A list of energy rules."""
    demand: Annotated[tuple[DemandRule, ...], BeforeValidator(_rules)] = ()
    """A list of demand rules."""
    holidays: Annotated[tuple[date, ...], BeforeValidator(_dates)] = ()
    """Dates that count as Sundays. List them for every year."""
    urdb: Annotated[str | dict[str, Any] | None, BeforeValidator(_record_or_path)] = None
    """The file of a URDB record, to which the rules and fixed charges add."""
    billing_day: Annotated[int, Number("a day of the month", 1, 31, high_allowed=True, whole=True)] = 1
    """The day on which a billing month begins."""
    fixed: Money = 0.0
    """A charge for each month."""
    fixed_per_day: Money = 0.0
    """A charge for each day."""
    minimum: Money | None = None
    """The least that a month can cost, with its fixed charge."""
    net_metering: Annotated[Literal["month", "year", False] | None, BeforeValidator(_net_metering)] = None
    """`"month"` or `"year"`, within which exports offset imports. `false` overrides a record."""
    sell_all: StrictBool | None = None
    """Whether the generation has a meter of its own, at which all of it is sold."""
    energy_scale: Scale = 1.0
    """Multiplies every energy rate, a record's too."""
    demand_scale: Scale = 1.0
    """Multiplies every demand rate."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.sell_all and self.net_metering:
            raise Fault(
                "puts the generation on a meter of its own, so there is nothing for net_metering to net. "
                "Remove one of them.",
                key="sell_all",
            )
        return self


class SiteTable(StudyTable):
    """What the site and its battery may do."""

    curtail: StrictBool = True
    """Generation is curtailed whenever that pays, or with `false`, only when a limit forces it."""
    grid_charging: StrictBool = True
    """`false` is the same as `charge_from = "surplus"`."""
    store_export: StrictBool = True
    """With `false`, the battery discharges only into load that the generation leaves unmet."""
    overload_cost: Annotated[float, Number("a cost per MWh")] | None = None
    """The further cost of each MWh imported over `import_limit`. Required if the site ever passes it."""
    charge_from: Annotated[str, Word(("grid", "renewable", "surplus"))] | None = None
    """`"grid"` by default; `"renewable"` for any generation; or `"surplus"` for what the load leaves."""

    @model_validator(mode="after")
    def _charges_one_way(self) -> Self:
        if self.charge_from == "grid" and not self.grid_charging:
            raise Fault('is "grid", but grid_charging is false. Remove one of them.', key="charge_from")
        return self

    @property
    def source(self) -> str:
        """What the battery may charge from, whichever key says so."""
        return self.charge_from or ("grid" if self.grid_charging else "surplus")

    @property
    def source_key(self) -> str:
        return "charge_from" if self.charge_from else "grid_charging"


def clock_text(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60), 60))


def when_text(months: tuple[int, ...], days: tuple[str, ...], hours: str) -> str:
    parts = [months_text(months) if months != MONTHS else "", days_text(days) if days != DAYS else "", hours]
    return ", ".join(filter(None, parts)) or "all hours"


def months_text(months: tuple[int, ...]) -> str:
    return _runs_text(months, MONTHS, [calendar.month_abbr[month] for month in MONTHS])


def days_text(days: tuple[str, ...]) -> str:
    named = {DAYS: "every day", DAYS[:5]: "weekdays", DAYS[5:]: "weekends"}
    return named.get(days) or _runs_text(days, DAYS, [day.capitalize() for day in DAYS])


def _runs_text(chosen: tuple[Any, ...], every: tuple[Any, ...], names: list[str]) -> str:
    """Name the chosen months or days, as in "Jan to May and Oct"."""
    marks = "".join("x" if each in chosen else " " for each in every)
    return " and ".join(
        names[run.start()] + (f" to {names[run.end() - 1]}" if len(run[0]) > 1 else "")
        for run in re.finditer("x+", marks)
    )
