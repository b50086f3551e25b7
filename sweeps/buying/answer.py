"""The recommendation in plain words. `compare`, the summary, the workbook and the report all give these."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from solver.model.parameters import SURROUNDINGS_DEFAULTS
from sweeps.advice.foresight import best_case
from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.plain import about, years_in_words
from sweeps.buying.reasons import why_nothing_pays
from sweeps.notices import Notice, note
from sweeps.sizing.choices import site_of
from sweeps.study.quotes import NO_BATTERY
from sweeps.wording import in_words, money, quantity


class Answer(NamedTuple):
    headline: Notice
    details: list[Notice]


def answer(decision: Decision) -> Answer:
    """Say what to do, and then what that costs, what it brings, and what comes second."""
    best = decision.best
    figures = {
        "scenario": best.scenario,
        "quote": best.name,
        "npv": best.npv,
        "yearly_cost": best.yearly_cost,
    }
    details = [
        *_across_scenarios(decision),
        *_the_battery(decision),
        *_break_even(decision),
        *_the_loan(decision),
        *_the_plant(decision),
    ]
    details += why_nothing_pays(decision) if decision.shown.battery and not best.battery else []
    return Answer(
        note("answer", _headline(decision), None, **figures),
        [*details, *_the_others(decision), *decision.remarks],
    )


def named(decision: Decision, option: Option) -> str:
    """Name an option within a sentence, with its scenario if the owner chooses that too."""
    thing = "no battery" if not option.battery else option.name or f"a battery of {option.size}"
    if not decision.kind or (decision.kind != "plan" and not option.battery):
        return thing
    if decision.kind != "plan" and not option.name:
        return f"a battery at {option.scenario}"
    return f"{option.scenario} with {'the quote ' * bool(option.battery and option.name)}{thing}"


def price_text(option: Option, currency: str) -> str:
    """Write a quote's price as it was given, and round one that is only worked out from costs."""
    price = option.appraisal.capital_cost
    is_given = option.appraisal.terms.price is not None and (price < 1e6 or price % 10_000)
    return money(price, currency) if is_given else about(price, currency)


def _headline(decision: Decision) -> str:
    best, count = decision.best, len(decision.weights)
    if (battery := decision.shown.battery) and battery.terms.prices_renewable and battery.project_npv < 0:
        return f"Do not build this project: it loses {about(-battery.project_npv, decision.currency)}."
    if decision.is_given and battery and decision.basis == "one":
        what = _subject(decision.shown)
        return f"{what} pays. It {_gain(decision, best.npv)}." if best.battery else f"{what} does not pay."
    if decision.kind:
        return _of_choices(decision, in_words(count, decision.kind))
    if decision.basis == "unsaid":
        return _of_each_scenario(decision)
    if not best.battery:
        if not decision.shown.battery:
            return "There is no battery to compare: the study has no quote, and no costs."
        on_average = f", on average over {in_words(count, 'future')}" if count > 1 else ""
        prices = "this price" if len(decision.rivals) == 2 else "these prices"
        return f"Do not buy a battery at {prices}{on_average}."
    action = f"Take the quote {best.name}" if best.name else f"Build a battery of {best.size}"
    action = f"{_subject(best)} pays" if decision.is_given else action
    if decision.basis == "futures":
        gain = _gain(decision, decision.weighted(best.name, "npv"))
        return f"{action}. On average over {in_words(count, 'future')}, it {gain}."
    return f"{action}. It {_gain(decision, best.npv)}."


def _subject(option: Option) -> str:
    return f"The quote {option.name}" if option.name else f"A battery of {option.size}"


def _gain(decision: Decision, npv: float) -> str:
    life = decision.best.appraisal.terms.lifetime
    at_best = "up to " * any(best_case(decision.problem.study))
    return (
        f"leaves you {at_best}{about(npv, decision.currency)} better off over {life} year{'s' * (life > 1)}"
    )


def _of_choices(decision: Decision, choices: str) -> str:
    best, is_plan = decision.best, decision.kind == "plan"
    if not best.battery:
        if not is_plan and not any(option.yearly_cost + option.other_cost for option in decision.rivals[:1]):
            return f"Do not build a battery at these prices: it pays at none of the {choices}."
        ending = ", and buy no battery" if decision.shown.battery else ""
        return f"Choose {best.scenario}, the {'cheapest' if is_plan else 'best'} of {choices}{ending}."
    what = f"the quote {best.name}" if best.name else f"a battery of {best.size}"
    if is_plan:
        return f"{best.scenario} is the best of {choices}. With it, {'take' if best.name else 'buy'} {what}."
    return f"{best.scenario} is the best of {choices}. There, {what} {_gain(decision, best.npv)}."


def _of_each_scenario(decision: Decision) -> str:
    winners = [options[0] for options in decision.by_scenario.values()]
    scenarios, paying = in_words(len(winners), "scenario"), sum(bool(each.battery) for each in winners)
    if not decision.shown.battery:
        return f"With no battery, {decision.options[0].scenario} has the lowest bill of the {scenarios}."
    if not paying:
        return f"Do not buy a battery at these prices: none pays in any of the {scenarios}."
    if paying < len(winners):
        return (
            f"Whether to buy depends on the scenario: a battery pays in {paying:,} of the {len(winners):,}."
        )
    if len({each.name for each in winners}) > 1:
        return f"A battery pays in each of the {scenarios}, but which quote is best depends on the scenario."
    if (name := winners[0].name) and not decision.is_given:
        return f"Take the quote {name}. It is the best in each of the {scenarios}."
    return f"A battery pays in each of the {scenarios}."


def _across_scenarios(decision: Decision) -> Iterator[Notice]:
    shown, currency = decision.shown, decision.currency
    if decision.basis == "futures" and shown.battery:
        each = [option for option in decision.by_name[shown.name] if decision.weights[option.scenario]]
        worst = min(each, key=lambda option: option.npv)
        chance = sum(decision.weights[option.scenario] for option in each if option.npv < 0)
        text = f"Even in the worst future, {worst.scenario}, it gains {about(worst.npv, currency)}."
        if chance:
            which = "" if shown is decision.best else f" with {named(decision, shown)}"
            text = (
                f"The chance of a loss{which} is {chance:.0%}. In the worst future, {worst.scenario}, it "
                f"loses {about(-worst.npv, currency)}."
            )
        figures = {"weighted_npv": decision.weighted(shown.name, "npv"), "worst_npv": worst.npv}
        yield note("across_futures", text, None, chance_of_loss=chance, **figures)
    if decision.basis in ("futures", "unsaid") and shown.battery:
        text = f"The figures that follow are for {shown.scenario}, the middle one."
        yield note("shown_scenario", text, scenario=shown.scenario)


def _the_battery(decision: Decision) -> Iterator[Notice]:
    shown, currency = decision.shown, decision.currency
    if not (battery := shown.battery):
        return
    price, is_best = price_text(shown, currency), shown is decision.best
    first = about(shown.income[0], currency)
    brings = f"{'save' if decision.has_bill else 'earn'} about {first}"
    brings += " a year" if shown.is_level else " in its first year"
    brings = "gain nothing" if first == about(0, currency) else brings
    if is_best:
        text = f"It has {shown.size}, costs {price}" if shown.name else f"It costs about {price}"
        if decision.kind == "plan":
            text = f"The battery{text[2:]}"
        text += f"{',' if shown.name else ''} and should {brings}."
        if math.isfinite(shown.payback_years):
            pays = "Bought outright, it pays" if battery.debt else "It pays"
            text += f" {pays} back its price in {years_in_words(shown.payback_years)}."
        if decision.kind == "plan":
            text += f" Against {named(decision, decision.without_battery)}, it {_gain(decision, shown.gain)}."
    else:
        which = f"{_subject(shown)}, for {shown.size}," if shown.name else _subject(shown)
        where = f" {'on' if decision.kind == 'plan' else 'at'} {shown.scenario}" if decision.kind else ""
        text = (
            f"{which} costs {price}, and{where} it would {brings}. Over {battery.terms.lifetime} "
            f"years it would leave you {about(abs(shown.npv), currency)} "
            f"{'worse' if shown.npv < 0 else 'better'} off."
        )
    figures = {"price": battery.capital_cost, "npv": shown.gain, "payback_years": shown.payback_years}
    yield note("battery_returns", text, None, quote=shown.name, **figures)


def _the_loan(decision: Decision) -> Iterator[Notice]:
    shown, currency = decision.shown, decision.currency
    if not (battery := shown.battery) or not battery.debt:
        return
    own, outright = max(-float(battery.cash[0]), 0.0), battery.unlevered_npv - shown.handicap
    text = (
        f"The {'gain' if shown.gain >= 0 else 'loss'} counts a loan of {about(battery.debt, currency)}, "
        f"which leaves you {about(own, currency)} to pay at the start. With no loan, you would "
        f"{'gain' if outright >= 0 else 'lose'} {about(abs(outright), currency)}."
    )
    yield note("with_loan", text, debt=battery.debt, own_share=own, unlevered_npv=outright)


def _break_even(decision: Decision) -> Iterator[Notice]:
    """Give the highest price worth paying. Among plans, it must also beat the cheapest with no battery."""
    shown, currency = decision.shown, decision.currency
    if not math.isfinite(most := shown.break_even_price):
        return
    text = f"It would{' still' * (shown.npv > 0)} break even at a price of {about(most, currency)}."
    figures, cheapest = {"price": most}, decision.without_battery
    if most <= 0:
        text = "It would not pay even if it were free."
    elif decision.kind == "plan" and cheapest.scenario != shown.scenario and shown.npv > 0:
        price, lead = shown.appraisal.capital_cost, decision.cost(cheapest) - decision.cost(shown)
        figures["best_up_to"] = limit = price + (most - price) * lead / shown.net_value
        text = f"At a price over {about(limit, currency)}, {named(decision, cheapest)} would cost less."
    yield note("break_even_price", text, None, **figures)


def _the_plant(decision: Decision) -> Iterator[Notice]:
    shown, currency = decision.shown, decision.currency
    if not (battery := shown.battery) or not shown.offer:
        return
    if battery.terms.prices_renewable and (mw := battery.terms.renewable_mw(battery.coordinates)):
        npv = battery.project_npv - (0.0 if shown is decision.best else battery.npv)
        cost = about(battery.terms.renewable_capital(battery.coordinates), currency)
        text = (
            f"This goes with {quantity(mw, 'MW')} of solar or wind, for {cost}. The whole project "
            f"{'gains' if npv >= 0 else 'loses'} {about(abs(npv), currency)}. The other figures are the "
            "battery's."
        )
        yield note("with_renewable", text, project_npv=npv)
    if SURROUNDINGS_DEFAULTS | site_of(battery.coordinates) != SURROUNDINGS_DEFAULTS | shown.offer.site:
        text = "It also changes the site's solar, wind or connection. Its price and its saving include that."
        yield note("quote_changes_site", text, quote=shown.name)


def _the_others(decision: Decision) -> Iterator[Notice]:
    best, currency = decision.best, decision.currency
    if decision.kind == "plan":
        first, second, *_ = (option for option in decision.rivals if option.name == NO_BATTERY)
        lead = second.yearly_cost - first.yearly_cost
        text = (
            f"With no battery, {first.scenario} is the cheapest plan, at {about(first.total_bill, currency)} "
            f"a year: {about(lead, currency)} less than {second.scenario}."
        )
        yield note("cheapest_plan", text, scenario=first.scenario, lead=lead)
    others = decision.rivals[1:]
    if decision.kind in ("hub", "site", "choice"):
        others = [option for option in others if option.scenario != best.scenario]
    nearest = next((option for option in others if option.battery), best)
    if decision.kind == "plan" and not best.battery and nearest.scenario != best.scenario:
        behind = about(decision.cost(nearest) - decision.cost(best), currency)
        text = f"The best choice with a battery, {named(decision, nearest)}, costs {behind} a year more."
        yield note("runner_up", text, scenario=nearest.scenario, quote=nearest.name)
    if best.battery and others and (others[0].battery or decision.kind == "plan"):
        lead = decision.cost(others[0]) - decision.cost(best)
        if decision.basis == "futures":
            lead = decision.weighted(best.name, "net_value") - decision.weighted(others[0].name, "net_value")
        which = f"Next best is {named(decision, others[0])}"
        if decision.kind not in (None, "plan"):
            which = f"The next best {decision.kind} is {others[0].scenario}"
            which += f", with the quote {others[0].name}" * bool(others[0].name)
        text = f"{which}, which is {about(lead, currency)} a year behind."
        yield note("runner_up", text, scenario=others[0].scenario, quote=others[0].name, lead=lead)
