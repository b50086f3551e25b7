"""The workbook. Its totals, discounting, NPV and IRR are formulas, which follow the discount rate."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from sweeps.buying.answer import answer
from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.buying.risks import Risk
from sweeps.finance.keys import COST_KEYS
from sweeps.finance.terms import KW_PER_MW
from sweeps.reporting.client.assumed import assumed
from sweeps.reporting.client.figures import cash_lines, monthly
from sweeps.reporting.client.sheet import Formula, Styled, Worksheet
from sweeps.reporting.text.costs import cost_text
from sweeps.wording import axis_title, coordinate

MOST_BATTERIES = 200  # whose cash flows are written out

_RATE = "discount_rate"


class Links(NamedTuple):
    """The cells of one battery's cash flows that the comparison reads."""

    rate: str
    price: str
    npv: str
    irr: str


def render_workbook(decision: Decision, risks: Sequence[Risk], title: str) -> bytes:
    """Return the bytes of an .xlsx file. Formulas come with their values, for viewers that compute none."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": title})
        names = ("Assumptions", "Comparison", "Monthly bills", "Cash flows")
        first, second, third, fourth = (Worksheet(book, name, title) for name in names)
        others = [each for each in decision.options if each.battery and each is not decision.shown]
        batteries = [decision.shown, *others[: MOST_BATTERIES - 1]]
        book.define_name(_RATE, f"={first.reference(_assumptions(first, decision, batteries))}")
        links = {option: _cash_flows(fourth, decision, option) for option in batteries}
        _comparison(second, decision, links, risks)
        _monthly_bills(third, decision)
    return file.getvalue()


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip()})" if unit.strip() else name


def _assumptions(sheet: Worksheet, decision: Decision, batteries: list[Option]) -> str:
    """Write the one input and what was assumed, and return the input's cell."""
    sheet.widths(26, *[24] * 5)
    sheet.row(
        "Discount rate",
        Styled(decision.shown.appraisal.terms.discount_rate, "input"),
        Styled("a year", "note"),
    )
    rate = xl_rowcol_to_cell(sheet.next - 1, 1, row_abs=True, col_abs=True)
    sheet.paragraph(
        "Change the yellow cell, and each NPV and yearly cost follows. The savings come from simulating the "
        "battery through the data, so the other assumptions cannot be changed here.",
        "note",
    )
    sheet.heading(f"What was assumed, for {decision.shown.label}")
    for label, text in assumed(decision).items():
        sheet.paragraph(text, label=label)

    sheet.heading("Each battery")
    each = list({(option.name or option.scenario): option for option in reversed(batteries)}.values())[::-1]
    sheet.header("", *(option.name or str(option.scenario or option.size) for option in each), words=1)
    sheet.row(
        _with_unit("Price", decision.currency), *(Styled(one.appraisal.capital_cost, "money") for one in each)
    )
    sheet.row("Capacity (kWh)", *(Styled(KW_PER_MW * one.appraisal.capacity, "size") for one in each))
    for axis in dict.fromkeys(axis for one in each for axis in one.appraisal.coordinates):
        if axis not in ("scenario", "objective"):
            values = (one.appraisal.coordinates.get(axis) for one in each)
            sheet.row(
                axis_title(axis),
                *(Styled("" if at is None else coordinate(axis, at), "right") for at in values),
            )
    for key, declared in COST_KEYS.items():
        is_replaced = key == "energy_cost" and decision.shown.appraisal.terms.price is not None
        if key != _RATE and not is_replaced and any(one.appraisal.terms.sets(key) for one in each):
            values = (getattr(one.appraisal.terms, key) for one in each)
            texts = (
                f"{cost_text(key, at, decision.currency)} {declared.unit}" if at else "" for at in values
            )
            sheet.row(axis_title(key), *(Styled(text, "right") for text in texts))
    return rate


def _cash_flows(sheet: Worksheet, decision: Decision, option: Option) -> Links:
    """Write one battery's years, with the lines that add up to its cash."""
    battery, currency = option.appraisal, decision.currency
    lines, terms = cash_lines(battery, saves=decision.has_bill), battery.terms
    sheet.widths(16, *[15] * 16)
    sheet.heading(", ".join(filter(None, (option.name, option.size, option.scenario))))
    is_shared = terms.discount_rate == decision.shown.appraisal.terms.discount_rate
    rate = (
        Formula(_RATE, terms.discount_rate, "percent") if is_shared else Styled(terms.discount_rate, "input")
    )
    top, years = sheet.next + 4, terms.lifetime  # the row of year 0
    last_line, net, factor, present = range(1 + len(lines), 5 + len(lines))
    rate_cell, npv_cell, irr_cell = (xl_rowcol_to_cell(sheet.next + at, 1, True, True) for at in range(3))

    def column(place: int, first: int = 0) -> str:
        return xl_range(top + first, place, top + years, place)

    sheet.row("Discount rate", rate)
    npv = f"{xl_rowcol_to_cell(top, net)}+NPV({rate_cell},{column(net, 1)})"
    sheet.row(_with_unit("NPV", currency), Formula(npv, battery.npv, "money total"))
    irr = f'IFERROR(IRR({column(net)},{battery.irr:.3f}),"none")' if math.isfinite(battery.irr) else ""
    sheet.row(
        "IRR",
        Formula(irr or f'IFERROR(IRR({column(net)}),"none")', battery.irr if irr else "none", "percent"),
    )
    sums = [
        _with_unit(name, currency) for name in (*lines, "Net cash", "Present value", "Present value so far")
    ]
    sheet.header("Year", "Capacity (kWh)", *sums[:-2], "Discount factor", *sums[-2:])
    capacities, discounted = (
        KW_PER_MW * battery.capacity * np.append(1, battery.life.shares),
        battery.cash * terms.discounts,
    )
    for year in range(years + 1):
        at = top + year
        sheet.row(
            Styled(year, "whole"),
            Styled(capacities[year], "size"),
            *(Styled(line[year], "money") for line in lines.values()),
            Formula(f"SUM({xl_range(at, 2, at, last_line)})", battery.cash[year], "money"),
            Formula(f"1/(1+{rate_cell})^{xl_rowcol_to_cell(at, 0)}", terms.discounts[year], "factor"),
            Formula(
                f"{xl_rowcol_to_cell(at, net)}*{xl_rowcol_to_cell(at, factor)}", discounted[year], "money"
            ),
            Formula(f"SUM({xl_range(top, present, at, present)})", discounted[: year + 1].sum(), "money"),
        )
    totals = [*(line.sum() for line in lines.values()), battery.cash.sum()]
    blank = Styled("", "total")
    sheet.row(
        Styled("Total", "right total"),
        blank,
        *(Formula(f"SUM({column(place)})", total, "money total") for place, total in enumerate(totals, 2)),
        blank,
        Formula(f"SUM({column(present)})", battery.npv, "money total"),
        blank,
    )
    return Links(*map(sheet.reference, (rate_cell, xl_rowcol_to_cell(top, 2), npv_cell, irr_cell)))


def _comparison(
    sheet: Worksheet, decision: Decision, links: dict[Option, Links], risks: Sequence[Risk]
) -> None:
    headline, details = answer(decision)
    currency, has_scenarios = decision.currency, decision.options[0].scenario is not None
    sheet.widths(*[20] * (1 + has_scenarios), 22, *[14] * 9)
    sheet.paragraph(headline.text, "lead")
    sheet.paragraph(" ".join(each.text for each in details))
    has_loan = any(option.appraisal.debt for option in links)
    sheet.heading("The options, by what they cost in a year")
    sheet.paragraph(
        "Each NPV, IRR and payback is against no battery on the same plan. " * (decision.kind == "plan")
        + "The IRR and the payback are those of your own share, after the loan. " * has_loan
        + "The yearly cost is the bill with no battery, less the NPV spread over the life. The words above, "
        "the order and the break-even prices are for the study's own discount rate.",
        "note",
    )
    words = [(decision.kind or "scenario").capitalize()] * has_scenarios + ["Quote", "Battery"]
    yearly = f"{currency} a year"
    sheet.header(
        *words,
        _with_unit("Price", currency),
        "Life (years)",
        *(
            _with_unit(name, yearly)
            for name in ("Bill with no battery", "Bill with the battery", "Yearly cost")
        ),
        _with_unit("NPV", currency),
        "IRR",
        "Payback (years)",
        _with_unit("Break-even price", currency),
        words=len(words),
    )
    listed = [each for each in decision.options if each in links or not each.battery]
    for option in listed:
        names = [str(option.scenario)] * has_scenarios + [option.name or "–", option.size or option.label]
        figures = _compared(option, links.get(option), sheet.next, len(names))
        sheet.row(*names, *figures, style="chosen" if option is decision.best else "")
    if left := len(decision.options) - len(listed):
        sheet.paragraph(f"The {left:,} dearest batteries are left out.", "note")
    sheet.heading("What could change this answer")
    for risk in risks:
        sheet.paragraph(f"{risk.title}. {risk.text}")


def _compared(option: Option, links: Links | None, row: int, first: int) -> Iterable[Any]:
    """Return an option's figures, for a row in which they begin at the column `first`."""
    life, without, npv = (xl_rowcol_to_cell(row, first + place) for place in (1, 2, 5))
    bills = Styled(option.bill_without, "money"), Styled(option.total_bill, "money")
    if not links:
        return "", "", *bills, Formula(without, option.yearly_cost, "money"), Styled(0, "money"), "", "", ""
    battery = option.appraisal
    return (
        Formula(f"-{links.price}", battery.capital_cost, "money"),
        Styled(battery.terms.lifetime, "whole"),
        *bills,
        Formula(f"{without}+PMT({links.rate},{life},{npv})", option.yearly_cost, "money"),
        Formula(links.npv, option.npv, "money"),
        Formula(links.irr, battery.irr if math.isfinite(battery.irr) else "none", "percent"),
        Styled(battery.payback_years if math.isfinite(battery.payback_years) else "never", "size"),
        Styled(option.break_even_price if option.break_even_price > 0 else "none", "money"),
    )


def _monthly_bills(sheet: Worksheet, decision: Decision) -> None:
    """Write each month's parts before and after, with their totals and what the battery gains."""
    kind, before, after, _ = monthly(decision)
    shown, currency = decision.shown, decision.currency
    sides = {"Earnings": after} if kind == "earnings" else {"Before": before, "After": after}
    style = "cents" if after.abs().to_numpy().max(initial=0) < 10_000 else "money"
    sheet.widths(12, *[14] * 20)
    sheet.heading(
        f"The {kind} by month: " + ", ".join(filter(None, (shown.name, shown.size, shown.scenario)))
    )
    sheet.paragraph("For a new battery, in each calendar month of the data.", "note")
    names = [f"{side}: {part.lower()}" for side, parts in sides.items() for part in (*parts.columns, "total")]
    names += [{"bill": "Saving", "revenue": "Gain"}[kind]] if kind != "earnings" else []
    sheet.header("Month", *(_with_unit(name, currency) for name in names), words=1)
    top, width, table = sheet.next, len(after.columns), []
    for month in after.index:
        at, cells = sheet.next, list[Styled | Formula]()
        for parts in sides.values():
            start = 1 + len(cells)
            cells += [Styled(amount, style) for amount in parts.loc[month]]
            total = f"SUM({xl_range(at, start, at, start + width - 1)})" if width else "0"
            cells.append(Formula(total, parts.loc[month].sum(), f"{style} bold"))
        if kind != "earnings":
            more, less = (width, 2 * width + 1) if kind == "bill" else (2 * width + 1, width)
            change = f"{xl_rowcol_to_cell(at, more + 1)}-{xl_rowcol_to_cell(at, less + 1)}"
            cells.append(Formula(change, cells[more].value - cells[less].value, f"{style} bold"))
        sheet.row(month, *cells)
        table.append([cell.value for cell in cells])
    sums = enumerate(np.sum(table, axis=0), 1)
    totals = [
        Formula(f"SUM({xl_range(top, at, sheet.next - 1, at)})", total, f"{style} total")
        for at, total in sums
    ]
    sheet.row(Styled("Total", "total"), *totals)
