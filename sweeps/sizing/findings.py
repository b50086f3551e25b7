"""What a sizing means, in sentences: the recommendation, notes on how it was reached, and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweeps.sizing import resampling
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.finance import Investment
from sweeps.sizing.ranking import POWER_AXES, Sizing
from sweeps.sizing.search import MOST_TRIALS
from sweeps.wording import coordinate, counted, figure, money, store

_FEW_DAYS = 0.05  # of all days; a warning is due when they earn over half the value
_FAR_OFF = 50  # a cost this many times above or below the break-even is probably in the wrong unit


def recommendation(row: Appraisal, currency: str) -> str:
    """What to build, in one sentence."""
    figures = row.figures
    if figures["outcome"] == "build_nothing":
        return f"Build nothing: {_shortfall(row, currency)}."
    size = store(row.coordinates, row.capacity)
    if figures["outcome"] == "at_largest":
        size += ", the largest swept, or more"
    value, net_value = money(figures["value"], currency), money(figures["net_value"], currency)
    gains = f"adds {value} of welfare" if row.coordinates["objective"] == "welfare" else f"earns {value}"
    if row.costs.fades:
        return f"Build {size}: it {gains} in its first year, and nets {net_value} a year over its life."
    return f"Build {size}: it {gains} a year, which leaves {net_value} after its cost."


def decision_notes(sizing: Sizing) -> Iterator[str]:
    """How the costs led to the recommendation."""
    best, currency = sizing.rows[0], sizing.problem.study.currency
    if isinstance(best.terms, Investment):
        lump = f", and {money(best.costs.lump, currency)} a year for the power" if best.costs.lump else ""
        yield f"The up-front costs come to {money(best.costs.per_mwh, currency)} per MWh a year{lump}."
    yield from _best_power(sizing)
    if sizing.appraiser.foresight:
        yield _shrinkage(best)


def value_notes(sizing: Sizing) -> Iterator[str]:
    """What the value rests on, and how its range was found."""
    best = sizing.rows[0]
    if sizing.appraiser.foresight:
        share = best.figures["foresight_share"]
        captured = (
            f" The {'store' if best.capacity else 'first MWh'} captures {share:.0%} of perfect foresight."
        )
        yield (
            "Prices are uncertain, so the figures rest on realized_value: the policy replayed on the "
            f"actual prices, each seen only as its step begins.{captured if math.isfinite(share) else ''}"
        )
    if sizing.appraiser.years is None:
        yield f"No range is given: resampling needs {resampling.FEWEST_MONTHS} whole months of data."
    else:
        yield resampling.METHOD


def decision_warnings(sizing: Sizing) -> Iterator[str]:
    """Where the optimum is set by a slip, the sweep or the model, and not by the market."""
    rows = sizing.rows

    def among(some: list[Appraisal]) -> str:
        if len(some) == len(rows):
            return ""
        which = "among them" if rows[0] in some else "though not"
        return f" in {len(some):,} of the {len(rows):,} results, {which} the recommended one"

    def is_linear(row: Appraisal) -> bool:
        return row.curve.is_linear(10 * sizing.appraiser.tolerance)

    yield from _doubtful_unit(rows[0], sizing.problem.study.currency)
    if linear := [row for row in rows if is_linear(row)]:
        yield (
            f"Value is linear in capacity{among(linear)}. Every MWh earns what the first does, so the answer "
            "is all or nothing. A best size needs something that makes returns diminish: a supply_slope in "
            "[market], or a fixed power that binds."
        )
    if edge := [row for row in rows if row.figures["outcome"] == "at_largest" and not is_linear(row)]:
        yield (
            f"The optimum is at the largest capacity swept{among(edge)}. It may lie beyond: add "
            f"capacities above {figure(edge[0].capacity)} MWh and run again."
        )
    if unsettled := [row for row in rows if not row.settled]:
        yield (
            f"Value is too ragged in capacity to prove the optimum{among(unsettled)}. The capacity given is "
            f"the best of those swept and {MOST_TRIALS} more; a finer sweep near it may find a better one."
        )


def value_warnings(sizing: Sizing) -> Iterator[str]:
    """Why an owner may not earn the value."""
    days = sizing.appraiser.month_hours.sum() / 24
    if days < 364.9:
        yield (
            f"The data covers {figure(days)} days, scaled to a year. Prices change with the seasons, "
            "so a whole year may be worth much more or much less."
        )
    if sizing.schedule is not None:
        yield from _concentration(daily_values(sizing.schedule))
    if not sizing.appraiser.foresight:
        yield (
            "The value assumes perfect foresight of prices, which no operator has, and so overstates "
            "what one would earn. Set price_states in [uncertainty] to value the store without it."
        )
    if welfare := next((row for row in sizing.rows if row.coordinates["objective"] == "welfare"), None):
        yield _whose_return(welfare, sizing.problem.study.currency)


def daily_values(steps: pd.DataFrame) -> pd.Series:
    """A schedule's value for each local day."""
    return steps["value"].groupby(pd.DatetimeIndex(steps.index).date).sum()


def _shortfall(row: Appraisal, currency: str) -> str:
    if isinstance(row.terms, Investment):
        cost, most, unit = row.terms.energy_cost, row.figures["break_even_energy_cost"], "per kWh"
    else:
        cost, most, unit = row.costs.per_mwh, row.figures["break_even_annual_cost"], "per MWh a year"
    if most <= 0:
        return f"no store up to {figure(row.design.largest)} MWh pays, even if its capacity is free"
    return f"storage costs {money(cost, currency)} {unit}, and pays only below {money(most, currency)}"


def _doubtful_unit(row: Appraisal, currency: str) -> Iterator[str]:
    cost, most = row.costs.per_mwh, row.figures["break_even_annual_cost"]
    if cost <= 0 or most <= 0 or 1 / _FAR_OFF < cost / most < _FAR_OFF:
        return
    if isinstance(row.terms, Investment):
        units = "energy_cost is per kWh and power_cost per kW, both up front"
    else:
        units = "annual_cost is per MWh a year, and an up-front cost per kWh is energy_cost"
    yield (
        f"The cost, {money(cost, currency)} per MWh a year, is far {'above' if cost > most else 'below'} the "
        f"break-even of {money(most, currency)}. Check its unit: {units}."
    )


def _best_power(sizing: Sizing) -> Iterator[str]:
    """The recommended duration or power, against the next best among designs otherwise alike."""
    best, currency = sizing.rows[0], sizing.problem.study.currency
    axis = next((axis for axis in POWER_AXES if axis in best.coordinates), None)
    if not axis or not best.capacity:
        return
    alike = (
        row for row in sizing.rows[1:] if best.coordinates | {axis: row.coordinates[axis]} == row.coordinates
    )
    if rival := next((row for row in alike if row.terms == best.terms), None):
        first, second = (coordinate(axis, row.coordinates[axis]) for row in (best, rival))
        lead = money(best.figures["net_value"] - rival.figures["net_value"], currency)
        priced = isinstance(best.terms, Investment) and best.terms.power_cost
        caveat = (
            "" if priced else " Both cost the same per MWh here: a power_cost would charge for the power."
        )
        yield f"The best {axis} is {first}, ahead of {second} by {lead} a year.{caveat}"


def _shrinkage(row: Appraisal) -> str:
    ideal = row.figures["foresight_capacity"]
    if ideal == row.capacity:
        return "Perfect foresight would choose the same capacity."
    if not ideal:
        return "Perfect foresight would build nothing."
    change, bound = row.capacity / ideal - 1, "at least " if ideal == row.design.largest else ""
    return (
        f"Perfect foresight would choose {bound}{figure(ideal)} MWh, so without it the optimal capacity "
        f"{'shrinks' if change < 0 else 'grows'} by {bound}{abs(change):.0%}."
    )


def _whose_return(row: Appraisal, currency: str) -> str:
    text = "The welfare objective counts the community's surplus, so its return is not an investor's."
    if not row.capacity:
        return text
    owner, community = (money(row.figures[name], currency) for name in ("owner_cash", "community_surplus"))
    return f"{text} In the best such design the owner gets {owner} a year, and the community {community}."


def _concentration(daily: pd.Series) -> Iterator[str]:
    if daily.sum() <= 0:
        return
    shares = daily.sort_values(ascending=False).cumsum().to_numpy() / daily.sum()
    few = int(np.argmax(shares > 0.5)) + 1
    # Short data has no 5% to speak of, but one day can still carry a week.
    if few <= _FEW_DAYS * len(daily) or (few == 1 and len(daily) >= 5):
        yield (
            f"A few days earn most of the value: {shares[few - 1]:.0%} of it comes from the best "
            f"{counted(few, 'day')} of {len(daily):,}. A year without such days, or an outage on them, "
            "would earn far less."
        )
