"""The best solution of a program in which no pair clashes, and a bound on how far it is from the optimum.

1. The relaxation gives the bound. Nearly always no pair clashes in it, and it is the answer.
2. Otherwise the lesser column of each clash is held at zero, or the two take turns, and it is solved again.
3. If the two are too far apart, the steps around the clashes are solved with binaries, a window at a time.
   Holding all other columns still gives a better solution. Pricing the rows that leave the window, at the
   relaxation's duals, gives the least that the clashes cost there. Windows grow until the gap closes.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.programs.highs import Branched, OutOfTimeError, Simplex, branch
from solver.programs.linear import LinearProgram
from solver.programs.sections import Sections

_ROUNDING = 1e-9  # of a typical price, in each step
_GROWTH = 4  # of the windows' margins, from one round to the next
_WIDEST = 8  # margins in one window
_LEAST_SECONDS = 2.0  # for a window: a few that finish gain more than many that do not


class Aim(NamedTuple):
    tolerance: float  # relative to the program's worth
    deadline: float  # by `time.monotonic`, for the search among binaries
    margin: int  # the steps on each side of a clash in its first window
    edges: np.ndarray  # the steps that begin periods, which windows need not cross


class Found(NamedTuple):
    x: np.ndarray
    gap: float  # the most that the optimum can be worth beyond it
    closed: np.ndarray  # the columns which, held at zero, make it the optimum of the relaxation


def search(program: LinearProgram, simplex: Simplex, aim: Aim) -> Found | None:
    """None if the program has no solution."""
    if program.section_starts and not simplex.knows(program):
        Sections(program, simplex.seconds).start(simplex)
    if (relaxed := simplex.solve(program)) is None:
        return None
    if not program.clashes(relaxed).any():
        return Found(relaxed, 0.0, np.arange(0))
    duals, bound = simplex.duals(), program.worth(relaxed)
    if (found := _dive(program, simplex, relaxed, bound)) is None:
        return _from_nothing(program, simplex, relaxed, aim)

    def allowed(x: np.ndarray) -> float:
        return max(aim.tolerance * abs(program.worth(x)), _ROUNDING * program.price * aim.edges[-1])

    if found.gap > allowed(found.x):
        turns = _dive(program, simplex, relaxed, bound, program.taking_turns(relaxed))
        found = turns if turns and turns.gap < found.gap else found
    margin = aim.margin
    while bound - program.worth(found.x) > allowed(found.x) and time.monotonic() < aim.deadline:
        windows = list(_windows(program, relaxed, margin, aim.edges))
        best, tighter = _by_windows(program, windows, relaxed, duals, found.x, allowed(found.x), aim.deadline)
        bound = min(bound, tighter)
        if best is not found.x:
            found = _dive(program, simplex, relaxed, bound, best) or Found(best, 0.0, found.closed)
        if margin >= aim.edges[-1]:
            break
        margin *= _GROWTH
    return found._replace(gap=max(bound - program.worth(found.x), 0.0))


def follow(program: LinearProgram, simplex: Simplex, found: Found) -> Found | None:
    """The best solution on the sides that were `found` for a program which differs only slightly."""
    held = program.without(found.closed)
    x = simplex.solve(held)
    settled = None if x is None else _dive(held, simplex, x, np.inf, found.x)
    return settled and settled._replace(closed=np.r_[found.closed, settled.closed])


def _dive(
    program: LinearProgram, simplex: Simplex, x: np.ndarray, bound: float, guide: np.ndarray | None = None
) -> Found | None:
    """Close one column of each clash until there is none, keeping to the sides that a `guide` takes."""
    closed = np.arange(0)
    while (clashes := program.clashes(x)).any():
        pairs = program.pairs[clashes]
        if guide is None:
            pairs = pairs[pairs["rank"] == pairs["rank"].min()]
        closed = np.r_[closed, program.lesser(pairs, x, guide)]
        if (again := simplex.solve(program.without(closed))) is None:
            return None
        x = again
    return Found(x, bound - program.worth(x), closed)


def _from_nothing(program: LinearProgram, simplex: Simplex, relaxed: np.ndarray, aim: Aim) -> Found | None:
    """Where the dive finds no solution, only the whole program with binaries can tell if there is one."""
    allowed = aim.tolerance * abs(program.worth(relaxed)) / 2
    x, bound = _branched(program, program.clashes(relaxed), allowed, time.monotonic() + simplex.seconds)
    if bound == -np.inf:
        return None
    if x is None:
        raise OutOfTimeError
    bound = min(program.offset + bound, program.worth(relaxed))
    found = _dive(program, simplex, relaxed, bound, x) or Found(x, bound - program.worth(x), np.arange(0))
    return found._replace(gap=max(found.gap, 0.0))


def _windows(
    program: LinearProgram, relaxed: np.ndarray, margin: int, edges: np.ndarray
) -> Iterator[np.ndarray]:
    """The columns of each run of steps that lie within `margin` of a clash. No two share a column."""
    steps = np.unique(program.step[program.pairs["first"][program.clashes(relaxed)]])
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
    """A solution at least as good as `best`, and a bound. It starts where the dive lost the most."""
    pattern = program.matrix.astype(bool).astype(np.int64)
    in_row = pattern @ (program.lower < program.upper)
    parts = []
    for columns in windows:
        rows, counts = np.unique(pattern[:, columns].indices, return_counts=True)
        leaving = rows[counts < in_row[rows]]
        gain = program.gain[columns] - duals[leaving] @ program.matrix[:, columns][leaving]
        parts.append((gain @ (relaxed - best)[columns], columns, rows, leaving, gain))

    bound, gap = program.worth(relaxed), allowed / (4 * len(windows))
    for done, (_, columns, rows, leaving, gain) in enumerate(sorted(parts, key=lambda part: -part[0])):
        if bound - program.worth(best) <= allowed or time.monotonic() >= deadline:
            break
        held = program.part(columns, rows, best)
        suspects = held.clashes(relaxed[columns])
        x, most = _branched(held, suspects, gap, _share_of(deadline, len(parts) - done))
        if x is not None and held.worth(x) > held.worth(best[columns]):
            best = best.copy()
            best[columns] = x
        if len(leaving):
            priced = replace(program.part(columns, np.setdiff1d(rows, leaving), relaxed), gain=gain)
            most = _branched(priced, suspects, gap, _share_of(deadline, len(parts) - done)).bound
        if np.isfinite(most):
            bound -= max(gain @ relaxed[columns] - most, 0.0)
    return best, bound


def _share_of(deadline: float, among: int) -> float:
    """The deadline for the first of so many tasks."""
    now = time.monotonic()
    return min(now + max((deadline - now) / among, _LEAST_SECONDS), deadline)


def _branched(program: LinearProgram, suspects: np.ndarray, gap: float, deadline: float) -> Branched:
    """Solve with binaries for the suspect and the tempting pairs, and for any others that then clash."""
    suspects = suspects | program.pairs["tempting"]
    if not suspects.any():
        return Branched(None, np.inf)
    while True:
        found = branch(program, program.pairs[suspects], gap, deadline - time.monotonic())
        if found.x is None or not (clashes := program.clashes(found.x)).any():
            return found
        suspects = suspects | clashes
