"""Whether the recommended option stays ahead in other years: resampled ones, and those of the data."""

from typing import NamedTuple

import numpy as np

from sweeps.buying.decision import Decision
from sweeps.buying.options import Option
from sweeps.sizing.lean_years import in_each_year
from sweeps.sizing.resampling import ENDS, draw_years

_POINTS = 9  # shares of its earnings at which a battery is appraised, to interpolate a thousand draws
_MOST_RIVALS = 20


class Lead(NamedTuple):
    """How far the recommended option is ahead of another, in money a year."""

    rival: Option
    expected: float
    low: float  # the 5th percentile over resampled years
    high: float


class YearOfData(NamedTuple):
    name: str  # such as "2024", or "the year from 2023-07"
    winner: Option
    npv: float  # of the battery that is shown, if every year were like this one


def leads(decision: Decision) -> list[Lead]:
    """Return the lead over each near rival. Both face the same draws, so what they share cancels out."""
    best, (_, *rivals) = decision.best, _comparable(decision)
    if (
        decision.basis == "futures"
        or not rivals
        or (years := draw_years(best.calendar, _base_year(decision))) is None
    ):
        return []
    ours = _costs(decision, best, years)
    return [
        Lead(rival, decision.cost(rival) - decision.cost(best), *np.quantile(ahead, ENDS).tolist())
        for rival in rivals
        for ahead in [_costs(decision, rival, years) - ours]
    ]


def years_of_data(decision: Decision) -> list[YearOfData]:
    """Decide again on each whole year of the data, if there are several."""
    calendar, shown, options = decision.best.calendar, decision.shown, _comparable(decision)
    if len(calendar.whole_years) > 1:
        names, years = list(map(str, calendar.whole_years)), calendar.months_in(calendar.whole_years)
    else:
        whole = np.flatnonzero(calendar.is_whole_month)
        runs = whole[: len(whole) // 12 * 12].reshape(-1, 12)
        names = [f"the year from {calendar.months[run[0]]}" for run in runs]
        years = np.eye(len(calendar.months))[runs].sum(axis=1)
    if len(names) < 2 or _has_own_prices(shown):
        return []
    costs = np.array([_costs(decision, option, years) for option in options]).round(6)
    npvs = [shown.at_share(share).npv if shown.battery else 0.0 for share in _shares(shown, years)]
    if shown.battery and (exact := in_each_year(shown.battery)):  # which follows an aged battery too
        npvs = [each.npv for each in exact.values()]
    if shown.battery and decision.kind == "plan":  # the plans' own bills differ from year to year too
        alike = [each for each in decision.rivals if each.calendar.months == calendar.months]
        cheapest = np.min([_costs(decision, each, years) for each in alike if not each.battery], axis=0)
        forgone = years @ shown.bills_without + shown.other_cost - cheapest
        npvs = (npvs - (forgone - shown.forgone) * shown.battery.terms.annuity).tolist()
    return [
        YearOfData(*each)
        for each in zip(names, [options[at] for at in costs.argmin(axis=0)], npvs, strict=True)
    ]


def _comparable(decision: Decision) -> list[Option]:
    """Return the recommended option, and the nearest rivals whose data has the same months."""
    best, *rivals = decision.rivals
    alike = [each for each in rivals if each.calendar.months == best.calendar.months]
    return [
        best,
        *(each for each in alike[:_MOST_RIVALS] if not _has_own_prices(each) and not _has_own_prices(best)),
    ]


def _base_year(decision: Decision) -> int | None:
    return decision.shown.battery.terms.base_year if decision.shown.battery else None


def _has_own_prices(option: Option) -> bool:
    return bool(option.battery and option.battery.terms.first_year)


def _shares(option: Option, years: np.ndarray) -> np.ndarray:
    """Return what a battery earns in these years, over what it earns in the year that it is appraised on."""
    months = option.battery.life.months if option.battery else None
    expected = (option.calendar.mean_year if months is None else months[0]) @ option.monthly_value
    return years @ option.monthly_value / expected if expected > 0 else np.ones(len(years))


def _costs(decision: Decision, option: Option, years: np.ndarray) -> np.ndarray:
    """Return an option's yearly cost if every year were the one that a row of monthly weights makes."""
    bills = years @ option.bills_without - option.bill_without if decision.kind != "site" else 0.0
    costs = np.full(len(years), decision.cost(option)) + bills
    if not option.battery:
        return costs
    shares = _shares(option, years)
    points = np.linspace(shares.min(), shares.max(), _POINTS)
    return (
        costs
        + option.net_value
        - np.interp(shares, points, [option.at_share(each).net_value for each in points])
    )
