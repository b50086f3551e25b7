"""What a run of yearly cash returns. Its first figure falls at the start, and each other at a year's end."""

import math

import numpy as np


def discount_factors(rate: float, years: int) -> np.ndarray:
    """Return the present value of a unit of money paid at the start, and at the end of each year."""
    return (1.0 + rate) ** -np.arange(years + 1.0)


def internal_rate_of_return(cash: np.ndarray) -> float:
    """Return the discount rate at which the NPV is 0: the highest if there are several, or else NaN."""
    if cash[0] >= 0:
        return math.nan
    roots = np.roots(cash)  # values of 1 + rate
    growth = roots[(roots.imag == 0) & (roots.real > 0)].real
    return float(growth.max() - 1) if growth.size else math.nan


def payback_years(cash: np.ndarray) -> float:
    """Return when undiscounted cash, accruing evenly, has repaid the outlay for good: inf if never."""
    balance = np.cumsum(cash)
    if balance[-1] < 0 or not cash[1:].any():
        return math.inf
    owing = np.flatnonzero(balance < 0)
    return float(owing[-1] - balance[owing[-1]] / cash[owing[-1] + 1]) if owing.size else 0.0
