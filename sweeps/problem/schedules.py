"""One battery's schedule as a table, and its peaks and its reserves in summary."""

from collections.abc import Iterable, Set

import numpy as np
import pandas as pd

from solver.accounting.streams import STREAMS
from solver.components.billed_peak import BilledPeak
from solver.components.reserves import calls
from solver.horizon import Horizon
from solver.model.battery import usable
from solver.model.schedule import Schedule
from sweeps.problem.variables import Variable

_PRICE = "{currency}/MWh"
_NO_TARGET = 1e20  # MWh; the solver's stand-in for a connection with no limit is higher still

# The columns before the streams of value.
COLUMNS = {
    "level": Variable("MWh", "level at the end of the step"),
    "power": Variable("MW", "power sold to the grid"),
    "price_before": Variable(_PRICE, "price before the battery acts"),
    "price_after": Variable(_PRICE, "price after the battery acts"),
    "load": Variable("MW", "load of the site", needs="site"),
    "output": Variable("MW", "renewable output, before any is spilt", needs="site"),
    "spill": Variable("MW", "renewable output spilt", needs="site"),
    "standby": Variable("MW", "power that the battery draws on standby", needs="standby"),
    "meter": Variable("MW", "import at the meter; an export is negative", needs="site"),
    "baseline_meter": Variable("MW", "import at the meter with no battery", needs="site"),
    "peak_target": Variable("MW", "import that the controller aims to stay under", needs="demand_charges"),
    "import_price": Variable(_PRICE, "price of an import", needs="site"),
    "export_price": Variable(_PRICE, "price of an export", needs="site"),
    "called": Variable(
        "MW", "power called from reserves, beside the trade; inward is negative", needs="reserves"
    ),
}


def held_column(product: str) -> str:
    return f"held_{product}"


def income_column(product: str) -> str:
    return f"income_{product}"


def columns_for(products: Iterable[str]) -> dict[str, Variable]:
    """`COLUMNS`, and the two of each reserve product."""
    columns = dict(COLUMNS)
    for name in products:
        columns[held_column(name)] = Variable("MW", f"power held for {name}", needs="reserves")
        columns[income_column(name)] = Variable("{currency}", f"payment for holding {name}", needs="reserves")
    return columns


def schedule_table(
    horizon: Horizon,
    battery: np.ndarray,
    schedule: Schedule,
    steps: dict[str, np.ndarray],
    site: pd.DataFrame,
    features: Set[str],
) -> pd.DataFrame:
    """Return a row for each step. `steps` is the settlement, and `site` has the load and output in MW."""
    sold, terms, step_hours = schedule.sold * usable(battery), horizon.actual, horizon.market.step_hours
    columns = {
        "level": schedule.level * usable(battery),
        "power": sold / step_hours,
        "price_before": terms["price"],
        "price_after": terms["price"] - terms["impact"] * sold,
    }
    if "standby" in features:
        columns["standby"] = np.full(len(sold), horizon.standby / step_hours * (battery["capacity"][0] > 0))
    if horizon.site:
        import_price, export_price = horizon.meter.prices
        columns |= {
            "load": site["load"].to_numpy(),
            "output": site["output"].to_numpy(),
            "spill": steps["curtailed"] / step_hours,
            "meter": (steps["imported"] - steps["exported"]) / step_hours,
            "baseline_meter": steps["baseline_import"] / step_hours,
            "import_price": import_price,
            "export_price": export_price,
        }
    if schedule.peak_target is not None:  # in a step whose import sets no demand charge, there is none
        is_charged = np.isin(
            np.arange(len(sold)), np.concatenate([each.steps for each in horizon.guarded_peaks])
        )
        is_charged &= schedule.peak_target < _NO_TARGET
        columns["peak_target"] = np.where(is_charged, schedule.peak_target / step_hours, np.nan)
    if horizon.reserves:
        held = schedule.held * usable(battery) / step_hours
        columns["called"] = np.subtract(*calls(horizon.reserves, held))
        for reserve, power in zip(horizon.reserves, held, strict=True):
            columns[held_column(reserve.name)] = power
            columns[income_column(reserve.name)] = reserve.price * power * step_hours
    streams = [name for name, stream in STREAMS.items() if stream.needs in {"", *features}]
    return pd.DataFrame(columns | {name: steps[name] for name in (*streams, "value")}, index=site.index) + 0.0


def monthly_peaks(schedule: pd.DataFrame, demand: Iterable[BilledPeak]) -> pd.DataFrame:
    """A row for each demand `charge` in each `month` of the tariff's clock, from a whole horizon's schedule.

    `before` and `after` are the billed peak in MW with no battery and with it, and `saving` is in money.
    """
    before, after = schedule[["baseline_meter", "meter"]].to_numpy().T
    rows = []
    for charge in demand:
        saving = charge.due(before) - charge.due(after)
        rows.append((charge.name, charge.month, charge.billed(before), charge.billed(after), saving))
    return pd.DataFrame(rows, columns=["charge", "month", "before", "after", "saving"])


def reserve_totals(schedule: pd.DataFrame, products: Iterable[str]) -> pd.DataFrame:
    """A row for each product: its `mean_held` and `most_held` in MW, and its `income` over the schedule."""
    rows = {}
    for name in products:
        held = schedule[held_column(name)]
        rows[name] = held.mean(), held.max(), schedule[income_column(name)].sum()
    return pd.DataFrame(rows.values(), list(rows), ["mean_held", "most_held", "income"])
