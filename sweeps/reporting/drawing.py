"""What all the charts share: their form, their colours, and how numbers and users' text go into them."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Spec = dict[str, Any]
"""A trace, a layout or a part of one, as Plotly's JSON."""

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE = "#56B4E9", "#CC79A7"
INK, GREY, RULE = "#1C2733", "#66727F", "#E4E8EC"
_BLUES = [[0, "#DDECF6"], [0.5, "#6DB1D9"], [1, "#00436B"]]

_TITLE = {"size": 12, "color": GREY}
_AXIS = {
    "automargin": True,
    "gridcolor": RULE,
    "zerolinecolor": "#AEB7C0",
    "hoverformat": ",.12~r",  # the data is already rounded
    "title": {"standoff": 8, "font": _TITLE},
    "ticks": "",
    "ticklabelstandoff": 4,
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": [BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION],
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
    """A Plotly figure, with a title and a caption in plain text."""

    title: str
    caption: str
    traces: list[Spec]
    layout: Spec


def layout(x: str, y: str, **more: Any) -> Spec:
    """A layout with titled axes. `xaxis` and `yaxis` in `more` add to those axes."""
    for name, title in (("xaxis", x), ("yaxis", y)):
        more[name] = titled(title, **more.get(name, {}))
    return {"template": _TEMPLATE, **more}


def titled(title: str, **more: Any) -> Spec:
    return {"title": {"text": inert(title)}, **more}


def trace(name: str, x: ArrayLike, y: ArrayLike, **more: Any) -> Spec:
    return {"name": name, "x": rounded(x), "y": rounded(y), **more}


def heatmap(title: str, x: ArrayLike, y: ArrayLike, z: ArrayLike, **more: Any) -> Spec:
    """Values in shades of one colour, blank where they are NaN. `colorbar` in `more` adds to the key."""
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
    """Numbers as nested lists, to four significant digits or to the unit, with None for NaN. Text is kept."""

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
    """Text that Plotly will not read as markup, a hover field or mathematics."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def in_money(quantity: str, currency: str, per: str = "") -> str:
    """An axis title such as "Price (AUD per MWh)"."""
    unit = f"{currency} {per}".strip()
    return f"{quantity} ({unit})" if unit else quantity
