"""The tables of a site: its year at the meter, its peaks and its tariff."""

import math
from collections.abc import Iterator
from typing import Any

from sweeps.inputs.timetable import timetable
from sweeps.problem.statement import AT_MEAN_PRICE
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.meter import CHARGES
from sweeps.reporting.text.table import MOST_OPEN, TextTable, money_note
from sweeps.wording import counted, figure, joined, scaled

_FLOWS = {
    "imported": "Imported",
    "exported": "Exported",
    "curtailed": "Curtailment",
    "overload": "Over the limit",
}


def meter(briefing: Briefing) -> Iterator[TextTable]:
    """List the site's year before and after, without the lines that are 0 in both."""
    if not (site := briefing.site):
        return
    if site.has_load:
        lines = {label: site.yearly(name) for name, label in (CHARGES | {"bill": "Bill"}).items()}
    else:
        names = {name: CHARGES[name] for name in reversed(CHARGES)} | {"bill": "Revenue"}
        lines = {label: (-site.yearly(name)[0], -site.yearly(name)[1]) for name, label in names.items()}
    lines = {label: pair for label, pair in lines.items() if any(pair)}
    total = len(lines) - 1
    factor, unit = scaled(max(*site.yearly("imported"), *site.yearly("exported")) / 100, "MWh")
    for name, label in _FLOWS.items():
        before, after = site.yearly(name)
        lines |= {f"{label} ({unit})": (factor * before, factor * after)} if before or after else {}
    highest = briefing.schedule[["baseline_meter", "meter"]].max().clip(lower=0)
    if site.has_load:
        factor, unit = scaled(highest.max(), "MW")
        lines[f"Highest import ({unit})"] = tuple(factor * highest)
    caption = f"Before the battery's own cost and wear. {money_note(briefing)}"
    if site.is_netted:
        caption += (
            " The series look like a meter's imports and exports. These hide the generation that is used at "
            "once, so self-consumption and self-sufficiency cannot be given."
        )
    is_raised = highest["meter"] > 1.05 * highest["baseline_meter"]
    if site.has_load and is_raised and site.import_limit == math.inf:
        caption += (
            " The battery raises the highest import: if the connection cannot carry it, set import_limit."
        )
    yield TextTable(
        "A year at the meter",
        caption,
        [["", "No battery", "With the battery", "Change"]]
        + [[label, figure(old), figure(new), _change(new - old)] for label, (old, new) in lines.items()],
        words=1,
        stressed=total,
    )


def bills(briefing: Briefing) -> Iterator[TextTable]:
    """List each billing month's charges as a bill does, with no battery and with it."""
    if not (site := briefing.site):
        return
    rows = [["Month", "Charge", "No battery", "Amount", "With the battery", "Amount", "Change"]]
    for before, after in zip(*site.statements, strict=True):
        old, new = ({_charge_key(line): line for line in month["lines"]} for month in (before, after))
        pairs = [(key[1], old.get(key), new.get(key)) for key in sorted(old | new, key=lambda key: key[0])]
        total = f"Total for {before['days']:g} {'day' if before['days'] == 1 else 'days'}"
        for charge, *lines in [*pairs, (total, {"amount": before["total"]}, {"amount": after["total"]})]:
            amounts = [line["amount"] if line else 0.0 for line in lines]
            sides = [
                cell
                for line, due in zip(lines, amounts, strict=True)
                for cell in (_billed(line), f"{due:z,.2f}")
            ]
            rows.append(
                [before["month"], charge[0].upper() + charge[1:], *sides, f"{amounts[1] - amounts[0]:+z,.2f}"]
            )
    yield TextTable("The bill, line by line", money_note(briefing), rows, words=2, folded=True)


def _charge_key(line: dict[str, Any]) -> tuple[bool, str, float | None]:
    """Return what a line has in common with itself on the other bill. Sums with no quantity sort last."""
    return not line["unit"], line["charge"], None if line["charge"].endswith(AT_MEAN_PRICE) else line["rate"]


def _billed(line: dict[str, Any] | None) -> str:
    """Return a line's quantity and rate, as in "7,564 kWh × 0.12"."""
    if not line or not line.get("unit"):
        return ""
    return f"{figure(line['quantity'])} {line['unit']}" + (
        "" if line["rate"] is None else f" × {line['rate']:.5g}"
    )


def peaks(briefing: Briefing) -> Iterator[TextTable]:
    if (table := briefing.peaks) is None:
        return
    factor, unit = scaled(table["before"].max(), "MW")
    sizes = {"before": "No battery", "after": "With the battery", "ideal": "With foresight"}
    savings = {"saving": "Saving", "ideal_saving": "Saving with foresight"}
    columns = [["Charge", *table["charge"]], ["Month", *table["month"]]]
    columns += [
        [f"{sizes[name]} ({unit})", *map(figure, factor * table[name])] for name in sizes if name in table
    ]
    columns += [[savings[name], *map(figure, table[name])] for name in savings if name in table]
    rows = [list(row) for row in zip(*columns, strict=True)]
    yield TextTable("The peaks, month by month", money_note(briefing), rows, words=2, folded=True)


def tariff(briefing: Briefing) -> Iterator[TextTable]:
    """List the rates by month, day and hour, and what is added to them from a series."""
    study, inputs = briefing.problem.study, briefing.problem.inputs
    rules, on_steps = study.tariff, briefing.problem.horizons.tariff
    if not (rules.energy or rules.demand or rules.urdb):
        return
    shares = {"Imports cost": on_steps.import_share, "Exports earn": on_steps.export_share}
    beside = [
        f"{way} {'' if share == 1 else f'{share:g} × '}the wholesale price, on top of any rate here."
        for way, share in shares.items()
        if share and study.price
    ] + ["Exports earn the export price, on top of any rate here."] * bool(
        study.export_price and not on_steps.net_metering
    )
    beside += ["These rates are before the tariff's tiers."] * on_steps.has_tiers
    hours = timetable(study, inputs)
    has_demand = any(row["demand"] for row in hours)
    headings = ["Months", "Days", "Hours", "Import per kWh", "Export per kWh"]
    rows = [
        [row["months"], row["days"], row["hours"], f"{row['import_rate']:zg}", f"{row['export_rate']:zg}"]
        + [joined([f"{rate:g}" for rate in row["demand"]]) or "none"] * has_demand
        for row in hours
    ]
    holidays = [f"Sunday's rates apply on {counted(len(rules.holidays), 'holiday')}."] * bool(rules.holidays)
    clock = f"On the clock of {rules.timezone or inputs.timezone}."
    yield TextTable(
        "The tariff",
        " ".join([clock, *holidays, *beside, money_note(briefing)]),
        [headings + ["Demand per kW a month"] * has_demand, *rows],
        words=3,
        folded=len(rows) > MOST_OPEN,
    )


def _change(number: float) -> str:
    return f"+{figure(number)}" if number > 1e-6 else figure(number if number < -1e-6 else 0)
