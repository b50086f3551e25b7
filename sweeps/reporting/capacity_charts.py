"""The charts that make the case for a capacity: value, marginal value, net value, and the effect of cost."""

from __future__ import annotations

import numpy as np

from sweeps.reporting.briefing import Briefing, drawn_capacities, spread
from sweeps.reporting.drawing import INK, Chart, Spec, in_money, layout, optimum, trace
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.finance import KILO, Investment
from sweeps.wording import axis_title, coordinate

_CURVE = {"mode": "lines+markers", "marker": {"size": 5}}
_MOST_EFFICIENCIES = 6  # the colours that can be told apart


def value(briefing: Briefing, row: Appraisal) -> Chart:
    axis = next(axis for axis in briefing.axes if axis.endswith("efficiency"))
    efficiencies = briefing.axes[axis]
    replayed = " It is the realized value." if briefing.sizing.appraiser.foresight else ""
    traces = []
    for at in spread(len(efficiencies), _MOST_EFFICIENCIES, keep=efficiencies.index(row.coordinates[axis])):
        if other := briefing.like(row, **{axis: efficiencies[at]}):
            capacities = drawn_capacities(other)
            name = coordinate(axis, efficiencies[at])
            traces.append(trace(name, capacities, other.curve.value(capacities), **_CURVE))
    return Chart(
        "Value against capacity",
        f"U(C), what the store is worth each year before its cost, by {axis_title(axis).lower()}.{replayed}",
        traces + _optimum(briefing, row, "value"),
        _against_capacity(in_money("Value a year", briefing.currency)),
    )


def marginal_value(briefing: Briefing, row: Appraisal) -> Chart:
    capacities, costs = drawn_capacities(row), row.costs
    traces = [trace("U′(C)", capacities, row.curve.slope(capacities), **_CURVE)]
    caption = "U′(C), what one more MWh adds each year."
    if costs.fades:
        traces.append(trace("After fade", capacities, costs.level_slope(row.curve, capacities), mode="lines"))
    if briefing.costed:
        dashes = {"color": INK, "dash": "dash", "width": 1.5}
        traces.append(
            trace("Annual cost", capacities[[0, -1]], [costs.per_mwh] * 2, mode="lines", line=dashes)
        )
        traces.append(optimum(row.capacity, float(costs.level_slope(row.curve, row.capacity))))
        caption += (
            f" It pays to grow while that{', after fade,' if costs.fades else ''} is above the annual cost."
        )
    return Chart(
        "Marginal value against cost" if briefing.costed else "Marginal value",
        caption,
        traces,
        _against_capacity(in_money("Marginal value", briefing.currency, "per MWh a year")),
    )


def net_value(briefing: Briefing, row: Appraisal) -> Chart | None:
    if not briefing.costed:
        return None
    capacities = drawn_capacities(row)
    if row.costs.lump:  # the cost of the power is a drop just after 0
        capacities = np.insert(capacities, 1, 1e-6 * capacities[1])
    net_values = row.costs.net_value(row.curve, capacities)
    if row.capacity:  # deep losses far beyond the optimum would flatten the peak
        shown = np.flatnonzero(net_values >= -row.figures["net_value"])[-1] + 2
        capacities, net_values = capacities[:shown], net_values[:shown]
    return Chart(
        "Net value against capacity",
        "Value less cost, as a level yearly sum. The flatter the top, the less the exact size matters.",
        [trace("Net value", capacities, net_values, **_CURVE), *_optimum(briefing, row, "net_value")],
        _against_capacity(in_money("Net value a year", briefing.currency)),
    )


def capacity_by_cost(briefing: Briefing, row: Appraisal) -> Chart | None:
    capacities = np.union1d(np.linspace(0, row.design.largest, 401), row.curve.capacities)[1:]
    net_values = row.costs.net_value(row.curve, capacities)

    title, ours = in_money("Annual cost", briefing.currency, "per MWh a year"), row.costs.per_mwh
    rate = 1.0  # the annual cost per MWh that each unit along the axis adds
    if isinstance(row.terms, Investment):
        title, ours = in_money("Up-front energy cost", briefing.currency, "per kWh"), row.terms.energy_cost
        rate = KILO * row.terms.charge_rate

    # Below the floor the largest store is best, and above the ceiling none pays.
    ceiling = ours + (net_values / capacities).max() / rate
    floor = ours + ((net_values[-1] - net_values[:-1]) / (capacities[-1] - capacities[:-1])).min() / rate
    if ceiling <= 0:
        return None
    between = np.linspace(np.clip(floor, 0, 0.999 * ceiling), 0.999 * ceiling, 20)
    costs = np.union1d(between, [0, ours, 1.001 * ceiling, 1.1 * ceiling])
    at_each_cost = net_values - np.outer(rate * (costs - ours), capacities)
    best = np.where(at_each_cost.max(axis=1) > 0, capacities[at_each_cost.argmax(axis=1)], 0)
    hover = "About %{y:,.2~r} MWh at a cost of %{x:,.3~r}<extra></extra>"
    line = trace("Optimal capacity", costs, best, mode="lines", hovertemplate=hover)
    return Chart(
        "Optimal capacity against cost",
        "The size to build at other costs, up to the largest swept. The line is interpolated between solves.",
        [line, *([optimum(ours, row.capacity, "At this study's cost")] if briefing.costed else [])],
        layout(title, "Optimal capacity (MWh)", yaxis={"rangemode": "tozero"}, showlegend=True),
    )


def _optimum(briefing: Briefing, row: Appraisal, figure: str) -> list[Spec]:
    return [optimum(row.capacity, row.figures[figure])] if briefing.costed else []


def _against_capacity(title: str) -> Spec:
    return layout("Capacity (MWh)", title, yaxis={"rangemode": "tozero"}, showlegend=True)
