"""A site's least bill as one mixed-integer program in kWh, written from the manual and nothing else."""

from itertools import combinations

import highspy
import numpy as np
import pandas as pd

BIG = 1e5


def matches(rule, times):
    since, until = rule.get("hours", (0, 24))
    in_hours = (times.hour - since) % 24 < ((until - since) % 24 or 24)
    return in_hours & times.month.isin(rule.get("months", range(1, 13)))


def new_model():
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-9)
    model.setOptionValue("threads", 1)
    return model


def least_bill(net_load, tariff, capacity, power, efficiency):
    """Return the bill over a series in kW, without fixed charges. The battery begins and ends empty."""
    times, model = net_load.index, new_model()
    hours = (times[1] - times[0]) / pd.Timedelta(hours=1)
    level, imports, exports = 0.0, [], []
    for load in hours * net_load.to_numpy():
        charged, drawn = model.addVariable(0, hours * power), model.addVariable(0, hours * power)
        level, before = model.addVariable(0, capacity), level
        model.addConstr(level - efficiency * charged + drawn * (1 / efficiency) - before == 0)
        imports.append(model.addVariable())
        exports.append(model.addVariable())
        model.addConstr(imports[-1] - exports[-1] - charged + drawn == load)
    model.addConstr(level == 0)
    model.minimize(bill_of(model, times, imports, exports, tariff))
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def bill_of(model, times, imports, exports, tariff, spot=0.0):
    """Return the bill for a model's kWh in each step. A `spot` price is added to the rates both ways."""
    hours, nets = (times[1] - times[0]) / pd.Timedelta(hours=1), tariff.get("net_metering")

    def at_least(*sums):
        most = model.addVariable(-BIG, BIG)
        for each in sums:
            model.addConstr(most >= each)
        return most

    def apart(first, second, most):
        side = model.addBinary()
        model.addConstr(first <= most * side)
        model.addConstr(second <= most - most * side)

    def tier(rate, excess):
        if rate > 0:
            return rate * at_least(excess, 0)
        over, under = model.addVariable(), model.addVariable()
        model.addConstr(over - under == excess)
        apart(over, under, BIG)
        return rate * over

    bought, sold = np.zeros((2, len(times)))
    is_tier = lambda rule: any(key.startswith("above") for key in rule)  # noqa: E731
    for rule in (rule for rule in tariff["energy"] if not is_tier(rule)):
        for rates, key in ((bought, "import_rate"), (sold, "export_rate")):
            if key in rule:
                rates[matches(rule, times)] *= not rule.get("instead")
                rates[matches(rule, times)] += rule[key]
    bought, sold = bought + spot, (bought if nets else sold) + spot
    months = (times.tz_localize(None) - pd.Timedelta(days=tariff.get("billing_day", 1) - 1)).to_period("M")

    def peak(steps, count=1):
        """The mean of the highest daily peaks is the highest mean over any so many of the days."""
        days = [steps & (times.date == day) for day in np.unique(times.date[steps])] if count > 1 else [steps]
        peaks = [at_least(0, *(imports[t] * (1 / hours) for t in np.flatnonzero(day))) for day in days]
        count = min(count, len(days))
        return at_least(0, *(sum(some) * (1 / count) for some in combinations(peaks, count) if some))

    def step(charge, excess):
        is_due = model.addBinary()
        model.addConstr(excess <= 100 * is_due)
        return charge * is_due

    energy, demand = [], []
    for month in months.unique():
        within, days = months == month, month.days_in_month
        share = within.sum() * hours / (24 * days)
        cost = sum(bought[t] * imports[t] - sold[t] * exports[t] for t in np.flatnonzero(within))
        for rule in filter(is_tier, tariff["energy"]):
            steps = np.flatnonzero(within & matches(rule, times))
            used = sum(imports[t] - exports[t] if nets else imports[t] for t in steps)
            threshold = share * (rule.get("above", 0) + days * rule.get("above_per_day", 0))
            by_peak = share * rule.get("above_per_kw", 0) * peak(within)
            cost = cost + tier(rule["import_rate"], used - by_peak - threshold)
        peaks, charges = {}, at_least(0)
        for rule in tariff.get("demand", ()):
            if rule.get("per") == "year" or not (steps := within & matches(rule, times)).any():
                continue
            earlier = [month - back for back in range(1, 1 + rule.get("lookback", 11))]
            looked = [months == (each if each in months else each + 12) for each in earlier]
            count = rule.get("peaks", 1)
            if (key := (steps.tobytes(), ratchet := rule.get("ratchet", 0), count)) not in peaks:
                others = [
                    peak(each & matches(rule, times), count) for each in looked if ratchet and each.any()
                ]
                peaks[key] = at_least(peak(steps, count), *(ratchet * other for other in others))
            scale, excess = (
                share * (days if rule.get("per") == "day" else 1),
                peaks[key] - rule.get("above", 0),
            )
            due = (
                step(scale * rule["charge"], excess)
                if "charge" in rule
                else tier(scale * rule["rate"], excess)
            )
            charges = charges + due
        if nets == "month":
            cost = at_least(cost, 0)
        if "minimum" in tariff:
            cost = at_least(cost, share * (tariff["minimum"] - tariff.get("fixed", 0)) - charges)
        energy.append(cost)
        demand.append(charges)
    for rule in (rule for rule in tariff.get("demand", ()) if rule.get("per") == "year"):
        for year in times.year.unique():
            share = (times.year == year).sum() * hours / (24 * pd.Timestamp(year, 12, 31).day_of_year)
            demand.append(share * rule["rate"] * peak((times.year == year) & matches(rule, times)))
    return (at_least(sum(energy), 0) if nets == "year" else sum(energy)) + sum(demand)
