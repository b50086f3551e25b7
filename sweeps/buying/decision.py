"""Rank what an owner can do, and pick what to recommend. `answer` puts that into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from sweeps.buying.options import UNNAMED, Offer, Option, no_battery, quote_terms, value_offer
from sweeps.cube.choices import ChoiceKind, choice_kind
from sweeps.cube.one_battery import problem_for
from sweeps.cube.opening import Cube
from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.terms import Terms
from sweeps.finance.years import Calendar
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice
from sweeps.problem.problem import Problem
from sweeps.sizing.cache import kept_schedule
from sweeps.sizing.choices import costs_without_battery, site_of
from sweeps.sizing.designs import battery_of
from sweeps.study.model import meaning_of, quotes_of, sweeps_sizes
from sweeps.study.quotes import Quote

Basis = Literal["one", "choices", "futures", "unsaid"]
"""How the scenarios are read: there is only one, or the study says what they are, or it does not."""


@dataclass(frozen=True, eq=False)
class Decision:
    """Everything that the owner can do, and the best of it.

    Attributes:
        options: Every option in every scenario, by rising yearly cost.
        weights: Each scenario's share, which counts only among futures.
        kind: What one scenario is called, if they are choices.
        about: The scenario that the details are to be about, unless the owner chooses among them.
        is_given: Whether one battery was asked about, so that the answer is only whether it pays.
        remarks: What else the answer is to say, such as how the sizes were found.
    """

    cube: Cube
    options: list[Option]
    weights: dict[Label, float]
    kind: ChoiceKind | None
    about: Label = None
    is_given: bool = False
    remarks: tuple[Notice, ...] = ()

    @property
    def currency(self) -> str:
        return self.cube.study.currency

    @property
    def basis(self) -> Basis:
        if len(self.weights) == 1:
            return "one"
        return meaning_of(self.cube.study) or "unsaid"

    def cost(self, option: Option) -> float:
        """Return the yearly sum by which options are chosen, the lowest first."""
        return option.yearly_cost + option.other_cost

    @cached_property
    def by_scenario(self) -> dict[Label, list[Option]]:
        """Each scenario's options, the best first."""
        found: dict[Label, list[Option]] = {label: [] for label in self.weights}
        for option in self.options:
            found[option.scenario].append(option)
        return found

    @cached_property
    def by_name(self) -> dict[str, list[Option]]:
        """Each option in all the scenarios. The one with the highest weighted net value is first."""
        found: dict[str, list[Option]] = {}
        for option in self.options:
            found.setdefault(option.name, []).append(option)
        gains = {name: round(self.weighted(name, "net_value", each), 6) for name, each in found.items()}
        return {name: found[name] for name in sorted(found, key=lambda name: -gains[name])}

    def weighted(self, name: str, figure: str, options: Sequence[Option] = ()) -> float:
        """Return the mean of one option's figure, such as "npv", over the futures."""
        each = options or self.by_name[name]
        return sum(self.weights[option.scenario] * getattr(option, figure) for option in each)

    @cached_property
    def rivals(self) -> list[Option]:
        """The options that the owner picks among, the recommended one first."""
        if self.basis in ("one", "choices"):
            nearest = {label: self._nearest(each) for label, each in self.by_scenario.items()}
            tied = sorted(
                self.options,
                key=lambda each: (bool(each.battery), each.scenario != self.about, -nearest[each.scenario]),
            )
            return sorted(tied, key=lambda option: round(self.cost(option), 6))
        if self.basis == "unsaid":
            winners = [each[0] for each in self.by_scenario.values()]
            winners.sort(key=lambda each: (-each.npv, -self._nearest(self.by_scenario[each.scenario])))
            return self.by_scenario[self.about or winners[len(winners) // 2].scenario]
        judged = next((each for each in self.by_name.values() if each[0].battery), self.options)
        judged = sorted(judged, key=lambda option: option.npv)
        so_far = np.cumsum([self.weights[option.scenario] for option in judged])
        middle = self.about or judged[int(np.argmax(so_far >= 0.5 - 1e-9))].scenario
        names = list(self.by_name)
        return sorted(self.by_scenario[middle], key=lambda option: names.index(option.name))

    @property
    def best(self) -> Option:
        return self.rivals[0]

    @property
    def without_battery(self) -> Option:
        """The best choice with no battery."""
        return next(option for option in self.rivals if not option.battery)

    @cached_property
    def shown(self) -> Option:
        """The recommended option, or if that is no battery, the battery that comes nearest to paying."""
        beside = (each for each in self.rivals if each.battery and each.scenario == self.best.scenario)
        return next(beside, self.best)

    @cached_property
    def problem(self) -> Problem:
        """The problem of the battery that is shown."""
        problem, offer = self.cube.problems[self.best.scenario], self.shown.offer
        return problem_for(problem, offer.cell) if offer else problem

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """How the battery that is shown runs when it is new."""
        assert self.shown.offer
        return kept_schedule(self.problem, battery_of(self.shown.offer.cell))

    @cached_property
    def year_schedule(self) -> pd.DataFrame:
        """The part of that schedule on which the yearly sums rest."""
        return self.schedule[self.shown.year[self.problem.month] > 0]

    @property
    def has_bill(self) -> bool:
        """Whether the owner pays for a load, so that a battery saves money where otherwise it earns it."""
        return bool(self.problem.study.load and self.problem.study.has_site)

    @staticmethod
    def _nearest(options: list[Option]) -> float:
        return max((option.npv for option in options if option.battery), default=0.0)


def decide(
    cube: Cube,
    offers: Sequence[Offer],
    sites: Mapping[Label, dict[str, float]],
    pool: Pool,
    about: Label = None,
    given: Mapping[str, Any] | None = None,
) -> Decision:
    """Value these offers, and no battery in each of the scenarios that `sites` describes.

    Keys of `[finance]` that are `given` choose the year of the bills in a scenario that has no offer.
    """
    nothing = pool.map(no_battery, [(label, (label, site)) for label, site in sites.items()], unit="bills")
    batteries = pool.map(
        value_offer, [(each.cell.get("scenario"), each) for each in offers], unit="batteries"
    )
    terms: dict[Label, list[Terms]] = {label: [] for label in sites}
    for offer in offers:
        terms[offer.cell.get("scenario")].append(offer.terms)
    years = {}
    for each in nothing:
        keys = dict(cube.study_of(each.scenario).finance) | dict(given or {})
        own = Terms(base_year=keys["base_year"], first_year=keys["first_year"], lifetime=1)
        years[each.scenario] = _shared_year(terms[each.scenario] or [own], each.calendar)
    options = [replace(each, year=years[each.scenario]) for each in (*nothing, *batteries)]
    kind = choice_kind(cube, sites)
    built = [each.battery for each in batteries if each.battery and each.name == UNNAMED]
    costs = dict(
        zip(
            (each.coordinates.get("scenario") for each in built),
            costs_without_battery(cube, built, kind),
            strict=True,
        )
    )
    for at, option in enumerate(options):
        cost = costs.get(option.scenario, 0.0 if kind == "site" else option.bill_without)
        options[at] = replace(option, other_cost=cost - option.bill_without)
    if kind == "plan":
        alone = {each.scenario: each.bill_without + each.other_cost for each in options if not each.battery}
        least = min(alone.values())
        options = [replace(each, forgone=alone[each.scenario] - least) for each in options]
    weights = {label: cube.weight_of(label) for label in sites}
    if not (total := sum(weights.values())):
        weights, total = dict.fromkeys(sites, 1.0), len(sites)
    options.sort(key=lambda option: round(option.yearly_cost, 6))  # a tie goes to no battery
    return Decision(cube, options, {label: each / total for label, each in weights.items()}, kind, about)


def _shared_year(terms: Sequence[Terms], calendar: Calendar) -> np.ndarray:
    """Return the weights of the first year of life, or of the mean year if the terms differ in that."""
    years = np.unique([each.first_months(calendar) for each in terms], axis=0)
    return years[0] if len(years) == 1 else calendar.mean_year


def among_quotes(
    cube: Cube, labels: Sequence[Label], given: Mapping[str, Any], pool: Pool, only: Quote | None = None
) -> Decision:
    """Decide among the study's quotes, or `only` one, in these scenarios. `given` overrides costs."""
    site, offers = _site_today(cube), []
    for label in labels:
        finance = cube.study_of(label).finance
        for quote in [only] if only else quotes_of(cube.study).values():
            terms = quote_terms(quote, finance, given)
            if terms.renewable_cost and quote.cell.get("renewable_scale", 1) != site.get(
                "renewable_scale", 1
            ):
                raise InputError(
                    f"quote.{quote.name} changes renewable_scale, and renewable_cost prices that apart. Put "
                    "the solar or wind in the quote's price, and give the quote renewable_cost = 0.",
                    field=f"quote.{quote.name}.renewable_cost",
                )
            cell = ({"scenario": label} if label else {}) | quote.cell
            offers.append(Offer(quote.name, cell, terms.without("renewable_cost"), site))
    return decide(cube, offers, dict.fromkeys(labels, site), pool, given=given)


def _site_today(cube: Cube) -> dict[str, float]:
    """Return the generation and the connection that the site has if nothing is bought.

    They are those of [grid]. Where that leaves one open, it is the least of the quotes'.
    """
    axes, site = cube.study.grid.axes, {}
    cells = [quote.cell for quote in quotes_of(cube.study).values()]
    for axis in site_of(axes):
        if not cells or (sweeps_sizes(cube.study) and len(axes[axis]) == 1):
            site[axis] = axes[axis][0]
        elif all(axis in cell for cell in cells):
            site[axis] = min(cell[axis] for cell in cells)
    return site
