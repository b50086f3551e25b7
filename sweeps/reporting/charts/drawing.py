"""What all the charts share: their form, their colours, and how numbers and users' text go into them."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timezone
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sweeps.finance.years import Calendar

Spec = dict[str, Any]
"""A trace, a layout or a part of one, as Plotly's JSON."""

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, PALE, RULE = "#1C2733", "#66727F", "#AEB7C0", "#E4E8EC"
COLOURS = [BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION]
_BLUES = [[0, "#DDECF6"], [0.5, "#6DB1D9"], [1, "#00436B"]]

CLOCK = {"type": "date", "hoverformat": "%-d %b %H:%M"}

_TITLE = {"size": 12, "color": GREY}
_AXIS = {
    "automargin": True,
    "gridcolor": RULE,
    "zerolinecolor": PALE,
    "hoverformat": ",.12~r",  # the data is already rounded
    "title": {"standoff": 8, "font": _TITLE},
    "ticks": "",
    "ticklabelstandoff": 4,
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": COLOURS,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


@dataclass(frozen=True)
class Chart:
    """A Plotly figure, with a title and a caption in plain text. A `wide` one spans the page."""

    title: str
    caption: str
    traces: list[Spec]
    layout: Spec
    wide: bool = False


def layout(x: str, y: str, **more: Any) -> Spec:
    """Return a layout with titled axes. `xaxis` and `yaxis` in `more` add to those axes."""
    for name, title in (("xaxis", x), ("yaxis", y)):
        more[name] = titled(title, **more.get(name, {}))
    return {"template": _TEMPLATE, **more}


def titled(title: str, **more: Any) -> Spec:
    return {"title": {"text": inert(title)}, **more}


def month_axis(months: Sequence[str], most: int = 6) -> Spec:
    """Return an axis for months such as "2024-07", with at most so many of them named."""
    ticks = {"tick0": months[0], "dtick": f"M{math.ceil(len(months) / most)}", "tickangle": 0}
    return {"type": "date", "tickformat": "%b\n%Y", "hoverformat": "%B %Y", **ticks}


def paler_in_part(calendar: Calendar) -> tuple[Spec, str]:
    """Return markers that fade the months which the data covers in part, and a caption's words for them."""
    whole = 24 * pd.PeriodIndex(calendar.months, freq="M").days_in_month
    if not (is_part := calendar.hours < whole - 24).any():
        return {}, ""
    return {"opacity": np.where(is_part, 0.5, 1).tolist()}, " The data covers only part of a pale month."


def clock_times(times: pd.DatetimeIndex) -> list[str]:
    """Write local times for Plotly, which takes no zone, so all keep the first one's offset."""
    offset = timezone(times[0].utcoffset() or pd.Timedelta(0))
    return times.tz_convert(offset).strftime("%Y-%m-%d %H:%M:%S").tolist()


def positions(labels: Sequence[str], *, downwards: bool = False) -> Spec:
    """Return an axis whose 0, 1, 2 … bear these labels, which may be users' text."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [shortened(label) for label in labels]}
    ends = [-0.5, len(labels) - 0.5]
    return ticks | {"range": ends[::-1] if downwards else ends, "showgrid": False, "zeroline": False}


def stacked(panels: Sequence[tuple[str, float]], gap: float = 0.2) -> tuple[list[str], Spec]:
    """Stack panels, each a title and a relative height, and return their y axes' names and layout."""
    top = total = sum(height + gap for _, height in panels) - gap
    names, axes = [], {}
    for number, (title, height) in zip(["", *range(2, len(panels) + 1)], panels, strict=True):
        names.append(f"y{number}")
        axes[f"yaxis{number}"] = titled(title, domain=rounded([max(top - height, 0) / total, top / total]))
        top -= height + gap
    return names, axes


def trace(name: str, x: ArrayLike, y: ArrayLike, **more: Any) -> Spec:
    return {"name": name, "x": rounded(x), "y": rounded(y), **more}


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str | list[str], **more: Any) -> Spec:
    return trace(name, x, y, type="bar", marker={"color": colour}, **more)


def heatmap(title: str, x: ArrayLike, y: ArrayLike, z: ArrayLike, **more: Any) -> Spec:
    """Draw values in shades of one colour, and NaN as blank. `colorbar` in `more` adds to the key."""
    key = {
        "title": {"text": inert(title), "side": "right", "font": _TITLE},
        "thickness": 10,
        "outlinewidth": 0,
    }
    more["colorbar"] = key | more.get("colorbar", {})
    return trace("", x, y, type="heatmap", z=rounded(z), colorscale=_BLUES, hoverongaps=False, **more)


def optimum(x: float, y: float, name: str = "Optimum") -> Spec:
    marker = {"symbol": "diamond", "size": 11, "color": VERMILION, "line": {"color": "white", "width": 1.5}}
    return trace(name, [x], [y], mode="markers", marker=marker, cliponaxis=False)


def rounded(values: ArrayLike) -> Any:
    """Round numbers to four significant digits or to the unit, as nested lists with None for NaN."""

    def short(value: Any) -> Any:
        if isinstance(value, list):
            return [short(item) for item in value]
        if not isinstance(value, float):
            return value
        if not math.isfinite(value):
            return None
        return round(value) if abs(value) >= 1000 or abs(value) < 1e-9 else float(f"{value:.4g}")

    return short(np.asarray(values).tolist())


def inert(text: str) -> str:
    """Escape text, so that Plotly does not read it as markup, a hover field or mathematics."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def shortened(text: str, most: int = 28) -> str:
    """Escape text, and cut out its middle if it has more than so many letters."""
    return inert(text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}")


def in_money(quantity: str, currency: str, per: str = "") -> str:
    """Return an axis title such as "Price (AUD per MWh)"."""
    unit = f"{currency} {per}".strip()
    return f"{quantity} ({unit})" if unit else quantity
