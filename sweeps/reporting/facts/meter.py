"""A site's bill, flows and own supply, with no battery and with one, worked out from a schedule."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sweeps.inputs.plausibility import is_netted
from sweeps.problem.bills import itemized_bill, monthly_statements
from sweeps.problem.problem import Problem

CHARGES = {
    "imports": "Cost of imports",
    "tiers": "Energy tiers",
    "demand": "Demand charges",
    "overloads": "Cost of overloads",
    "exports": "Earned by exports",
    "net_metering": "Credit that is not paid out",
    "minimum": "Top-up to the minimum",
    "fixed": "Fixed charges",
    "generation": "Earned by generation",
}
"""The parts of a bill, which add up to it. Earnings are negative."""

_TRACE = 1e-9  # MWh or money that is only rounding


@dataclass(frozen=True, eq=False)
class SiteAccounts:
    """The accounts of a schedule over the whole horizon, for the battery at the coordinates `cell`."""

    problem: Problem
    schedule: pd.DataFrame
    cell: Mapping[str, Any]
    year: np.ndarray  # the weights that sum its months into the first year of life

    @cached_property
    def before(self) -> pd.DataFrame:
        """For each step with no battery: `CHARGES` and `bill` in money, and the flows in MWh."""
        return self._account(self.schedule["baseline_meter"], self.schedule[["power"]] * 0)

    @cached_property
    def after(self) -> pd.DataFrame:
        """The same with the battery."""
        return self._account(self.schedule["meter"], self.schedule.filter(["power", "called", "standby"]))

    @property
    def import_limit(self) -> float:
        return self.cell.get("import_limit", math.inf)

    @property
    def has_load(self) -> bool:
        return bool((self.schedule["load"] > 0).any())

    @property
    def has_output(self) -> bool:
        return bool((self.schedule["output"] > 0).any())

    @property
    def is_netted(self) -> bool:
        """Whether the series are a meter's imports and exports, which hide the generation used at once."""
        return is_netted(self.schedule["load"], self.schedule["output"])

    def yearly(self, name: str) -> tuple[float, float]:
        """Sum a column before and after, over the year that the first of life is like."""
        before, after = self.monthly(name)
        return float(self.year @ before), float(self.year @ after)

    def monthly(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Sum a column in each of the problem's months, before and after."""
        month = self.problem.month
        return np.bincount(month, self.before[name]), np.bincount(month, self.after[name])

    @cached_property
    def statements(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """Each billing month's lines as a customer would see them, with no battery and with it."""
        before, after = (self.schedule[name].to_numpy() for name in ("baseline_meter", "meter"))
        return monthly_statements(self.problem, self.cell, before), monthly_statements(
            self.problem, self.cell, after
        )

    def shares(self) -> dict[str, tuple[float, float]]:
        """Return self-consumption and self-sufficiency before and after, if the series can show them."""
        if self.is_netted or not (self.has_load and self.has_output):
            return {}
        before, after = _own_supply(self.before), _own_supply(self.after)
        return {"Self-consumption": (before[0], after[0]), "Self-sufficiency": (before[1], after[1])}

    def _account(self, meter: pd.Series, battery: pd.DataFrame) -> pd.DataFrame:
        steps, hours = self.schedule, self.problem.inputs.step_hours
        power = battery["power"]
        delivered = power + battery.get("called", 0.0) - battery.get("standby", 0.0)
        curtailed = (meter - steps["load"] + steps["output"] + delivered).clip(lower=0)
        flows = {
            "load": steps["load"] - steps["output"].clip(upper=0),
            "output": steps["output"].clip(lower=0),
            "curtailed": curtailed,
            "imported": meter.clip(lower=0),
            "exported": (-meter).clip(lower=0),
            "overload": (meter - self.import_limit).clip(lower=0),
            "charged": (-power).clip(lower=0),
            "discharged": power.clip(lower=0),
        }
        account = hours * pd.DataFrame(flows)
        lines = itemized_bill(self.problem, self.cell, meter.to_numpy(), steps["baseline_meter"].to_numpy())
        account = account.assign(**dict.fromkeys(CHARGES, 0.0) | lines)
        account = account.mask(account.abs() < _TRACE, 0.0)
        return account.assign(bill=account[list(CHARGES)].sum(axis=1))


def _own_supply(account: pd.DataFrame) -> tuple[float, float]:
    """Return the share of the generation that serves the load, and the share of the load that it serves.

    Generation goes to the load first and then to the battery, which serves the load before it exports. Its
    discharge is the site's own in the proportion that its charge was, so trading counts for neither share.
    """
    kept = account["output"] - account["curtailed"]
    direct = np.minimum(account["load"], kept)
    stored = np.minimum(account["charged"], kept - direct).sum()
    supplied = np.minimum(account["discharged"], account["load"] - direct).sum()
    total = account.sum()
    consumed = direct.sum() + stored * supplied / (total["discharged"] or math.inf)
    met = direct.sum() + supplied * stored / (total["charged"] or math.inf)
    return float(consumed / total["output"]), float(met / total["load"])
