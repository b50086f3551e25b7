"""The charts of the battery at work through a day."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweeps.problem.schedules import held_column
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, Spec, in_money, inert, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.losses import daily_losses
from sweeps.sizing.findings import daily_values
from sweeps.wording import money, quantity, scaled

_FILLED = {"fill": "tozeroy"}
_ROUNDING = 1e-9


class Panel(NamedTuple):
    """One strip of a day's chart. Its height is relative to the others'."""

    title: str
    height: float
    traces: list[Spec]


def dispatch(briefing: Briefing) -> Chart:
    steps = briefing.schedule
    day = _steps_on(steps, _median_day(steps))
    title = "A day at the meter" if briefing.site else "A typical day"
    earned = money((day["value"] - day.get("demand_saving", 0.0)).sum(), briefing.currency)
    earned += ", demand charges aside" if "demand_saving" in day else ""
    return _day_chart(
        briefing, day, title, f"the median day by value: {briefing.shown_battery} earns {earned}"
    )


def peak_day(briefing: Briefing) -> Chart | None:
    site, steps = briefing.site, briefing.schedule
    if not site or not (site.before["demand"].any() or site.before["overload"].any()):
        return None
    day = _steps_on(steps, pd.DatetimeIndex(steps.index).date[steps["baseline_meter"].argmax()])
    before, after = (quantity(day[name].max(), "MW") for name in ("baseline_meter", "meter"))
    story = f"when imports reach {before} with no battery, and {after} with it"
    return _day_chart(briefing, day, "The day of the highest import", story)


def worst_day(briefing: Briefing) -> Chart | None:
    steps, ideal = briefing.schedule, briefing.ideal_schedule
    if ideal is None:
        return None
    losses = daily_losses(steps, ideal, briefing.problem.horizons.tariff.demand)
    totals = losses.sum(axis=1)
    if totals.max() <= _ROUNDING * ideal["value"].abs().sum():
        return None
    story = f"when the controller fell {money(totals.max(), briefing.currency)} short of perfect foresight"
    if demand := losses["demand"].iloc[totals.argmax()]:
        story += f". Letting the month's peak rise cost {money(demand, briefing.currency)}"
    day = _steps_on(steps.join(ideal.add_prefix("ideal_")), totals.index[int(totals.argmax())])
    return _day_chart(briefing, day, "The day on which the controller lost most", story)


def week(briefing: Briefing, first: date) -> Chart:
    """Draw the seven days from `first`, or as many of them as the data has."""
    days = pd.DatetimeIndex(briefing.schedule.index).date
    steps = briefing.schedule[(days >= first) & (days < first + timedelta(days=7))]
    story = f"and the days after, with {briefing.shown_battery}"
    chart = _day_chart(briefing, steps, "A week of operation", story)
    return replace(chart, layout=chart.layout | {"xaxis": chart.layout["xaxis"] | {"tickformat": ""}})


def _day_chart(briefing: Briefing, day: pd.DataFrame, title: str, story: str) -> Chart:
    starts = pd.DatetimeIndex(day.index)
    edges = drawing.clock_times(
        pd.date_range(starts[0], periods=len(starts) + 1, freq=briefing.problem.inputs.step)
    )
    flows = briefing.schedule.filter(["power", "load", "output", "meter"])
    scale = scaled(flows.abs().to_numpy().max() or briefing.shown.shown_capacity, "MW")
    panels = [*_prices(briefing, day), *_meter(briefing, day, *scale), *_battery(briefing, day, *scale)]
    axes, frames = drawing.stacked([(panel.title, panel.height) for panel in panels])
    list(frames.values())[-1]["rangemode"] = "tozero"
    caption, bands = f"{starts[0].day} {starts[0]:%B %Y}, {story}.", _dearest_hours(briefing, day, edges)
    if briefing.problem.horizons.market.has_impact:
        caption += " Any gap between the prices before and after is the battery's doing."
    if briefing.problem.study.reserves:
        caption += " Reserves above 0 stand ready to discharge, and those below to charge."
    if bands:
        caption += " Imports cost most in the shaded hours."
    return Chart(
        title,
        caption,
        [
            each | {"x": edges, "yaxis": axis}
            for panel, axis in zip(panels, axes, strict=True)
            for each in panel.traces
        ],
        layout(
            f"Time ({briefing.problem.inputs.timezone})",
            "",
            xaxis=drawing.CLOCK | {"anchor": axes[-1], "tickformat": "%H:%M"},
            hovermode="x unified",
            hoversubplots="axis",
            legend={"traceorder": "normal"},
            shapes=bands,
            height=100 + round(105 * sum(panel.height for panel in panels)),
        )
        | frames,
        wide=True,
    )


def _prices(briefing: Briefing, day: pd.DataFrame) -> Iterator[Panel]:
    """Draw the wholesale price, and what a site pays and is paid where that differs from it."""
    study, lines = briefing.problem.study, []
    if not (study.price or study.export_price):
        return
    if briefing.problem.horizons.market.has_impact:
        lines += [
            ("Price before", "price_before", drawing.GREY),
            ("Price after", "price_after", drawing.VERMILION),
        ]
    elif study.price:
        lines += [("Price", "price_before", drawing.GREY)]
    for name, column, colour in (
        ("Import price", "import_price", drawing.PURPLE),
        ("Export price", "export_price", drawing.SKY),
    ):
        if column in day and not day[column].equals(day["price_before"]):
            lines.append((name, column, colour))
    factor, unit = briefing.scale("MWh")
    traces = [_held(name, day[column] / factor, colour) for name, column, colour in lines]
    yield Panel(in_money("Price", briefing.currency, f"per {unit}"), 1.6, traces)


def _meter(briefing: Briefing, day: pd.DataFrame, factor: float, unit: str) -> Iterator[Panel]:
    if not (site := briefing.site):
        return
    flows = factor * day[["load", "output", "spill", "meter", "baseline_meter"]]
    load, output = ("Metered imports", "Metered exports") if site.is_netted else ("Load", "Generation")
    lines = [
        (output, "output", "#D9B400", _FILLED),
        ("Curtailed", "spill", drawing.VERMILION, _FILLED),
        (load, "load", drawing.INK, {}),
    ]
    traces = [
        _held(name, flows[column], colour, **more)
        for name, column, colour, more in lines
        if flows[column].abs().max() > 1e-6
    ]
    if traces:
        yield Panel(f"Site ({unit})", 1.2, traces)
    sign, way = (1, "Import") if site.has_load else (-1, "Export")
    filled = {} if "ideal_meter" in day else _FILLED  # an axis from 0 would hide a small loss at a high peak
    before = _held(f"{way} with no battery", sign * flows["baseline_meter"], drawing.PALE, **filled)
    after = _held(f"{way} with the battery", sign * flows["meter"], "#00436B")
    traces = [before, after]
    if "peak_target" in day and day["peak_target"].notna().any():
        traces.append(_held("Peak target", sign * factor * day["peak_target"], drawing.VERMILION, dash="dot"))
    if "ideal_meter" in day:
        traces.append(
            _held(f"{way} with foresight", sign * factor * day["ideal_meter"], drawing.GREEN, dash="dash")
        )
    yield Panel(f"Net {way.lower()} ({unit})", 1.4, traces)


def _battery(briefing: Briefing, day: pd.DataFrame, factor: float, unit: str) -> Iterator[Panel]:
    selling, buying = ("Discharging", "Charging") if briefing.site else ("Selling", "Buying")
    power = [
        _held(selling, factor * day["power"].clip(lower=0), drawing.BLUE, **_FILLED),
        _held(buying, factor * day["power"].clip(upper=0), drawing.ORANGE, **_FILLED),
    ]
    if "called" in day and day["called"].any():
        power.append(_held("Called", factor * day["called"], drawing.INK))
    yield Panel(f"Power ({unit})", 1, power)
    if held := list(_reserves(briefing, day, factor)):
        yield Panel(f"Reserves ({unit})", 1.2, held)

    factor, unit = scaled(briefing.shown.shown_capacity, "MWh")
    design = briefing.shown.coordinates
    initial = design["initial_level"] * design.get("depth_of_discharge", 1.0) * briefing.shown.shown_capacity

    def stored(name: str, steps: pd.DataFrame, dash: str) -> Spec:
        levels = [steps["level"].shift(fill_value=initial)[day.index[0]], *steps["level"][day.index]]
        return trace(
            name, [], factor * np.array(levels), mode="lines", line={"color": drawing.GREEN, "dash": dash}
        )

    traces = [stored("State of charge", briefing.schedule, "solid")]
    if "ideal_level" in day and briefing.ideal_schedule is not None:
        traces.append(stored("State of charge with foresight", briefing.ideal_schedule, "dash"))
    yield Panel(f"Stored ({unit})", 1, traces)


def _reserves(briefing: Briefing, day: pd.DataFrame, factor: float) -> Iterator[Spec]:
    """Up and down are stacked apart, as they draw on opposite sides of the battery's power."""
    colours = cycle([drawing.PURPLE, drawing.SKY, drawing.VERMILION, drawing.GREY, *drawing.COLOURS[:3]])
    for name, product in briefing.problem.study.reserves.items():
        colour = next(colours)
        for at, way in enumerate(["up", "down"] if product.direction == "both" else [product.direction]):
            held = (factor if way == "up" else -factor) * day[held_column(name)]
            yield _held(inert(name), held, colour, stackgroup=way, legendgroup=inert(name), showlegend=not at)


def _held(name: str, values: pd.Series, colour: str, dash: str = "solid", **more: Any) -> Spec:
    """Draw a line that keeps each step's value until the next. Its times are still to be given."""
    line = {"shape": "hv", "color": colour, "width": 1.5, "dash": dash}
    return trace(name, [], [*values, values.iloc[-1]], mode="lines", line=line, **more)


def _dearest_hours(briefing: Briefing, day: pd.DataFrame, edges: list[str]) -> list[Spec]:
    """Shade a tariff's highest rate of the day, where there is no panel of prices."""
    study = briefing.problem.study
    if study.price or study.export_price or day["import_price"].nunique() == 1:
        return []
    is_dearest = np.r_[False, day["import_price"] == day["import_price"].max(), False]
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    return [
        band | {"x0": edges[start], "x1": edges[end], "fillcolor": "rgba(204, 121, 167, 0.12)"}
        for start, end in np.flatnonzero(np.diff(is_dearest)).reshape(-1, 2)
    ]


def _median_day(steps: pd.DataFrame) -> date:
    """Find the day whose value is the median among days of the usual length."""
    lengths = steps.groupby(pd.DatetimeIndex(steps.index).date).size()
    usual = daily_values(steps)[lengths == lengths.mode().max()].sort_values()
    return usual.index[len(usual) // 2]


def _steps_on(steps: pd.DataFrame, day: date) -> pd.DataFrame:
    return steps[pd.DatetimeIndex(steps.index).date == day]
