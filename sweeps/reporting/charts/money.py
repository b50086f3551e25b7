"""The charts of what the store returns: its cash, what moves its NPV, and where its value comes from."""

from __future__ import annotations

from collections.abc import Callable

from solver.accounting.streams import STREAMS
from sweeps.finance.terms import Investment
from sweeps.reporting.charts.drawing import (
    BLUE,
    INK,
    ORANGE,
    Chart,
    Spec,
    bars,
    in_money,
    inert,
    layout,
    positions,
    rounded,
    shortened,
    trace,
)
from sweeps.reporting.facts.briefing import Briefing
from sweeps.sizing.sensitivity import Swing
from sweeps.wording import money

_MOST_SWINGS = 12
_HEIGHT = 380
_ROUNDING = 1e-9  # of the largest stream


def cashflows(briefing: Briefing) -> Chart | None:
    if (flows := briefing.cashflows) is None:
        return None
    year, value, so_far = flows["year"], flows["value"], flows["discounted_cash"].cumsum()
    return Chart(
        "Cash flows",
        f"Of {briefing.shown_store}. The line adds up the discounted cash, and ends at the NPV of "
        f"{money(flows.attrs['npv'], briefing.currency)}.{_no_plant(briefing)}",
        [
            bars("Value", year, value, BLUE),
            bars("Costs", year, flows["cash"] - value, ORANGE),
            trace("Discounted, so far", year, so_far, mode="lines", line={"color": INK}),
        ],
        layout("Year of life", in_money("Cash", briefing.currency), barmode="relative", hovermode="x unified")
        | {"height": _HEIGHT, "legend": {"traceorder": "normal"}},
    )


def tornado(briefing: Briefing) -> Chart | None:
    if not (swings := [swing for swing in briefing.swings if any(swing.changes)][:_MOST_SWINGS]):
        return None
    measure = "NPV" if isinstance(briefing.shown.terms, Investment) else "net value a year"
    return Chart(
        f"What moves the {measure}",
        f"Each input is changed alone, for {briefing.shown_store}, which is not sized again."
        + _no_plant(briefing),
        [
            _one_side(swings, "Lower", lambda change: change < 0, ORANGE),
            _one_side(swings, "Higher", lambda change: change > 0, BLUE),
        ],
        layout(
            in_money(f"Change in {measure}", briefing.currency),
            "",
            xaxis={"range": _room_for_labels(swings)},
            yaxis={"type": "category", "categoryarray": [inert(swing.name) for swing in reversed(swings)]},
            barmode="overlay",
            showlegend=False,
            height=_HEIGHT if briefing.cashflows is not None else 80 + 36 * len(swings),
        ),
    )


def streams(briefing: Briefing) -> Chart | None:
    steps, is_social = briefing.sizing.schedule, briefing.shown.coordinates["objective"] == "welfare"
    sums = {
        stream: stream.sign * steps[name].sum() / briefing.years
        for name, stream in STREAMS.items()
        if name in steps and (stream.cash or is_social)
    }
    least = _ROUNDING * max(map(abs, sums.values()))
    if len(sums := {stream: each for stream, each in sums.items() if abs(each) > least}) < 2:
        return None
    values = [*sums.values(), sum(sums.values())]
    colours = [*(BLUE if each > 0 else ORANGE for each in values[:-1]), INK]
    labels = {"texttemplate": "%{x:,.12~r}", "textposition": "auto", "cliponaxis": False, "hoverinfo": "skip"}
    low, high = min(0, *values), max(0, *values)
    room = (high - low) / 3  # for the label of a short bar below 0
    split = ""
    if {STREAMS["arbitrage"], STREAMS["site_saving"]} <= sums.keys():
        split = " Arbitrage is its trades at the wholesale price, and the saving at the meter is the rest."
    replayed = ", replayed on the actual series" if briefing.problem.uncertain else ""
    return Chart(
        "Where the value comes from",
        f"For a new store of {briefing.shown_store}{replayed}.{split}",
        [bars("", values, range(len(values)), colours, orientation="h", **labels)],
        layout(
            in_money("Value a year", briefing.currency),
            "",
            xaxis={"range": rounded([low and min(low, -room), high])},
            yaxis=positions([*(stream.label for stream in sums), "Total"], downwards=True),
            height=70 + 36 * len(values),
        ),
        wide=True,
    )


def _no_plant(briefing: Briefing) -> str:
    return " The plant's own cash is left out." if "project_npv" in briefing.shown.figures else ""


def _one_side(swings: list[Swing], name: str, is_drawn: Callable[[float], bool], colour: str) -> Spec:
    """The bars on one side of 0, each labelled with the setting that gives it."""
    ends = [
        (inert(swing.name), shortened(setting, 12), change)
        for swing in swings
        for setting, change in zip(swing.settings, swing.changes, strict=True)
        if is_drawn(change)
    ]
    names, settings, changes = ([end[part] for end in ends] for part in range(3))
    labels = {"text": settings, "textposition": "outside", "cliponaxis": False}
    hover = "%{y} at %{text}: %{x:+,.12~r}<extra></extra>"
    return bars(name, changes, names, colour, orientation="h", hovertemplate=hover, **labels)


def _room_for_labels(swings: list[Swing]) -> list[float]:
    widest = max(abs(change) for swing in swings for change in swing.changes)
    room = 1.9 if max(len(setting) for swing in swings for setting in swing.settings) < 10 else 2.6
    return rounded([-room * widest, room * widest])
