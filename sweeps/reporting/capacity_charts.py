"""The charts that make the case for a capacity: value, marginal value, net value, and the effect of cost."""

from __future__ import annotations

import numpy as np

from sweeps.reporting.briefing import Briefing, drawn_capacities, spread
from sweeps.reporting.drawing import BLUE, INK, Chart, Spec, in_money, layout, optimum, trace
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.finance import Investment
from sweeps.sizing.wording import coordinate

_CAPACITY = "Capacity (MWh)"
_CURVE = {"mode": "lines+markers", "marker": {"size": 5}}
_MOST_EFFICIENCIES = 6  # the colours that can be told apart


def value(briefing: Briefing, row: Appraisal) -> Chart:
    axis = next(axis for axis in briefing.axes if axis.endswith("efficiency"))
    efficiencies = briefing.axes[axis]
    traces = []
    for at in spread(len(efficiencies), _MOST_EFFICIENCIES, keep=efficiencies.index(row.coordinates[axis])):
        if other := briefing.like(row, **{axis: efficiencies[at]}):
            capacities = drawn_capacities(other)
            name = coordinate(axis, efficiencies[at])
            traces.append(trace(name, capacities, other.curve.value(capacities), **_CURVE))
    return Chart(
        "Value against capacity",
        f"U(C), what the store is worth each year before its cost, for each {axis.replace('_', ' ')}.",
        traces + _optimum(briefing, row, "value"),
        _against_capacity("Value", briefing.currency, "a year"),
    )


def marginal_value(briefing: Briefing, row: Appraisal) -> Chart:
    capacities, costs, fades = drawn_capacities(row), row.costs, len(row.costs.fading) > 1
    traces = [trace("U′(C)", capacities, row.curve.slope(capacities), **_CURVE)]
    caption = "U′(C), what one more MWh adds each year."
    if fades:
        traces.append(trace("After fade", capacities, costs.level_slope(row.curve, capacities), mode="lines"))
    if briefing.costed:
        dashes = {"color": INK, "dash": "dash", "width": 1.5}
        traces.append(
            trace("Annual cost", capacities[[0, -1]], [costs.per_mwh] * 2, mode="lines", line=dashes)
        )
        traces.append(optimum(row.capacity, float(costs.level_slope(row.curve, row.capacity))))
        caption += f" It pays to grow while that{', after fade,' if fades else ''} is above the annual cost."
    return Chart(
        "Marginal value against cost" if briefing.costed else "Marginal value",
        caption,
        traces,
        _against_capacity("Marginal value", briefing.currency, "per MWh a year"),
    )


def net_value(briefing: Briefing, row: Appraisal) -> Chart | None:
    if not briefing.costed:
        return None
    capacities = drawn_capacities(row)
    net_values = row.costs.net_value(row.curve, capacities)
    if row.capacity:  # deep losses far beyond the optimum would flatten the peak
        shown = np.flatnonzero(net_values >= -row.figures["net_value"])[-1] + 2
        capacities, net_values = capacities[:shown], net_values[:shown]
    return Chart(
        "Net value against capacity",
        "Value less cost, as a level yearly sum. The flatter the top, the less the exact size matters.",
        [trace("Net value", capacities, net_values, **_CURVE), *_optimum(briefing, row, "net_value")],
        _against_capacity("Net value", briefing.currency, "a year"),
    )


def capacity_by_cost(briefing: Briefing, row: Appraisal) -> Chart | None:
    drawn = drawn_capacities(row)
    capacities = np.union1d(np.linspace(0, drawn[-1], 401), drawn)[1:]
    earnings = row.costs.level_value(row.curve, capacities) - row.costs.lump
    ceiling = (earnings / capacities).max()  # no store pays at a higher cost per MWh
    if ceiling <= 0:
        return None
    costs = np.append(ceiling * np.append(np.linspace(0, 0.999, 25), [1.01, 1.1]), row.costs.per_mwh)
    costs.sort()
    net_values = earnings - np.outer(costs, capacities)
    best = np.where(net_values.max(axis=1) > 0, capacities[net_values.argmax(axis=1)], 0)

    title, ours = in_money("Annual cost", briefing.currency, "per MWh a year"), row.costs.per_mwh
    if isinstance(row.terms, Investment):
        title, ours = in_money("Up-front energy cost", briefing.currency, "per kWh"), row.terms.energy_cost
        costs = row.terms.energy_cost_at(row.coordinates, costs)
    hover = "About %{y:,.2~r} MWh at a cost of %{x:,.3~r}<extra></extra>"
    line = trace(
        "Optimal capacity",
        costs[costs >= 0],
        best[costs >= 0],
        mode="lines",
        line={"color": BLUE},
        hovertemplate=hover,
    )
    return Chart(
        "Optimal capacity against cost",
        "The size to build if storage were cheaper or dearer, interpolated between the solved capacities.",
        [line, *([optimum(ours, row.capacity, "At this study's cost")] if briefing.costed else [])],
        layout(title, "Optimal capacity (MWh)", yaxis={"rangemode": "tozero"}, showlegend=True),
    )


def _optimum(briefing: Briefing, row: Appraisal, figure: str) -> list[Spec]:
    return [optimum(row.capacity, row.figures[figure])] if briefing.costed else []


def _against_capacity(quantity: str, currency: str, per: str) -> Spec:
    return layout(
        _CAPACITY, in_money(quantity, currency, per), yaxis={"rangemode": "tozero"}, showlegend=True
    )
