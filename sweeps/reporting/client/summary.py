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
from sweeps.finance.returns import internal_rate_of_return
from sweeps.reporting.client.assumed import assumed, period_text
from sweeps.reporting.client.bar_chart import bar_chart
from sweeps.reporting.client.figures import cash_lines, monthly
from sweeps.reporting.templating import template
from sweeps.reporting.text.key_figures import KeyFigure
from sweeps.reporting.text.options import options_table
from sweeps.sizing.appraisal import Appraisal
from sweeps.wording import in_words, joined

_MOST_OPTIONS = 7
_MOST_MONTHS = 60  # bars; longer data is drawn by the year
_RISKS = 3
_OF_RIVALS = {"cheapest_plan", "runner_up", "better_size", "better_price", "no_better_size", "one_quote"}

# Heights in summary.css: of a page, of its headings and gaps, of a line of text and of a table's row.
_PAGE_MM, _FRAME_MM, _LINE_MM, _ROW_MM = 250, 88, 5.2, 6.5
_LINE_LENGTH, _NAMES_A_ROW = 105, 48  # characters
_CHART_ROWS = 6  # the least height of a chart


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
    battery, foremost = decision.shown.appraisal, _foremost(risks)
    reversing = _reversing(foremost)
    caution = f"This answer could be reversed, because {reversing}. See page 2." if reversing else ""
    paragraphs = [
        " ".join(
            [*(each.text for each in details if each.code not in _OF_RIVALS), *_best_case(decision, risks)]
        ),
        " ".join(each.text for each in details if each.code in _OF_RIVALS),
    ]
    gain = decision.shown.gain
    adds_up = sum(gain - risk.npv for risk in foremost if 0 <= risk.npv < gain) > gain > 0
    together = "Each is taken alone. Together they could turn the gain into a loss." if adds_up else ""
    options, assumptions = options_table(decision, _MOST_OPTIONS), assumed(decision)
    assumptions |= _also_to_check([risk for risk in risks if risk not in foremost])
    bill, cash = _bill(decision), _cash(decision, battery)
    wrapped = sum(len("".join(row[: options.words])) > _NAMES_A_ROW for row in options.rows)
    first = [
        title,
        3 * headline.text,
        *paragraphs,
        2 * caution,
        options.caption,
        bill.caption,
    ]  # by type size
    second = [
        title,
        together,
        *(text for risk in foremost for text in (risk.title, risk.text)),
        *assumptions.values(),
    ]
    return template("summary.html").render(
        title=title,
        period=period_text(decision),
        headline=headline.text,
        paragraphs=paragraphs,
        is_favourable=bool(decision.best.battery),
        caution=caution,
        subject=_subject(decision),
        key_figures=list(_key_figures(decision, battery)),
        options=options,
        bill=bill,
        cash=cash,
        risks=foremost,
        together=together,
        assumed=assumptions,
        other_warnings=in_words(other_warnings, "further caution") if other_warnings else "",
        zooms=[
            _zoom(first, len(options.rows) + wrapped + max(len(bill.rows), _CHART_ROWS)),
            _zoom(second, max(len(cash.rows), _CHART_ROWS)),
        ],
        version=sweeps.__version__,
    )


def _zoom(texts: Sequence[str], table_rows: int) -> float:
    """Return the scale at which a page with this much on it fits Letter, which is the shorter paper."""
    lines = sum(math.ceil(len(text) / _LINE_LENGTH) for text in texts)
    return round(min(1, _PAGE_MM / (_FRAME_MM + _LINE_MM * lines + _ROW_MM * table_rows)), 2)


def _foremost(risks: Sequence[Risk]) -> list[Risk]:
    """Return the three risks that matter most. Unpaid exports are always one, and a narrow lead only one."""
    leads = [risk for risk in risks if risk.code.startswith("lead_")]
    distinct = [risk for risk in risks if risk not in leads[1:]]
    kept = sorted(distinct, key=lambda risk: risk.code != "exports_paid")[:_RISKS]
    return [risk for risk in distinct if risk in kept]


def _also_to_check(left_out: Sequence[Risk]) -> dict[str, str]:
    """Return a line for the doubtful inputs, and the risks that could reverse the answer, past the three."""
    texts = [risk.text for risk in left_out if risk.code == "doubtful_inputs"]
    if causes := _reversing(left_out):
        texts.append(f"The answer could also be reversed because {causes}.")
    return {"Also note": " ".join(texts)} if texts else {}


def _reversing(risks: Sequence[Risk]) -> str:
    return joined([risk.title[0].lower() + risk.title[1:] for risk in risks if risk.reverses] or [""])


def _best_case(decision: Decision, risks: Sequence[Risk]) -> Iterator[str]:
    """Say beside the answer, and not only overleaf, if its figures assume foresight."""
    for npv in (risk.npv for risk in risks if risk.code == "real_controller"):
        real = (
            f"{'gain' if npv >= 0 else 'lose'} {about(abs(npv), decision.currency)}"
            if math.isfinite(npv)
            else "gain less"
        )
        yield f"This is a best case: with a real controller you would {real}."


def _subject(decision: Decision) -> str:
    shown = decision.shown
    where = "" if decision.basis == "one" else f", {shown.scenario}"
    verdict = "" if shown is decision.best else "Not recommended: "
    return f"{verdict}{f'{shown.name}, ' if shown.name else ''}{shown.size}{where}"


def _key_figures(decision: Decision, battery: Appraisal) -> Iterator[KeyFigure]:
    shown, currency, terms = decision.shown, decision.currency, battery.terms
    aid = battery.accounts.subsidy.sum() + battery.accounts.tax_credit.sum()
    detail = f"{about(battery.capital_cost - aid)} after incentives" if aid else "paid at the start"
    yield KeyFigure("Price, installed", price_text(shown, ""), currency, detail)
    label = ("Saving" if decision.has_bill else "Earnings") + (" a year" if shown.is_level else " in year 1")
    yield KeyFigure(
        label, about(shown.income[0]), currency, _share_of_bill(shown) if decision.has_bill else ""
    )
    label = "With no loan, pays back" if battery.debt else "Pays back"
    if math.isfinite(shown.payback_years):
        irr = internal_rate_of_return(shown.outright_cash)
        detail = f"a return of {irr:.0%} a year" if math.isfinite(irr) else ""
        yield KeyFigure(f"{label} in", years_in_words(shown.payback_years), "", detail)
    else:
        yield KeyFigure(label, "never", "", f"in its life of {terms.lifetime} years")
    label = f"{'Gain' if shown.gain >= 0 else 'Loss'} over {terms.lifetime} years"
    yield KeyFigure(label, about(abs(shown.gain)), currency, "in today's money (NPV)")


def _share_of_bill(option: Option) -> str:
    saving = option.bill_without - option.total_bill
    return (
        f"the bill falls by {saving / option.bill_without:.0%}" if 0 < saving <= option.bill_without else ""
    )


def _bill(decision: Decision) -> Exhibit:
    kind, before, after, beside = monthly(decision)
    year = decision.shown.year
    old, new = (np.append(sums, sums.sum()) for sums in (year @ before.to_numpy(), year @ after.to_numpy()))
    before, after = before[year > 0], after[year > 0]
    period = "the data" if year.all() else after.index[0][:4]
    names, unit = [*after.columns, "Total"], f"{decision.currency} a year".strip()
    labels, (befores, afters) = _by_period(list(after.index), before.sum(axis=1), after.sum(axis=1))
    if kind == "earnings":
        rows = [[unit, ""], *([name, about(each)] for name, each in zip(names, new, strict=True))]
        chart = bar_chart(labels, {"after": afters}, decision.currency)
        return Exhibit("What it earns", f"A new battery, on the prices of {period}.", chart, {}, rows)
    rows = [
        [unit, "Before", "After", "Saving" if kind == "bill" else "Gain"],
        *(
            [name, *map(decision.shown.bill_text, (a, b, a - b if kind == "bill" else b - a))]
            for name, a, b in zip(names, old, new, strict=True)
        ),
    ]
    caption = f"With no battery, and with a new one{'' if year.all() else f', in {period}'}."
    caption += f" Both are on {decision.shown.scenario}." if decision.kind == "plan" else ""
    if payment := decision.shown.appraisal.accounts.capacity_payment[1]:
        beside["Capacity payments"] = payment
    for name, total in beside.items():
        verb = "bring" if total > 0 else "costs"
        caption += f" Beside this, {name.lower()} {verb} {about(abs(total), decision.currency)} a year."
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
    lines, terms = cash_lines(battery, saves=decision.has_bill), battery.terms
    forgone = decision.shown.forgone_by_year
    lines |= {"Leaving the cheapest plan": -forgone} if forgone.any() else {}
    cash, totals = battery.cash - forgone, {name: line.sum() for name, line in lines.items()}
    totals |= {"Total": cash.sum(), "In today's money": decision.shown.gain}
    rows = [[f"{decision.currency} over {terms.lifetime} years".strip(), ""]]
    rows += [[name, about(total)] for name, total in totals.items()]
    if battery.capital_cost:  # the first line is the price, which is shown as it was quoted
        rows[1][1] = "−" + price_text(decision.shown, "")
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
