"""The keys of `[finance]` and their values, as the report writes them."""

from typing import Any

from sweeps.finance.keys import COST_KEYS
from sweeps.wording import counted, joined, money, quantity


def cost_text(key: str, value: Any, currency: str = "") -> str:
    """Write a key's value by its kind, without the words of its `unit`."""
    match COST_KEYS[key].kind:
        case "cost":
            return money(value, currency)
        case "years":
            return counted(value, "year")
        case "year":
            return str(value)
        case "power":
            return quantity(value, "MW")
        case "shares by year":
            return joined([f"{100 * share:.4g}% in year {year}" for year, share in value])
    return f"{100 * value:.4g}%"
