"""A site's bill as its customer knows it: in each billing month, a line for each charge."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solver.components.billed_peak import NOT_OVER
from solver.components.energy_tiers import EnergyTiers
from solver.components.floors import Floor
from solver.horizon import Horizon
from sweeps.inputs.schedules import BillingPeriod
from sweeps.inputs.tariff import StepTariff
from sweeps.study import KW_PER_MW

_MOST_RATES = 8  # in a month; any more are shown on one line, at their mean
AT_MEAN_PRICE = ", at the mean price"
_TRACE = 1e-9  # kWh or money that is only rounding
_FLOORS = {"minimum": "top-up to the minimum", "net_metering": "credit that is not paid out"}


class _Line(NamedTuple):
    charge: str
    quantity: float | None
    unit: str | None
    rate: float | None
    amount: float


def statements(
    horizon: Horizon,
    tariff: StepTariff,
    months: list[BillingPeriod],
    imported: np.ndarray,
    sold_apart: tuple[np.ndarray, np.ndarray],
) -> list[dict[str, Any]]:
    """Return each billing `month` with its `days`, its `lines` and their `total`, for imports in MWh.

    `sold_apart` has the MWh and the price of any generation on a meter of its own.
    The horizon has every term as it is billed. A charge for a whole year stands in that year's last month.
    """
    bill, found = horizon.bill(imported, imported), []
    for month in months:
        lines = [
            *_energy(horizon, month, imported),
            *_tiers(horizon, month, imported),
            *_demand(tariff, month, imported / horizon.market.step_hours),
            *_sums(horizon, tariff, month, bill),
            *_by_rate("generation sold", sold_apart[0][month.steps], -sold_apart[1][month.steps]),
        ]
        days = round(month.share * month.days, 2)
        itemized = {"lines": [line._asdict() for line in lines], "total": sum(line.amount for line in lines)}
        found.append({"month": month.label, "days": days} | itemized)
    return found


def _priced(charge: str, quantity: float, unit: str, rate: float) -> Iterator[_Line]:
    """Yield the line for a quantity in MWh or MW, unless that is nothing."""
    if KW_PER_MW * abs(quantity) > _TRACE:
        yield _Line(
            charge,
            float(KW_PER_MW * quantity),
            unit,
            float(rate / KW_PER_MW + 0.0),
            float(quantity * rate + 0.0),
        )


def _energy(horizon: Horizon, month: BillingPeriod, imported: np.ndarray) -> Iterator[_Line]:
    meter, imported = horizon.meter, imported[month.steps]
    for name, prices, sign in zip(("imports", "exports"), meter.prices, (1, -1), strict=True):
        yield from _by_rate(name, (sign * imported).clip(min=0), sign * prices[month.steps])
    overload = (imported - meter.limits[0]).clip(min=0).sum()
    yield from _priced("imports over the limit", overload, "kWh", meter.site.overload_cost)


def _by_rate(name: str, flows: np.ndarray, prices: np.ndarray) -> Iterator[_Line]:
    rates, which = np.unique(prices.round(9), return_inverse=True)
    if len(rates) <= _MOST_RATES:
        for rate, flow in zip(rates, np.bincount(which, flows), strict=True):
            yield from _priced(name, flow, "kWh", rate)
    elif flows.sum():
        yield from _priced(name + AT_MEAN_PRICE, flows.sum(), "kWh", np.average(prices, weights=flows))


def _tiers(horizon: Horizon, month: BillingPeriod, imported: np.ndarray) -> Iterator[_Line]:
    for term in (term for term in horizon.charges if isinstance(term, EnergyTiers)):
        for tier in (tier for tier in term.tiers if tier.span == month.span):
            yield from _priced(tier.name, term.excess(tier, imported), "kWh", tier.rate)


def _demand(tariff: StepTariff, month: BillingPeriod, power: np.ndarray) -> Iterator[_Line]:
    for charge in (charge for charge in tariff.demand if charge.span[-1] in month.span):
        peak = charge.billed(power)
        name = charge.name + (", by its ratchet" if peak > charge.peak(power, charge.steps) else "")
        if charge.cost:
            yield from _priced(name, peak, "kW", charge.cost)
        for above, cost in charge.tiers:
            yield from _priced(f"{name}, over {KW_PER_MW * above:,g} kW", max(peak - above, 0.0), "kW", cost)
        if charge.sums:
            passed = [(above, due) for above, due in charge.sums if peak > above + NOT_OVER]
            step = (
                f"over {KW_PER_MW * passed[-1][0]:,g}"
                if passed
                else f"up to {KW_PER_MW * charge.sums[0][0]:,g}"
            )
            amount = float(sum(due for _, due in passed))
            yield _Line(f"{name}, the step {step} kW", KW_PER_MW * peak, "kW", None, amount)


def _sums(
    horizon: Horizon, tariff: StepTariff, month: BillingPeriod, bill: dict[str, np.ndarray]
) -> Iterator[_Line]:
    sums = {"fixed charges": tariff.fixed[month.steps].sum()}
    for floor in (term for term in horizon.charges if isinstance(term, Floor)):
        ending = [span for span in floor.spans() if span[-1] in month.span]
        sums[_FLOORS[floor.line]] = sum(bill[floor.line][span.start : span.stop].sum() for span in ending)
    return (_Line(name, None, None, None, float(amount)) for name, amount in sums.items() if amount > _TRACE)
