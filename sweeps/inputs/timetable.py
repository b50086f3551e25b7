"""A tariff as a table of hours, to hold against the utility's own."""

from collections.abc import Hashable, Iterable
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from sweeps.inputs.aligned import Inputs
from sweeps.inputs.charges import IN_A_MONTH, DemandCharge, demand_charges, energy_charges
from sweeps.inputs.schedules import WallTimes
from sweeps.inputs.tariff import energy_rates, net_metering_of, tariff_clock
from sweeps.study import Study
from sweeps.study.site import DAYS, clock_text, days_text, months_text

Label = TypeVar("Label")
Content = TypeVar("Content", bound=Hashable)


def timetable(study: Study, inputs: Inputs) -> list[dict[str, Any]]:
    """Return a row for each part of the day in which no rate changes, over the horizon's months.

    `import_rate` and `export_rate` are per kWh, and `demand` lists the rates per kW a month that apply.
    All are those of the first tier. A rate by the day or the year is given for a month of mean length.
    """
    rules = (*study.tariff.energy, *study.tariff.demand)
    starts = sorted({*range(24), *(hour % 24 for rule in rules for hour in rule.hours)})
    months = sorted(set(tariff_clock(study, inputs).wall.month))
    energy_rules, nets = energy_charges(study, inputs), net_metering_of(study, inputs)
    charges = [charge for charge in demand_charges(study, inputs) if not charge.above]

    def day_parts(month: int, day: int) -> tuple[tuple[Any, ...], ...]:
        seconds = np.round(np.multiply(starts, 3600)).astype(int)
        times = WallTimes(np.full(len(starts), month), np.full(len(starts), day), seconds)
        energy = energy_rates(energy_rules, times)[[0, 0 if nets else 1]].round(12).T.tolist()
        demand = [(_monthly_rate(charge), charge.schedule.at(times)) for charge in charges]

        def rates(slot: int) -> tuple[Any, ...]:
            return *energy[slot], tuple(rate for rate, matches in demand if matches[slot])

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


def _monthly_rate(charge: DemandCharge) -> float:
    return charge.rate if charge.per == "month" else round(charge.rate * IN_A_MONTH[charge.per], 4)


def _alike(pairs: Iterable[tuple[Label, Content]]) -> tuple[tuple[tuple[Label, ...], Content], ...]:
    """Group the labels that have the same content, and pair each group with it."""
    labels: dict[Content, list[Label]] = {}
    for label, content in pairs:
        labels.setdefault(content, []).append(label)
    return tuple((tuple(each), content) for content, each in labels.items())
