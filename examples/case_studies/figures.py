"""The nine figures. Each draws itself, and returns what it shows in a sentence or two."""

from time import process_time

import numpy as np
import pandas as pd
import xarray as xr
from case import OBJECTIVES, Case
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sweeps

COLORS = dict(zip(OBJECTIVES, ["tab:green", "tab:blue", "tab:orange"], strict=True))
PRICE_MAKERS = OBJECTIVES[1:]
LEVELS = [0, 0.25, 0.5, 0.75, 1]
SIZES = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 5])  # as multiples of the battery's capacity
EXCERPT_HOURS = 24 * 24  # the length of the paper's data


def inputs(figure: Figure, case: Case) -> str:
    series = case.series
    panels = {f"Price ({case.currency}/MWh)": series["price"]}
    if "load" in series or "renewable" in series:
        panels["Load less renewables (MW)"] = series.get("load", 0) - series.get("renewable", 0)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(column, panels.items(), strict=True):
        axes.plot(values, linewidth=0.6)
        _along_time(axes, case, label)
    price = series["price"]
    return (
        f"{len(price):,} prices from {price.min():,.2f} to {price.max():,.2f}, "
        f"of which {(price < 0).sum():,} are negative."
    )


def periods(figure: Figure, case: Case) -> str:
    hours = [case.steps(6 * quarters) * case.step_hours for quarters in range(1, 7)]
    value = _table(case.sweep(period=hours, initial_level=LEVELS)["value"], "period", "initial_level")
    axes = value.plot(ax=figure.subplots(), marker="o", xticks=value.index)
    _yearly(axes, case, "Period (hours)")
    period, level = value.stack().idxmax()
    worst = 1 - value.loc[period].min() / value.loc[period].max()
    shares = ", ".join(
        f"{share:.1%} at {length:g} h" for length, share in (value[0] / value[0].max()).items()
    )
    return (
        f"The best period is {period:g} h, from an initial level of {level:g}. The worst level earns "
        f"{worst:.1%} less there. Starting empty, the periods earn {shares} of the best."
    )


def forgetting(figure: Figure, case: Case) -> str:
    steps, axes = min(48, len(case.time)), figure.subplots()
    study = case.excerpt(24 * steps, {"period": steps * case.step_hours})
    levels = np.array([sweeps.solve(study, initial_level=level)["level"] for level in LEVELS])
    for level, path in zip(LEVELS, levels, strict=True):
        axes.plot(np.r_[level * case.battery["capacity"], path[:steps]], label=level)
    axes.set(xlabel=f"Steps of {60 * case.step_hours:g} minutes", ylabel="Level (MWh)")
    axes.legend(title="initial_level")
    same = np.ptp(levels, axis=0) <= 1e-3 * case.battery["capacity"]
    return (
        f"Whatever the initial level, the level is the same after {same[:steps].sum()} of the {steps} steps "
        f"drawn, and after {same.mean():.0%} of the first {len(same):,} steps."
    )


def objectives(figure: Figure, case: Case) -> str:
    cube = case.sweep(objective=OBJECTIVES, capacity=case.battery["capacity"] * SIZES)
    findings = []
    for axes, name in zip(figure.subplots(1, 2, sharey=True), ("value", "total_value"), strict=True):
        table = _table(cube[name], "capacity", "objective")
        table.plot(ax=axes, marker="o", color=COLORS, style=["-", "--", ":"], title=cube[name].long_name)
        _yearly(axes, case, "Capacity (MWh)")
        for capacity in (case.battery["capacity"], table.index[-1]):
            figures = ", ".join(f"{key} {value:,.0f}" for key, value in table.loc[capacity].items())
            findings.append(f"\n  {name} at {capacity:g} MWh: {figures}")
    top = max(cube["value"].max().item(), cube["total_value"].max().item())
    if axes.get_ylim()[0] < -top < 0:  # a large price taker's losses would flatten the rest
        axes.set_ylim(-top / 2, 1.05 * top)
    return "A year earns:" + "".join(findings)


def actions(figure: Figure, case: Case) -> str:
    day, (above, below) = case.typical_day(), figure.subplots(2, sharex=True)
    above.plot(case.schedules["welfare"]["price_before"].iloc[day], "k", drawstyle="steps-post")
    for name, line in zip(PRICE_MAKERS, ("-", "--"), strict=True):
        power = case.schedules[name]["power"].iloc[day]
        below.plot(power, line, color=COLORS[name], drawstyle="steps-post", label=name)
    below.legend()
    _along_time(above, case, f"Price before ({case.currency}/MWh)")
    _along_time(below, case, "Power sold (MW)")
    profit, welfare = (case.schedules[name]["power"] for name in PRICE_MAKERS)
    price = case.schedules["welfare"]["price_before"]
    bought, sold = welfare.clip(upper=0), welfare.clip(lower=0)
    differ = np.mean(abs(profit - welfare) > 1e-3 * welfare.max())
    return (
        f"The two objectives act differently in {differ:.0%} of the steps. Under welfare, the store buys "
        f"when the price averages {_ratio(price @ bought, bought.sum()):,.2f}, and sells when it averages "
        f"{_ratio(price @ sold, sold.sum()):,.2f}."
    )


def prices(figure: Figure, case: Case) -> str:
    schedule, axes = case.schedules["welfare"], figure.subplots()
    for column, line in (("price_before", "k"), ("price_after", COLORS["welfare"])):
        axes.plot(schedule[column].iloc[case.typical_day()], line, drawstyle="steps-post", label=column)
    axes.legend()
    _along_time(axes, case, f"Price ({case.currency}/MWh)")
    before, after = schedule["price_before"].std(), schedule["price_after"].std()
    return f"The price's standard deviation is {before:,.2f} before the store acts, and {after:,.2f} after."


def gains(figure: Figure, case: Case) -> str:
    own = pd.DataFrame({name: case.schedules[name].eval("arbitrage - wear") for name in PRICE_MAKERS})
    total = own + pd.DataFrame(
        {name: case.schedules[name].eval("consumer_surplus + producer_surplus") for name in PRICE_MAKERS}
    )
    spans = {"A typical day": case.typical_day(), "The whole horizon": slice(None)}
    for axes, (title, steps) in zip(figure.subplots(1, 2), spans.items(), strict=True):
        for name in PRICE_MAKERS:
            axes.plot(total[name].iloc[steps].cumsum(), color=COLORS[name], label=f"{name}: with surpluses")
            axes.plot(own[name].iloc[steps].cumsum(), ":", color=COLORS[name], label=f"{name}: trades alone")
        axes.set_title(title)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        _along_time(axes, case, f"Earned so far ({case.currency})")
    figure.axes[0].legend()

    days = total.groupby(np.arange(len(total)) // case.steps(24)).sum().query("profit > 0")
    behind = (total["welfare"] - total["profit"]).cumsum() < -1e-9 * total["welfare"].abs().sum()
    more, less = (_ratio(earned["welfare"].sum(), earned["profit"].sum()) - 1 for earned in (total, own))
    return (
        f"Beside profit, welfare earns {less:+.2%} from trades alone, and {more:+.2%} with the surpluses: "
        f"{(days['welfare'] / days['profit'] - 1).max():+.1%} on its best day. Its running total is behind "
        f"after {behind.mean():.1%} of the steps."
    )


def algorithms(figure: Figure, case: Case) -> str:
    """As in the paper, Algorithm 1 has 100 levels for the battery, in proportion to the capacity."""
    value, seconds = pd.DataFrame(), pd.DataFrame()
    for size in SIZES:
        capacity = size * case.battery["capacity"]
        for solver in ({"method": "threshold"}, {"method": "sdp", "levels": round(100 * size)}):
            grid = {"capacity": capacity, "self_discharge": None}  # which Algorithm 1 cannot express
            study = case.excerpt(case.steps(EXCERPT_HOURS), grid, solver=solver)
            for _ in range(2 if size == SIZES[0] else 1):  # the first call loads the kernels
                start = process_time()
                value.loc[capacity, solver["method"]] = sweeps.solve(study)["value"].item()
                seconds.loc[capacity, solver["method"]] = process_time() - start
    left, right = figure.subplots(1, 2)
    _yearly(value.plot(ax=left, style=["o-", "x--"]), case, "Capacity (MWh)")
    seconds.plot(ax=right, style=["o-", "x--"], ylim=(0, 1.05 * seconds.max(axis=None)))
    right.set(xlabel="Capacity (MWh)", ylabel="Seconds in sweeps.solve, with its set-up")
    short = 1 - value["sdp"] / value["threshold"]
    return f"Algorithm 1 earns {short.min():.3%} to {short.max():.3%} less than the threshold method."


def sizing(figure: Figure, case: Case) -> str:
    """With no `annual_cost` in the study, the cost is half of what each MWh of the battery earns."""
    capacity, axes = case.battery["capacity"], figure.subplots()
    grid = {key: None for key in case.battery if key.endswith("efficiency")}
    grid |= {"efficiency": [0.8, 0.85, 0.9, 0.95, 1], "capacity": np.r_[0, capacity * SIZES]}
    cube = case.sweep(**grid)
    value = _table(cube[f"{case.basis}value"], "capacity", "efficiency")
    slope = _table(cube[f"{case.basis}marginal_value"], "capacity", "efficiency")
    cost = case.annual_cost or max(float(f"{value.loc[capacity, 0.9] / capacity / 2:.2g}"), 0)
    best = sweeps.size(cube, annual_cost=cost).reset_index().set_index("efficiency").sort_index()
    value.plot(ax=axes, marker=".")
    axes.plot(best["optimal_capacity"], best["value"], "k*", label=f"best at {cost:,g} per MWh a year")
    axes.legend(title="efficiency")
    _yearly(axes, case, "Capacity (MWh)")
    optimum, gain = best.loc[0.9], _ratio(value.loc[capacity, 1], value.loc[capacity, 0.8]) - 1
    return (
        f"Efficiency 1 earns {gain:.0%} more than 0.8 at {capacity:g} MWh. At 0.9, the marginal value goes "
        f"from {slope[0.9].iloc[0]:,.0f} at 0 to {slope[0.9].iloc[-1]:,.0f} at {slope.index[-1]:g} MWh. It "
        f"is {optimum['marginal_value']:,.0f} at {optimum['optimal_capacity']:.4g} MWh, the best capacity "
        f"for a cost of {cost:,g} ({optimum['outcome']})."
    )


def concavity(case: Case) -> str:
    """Lemma 1 has no figure. It says that the value of stored energy never rises with the level."""
    time = case.time[: case.steps(EXCERPT_HOURS)]
    surfaces = {"start": time[0], "end": time[-1], "levels": 200}
    cube = case.run(case.excerpt(len(time), {}, surfaces=surfaces, uncertainty={}, solver={}))
    slope = sweeps.open_cube(cube.attrs["location"], group="surfaces")["slope"]
    rises = (slope.diff("level") > 1e-6).any("level")
    return f"The value function is not concave at {rises.sum().item():,} of the first {rises.size:,} steps."


FIGURES = {
    5: ("Price and net load", inputs),
    6: ("Value by period and initial level", periods),
    7: ("The first period's levels, from five initial levels", forgetting),
    8: ("Value by capacity and objective", objectives),
    9: ("A typical day's trades under profit and welfare", actions),
    10: ("A typical day's price, before and after the store acts", prices),
    11: ("What profit and welfare earn over time", gains),
    12: ("The threshold method beside Algorithm 1, on up to 24 days", algorithms),
    13: ("Value by capacity and efficiency, and the best capacity", sizing),
}


def _table(variable: xr.DataArray, rows: str, columns: str) -> pd.DataFrame:
    others = [dim for dim in variable.dims if dim not in (rows, columns)]
    return variable.squeeze(others).transpose(rows, columns).to_pandas()


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else np.nan


def _yearly(axes: Axes, case: Case, along: str) -> None:
    axes.set(xlabel=along, ylabel=f"Value ({case.currency}/year)")
    axes.yaxis.set_major_formatter("{x:,.0f}")


def _along_time(axes: Axes, case: Case, label: str) -> None:
    axes.set_ylabel(label)
    ticks = dates.AutoDateLocator(case.time.tz, minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks, case.time.tz, show_offset=False))
