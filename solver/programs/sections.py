"""A long program gets its first basis from the bases of its sections.

A pivot takes time in proportion to the program's length. So the sections are solved one after another, each
ignoring the next, and few pivots are left to make from their joined bases. A cycle limit that runs through
them all is given a price, which is raised until they keep it.
"""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.programs.highs import AT_LOWER, BASIC, OutOfTimeError, Simplex
from solver.programs.linear import LinearProgram

_FIRST_SHADOW = 0.25  # of a typical price
_TRIES = 7
_NEAR = 0.03  # of the limit; the simplex method soon closes a gap of this size


class _Joined(NamedTuple):
    x: np.ndarray
    status: np.ndarray  # of each column, and then of each row


class Sections:
    def __init__(self, program: LinearProgram, seconds: float) -> None:
        self._program, self._deadline = program, time.monotonic() + seconds
        self._parts = list(program.sections())
        self._simplexes: dict[int, Simplex] = {}
        self._seconds = seconds

    def start(self, simplex: Simplex) -> None:
        """Leave the simplex with a basis near the program's optimum."""
        program = self._program
        rows = np.setdiff1d(program.matrix.indices, np.concatenate([rows for _, rows in self._parts]))
        free = self._solve(program.gain, keep=len(rows) == 1)
        if len(rows) == 1:
            (use,), limit = program.matrix[rows].toarray(), program.row_upper[rows[0]]
            if (use * free.x).sum() > limit:
                # With the limit met exactly, its price moves no optimum, and the basis is dual feasible.
                shadow, near = self._shadow(use, limit, free)
                row_lower = program.row_lower.copy()
                row_lower[rows] = limit
                priced = replace(program, gain=program.gain - shadow * use, row_lower=row_lower)
                simplex.start(priced, near.status)
                simplex.solve(priced)
                return
        simplex.start(program, free.status)

    def _shadow(self, use: np.ndarray, limit: float, free: _Joined) -> tuple[float, _Joined]:
        """Return the price on `use` that brings it nearest to its limit, and the solution at that price."""
        low, high, shadow, found = 0.0, np.inf, 0.0, free
        best = np.inf, shadow, found
        for _ in range(_TRIES):
            excess = (use * found.x).sum() - limit
            if abs(excess) <= best[0]:
                best = abs(excess), shadow, found
            if abs(excess) <= _NEAR * limit:
                break
            low, high = (shadow, high) if excess > 0 else (low, shadow)
            shadow = (low + high) / 2 if high < np.inf else max(3 * low, _FIRST_SHADOW * self._program.price)
            found = self._solve(self._program.gain - shadow * use, keep=True)
        return best[1:]

    def _solve(self, gain: np.ndarray, *, keep: bool) -> _Joined:
        """Solve each section in turn with these gains. To `keep` their bases speeds up the next call."""
        program = self._program
        x, status = program.lower.copy(), np.full(sum(program.matrix.shape), BASIC)
        for number, (columns, rows) in enumerate(self._parts):
            if time.monotonic() > self._deadline:
                raise OutOfTimeError
            simplex = self._simplexes.pop(number, None) or Simplex(self._seconds)
            if (found := simplex.solve(replace(program.part(columns, rows, x), gain=gain[columns]))) is None:
                status[columns] = AT_LOWER  # infeasible after the last section; the full solve mends that
                continue
            x[columns], status[np.r_[columns, len(x) + rows]] = found, simplex.status(found)
            if keep:
                self._simplexes[number] = simplex
        return _Joined(x, status)
