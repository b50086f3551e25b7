"""A study's settings and series, made ready for the solver."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solver.accounting.ledger import parts
from solver.accounting.streams import STREAMS
from solver.horizon import Horizon
from solver.planners.runs import FEASIBLE, Request, Run, Settings
from solver.planners.table import Abilities, Feature
from solver.policy_tables import surface
from solver.valuation import (
    Figures,
    cell_figures,
    figures_of,
    run_batteries,
    step_figures,
    warm_up,
)
from sweeps.errors import InputError
from sweeps.finance.years import HOURS_A_YEAR, Calendar
from sweeps.inputs.aligned import Inputs
from sweeps.inputs.clock import local_text
from sweeps.notices import (
    announce,
    warning,
)
from sweeps.problem import compile_notice as compile_notice
from sweeps.problem import failures
from sweeps.problem.bill_terms import Largest
from sweeps.problem.cells import (
    as_batteries,
    by_surroundings,
    limits_connection,
    sizing_keys,
    surroundings_of,
)
from sweeps.problem.horizons import Horizons
from sweeps.problem.models import known_models
from sweeps.problem.schedules import schedule_table
from sweeps.problem.variables import SURFACES, Variable, variables_with
from sweeps.study import Study
from sweeps.study.combinations import features_of, planner_for

_FOR_SIZING = {
    "cash": Variable("{currency}/year", "the owner's cash"),
    "monthly_cash": Variable("{currency}", "the owner's cash in the month", monthly=True),
    "monthly_discharged": Variable("MWh", "energy sold in the month", monthly=True),
    "monthly_saved": Variable("{currency}", "the fall in a site's bill in the month", monthly=True),
    "monthly_arbitrage": Variable("{currency}", "sales less purchases in the month", monthly=True),
}

Cells = Mapping[str, Any]
"""For each axis, the coordinate of every cell or one for them all."""


@dataclass
class Solved:
    """A batch of cells. Every array has a row for each, which is NaN if the cell failed."""

    values: dict[str, np.ndarray]  # [cell] or [cell, month]
    surfaces: dict[str, np.ndarray] = field(default_factory=dict)  # [cell, time, state, level]
    failures: dict[int, str] = field(default_factory=dict)  # the reason, by row
    warnings: dict[int, str] = field(default_factory=dict)  # about a cell that has its values


class SurfaceLayout(NamedTuple):
    time: pd.DatetimeIndex  # UTC
    states: int
    levels: np.ndarray  # fractions of the capacity
    variables: dict[str, Variable]


def _ends(values: Any) -> np.ndarray:
    """Return an axis's two values at each end, since the last may stand for no setting, as inf does."""
    values = np.unique(values)
    return np.union1d(values[:2], values[-2:])


class Problem:
    """Everything but a cell's coordinates. It can be pickled, and shared between threads."""

    def __init__(self, study: Study, inputs: Inputs, models: Mapping[str, int] | None = None) -> None:
        self.study, self.inputs, self.models = study, inputs, known_models(models)
        solver = study.solver
        self.settings = Settings(
            solver.tolerance, solver.levels * (solver.method == "sdp"), solver.time_limit
        )
        self.horizons = horizons = Horizons(study, inputs, self.models)
        self.local_time, self.month, self.months = horizons.local_time, horizons.month, horizons.months
        chains = horizons.chains
        self.uncertain, self.states, self.notes = (
            chains.uncertain or study.has_controller,
            chains.states,
            chains.notes,
        )
        self._set_aside: set[Feature] = {"policy"}  # features of the study that a solve leaves out
        self.surface: SurfaceLayout | None = None
        if study.surfaces:
            self._surface_steps = self.window(study.surfaces.start, study.surfaces.end, place="surfaces.")
            levels = np.arange(study.surfaces.levels + 1) / study.surfaces.levels
            time = pd.DatetimeIndex(inputs.series.index[self._surface_steps])
            self.surface = SurfaceLayout(time, self.states, levels, SURFACES)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.months, np.bincount(self.month) * self.inputs.step_hours)

    def features(self, axes: Iterable[str]) -> set[str]:
        """Return which of the things that a variable `needs` are there, for cells with these axes."""
        present = {
            "site": self.study.has_site or limits_connection(axes),
            "demand_charges": self.horizons.tariff.demand,
            "fixed_charges": self.horizons.tariff.fixed.any(),
            "reserves": self.study.reserves,
            "standby": "standby_power" in axes,
            "chain": self.uncertain or not self.study.uncertainty.foresight,
        }
        return {name for name, is_there in present.items() if is_there}

    def variables_for(self, axes: Iterable[str]) -> dict[str, Variable]:
        return variables_with(self.features(axes))

    @property
    def variables(self) -> dict[str, Variable]:
        return self.variables_for(self.study.grid.axes)

    def planner(self, cells: Cells, *extra: Feature) -> Abilities:
        """Return the planner for these cells. Raises `InputError` if none can solve them."""
        scales = np.unique(cells.get("renewable_scale", self.study.grid.axes.get("renewable_scale", 1.0)))
        largest = self._largest(cells)
        terms = {term for scale in scales.tolist() for term in self.horizons.bill_features(scale, largest)}
        return planner_for(features_of(self.study, cells, terms) - self._set_aside | set(extra))

    def _largest(self, cells: Cells) -> Largest | None:
        """Return bounds on the batteries of the grid and of these cells, if the bill's terms depend on them.

        Under a chain of generation the imports are not known, so any term could bind.
        """
        keys = self.study.uncertainty
        if self.horizons.tariff.is_plain or (
            keys.foresight and (keys.renewable_states or keys.renewable_chain)
        ):
            return None
        largest, axes = [], self.study.grid.axes
        for some in (axes, {**axes, **cells}):
            ends = {key: _ends(some[key]) for key in sizing_keys(some)}
            battery = as_batteries(dict(zip(ends, np.meshgrid(*ends.values()), strict=True)))
            standby = float(np.max(some.get("standby_power", 0.0))) * self.inputs.step_hours
            largest.append(Largest.of(battery, self.inputs.step_hours)._replace(standby=standby))
        return Largest(*map(max, *largest))

    @property
    def is_exact(self) -> bool:
        """Whether values are right to rounding, and not merely to the tolerance."""
        planner = self.planner(self.study.grid.axes)
        return planner.is_exact or (
            planner.planner == "chain" and self.states == 1 and not self.settings.levels
        )

    @property
    def warm_starts(self) -> bool:
        """Whether a cell is solved sooner in a batch that holds the next smaller capacity."""
        return self.planner(self.study.grid.axes).warm_starts

    @property
    def basis(self) -> str:
        """The variable that an investment should rest on."""
        is_realized = self.study.uncertainty.price_states or self.study.has_controller
        return "realized_value" if self.uncertain and is_realized else "value"

    @property
    def basis_slope(self) -> str:
        return self.basis.replace("value", "marginal_value")

    @property
    def basis_monthly(self) -> str:
        return self.basis.replace("value", "monthly_value")

    @property
    def surface_bytes(self) -> int:
        """The size of one cell's surfaces."""
        if not (layout := self.surface):
            return 0
        return 8 * len(layout.variables) * len(layout.time) * layout.states * len(layout.levels)

    def with_foresight(self) -> "Problem":
        """Return the same problem with its series known in advance, and with no grid of levels."""
        known = copy.copy(self)
        known.uncertain, known.states, known.notes, known.surface = False, 1, (), None
        known.settings, known._set_aside = (
            replace(self.settings, levels=0),
            {"policy", "chain", "no_foresight", "grid"},
        )
        return known

    def horizon_of(self, cell: Cells) -> Horizon:
        """Return what the battery of one cell faces."""
        horizon = self.horizons.up_to(surroundings_of(cell), self._largest(cell))
        return horizon if self.uncertain else horizon.with_foresight()

    def batteries(self, cells: Cells) -> np.ndarray:
        """Return the battery of each cell. Raises `InputError` if no method can solve one of them."""
        self.planner(cells)
        battery = as_batteries(cells)
        failures.refuse_unbounded_reserves(self.study, battery)
        return battery

    def one_battery(self, cell: Cells) -> tuple[Horizon, np.ndarray]:
        """Return one cell's horizon and battery.

        Raises `InputError` if it drains faster than it can charge.
        """
        horizon, battery = self.horizon_of(cell), self.batteries(cell)
        if horizon.drains_too_fast(battery)[0] and battery["capacity"][0] > 0:
            raise InputError(failures.drained(horizon, battery))
        return horizon, battery

    def window(self, start: datetime | None, end: datetime | None, *, place: str = "") -> slice:
        """Return the steps that begin from `start` until `end`, each of which defaults to the horizon's."""
        index, timezone = self.inputs.series.index, self.inputs.timezone
        first, last = index[0], index[-1] + self.inputs.step
        times = {"start": self.inputs.moment(start or first), "end": self.inputs.moment(end or last)}
        for key, time in times.items():
            if not first <= time <= last:
                raise InputError(
                    f"{place}{key} is {local_text(time, timezone)}, but the horizon runs from "
                    f"{local_text(first, timezone)} to {local_text(last, timezone)}. "
                    "Choose a time within it.",
                    field=place + key if place else None,
                )
        steps = slice(*index.searchsorted(list(times.values())).tolist())
        if steps.stop <= steps.start:
            raise InputError(
                f"No step begins between {place}start and {place}end. The end is excluded: make it later.",
                field=f"{place}end" if place else None,
            )
        return steps

    def solve(self, cells: Cells, *, surfaces: bool = True) -> Solved:
        """Return the variables of a batch.

        Cells that differ only in initial level and period share work, and so do price takers that differ only
        in capacity. A cell's result does not depend on its batch, beyond the tolerance.
        """
        solved = self._solve(
            cells, self.variables_for(cells), Request(), partial(cell_figures, settings=self.settings)
        )
        if surfaces:
            solved.surfaces = self.value_surfaces(cells, skipped=solved.failures)
        return solved

    def earnings(self, cells: Cells, *, slopes: bool = True) -> Solved:
        """Return the variables of a batch that sizing reads, on the `basis` but under their plain names.

        They add the owner's `cash`, and more months. Without `slopes`, `marginal_value` is not to be read.
        """
        replayed = self.basis != "value"
        variables = variables_with(self.features(cells) - {"chain"}) | _FOR_SIZING
        request = Request(expectation=not replayed, replay=replayed, slopes=slopes)

        def figures(_: Horizon, run: Run, battery: np.ndarray) -> Figures:
            run = run.replay if replayed and run.replay else run
            monthly = monthly_figures(run, battery)
            return figures_of(run, battery) | monthly | {"cash": monthly["monthly_cash"].sum(axis=1)}

        return self._solve(cells, variables, request, figures)

    def operate(self, cell: Cells) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
        """Return one cell's variables and its schedule, from one run."""
        horizon, battery = self.one_battery(cell)
        run = run_batteries(horizon, battery, self.settings, Request(schedules=True))
        figures = cell_figures(horizon, run, battery, self.settings) | self._fixed_charges(1)
        values = {name: self._stored(figures[name], of)[0] for name, of in self.variables_for(cell).items()}
        return values, self._table(cell, horizon, battery, run)

    def schedule(self, cell: Cells) -> pd.DataFrame:
        """Return one cell's schedule, which is what was done on the actual series."""
        (horizon, battery), request = (
            self.one_battery(cell),
            Request(expectation=False, slopes=False, schedules=True),
        )
        return self._table(cell, horizon, battery, run_batteries(horizon, battery, self.settings, request))

    def value_surfaces(self, cells: Cells, skipped: Iterable[int] = ()) -> dict[str, np.ndarray]:
        """Return the surfaces of a batch, but for the rows that are `skipped`."""
        if (layout := self.surface) is None:
            return {}
        battery = as_batteries(cells)
        both = np.full((2, len(battery), len(layout.time), layout.states, len(layout.levels)), np.nan)
        for surroundings, rows in by_surroundings(cells, len(battery)):
            for row in np.setdiff1d(rows, list(skipped)):
                one, steps = battery[row : row + 1], self._surface_steps
                both[:, row] = surface(
                    self.horizon_of({**cells, **surroundings}), one, self.settings, steps, layout.levels
                )
        return dict(zip(SURFACES, both, strict=True))

    def warm_up(self) -> None:
        """Load or compile the kernels that a sweep needs, so that its workers find them ready."""
        axes = self.study.grid.axes
        longest = min(max(axes["period"]) / self.inputs.step_hours, len(self.local_time))
        warm_up(self.horizon_of({}), self.settings, longest, surfaces=bool(self.surface))

    def _solve(
        self,
        cells: Cells,
        variables: Mapping[str, Variable],
        request: Request,
        figures_from: Callable[[Horizon, Run, np.ndarray], Figures],
    ) -> Solved:
        battery = self.batteries(cells)
        shapes = {name: (len(battery), len(self.months))[: 1 + of.monthly] for name, of in variables.items()}
        solved = Solved({name: np.full(shape, np.nan) for name, shape in shapes.items()})
        for surroundings, rows in by_surroundings(cells, len(battery)):
            try:
                horizon = self.horizon_of({**cells, **surroundings})
            except InputError as error:
                solved.failures |= dict.fromkeys(rows.tolist(), str(error))
                continue
            drained = horizon.drains_too_fast(battery[rows]) & (battery["capacity"][rows] > 0)
            for row in rows[drained].tolist():
                solved.failures[row] = failures.drained(horizon, battery[row : row + 1])
            if not len(rows := rows[~drained]):
                continue
            run = run_batteries(horizon, battery[rows], self.settings, request)
            figures, ended = figures_from(horizon, run, battery[rows]), run.infeasible_at == FEASIBLE
            figures |= self._fixed_charges(len(rows))
            for name, variable in variables.items():
                solved.values[name][rows[ended]] = self._stored(figures[name][ended], variable)
            for row, step in zip(rows[~ended].tolist(), run.infeasible_at[~ended], strict=True):
                solved.failures[row] = failures.unfinished(
                    horizon, battery[row : row + 1], step, self.local_time, self.settings
                )
            solved.warnings |= {int(rows[at]): text for at, text in run.warnings.items()}
        return solved

    def _fixed_charges(self, cells: int) -> Figures:
        return {"fixed_charges": np.full(cells, self.horizons.tariff.fixed.sum())}

    def _table(self, cell: Cells, horizon: Horizon, battery: np.ndarray, run: Run) -> pd.DataFrame:
        """Return the schedule of a run of one battery. Raises `InputError` if it has no feasible one."""
        if run.infeasible_at[0] != FEASIBLE:
            raise InputError(
                failures.unfinished(horizon, battery, run.infeasible_at[0], self.local_time, self.settings)
            )
        announce(warning("solver_warning", text) for text in run.warnings.values())
        load, output = (self.horizons.series(name, surroundings_of(cell)) for name in ("load", "renewable"))
        site = pd.DataFrame({"load": load, "output": output}, index=self.local_time)
        steps = step_figures(horizon, battery, self.settings, run.schedules[0])
        return schedule_table(horizon, battery, run.schedules[0], steps, site, self.features(cell))

    def _stored(self, sums: np.ndarray, variable: Variable) -> np.ndarray:
        """Return sums over the horizon as a cube holds them: scaled to a year unless they are monthly."""
        hours = len(self.local_time) * self.inputs.step_hours
        return sums * (1 if variable.monthly else HOURS_A_YEAR / hours) + 0.0  # not −0.0


def monthly_figures(run: Run, battery: np.ndarray) -> Figures:
    """Return each month's value, the owner's part of it, the energy discharged, and the bill's fall."""
    monthly = parts(run.ledgers, battery)
    monthly["cash"] = np.sum([of.sign * monthly[name] for name, of in STREAMS.items() if of.cash], axis=0)
    monthly["saved"] = monthly["baseline_bill"] - monthly["bill"]
    return {
        f"monthly_{name}": monthly[name] for name in ("value", "cash", "discharged", "saved", "arbitrage")
    }
