"""The geometry of the summary's charts, in percentages of their boxes, so that they print with no script."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sweeps.wording import figure

_MOST_TICKS = 6
_FILLED = 0.74  # of the width that each group of bars has


class Bar(NamedTuple):
    style: str
    left: float
    top: float
    width: float
    height: float


class BarChart(NamedTuple):
    unit: str  # of the ticks, such as "thousand USD"
    ticks: list[tuple[float, str]]  # each one's distance from the top, and its text
    zero: float
    labels: list[tuple[float, str]]  # each one's distance from the left, and its text
    bars: list[Bar]
    line: list[tuple[float, float]]


def bar_chart(
    labels: Sequence[str], series: Mapping[str, np.ndarray], currency: str, line: Sequence[float] = ()
) -> BarChart:
    """Lay out a group of bars for each label, with one bar from each series, which goes by its style."""
    values = np.concatenate([[0.0], *series.values(), line])
    step = _round_step(float(np.ptp(values)) or 1.0)
    low, high = step * math.floor(values.min() / step + 1e-9), step * math.ceil(values.max() / step - 1e-9)
    high = max(high, low + step)
    size, word = next(
        (each for each in ((1e6, "million"), (1e3, "thousand")) if step >= each[0] / 2), (1, "")
    )
    if word == "thousand" and max(high, -low) < 20_000:
        size, word = 1, ""

    def top(value: float) -> float:
        return round(100 * (high - value) / (high - low), 2)

    slot = 100 / len(labels)
    centres, width = slot * (np.arange(len(labels)) + 0.5), min(slot, 16) * _FILLED / len(series)
    bars = [
        Bar(
            f"{style} negative" if value < 0 else style,
            round(centre + width * (place - len(series) / 2), 2),
            top(max(value, 0)),
            round(width, 2),
            round(abs(top(value) - top(0)), 2),
        )
        for place, (style, heights) in enumerate(series.items())
        for centre, value in zip(centres, heights, strict=True)
    ]
    ticks = np.arange(low, high + step / 2, step)
    return BarChart(
        f"{word} {currency}".strip(),
        [(top(tick), figure(tick / size).replace("-", "−")) for tick in ticks],
        top(0),
        [(round(centre, 2), label) for centre, label in zip(centres, labels, strict=True) if label],
        bars,
        [(round(centre, 2), top(value)) for centre, value in zip(centres, line, strict=False)],
    )


def _round_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    return next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= _MOST_TICKS)
