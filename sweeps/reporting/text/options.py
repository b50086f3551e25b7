"""The table of what the owner can do, for the summary and the report."""

from collections.abc import Callable

from sweeps.buying.answer import price_text
from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.plain import about, years_in_words
from sweeps.reporting.text.table import TextTable


def options_table(decision: Decision, most: int) -> TextTable:
    """List the best options, with the recommended one stressed. The caption says what the order means."""
    every, has_bill = _listed(decision), decision.has_bill and decision.kind != "site"
    nothing = decision.without_battery
    winners = sorted((each[0] for each in decision.by_scenario.values()), key=decision.cost)
    wanted = dict.fromkeys([decision.best, decision.shown, nothing, *winners, *every])
    listed = set(every)
    kept = [each for each in wanted if each in listed][:most]
    rows = [each for each in every if each in kept]

    def of_battery(text: Callable[[Option], str]) -> Callable[[Option], str]:
        return lambda option: text(option) if option.battery else "–"

    words: dict[str, Callable[[Option], str]] = {}
    if len({each.scenario for each in rows}) > 1:
        words[(decision.kind or "scenario").capitalize()] = lambda option: str(option.scenario)
    words["Battery"] = lambda option: (
        f"{option.name}, {option.size}" if option.name and option.battery else option.label
    )
    columns = words | {
        "Price": of_battery(lambda option: price_text(option, "")),
        "Pays back in": of_battery(lambda option: years_in_words(option.payback_years)),
        "Gain (NPV)": of_battery(lambda option: about(option.gain)),
    }
    caption = "The gain is over the battery's life, in today's money."
    if decision.basis == "futures":
        del columns["Pays back in"], columns["Gain (NPV)"]
        columns["Average gain"] = of_battery(lambda option: about(decision.weighted(option.name, "npv")))
        columns["In the worst future"] = of_battery(
            lambda option: about(
                min(each.npv for each in decision.by_name[option.name] if decision.weights[each.scenario])
            )
        )
    elif has_bill:
        columns["Bill a year"] = lambda option: decision.shown.bill_text(option.total_bill)
        columns["All-in cost a year"] = lambda option: decision.shown.bill_text(decision.cost(option))
        caption = "The all-in cost is the bill, plus the battery's cost spread over its life."
    else:
        columns["Break-even price"] = of_battery(
            lambda option: about(option.break_even_price) if option.break_even_price > 0 else "none"
        )
    if decision.kind == "plan" and any(each.battery for each in rows):
        caption += f" Each gain is against {nothing.scenario} with no battery."
    if "Pays back in" in columns and any(each.battery and each.battery.debt for each in rows):
        caption += " The payback is with no loan."
    caption += f" Money is in {decision.currency}." if decision.currency else ""
    caption += f" These are {len(rows):,} of {len(every):,} options." if len(rows) < len(every) else ""
    cells = [[cell(option) for cell in columns.values()] for option in rows]
    stressed = rows.index(decision.best) if decision.best in rows else None
    return TextTable("The options compared", caption, [list(columns), *cells], len(words), stressed)


def _listed(decision: Decision) -> list[Option]:
    """Return the options in order. Where no battery costs the same everywhere, it is listed once."""
    if decision.basis == "unsaid":
        return [
            option
            for options in decision.by_scenario.values()
            for option in options
            if option.battery or decision.has_bill
        ]
    nothing = [option for option in decision.rivals if not option.battery]
    is_alike = len({round(decision.cost(option), 6) for option in nothing}) == 1 and decision.kind != "plan"
    if is_alike and decision.kind:
        return [option for option in decision.rivals if option.battery]
    return decision.rivals
