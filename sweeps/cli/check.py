"""`sweeps check`."""

from collections.abc import Iterator
from typing import Any

import sweeps
from sweeps.cli.arguments import StudyArgument
from sweeps.cli.output import Format, FormatOption, print_facts, print_frame, printable, until_unread

Rows = list[dict[str, Any]]

_MOST_SCENARIOS = 20


def check(study: StudyArgument, format: FormatOption = Format.table) -> None:
    """Validate a study, show what it reads, and estimate its time and disk."""
    facts = sweeps.check(study)
    print_facts(facts, format, _check_lines(facts))
    if format == Format.table:
        _print_details(facts)


def _check_lines(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from sweeps.wording import coordinates, duration_text, figure, money, size_text

    if "scenarios" in facts:
        yield "first scenario", next(iter(facts["scenarios"]))
    yield "horizon", f"{facts['start']} to {facts['end']} ({facts['timezone']})"
    days = facts["steps"] * facts["step_hours"] / 24
    yield "steps", f"{facts['steps']:,} of {facts['step_hours'] * 60:g} min, over {figure(days, 4)} days"
    for name, series in facts["series"].items():
        yield f"{name} ", _series_text(series, facts["units"][name])
    if "tariff" in facts:
        for way in ("import", "export"):
            yield f"{way} price", f"mean {facts['tariff'][f'mean_{way}_price']:,.2f} per MWh"
        bill, currency = facts["baseline"]["bill"], facts["baseline"]["currency"]
        total = sum(month["total"] for month in facts["baseline"]["statements"])
        fixed = (
            f"of which {money(total - bill, currency)} is fixed"
            if round(total - bill, 2)
            else "with no fixed charges"
        )
        yield "bill with no battery", f"{money(total, currency)} over the horizon, {fixed}"
    if facts["states"] > 1:
        yield "states", f"{facts['states']}"
    for name, values in facts["axes"].items():
        yield f"{name} ", coordinates(name, values)
    yield "cells", f"{facts['cells']:,}"
    time, a_cell = (duration_text(facts["estimated_seconds"] / share) for share in (1, facts["cells"]))
    least = f"over {a_cell} a cell, so over {time}"
    yield "time", f"{least if facts['seconds_are_least'] else f'about {time}'} on one core"
    surfaces = (
        f", of which {size_text(facts['surface_bytes'])} for surfaces" if facts["surface_bytes"] else ""
    )
    yield "disk", f"{size_text(facts['estimated_bytes'])} before compression{surfaces}"


def _series_text(series: dict[str, Any], units: str) -> str:
    from sweeps.wording import scaled

    if units == "MW":
        factor, units = scaled(max(series["max"], -series["min"]), "MW")
    else:
        factor, units = 1, "per MWh" if units.endswith("/MWh") else "per MW and hour"
    low, mean, high = (f"{factor * series[each]:z,.2f}" for each in ("min", "mean", "max"))
    return f"{low} to {high} {units}, mean {mean}"


@until_unread()
def _print_details(facts: dict[str, Any]) -> None:
    import pandas as pd

    from sweeps.wording import once_each

    sites = {f"Scenario {label}. ": each for label, each in facts.get("scenarios", {}).items()}
    sites = {lead: each for lead, each in sites.items() if "tariff" in each} or {"": facts}
    tables = [
        (lead + title, rows)
        for lead, site in sites.items()
        if "tariff" in site
        for title, rows in (_tariff_table(site), _meter_table(site), _bills_table(site))
    ]
    others = {"supply_fit": _supply_table, "scenarios": _scenarios_table}
    for title, rows in tables + [table(facts) for name, table in others.items() if name in facts]:
        print(printable(f"\n{title}"))
        print_frame(pd.DataFrame(rows), Format.table)
    if facts["assumptions"]:
        print(printable("\n".join(["\nAssumed in reading the files:", *once_each(facts["assumptions"])])))


def _tariff_table(facts: dict[str, Any]) -> tuple[str, Rows]:
    tariff = facts["tariff"]
    title = f"The tariff per kWh, on the clock of {tariff['timezone']}."
    title += " These rates are before its tiers." * tariff["has_tiers"]
    for way, verb in (("import", "cost"), ("export", "earn")):
        if share := tariff[f"{way}_share"]:
            title += f" {way.capitalize()}s also {verb} {'' if share == 1 else f'{share:g} × '}[price]."
    if tariff["net_metering"]:
        title += f" Exports offset imports within each {tariff['net_metering']}."
    elif "export_price" in facts["series"]:
        title += " Exports also earn [export_price]."
    rows = [{key: value for key, value in row.items() if key != "demand"} for row in tariff["hours"]]
    demands = [" and ".join(f"{rate:g}" for rate in row["demand"]) for row in tariff["hours"]]
    if any(demands):
        rows = [
            row | {"demand, per kW a month": demand or None}
            for row, demand in zip(rows, demands, strict=True)
        ]
    return title, rows


def _bills_table(facts: dict[str, Any]) -> tuple[str, Rows]:
    rows = []
    for month in facts["baseline"]["statements"]:
        total = {
            "charge": f"total for {month['days']:g} {'day' if month['days'] == 1 else 'days'}",
            "unit": None,
            "amount": month["total"],
        }
        rows += [
            {
                "month": month["month"],
                "charge": line["charge"],
                "quantity": f"{line['quantity']:,.2f} {line['unit']}" if line["unit"] else "",
                "rate": f"{line['rate']:.6g}" if line.get("rate") is not None else "",
                "amount": f"{line['amount']:z,.2f}",
            }
            for line in (*month["lines"], total)
        ]
    return "The bill with no battery, by billing month.", rows


def _meter_table(facts: dict[str, Any]) -> tuple[str, Rows]:
    from sweeps.wording import coordinate, scaled

    months, site = facts["baseline"]["months"], facts["baseline"]["site"]
    largest = max(max(month["imported"], month["exported"]) for month in months)
    factor, units = scaled(largest / 1000, "MWh")  # a bill counts up to a million kWh
    flows = ["imported", "exported"]
    flows += [name for name in ("curtailed", "overload") if any(month[name] for month in months)]
    where = ", ".join(f"{axis} = {coordinate(axis, value)}" for axis, value in site.items())
    digits = 0 if factor > 1 else 1
    return f"The meter with no battery{where and f', at {where}'}.", [
        {"month": month["month"]}
        | {f"{name}, {units}": round(factor * month[name], digits) for name in flows}
        | {f"peak, {units[:-1]}": round(factor * month["peak"], 2)}
        for month in months
    ]


def _supply_table(facts: dict[str, Any]) -> tuple[str, Rows]:
    fit = facts["supply_fit"]
    title = f"The fitted supply_slope explains {fit['explained']:.0%} of the price's variance within a day."
    return title, [
        {
            "from price": band["from_price"],
            "slope, per MW": band["slope"],
            "steps": f"{band['share']:.0%}",
            "middle half of days": f"{band['low']:.3g} to {band['high']:.3g}",
        }
        for band in fit["bands"]
    ]


def _scenarios_table(facts: dict[str, Any]) -> tuple[str, Rows]:
    scenarios = list(facts["scenarios"].items())
    title = "The scenarios, with the mean of each series."
    if len(scenarios) > _MOST_SCENARIOS:
        title += f" These are the first {_MOST_SCENARIOS}: --format json gives all {len(scenarios):,}."
    is_weighted = len({each["weight"] for _, each in scenarios}) > 1
    return title, [
        {"scenario": label}
        | ({"weight": each["weight"]} if is_weighted else {})
        | {"start": each["start"][:10], "steps": each["steps"]}
        | {"minutes": each["step_hours"] * 60, "zone": each["timezone"]}
        | {name: series["mean"] for name, series in each["series"].items()}
        for label, each in scenarios[:_MOST_SCENARIOS]
    ]
