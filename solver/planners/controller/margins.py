"""The controller's running bill. From the meter so far, it works out what the bill's terms now come to.

The rest of each month is expected to repeat the last week, with the battery at rest. So a battery works
against a tier for as long as the month would otherwise end within it.
"""

from dataclasses import replace

import numpy as np

from solver.components.floors import Floor
from solver.components.margin import Margin
from solver.components.reserves import calls
from solver.information.information import Forecast
from solver.model.records import Record
from solver.model.schedule import State
from solver.planners.controller.outlooks import Outlooks
from solver.windows import Window

_RECALLED_DAYS, _LONGEST_MONTH = 7, 32


class RunningBill:
    """Keeps the rates in `outlooks`, which is one battery's own, and the targets of its peaks up to date."""

    def __init__(self, outlooks: Outlooks, store: Record, floors: np.ndarray, known_from: np.ndarray) -> None:
        self._outlooks, self._size, self._floors, self._known_from = (
            outlooks,
            store["usable"],
            floors,
            known_from,
        )
        self._terms = [term for term in outlooks.rules.as_billed if term.changes_at_margin]
        # Resting under a floor saves only wear, so a battery with no cost of wear need not risk it.
        self._terms = [term for term in self._terms if store["wear_cost"] > 0 or not isinstance(term, Floor)]
        steps = len(outlooks.rules.month) * bool(self._terms)
        self._expected, self._imported, self._last = (
            np.zeros(steps, outlooks.rules.actual.dtype),
            np.zeros(steps),
            0,
        )

    def review(self, window: Window, state: State) -> None:
        if not self._terms:
            return
        margin, outlooks = self._margin(window, state), self._outlooks
        margin.rates[:, window.now :], margin.counts[window.now :] = 0.0, True
        needs_bill = any(isinstance(term, Floor) for term in self._terms)
        expected = replace(outlooks.rules, actual=self._expected, charges=outlooks.rules.as_billed)
        bill = expected.bill(margin.imported, margin.imported) if needs_bill else {}
        for term in self._terms:
            term.at_margin(margin, bill)
        for k, peak in enumerate(outlooks.rules.guarded_peaks):
            if peak.free_import and margin.touches(range(peak.steps[0], peak.steps[-1] + 1)):
                state.peaks[k] = peak.free_import(
                    margin, self._floors[k] * (self._known_from[k] <= window.now)
                )

    def priced(self, forecast: Forecast, window: Window) -> Forecast:
        """Return a forecast at the rates that now apply."""
        if not self._terms:
            return forecast
        priced, paths = self._outlooks.priced, forecast.paths
        legs = [
            leg._replace(terms=priced(leg.terms, slice(at.start + at.step // 2, at.stop, at.step)))
            for leg, at in zip(forecast.legs, window.legs, strict=True)
        ]
        if paths is not None:
            paths = np.ascontiguousarray(priced(paths.T, slice(window.now, window.end)).T)
        return forecast._replace(legs=legs, paths=paths)

    def _margin(self, window: Window, state: State) -> Margin:
        outlooks, now = self._outlooks, window.now
        end = min(window.end + _LONGEST_MONTH * outlooks.steps_a_day, len(self._imported))
        steps, passed = slice(self._last, end), slice(self._last, now)
        self._expected[steps] = outlooks.operator.repeated(now, steps, _RECALLED_DAYS).terms
        self._imported[steps], self._last = self._expected["net_load"][steps], now
        assert state.past
        done = state.past.part(passed)
        self._imported[passed] -= self._size * (
            done.sold + np.subtract(*calls(outlooks.rules.reserves, done.held))
        )
        return Margin(
            range(now, window.end),
            end,
            self._expected["net_load"],
            self._imported,
            outlooks.rates,
            outlooks.counts,
        )
