"""Our methods beside dynamic programming on a grid of levels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.contests.programs import store_of
from benchmarks.contests.rows import Row, difference
from benchmarks.contests.studies import Cell, Studies, cells_of, on_steps, solved, with_solver
from benchmarks.timing import timed
from sweeps.problem.problem import HOURS_A_YEAR, Problem

TOLERANCE = 1e-3
MOST_LEVELS = 500
_SAMPLED_STEPS = 12


def chain(studies: Studies) -> Iterator[Row]:
    """A chain, beside the coarsest grid that is as accurate: one for the study, and one for each cell."""
    problem, expected = studies.problem("chain-days"), studies.expected("chain-days")
    cells, ours = cells_of(problem), solved(problem)
    error = np.abs(ours.result.values["value"] / expected - 1).max()
    own, common = _coarsest_grids(problem, expected)
    row = partial(Row, f"A chain, {len(cells)} cells", ours=ours.seconds)
    for grids, levels, target in (
        (f"one grid of {common:,} levels", [common] * len(cells), 10),
        (f"each cell's own grid, {min(own):,} to {max(own):,} levels", own, None),
    ):
        pairs = list(zip(cells, levels, strict=True))
        yield row(
            beside=f"Algorithm 1, {grids}",
            theirs=sum(solved(_on_grid(problem, size), [cell]).seconds for cell, size in pairs),
            target=target,
            agrees=error <= TOLERANCE,
            note=f"Both are complete cells. Ours are within {error:.0e} of the expected values, and the grid "
            f"is the coarsest that is within {TOLERANCE:.0e}.",
        )
        seconds, gaps = np.transpose([_quantecon(problem, *pair) for pair in pairs])
        yield row(
            beside=f"QuantEcon, {grids}",
            theirs=seconds.sum(),
            target=target,
            agrees=gaps.max() <= 1e-9,
            note=f"Its backward pass alone, without its set-up, scaled up from {_SAMPLED_STEPS} of the "
            f"{len(problem.inputs.series)} steps. On those it differs from Algorithm 1 by {gaps.max():.0e}.",
        )


def _coarsest_grids(problem: Problem, expected: np.ndarray) -> tuple[list[int], int]:
    """The fewest levels that bring Algorithm 1 within the tolerance: for each cell, and for all at once.

    Every size is tried in turn. A finer grid can be worse, as each rounds the power limit its own way.
    """
    cells = cells_of(problem)

    def accurate(grid: Problem, row: int) -> bool:
        on_grid = cells[row]["initial_level"] * grid.settings.levels % 1 == 0
        return on_grid and difference(grid.solve(cells[row]).values["value"], expected[row]) <= TOLERANCE

    own, rows = {}, range(len(cells))
    for levels in range(1, MOST_LEVELS + 1):
        grid = _on_grid(problem, levels)
        own |= {row: levels for row in rows if row not in own and accurate(grid, row)}
        if len(own) == len(cells) and all(accurate(grid, row) for row in rows):
            return [own[row] for row in rows], levels
    raise SystemExit(f"No grid of up to {MOST_LEVELS:,} levels is within {TOLERANCE:g} on chain-days.")


def _on_grid(problem: Problem, levels: int) -> Problem:
    return with_solver(problem, method="sdp", levels=levels)


def _quantecon(problem: Problem, cell: Cell, levels: int) -> tuple[float, float]:
    """Its seconds for one cell, and how far it is from Algorithm 1, both from a period of sampled steps."""
    from benchmarks.peers.quantecon_ddp import Induction

    steps = len(problem.inputs.series)
    sample = on_steps(problem, np.arange(_SAMPLED_STEPS) * (steps // _SAMPLED_STEPS))
    known, social = sample.horizon_of(cell).information, cell["objective"] == "welfare"
    terms = known.expected(0, slice(0, _SAMPLED_STEPS))
    price = terms["price"] + social * (terms["consumer"] + terms["producer"])
    curvature = terms["impact"] - social * terms["consumer_curvature"]

    induction = Induction(store_of(problem, cell), known.chain.transition[0], levels)
    seconds, values = timed(lambda: induction.values(price, curvature), calls=5)
    value = known.chain.start[0] @ values * HOURS_A_YEAR / (_SAMPLED_STEPS * problem.inputs.step_hours)
    gap = difference(value, _on_grid(sample, levels).solve(cell).values["value"])
    return seconds * steps / _SAMPLED_STEPS, gap


def figure_12(studies: Studies) -> Iterator[Row]:
    """The paper's own comparison: the welfare objective on known series, with five levels for each MWh."""
    problem = studies.problem("paper-grid", objective="welfare", efficiency=0.9, initial_level=0, period=24)
    for capacity in (20,) if studies.tiny else (5, 20, 50, 100, 200):
        cell = cells_of(problem)[0] | {"capacity": capacity}
        ours, theirs = solved(problem, [cell]), solved(_on_grid(problem, 5 * capacity), [cell])
        short = 1 - theirs.result.values["value"][0] / ours.result.values["value"][0]
        yield Row(
            f"The paper's Figure 12, {capacity} MWh",
            f"Algorithm 1, {5 * capacity:,} levels",
            ours.seconds,
            theirs.seconds,
            None,
            short >= -1e-9,
            f"It earns {short:.4%} less, because it moves in whole grid steps.",
        )
