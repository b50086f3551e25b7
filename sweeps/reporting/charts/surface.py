"""The chart of the value function behind a battery's dispatch."""

from sweeps.reporting.charts import drawing
from sweeps.reporting.charts.drawing import Chart, Spec, in_money, layout
from sweeps.reporting.facts.briefing import Briefing
from sweeps.reporting.facts.sampling import spread
from sweeps.wording import quantity

_MOST_TIMES, _MOST_LEVELS = 300, 51  # of a surface


def surface(briefing: Briefing) -> Chart | None:
    problem, capacity, surfaces = briefing.problem, briefing.shown.shown_capacity, briefing.surfaces
    if not (window := problem.surface):
        return None
    design, (factor, unit) = briefing.shown.coordinates, briefing.scale("MWh")
    times = spread(len(window.time), _MOST_TIMES)
    levels = spread(len(window.levels), _MOST_LEVELS)
    state = window.states // 2
    clock = drawing.clock_times(window.time[times].tz_convert(problem.local_time.tz))

    def panel(name: str, title: str, yaxis: str, middle: float) -> Spec:
        return drawing.heatmap(
            title,
            clock,
            factor * capacity * design.get("depth_of_discharge", 1.0) * window.levels[levels],
            surfaces[name][0, times, state][:, levels].T,
            yaxis=yaxis,
            colorbar={"y": middle, "len": 0.5},
            hovertemplate=f"%{{z:,.12~r}} at %{{y}} {unit}<br>%{{x}}<extra></extra>",
        )

    of_states = f", in state {state + 1} of {window.states}" if window.states > 1 else ""
    return Chart(
        "The value surface",
        f"What {quantity(capacity)} can still earn before its period ends, by time and state of charge"
        f"{of_states}. Below is its slope: the worth of one more MWh held, which sets the prices at which it "
        "trades. From a state left white, it could not end the period where it must.",
        [
            panel("value_function", in_money("Value", briefing.currency), "y", 0.77),
            panel("slope", in_money("Slope", briefing.currency, "per MWh"), "y2", 0.23),
        ],
        layout(
            f"Time ({problem.inputs.timezone})",
            f"State of charge ({unit})",
            xaxis=drawing.CLOCK | {"anchor": "y2", "showgrid": False},
            yaxis={"domain": [0.54, 1], "showgrid": False, "zeroline": False},
            yaxis2=drawing.titled(
                f"State of charge ({unit})", domain=[0, 0.46], showgrid=False, zeroline=False
            ),
            height=440,
        ),
        wide=True,
    )
