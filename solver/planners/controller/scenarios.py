"""The worth of stored energy at a site whose load or generation is not known: its mean over recent days.

A plan for the mean day would count on sun that may not come. So the threshold method is run once for each of
the last like days, as if it came again, and its value functions are averaged at evenly spaced levels.
"""

from collections.abc import Iterator

import numpy as np

from solver.bellman.threshold import bellman_step
from solver.bellman.value_functions import SPAN, ValueFunctions
from solver.compiling import kernel
from solver.curves import POINT, evaluate_before
from solver.information.information import Forecast
from solver.model.records import Record
from solver.model.reward import write_reward
from solver.model.schedule import State
from solver.planners.threshold.plans import CurvePlan, Memory
from solver.windows import Window

_CELLS = 48
_PENALTY = 1.25  # times the dearest energy, for each MWh by which a scenario misses its ending


class ScenarioPlanner:
    takes_long_steps = False

    def __init__(self, store: Record) -> None:
        self.store, self._memory = store, Memory()

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[CurvePlan]:
        paths, store, memory = forecast.paths, self.store, self._memory
        assert paths is not None
        # Some scenarios may be unable to reach the ending, so a miss is penalized rather than ruled out.
        dearest = sum(np.abs(paths[0][name]).max() for name in ("price", "import_rate", "export_rate"))
        penalty, (low, high) = (
            _PENALTY * (dearest + store["wear_cost"]) / store["charge_efficiency"],
            window.ending,
        )
        last = _curve([0, low, low, high, high, 1], [penalty, penalty, 0, 0, -penalty, -penalty])
        last = last[2 * (low == 0) : 6 - 2 * (high == 1)]
        values = np.empty((window.until - window.now, _CELLS + 1))
        while not _add_up(paths, store, last, memory.points, memory.work.scratch, memory.work.reward, values):
            memory.grow()

        slopes = np.diff(values) * (_CELLS / len(paths))  # at the middle of each cell
        middles = np.r_[0, (np.arange(_CELLS) + 0.5) / _CELLS, 1]
        points = _curve(middles, np.concatenate([slopes[:, :1], slopes, slopes[:, -1:]], axis=1))
        spans = np.zeros((len(points), 1), SPAN)
        spans["first"][:, 0] = np.arange(len(points)) * len(middles)
        spans["stop"], spans["concave"][:, 0] = (
            spans["first"] + len(middles),
            np.diff(slopes).max(axis=1) < 1e-9,
        )
        steps, terms = slice(window.now, window.until), forecast.legs[0].terms[: len(points)]
        yield CurvePlan(steps, terms, ValueFunctions(points.ravel(), spans, 0), window, store, memory)


def _curve(levels: np.ndarray | list[float], slopes: np.ndarray | list[float]) -> np.ndarray:
    """Return the curve with these slopes along its last axis, whose value starts at 0."""
    curve = np.zeros(np.shape(slopes), POINT)
    curve["level"], curve["slope"] = levels, slopes
    means = (curve["slope"][..., 1:] + curve["slope"][..., :-1]) / 2
    curve["value"][..., 1:] = np.cumsum(means * np.diff(levels), axis=-1)
    return curve


@kernel
def _add_up(
    paths: np.ndarray,
    store: Record,
    last: np.ndarray,
    points: np.ndarray,
    scratch: np.ndarray,
    buffer: np.ndarray,
    values: np.ndarray,
) -> bool:
    """Sum the paths' W in `values[step, node]`, for the first steps. Returns whether every curve fitted."""
    values[:] = 0.0
    for terms in paths:
        ahead, out, spare = last, points[: len(points) // 2], points[len(points) // 2 :]
        for t in range(len(terms) - 1, -1, -1):
            above = 0
            for node in range(_CELLS + 1 if t < len(values) else 0):
                while above < len(ahead) and ahead[above].level <= node / _CELLS:
                    above += 1
                values[t, node] += evaluate_before(ahead, above, node / _CELLS)[1]
            first, stop = bellman_step(
                ahead, buffer[: write_reward(store, terms[t], buffer)], store.keep, out, scratch
            )
            if first == stop:
                return False
            ahead, out, spare = out[first:stop], spare, out
    return True
