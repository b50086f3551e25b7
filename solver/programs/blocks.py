"""A program of short, independent periods is solved one block at a time.

Most days have the same matrix and bounds, so each starts from the day before with only its gains changed.
Writing many days as one program, and cutting it up here, is far quicker than writing each.
"""

from itertools import pairwise

import highspy
import numpy as np
from scipy import sparse

from solver.programs.highs import Model, Simplex, cost_scale, new_highs, on_own_thread, pass_model
from solver.programs.linear import LinearProgram


class Blocks(Simplex):
    """Cuts each program at its `block_starts`. If any block has no optimum, it solves the program whole."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self._small = new_highs()
        self._solved: dict[bytes, highspy.HighsSolution] = {}  # the last program's blocks, by their data
        self._solutions: list[highspy.HighsSolution] = []
        self._rows, self._scale = np.arange(0), 1.0

    def has_basis_for(self, program: LinearProgram) -> bool:
        return bool(program.block_starts) or super().has_basis_for(program)

    def solve(self, program: LinearProgram) -> np.ndarray | None:
        self._solutions = []
        if program.block_starts:
            columns, self._rows, models = _split(program)
            on_own_thread(lambda: self._solve_each(models), self._small, self.seconds)
            if len(self._solutions) == len(models):
                x, self._scale = np.empty(len(columns)), cost_scale(program)
                x[columns] = [value for solution in self._solutions for value in solution.col_value]
                return np.clip(x, program.lower, program.upper)
        self._solutions = []
        return super().solve(program)

    def duals(self) -> np.ndarray:
        if not self._solutions:
            return super().duals()
        duals = np.empty(len(self._rows))
        duals[self._rows] = [value for solution in self._solutions for value in solution.row_dual]
        return duals / self._scale

    def _solve_each(self, models: list[Model]) -> None:
        """Solve the blocks in order, and stop at the first that has no optimum."""
        highs, known, self._solved, loaded = self._small, self._solved, {}, b""
        for model in models:
            shape = b"".join([part.tobytes() for part in model[1:]])
            if (solution := known.get(numbers := shape + model.cost.tobytes())) is None:
                if shape == loaded:
                    count = len(model.cost)
                    highs.changeColsCost(count, np.arange(count, dtype=np.int32), model.cost)
                else:
                    pass_model(highs, model, warm=True)
                highs.run()
                if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                    return
                solution, loaded = highs.getSolution(), shape
            self._solutions.append(solution)
            self._solved[numbers] = solution


def _split(program: LinearProgram) -> tuple[np.ndarray, np.ndarray, list[Model]]:
    """Return the columns and the rows in order of their blocks, and each block's model."""
    entries, numbers = program.matrix.tocoo(), np.arange(len(program.block_starts) + 2)
    of_column = np.searchsorted(program.block_starts, program.step, "right")
    of_entry, of_row = of_column[entries.col], np.zeros(entries.shape[0], np.int64)
    np.maximum.at(of_row, entries.row, of_entry)
    columns, rows = np.argsort(of_column, kind="stable"), np.argsort(of_row, kind="stable")
    column_edges, row_edges = of_column[columns].searchsorted(numbers), of_row[rows].searchsorted(numbers)
    place = np.empty(len(rows), np.int32)  # of each row, within its block
    place[rows] = np.arange(len(rows)) - row_edges[of_row[rows]]

    own = of_entry == of_row[entries.row]  # the others are the fixed levels between blocks
    taken = np.bincount(entries.row[~own], entries.data[~own] * program.lower[entries.col[~own]], len(rows))
    inner = sparse.csc_array((entries.data[own], (place[entries.row[own]], entries.col[own])), entries.shape)
    inner = inner[:, columns]
    by_column = [part[columns] for part in (cost_scale(program) * program.gain, program.lower, program.upper)]
    by_row = [(bound - taken)[rows] for bound in (program.row_lower, program.row_upper)]

    models = []
    for (left, right), (top, bottom) in zip(pairwise(column_edges), pairwise(row_edges), strict=True):
        first, stop = inner.indptr[left], inner.indptr[right]
        matrix = inner.indptr[left:right] - first, inner.indices[first:stop], inner.data[first:stop]
        parts = [part[left:right] for part in by_column] + [part[top:bottom] for part in by_row]
        models.append(Model._make([*parts, *matrix]))
    return columns, rows, models
