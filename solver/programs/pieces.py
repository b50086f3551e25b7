"""A falling tier makes a bill concave, so a program must choose on which side of its threshold to be.

A month has few such choices, but a year has too many to try together. So:

1. The sides are taken from the relaxation, and the program is solved on them.
2. Each month is cut loose by pricing the rows that leave it, and tries its other sides alone. What the
   months could gain bounds the optimum. Those that gain change sides, and the program is solved again.
3. If that leaves a gap, as when two sides nearly tie, the whole program is solved with binaries.
"""

import time
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.programs.highs import OutOfTimeError, Simplex
from solver.programs.linear import LinearProgram
from solver.programs.search import Limits, Solution, relaxation, search, with_binaries

_ROUNDS = 4
_ZERO = 1e-8


class _Rival(NamedTuple):
    """The best other sides of one month."""

    gain: float  # over the present sides, at most. It may be negative
    which: np.ndarray  # the numbers of the month's choices
    shut: np.ndarray  # the column of each that is fixed at zero


def search_pieces(program: LinearProgram, simplex: Simplex, limits: Limits) -> Solution | None:
    """Return the best solution that takes one side of each choice, or None if the program is infeasible."""
    if not _open(program, program.choices).any():
        return search(program, simplex, limits)
    if (relaxed := relaxation(program, simplex)) is None:
        return None
    best: Solution | None = None
    bound, shut = program.objective(relaxed), program.lesser(program.choices, relaxed)

    def solve_on(shut: np.ndarray) -> Solution | None:
        nonlocal best
        found = search(program.without(shut), simplex, limits)
        if found and (not best or program.objective(found.x) > program.objective(best.x)):
            best = found._replace(fixed=np.r_[found.fixed, shut])
        return found

    def is_done() -> bool:
        if not best:
            return False
        value = program.objective(best.x)
        return bound - value <= limits.allowed(program, value) or time.monotonic() >= limits.deadline

    for _ in range(_ROUNDS):
        try:
            found = solve_on(shut)
            if not found or is_done() or (x := simplex.solve(program.without(shut))) is None:
                break
            own = program.objective(found.x) + found.gap
            least = own - program.objective(x) + limits.allowed(program, 0.0) / len(program.choice_edges)
            rivals = _rivals(program, simplex, x, shut, least)
        except OutOfTimeError:
            break
        gains = np.array([rival.gain for rival in rivals])
        bound = min(bound, max(own, program.objective(x) + (gains.clip(min=0).sum() or gains.max())))
        if is_done() or gains.max() <= 0:
            break
        shut = shut.copy()
        for rival in (rival for rival in rivals if rival.gain > 0):
            shut[rival.which] = rival.shut

    if not is_done():
        pairs = np.r_[program.pairs, program.choices]
        allowed = limits.allowed(program, program.objective(best.x if best else relaxed)) / 2
        suspects = np.arange(len(pairs)) >= len(program.pairs)
        x, most = with_binaries(replace(program, pairs=pairs), suspects, allowed, limits.deadline)
        bound = min(bound, program.offset + most)
        if x is not None:
            with suppress(OutOfTimeError):
                solve_on(program.lesser(program.choices, x))
        if not best and most > -np.inf:  # nothing has shown the program to be infeasible
            raise OutOfTimeError
    return best and best._replace(gap=max(bound - program.objective(best.x), 0.0))


def _open(program: LinearProgram, choices: np.ndarray) -> np.ndarray:
    """Return whether both sides of each choice are within reach."""
    return np.minimum(program.upper[choices["first"]], program.upper[choices["second"]]) > 0


def _rivals(
    program: LinearProgram, simplex: Simplex, x: np.ndarray, shut: np.ndarray, least: float
) -> list[_Rival]:
    """Return each month's rival to the optimum `x` just found. A gain under `least` is given as that."""
    duals, pattern = simplex.duals(), program.matrix.astype(bool).astype(np.int64)
    in_row, rivals = pattern @ np.ones(len(x), np.int64), []
    for start, stop in pairwise(program.choice_edges):
        within = (start <= program.step) & (program.step < stop)
        which = np.flatnonzero(within[program.choices["first"]] & _open(program, program.choices))
        if not len(which):
            continue
        columns = np.flatnonzero(within)
        rows, counts = np.unique(pattern[:, columns].indices, return_counts=True)
        leaves = counts < in_row[rows]
        gain = program.gain[columns] - duals[rows[leaves]] @ program.matrix[:, columns][rows[leaves]]
        month = replace(program.part(columns, rows[~leaves], x), gain=gain)
        sides = columns.searchsorted([program.choices[side][which] for side in ("first", "second")])
        present, value = columns.searchsorted(shut[which]), month.objective(x[columns])
        most, other = _best_other(month, simplex.for_part(start), sides, present, value + least)
        rivals.append(_Rival(most - value, which, columns[other]))
    return rivals


def _best_other(
    month: LinearProgram, simplex: Simplex, sides: np.ndarray, present: np.ndarray, most: float
) -> tuple[float, np.ndarray]:
    """Branch on `sides[side, choice]`, for columns to shut that beat `most` and are not the `present`."""
    best, choices = present, np.arange(sides.shape[1])
    nodes: list[list[int]] = [[]]
    while nodes:
        fixed = nodes.pop()
        x = simplex.solve(month.without(np.array(fixed, np.int64)))
        if x is None or month.objective(x) <= most:
            continue
        is_fixed = np.isin(sides, fixed)
        lesser = np.where(is_fixed, -1.0, x[sides]).argmin(axis=0)
        shut = sides[lesser, choices]
        if x[shut].max() <= _ZERO and (shut != present).any():
            most, best = month.objective(x), shut
        elif not is_fixed.any(axis=0).all():
            choice = np.where(is_fixed.any(axis=0), -1.0, x[shut]).argmax()
            nodes += [[*fixed, sides[1 - lesser[choice], choice]], [*fixed, shut[choice]]]
    return most, best
