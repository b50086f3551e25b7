"""Warnings of what it costs that a battery must return to its initial state of charge as periods end."""

import math
from collections.abc import Iterator

from sweeps.notices import Notice, warning
from sweeps.problem.problem import Problem
from sweeps.sizing.appraisal import Appraisal
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.periods import MATERIAL, PeriodEffect
from sweeps.wording import coordinate, money, quantity

_SHOWN = 0.0005  # a smaller share would print as 0.0%
_MATERIAL_IN_RESERVES = 0.002  # an edge takes the same from reserves every day, and the fix costs nothing


def period_warnings(problem: Problem, battery: Appraisal, effect: PeriodEffect | None) -> Iterator[Notice]:
    if not effect:
        return
    design, currency, (capacity, as_it_is, free, optimum) = (
        battery.coordinates,
        problem.study.currency,
        effect,
    )
    level, period = design["initial_level"], coordinate("period", design["period"])
    lost = 1 - as_it_is["value"] / free["value"] if free["value"] > 0 else 0.0
    if lost > MATERIAL or optimum is not None:
        start, sized = problem.local_time[0], battery if isinstance(battery, SizedDesign) else None
        is_daily = problem.study.horizon.periods == "elapsed" and design["period"] % 24 == 0
        edge = f", at {start:%H:%M}" if is_daily and (start.hour or start.minute) else ""
        text = f"The battery must be {f'back at {level:.0%}' if level else 'empty'} every {period}{edge}."
        if lost > _SHOWN:
            who, mwh = ("each MWh", capacity) if sized and sized.unit else (quantity(capacity), 1.0)
            earned, most = (money(cell["value"] / mwh, currency) for cell in (as_it_is, free))
            text += f" That rule costs {lost:.1%} of the value: {who} earns {earned} a year, not {most}."
        if sized and optimum is not None:
            text += f" Without the rule, {_move(sized, optimum)}."
        text += " Unless the rule is real, set period = inf in [grid] and run again."
        if math.isfinite(design.get("cycles_per_day", math.inf)):
            text += " That also makes cycles_per_day a mean over the horizon, which is part of the gain."
        if edge:
            text += ' To keep the days but end them at midnight, set periods = "local" in [horizon].'
        figures = {"value": as_it_is["value"], "value_without": free["value"], "capacity_without": optimum}
        yield warning("periods_cost", text, "grid.period", share=lost, **figures)

    if (
        not level
        and lost > 0
        and any(r.direction != "down" and r.backing for r in problem.study.reserves.values())
    ):
        forgone = free["reserve_income"] - as_it_is["reserve_income"]
        if forgone > _MATERIAL_IN_RESERVES * free["reserve_income"] > 0:
            text = (
                f"A battery that is empty every {period} cannot back upward reserves then, and loses "
                f"{money(forgone, currency)} of reserve income a year. Set initial_level = 0.5 or "
                "period = inf in [grid], and run again."
            )
            yield warning("empty_loses_reserves", text, "grid.initial_level", lost=forgone)


def _move(row: SizedDesign, optimum: float) -> str:
    if row.unit:
        return f"a battery would {'pay' if optimum else 'not pay'}"
    size = quantity(optimum) + (" or more" if optimum == row.design.largest else "")
    ours = quantity(row.capacity) if row.capacity else "nothing"
    return f"the best size would be {size if optimum else 'nothing'}, not {ours}"
