"""The charts that show where the value comes from: the operating rule, the objective and the month."""

import numpy as np

from solver.accounting.streams import STREAMS
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, in_money, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.sizing.optimum import SizedDesign
from sweeps.wording import coordinate, quantity

_MOST_LABELLED = 42  # squares of the map that have room for their figures


def period_by_initial_level(briefing: Briefing, row: SizedDesign) -> Chart | None:
    periods, levels = briefing.axes["period"], briefing.axes["initial_level"]
    if len(periods) == 1 or len(levels) == 1:
        return None
    at = _nearest_swept(row)
    basis = "realized_value" if row.best_case else "value"
    values = [
        [_swept(briefing.like(row, period=period, initial_level=level), at, basis) for period in periods]
        for level in levels
    ]
    labelled = np.size(values) <= _MOST_LABELLED
    squares = drawing.heatmap(
        in_money("Value a year", briefing.currency),
        [coordinate("period", period) for period in periods],
        [coordinate("initial_level", level) for level in levels],
        values,
        xgap=2,
        ygap=2,
        texttemplate="%{z:,.12~r}" if labelled else "",
        hovertemplate="%{z:,.12~r} a year<br>%{x} period, starting at %{y}<extra></extra>",
    )
    categories = {"type": "category", "showgrid": False}
    return Chart(
        "Period by initial level",
        f"The value of {quantity(row.design.capacities[at])}, which must be back at its initial "
        "state of charge as each period ends.",
        [squares],
        layout("Period", "Initial state of charge", xaxis=categories, yaxis=categories),
    )


def objectives(briefing: Briefing, row: SizedDesign) -> Chart | None:
    names = briefing.axes["objective"]
    if len(names) == 1:
        return None
    at, labels = _nearest_swept(row), [coordinate("objective", name).capitalize() for name in names]

    def part(variable: str) -> np.ndarray:
        return np.array([_swept(briefing.like(row, objective=name), at, variable) for name in names])

    streams = {
        name: stream for name, stream in STREAMS.items() if name in (row.design.cells.dtype.names or ())
    }
    parts = {"Owner's cash": sum(stream.sign * part(name) for name, stream in streams.items() if stream.cash)}
    parts |= {
        stream.label: part(name) for name, stream in streams.items() if not stream.cash and part(name).any()
    }
    bars = [trace(label, labels, values, type="bar") for label, values in parts.items()]
    dash = {"symbol": "line-ew", "size": 40, "line": {"color": drawing.INK, "width": 2.5}}
    is_expected = briefing.problem.states > 1 and not briefing.problem.study.has_controller
    expected = " These are expectations over the states." if is_expected else ""
    return Chart(
        "Who gains under each objective",
        f"At {quantity(row.design.capacities[at])}. The surpluses are the "
        f"community's, from the prices that the battery moves.{expected}",
        [*bars, trace("Total", labels, part("total_value"), mode="markers", marker=dash)],
        layout("Objective", in_money("Value a year", briefing.currency), barmode="relative", bargap=0.45)
        | {"hovermode": "x unified"},
    )


def months(briefing: Briefing, row: SizedDesign) -> Chart | None:
    labels = row.calendar.months
    if len(labels) == 1:
        return None
    capacity = row.shown_capacity
    values = row.curve.cells[capacity]["monthly_value"]
    marker, in_part = drawing.paler_in_part(row.calendar)
    return Chart(
        "Value by month",
        f"What {quantity(capacity)} earns in each month.{in_part}",
        [trace("Value", labels, values, type="bar", marker=marker)],
        layout("Month", in_money("Value", briefing.currency), xaxis=drawing.month_axis(labels)),
    )


def years(briefing: Briefing, row: SizedDesign) -> Chart | None:
    if len(whole := row.calendar.whole_years) < 2:
        return None
    values = row.calendar.months_in(whole) @ row.curve.cells[row.shown_capacity]["monthly_value"]
    return Chart(
        "Value by year",
        f"What a new battery of {quantity(row.shown_capacity)} earns in each whole calendar year.",
        [trace("Value", [str(year) for year in whole], values, type="bar")],
        layout("Year", in_money("Value", briefing.currency), xaxis={"type": "category"}),
    )


def _nearest_swept(row: SizedDesign) -> int:
    """Return the position of the swept capacity nearest the optimum, at which designs are compared."""
    capacities = row.design.capacities
    distances = np.where(row.design.done & (capacities > 0), np.abs(capacities - row.capacity), np.inf)
    return int(distances.argmin())


def _swept(row: SizedDesign | None, at: int, variable: str) -> float:
    """Return a variable at a swept capacity, or NaN where there is none."""
    return row.design.cells[at][variable] if row else np.nan
