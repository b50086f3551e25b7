"""Size on the cube's cells alone, when fresh solves run out of time."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from sweeps.finance.life import AS_GIVEN
from sweeps.finance.terms import Costs
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.given import GivenSize
from sweeps.sizing.solving import Batch, SolveTimedOut
from sweeps.sizing.tangents import best_solved
from sweeps.sizing.valuer import Valuer

_SPREAD = ("discharged", "cash", "saved", "arbitrage")  # evenly over the months, which the cube does not hold


class AmongSwept(GivenSize):
    """The search that tries nothing, and takes the best of the capacities that it was given."""

    def best(self, curve: Curve, costs: Costs) -> float:
        return best_solved(curve, costs, 0.0)


class SweptValuer(Valuer):
    """Solves nothing. A faded battery earns what a new one of its capacity does, on a line between cells."""

    def _solve(self, batch: Batch) -> list[Cell]:
        if any(age.outlook != AS_GIVEN for _, age in batch.batteries):
            raise SolveTimedOut("at the prices of the outlook: raise solver.time_limit, and run again.")
        return [self._between(capacity * age.share) for capacity, age in batch.batteries]

    def _between(self, capacity: float) -> Cell:
        cell: dict[str, Any] = {name: line(capacity)[()] for name, line in self._lines.items()}
        saved = cell.get("baseline_bill", math.nan) - cell.get("bill", math.nan)
        cell = dict.fromkeys(_SPREAD, math.nan) | {"saved": saved} | cell
        months = self.calendar.hours / HOURS_A_YEAR
        cell |= {f"monthly_{name}": cell[name] * months for name in _SPREAD}
        return cell | {"marginal_value": self._lines["value"](capacity, 1)[()]}

    @cached_property
    def _lines(self) -> dict[str, Callable[..., np.ndarray]]:
        sizes, cells = zip(
            *sorted((key[-1], cell) for key, cell in self.solved.items() if key[-1]), strict=True
        )
        return {
            name: make_interp_spline(
                [0, *sizes], [0 * cells[0][name], *(cell[name] for cell in cells)], k=1, check_finite=False
            )
            for name in cells[0]
            if "marginal" not in name
        }
