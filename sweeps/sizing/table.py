"""The tables that `size` and `cashflows` return. Their columns are public, so they keep their names."""

from typing import Any

import numpy as np
import pandas as pd

from sweeps.finance.returns import internal_rate_of_return, payback_years
from sweeps.sizing.across import Across, CommonSize
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import POWER_AXES, Ranking, best_choices, cases_of

_COLUMNS = (
    *("energy_cost", "annual_cost", "optimal_capacity", "value", "marginal_value", "net_value", "outcome"),
    *("capital_cost", "npv", "irr", "payback_years"),
    *("cycles_per_year", "break_even_energy_cost", "break_even_annual_cost"),
    *("owner_cash", "community_surplus", "owner_npv", "owner_irr", "owner_payback_years"),
    *("foresight_value", "foresight_share", "foresight_capacity"),
    *("foresight_net_value", "foresight_capacity_value", "foresight_capacity_net_value"),
    *("value_low", "value_high", "capacity_low", "capacity_high", "missing_cells"),
)
_AFTER_THE_RANK = ("plant_cost", "project_npv", "value_per_mw", "net_value_per_mw", "npv_per_mw")
_RETURNS = ("npv", "irr", "payback_years")
_FURTHER_RETURNS = ("discounted_payback_years", "lcos")
_OF_THE_LOAN = ("debt", "least_debt_cover", "unlevered_npv", "unlevered_irr")
_PLAIN_FLOWS = ("value", "capital_cost", "subsidy", "fixed_cost", "replacement_cost")


def returns_of(battery: Appraisal) -> dict[str, float]:
    """Return what a battery with up-front costs returns, under the names of its columns."""
    names = (*_RETURNS, *_FURTHER_RETURNS, *_OF_THE_LOAN * battery.terms.is_detailed)
    return {name: getattr(battery, name) for name in names}


def columns_of(row: SizedDesign) -> dict[str, Any]:
    """Return a sized design's figures under the names of the columns that apply to it."""

    def named(source: object, *names: str, prefix: str = "") -> dict[str, Any]:
        return {prefix + name: getattr(source, name) for name in names}

    columns = {"annual_cost": row.costs.per_mwh, "optimal_capacity": row.capacity}
    columns |= named(row, "value", "marginal_value", "net_value", "outcome", "cycles_per_year")
    columns |= named(row, "break_even_annual_cost", "owner_cash", "community_surplus")
    columns["missing_cells"] = int(np.count_nonzero(~row.design.done))
    if row.terms.is_up_front:
        columns |= named(row.terms, "energy_cost") | named(row.owner, *_RETURNS, prefix="owner_")
        columns |= named(row, "break_even_energy_cost", "capital_cost") | returns_of(row)
    if row.terms.prices_renewable:
        columns |= {"plant_cost": row.terms.renewable_capital(row.coordinates)} | named(row, "project_npv")
    if row.best_case:
        columns |= named(row.best_case, "value", "share", "capacity", prefix="foresight_")
        if real := row.best_case.realized:
            columns["foresight_net_value"] = row.best_case.net_value
            columns["foresight_capacity_value"] = real.earnings[0]
            columns["foresight_capacity_net_value"] = real.net_value
    if row.ranges.withheld != "few_months":
        columns |= named(row.ranges, "value_low", "value_high", "capacity_low", "capacity_high")
    if mw := row.per_mw:
        columns |= {"value_per_mw": mw.earnings[0], "net_value_per_mw": mw.net_value}
        columns |= {"npv_per_mw": mw.npv} if row.terms.is_up_front else {}
    return columns


def size_table(ranking: Ranking) -> pd.DataFrame:
    """Return a row for each design. Its `attrs` count the `cases`, and give the row `shown` for them."""
    rows = ranking.rows
    designs = pd.DataFrame([row.coordinates for row in rows])
    figures = pd.DataFrame(list(map(columns_of, rows)))
    if not figures["missing_cells"].any():
        figures = figures.drop(columns="missing_cells")
    if "welfare" not in designs["objective"].to_numpy():
        figures = figures.drop(columns=figures.filter(regex="^owner_|^community_").columns)
    table = designs.join(figures[[name for name in _COLUMNS if name in figures]])

    designs["cost"] = [cost for cost, at_cost in enumerate(ranking.by_cost) for _ in at_cost]
    table["rank"] = designs.groupby(["cost", "objective"]).cumcount() + 1
    if any(designs[axis].nunique() > 1 for axis in POWER_AXES if axis in designs):
        rivals = [axis for axis in designs if axis not in POWER_AXES]
        table["best_design"] = ~designs.duplicated(rivals) & (table["optimal_capacity"] > 0)
    table = table.join(figures[[name for name in _AFTER_THE_RANK if name in figures]])

    best = {case.best for at_cost in ranking.by_cost for case in cases_of(at_cost)}
    if ranking.kind:
        table["yearly_cost"] = [ranking.yearly_costs[row] for row in rows]
        at_each_cost = (cases_of(at_cost) for at_cost in ranking.by_cost[1:])
        best = {case.best for cases in (ranking.cases, *at_each_cost) for case in best_choices(cases)}
    recommended = pd.Series([row in best for row in rows])
    if not recommended.equals(table["rank"] == 1):
        table["recommended"] = recommended
    table = table.join(figures[[name for name in (*_FURTHER_RETURNS, *_OF_THE_LOAN) if name in figures]])
    table.attrs = {"cases": len(ranking.cases), "shown": rows.index(ranking.middle.best)}
    return table


def across_table(across: Across) -> pd.DataFrame:
    """Return a row for each design in each scenario, with the design at one capacity in them all."""

    def rows(size: CommonSize) -> pd.DataFrame:
        measure, gains = size.rows[0].measure, size.gains
        cost = "annual_cost" if measure == "net_value" else "energy_cost"
        columns = {
            cost: [getattr(row.terms, cost) for row in size.rows],
            "optimal_capacity": size.capacity,
            "outcome": size.outcome,
            f"weighted_{measure}": size.weights @ gains,
            f"worst_{measure}": gains[size.weights > 0].min(),
            "chance_of_loss": size.weights @ (gains < 0),
            "scenario": [row.design.scenario for row in size.rows],
            "weight": size.weights,
            measure: gains,
            "regret": size.regrets,
            "scenario_capacity": [row.capacity for row in size.rows],
            f"{measure}_per_mw": np.nan if size.per_mw is None else size.per_mw,
            "recommended": size in across.recommended,
        }
        return pd.DataFrame(size.coordinates | columns)

    return pd.concat(map(rows, across.sizes), ignore_index=True).dropna(axis="columns", how="all")


def cashflow_table(battery: Appraisal) -> pd.DataFrame:
    """Return a row for each year of a battery's life, with its returns as `attrs`."""
    terms, accounts, cash = battery.terms, battery.accounts, battery.cash
    columns = {"capacity": battery.capacity * np.append(1, battery.life.shares)}
    if terms.is_detailed:
        columns |= {"discharged": np.append(0.0, battery.discharged), **accounts._asdict()}
    else:
        columns |= {name: getattr(accounts, name) for name in _PLAIN_FLOWS}
    columns |= {"cash": cash, "discounted_cash": cash * terms.discounts}
    years = pd.RangeIndex(len(battery.project_cash))  # the solar or wind may outlive the battery
    table = pd.DataFrame(columns).reindex(years, fill_value=0.0) + 0.0  # not −0.0
    table.insert(0, "year", years)
    if terms.is_detailed:
        table["debt_cover"] = pd.Series(accounts.debt_cover)
    table.attrs = dict(returns_of(battery).items())
    if terms.prices_renewable:
        table["plant_cash"] = pd.Series(battery.renewable_cash).reindex(years, fill_value=0.0)
        table.attrs["project_npv"] = battery.project_npv
        table.attrs["project_irr"] = internal_rate_of_return(battery.project_cash)
        table.attrs["project_payback_years"] = payback_years(battery.project_cash)
    return table
