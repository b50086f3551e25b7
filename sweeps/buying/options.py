"""What an owner can do in one scenario: take a quote, build a size that sizing found, or buy nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import root_scalar

from sweeps.buying.plain import beside_a_change
from sweeps.cube.one_battery import problem_for
from sweeps.errors import InputError, located
from sweeps.finance import returns
from sweeps.finance.keys import PRICE_KEYS
from sweeps.finance.terms import Terms
from sweeps.finance.years import Calendar
from sweeps.inputs.plausibility import out_of_scale
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice
from sweeps.problem.checks import check_grid
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.choices import bills_without_battery, site_of
from sweeps.sizing.designs import battery_of
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.solving import SolveFailed
from sweeps.sizing.valuer import Valuer
from sweeps.study import Finance
from sweeps.study.quotes import NO_BATTERY, Quote
from sweeps.wording import battery_size

UNNAMED = ""
"""The name of a battery that is not a quote."""


class Offer(NamedTuple):
    """A battery to value in one scenario."""

    name: str
    cell: dict[str, Any]  # its coordinates, with its capacity and any scenario
    terms: Terms
    site: dict[str, float]  # the generation and the connection that the site has without it
    sized: SizedDesign | None = None  # its design, if sizing has solved that

    @property
    def design(self) -> dict[str, Any]:
        return {axis: at for axis, at in self.cell.items() if axis != "capacity"}


@dataclass(frozen=True, eq=False)
class Option:
    """One thing that the owner can do, in one scenario.

    Attributes:
        name: That of its quote, or `NO_BATTERY`, or `UNNAMED`.
        bills_without: The bill with no battery in each month of the data, with the fixed charges.
        monthly_value: What a new battery earns in each of those months.
        bills: The bill with a new battery in each of them. With no site, it is purchases less sales.
        year: The weights that sum those months into a year: the first of life, or else the data's mean year.
        other_cost: What else differs between the scenarios in a year: the cost of any solar or wind that is
            to be built, less the bill of a site that pays it whatever is chosen.
        forgone: What its plan costs in a year over the cheapest plan, both with no battery.
    """

    scenario: Label
    name: str
    calendar: Calendar
    bills_without: np.ndarray
    monthly_value: np.ndarray
    bills: np.ndarray
    year: np.ndarray
    battery: Appraisal | None = None
    offer: Offer | None = None
    notices: tuple[Notice, ...] = ()
    other_cost: float = 0.0
    forgone: float = 0.0

    @property
    def total_bill(self) -> float:
        return float(self.year @ self.bills)

    @property
    def bill_without(self) -> float:
        return float(self.year @ self.bills_without)

    @property
    def appraisal(self) -> Appraisal:
        """Its battery, for an option that is known to have one."""
        assert self.battery
        return self.battery

    @property
    def npv(self) -> float:
        return self.battery.npv if self.battery else 0.0

    @property
    def net_value(self) -> float:
        return self.battery.net_value if self.battery else 0.0

    @property
    def handicap(self) -> float:
        """The present value of what is `forgone` over its battery's life."""
        return self.forgone * self.appraisal.terms.annuity

    @property
    def gain(self) -> float:
        """Its battery's NPV against the best choice with no battery, which may be on another plan."""
        return self.npv - self.handicap

    @property
    def forgone_by_year(self) -> np.ndarray:
        """What is `forgone` in each year from 0."""
        return self.forgone * (np.arange(self.appraisal.terms.lifetime + 1) > 0)

    @property
    def outright_cash(self) -> np.ndarray:
        """The cash of each year from 0 if its battery is bought with no loan, less what is `forgone`."""
        return self.appraisal.unlevered.cash - self.forgone_by_year

    @property
    def payback_years(self) -> float:
        """The payback that a client is told. It leaves out any loan, which could make it as short as 0."""
        return returns.payback_years(self.outright_cash)

    def bill_text(self, value: float) -> str:
        """Write a yearly sum as finely as shows what this option does to the bill."""
        return beside_a_change(value, self.bill_without - self.total_bill, self.bill_without)

    @property
    def income(self) -> np.ndarray:
        """What its battery saves or earns in each year of life, with any capacity payment."""
        return (self.appraisal.accounts.value + self.appraisal.accounts.capacity_payment)[1:]

    @property
    def is_level(self) -> bool:
        return bool(np.allclose(self.income, self.income[0]))

    @property
    def yearly_cost(self) -> float:
        """What the owner pays in a year: the bill with no battery, less the NPV spread over the life."""
        return self.bill_without - self.net_value

    @property
    def label(self) -> str:
        """Its name for a reader."""
        if not self.battery:
            return "No battery"
        return self.name or self.size

    @property
    def size(self) -> str:
        return battery_size(self.battery.coordinates, self.battery.capacity) if self.battery else ""

    @cached_property
    def break_even_price(self) -> float:
        """The installed price at which the NPV is 0, or NaN if no price is."""
        if not (battery := self.battery):
            return math.nan
        return battery.but(terms=replace(battery.terms, price=battery.capital_cost)).break_even("price")

    @cached_property
    def share_needed(self) -> float:
        """The share of its expected earnings at which the `gain` is 0, or NaN if it earns nothing."""
        if not self.battery or self.at_share(1).npv <= self.at_share(0).npv:
            return math.nan
        found = root_scalar(lambda share: self.at_share(share).npv - self.handicap, x0=1.0, x1=0.5)
        return float(found.root) if found.converged else math.nan

    def at_share(self, share: float) -> Appraisal:
        """Appraise its battery as if it earned this share of what is expected."""
        return self.appraisal.but(earnings=share * self.appraisal.earnings)


def quote_terms(quote: Quote, finance: Finance, given: Mapping[str, Any]) -> Terms:
    """Return a quote's terms: those of `[finance]`, under its own keys, under any that are given.

    Its price replaces every up-front cost. The cost per kWh then serves only for augmentation, and is the
    quote's own if none is given.
    """
    keys = quote.finance | {key: value for key, value in given.items() if key not in PRICE_KEYS}
    with located(f"quote.{quote.name}: ", f"quote.{quote.name}"):
        if missing := [key for key in ("lifetime", "discount_rate") if (dict(finance) | keys)[key] is None]:
            raise InputError(
                f"Its NPV needs {' and '.join(missing)}. Add {'them' if missing[1:] else 'it'} to the quote "
                "or to [finance], as in lifetime = 10 and discount_rate = 0.07.",
                field=f"finance.{missing[0]}",
            )
        if quote.price is None:
            terms = finance.terms(keys)[0]
        else:
            per_kwh = (dict(finance) | dict(given) | quote.finance)["energy_cost"]
            terms = finance.terms(keys | {"energy_cost": per_kwh or 0.0})[0]
            terms = replace(terms, power_cost=0.0, base_cost=0.0, price=quote.price)
            terms = replace(terms, augments_at_price=per_kwh is None)
        terms.costs(quote.cell)  # refuse a cost that does not apply before any solve
    return terms


def no_battery(problem: Problem, where: tuple[Label, Mapping[str, float]]) -> Option:
    """Value doing nothing, in a scenario and at a site with this generation and connection."""
    label, site = where
    calendar, bills = problem.calendar, bills_without_battery(problem, site)
    return Option(label, NO_BATTERY, calendar, bills, np.zeros(len(bills)), bills, calendar.mean_year)


def value_offer(problem: Problem, offer: Offer) -> Option:
    """Value a battery over its life. If it comes with more solar or another connection, that counts too."""
    label, cell = offer.cell.get("scenario"), battery_of(offer.cell)
    where = [f"quote.{offer.name}"] * bool(offer.name) + [f"scenario {label}"] * bool(label)
    with located(f"{', in '.join(where)}: " if where else "", offer.name and f"quote.{offer.name}"):
        problem = problem_for(problem, cell)
        notices = _cautions(problem, offer.name) if offer.name else ()
        valuer = offer.sized.valuer(problem) if offer.sized else Valuer(problem, offer.design)
        try:
            saved = "monthly_saved" if "site" in problem.features(cell) else "monthly_arbitrage"
            new = valuer.cell(cell["capacity"], saved)
            is_known = offer.sized and offer.sized.capacity == cell["capacity"]
            battery = (
                offer.sized.but()
                if offer.sized and is_known
                else appraise(valuer, offer.terms, cell["capacity"])
            )
        except SolveFailed as failure:
            raise InputError(f"This battery has no value {failure}") from None
        nothing = no_battery(problem, (label, offer.site))
        beside = nothing.bills_without - bills_without_battery(problem, site_of(cell))
    if beside.any():
        by_month = None if battery.by_month is None else battery.by_month + beside
        months = nothing.year if battery.life.months is None else battery.life.months
        battery = battery.but(earnings=battery.earnings + months @ beside, by_month=by_month)
    return replace(
        nothing,
        name=offer.name,
        monthly_value=new["monthly_value"] + beside,
        bills=nothing.bills - beside - new[saved],
        battery=battery,
        offer=offer._replace(sized=None),
        notices=notices,
    )


def _cautions(problem: Problem, name: str) -> tuple[Notice, ...]:
    """Refuse a quote that cannot be solved, and warn of one that does not fit its site, as for a grid."""
    axes = problem.study.grid.axes
    check_grid(problem, axes)
    return tuple(out_of_scale(axes, problem.inputs, f"quote.{name}.")) if problem.study.has_site else ()
