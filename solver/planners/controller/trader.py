"""The controller's trader, which puts a worth on stored energy from the forecast."""

from collections.abc import Iterator

from solver.horizon import Horizon
from solver.information.information import Forecast
from solver.model.records import Record
from solver.model.schedule import State
from solver.planners.controller.scenarios import ScenarioPlanner
from solver.planners.lattice.plans import LatticePlan, LatticePlanner, Resolution, uses_lattice
from solver.planners.runs import Settings
from solver.planners.threshold.plans import CurvePlan, CurvePlanner
from solver.windows import Window


class Trader:
    """It plans on a lattice for a chain of prices, on scenarios of a site, or else on the one forecast."""

    def __init__(self, rules: Horizon, store: Record, settings: Settings, resolution: Resolution) -> None:
        self._site, self._guards_peaks = rules.site, bool(rules.demand)
        self.planner: LatticePlanner | ScenarioPlanner | CurvePlanner
        if uses_lattice(rules, settings):
            self.planner = LatticePlanner(store, rules.market.step_hours, settings, resolution)
        elif rules.information.has_paths:
            self.planner = ScenarioPlanner(store)
        else:
            self.planner = CurvePlanner(store, settings.levels)
        self.takes_long_steps = self.planner.takes_long_steps

    def plan(self, window: Window, forecast: Forecast, state: State) -> Iterator[CurvePlan | LatticePlan]:
        """Where the look-ahead stops short of the period's end, the trader may choose how it ends.

        A battery that guards peaks is best kept full, and one that its site restricts is best left free.
        """
        if self._site and window.end < window.period.stop:
            if self._guards_peaks and self._site.grid_charging:
                window = window._replace(ending=(1.0, 1.0))
            elif self._site.limits_moves:
                window = window._replace(ending=(0.0, 1.0))
        return self.planner.plan(window, forecast, state)
