"""Demand charges and reserves beside HiGHS started cold, and a cycle limit beside no limit."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Cell, Studies, cells_of, days_of, solved, swept
from benchmarks.peers import reserves_lp
from benchmarks.peers.daily import Store
from benchmarks.peers.metered import Connection, meter_program
from benchmarks.timing import timed
from sweeps.finance.years import HOURS_A_YEAR
from sweeps.problem.problem import Problem

_SAMPLED_CELLS = 3
_MOST_SOLVES = 15  # that a cycle limit may cost


def demand(studies: Studies) -> Iterator[Row]:
    capacities = {"start": 0.02, "stop": 0.4, "count": 3 if studies.tiny else 20}
    problem = studies.problem("site-demand", capacity=capacities, period=math.inf)
    cells, ours, horizon = cells_of(problem), swept(problem.study), problem.horizon_of({})
    series = problem.inputs.series
    site = Connection(
        series["load"].to_numpy(), series["renewable"].to_numpy(), *horizon.meter.prices, np.inf, np.inf
    )
    rows = np.linspace(0, len(cells) - 1, _SAMPLED_CELLS).round().astype(int)
    charges = [(charge.steps, charge.cost) for charge in horizon.demand]
    programs = [meter_program(site, _store(problem, cells[row]), 0.0, charges) for row in rows]
    theirs = timed(lambda: [program.least() for program in programs])
    value, baseline = (ours.result[name].to_numpy().ravel()[rows] for name in ("value", "baseline_bill"))
    gap = difference(value, baseline - _to_a_year(problem) * np.array(theirs.result))
    yield Row(
        f"A year of demand charges, one of {len(cells)} cells",
        "HiGHS, started cold",
        ours.seconds / len(cells),
        theirs.seconds / len(rows),
        30,
        gap <= 1e-6,
        f"Ours is a whole run, with reading the files and writing the cube. Theirs is solving alone, on "
        f"{len(rows)} of the cells. The values differ by {gap:.0e}.",
    )


def reserves(studies: Studies) -> Iterator[Row]:
    problem = studies.problem("reserves-ercot")
    cells, ours, horizon = cells_of(problem), solved(problem), problem.horizon_of({})
    price, payments = horizon.actual["price"], np.array([each.price for each in horizon.reserves])
    products = [
        reserves_lp.Product(it.up, it.down, it.backing, it.called, it.share) for it in horizon.reserves
    ]

    def year(cell: Cell) -> float:
        battery = _store(problem, cell), cell["wear_cost"]
        days = days_of(problem)
        return sum(reserves_lp.earnings(price[day], payments[:, day], products, *battery) for day in days)

    theirs = timed(lambda: [year(cell) for cell in cells])
    value, error = ours.result.values["value"], ours.result.values["value_error"]
    excess = _to_a_year(problem) * np.array(theirs.result) - value
    yield Row(
        "A year of reserves, one cell",
        "HiGHS, each day cold",
        ours.seconds / len(cells),
        theirs.seconds / len(cells),
        3,
        bool((-1e-7 * value <= excess).all() and (excess <= error + 1e-4 * value).all()),
        "Theirs is building and solving each day. It may charge and discharge at once, and claims up to "
        f"{(excess / value).max():.0e} more.",
    )


def cycles(studies: Studies) -> Iterator[Row]:
    for name, period, work in (
        ("nsw-year-taker", 24, "each day, price taker"),
        ("nsw-year-taker", math.inf, "over a year, price taker"),
        ("nsw-year", 24, "each day, price maker"),
    ):
        problem = studies.problem(name, capacity=20, duration=2, initial_level=0, period=period)
        (cell,) = cells_of(problem)
        free, limited = solved(problem), solved(problem, [cell | {"cycles_per_day": 0.75}])
        most, figures = free.result.values["value"][0], limited.result.values
        value, error = figures["value"][0], figures["value_error"][0]
        yield Row(
            f"A cycle limit {work}",
            f"{_MOST_SOLVES} solves with no limit",
            limited.seconds,
            _MOST_SOLVES * free.seconds,
            1,
            bool(0 < value < most and error <= problem.settings.tolerance * value),
            f"It costs {limited.seconds / free.seconds:.1f} solves, takes {1 - value / most:.0%} of the "
            f"value, and is within {error / value:.0e} of its bound.",
        )


def _store(problem: Problem, cell: Cell) -> Store:
    capacity, efficiency = cell["capacity"], math.sqrt(cell["round_trip_efficiency"])
    power, level = capacity / cell["duration"], capacity * cell["initial_level"]
    return Store(capacity, power, efficiency, level, problem.inputs.step_hours)


def _to_a_year(problem: Problem) -> float:
    return HOURS_A_YEAR / (len(problem.local_time) * problem.inputs.step_hours)
