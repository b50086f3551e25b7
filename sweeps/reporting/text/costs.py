"""The keys of `[finance]` and their values, as the report writes them."""

from typing import Any

from sweeps.finance.keys import COST_KEYS
from sweeps.wording import axis_name, counted, joined, money, quantity


def cost_text(key: str, value: Any, currency: str = "") -> str:
    """Write a key's value by its kind, without the words of its `unit`."""
    match COST_KEYS[key].kind:
        case "cost":
            return money(value, currency)
        case "years":
            return counted(value, "year")
        case "year" | "tax losses":
            return str(value)
        case "power":
            return quantity(value, "MW")
        case "shares by year":
            return joined([f"{100 * share:.4g}% in year {year}" for year, share in value])
        case "chemistry":
            return value.upper()
        case "switch":
            return "Yes" if value else "No"
        case "cover":
            return f"{value:.3g}"
        case "outlook":
            return "; ".join(
                f"{axis_name(name)} × {', '.join(f'{by:g}' for by in each)}" for name, each in value
            )
        case "retention" | "depreciation" if isinstance(value, tuple):
            return joined([f"{100 * share:.4g}%" for share in value])
        case "depreciation":
            return value.upper() if isinstance(value, str) else f"Evenly over {counted(value, 'year')}"
    return f"{100 * value:.4g}%"
