"""The charts of the markets that the battery trades in: the fitted supply curve, and the reserves."""

from sweeps.inputs.supply import supply_fit
from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, bars, in_money, layout, trace
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.sampling import spread
from sweeps.wording import scaled

_MOST_POINTS = 3000


def supply_curve(briefing: Briefing) -> Chart | None:
    if (fit := supply_fit(briefing.problem.inputs)) is None:
        return None
    points = fit.points[fit.points["price"].between(*fit.points["price"].quantile([0.005, 0.995]))]
    points = points.iloc[spread(len(points), _MOST_POINTS)]
    dots = {
        "mode": "markers",
        "marker": {"size": 4, "color": drawing.BLUE, "opacity": 0.3},
        "hoverinfo": "skip",
    }
    traces = [trace("Parts of each day", points["load"], points["price"], **dots)]
    if fit.curve.empty:
        caption = "The price does not rise with the load, so the fitted slope is 0."
    else:
        line = {"mode": "lines+markers", "line": {"color": drawing.VERMILION, "width": 2.5}}
        traces.append(trace("Fitted curve", fit.curve["load"], fit.curve["price"], **line))
        caption = (
            f"It explains {fit.explained:.0%} of the price's variance within a day. Each day is slid "
            "sideways onto the curve, which takes out seasons and fuel prices, and flatters the fit."
        )
    return Chart(
        "The fitted supply curve",
        f"{caption} The highest and lowest 0.5% of points are left out.",
        traces,
        layout("Market load (MW)", in_money("Price", briefing.currency, "per MWh"), showlegend=True),
    )


def reserves(briefing: Briefing) -> Chart | None:
    if not briefing.problem.study.reserves:
        return None
    if not (totals := briefing.reserves)["most_held"].any():
        return None
    factor, unit = scaled(totals["most_held"].max(), "MW")
    places = range(len(totals))
    return Chart(
        "What each reserve holds and earns",
        f"For {briefing.shown_battery}. Energy that is called is not counted here, but with the trades.",
        [
            bars("Mean held", factor * totals["mean_held"], places, drawing.GREEN, orientation="h"),
            bars("Income a year", totals["income"], places, drawing.BLUE, orientation="h", xaxis="x2"),
        ],
        layout(
            f"Mean held ({unit})",
            "",
            xaxis={"domain": [0, 0.47], "range": drawing.rounded([0, factor * totals["most_held"].max()])},
            xaxis2=drawing.titled(
                in_money("Income a year", briefing.currency), domain=[0.53, 1], rangemode="tozero"
            ),
            yaxis=drawing.positions(list(totals.index), downwards=True),
            showlegend=False,
            height=80 + 36 * len(totals),
        ),
        wide=True,
    )
