"""The summary: two printed pages for someone who has never seen this tool."""

import math
from calendar import month_abbr
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import sweeps
from sweeps.buying.answer import answer, price_text
from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.plain import about, years_in_words
from sweeps.buying.risks import Risk
from sweeps.reporting.client.assumed import assumed, period_text
from sweeps.reporting.client.bar_chart import bar_chart
from sweeps.reporting.client.figures import cash_lines, monthly
from sweeps.reporting.templating import template
from sweeps.reporting.text.key_figures import KeyFigure
from sweeps.reporting.text.options import options_table
from sweeps.sizing.appraisal import Appraisal
from sweeps.wording import figure, in_words, joined

_MOST_OPTIONS = 7
_MOST_MONTHS = 60  # bars; longer data is drawn by the year
_RISKS = 3


class Exhibit(NamedTuple):
    """A chart, with a small table beside it whose last row is its total."""

    title: str
    caption: str
    chart: Any
    legend: dict[str, str]  # by style
    rows: list[list[str]]  # the headings first
    totals: int = 1  # how many of the last rows are totals


def render_summary(decision: Decision, risks: Sequence[Risk], title: str, other_warnings: int) -> str:
    """Return the summary's HTML. `other_warnings` counts those that only the full report gives."""
    headline, details = answer(decision)
    battery = decision.shown.battery
    assert battery
    reversing = [risk.title[0].lower() + risk.title[1:] for risk in risks[:_RISKS] if risk.reverses]
    return template("summary.html").render(
        title=title,
        period=period_text(decision),
        headline=headline.text,
        details=" ".join(each.text for each in details),
        is_favourable=bool(decision.best.battery),
        caution=f"This answer could be reversed, because {joined(reversing)}." if reversing else "",
        subject=_subject(decision),
        key_figures=list(_key_figures(decision, battery)),
        options=options_table(decision, _MOST_OPTIONS),
        bill=_bill(decision),
        cash=_cash(decision, battery),
        risks=risks[:_RISKS],
        assumed=assumed(decision),
        other_warnings=in_words(other_warnings, "further caution") if other_warnings else "",
        version=sweeps.__version__,
    )


def _subject(decision: Decision) -> str:
    shown = decision.shown
    where = "" if decision.basis == "one" else f", {shown.scenario}"
    nearest = "" if shown is decision.best else "Nearest to paying: "
    return f"{nearest}{f'{shown.name}, ' if shown.name else ''}{shown.size}{where}"


def _key_figures(decision: Decision, battery: Appraisal) -> Iterator[KeyFigure]:
    shown, currency, terms = decision.shown, decision.currency, battery.terms
    aid = battery.accounts.subsidy.sum() + battery.accounts.tax_credit.sum()
    detail = f"{about(battery.capital_cost - aid)} after incentives" if aid else "paid at the start"
    yield KeyFigure("Price, installed", price_text(shown, ""), currency, detail)
    first = battery.accounts.value[1] + battery.accounts.capacity_payment[1]
    label = ("Saving" if decision.has_bill else "Earnings") + (
        " a year" if battery.life.is_level else " in year 1"
    )
    yield KeyFigure(label, about(first), currency, _share_of_bill(shown, first) if decision.has_bill else "")
    if math.isfinite(battery.payback_years):
        detail = f"a return of {battery.irr:.0%} a year" if math.isfinite(battery.irr) else ""
        yield KeyFigure("Pays back in", years_in_words(battery.payback_years), "", detail)
    else:
        yield KeyFigure("Pays back", "never", "", f"in its life of {terms.lifetime} years")
    label = f"{'Gain' if shown.npv >= 0 else 'Loss'} over {terms.lifetime} years"
    yield KeyFigure(label, about(abs(shown.npv)), currency, "in today's money (NPV)")


def _share_of_bill(option: Option, saving: float) -> str:
    return f"{saving / option.bill_without:.0%} of the bill" if 0 < saving <= option.bill_without else ""


def _rounder(values: np.ndarray, least: float) -> Any:
    """Return a function that writes a table's sums to one place: three digits of `least`, or four of any."""
    largest = float(np.abs(values).max()) or 1.0
    place = max(math.floor(math.log10(abs(least) or largest)) - 2, math.floor(math.log10(largest)) - 3, 0)
    if largest >= 1e7:
        return lambda value: f"{value / 1e6:z,.{max(6 - place, 0)}f}".replace("-", "−"), "million "
    return lambda value: figure(round(value, -place)).replace("-", "−"), ""


def _bill(decision: Decision) -> Exhibit:
    kind, before, after, beside = monthly(decision)
    year = decision.shown.mean_year[0]
    old, new = (year * np.append(each.sum(), each.sum().sum()) for each in (before, after))
    text, scale = _rounder(np.append(old, new), new[-1] - old[-1])
    names, unit = [*after.columns, "Total"], f"{scale}{decision.currency} a year".strip()
    labels, (befores, afters) = _by_period(list(after.index), before.sum(axis=1), after.sum(axis=1))
    if kind == "earnings":
        rows = [[unit, ""], *([name, text(each)] for name, each in zip(names, new, strict=True))]
        chart = bar_chart(labels, {"after": afters}, decision.currency)
        return Exhibit("What it earns", "A new battery, on the prices of the data.", chart, {}, rows)
    rows = [
        [unit, "Before", "After"],
        *([name, text(a), text(b)] for name, a, b in zip(names, old, new, strict=True)),
    ]
    caption = "With no battery, and with a new one."
    caption += f" Both are on {decision.shown.scenario}." if decision.kind == "plan" else ""
    for name, total in beside.items():
        verb = "bring" if total > 0 else "costs"
        caption += (
            f" Beside this, {name.lower()} {verb} {about(abs(year * total), decision.currency)} a year."
        )
    chart = bar_chart(labels, {"before": befores, "after": afters}, decision.currency)
    return Exhibit(
        f"The {kind}, before and after", caption, chart, {"before": "Before", "after": "After"}, rows
    )


def _by_period(months: list[str], *series: Any) -> tuple[list[str], list[np.ndarray]]:
    """Label monthly sums by their months, or only at each new year if there are many."""
    if len(months) > _MOST_MONTHS:
        years, which = np.unique([month[:4] for month in months], return_inverse=True)
        every = math.ceil(len(years) / 8)
        return [year * (at % every == 0) for at, year in enumerate(years)], [
            np.bincount(which, each) for each in series
        ]
    labels = [month_abbr[int(month[5:])] for month in months]
    if len(months) > 14:
        labels = [month[:4] * month.endswith("-07") for month in months]
    return labels, [np.asarray(each) for each in series]


def _cash(decision: Decision, battery: Appraisal) -> Exhibit:
    lines, cash, terms = cash_lines(battery, saves=decision.has_bill), battery.cash, battery.terms
    totals = {name: line.sum() for name, line in lines.items()}
    totals |= {"Total": cash.sum(), "In today's money": battery.npv}
    text, scale = _rounder(np.array(list(totals.values())), battery.capital_cost)
    rows = [[f"{scale}{decision.currency} over {terms.lifetime} years".strip(), ""]]
    rows += [[name, text(total)] for name, total in totals.items()]
    every = math.ceil(terms.lifetime / 20) if terms.lifetime <= 20 else 5 * math.ceil(terms.lifetime / 60)
    labels = [str(year) * (year % every == 0) for year in range(len(cash))]
    caption = (
        f"By year, from the purchase. Money that comes later is worth less today, by "
        f"{100 * terms.discount_rate:g}% for each year of waiting."
    )
    chart = bar_chart(labels, {"after": cash}, decision.currency, np.cumsum(cash).tolist())
    return Exhibit(
        "The cash flow", caption, chart, {"after": "Each year", "line": "Running total"}, rows, totals=2
    )
