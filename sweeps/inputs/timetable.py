"""A tariff as a table of hours, to hold against the utility's own."""

from collections.abc import Hashable, Iterable
from itertools import groupby
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from sweeps.inputs.aligned import Inputs
from sweeps.inputs.schedules import WallTimes
from sweeps.inputs.tariff import demand_charges, energy_rates, tariff_clock
from sweeps.study import Study
from sweeps.study.site import DAYS, clock_text, days_text, months_text

Label = TypeVar("Label")
Content = TypeVar("Content", bound=Hashable)


def timetable(study: Study, inputs: Inputs) -> list[dict[str, Any]]:
    """Return a row for each part of the day in which no rate changes, over the horizon's months.

    `import_rate` and `export_rate` are per kWh, and `demand` lists the rates per kW that apply.
    """
    rules = (*study.tariff.energy, *study.tariff.demand)
    starts = sorted({*range(24), *(hour % 24 for rule in rules for hour in rule.hours)})
    months = sorted(set(tariff_clock(study, inputs).wall.month))

    def day_parts(month: int, day: int) -> tuple[tuple[Any, ...], ...]:
        seconds = np.round(np.multiply(starts, 3600)).astype(int)
        times = WallTimes(np.full(len(starts), month), np.full(len(starts), day), seconds)
        evaluate = methodcaller("at", times)
        energy = np.broadcast_to(energy_rates(study, inputs, evaluate), (2, len(starts))).round(12).T.tolist()
        charges = demand_charges(study, inputs, evaluate)

        def rates(slot: int) -> tuple[Any, ...]:
            return *energy[slot], tuple(charge.rate for charge in charges if charge.matches[slot])

        runs = [(starts[next(slots)], each) for each, slots in groupby(range(len(starts)), rates)]
        ends = [*(start for start, _ in runs[1:]), 24]
        return tuple((start, end, *each) for (start, each), end in zip(runs, ends, strict=True))

    def week(month: int) -> tuple[Any, ...]:
        return _alike((name, day_parts(month, day)) for day, name in enumerate(DAYS))

    return [
        {
            "months": months_text(some_months),
            "days": days_text(days),
            "hours": f"{clock_text(since)} to {clock_text(until)}",
            "import_rate": bought,
            "export_rate": sold,
            "demand": list(demand),
        }
        for some_months, each_week in _alike((month, week(month)) for month in months)
        for days, each_day in each_week
        for since, until, bought, sold, demand in each_day
    ]


def _alike(pairs: Iterable[tuple[Label, Content]]) -> tuple[tuple[tuple[Label, ...], Content], ...]:
    """Group the labels that have the same content, and pair each group with it."""
    labels: dict[Content, list[Label]] = {}
    for label, content in pairs:
        labels.setdefault(content, []).append(label)
    return tuple((tuple(each), content) for content, each in labels.items())
