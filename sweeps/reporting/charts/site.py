"""The charts of a site: its bill, its own supply, its peaks, and the sizes of its renewable and battery."""

import numpy as np
from numpy.typing import ArrayLike

from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, Spec, bars, in_money, inert, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.sizing.optimum import SizedDesign
from sweeps.wording import coordinate, counted, figure, money, quantity, scaled

_MOST_CHARGES = 4  # that have a panel; the table has them all
_MAGNITUDES = [(1e6, "M", 1e6), (1e3, "k", 1e5), (1, "", 0)]  # a divisor, its suffix, and from what sum
_LOSS_TO_GAIN = [[0, "#E89A5F"], [0.5, "#FFFFFF"], [1, "#4D9FD0"]]


def bill(briefing: Briefing) -> Chart | None:
    if not (site := briefing.site):
        return None
    sign, name = (1, "Bill") if site.has_load else (-1, "Revenue")
    months, (before, after) = briefing.problem.months, (sign * each for each in site.monthly("bill"))
    totals = [money(each.sum(), briefing.currency) for each in (before, after)]
    what = "The whole bill" if site.has_load else "Exports less imports"
    marker, in_part = drawing.paler_in_part(briefing.shown.calendar)
    days = counted(round(briefing.shown.calendar.hours.sum() / 24) or 1, "day")
    return Chart(
        f"{name} by month",
        f"{what}. Over {days} it is {totals[0]} with no battery, and {totals[1]} with one.{in_part}",
        [each | {"marker": each["marker"] | marker} for each in _before_and_after(months, before, after)],
        layout(
            "Month",
            in_money(name, briefing.currency),
            xaxis=drawing.month_axis(months),
            hovermode="x unified",
        ),
    )


def own_supply(briefing: Briefing) -> Chart | None:
    if not briefing.site or not (shares := briefing.site.shares()):
        return None
    before, after = 100 * np.transpose(list(shares.values()))
    labels = {"texttemplate": "%{y:.0f}%", "textposition": "outside", "cliponaxis": False}
    return Chart(
        "Self-consumption and self-sufficiency",
        "The share of the generation that is used on site, and the share of the load that it meets. What the "
        "battery buys from the grid or sells to it counts for neither.",
        _before_and_after(list(shares), before, after, **labels),
        layout("", "Share (%)", yaxis={"range": [0, 108]}, bargap=0.4),
    )


def peaks(briefing: Briefing) -> Chart | None:
    if (table := briefing.peaks) is None:
        return None
    savings = table.groupby("charge").sum(numeric_only=True)
    names = savings.get("ideal_saving", savings["saving"]).nlargest(_MOST_CHARGES).index.tolist()
    factor, unit = scaled(table["before"].max(), "MW")
    axes, panels = drawing.stacked([(f"Peak ({unit})", 1)] * len(names), gap=0.3)
    series = {"before": ("No battery", drawing.PALE), "after": ("With the battery", drawing.BLUE)}
    if "ideal" in table:
        series |= {"after": ("With the controller", drawing.BLUE), "ideal": ("With foresight", drawing.GREEN)}
    traces, titles = [], []
    for name, axis in zip(names, axes, strict=True):
        rows = table[table["charge"] == name]
        for column, (label, colour) in series.items():
            more = {"yaxis": axis, "showlegend": axis == axes[0], "legendgroup": label, "offsetgroup": label}
            traces.append(bars(label, rows["month"], factor * rows[column], colour, **more))
        title = f"{name[0].upper()}{name[1:]}: saves {money(savings['saving'][name], briefing.currency)}"
        most = f", or {figure(savings['ideal_saving'][name])} with foresight" if "ideal" in table else ""
        titles.append(title + most)
    headings = [
        {"text": inert(title), "x": 1, "xref": "paper", "y": 1, "yref": f"{axis} domain"}
        | {"xanchor": "right", "yanchor": "bottom", "showarrow": False}
        for title, axis in zip(titles, axes, strict=True)
    ]
    some = f" These {len(names)} save the most." if len(savings) > len(names) else ""
    return Chart(
        "Each month's peak",
        f"The highest import in the hours of each demand charge, and its saving over the data.{some}",
        traces,
        layout(
            "Month",
            "",
            xaxis=drawing.month_axis(sorted(set(table["month"]))) | {"anchor": axes[-1]},
            annotations=headings,
            legend={"y": 1, "yref": "container", "yanchor": "top"},
            margin={"t": 48},
            hovermode="x unified",
            height=130 + 130 * len(names),
        )
        | panels,
        wide=True,
    )


def plant_by_capacity(briefing: Briefing) -> Chart | None:
    if not briefing.renewable_map:
        return None
    scales, capacities, returns = briefing.renewable_map
    factor, unit = briefing.scale("MWh")
    if priced := briefing.shown.terms.prices_renewable:
        measure, caption = (
            "Project NPV",
            "Of the solar or wind and the battery together, against having neither.",
        )
    else:
        measure = "NPV" if briefing.shown.terms.is_up_front else "Net value a year"
        caption = "Of the battery alone. The solar or wind has no cost here, so its size is not chosen."
    divisor, suffix = next(each for each in _MAGNITUDES if np.nanmax(np.abs(returns)) >= each[2])[:2]
    best = np.nanmax(returns)
    reach = best if best > 0 else np.nanmax(np.abs(returns))  # deep losses would wash out the gains
    columns, rows = np.arange(len(capacities)), np.arange(len(scales))
    squares = drawing.heatmap(
        in_money(measure, briefing.currency),
        columns,
        rows,
        returns,
        text=[[_short(each / divisor, suffix) for each in line] for line in returns],
        texttemplate="%{text}",
        hovertemplate="%{z:,.12~r}<extra></extra>",
        xgap=2,
        ygap=2,
    ) | {"colorscale": _LOSS_TO_GAIN, "zmin": -reach, "zmax": reach, "showscale": False}
    optima = np.interp([row.capacity for row in scales], capacities, columns)
    name = "The best battery in each row"
    marks = drawing.optimum(0, 0, name) | trace(name, optima, rows + 0.32)
    return Chart(
        f"{in_money(measure, briefing.currency)} by size of solar or wind and of battery",
        f"{caption} All else is as in the design shown. Blue is a gain, and orange a loss.",
        [squares, marks | {"text": [quantity(row.capacity) for row in scales], "hoverinfo": "text"}],
        layout(
            f"Capacity ({unit})",
            "Solar or wind" if priced else "Renewable scale",
            xaxis=drawing.positions([figure(factor * size) if size else "none" for size in capacities]),
            yaxis=drawing.positions([_renewable_size(row) for row in scales]),
            showlegend=True,
            height=110 + 46 * len(scales),
        ),
        wide=True,
    )


def _before_and_after(x: ArrayLike, before: ArrayLike, after: ArrayLike, **more: object) -> list[Spec]:
    return [
        bars(name, x, y, colour, legendgroup=name, offsetgroup=name, **more)
        for name, y, colour in (
            ("No battery", before, drawing.PALE),
            ("With the battery", after, drawing.BLUE),
        )
    ]


def _short(number: float, suffix: str) -> str:
    if np.isnan(number):
        return ""
    return f"{figure(round(number, 2))}{suffix}" if suffix and number else f"{number:z,.0f}"


def _renewable_size(row: SizedDesign) -> str:
    if not row.terms.prices_renewable:
        return coordinate("renewable_scale", row.coordinates["renewable_scale"])
    return quantity(mw, "MW") if (mw := row.terms.renewable_mw(row.coordinates)) else "none"
