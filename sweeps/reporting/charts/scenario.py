"""The charts that compare the scenarios: a bar for each of a few, and a dot for each of many."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from sweeps.reporting.charts.drawing import (
    BLUE,
    PALE,
    VERMILION,
    Chart,
    Spec,
    bars,
    in_money,
    inert,
    layout,
    positions,
    trace,
)
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.comparison import MEASURES, Comparison

_MOST_NAMED = 20
_ALIKE = 0.995  # the least capacity over the most, where a chart would show no difference


def scenarios(briefing: Briefing) -> Chart | None:
    if not (comparison := briefing.comparison):
        return None
    measure, one_size = comparison.measure, comparison.one_size
    own = [row.figures[measure] for row in comparison.league]
    if not any(own):
        return None
    if one_size is None or measure != comparison.one_size_measure:
        traces = [_series(comparison, "Its own best store", own, BLUE)]
        caption = "Each scenario with the store that is best for it, or that comes nearest to paying."
    else:
        traces = [
            _series(comparison, "Its own best store", own, PALE),
            _series(comparison, "The one size", one_size[measure], BLUE),
        ]
        caption = "The gap is the regret: what the one size gives up against knowing the scenario beforehand."
    name = MEASURES[measure]
    return Chart(
        f"{name} in each scenario", caption, traces, _axes(comparison, in_money(name, briefing.currency))
    )


def scenario_capacities(briefing: Briefing) -> Chart | None:
    if not (comparison := briefing.comparison) or not briefing.costed:
        return None
    sizes = [row.capacity for row in comparison.league]
    if all(row.unit for row in comparison.league) or min(sizes) >= _ALIKE * max(sizes):
        return None
    factor, unit = briefing.scale("MWh")
    own = [factor * size for size in sizes]
    traces = [_series(comparison, "Its own best store", own, PALE)]
    if comparison.one_size is not None:
        ends, size = [-0.5, len(own) - 0.5], [factor * comparison.one_size["optimal_capacity"].iloc[0]] * 2
        x, y = (size, ends) if _is_named(comparison) else ([1, len(own)], size)
        traces.append(trace("The one size", x, y, mode="lines", line={"color": VERMILION, "dash": "dash"}))
    return Chart(
        "The best capacity in each scenario",
        "In the same order. A capacity of 0 means that no store pays.",
        traces,
        _axes(comparison, f"Capacity ({unit})"),
    )


def _is_named(comparison: Comparison) -> bool:
    return len(comparison.league) <= _MOST_NAMED


def _series(comparison: Comparison, name: str, values: ArrayLike, colour: str) -> Spec:
    count, named = len(comparison.league), _is_named(comparison)
    hover = f"%{{hovertext}}: %{{{'x' if named else 'y'}:,.12~r}}"
    more: dict[str, Any] = {"hovertext": list(map(inert, comparison.labels)), "hovertemplate": hover}
    if named:
        return bars(name, values, range(count), colour, orientation="h", **more)
    return trace(
        name, range(1, count + 1), values, mode="markers", marker={"color": colour, "size": 5}, **more
    )


def _axes(comparison: Comparison, title: str) -> Spec:
    if not _is_named(comparison):
        return layout("Place in the league", title, yaxis={"rangemode": "tozero"}, showlegend=True)
    names = positions(comparison.labels, downwards=True)
    return layout(title, "", yaxis=names, showlegend=True, height=120 + 30 * len(comparison.league))
