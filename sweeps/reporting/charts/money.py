"""The charts of what the battery returns: its cash, what moves its NPV, and where its value comes from."""

from collections.abc import Callable
from typing import Any

from solver.accounting.streams import STREAMS
from sweeps.finance.keys import COST_KEYS
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, Spec, bars, in_money, inert, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.text.costs import cost_text
from sweeps.sizing.sensitivity import Swing
from sweeps.wording import axis_title, coordinate, money

_MOST_SWINGS = 12
_HEIGHT = 380
_ROUNDING = 1e-9  # of the largest stream


def cashflows(briefing: Briefing) -> Chart | None:
    if (flows := briefing.cashflows) is None:
        return None
    year, value, so_far = flows["year"], flows["value"], flows["discounted_cash"].cumsum()
    return Chart(
        "Cash flows",
        f"Of {briefing.shown_battery}. The line adds up the discounted cash, and ends at the NPV of "
        f"{money(flows.attrs['npv'], briefing.currency)}.{_battery_alone(briefing)}",
        [
            bars("Value", year, value, drawing.BLUE),
            bars(
                "All else" if briefing.shown.terms.is_detailed else "Costs",
                year,
                flows["cash"] - value,
                drawing.ORANGE,
            ),
            trace("Discounted, so far", year, so_far, mode="lines", line={"color": drawing.INK}),
        ],
        layout("Year of life", in_money("Cash", briefing.currency), barmode="relative", hovermode="x unified")
        | {"height": _HEIGHT, "legend": {"traceorder": "normal"}},
    )


def tornado(briefing: Briefing) -> Chart | None:
    if not (swings := [swing for swing in briefing.swings if any(swing.changes.values())][:_MOST_SWINGS]):
        return None
    measure = "NPV" if briefing.shown.terms.is_up_front else "net value a year"
    return Chart(
        f"What moves the {measure}",
        f"Each input is changed alone, for {briefing.shown_battery}, which is not sized again."
        + _battery_alone(briefing),
        [
            _one_side(swings, "Lower", lambda change: change < 0, drawing.ORANGE),
            _one_side(swings, "Higher", lambda change: change > 0, drawing.BLUE),
        ],
        layout(
            in_money(f"Change in {measure}", briefing.currency),
            "",
            xaxis={"range": _room_for_labels(swings)},
            yaxis={
                "type": "category",
                "categoryarray": [inert(axis_title(swing.name)) for swing in reversed(swings)],
            },
            barmode="overlay",
            showlegend=False,
            height=_HEIGHT if briefing.cashflows is not None else 80 + 36 * len(swings),
        ),
    )


def streams(briefing: Briefing) -> Chart | None:
    steps, is_social = briefing.schedule, briefing.shown.coordinates["objective"] == "welfare"
    sums = {
        stream: stream.sign * steps[name].sum() / briefing.years
        for name, stream in STREAMS.items()
        if name in steps and (stream.cash or is_social)
    }
    least = _ROUNDING * max(map(abs, sums.values()))
    if len(sums := {stream: each for stream, each in sums.items() if abs(each) > least}) < 2:
        return None
    values = [*sums.values(), sum(sums.values())]
    colours = [*(drawing.BLUE if each > 0 else drawing.ORANGE for each in values[:-1]), drawing.INK]
    labels = {"texttemplate": "%{x:,.12~r}", "textposition": "auto", "cliponaxis": False, "hoverinfo": "skip"}
    low, high = min(0, *values), max(0, *values)
    room = (high - low) / 3  # for the label of a short bar below 0
    split = ""
    if {STREAMS["arbitrage"], STREAMS["site_saving"]} <= sums.keys():
        split = " Arbitrage is its trades at the wholesale price, and the saving at the meter is the rest."
    replayed = ", as operated on the actual series" if briefing.problem.uncertain else ""
    return Chart(
        "Where the value comes from",
        f"For a new battery of {briefing.shown_battery}{replayed}.{split}",
        [bars("", values, range(len(values)), colours, orientation="h", **labels)],
        layout(
            in_money("Value a year", briefing.currency),
            "",
            xaxis={"range": drawing.rounded([low and min(low, -room), high])},
            yaxis=drawing.positions([*(stream.label for stream in sums), "Total"], downwards=True),
            height=70 + 36 * len(values),
        ),
        wide=True,
    )


def _battery_alone(briefing: Briefing) -> str:
    return " The cash of the solar or wind is left out." if briefing.shown.terms.prices_renewable else ""


def _one_side(swings: list[Swing], name: str, is_drawn: Callable[[float], bool], colour: str) -> Spec:
    """Draw the bars on one side of 0, each labelled with the setting that gives it."""
    ends = [
        (inert(axis_title(swing.name)), drawing.shortened(_setting(swing, setting), 12), change)
        for swing in swings
        for setting, change in swing.changes.items()
        if is_drawn(change)
    ]
    names, settings, changes = ([end[part] for end in ends] for part in range(3))
    labels = {"text": settings, "textposition": "outside", "cliponaxis": False}
    hover = "%{y} at %{text}: %{x:+,.12~r}<extra></extra>"
    return bars(name, changes, names, colour, orientation="h", hovertemplate=hover, **labels)


def _setting(swing: Swing, setting: Any) -> str:
    if swing.name == "value":
        return f"{setting - 1:+.0%}"
    if swing.name == "price":
        return money(setting, "")
    if isinstance(setting, tuple):  # shares by year, which a bar's label has room only to sum
        return f"{sum(share for _, share in setting):.0%}"
    return cost_text(swing.name, setting) if swing.name in COST_KEYS else coordinate(swing.name, setting)


def _room_for_labels(swings: list[Swing]) -> list[float]:
    widest = max(abs(change) for swing in swings for change in swing.changes.values())
    room = 1.9 if max(len(_setting(swing, each)) for swing in swings for each in swing.changes) < 10 else 2.6
    return drawing.rounded([-room * widest, room * widest])
