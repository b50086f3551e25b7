"""From a cube and what is asked of it to a decision, its risks and its warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from sweeps.advice import value_warnings
from sweeps.advice.life import life_warnings
from sweeps.advice.period_warnings import period_warnings
from sweeps.advice.recommendation import how_to_choose
from sweeps.buying.answer import answer
from sweeps.buying.decision import Decision, among_quotes, decide
from sweeps.buying.options import UNNAMED, Offer
from sweeps.buying.risks import Risk, assess
from sweeps.buying.sizes import among_sizes, other_size
from sweeps.cube.one_battery import one_battery, quote_named
from sweeps.cube.opening import Cube
from sweeps.cube.selection import select
from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.keys import COST_KEYS, PRICE_KEYS
from sweeps.finance.terms import Terms
from sweeps.inputs.scenario_studies import Label
from sweeps.notices import Notice, merge_scenarios, note, warning
from sweeps.sizing.choices import site_of
from sweeps.sizing.designs import count_unfinished
from sweeps.sizing.periods import period_effect
from sweeps.sizing.ranking import Ranking, candidates, rank_designs
from sweeps.sizing.valuer import Valuer
from sweeps.study import Finance
from sweeps.study.finance import split_options
from sweeps.study.model import sweeps_sizes
from sweeps.study.outlook import check_outlook
from sweeps.study.values import is_list


@dataclass(frozen=True, eq=False)
class Question:
    """What is asked of a cube.

    Attributes:
        options: Any keys of `[finance]`, and selections.
        quote: The one quote to look at, if any.
        sizing: Whether to search for the best size. If not, the selection names one battery.
    """

    cube: Cube
    options: Mapping[str, Any]
    quote: str | None = None
    sizing: bool = True

    def __post_init__(self) -> None:
        if any(COST_KEYS[key].listed and is_list(cost) and len(cost) > 1 for key, cost in self.given.items()):
            raise InputError("This takes one cost. `size` takes a list, and gives a row for each.")
        check_outlook(self.cube.study, self.given)
        if self.quote is not None and self.coordinates:
            raise InputError(
                f"A quote is one battery, so it cannot go with {next(iter(self.coordinates))}. Change the "
                "quote in the study, or leave out --quote and give every coordinate with --no-sizing."
            )

    @cached_property
    def given(self) -> dict[str, Any]:
        return split_options(self.options)[0]

    @cached_property
    def selection(self) -> dict[str, Any]:
        return split_options(self.options)[1]

    @property
    def coordinates(self) -> dict[str, Any]:
        return {axis: at for axis, at in self.selection.items() if axis != "scenario"}

    @cached_property
    def labels(self) -> list[Label]:
        """The scenarios chosen. Unless they are named, those that the study no longer lists are left out."""
        named = {axis: at for axis, at in self.selection.items() if axis == "scenario"}
        labels = list(select(self.cube, named).indexes.get("scenario", [None]))
        return labels if named else [each for each in labels if self.cube.is_listed(each)] or labels

    @property
    def is_of_quotes(self) -> bool:
        names_a_battery = not self.sizing and self.coordinates
        return self.quote is not None or bool(self.cube.study.quote and not names_a_battery)

    @property
    def wants_sizes(self) -> bool:
        """Whether sizes are to be searched, which needs a grid and up-front costs in every scenario."""
        finances = (self.cube.study_of(label).finance for label in self.labels)
        is_asked = self.sizing and self.quote is None and sweeps_sizes(self.cube.study)
        return is_asked and all(has_up_front_costs(finance, self.given) for finance in finances)

    def battery_in(self, label: Label) -> tuple[dict[str, Any], Terms | None]:
        """Return the coordinates of the one battery that is named, and its terms if there are any costs."""
        chosen = self.coordinates | ({"scenario": label} if label else {})
        cell = one_battery(self.cube, chosen, keywords=COST_KEYS)
        if not cell["capacity"]:
            raise InputError("capacity is 0, so there is no battery to report on. Choose another.")
        finance = self.cube.study_of(label).finance
        has_cost = self.given or any(getattr(finance, key) is not None for key in PRICE_KEYS)
        return cell, finance.terms(self.given)[0] if has_cost else None


class Verdict(NamedTuple):
    decision: Decision
    risks: list[Risk]
    warnings: list[Notice]  # about the study and its data, in an analyst's terms

    @property
    def notices(self) -> list[Notice]:
        """All that there is to say, with the answer first."""
        headline, details = answer(self.decision)
        unsaid = how_to_choose(self.decision.cube.study) if len(self.decision.weights) > 1 else ()
        said = {risk.code for risk in self.risks}
        others = [notice for notice in self.warnings if notice.code not in said]
        return [headline, *details, *(risk.notice for risk in self.risks), *unsaid, *others]


def has_up_front_costs(finance: Finance, given: Mapping[str, Any]) -> bool:
    keys = {key for key, value in finance if value is not None}
    if "annual_cost" in given or ("annual_cost" in keys and not given):
        return False
    keys = {*given} if "annual_cost" in keys else {*keys, *given}
    return bool(keys & PRICE_KEYS) and {"lifetime", "discount_rate"} <= keys


def judge(question: Question, pool: Pool, ranking: Ranking | None = None) -> Verdict:
    """Decide, and test the decision. A `ranking` saves sizing again."""
    if question.wants_sizes and not ranking:
        labels = {"scenario": question.labels} if question.labels != [None] else {}
        cells = select(question.cube, question.selection | labels, keywords=COST_KEYS).load()
        ranking = rank_designs(question.cube, candidates(question.cube, cells, question.given), pool)
    decision = _decision(question, ranking, pool)
    warnings = [*_warnings(decision, pool), *_unfinished(ranking)]
    return Verdict(decision, assess(decision, warnings, pool), warnings)


def _decision(question: Question, ranking: Ranking | None, pool: Pool) -> Decision:
    cube, labels = question.cube, question.labels
    if question.quote is not None:
        decision = among_quotes(cube, labels, question.given, pool, quote_named(cube.study, question.quote))
        others = [note("one_quote", "The other quotes are not compared here.")] * (len(cube.study.quote) > 1)
        return replace(decision, is_given=True, remarks=tuple(others))
    if not question.sizing and not question.is_of_quotes:
        offers = []
        for cell, terms in map(question.battery_in, labels):
            offers += [Offer(UNNAMED, cell, terms, site_of(cell))] if terms and terms.is_up_front else []
        offers = offers if len(offers) == len(labels) else []
        sites = dict.fromkeys(labels, site_of(cell))
        return replace(decide(cube, offers, sites, pool, given=question.given), is_given=True)
    if not ranking:
        select(cube, question.selection, keywords=COST_KEYS)  # refuse a misspelt keyword
        return among_quotes(cube, labels, question.given, pool)
    sized = among_sizes(cube, ranking, pool)
    if not question.is_of_quotes:
        return sized
    quoted = among_quotes(cube, labels, question.given, pool)
    return replace(quoted, remarks=(other_size(quoted, sized, pool),))


def _warnings(decision: Decision, pool: Pool) -> Iterator[Notice]:
    read = merge_scenarios({label: decision.cube.notices_of(label) for label in decision.weights})
    of_quotes = {notice.text: notice for option in decision.options for notice in option.notices}
    stands_in = not sweeps_sizes(decision.cube.study)  # so its grid is a quote, which has its own warning
    for notice in read:
        if notice.severity == "warning" and not (stands_in and notice.code == "size_out_of_scale"):
            yield notice
    yield from of_quotes.values()
    if decision.kind and len({tuple(each.calendar.months) for each in decision.options}) > 1:
        text = "The scenarios cover different months, so they are not compared like for like. Set [horizon]."
        yield warning("horizons_differ", text, "horizon")
    if (battery := decision.shown.battery) and (offer := decision.shown.offer):
        problem = decision.problem
        periods = period_effect(Valuer(problem, offer.design, pool), battery.capacity)
        yield from life_warnings(battery, decision.currency)
        yield from period_warnings(problem, battery, periods)
        yield from value_warnings.unpriced_energy(problem, battery)
        yield from value_warnings.past_the_end(battery)
        yield from value_warnings.welfare(battery, decision.currency)


def _unfinished(ranking: Ranking | None) -> Iterator[Notice]:
    if ranking and (any(count_unfinished([each.design for each in ranking.candidates])) or ranking.failures):
        text = "Some sizes could not be tried, so a better one may be missed. `sweeps size` says which."
        yield warning("cube_incomplete", text)
