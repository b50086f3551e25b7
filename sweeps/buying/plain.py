"""Figures for a reader who has never seen this tool, with no more digits than they deserve."""

import math

from sweeps.wording import figure


def rounded(value: float, digits: int = 3) -> float:
    """Round a sum to so many significant digits. Only a sum under 10 keeps a decimal."""
    value = float(f"{value:.{digits}g}")
    return round(value, 0 if abs(value) >= 10 else 1) + 0.0


def about(value: float, currency: str = "", digits: int = 3) -> str:
    """Write an estimated sum, as in "48,100 USD" or "19.8 million USD"."""
    value = rounded(value, digits)
    size, word = next(
        (each for each in ((1e9, "billion"), (1e6, "million")) if abs(value) >= each[0]), (1, "")
    )
    return " ".join(filter(None, (figure(value / size).replace("-", "−"), word, currency)))


def beside_a_change(value: float, change: float, largest: float) -> str:
    """Write one of a table's sums to the place of a change's third digit, so that the rows add up.

    The `largest` of the sums is given no more than four digits.
    """
    change_place, largest_place = (math.floor(math.log10(max(abs(each), 1))) for each in (change, largest))
    return about(round(value, -max(change_place - 2, largest_place - 3, 0)), digits=4)


def years_in_words(years: float) -> str:
    """Write a payback to the nearest half year."""
    if not math.isfinite(years):
        return "never"
    halves = round(2 * years)
    return "under a year" if years < 1 else f"{halves // 2}{'½' * (halves % 2)} year{'s' * (halves > 2)}"


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
