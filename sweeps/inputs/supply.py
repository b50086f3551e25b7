"""The market's supply curve: as the study gives it, or fitted to the price and the market's load.

Over a year, price and load both move with the season, and the price with that of fuel, so a line through all
the steps says little about what one more MW does. Each day is therefore compared only with itself:

1. Its steps are sorted by load and cut into groups. Each group's medians, which no spike moves, give a point.
2. Two neighbouring points give a rise in price for a rise in load, at about their mean price.
3. The rises of all the days are pooled by price. A band's slope is the median of the days' slopes in it.
4. Neighbouring bands are merged until each rises, and differs from the next by more than chance.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweeps.errors import InputError
from sweeps.inputs.aligned import Inputs
from sweeps.notices import Notice, warning
from sweeps.study import Study

Bands = tuple[tuple[float, float], ...]  # (from price, slope per MW). The first reaches down to any price

_FIELD = "market.supply_slope"
_CUTS = (0.125, 0.25, 0.42, 0.58, 0.75, 0.875)  # between a day's groups, as shares of its steps
_EDGES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)  # as shares of the rises
_LEAST_STEPS = 20  # in a window: a day, or as many days as hold these
_LEAST_WINDOWS = 7  # that reach a band
_DISTINCT = 3  # standard errors between the slopes of two bands
_POOR = 0.2  # of the price's variance explained
_MATERIAL = 0.25  # of the price's rises
_ORDINARY = 0.95  # the share of a price's moves that are not cut short as spikes


class SupplyFit(NamedTuple):
    """How well fitted bands match the data.

    `bands` has each one's `from_price` and `slope`, its `share` of the steps, and the quartiles `low` and
    `high` of the days' slopes.
    """

    bands: pd.DataFrame
    explained: float  # the share of the price's variance within a day, spikes aside, that the curve explains
    curve: pd.DataFrame  # load and price along the curve, through the median of each; empty if it is flat
    points: pd.DataFrame  # load and price of each day's groups, with the day's own level taken out


def supply_bands(study: Study, inputs: Inputs) -> Bands:
    """Return the bands that the solver takes."""
    given = study.market.supply_slope
    if isinstance(given, str):
        return tuple((price, slope) for price, slope in inputs.resolved["market.supply_slope"])
    return given


def fit_bands(inputs: Inputs) -> Bands:
    """Fit the bands of a rising curve. The slope is 0 throughout if the price does not rise with the load."""
    rises = _rises(_points(_steps(inputs)))
    if rises.empty:
        raise InputError(
            'market.supply_slope = "fit" needs a [market_load] that moves within a day, and this one does '
            "not. Give it at the price's step, or give the slope as a number.",
            field=_FIELD,
        )
    edges = [-np.inf, *sorted(set(map(_rounded, rises["price"].quantile(_EDGES)))), np.inf]
    while True:
        bands = [_slope(_slopes(rises, *ends)) for ends in pairwise(edges)]
        gaps = [_distance(*pair) for pair in pairwise(bands)]
        if not gaps or min(gaps) > _DISTINCT:
            break
        del edges[np.argmin(gaps) + 1]
    lowest = float(np.floor(min(inputs.series["price"].min(), edges[1] - 1)))
    slopes = [0.0 if band.is_flat else _rounded(band.slope) for band in bands]
    return tuple(zip([lowest, *edges[1:-1]], slopes, strict=True))


def supply_fit(inputs: Inputs) -> SupplyFit | None:
    """Measure how well the bands in `inputs` fit, or return None if they were not fitted."""
    if "market.supply_slope" not in inputs.resolved:
        return None
    bands = pd.DataFrame(inputs.resolved["market.supply_slope"], columns=["from_price", "slope"])
    steps = _steps(inputs)
    points = _points(steps)
    rises, ends = _rises(points), list(pairwise([-np.inf, *bands["from_price"][1:], np.inf]))
    bands["share"] = [steps["price"].between(*each, inclusive="left").mean() for each in ends]
    bands[["low", "high"]] = [
        _slopes(rises, *each)["slope"].quantile([0.25, 0.75]).to_list() for each in ends
    ]
    if not bands["slope"].all():
        return SupplyFit(bands, 0.0, points[["load", "price"]][:0], points[["load", "price"]])

    curve, middle = _Curve(bands, steps["price"].median()), steps["load"].median()
    offset = (points["load"] - curve.load(points["price"])).groupby(points["window"]).transform("median")
    points = pd.DataFrame({"load": points["load"] - offset + middle, "price": points["price"]})
    low, high = points["price"].quantile([0.005, 0.995])
    prices = np.unique(np.clip([low, *bands["from_price"], high], low, high))
    along = pd.DataFrame({"load": curve.load(prices) + middle, "price": prices})
    return SupplyFit(bands, _explained(steps, curve), along, points)


def supply_warnings(inputs: Inputs) -> Iterator[Notice]:
    """Warn of each way in which fitted bands may mislead."""
    if (fit := supply_fit(inputs)) is None:
        return
    fix = (
        "Give [market_load] less wind and solar, check that its times agree with the price's, or run a few "
        "slopes of your own to see how the size moves."
    )
    if not fit.bands["slope"].any():
        text = f"The fitted supply slope is 0, a poor fit: the price does not rise with [market_load]. {fix}"
        yield warning("supply_fit_poor", text, _FIELD, explained=0.0)
    elif fit.explained < _POOR:
        text = (
            f"The supply curve is a poor fit: it explains only {fit.explained:.0%} of the price's variance "
            f"within a day, and the best size rests on it. {fix}"
        )
        yield warning("supply_fit_poor", text, _FIELD, explained=fit.explained)
    top = float(fit.points["price"].quantile(0.995))
    share, slope = _scarcity(_steps(inputs), top)
    if share > _MATERIAL:
        text = (
            f"Spikes above {top:,.0f} at times of high load make {share:.0%} of the price's rises within a "
            "day. They take the top band's slope, but the real curve is probably steeper there, so a large "
            "battery may be worth far less. To test that, write out the fitted bands as supply_slope, and "
            f"add [{top:.0f}, {slope:.2g}], which would reach those spikes from the day's usual load."
        )
        yield warning("supply_fit_misses_spikes", text, _FIELD, price=top, share=share)
    if (days := len(inputs.series) * inputs.step_hours / 24) < 27.9:
        text = f"The supply curve is fitted on only {days:.3g} days. Give four weeks or more."
        yield warning("supply_fit_short", text, _FIELD, days=days)


def _scarcity(steps: pd.DataFrame, top: float) -> tuple[float, float]:
    """Return the share of price rises that are spikes above `top` due to high load, and their slope."""
    windows = steps.groupby("window")
    rises = (steps[["load", "price"]] - windows.transform("median")).clip(lower=0)
    spikes = (steps["price"] - top).clip(0, rises["price"])
    high = windows["load"].rank(pct=True) > 0.75
    by_chance = spikes[~high].sum() / 3
    if (owed := spikes[high].sum() - by_chance) <= 0:
        return 0.0, 0.0
    along = (spikes * rises["load"])[high].sum()
    return owed / rises["price"].sum(), (spikes[high] ** 2).sum() / along if along else np.inf


def _steps(inputs: Inputs) -> pd.DataFrame:
    series, a_day = inputs.series, 24 / inputs.step_hours
    window = np.arange(len(series)) // (a_day * np.ceil(_LEAST_STEPS / a_day))
    columns = {"load": series["market_load"].to_numpy(), "price": series["price"].to_numpy()}
    return pd.DataFrame({"window": window, **columns})


def _points(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the median load and price of each window's groups, by rising load."""
    loads = steps.groupby("window")["load"]
    group = np.searchsorted(_CUTS, (loads.rank() - 0.5) / loads.transform("size"))
    return steps.groupby(["window", group]).median().droplevel(1).reset_index()


def _rises(points: pd.DataFrame) -> pd.DataFrame:
    """Return the change in price and in load from each point to the next in its window."""
    change = points.groupby("window").diff()
    rises = points.assign(
        price=points["price"] - change["price"] / 2, up=change["price"], along=change["load"]
    )
    return rises[rises["along"] > 0]


def _slopes(rises: pd.DataFrame, low: float, high: float) -> pd.DataFrame:
    """Return each window's slope between two prices, and the range of load over which it was seen."""
    within = rises[rises["price"].between(low, high, inclusive="left")]
    sums = within.groupby("window")[["up", "along"]].sum()
    return sums.assign(slope=sums["up"] / sums["along"])


class _Estimate(NamedTuple):
    slope: float
    error: float  # standard; infinite if few windows reach the band

    @property
    def is_flat(self) -> bool:
        return self.slope <= (_DISTINCT * self.error if self.error < np.inf else 0)


def _slope(slopes: pd.DataFrame) -> _Estimate:
    if slopes.empty:
        return _Estimate(0.0, np.inf)
    weights = slopes["along"].to_numpy()
    low, median, high = np.quantile(
        slopes["slope"], [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf"
    )
    windows = weights.sum() ** 2 / (weights**2).sum()
    error = 0.93 * (high - low) / np.sqrt(windows)  # of a normal sample's median
    return _Estimate(median, error if windows >= _LEAST_WINDOWS else np.inf)


def _distance(one: _Estimate, other: _Estimate) -> float:
    """Count the standard errors, of at least 2%, between two slopes: 0 if one is flat or seldom seen."""
    if one.is_flat or other.is_flat:
        return 0.0
    return abs(one.slope - other.slope) / max(np.hypot(one.error, other.error), 0.02 * one.slope)


def _explained(steps: pd.DataFrame, curve: "_Curve") -> float:
    """Return the share of price variance that the curve predicts from load, about each window's median."""
    centre = steps.groupby("window")[["load", "price"]].transform("median")
    expected = curve.price(curve.load(centre["price"]) + steps["load"] - centre["load"])
    moves, misses = (steps["price"] - centre["price"]).abs(), (steps["price"] - expected).abs()
    most = float(moves.quantile(_ORDINARY) or moves.max())
    return max(float(1 - (misses.clip(upper=most) ** 2).sum() / (moves.clip(upper=most) ** 2).sum()), 0.0)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


class _Curve:
    """Load against price along the bands, with the load counted from that at the price `origin`."""

    def __init__(self, bands: pd.DataFrame, origin: float) -> None:
        self._prices = np.array([-1e9, *bands["from_price"][1:], 1e9])
        loads = np.append(0, np.cumsum(np.diff(self._prices) / bands["slope"].to_numpy()))
        self._loads = loads - np.interp(origin, self._prices, loads)

    def load(self, price: np.ndarray | pd.Series) -> np.ndarray:
        return np.interp(price, self._prices, self._loads)

    def price(self, load: np.ndarray | pd.Series) -> np.ndarray:
        return np.interp(load, self._loads, self._prices)
