"""Size one design, and work out the figures of its best battery."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from solver.accounting.streams import STREAMS
from sweeps.engines import Pool
from sweeps.finance.life import AS_GIVEN
from sweeps.finance.terms import KW_PER_MW, Terms
from sweeps.problem.problem import Problem
from sweeps.sizing import resampling
from sweeps.sizing.appraisal import Appraisal, appraise
from sweeps.sizing.curve import Cell, Curve
from sweeps.sizing.designs import Design
from sweeps.sizing.fallback import SweptValuer
from sweeps.sizing.geometric import nearest_on_grid
from sweeps.sizing.given import GivenSize
from sweeps.sizing.lifetime import lifetime_curve, search_for, solve_for_other_costs, value_curve
from sweeps.sizing.operation import operate
from sweeps.sizing.search import Search, find_optimum, highest_cost_that_pays
from sweeps.sizing.solving import SolveFailed, SolveTimedOut
from sweeps.sizing.tangents import EXACT
from sweeps.sizing.valuer import Valuer


class BestCase(NamedTuple):
    """What perfect foresight would do with a design whose value is a realized one."""

    value: float  # what it would earn from the same battery
    share: float  # the realized value over that; with nothing built, of the first MWh
    capacity: float  # what it would build
    net_value: float  # what it would promise from that
    realized: Appraisal | None  # that battery as a controller runs it, if the study has one
    curve: Curve  # its U(C)


@dataclass(frozen=True, eq=False)
class SizedDesign(Appraisal):
    """The appraisal of a design's best battery, with what the search learnt on the way.

    Attributes:
        tolerance: The share of a value within which the solves cannot tell two designs apart.
        curve: U(C), what a new battery earns in the data's mean year, or in the base year.
        lifetime_curve: What it earns over its life, as a level yearly sum.
        unproved: Why a better capacity is still possible, if one is.
        shortfall: The largest share by which a solve that stopped at the time limit may be too low.
        fell_back: Whether fresh solves ran out of time, so that it is the best of the swept sizes.
        break_even_annual_cost: The cost at which it just pays. If nothing is built, at which any size would.
        break_even_energy_cost: The same as a cost per kWh, with the other costs unchanged.
        owner: The appraisal of the owner's cash alone, which differs under the welfare objective.
        unit: Where value is linear, that of one MW before any base cost; or with no duration, of one MWh.
    """

    design: Design
    search: Search
    tolerance: float
    curve: Curve
    lifetime_curve: Curve
    unproved: str
    shortfall: float
    fell_back: bool
    moves_prices: bool
    value: float
    marginal_value: float
    cycles_per_year: float
    owner_cash: float
    community_surplus: float
    break_even_annual_cost: float
    break_even_energy_cost: float
    owner: Appraisal
    unit: Appraisal | None
    ranges: resampling.Ranges
    best_case: BestCase | None = None

    def valuer(self, problem: Problem, pool: Pool | None = None) -> Valuer:
        """Return a valuer of this design, which finds any slow solves of its search in the cache."""
        return (SweptValuer if self.fell_back else Valuer).of_swept(problem, self.design, pool)

    @property
    def outcome(self) -> str:
        return outcome(self.capacity, self.design.largest)

    @property
    def pays(self) -> bool:
        """Whether a battery of this design is worth building, if only one larger than any swept."""
        return bool(self.capacity or (self.unit and self.unit.net_value > 0))

    @property
    def per_mw(self) -> Appraisal | None:
        return self.unit if self.coordinates.get("duration") else None

    @property
    def margin(self) -> float:
        """How far the annual cost per MWh could rise before the battery stops paying."""
        return self.break_even_annual_cost - self.costs.per_mwh

    @property
    def is_linear(self) -> bool:
        return self.curve.is_linear(10 * self.search.tolerance)

    @property
    def shown_capacity(self) -> float:
        """The capacity that illustrates the design: the best, or the smallest swept if none pays."""
        return self.capacity or self.design.smallest

    def alike(self, rows: Sequence["SizedDesign"], axis: str) -> list["SizedDesign"]:
        """Return the rows that differ from this one on that axis alone, itself among them."""
        return [row for row in rows if self.coordinates | {axis: row.coordinates[axis]} == row.coordinates]

    def net_values(self, capacities: np.ndarray) -> np.ndarray:
        """Interpolate the net value at other capacities."""
        return self.lifetime_curve.value(capacities) - self.costs.yearly(capacities)


ToDraw = Callable[[SizedDesign], tuple[np.ndarray, np.ndarray]]
"""Gives further capacities at which to solve a design's `curve` and `lifetime_curve`, for a chart."""


def size_design(
    valuer: Valuer, design: Design, all_terms: Sequence[Terms], to_draw: ToDraw | None = None
) -> list[SizedDesign]:
    """Size a design at each cost. Each search starts from the cube's cells, so no cost sways another."""
    try:
        return _size_at_each_cost(valuer, design, all_terms, to_draw)
    except SolveTimedOut:
        if design.is_given:
            raise
        with suppress(SolveTimedOut):
            rows = _size_at_each_cost(
                SweptValuer.of_swept(valuer.problem, design), design, all_terms, to_draw
            )
            if all(math.isfinite(row.npv) for row in rows):
                return rows
        raise


def _size_at_each_cost(
    valuer: Valuer, design: Design, all_terms: Sequence[Terms], to_draw: ToDraw | None
) -> list[SizedDesign]:
    capacities = design.capacities[design.done].tolist()
    capacities += [] if isinstance(valuer, SweptValuer) else [design.largest]
    base_year = all_terms[0].base_year
    swept = value_curve(valuer, capacities, base_year)
    rows = [_size(valuer, design, swept, terms) for terms in all_terms]
    if valuer.may_solve_ahead and not (design.is_given or rows[0].is_linear):
        solve_for_other_costs(rows[0].lifetime_curve, rows[0].capacity)
    if valuer.is_realized and not rows[0].fell_back:
        ideal = valuer.with_foresight()
        curve = value_curve(ideal, capacities, base_year)
        rows = [replace(row, best_case=_best_case(valuer, ideal, curve, row)) for row in rows]
    return [_detached(row, None if valuer.is_slow else to_draw) for row in rows]


def outcome(capacity: float, largest: float) -> str:
    return {0.0: "build_nothing", largest: "at_largest"}.get(capacity, "interior")


def _size(valuer: Valuer, design: Design, swept: Curve, terms: Terms) -> SizedDesign:
    costs, lifetime = terms.costs(design.coordinates), lifetime_curve(valuer, terms, swept)
    search = GivenSize() if design.is_given else search_for(valuer, lifetime)
    capacity, lifetime, unproved = find_optimum(lifetime, costs, search)
    best = appraise(valuer, terms, capacity)
    if best.net_value < 0 and not design.is_given:  # by less than the error of a search at a few ages
        capacity, best = 0.0, appraise(valuer, terms, 0.0)

    around = search.around(capacity, swept.largest) if capacity else []  # which give U′ there
    has_new_ones = best.life.is_steady or (valuer.is_slow and best.life.outlooks[0] == AS_GIVEN)
    curve = swept.including([capacity, *(lifetime.capacities if has_new_ones else around)])
    cell = valuer.cell(capacity, *_streams(valuer), "discharged")
    slope = curve.slopes[np.searchsorted(curve.capacities, capacity)]
    if (
        valuer.has_controller and not terms.base_year
    ):  # as in the cube, it is the slope over ±10% of the capacity
        slope = valuer.cell(capacity, "marginal_value")["marginal_value"]
    if capacity:
        break_even = costs.per_mwh + best.net_value / capacity
    else:
        break_even = highest_cost_that_pays(lifetime, costs, search)
    is_linear = not design.is_given and curve.is_linear(10 * search.tolerance)

    def cycles_at(size: float) -> float:
        is_spared = valuer.is_slow and size != capacity
        return _cycles(valuer, min(nearest_on_grid(size), swept.largest) if is_spared else size)

    return SizedDesign(
        **{field.name: getattr(best, field.name) for field in fields(best)},
        design=design,
        search=search,
        tolerance=EXACT if valuer.is_exact else valuer.problem.study.solver.tolerance,
        curve=curve,
        lifetime_curve=lifetime,
        unproved=unproved or ("" if valuer.shortfall else cell.get("warning") or "").rstrip("."),
        shortfall=valuer.shortfall,
        fell_back=isinstance(valuer, SweptValuer),
        moves_prices=valuer.problem.horizons.market.has_impact,
        value=curve.cells[capacity]["value"],
        marginal_value=slope,
        cycles_per_year=_cycles(valuer, capacity),
        owner_cash=_sum_of_streams(cell, cash=True),
        community_surplus=_sum_of_streams(cell, cash=False),
        break_even_annual_cost=break_even,
        break_even_energy_cost=_break_even_energy_cost(valuer, best, lifetime, break_even),
        owner=best.but(earnings=_owners_earnings(valuer, best)),
        unit=_unit(valuer, terms, design.largest) if is_linear else None,
        ranges=resampling.ranges(best, curve, lifetime, cycles_at, design.is_given),
    )


def _streams(valuer: Valuer) -> list[str]:
    return [name for name in STREAMS if name in valuer.problem.variables_for(valuer.design)]


def _sum_of_streams(cell: Cell, *, cash: bool) -> float:
    return sum(stream.sign * cell.get(name, 0.0) for name, stream in STREAMS.items() if stream.cash == cash)


def _cycles(valuer: Valuer, capacity: float) -> float:
    """Count how many times a year the battery's whole capacity is drawn from it."""
    if not capacity:
        return math.nan
    return valuer.cell(capacity, "discharged")["discharged"] / valuer.discharge_efficiency / capacity


def _break_even_energy_cost(valuer: Valuer, best: Appraisal, lifetime: Curve, annual_cost: float) -> float:
    """Return the cost per kWh at which a battery just pays, given the annual cost at which it does."""
    terms = best.terms
    if not terms.is_detailed:
        rate = KW_PER_MW * terms.charge_rate
        return terms.energy_cost + (annual_cost - best.costs.per_mwh) / rate if rate else math.nan
    if not best.capacity:  # take the size that comes nearest to paying
        sizes = np.geomspace(lifetime.largest / 1000, lifetime.largest, 61)
        nearest = sizes[((lifetime.value(sizes) - best.costs.fixed) / sizes).argmax()]
        with suppress(SolveFailed):
            best = appraise(valuer, terms, float(nearest), rough=True)
    return best.break_even("energy_cost")


def _owners_earnings(valuer: Valuer, battery: Appraisal) -> np.ndarray:
    if battery.coordinates["objective"] != "welfare":
        return battery.earnings
    (operation,) = operate(valuer, battery.terms, [battery.capacity], "cash")
    return battery.terms.availability * operation.yearly("cash")


def _unit(valuer: Valuer, terms: Terms, largest: float) -> Appraisal | None:
    """Appraise one MW of a linear design, unless a site or a fixed power would bind at some size."""
    fixed = min(valuer.design.get(key, math.inf) for key in ("power", "charge_power"))
    if "site" in valuer.problem.features(valuer.design) or fixed < math.inf:
        return None
    whole, mwh = appraise(valuer, replace(terms, base_cost=0), largest), valuer.design.get("duration") or 1.0
    share = mwh / largest
    return whole.but(
        capacity=mwh, earnings=share * whole.earnings, discharged=share * whole.discharged, by_month=None
    )


def _best_case(valuer: Valuer, ideal: Valuer, curve: Curve, row: SizedDesign) -> BestCase:
    value = curve.including(row.capacity).cells[row.capacity]["value"]
    part, whole = (row.value, value) if row.capacity else (row.curve.slopes[0], curve.slopes[0])
    if row.design.is_given:
        return BestCase(value, part / whole if whole > 0 else math.nan, row.capacity, math.nan, None, curve)
    lifetime = lifetime_curve(ideal, row.terms, curve)
    capacity, lifetime, _ = find_optimum(lifetime, row.costs, search_for(ideal, lifetime))
    promised = float(lifetime.value(capacity) - row.costs.yearly(capacity))
    realized = appraise(valuer, row.terms, capacity) if valuer.has_controller else None
    return BestCase(value, part / whole if whole > 0 else math.nan, capacity, promised, realized, curve)


def _detached(row: SizedDesign, to_draw: ToDraw | None) -> SizedDesign:
    """Solve the points that charts need, and leave the curves as plain data that can leave a worker."""
    curve, lifetime, best_case = row.curve, row.lifetime_curve, row.best_case
    if to_draw:
        with suppress(SolveFailed):
            on_curve, on_lifetime = to_draw(row)
            curve, lifetime = curve.including(on_curve), lifetime.including(on_lifetime)
            best_case = best_case and best_case._replace(curve=best_case.curve.including(on_curve))
    best_case = best_case and best_case._replace(curve=Curve(best_case.curve.cells))
    return replace(row, curve=Curve(curve.cells), lifetime_curve=Curve(lifetime.cells), best_case=best_case)
