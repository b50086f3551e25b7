"""A home that uses 1 kW at every hour, with two plans and two quotes, all small enough to work by hand.

With no battery, `flat` costs 0.2 × 8,760 + 36.5 = 1,788.5 a year, and `peak` costs 0.25 × 8,760 = 2,190.
On `peak`, each kWh of battery saves 0.3 × 365 = 109.5 a year. On `flat` it saves nothing.
"""

import math

import sweeps
from tests.sweeps.sizing.markets import hourly

FLAT = {"energy": [{"import_rate": 0.2}], "fixed_per_day": 0.1}
PEAK = {"energy": [{"import_rate": 0.1}, {"import_rate": 0.3, "hours": [12, 24]}]}
BATTERY = {"power": "5 kW", "efficiency": 1, "period": math.inf}
SMALL = BATTERY | {"price": 3000, "capacity": "4 kWh"}
LARGE = BATTERY | {"price": 5000, "capacity": "10 kWh"}
FINANCE = {"lifetime": 10, "discount_rate": 0}
PLANS = {"scenario": {"flat": {"tariff": FLAT}, "peak": {"tariff": PEAK}}, "scenarios": "choices"}
LIFE = {
    "lifetime": 10, "discount_rate": 0.06, "ageing": "lfp", "augment_below": 0.93, "availability": 0.97,
    "subsidy": 0.1, "tax_credit": 0.3, "tax_rate": 0.25, "tax_losses": "carried", "depreciation": "macrs-5",
    "debt_share": 0.6, "dscr": 2, "interest_rate": 0.05, "debt_term": 7, "fixed_cost": 0.01, "om_cost": 5,
    "capacity_payment": 10, "replacements": {8: 0.1}, "escalation": 0.02,
}  # fmt: skip


def kw(day, days=4):
    return {"file": hourly(day * days), "unit": "kW"}


def home(**tables):
    quotes = {"small": SMALL, "large": LARGE}
    return sweeps.Study(
        **{"currency": "EUR", "load": kw([1] * 24), "finance": FINANCE, "quote": quotes} | tables
    )


def compared(study, **options):
    return sweeps.compare(study, engine="local", progress=False, **options)
