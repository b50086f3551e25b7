"""The two charts that the report has no need of: a series as it was read, and a slice of a cube."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from storage.series import Reading, zone
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, inert, layout, trace
from sweeps.study import AXES
from sweeps.wording import axis_title, coordinate, scaled

_MOST_POINTS = 6_000


def series_chart(values: pd.Series, unit: str, colour: str) -> Chart:
    """Draw a series. A long one keeps the lowest and highest step of each stretch, so its peaks show."""
    values = values.set_axis(pd.DatetimeIndex(values.index).tz_localize(None))
    stretches = values.reset_index(drop=True).groupby(lambda step: step * _MOST_POINTS // 2 // len(values))
    kept = values.iloc[sorted({*stretches.idxmin(), *stretches.idxmax()})]
    times = pd.DatetimeIndex(kept.index).strftime("%Y-%m-%d %H:%M").tolist()
    line = trace("", times, kept, mode="lines", line={"color": colour, "width": 1})
    return Chart("", "", [line], layout("", unit, xaxis=drawing.CLOCK, height=200), wide=True)


def in_display_units(reading: Reading) -> tuple[pd.Series, str]:
    """Return a series on its own clock, in kW if it is small, with its unit."""
    values = reading.values.tz_convert(zone(reading.timezone))
    factor, unit = scaled(values.abs().max(), "MW") if reading.kind == "power" else (1, "per MWh")
    return factor * values, unit


def cube_chart(table: pd.DataFrame, title: str, link: Callable[[Any, Any], str], *, as_map: bool) -> Chart:
    """Draw a table as a curve for each row, or as a map. Each point carries its cell's `link`."""
    x, y = str(table.columns.name), table.index.name
    links = [[link(row, column) for column in table.columns] for row in table.index]
    across = [coordinate(x, value) for value in table.columns]
    rows = [coordinate(str(y), value) if y else "" for value in table.index]
    places: Any = range(len(across))
    if as_map and y:
        hover = {"customdata": links, "hovertemplate": "%{z:,}<extra></extra>"}
        heat = drawing.heatmap(title, places, range(len(rows)), table.to_numpy(), **hover)
        axes = {"xaxis": drawing.positions(across), "yaxis": drawing.positions(rows)}
        return Chart("", "", [heat], layout(axis_title(x), axis_title(str(y)), height=420, **axes), wide=True)
    x_title, x_axis = axis_title(x), drawing.positions(across)
    if AXES[x].units in ("MW", "MWh") and (largest := table.columns.to_numpy().max()) < float("inf"):
        factor, unit = scaled(largest, AXES[x].units)
        places, x_title, x_axis = factor * table.columns.to_numpy(), f"{x_title} ({unit})", {}
    curves = [
        trace(inert(name), places, values, mode="lines+markers", marker={"size": 9}, customdata=each)
        for name, values, each in zip(rows, table.to_numpy(), links, strict=True)
    ]
    legend = {"title": {"text": inert(axis_title(str(y)))}} if y else {}
    return Chart("", "", curves, layout(x_title, title, xaxis=x_axis, legend=legend, height=420), wide=True)
