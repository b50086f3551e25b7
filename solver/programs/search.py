"""The search finds the best solution that violates no exclusive pair, and bounds its gap to the optimum.

1. The relaxation gives the bound. Nearly always it violates no pair, and is the answer.
2. Otherwise one column of each violated pair is fixed at zero, and the program is solved again.
3. If the gap is too wide, the caller's hints are tried. Then the steps around the violations are solved
   with binaries, a window at a time. Fixing all other columns gives a better solution. Pricing the rows that
   leave the window, at the relaxation's duals, gives a tighter bound. The windows grow until the gap closes.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.programs.highs import MipResult, OutOfTimeError, Simplex, solve_mip
from solver.programs.linear import LinearProgram
from solver.programs.sections import Sections

_ROUNDING = 1e-9  # of a typical price, in each step
_GROWTH = 4  # of the windows' margins, from one round to the next
_WIDEST = 8  # margins in one window
_LEAST_SECONDS = 2.0  # for a window: a few that finish gain more than many that do not


class Limits(NamedTuple):
    tolerance: float  # relative to the objective
    deadline: float  # by `time.monotonic`, for the search among binaries
    margin: int  # the steps on each side of a violation in its first window
    edges: np.ndarray  # the steps that begin periods, which windows need not cross
    spare: float = 0.0  # a further gap that is allowed
    hints: Callable[[], tuple[list[np.ndarray], float]] = lambda: ([], np.inf)
    """Returns sets of columns that may be worth fixing at zero, and a bound. It is called only for a gap."""

    def allowed(self, program: LinearProgram, objective: float) -> float:
        """Return the gap that a solution with this objective may leave."""
        return self.spare + max(self.tolerance * abs(objective), _ROUNDING * program.price * self.edges[-1])


class Solution(NamedTuple):
    x: np.ndarray
    gap: float  # the most by which the optimum can exceed its objective
    fixed: np.ndarray  # the columns which, fixed at zero, make it the optimum of the relaxation


def relaxation(program: LinearProgram, simplex: Simplex) -> np.ndarray | None:
    """Solve the relaxation, from the bases of its sections if the simplex has none for it."""
    if program.section_starts and not simplex.has_basis_for(program):
        Sections(program, simplex.seconds).start(simplex)
    return simplex.solve(program)


def search(program: LinearProgram, simplex: Simplex, limits: Limits) -> Solution | None:
    """Return the best solution found within the limits, or None if the program is infeasible."""
    if (relaxed := relaxation(program, simplex)) is None:
        return None
    if not program.violated(relaxed).any():
        return Solution(relaxed, 0.0, np.arange(0))
    duals, bound = simplex.duals(), program.objective(relaxed)
    if (found := _repair(program, simplex, relaxed, bound)) is None:
        return _whole_with_binaries(program, simplex, relaxed, limits)

    def allowed(x: np.ndarray) -> float:
        return limits.allowed(program, program.objective(x))

    if found.gap > allowed(found.x):
        turns = _repair(program, simplex, relaxed, bound, program.taking_turns(relaxed))
        found = turns if turns and turns.gap < found.gap else found
    if found.gap > allowed(found.x):
        hints, ceiling = limits.hints()
        bound = min(bound, ceiling)
        with suppress(OutOfTimeError):
            for rival in filter(None, (solve_without(program, simplex, shut) for shut in hints)):
                found = max(found, rival, key=lambda solution: program.objective(solution.x))
    margin = limits.margin
    while bound - program.objective(found.x) > allowed(found.x) and time.monotonic() < limits.deadline:
        windows = list(_windows(program, relaxed, margin, limits.edges))
        best, tighter = _by_windows(
            program, windows, relaxed, duals, found.x, allowed(found.x), limits.deadline
        )
        bound = min(bound, tighter)
        if best is not found.x:
            found = _repair(program, simplex, relaxed, bound, best) or Solution(best, 0.0, found.fixed)
        if margin >= limits.edges[-1]:
            break
        margin *= _GROWTH
    return found._replace(gap=max(bound - program.objective(found.x), 0.0))


def solve_without(
    program: LinearProgram, simplex: Simplex, shut: np.ndarray, guide: np.ndarray | None = None
) -> Solution | None:
    """Solve a program with these columns fixed at zero. Any further pairs are decided as in the `guide`."""
    held = program.without(shut)
    x = simplex.solve(held)
    repaired = None if x is None else _repair(held, simplex, x, np.inf, guide)
    return repaired and repaired._replace(fixed=np.r_[shut, repaired.fixed])


def _repair(
    program: LinearProgram, simplex: Simplex, x: np.ndarray, bound: float, guide: np.ndarray | None = None
) -> Solution | None:
    """Fix one column of each violated pair at zero until none is left, as a `guide` does if given.

    Returns None if that makes the program infeasible, or takes too long.
    """
    fixed = np.arange(0)
    while (violated := program.violated(x)).any():
        pairs = program.pairs[violated]
        if guide is None:
            pairs = pairs[pairs["rank"] == pairs["rank"].min()]
        fixed = np.r_[fixed, program.lesser(pairs, x, guide)]
        try:
            again = simplex.solve(program.without(fixed))
        except OutOfTimeError:
            return None
        if again is None:
            return None
        x = again
    return Solution(x, bound - program.objective(x), fixed)


def _whole_with_binaries(
    program: LinearProgram, simplex: Simplex, relaxed: np.ndarray, limits: Limits
) -> Solution | None:
    """Solve the whole program with binaries, since fixing columns has found no solution."""
    allowed = limits.tolerance * abs(program.objective(relaxed)) / 2
    x, bound = with_binaries(program, program.violated(relaxed), allowed, time.monotonic() + simplex.seconds)
    if bound == -np.inf:
        return None
    if x is None:
        raise OutOfTimeError
    bound = min(program.offset + bound, program.objective(relaxed))
    found = _repair(program, simplex, relaxed, bound, x) or Solution(
        x, bound - program.objective(x), np.arange(0)
    )
    return found._replace(gap=max(found.gap, 0.0))


def _windows(
    program: LinearProgram, relaxed: np.ndarray, margin: int, edges: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield the columns of each run of steps within `margin` of a violation. No two share a column."""
    steps = np.unique(program.step[program.pairs["first"][program.violated(relaxed)]])
    if margin >= edges[-1] or margin > np.diff(edges).max():  # periods may share a demand charge
        edges = edges[[0, -1]]
    period = np.searchsorted(edges, steps, "right") - 1
    apart = np.r_[True, (np.diff(steps) > 2 * margin) | (np.diff(period) > 0)]
    last = np.r_[apart[1:], True]
    starts = np.maximum(steps[apart] - margin, edges[period[apart]])
    stops = np.minimum(steps[last] + margin + 1, edges[period[last] + 1])

    free = np.flatnonzero(program.lower < program.upper)
    free = free[np.argsort(program.step[free], kind="stable")]
    for start, stop in zip(starts, stops, strict=True):
        cuts = np.linspace(start, stop, -((start - stop) // (_WIDEST * margin)) + 1).round()
        yield from filter(len, np.split(free, np.searchsorted(program.step[free], cuts))[1:-1])


def _by_windows(
    program: LinearProgram,
    windows: list[np.ndarray],
    relaxed: np.ndarray,
    duals: np.ndarray,
    best: np.ndarray,
    allowed: float,
    deadline: float,
) -> tuple[np.ndarray, float]:
    """Return a solution at least as good as `best`, and a bound. The costliest windows come first."""
    pattern = program.matrix.astype(bool).astype(np.int64)
    in_row = pattern @ (program.lower < program.upper)
    parts = []
    for columns in windows:
        rows, counts = np.unique(pattern[:, columns].indices, return_counts=True)
        leaving = rows[counts < in_row[rows]]
        gain = program.gain[columns] - duals[leaving] @ program.matrix[:, columns][leaving]
        parts.append((gain @ (relaxed - best)[columns], columns, rows, leaving, gain))

    bound, gap = program.objective(relaxed), allowed / (4 * len(windows))
    for done, (_, columns, rows, leaving, gain) in enumerate(sorted(parts, key=lambda part: -part[0])):
        if bound - program.objective(best) <= allowed or time.monotonic() >= deadline:
            break
        held = program.part(columns, rows, best)
        suspects = held.violated(relaxed[columns])
        x, most = with_binaries(held, suspects, gap, _share_of(deadline, len(parts) - done))
        if x is not None and held.objective(x) > held.objective(best[columns]):
            best = best.copy()
            best[columns] = x
        if len(leaving):
            priced = replace(program.part(columns, np.setdiff1d(rows, leaving), relaxed), gain=gain)
            most = with_binaries(priced, suspects, gap, _share_of(deadline, len(parts) - done)).bound
        if np.isfinite(most):
            bound -= max(gain @ relaxed[columns] - most, 0.0)
    return best, bound


def _share_of(deadline: float, among: int) -> float:
    """Return the deadline for the first of so many tasks."""
    now = time.monotonic()
    return min(now + max((deadline - now) / among, _LEAST_SECONDS), deadline)


def with_binaries(program: LinearProgram, suspects: np.ndarray, gap: float, deadline: float) -> MipResult:
    """Solve with binaries for the suspect pairs, those in which both pay, and any that are then violated."""
    suspects = suspects | program.pairs["both_pay"]
    if not suspects.any():
        return MipResult(None, np.inf)
    while True:
        found = solve_mip(program, program.pairs[suspects], gap, deadline - time.monotonic())
        if found.x is None or not (violated := program.violated(found.x)).any():
            return found
        suspects = suspects | violated
