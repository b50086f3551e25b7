"""The cycle limit: a cap on the energy drawn from the battery in each period."""

import numpy as np

from solver.components.component import Component
from solver.components.program import BatteryProgram


def daily_draw(battery: np.ndarray) -> np.ndarray:
    """Return the most energy that may be drawn from each battery in a day, as a share of what is usable."""
    return battery["cycles_per_day"] / battery["depth_of_discharge"]


class CycleLimit(Component):
    """It spans a period, and a horizon is cut only between periods."""

    def add_rows(self, program: BatteryProgram) -> None:
        unit, frame = program.unit, program.frame
        if np.isfinite(unit.cycles):
            period = np.repeat(np.arange(len(frame.days)), np.diff(frame.edges))
            most = unit.cycles * frame.days * unit.store["discharge_efficiency"]
            program.require_sums(program.outward, period, np.full(len(most), -np.inf), most)
