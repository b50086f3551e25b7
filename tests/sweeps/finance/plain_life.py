"""A battery's life, written out year by year as a spreadsheet would, with nothing from the product."""

import numpy as np
import numpy_financial as npf
import pandas as pd

MACRS_5 = [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]


def health(keys, age, cycles):
    if "retention" in keys:
        return keys["retention"][age - 1]
    if "fade" in keys:
        return (1 - keys["fade"]) ** age
    by_time, by_use = keys.get("calendar_fade", 0), keys.get("cycle_fade", 0)
    if keys.get("ageing") == "lfp":
        by_time, by_use = 0.0091, 0.0366
    return 1 - by_time * age**0.526 - by_use * (cycles / 1000) ** 0.828


def operate(keys, built, efficiency, solve):
    """`solve(capacity, multiples)` gives a year's value and the MWh that it discharges."""
    blocks, years, up = [{"new": built, "now": built, "age": 0, "drawn": 0}], [], keys.get("availability", 1)
    for year in range(1, keys["lifetime"] + 1):
        capacity = sum(block["now"] for block in blocks)
        multiples = {stream: by[min(year, len(by)) - 1] for stream, by in keys.get("outlook", {}).items()}
        value, sold = solve(capacity, multiples)
        for block in blocks:
            block["age"] += 1
            block["drawn"] += up * sold / efficiency * block["now"] / capacity
            block["now"] = block["new"] * health(keys, block["age"], block["drawn"] / block["new"])
        if keys.get("replacements_restore") and year in keys.get("replacements", {}):
            blocks = [{"new": built, "now": built, "age": 0, "drawn": 0}]
        added, left = built * keys.get("augmentation", {}).get(year, 0), sum(block["now"] for block in blocks)
        if left + added < keys.get("augment_below", 0) * built and year <= keys["lifetime"] - 3:
            added = built - left
        if added:
            blocks.append({"new": added, "now": added, "age": 0, "drawn": 0})
        value *= up * (1 + keys.get("escalation", 0)) ** (year - 1)
        years.append(
            {"year": year, "capacity": capacity, "discharged": up * sold, "value": value, "added": added}
        )
    return pd.DataFrame(years).set_index("year", drop=False)


def cash_flows(keys, built, power, efficiency, solve):
    """Return a row for each year from 1, and the cash at the start."""

    def key(name):
        return keys.get(name, 0)

    flows, life, rate = operate(keys, built, efficiency, solve), keys["lifetime"], key("interest_rate")
    year = flows["year"]
    capital = 1000 * (key("energy_cost") * built + key("power_cost") * power) + key("base_cost")
    outlay, term = (1 - key("subsidy")) * capital, keys.get("debt_term", life)
    flows["capacity_payment"] = 1000 * key("capacity_payment") * power
    upkeep = key("fixed_cost") * capital + 1000 * key("om_cost") * power
    flows["fixed_cost"] = upkeep * (1 + key("cost_escalation")) ** (year - 1)
    flows["augmentation_cost"] = (
        1000 * key("energy_cost") * (1 - key("cost_decline")) ** year * flows.pop("added")
    )
    flows["replacement_cost"] = [capital * keys.get("replacements", {}).get(each, 0) for each in year]
    available = flows["value"] + flows["capacity_payment"] - flows["fixed_cost"]

    service = (year <= term) * npf.pmt(rate, term, -key("debt_share") * outlay)
    if "dscr" in keys:
        service = (year <= term) * available.clip(lower=0) / keys["dscr"]
        if "debt_share" in keys and service.any():
            service *= min(1, keys["debt_share"] * outlay / npf.npv(rate, [0, *service]))
    owed = debt = npf.npv(rate, [0, *service])
    schedule = keys.get("depreciation", life)
    shares = MACRS_5 if schedule == "macrs-5" else [1 / schedule] * schedule
    flows["depreciation"] = np.array([*shares, *[0] * life][:life]) * outlay * (1 - key("tax_credit") / 2)
    before_debt = available - flows["augmentation_cost"] - flows["replacement_cost"]
    interest, tax, loss = [], [], 0
    for each in year:
        interest.append(rate * owed)
        owed += interest[-1] - service[each]
        taxable = before_debt[each] - interest[-1] - flows["depreciation"][each]
        if key("tax_losses") == "carried":
            taxable, loss = max(taxable - loss, 0), max(loss - taxable, 0)
        tax.append(key("tax_rate") * taxable)
    credit = (year == 1) * key("tax_credit") * outlay
    flows = flows.assign(debt_service=service, interest=interest, tax=tax, tax_credit=credit)
    return flows.assign(cash=before_debt - service - flows["tax"] + credit), debt - outlay
