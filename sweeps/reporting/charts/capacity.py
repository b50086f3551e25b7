"""The charts that make the case for a capacity: value, marginal value, net value, and the effect of cost."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweeps.reporting.charts.drawing import INK, Chart, Spec, in_money, layout, optimum, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.sampling import drawn_capacities, spread
from sweeps.sizing.optimum import SizedDesign
from sweeps.study import KW_PER_MW
from sweeps.wording import axis_name, coordinate

_CURVE = {"mode": "lines+markers", "marker": {"size": 5}}
_MOST_EFFICIENCIES = 6  # the colours that can be told apart


def durations(briefing: Briefing, row: SizedDesign) -> Chart | None:
    alike = [briefing.like(row, duration=hours) for hours in briefing.axes.get("duration", ())]
    rows = [other.per_mw for other in alike if other and other.per_mw]
    if len(rows) < 2 or not row.per_mw:
        return None
    labels = [coordinate("duration", other.coordinates["duration"]) for other in rows]
    figures = {"Value": [mw.earnings[0] for mw in rows]}
    figures |= {"Net value": [mw.net_value for mw in rows]} if briefing.costed else {}
    return Chart(
        "Each MW, by duration",
        "Every MW earns alike here, so the choice is of the hours of storage behind it.",
        [trace(name, labels, each, type="bar") for name, each in figures.items()],
        layout("Duration", in_money("A year", briefing.currency, "per MW"), showlegend=True),
    )


def value(briefing: Briefing, row: SizedDesign) -> Chart:
    axis = next(axis for axis in briefing.axes if axis.endswith("efficiency"))
    efficiencies = briefing.axes[axis]
    traces = []
    for at in spread(len(efficiencies), _MOST_EFFICIENCIES, keep=efficiencies.index(row.coordinates[axis])):
        if other := briefing.like(row, **{axis: efficiencies[at]}):
            capacities = drawn_capacities(other)
            name = coordinate(axis, efficiencies[at]) if len(efficiencies) > 1 else "Value"
            traces.append(_line(briefing, name, capacities, other.curve.value(capacities), **_CURVE))
    by = f", by {axis_name(axis)}" if len(efficiencies) > 1 else ""
    caption = f"What the battery is worth each year before its cost{by}."
    if row.best_case:
        caption += " The dotted line is what it would be worth with perfect foresight."
        capacities, dots = drawn_capacities(row), {"color": INK, "dash": "dot", "width": 1.5}
        most = row.best_case.curve.value(capacities)
        traces.append(_line(briefing, "With foresight", capacities, most, mode="lines", line=dots))
    return Chart(
        "Value against capacity",
        caption,
        traces + _optimum(briefing, row, row.value),
        _against_capacity(briefing, in_money("Value a year", briefing.currency)),
    )


def marginal_value(briefing: Briefing, row: SizedDesign) -> Chart:
    capacities, costs = drawn_capacities(row), row.costs
    factor, unit = briefing.scale("MWh")
    name = "Marginal value" if row.life.is_level else "When new"
    traces = [_line(briefing, name, capacities, row.curve.slope(capacities) / factor, **_CURVE)]
    caption = f"What one more {unit} adds each year."
    if ages := not row.life.is_level:
        slopes = row.lifetime_curve.slope(capacities) / factor
        traces.append(_line(briefing, "Over its life", capacities, slopes, mode="lines"))
    if briefing.costed:
        dashes = {"color": INK, "dash": "dash", "width": 1.5}
        ends, level = capacities[[0, -1]], [costs.per_mwh / factor] * 2
        cost = _line(briefing, "Annual cost", ends, level, mode="lines", line=dashes)
        traces += [cost, *_optimum(briefing, row, float(row.lifetime_curve.slope(row.capacity)) / factor)]
        caption += (
            f" It pays to grow while that{', over its life,' if ages else ''} is above the annual cost."
        )
        if briefing.problem.study.has_controller:
            caption += " A controller's value is bumpy, so the optimum is that of a smooth fit."
    return Chart(
        "Marginal value against cost" if briefing.costed else "Marginal value",
        caption,
        traces,
        _against_capacity(briefing, in_money("Marginal value", briefing.currency, f"per {unit} a year")),
    )


def net_value(briefing: Briefing, row: SizedDesign) -> Chart | None:
    if not briefing.costed:
        return None
    capacities = drawn_capacities(row)
    if row.costs.fixed:  # the cost of the power is a drop just after 0
        capacities = np.insert(capacities, 1, 1e-6 * capacities[1])
    net_values = row.net_values(capacities)
    if row.capacity:  # deep losses far beyond the optimum would flatten the peak
        shown = np.flatnonzero(net_values >= -row.net_value)[-1] + 2
        capacities, net_values = capacities[:shown], net_values[:shown]
    return Chart(
        "Net value against capacity",
        "What is left each year after the cost. The flatter the top, the less the exact size matters.",
        [
            _line(briefing, "Net value", capacities, net_values, **_CURVE),
            *_optimum(briefing, row, row.net_value),
        ],
        _against_capacity(briefing, in_money("Net value a year", briefing.currency)),
    )


def capacity_by_cost(briefing: Briefing, row: SizedDesign) -> Chart | None:
    capacities = np.union1d(np.linspace(0, row.design.largest, 401), row.lifetime_curve.capacities)[1:]
    net_values = row.net_values(capacities)

    factor, unit = briefing.scale("MWh")
    title, ours = in_money("Annual cost", briefing.currency, f"per {unit} a year"), row.costs.per_mwh / factor
    rate = factor  # the annual cost per MWh that each unit along the axis adds
    if row.terms.is_up_front and row.terms.charge_rate:
        title, ours = in_money("Up-front energy cost", briefing.currency, "per kWh"), row.terms.energy_cost
        rate = KW_PER_MW * row.terms.charge_rate

    # Below the floor the largest battery is best, and above the ceiling none pays.
    ceiling = ours + (net_values / capacities).max() / rate
    floor = ours + ((net_values[-1] - net_values[:-1]) / (capacities[-1] - capacities[:-1])).min() / rate
    if ceiling <= 0:
        return None
    between = np.linspace(np.clip(floor, 0, 0.999 * ceiling), 0.999 * ceiling, 20)
    costs = np.union1d(between, [0, ours, 1.001 * ceiling, 1.1 * ceiling])
    at_each_cost = net_values - np.outer(rate * (costs - ours), capacities)
    best = np.where(at_each_cost.max(axis=1) > 0, capacities[at_each_cost.argmax(axis=1)], 0)
    hover = f"About %{{y:,.2~r}} {unit} at a cost of %{{x:,.3~r}}<extra></extra>"
    line = trace("Optimal capacity", costs, factor * best, mode="lines", hovertemplate=hover)
    return Chart(
        "Optimal capacity against cost",
        "The size to build at other costs, up to the largest swept. The line is interpolated between solves.",
        [line, *([optimum(ours, factor * row.capacity, "At this study's cost")] if briefing.costed else [])],
        layout(title, f"Optimal capacity ({unit})", yaxis={"rangemode": "tozero"}, showlegend=True),
    )


def _line(briefing: Briefing, name: str, capacities: np.ndarray, y: ArrayLike, **more: Any) -> Spec:
    return trace(name, briefing.scale("MWh")[0] * capacities, y, **more)


def _optimum(briefing: Briefing, row: SizedDesign, y: float) -> list[Spec]:
    if not briefing.costed or row.unit:
        return []
    name = "Best of those swept" if row.outcome == "at_largest" else "Optimum"
    return [optimum(briefing.scale("MWh")[0] * row.capacity, y, name)]


def _against_capacity(briefing: Briefing, title: str) -> Spec:
    return layout(
        f"Capacity ({briefing.scale('MWh')[1]})", title, yaxis={"rangemode": "tozero"}, showlegend=True
    )
