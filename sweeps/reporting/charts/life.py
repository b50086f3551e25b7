"""The charts of a battery's life: its capacity and earnings by year, and the bridge to its NPV."""

import numpy as np

from sweeps.finance.terms import EFFECTS
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, bars, in_money, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.wording import figure, joined

_HEIGHT = 380


def life(briefing: Briefing) -> Chart | None:
    if not (battery := briefing.battery) or battery.life.is_steady:
        return None
    (factor, unit), years = briefing.scale("MWh"), np.arange(1, battery.terms.lifetime + 1)
    panels = [(f"Capacity ({unit})", 1.0), (in_money("Earnings", briefing.currency), 1.4)]
    (upper, lower), axes = drawing.stacked(panels, gap=0.25)
    capacity = factor * battery.capacity * battery.life.shares
    topped_up = " It rises where cells are added or replaced." * bool((np.diff(capacity) > 0).any())
    return Chart(
        "Capacity and earnings by year",
        f"Each year is operated at the capacity with which it starts.{topped_up}",
        [
            trace(
                "Capacity", years, capacity, mode="lines+markers", line={"color": drawing.INK}, yaxis=upper
            ),
            bars("Earnings", years, battery.accounts.value[1:], drawing.BLUE, yaxis=lower),
        ],
        layout("Year of life", "", xaxis={"anchor": lower}, showlegend=False, hovermode="x unified")
        | axes
        | {"height": _HEIGHT},
    )


def bridge(briefing: Briefing) -> Chart | None:
    if len(steps := briefing.bridge) < 2:
        return None
    npvs = np.array(list(steps.values()))
    sums, starts = np.r_[npvs[0], np.diff(npvs), npvs[-1]], np.r_[0.0, npvs[:-1], 0.0]
    colours = [
        drawing.INK,
        *(drawing.BLUE if each > 0 else drawing.ORANGE for each in sums[1:-1]),
        drawing.INK,
    ]
    texts = [f"{'+' * bool(0 < at < len(npvs) and each > 0)}{figure(each)}" for at, each in enumerate(sums)]
    names = [
        {"foresight": "No foresight", "tax": "Tax and credits"}.get(name, name.capitalize()) for name in steps
    ]
    absent = [name for name in ("foresight", *EFFECTS) if name not in steps]
    absent = [{"foresight": "a real controller"}.get(name, name) for name in absent]
    low, high = min(0, npvs.min()), max(0, npvs.max())
    rows, ends = range(len(sums)), np.maximum(starts, starts + sums)
    return Chart(
        "From the best case to the NPV",
        "Each step adds one effect to those above it."
        + f" This study leaves out {joined(absent)}." * bool(absent),
        [
            bars("", sums, rows, colours, orientation="h", base=drawing.rounded(starts), hoverinfo="skip"),
            trace("", ends, rows, mode="text", text=[f" {each}" for each in texts], hoverinfo="skip")
            | {"textposition": "middle right", "cliponaxis": False},
        ],
        layout(
            in_money("NPV", briefing.currency),
            "",
            xaxis={"range": drawing.rounded([low, high + 0.3 * (high - low)])},
            yaxis=drawing.positions([*names, "NPV"], downwards=True),
            showlegend=False,
            height=_HEIGHT,
        ),
    )
