"""The charts that compare the scenarios: a bar for each of a few, and a dot for each of many."""

from typing import Any

from numpy.typing import ArrayLike

from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, Spec, bars, in_money, inert, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import MEASURES, Comparison

_MOST_NAMED = 20
_ALIKE = 0.995  # the least capacity over the most, where a chart would show no difference


def scenarios(briefing: Briefing) -> Chart | None:
    if not (comparison := briefing.comparison):
        return None
    measure, one_size = comparison.measure, comparison.one_size
    own = comparison.scores
    if not any(own):
        return None
    if not one_size or measure != one_size.rows[0].measure:
        traces = [_series(comparison, "Its own best battery", own, drawing.BLUE)]
        caption = "Each scenario with the battery that is best for it, or that comes nearest to paying."
    else:
        traces = [
            _series(comparison, "Its own best battery", own, drawing.PALE),
            _series(comparison, "The one size", one_size.gains, drawing.BLUE),
        ]
        caption = "The gap is what the one size gives up, against a battery chosen for that scenario."
    name = MEASURES[measure]
    return Chart(
        f"{name} in each scenario", caption, traces, _axes(comparison, in_money(name, briefing.currency))
    )


def scenario_capacities(briefing: Briefing) -> Chart | None:
    if not (comparison := briefing.comparison) or not briefing.costed:
        return None
    sizes = [row.capacity for row in comparison.rows]
    if all(row.unit for row in comparison.rows) or min(sizes) >= _ALIKE * max(sizes):
        return None
    factor, unit = briefing.scale("MWh")
    own = [factor * size for size in sizes]
    traces = [_series(comparison, "Its own best battery", own, drawing.PALE)]
    if comparison.one_size is not None:
        ends, size = [-0.5, len(own) - 0.5], [factor * comparison.one_size.capacity] * 2
        x, y = (size, ends) if _is_named(comparison) else ([1, len(own)], size)
        traces.append(
            trace("The one size", x, y, mode="lines", line={"color": drawing.VERMILION, "dash": "dash"})
        )
    return Chart(
        "The best capacity in each scenario",
        "In the same order. A capacity of 0 means that no battery pays.",
        traces,
        _axes(comparison, f"Capacity ({unit})"),
    )


def _labels(comparison: Comparison) -> list[str]:
    return [row.coordinates["scenario"] for row in comparison.rows]


def _is_named(comparison: Comparison) -> bool:
    return len(comparison.rows) <= _MOST_NAMED


def _series(comparison: Comparison, name: str, values: ArrayLike, colour: str) -> Spec:
    count, named = len(comparison.rows), _is_named(comparison)
    hover = f"%{{hovertext}}: %{{{'x' if named else 'y'}:,.12~r}}"
    more: dict[str, Any] = {"hovertext": list(map(inert, _labels(comparison))), "hovertemplate": hover}
    if named:
        return bars(name, values, range(count), colour, orientation="h", **more)
    return trace(
        name, range(1, count + 1), values, mode="markers", marker={"color": colour, "size": 5}, **more
    )


def _axes(comparison: Comparison, title: str) -> Spec:
    if not _is_named(comparison):
        return layout("Place in the ranking", title, yaxis={"rangemode": "tozero"}, showlegend=True)
    names = drawing.positions(_labels(comparison), downwards=True)
    return layout(title, "", yaxis=names, showlegend=True, height=120 + 30 * len(comparison.rows))
