"""Why no battery earns anything: the settings that stop it, found by lifting them, or else the bill."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from solver.model.parameters import PARAMETERS
from solver.valuation import baseline_imports
from sweeps.notices import Notice, warning
from sweeps.problem.bills import itemized_bill
from sweeps.problem.problem import Cells, Problem
from sweeps.wording import describe, joined, money, quantity

_NEXT_TO_NOTHING = 0.1  # times the mean price of one full charge, earned in a whole year
_ROUNDING = 1e-6  # money
_LIFTED: dict[str, Any] = {
    each.name: 1.0 if each.default is None else each.default  # only the efficiencies have no default
    for each in PARAMETERS
    if each.name not in ("objective", "capacity", "initial_level", "renewable_scale")
} | {"period": math.inf}
"""The value at which each setting holds a battery back least."""

_FLOORS = {
    "net_metering": "The site is already in credit, and under net metering a credit is not paid out.",
    "minimum": "The bill is already at its minimum charge, so using less does not lower it.",
}

_Cause = tuple[str, str]  # the key to look at, and a sentence


def nothing_earned(
    problem: Problem, design: Cells, capacities: Iterable[float], value: float
) -> Iterator[Notice]:
    """Say what stops the smallest battery of a design, if the best `value` of any is next to nothing."""
    cell = {**design, "capacity": min(filter(None, capacities), default=0.0)}
    horizon = problem.horizon_of(cell)
    prices = horizon.meter.prices[0] if horizon.site else horizon.actual["price"]
    least = _NEXT_TO_NOTHING * cell["capacity"] * float(np.abs(prices).mean()) + _ROUNDING
    if not (cell["capacity"] > 0 and value <= least):
        return
    causes = list(_of_settings(problem, cell, least)) or list(_of_bill(problem, cell))
    lead = "No battery earns anything." if value <= _ROUNDING else "Every battery earns next to nothing."
    text = " ".join([lead, *(sentence for _, sentence in causes)])
    yield warning("nothing_earned", text, causes[0][0], fields=[field for field, _ in causes])


def _of_settings(problem: Problem, cell: Cells, least: float) -> Iterator[_Cause]:
    """Yield each setting without which the battery would earn more than the `least`, or else all together."""
    known, size = problem.with_foresight(), quantity(cell["capacity"])

    def earned(*lifted: str) -> str | None:
        changed = {**cell, **{key: _LIFTED[key] for key in lifted}}
        value = known.earnings(changed, slopes=False).values["value"][0]
        return f"{size} would earn {money(value, problem.study.currency)} a year" if value > least else None

    if problem.uncertain and (gain := earned()):
        yield "uncertainty", f"The controller cannot foresee what there is to gain: with foresight, {gain}."
        return
    # A battery that earns nothing with some power earns nothing with more, and reserves need a limit on it.
    keys = [
        key
        for key in _LIFTED
        if key not in ("power", "duration") and cell.get(key, _LIFTED[key]) != _LIFTED[key]
    ]
    if not keys or not (together := earned(*keys)):
        return
    alone: dict[tuple[str, ...], str] = {(key,): gain for key in keys if (gain := earned(key))}
    for some, gain in (alone or {tuple(keys): together}).items():
        if all("efficiency" in key for key in some):
            yield f"grid.{some[0]}", f"Prices differ by less than the battery loses: with no losses, {gain}."
        else:
            settings = joined([f"the {describe({key: cell[key]})}" for key in some])
            yield f"grid.{some[0]}", f"Without {settings}, {gain}."


def _of_bill(problem: Problem, cell: Cells) -> Iterator[_Cause]:
    """Yield the reasons that even a battery with no losses and no limits has nothing to gain."""
    horizon, causes = problem.horizon_of(cell), list[_Cause]()
    if not horizon.site:
        yield "price", "The price never rises within the data, so there is nothing to trade on."
        return
    imports = baseline_imports(horizon, problem.settings)
    meter = imports / problem.inputs.step_hours
    bill, site = itemized_bill(problem, cell, meter, meter), problem.study.site
    causes += [
        (f"tariff.{line}", text) for line, text in _FLOORS.items() if np.any(bill.get(line, 0) > _ROUNDING)
    ]
    if site.source != "grid" and not horizon.meter.room().inward.any():
        causes.append(("site", "It may not charge from the grid, and the site has no generation to spare."))
    if not site.store_export and not (imports > 0).any():
        causes.append(
            ("site.store_export", "It may not export, and the site has no imports for it to replace.")
        )
    if not causes:
        bought, sold = horizon.meter.prices
        causes.append(
            ("tariff", "Energy never costs less at one time than it saves or earns at a later one.")
        )
        if (imports < 0).any() and sold[imports < 0].min() >= bought.max():
            causes.append(("tariff", "Exports already earn as much as imports cost."))
        has_peaks = (
            "has no peak charge that it can lower"
            if problem.horizons.tariff.demand
            else "has no demand charge"
        )
        causes.append(("tariff.demand", f"The tariff {has_peaks}."))
    yield from causes
