"""A battery with all its equipment as one mixed-integer program in kW and kWh, written from the manual."""

import highspy
import numpy as np
import pandas as pd

from tests.sweeps.bills.oracle import bill_of, new_model

BIG = 1e3


def least_cost(case, capacity):
    """Return the least that a battery's plan counts: the bill, wear, spread and impact, less its reserves.

    Returns None if no schedule is feasible. Power is by `duration`, and the horizon is within one year.
    """
    series, grid, site = case.series, case.grid, case.site
    times, model = series.index, new_model()
    hours, efficiency = (times[1] - times[0]) / pd.Timedelta(hours=1), grid["efficiency"]
    power, charge_power = (
        capacity / grid.get(key, grid["duration"]) for key in ("duration", "charge_duration")
    )
    usable = capacity * grid.get("depth_of_discharge", 1) * (1 - grid.get("backup_reserve", 0))
    most_in, most_out, inverter = (grid.get(f"{key}_limit", BIG) for key in ("import", "export", "inverter"))
    loads = series["load"] + grid.get("standby_power", 0) * (capacity > 0)
    period, source = min(grid["period"] / hours, len(times)), site.get("charge_from", "grid")

    def apart(first, second):
        side = model.addBinary()
        model.addConstr(first <= 2 * BIG * side)
        model.addConstr(second <= 2 * BIG - 2 * BIG * side)

    def total(products, held, direction, weight=None):
        ready = (name for name, of in products.items() if of["direction"] in (direction, "both"))
        return nothing + sum(held[name] * (products[name].get(weight, 0) if weight else 1) for name in ready)

    nothing, start, held, products = (
        model.addVariable(0, 0),
        grid["initial_level"] * usable,
        {},
        case.reserves,
    )
    level, cost, imports, exports, drawn, trades = nothing + start, 1 * nothing, [], [], [], []
    for t, (load, output) in enumerate(zip(loads, series["renewable"], strict=True)):
        for name, of in products.items():
            if t % period == 0 or times[t].hour % of.get("block", hours) == 0:
                held[name] = model.addVariable(0, min(of.get("share", 1) * power, of.get("limit", BIG)))
            cost = cost - hours * series[name].iloc[t] * held[name]
        up, down = (total(products, held, way) for way in ("up", "down"))
        called_up, called_down = (total(products, held, way, "called") for way in ("up", "down"))
        bought, sold = model.addVariable(0, charge_power), model.addVariable(0, power)
        curtailed, imported, exported = model.addVariable(0, output), model.addVariable(), model.addVariable()
        apart(bought, sold)
        apart(imported, exported)
        trade = sold - bought
        inverted = trade - curtailed + output
        scheduled = load - inverted
        model.addConstr(imported - exported - hours * (scheduled - called_up + called_down) == 0)
        model.addConstrs(trade + up <= power, down - trade <= charge_power)
        model.addConstrs(inverted + up <= inverter, inverted - down >= -inverter)
        model.addConstrs(
            scheduled - up >= -most_out, scheduled + down <= max(most_in, load - min(output, inverter))
        )
        if "overload_cost" in site:
            model.addConstr((overload := model.addVariable()) - imported >= -hours * most_in)
            cost = cost + site["overload_cost"] * overload
        if source != "grid":
            model.addConstrs(bought + curtailed <= output, called_down <= 0)
        if source == "surplus":
            model.addConstr(bought <= max(output - load, 0))
        if not site.get("store_export", True):
            model.addConstrs(sold <= max(load - output, 0), called_up <= 0)
        if not site.get("curtail", True):
            apart(curtailed, min(most_out + load, inverter) - inverted)

        drawn.append(hours / efficiency * (sold + called_up))
        level, before = model.addVariable(0, usable), level
        kept = (1 - grid.get("self_discharge", 0)) ** hours * before
        model.addConstr(level - kept - hours * efficiency * (bought + called_down) + drawn[-1] == 0)
        for end in (before, level):
            model.addConstr(efficiency * end - total(products, held, "up", "backing") >= 0)
            model.addConstr(end + efficiency * total(products, held, "down", "backing") <= usable)
        if (t + 1) % period == 0 or t + 1 == len(times):
            model.addConstr(level == start)
        cost = cost + (grid.get("wear_cost", 0) + grid.get("min_spread", 0)) * efficiency * drawn[-1]
        imports.append(imported), exports.append(exported), trades.append(trade)

    steps = np.arange(len(times))
    for key, spans, cycles in (
        ("cycles_per_day", steps // period, lambda count: count * hours / 24),
        ("daily_cycle_limit", times.date, lambda _: 1),
        ("yearly_cycle_limit", 0 * steps, lambda count: count * hours / 8760),
    ):
        for span in pd.Series(steps).groupby(spans).indices.values() if key in grid else ():
            model.addConstr(sum(drawn[t] for t in span) <= grid[key] * capacity * cycles(len(span)))

    squares = [model.addVariable() for _ in trades]
    spot = series["price"] - case.slope * series["renewable"]
    cost = cost + bill_of(model, times, imports, exports, case.tariff, spot.to_numpy())
    return _with_squares(
        model, cost + case.slope * hours * sum(squares), trades if case.slope else [], squares
    )


def _with_squares(model, cost, trades, squares):
    """Minimize a cost, adding tangents until each of the `squares` is that of its trade."""
    while True:
        model.minimize(cost)
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        least, found = model.getObjectiveValue(), [model.val(each) for each in trades]
        short = [t for t, trade in enumerate(found) if trade**2 - model.val(squares[t]) > 1e-4]
        if not short:
            return least
        for t in short:
            for near in round(found[t], 4) + np.array([-100, -30, -10, -3, -1, 0, 1, 3, 10, 30, 100]) / 100:
                model.addConstr(squares[t] - 2 * near * trades[t] >= -(near**2))


def breaches(case, capacity, steps):
    """Return the rules that a schedule breaks, each with the most kW or kWh by which it does."""
    grid, site, products, times = case.grid, case.site, case.reserves, steps.index
    hours, efficiency = (times[1] - times[0]) / pd.Timedelta(hours=1), grid["efficiency"]
    power, charge_power = (
        capacity / grid.get(key, grid["duration"]) for key in ("duration", "charge_duration")
    )
    usable = capacity * grid.get("depth_of_discharge", 1) * (1 - grid.get("backup_reserve", 0))
    most_in, most_out, inverter = (grid.get(f"{key}_limit", BIG) for key in ("import", "export", "inverter"))
    load, output = case.series[["load", "renewable"]].to_numpy()[-len(times) :].T
    load = load + grid.get("standby_power", 0)
    trade, level, curtailed, meter = (1000 * steps[name] for name in ("power", "level", "spill", "meter"))

    def total(direction, weight=None):
        ready = (name for name, of in products.items() if of["direction"] in (direction, "both"))
        weighted = (
            1000 * steps[f"held_{name}"] * (products[name].get(weight, 0) if weight else 1) for name in ready
        )
        return 0 * trade + sum(weighted)

    up, down, called_up, called_down = (
        total(way, weight) for weight in (None, "called") for way in ("up", "down")
    )
    bought, inverted = (-trade).clip(lower=0), output - curtailed + trade
    drawn, before = hours / efficiency * (trade.clip(lower=0) + called_up), level.shift()
    before = before.fillna(grid["initial_level"] * usable)
    stored = (1 - grid.get("self_discharge", 0)) ** hours * before + hours * efficiency * (
        bought + called_down
    )
    periods = np.arange(len(times)) // min(grid["period"] / hours, len(times))
    excess = {
        "state of charge": abs(stored - drawn - level),
        "meter": abs(load - inverted - called_up + called_down - meter),
        "power": np.maximum(trade + up - power, down - trade - charge_power),
        "inverter": np.maximum(inverted + up, down - inverted) - inverter,
        "export": inverted + up - load - most_out,
        "import": load - inverted + down - np.maximum(most_in, load - np.minimum(output, inverter)),
        "backing": total("up", "backing") / efficiency - np.minimum(before, level),
        "room": total("down", "backing") * efficiency + np.maximum(before, level) - usable,
        "charge_from": (site["charge_from"] != "grid") * (bought + curtailed - output),
        "surplus": (site["charge_from"] == "surplus") * (bought - (output - load).clip(0)),
        "store_export": ("store_export" in site) * (trade - (load - output).clip(0)),
        "curtail": ("curtail" in site)
        * np.minimum(curtailed, np.minimum(most_out + load, inverter) - inverted),
        "cycles_per_day": (drawn - grid.get("cycles_per_day", BIG) * capacity * hours / 24)
        .groupby(periods)
        .sum(),
        "daily_cycle_limit": drawn.groupby(times.date).sum() - grid.get("daily_cycle_limit", BIG) * capacity,
        "yearly_cycle_limit": (drawn - grid.get("yearly_cycle_limit", 1e6) * capacity * hours / 8760).sum(),
    }
    return {rule: float(np.max(by)) for rule, by in excess.items() if np.max(by) > 1e-5}
