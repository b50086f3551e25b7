"""A study's tariff, laid on its steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweeps.inputs.aligned import Inputs
from sweeps.inputs.schedules import RateSchedule, TariffClock, rule_schedule, table_schedule
from sweeps.study import KW_PER_MW, Study

_RECORD = "tariff.urdb"


Evaluate = Callable[[RateSchedule], np.ndarray]  # a schedule's value at each of some times


class DemandCharge(NamedTuple):
    name: str
    rate: float  # per kW a month
    matches: np.ndarray  # by time


class MonthlyCharge(NamedTuple):
    """One demand charge in one calendar month."""

    name: str  # the same in every month, and no other charge's
    month: str  # such as "2024-07", on the tariff's clock
    steps: np.ndarray  # the indexes of those whose highest import is charged: rising, and never empty
    cost: float  # per MW of that import, above 0, after a part month's share


@dataclass(frozen=True, eq=False)
class StepTariff:
    """In each step, an import costs `import_share`·price + `import_rate` per MWh. Exports earn likewise.

    A series of export prices comes on top of `export_rate`.
    """

    import_share: float
    export_share: float
    import_rate: np.ndarray
    export_rate: np.ndarray
    demand: tuple[MonthlyCharge, ...]


def tariff_on_steps(study: Study, inputs: Inputs) -> StepTariff:
    """The tariff over `inputs.series`. With no tariff, the shares are 1 and the rates 0."""
    clock = tariff_clock(study, inputs)
    bought, sold = np.zeros(len(inputs.series)) + KW_PER_MW * energy_rates(study, inputs, clock.on_steps)
    export_share = 0.0 if study.export_price else study.tariff.export_share
    demand = _by_month(demand_charges(study, inputs, clock.on_steps), clock)
    return StepTariff(study.tariff.import_share, export_share, bought, sold, demand)


def tariff_clock(study: Study, inputs: Inputs) -> TariffClock:
    starts, tariff = pd.DatetimeIndex(inputs.series.index), study.tariff
    return TariffClock(starts, inputs.step, tariff.timezone or inputs.timezone, tariff.holidays)


def matching(study: Study, kind: str, evaluate: Evaluate) -> Iterator[tuple[str, Any, np.ndarray]]:
    """Each "energy" or "demand" rule, after its place in the study, and whether it matches each time."""
    for number, rule in enumerate(getattr(study.tariff, kind), 1):
        place = f"tariff.{kind}, rule {number}"
        yield place, rule, evaluate(rule_schedule(rule, place))


def energy_rates(study: Study, inputs: Inputs, evaluate: Evaluate) -> np.ndarray:
    """The sum of the rules' and any record's rates per kWh, by [import or export, time]."""
    rates = np.zeros((2, 1))
    for _, rule, matches in matching(study, "energy", evaluate):
        rates = rates + np.outer([rule.import_rate, rule.export_rate], matches)
    if part := inputs.resolved.get(_RECORD, {}).get("energy"):
        tables = np.transpose(part["rates"])[:, part["periods"]]
        rates = rates + [evaluate(table_schedule(table, _RECORD)) for table in tables]
    return rates


def demand_charges(study: Study, inputs: Inputs, evaluate: Evaluate) -> list[DemandCharge]:
    """The rules' charges, then any record's, whose periods are numbered from 1 as on OpenEI's pages."""
    charges = [
        DemandCharge(f"demand {number} ({rule.when})", rule.rate, matches)
        for number, (_, rule, matches) in enumerate(matching(study, "demand", evaluate), 1)
        if rule.rate
    ]
    record = inputs.resolved.get(_RECORD, {})
    for part, name in {"flat_demand": "flat demand", "demand": "demand period {}"}.items():
        for period, (rate, _) in enumerate(record[part]["rates"] if part in record else ()):
            if rate:
                schedule = table_schedule(np.equal(record[part]["periods"], period), _RECORD)
                charges.append(DemandCharge(name.format(period + 1), rate, evaluate(schedule)))
    return charges


def _by_month(charges: list[DemandCharge], clock: TariffClock) -> tuple[MonthlyCharge, ...]:
    months = clock.months() if charges else []
    return tuple(
        MonthlyCharge(name, month, steps[matches[steps]], KW_PER_MW * rate * share)
        for name, rate, matches in charges
        for month, steps, share in months
        if matches[steps].any()
    )
