"""Why no battery pays, from what the one that comes nearest would do at the site or in the market."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweeps.buying.decision import Decision
from sweeps.buying.plain import about
from sweeps.finance.terms import KW_PER_MW
from sweeps.inputs.plausibility import is_netted
from sweeps.notices import Notice, note
from sweeps.problem.obstacles import nothing_earned
from sweeps.sizing.designs import battery_of
from sweeps.wording import figure, money, quantity

_LITTLE_SURPLUS = 0.35  # of the battery's capacity, on an average day
_WELL_PAID = 0.7  # an export's price over an import's, from which storing gains little
_FLAT = 0.15  # a day's spread of prices over their mean, below which losses take the gain
_NOT_TRADING = ["demand_saving", "reserve_income"]
_SELDOM = 150  # cycles a year


def why_nothing_pays(decision: Decision) -> list[Notice]:
    """Give the causes that the schedule shows. If it shows none, the cause is the price."""
    battery, steps = decision.shown.battery, decision.year_schedule
    if not battery or battery.npv >= 0:
        return []
    design, earnings = battery_of(battery.coordinates), float(battery.earnings.max())
    if obstacles := list(nothing_earned(decision.problem, design, [battery.capacity], earnings)):
        return [note("why_nothing_pays", each.text, each.field, reason=each.code) for each in obstacles]
    hours = decision.problem.inputs.step_hours
    days = len(steps) * hours / 24
    # Surplus and spreads explain nothing about a battery that earns mostly by peaks or by standing ready.
    is_trading = steps.filter(_NOT_TRADING).to_numpy().sum() <= steps["value"].sum() / 2
    found = list(_of_surplus(decision, steps, hours / days)) if is_trading else []
    generates = decision.has_bill and steps["output"].any()
    if is_trading and (found or not generates):  # with an ample surplus, flat prices are no obstacle
        found += _of_prices(decision, steps)
    discharged = steps["power"].clip(lower=0).sum() * hours * 365 / days
    cycles = discharged / battery.capacity
    if not found and cycles < _SELDOM and is_trading:
        found.append(("seldom_used", f"It would be filled and emptied only about {cycles:.0f} times a year."))
    if not found and discharged:
        earned = float(decision.shown.income @ battery.terms.discounts[1:])
        text = (
            f"It is too dear for what it does: over its life, in today's money, it brings in "
            f"{about(earned, decision.currency)}, against net costs of "
            f"{about(earned - battery.npv, decision.currency)}."
        )
        found.append(("too_dear", text))
    return [note("why_nothing_pays", text, reason=reason) for reason, text in found]


def _of_surplus(decision: Decision, steps: pd.DataFrame, per_day: float) -> Iterator[tuple[str, str]]:
    """Look at the generation that the site does not use. `per_day` turns a sum of MW into MWh a day."""
    if not decision.has_bill or not steps["output"].any() or not decision.shown.battery:
        return
    surplus = (steps["output"] - steps["load"]).clip(lower=0)
    if (daily := surplus.sum() * per_day) < _LITTLE_SURPLUS * decision.shown.battery.capacity:
        share = surplus.sum() / steps["output"].sum()
        amount = f"only {quantity(daily, digits=2)} a day" if daily else "none"
        uses = f"already uses {1 - share:.0%} of its own generation and "
        uses = "" if is_netted(steps["load"], steps["output"]) else uses
        yield "little_surplus", f"The site {uses}exports {amount}, so there is little to store."
    elif (needed := (steps["load"] - steps["output"]).clip(lower=0)).any():
        paid = np.average(steps["export_price"], weights=surplus) / KW_PER_MW
        cost = np.average(steps["import_price"], weights=needed) / KW_PER_MW
        if paid >= _WELL_PAID * cost > 0:
            yield (
                "exports_well_paid",
                f"Exports already earn {money(paid, decision.currency)} per kWh, and imports cost "
                f"{figure(cost)}, so storing them gains little.",
            )


def _of_prices(decision: Decision, steps: pd.DataFrame) -> Iterator[tuple[str, str]]:
    prices = steps["import_price" if decision.has_bill else "price_before"]
    by_day = prices.groupby(pd.DatetimeIndex(steps.index).date)
    if (by_day.max() - by_day.min()).mean() > _FLAT * prices.abs().mean():
        return
    text = (
        "The price of electricity hardly changes through the day, so buying cheap to use later gains nothing."
    )
    yield "flat_prices", text
