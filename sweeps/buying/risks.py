"""Whether the verdict survives: what could change it, each with its size, in plain words."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from sweeps.advice.foresight import best_case, knowledge
from sweeps.advice.life import short_of_cover
from sweeps.advice.value_warnings import uneven_seasons
from sweeps.buying import leads, seasons
from sweeps.buying.answer import named
from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.plain import about, capitalized
from sweeps.buying.what_ifs import Change, value_changed, with_exports_paid, without_foresight
from sweeps.engines import Pool
from sweeps.notices import Notice
from sweeps.sizing.findings import daily_values
from sweeps.wording import figure, in_words, joined, months_in_words

_CLOSE = 0.02  # of a year's earnings: a smaller lead is within what the model leaves out
_SHORTER = 2 / 3  # of its life, at which a battery might fail
_FEW_DAYS = 0.05  # of all days
_WITHIN_REACH = 0.6  # of the price
_MOST_RIVALS = 20
_AID = ("subsidy", "tax_credit")
_MOST_NAMED = 3  # years or doubts in a sentence
# A risk that cannot be valued is ranked as if it took this share of the earnings.
_UNVALUED, _USUAL = 0.3, 0.1

# The warnings about a study that a client should hear of too, by their codes.
_DOUBTS = {
    "the rates used here are out of date": ("urdb_expired",),
    "the bill may have terms that were left out": (
        "urdb_part_of_bill",
        "urdb_not_modelled",
        "urdb_rate_missing",
    ),
    "the site may not qualify for this tariff": ("urdb_site_not_eligible",),
    "the readings are not at the interval on which peaks are billed": ("demand_window_differs",),
    "a rate may have been copied wrongly": (
        "unit_suspect",
        "demand_rate_looks_daily",
        "cheaper_rate_adds",
        "imports_free",
    ),
    "the battery's size may be in the wrong unit": ("size_out_of_scale",),
    "some of the data looks wrong": ("series_suspect", "series_negative"),
    "the battery was made to return to one charge at set hours, which lowers its value": ("periods_cost",),
    "the choices were valued on different months": ("horizons_differ",),
    "the gain counts benefits to the community that the owner is not paid": ("welfare_is_not_cash",),
}


class Risk(NamedTuple):
    """One thing that could change the verdict."""

    code: str
    title: str
    text: str
    weight: float  # the NPV at stake, by which risks are ranked
    reverses: bool = False  # whether it changes what to do, or may well
    npv: float = math.nan  # the battery's gain if it comes about, against the best choice with none
    figures: Mapping[str, Any] = {}

    @property
    def notice(self) -> Notice:
        figures = {**self.figures, **({"npv": self.npv} if math.isfinite(self.npv) else {})}
        return Notice(self.code, "warning" if self.reverses else "note", self.text, None, figures)


def assess(decision: Decision, warnings: Iterable[Notice], pool: Pool) -> list[Risk]:
    """Test the verdict. The risks that would reverse it come first, and then the largest."""
    found = of_the_data(decision)
    if decision.shown.battery:
        found += [*_margin(decision), *_doubtful_inputs(decision, warnings), *_exports_paid(decision, pool)]
        found += _against(decision, pool) if decision.best.battery else _in_favour(decision)
    return sorted(found, key=lambda risk: (not risk.reverses, -risk.weight))


def of_the_data(decision: Decision) -> list[Risk]:
    """Return the risks that come from which months and years the data has. They take no solves."""
    return [*_close_lead(decision), *_other_years(decision), *_part_of_a_year(decision)]


def earnings_at_stake(option: Option) -> float:
    """Return what a battery's earnings add to its NPV, or with no battery, the bill of a year."""
    return option.npv - option.at_share(0).npv if option.battery else abs(option.bill_without)


def _outcome(old: float, new: float, currency: str) -> str:
    """Finish a sentence about a battery, given its gain before and after some change."""
    if new < 0:
        return f"{'the loss is' if old < 0 else 'the gain turns into a loss of'} {about(-new, currency)}"
    if old < 0:
        return f"the loss turns into a gain of {about(new, currency)}"
    before, after = about(old, currency), about(new, currency)
    if before == after:
        return f"the gain is still {after}"
    return f"the gain {'falls' if new < old else 'rises'} from {before} to {after}"


def _valued(
    decision: Decision, code: str, title: str, cause: str, npvs: Mapping[Option, float], **figures: Any
) -> Risk:
    """Describe a change, given the NPVs that it leaves the battery that is shown and any of its rivals."""

    def cost(option: Option) -> float:
        lost = (option.npv - npvs[option]) / option.battery.terms.annuity if option.battery else 0.0
        return round(decision.cost(option) + lost, 6)

    shown, handicap = decision.shown, decision.shown.handicap
    without = [option for option in decision.rivals if not option.battery]
    if code == "exports_paid":  # which changes this scenario's bill, so others cannot be set beside it
        without = [option for option in without if option.scenario == shown.scenario]
        cause, handicap = cause + f" then against {shown.scenario} with no battery," * bool(handicap), 0.0
    old, new = shown.npv - handicap, npvs[shown] - handicap
    text, reverses = f"{cause} {_outcome(old, new, decision.currency)}.", (new < 0) != (old < 0)
    if decision.basis != "futures" and shown is decision.best:
        winner = min([*npvs, *without], key=cost)
        if winner is not shown and (winner.battery or decision.kind == "plan"):
            text, reverses = f"{text} The better choice is then {named(decision, winner)}.", True
            figures["winner"] = [winner.scenario, winner.name]
    return Risk(code, title, text, old - new, reverses, new, figures)


def _for_each(decision: Decision, npv: Callable[[Option], float]) -> dict[Option, float]:
    """Return the NPV that a change leaves the battery that is shown, and its nearest rivals."""
    batteries = [option for option in decision.rivals if option.battery][:_MOST_RIVALS]
    return {option: npv(option) for option in (decision.shown, *batteries)}


def _solved_again(decision: Decision, change: Change, pool: Pool) -> dict[Option, Option] | str:
    """Value the battery that is shown in a changed study, with the next best that pays in its scenario.

    Returns each as it is then, or the reason why that cannot be done.
    """
    shown = decision.shown
    paying = [each for each in decision.by_scenario[shown.scenario] if each.npv > 0 and each is not shown]
    options = [shown, *paying[:1]]
    tasks = [(shown.scenario, (change, option.offer)) for option in options]
    changed = pool.map(value_changed, tasks, unit="checks")
    if isinstance(changed[0], str):
        return changed[0]
    return {old: new for old, new in zip(options, changed, strict=True) if isinstance(new, Option)}


def _noun(decision: Decision) -> str:
    return "saving" if decision.has_bill else "earnings"


def _margin(decision: Decision) -> Iterator[Risk]:
    shown, noun = decision.shown, _noun(decision)
    if not math.isfinite(share := shown.share_needed):
        return
    stake, figures = earnings_at_stake(shown), {"share": share}
    if share > 1:
        more = f"{share - 1:.0%} higher" if share < 2 else f"{figure(share, 2)} times as large"
        text = f"To break even, its {noun} would have to be {more}, in every year of its life."
        yield Risk("share_needed", "Electricity prices could rise", text, _UNVALUED * stake, figures=figures)
        return
    text = (
        f"It needs {share:.0%} of its expected {noun} to break even."
        if share > 0
        else f"It pays with no {noun}."
    )
    title = "Tariffs or your use could change" if decision.has_bill else "Prices could be calmer in future"
    npvs = _for_each(decision, lambda option: option.at_share(0.8).npv)
    risk = _valued(decision, "share_needed", title, f"{text} With a fifth less,", npvs, share=share)
    yield risk._replace(reverses=share > 0.9)


def _doubtful_inputs(decision: Decision, warnings: Iterable[Notice]) -> Iterator[Risk]:
    codes = {notice.code for notice in warnings}
    if doubts := [doubt for doubt, causes in _DOUBTS.items() if codes.intersection(causes)]:
        text = f"{capitalized(joined(doubts[:_MOST_NAMED]))}. Have that checked before you decide."
        weight = min(len(doubts) * _USUAL, _UNVALUED) * earnings_at_stake(decision.shown)
        yield Risk("doubtful_inputs", "Some inputs need checking", text, weight, "size_out_of_scale" in codes)


def _exports_paid(decision: Decision, pool: Pool) -> Iterator[Risk]:
    """Credit the exports, if they are large, earn nothing, and the study does not say that this is meant."""
    codes = {label: {each.code for each in decision.cube.notices_of(label)} for label in decision.weights}
    if not (unpaid := [label for label in codes if "exports_unpaid" in codes[label]]):
        return
    where = "" if decision.shown.scenario in unpaid else f" for {unpaid[0]}"
    title, cause = "Your exports may be paid for", f"The figures{where} take exported power to earn nothing."
    shares_meter = not decision.problem.horizons.tariff.sell_all
    can_net = decision.has_bill and decision.best.battery and shares_meter
    if (
        can_net
        and not where
        and not isinstance(paid := _solved_again(decision, with_exports_paid, pool), str)
    ):
        cause += " If it is credited at the price of imports,"
        yield _valued(decision, "exports_paid", title, cause, {old: new.npv for old, new in paid.items()})
    else:
        text = f"{cause} If it is paid for, the bill is lower{', and a battery saves less' * shares_meter}."
        yield Risk("exports_paid", title, text, _UNVALUED * earnings_at_stake(decision.shown))


def _against(decision: Decision, pool: Pool) -> Iterator[Risk]:
    """Yield what could make a recommended battery gain less."""
    shown, study = decision.shown, decision.problem.study
    battery, stake = shown.appraisal, earnings_at_stake(shown)
    terms = battery.terms
    if study.uncertainty.foresight and any(best_case(study)):
        yield _real_controller(decision, _solved_again(decision, without_foresight, pool))
    if aid := joined([key.replace("_", " ") for key in _AID if terms.sets(key)] or [""]):
        npvs = _for_each(
            decision, lambda each: each.appraisal.but(terms=each.appraisal.terms.without(*_AID)).npv
        )
        yield _valued(decision, "no_subsidy", f"The {aid} may not come", f"Without the {aid},", npvs)
    if 0 < (years := round(_SHORTER * terms.lifetime)) < terms.lifetime:
        lost = shown.outright_cash[years + 1 :] @ terms.discounts[years + 1 :]
        cause = f"Check the warranty. If it lasts {years} years and not {terms.lifetime},"
        npvs = {shown: shown.npv - lost}
        risk = _valued(decision, "shorter_life", "It may not last as long", cause, npvs, years=years)
        yield risk._replace(weight=min(risk.weight, _USUAL * stake), reverses=False)
    yield from _the_loan(decision)
    yield from _markets(decision)


def _the_loan(decision: Decision) -> Iterator[Risk]:
    """Yield the risks of borrowing. Those of a loss or of a default rank before all others."""
    battery = decision.shown.appraisal
    if battery.unlevered_npv < battery.npv:
        cause = (
            f"The loan adds to the gain because it costs less{' after tax' * bool(battery.terms.tax_rate)} "
            f"than the {100 * battery.terms.discount_rate:g}% a year at which money is discounted. "
            "Without the loan,"
        )
        npvs = _for_each(decision, lambda option: option.appraisal.unlevered_npv)
        if (risk := _valued(decision, "no_loan", "The choice rests on a cheap loan", cause, npvs)).reverses:
            yield risk._replace(weight=math.inf) if risk.npv < 0 else risk
    if short := short_of_cover(battery):
        case, cover = short
        text = (
            f"{capitalized(case)}, there is a year in which the battery brings in only {max(cover, 0):.0%} "
            "of the loan's payments. You would have to find the rest, or borrow less."
        )
        title = "The battery cannot always pay its loan"
        yield Risk("debt_not_covered", title, text, math.inf, True, figures={"cover": cover})


def _real_controller(decision: Decision, real: Mapping[Option, Option] | str) -> Risk:
    shown, title = decision.shown, "A real controller cannot see the future"
    cause = "These figures are a best case, in which the battery knows what is coming."
    if isinstance(real, str):
        text = f"{cause} A real one earns less, but how much less could not be worked out for this study."
        return Risk(
            "real_controller", title, text, _UNVALUED * earnings_at_stake(shown), True, figures={"why": real}
        )
    study = decision.problem.study
    known = knowledge(study.model_copy(update=without_foresight(study)))
    share = shown.year @ real[shown].monthly_value / (shown.year @ shown.monthly_value or math.inf)
    cause += f" One that must forecast keeps {max(share, 0):.0%} of the {_noun(decision)}, and"
    npvs = {old: new.npv for old, new in real.items()}
    return _valued(decision, "real_controller", title, cause, npvs, share=share, learns=known)


def _markets(decision: Decision) -> Iterator[Risk]:
    def halved(share: float) -> dict[Option, float]:
        return {shown: shown.at_share(1 - share / 2).npv}

    steps, shown = decision.year_schedule, decision.shown
    if (total := steps["value"].sum()) <= 0 or not shown.battery:
        return
    is_foreseen = "reserves" in dict(shown.battery.terms.outlook)
    if (
        "reserve_income" in steps
        and not is_foreseen
        and (share := steps["reserve_income"].sum() / total) > 0.01
    ):
        cause = (
            f"Standing ready for the grid brings {share:.0%} of the {_noun(decision)}, and those prices "
            "fall as more batteries are built. If that income halves,"
        )
        yield _valued(decision, "reserves_fall", "Reserve prices may fall", cause, halved(share))
    daily = daily_values(steps).sort_values(ascending=False)
    few = max(int(_FEW_DAYS * len(daily)), 1)
    if len(daily) >= 1 / _FEW_DAYS and (share := daily.iloc[:few].sum() / total) > 0.5:
        cause = (
            f"The best {in_words(few, 'day')} of {len(daily):,} bring {share:.0%} of the {_noun(decision)}. "
            "With half of that,"
        )
        yield _valued(decision, "few_days", "A few days earn most of it", cause, halved(share))


def _in_favour(decision: Decision) -> Iterator[Risk]:
    """Yield what could make a battery worth buying after all."""
    shown, currency = decision.shown, decision.currency
    assert shown.battery
    stake, price = earnings_at_stake(shown), shown.battery.capital_cost
    if 0 < (most := shown.break_even_price) < price:
        text = f"It would pay at {about(most, currency)} installed, which is {1 - most / price:.0%} less."
        if most > _WITHIN_REACH * price:
            text += " A lower quote or a larger grant could close that gap."
        yield Risk("lower_price", "The price could come down", text, stake, figures={"price": most})
    if decision.has_bill:
        cost = about(-shown.net_value, currency, 2)
        text = f"Power in an outage is not counted here. It would have to be worth {cost} a year to you."
        yield Risk("backup_not_valued", "You may value backup power", text, _USUAL * stake)
    if any(best_case(decision.problem.study)):
        text = "These figures assume that the battery knows what is coming. A real one would do worse still."
        yield Risk("already_best_case", "This is already a best case", text, 0.0)


def _close_lead(decision: Decision) -> Iterator[Risk]:
    best, currency = decision.best, decision.currency
    stake = earnings_at_stake(decision.shown)
    if close := [lead for lead in leads.leads(decision) if lead.low < 0 < lead.expected]:
        rival, expected, low, high = close[0]
        text = (
            f"The lead over {named(decision, rival)}, {about(expected, currency)} a year, is within the "
            f"range of ordinary years. With another mix of months it could be {about(-low, currency)} behind."
        )
        figures = {
            "scenario": rival.scenario,
            "quote": rival.name,
            "lead": expected,
            "low": low,
            "high": high,
        }
        yield Risk("lead_within_range", "It is a close call", text, _UNVALUED * stake, True, figures=figures)
    elif best.battery and decision.basis != "futures" and (rival := decision.rivals[1]).battery:
        lead = decision.cost(rival) - decision.cost(best)
        if lead < _CLOSE * abs(best.battery.earnings[0]):
            text = f"There is little between this and {named(decision, rival)}. Decide on other grounds."
            figures = {"scenario": rival.scenario, "quote": rival.name, "lead": lead}
            yield Risk("lead_within_range", "It is a close call", text, _USUAL * stake, True, figures=figures)


def _other_years(decision: Decision) -> Iterator[Risk]:
    if not (years := leads.years_of_data(decision)):
        return
    best, stake = decision.best, earnings_at_stake(decision.shown)
    if decision.basis != "futures" and (upsets := [year for year in years if year.winner is not best]):
        each = [f"{named(decision, year.winner)} in {year.name}" for year in upsets[:_MOST_NAMED]]
        text = f"The lead changes from one year of the data to the next. The best choice was {joined(each)}"
        text += ", among others." if upsets[_MOST_NAMED:] else "."
        winners = {year.name: [year.winner.scenario, year.winner.name] for year in years}
        title = "Another choice wins in some years"
        yield Risk("lead_changes_by_year", title, text, _UNVALUED * stake, True, figures={"winners": winners})
    if best.battery:
        worst = min(years, key=lambda year: year.npv)
        if worst.name == str(best.battery.terms.base_year):
            return
        cause = (
            f"If every year is like {worst.name}, the worst of the {in_words(len(years), 'year')} of data,"
        )
        yield _valued(
            decision, "worst_year", "Some years are much leaner", cause, {best: worst.npv}, year=worst.name
        )


def _part_of_a_year(decision: Decision) -> Iterator[Risk]:
    calendar, timezone = decision.best.calendar, decision.problem.inputs.timezone
    if decision.shown.battery:
        for uneven in uneven_seasons(decision.shown.battery):
            weight = _UNVALUED * earnings_at_stake(decision.shown)
            text = f"{uneven.text.partition('. ')[0]}. Work the figures out again on whole years of it."
            yield Risk(uneven.code, "Some months count too much", text, weight, True, figures=uneven.figures)
    if not (months := seasons.lacking_months(calendar)):
        return
    timezone = decision.problem.study.tariff.timezone or timezone
    lacking = seasons.lacking_seasons(months, timezone)
    where = " in the northern hemisphere" if seasons.is_southern(timezone) is None else ""
    text = (
        f"The data covers {figure(calendar.days)} days. It lacks {months_in_words(months)}"
        f"{f', and so {joined(lacking)}{where}' if lacking else ''}. A whole year may be worth much more "
        "or less."
    )
    weight, figures = (
        len(months) / 12 * earnings_at_stake(decision.shown),
        {"months": months, "seasons": lacking},
    )
    yield Risk(
        "seasons_lacking", "The data is not a whole year", text, weight, len(months) > 2, figures=figures
    )
