"""What one design earns at any capacity and any age. Each battery is solved once."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sweeps.engines import Pool
from sweeps.errors import InputError
from sweeps.finance.life import Outlook
from sweeps.problem.bills import baseline_by_month
from sweeps.problem.calendar_years import splits_at_years
from sweeps.problem.cells import as_batteries
from sweeps.problem.problem import Problem
from sweeps.sizing.cache import SolveCache, solves_quickly
from sweeps.sizing.curve import Cell
from sweeps.sizing.designs import Design, battery_of
from sweeps.sizing.outlook import at_outlook
from sweeps.sizing.solving import NEW, Age, Batch, SolveFailed, isolated, solve_batch, solve_on_pool

Key = tuple[Outlook, int, float, float]
"""What tells one solve of a design from another: its prices, its calendar year, its share and its MWh."""

_ROUNDING = 1e-9
_HAIR_MORE = 1 + 1e-4  # of a capacity, which covers the solve that gives its slope
_TRIFLE = 1.0  # a year: an error that is no shortfall, however small the value
_SLOW_HOURS = 120 * 24  # of data, from which an inexact solve is slow
_CONVEX_TERMS = {
    "demand_charges",
    "minimum",
    "net_metering",
}  # of a bill. Any other may have steps or discounts


class Valuer:
    """Solves the batteries of one design, here or on a `pool`, and remembers them.

    With `foresight`, it gives the best case, in which every series is known in advance.

    Attributes:
        is_quick: Whether a solve is exact and takes milliseconds. Any other is kept in the cache.
        is_slow: Whether a solve is a long program, which a search must ask for sparingly.
    """

    def __init__(
        self, problem: Problem, design: Mapping[str, Any], pool: Pool | None = None, foresight: bool = False
    ) -> None:
        self.problem, self.design, self.foresight, self._pool = problem, dict(design), foresight, pool
        solved = problem.with_foresight() if foresight else problem
        self._solved_on = isolated(solved) if solved.warm_starts else solved
        self.is_realized = problem.basis != "value" and not foresight
        self.has_controller = self.is_realized and problem.study.has_controller
        self.is_exact = solved.is_exact
        self.calendar = problem.calendar
        self.is_quick = solves_quickly(solved)
        self._is_programmed = not (self.is_exact or solved.uncertain)
        self.is_slow = self._is_programmed and self.calendar.hours.sum() >= _SLOW_HOURS
        self._has_reused = False
        self.solved: dict[Key, Cell] = {}
        self.has_duration = any(at for axis, at in design.items() if axis.endswith("duration"))
        self._largest_independent = 0.0
        self._renewable_savings: dict[Outlook, np.ndarray] = {}

    @classmethod
    def of_swept(cls, problem: Problem, design: Design, pool: Pool | None = None) -> "Valuer":
        """Return a valuer that starts from the design's cells in the cube."""
        valuer, held = cls(problem, design.coordinates, pool), design.cells.dtype.names or ()
        if design.is_given:
            return valuer
        names = {"value": problem.basis, "marginal_value": problem.basis_slope}
        names["monthly_value"] = problem.basis_monthly
        if absent := [name for name in names.values() if name not in held]:
            raise InputError(f"The dataset has no {absent[0]}. Pass the cube with all its variables.")
        if design.cells[problem.basis_monthly].shape[1:] != (len(problem.months),):
            raise InputError("Sizing needs all the cube's months. To value part of the data, set [horizon].")
        if not valuer.is_realized:  # beside a realized value, the cube's other variables are expectations
            names = {name: name for name in held}
        done = zip(design.capacities[design.done].tolist(), design.cells[design.done], strict=True)
        for size, cell in done:
            valuer.solved[valuer._key(size, NEW)] = {name: cell[names[name]] for name in names}
        return valuer

    @cached_property
    def discharge_efficiency(self) -> float:
        (battery,) = as_batteries(
            {axis: at for axis, at in self.design.items() if axis.endswith("efficiency")}
        )
        return float(battery["discharge_efficiency"])

    @cached_property
    def is_uneven(self) -> bool:
        """Whether value may jump or bend upwards: under steps or tiers, or as resale competes with peaks."""
        if not (self._is_programmed and self.problem.study.has_site):
            return False
        horizon = self._solved_on.horizon_of(battery_of(self.design))
        terms, (buying, selling) = (
            {name for each in horizon.charges for name in each.features},
            horizon.meter.prices,
        )
        return bool(terms - _CONVEX_TERMS or ("demand_charges" in terms and (selling > buying).any()))

    @cached_property
    def splits_at_years(self) -> bool:
        """Whether a calendar year's own solve gives its exact value and slope, at any capacity."""
        cell = battery_of(self.design) | {"capacity": 1.0}
        return self.is_exact and not self._solved_on.uncertain and splits_at_years(self._solved_on, cell)

    @property
    def gives_slopes(self) -> bool:
        """Whether a search should ask each solve for U′."""
        return not (self.is_realized or self.is_slow or self.is_uneven)

    @property
    def may_solve_ahead(self) -> bool:
        """Whether to solve for other costs too: in a first sizing, unless a program could take minutes."""
        planner = self._solved_on.planner(self.problem.study.grid.axes).planner
        return self.is_slow and planner != "lp" and not (self._has_reused or self.is_uneven)

    @property
    def shortfall(self) -> float:
        """The largest share by which a solve that stopped at the time limit may be too low."""
        cells = [
            cell for cell in self.solved.values() if cell.get("value_error", 0) > _TRIFLE and cell["value"]
        ]
        worst = max((cell["value_error"] / abs(cell["value"]) for cell in cells), default=0.0)
        return float(worst) if self._is_programmed and worst > self.problem.study.solver.tolerance else 0.0

    def varied(self, **coordinates: Any) -> "Valuer":
        return Valuer(self.problem, self.design | coordinates, self._pool, self.foresight)

    def with_foresight(self) -> "Valuer":
        return Valuer(self.problem, self.design, self._pool, foresight=True)

    def has_solved(self, capacities: Iterable[float]) -> bool:
        return all(self._key(capacity, NEW) in self.solved for capacity in capacities)

    def cell(self, capacity: float, *needs: str) -> Cell:
        """Return a new battery's cell, with its value and the variables that are needed."""
        return self.cells([capacity], [NEW], *needs)[0][0]

    def cells(self, capacities: Sequence[float], ages: Sequence[Age], *needs: str) -> list[list[Cell]]:
        """Return, for each capacity as built, its cell at each of these ages."""
        keys = [[self._key(capacity, age) for age in ages] for capacity in capacities]
        batteries = dict(zip(itertools.chain(*keys), itertools.product(capacities, ages), strict=True))
        if new := sorted(
            key for key in batteries if not _has(self.solved.get(key, {}), "monthly_value", *needs)
        ):
            batch = Batch(
                self.design, [batteries[key] for key in new], "marginal_value" in needs, self.foresight
            )
            for key, cell in zip(new, self._solve(batch), strict=True):
                old = self.solved.get(key, {})  # a search has read these figures, so they must not move
                self.solved[key] = {**cell, **{name: old[name] for name in old if _has(old, name)}}
        return [[self.solved[key] for key in row] for row in keys]

    def years_are_independent(self, capacity: float, *, or_larger: bool) -> bool:
        """Tell whether a new battery earns the same when each calendar year is solved alone.

        It does not if it holds energy for months. With `or_larger`, a larger one may answer for it.
        """
        is_answered = or_larger and capacity <= _HAIR_MORE * self._largest_independent
        if not capacity or is_answered or self.splits_at_years:
            return True
        years = self.calendar.whole_years
        try:
            (apart,) = self.cells([capacity], [Age(year=year) for year in years])
        except SolveFailed:
            return False
        whole = self.calendar.months_in(years) @ self.cell(capacity)["monthly_value"]
        if not np.allclose([cell["monthly_value"].sum() for cell in apart], whole, rtol=_ROUNDING, atol=0):
            return False
        self._largest_independent = max(self._largest_independent, capacity)
        return True

    def renewable_savings(self, outlook: Outlook) -> np.ndarray:
        """Return what the solar or wind takes off each month's bill, at a site with no battery."""
        if outlook in self._renewable_savings:
            return self._renewable_savings[outlook]
        problem, design = at_outlook(self.problem, outlook), battery_of(self.design)
        field = "finance.renewable_cost"
        if not (at_site := "site" in problem.features(design)) or not problem.study.renewable:
            raise InputError(
                "renewable_cost prices a site's solar or wind, but this study has no "
                f"{'[renewable]' if at_site else '[tariff] or connection limit'}. Add that, or leave it out.",
                field=field,
            )
        try:
            without = baseline_by_month(problem, {**design, "renewable_scale": 0.0})
        except InputError as error:
            message = f"renewable_cost needs the site's bill with no solar or wind. {error}"
            raise InputError(message, field=field) from None
        self._renewable_savings[outlook] = (without - baseline_by_month(problem, design))[
            "baseline_bill"
        ].to_numpy()
        return self._renewable_savings[outlook]

    @cached_property
    def _cache(self) -> SolveCache:
        return SolveCache(self._solved_on)

    def _solve(self, batch: Batch) -> list[Cell]:
        if self.is_quick:
            return self._solve_afresh(batch)
        keys = [(self.design, self._key(*battery), batch.slopes) for battery in batch.batteries]
        cells = {at: cell for at, key in enumerate(keys) if (cell := self._cache.read(key))}
        self._has_reused |= bool(cells)
        if new := [at for at in range(len(keys)) if at not in cells]:
            solved = self._solve_afresh(batch._replace(batteries=[batch.batteries[at] for at in new]))
            for at, cell in zip(new, solved, strict=True):
                cells[at] = cell
                self._cache.write(keys[at], cell)
        return [cells[at] for at in range(len(keys))]

    def _solve_afresh(self, batch: Batch) -> list[Cell]:
        problem = self._solved_on
        return solve_on_pool(self._pool, problem, batch) if self._pool else solve_batch(problem, batch)

    def _key(self, capacity: float, age: Age) -> Key:
        """Under a duration, a faded battery has more power than a new one of its capacity."""
        share = age.share if self.has_duration else 1.0
        return age.outlook, age.year, share, float(f"{capacity * age.share:.13g}")


def _has(cell: Cell, *names: str) -> bool:
    values = map(cell.get, names)
    return not any(value is None or (isinstance(value, float) and math.isnan(value)) for value in values)
