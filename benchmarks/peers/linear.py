"""A linear program, for HiGHS to solve as it comes: cold, with its default options, on one thread."""

import highspy
import numpy as np
from scipy import sparse


class Minimization:
    """Of cost·x, for 0 ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper. The last columns may be binaries."""

    def __init__(
        self,
        cost: np.ndarray,
        upper: np.ndarray,
        matrix: sparse.sparray | np.ndarray,
        row_lower: np.ndarray,
        row_upper: np.ndarray,
        binaries: int = 0,
    ) -> None:
        self._program = program = highspy.HighsLp()
        matrix, columns = sparse.csc_array(matrix), program.a_matrix_
        program.num_row_, program.num_col_ = matrix.shape
        program.col_cost_, program.col_lower_, program.col_upper_ = cost, np.zeros(len(cost)), upper
        program.row_lower_, program.row_upper_ = row_lower, row_upper
        columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
        if binaries:
            kinds = highspy.HighsVarType
            program.integrality_ = [kinds.kContinuous] * (len(cost) - binaries) + [kinds.kInteger] * binaries

    def least(self, seconds: float = np.inf) -> float:
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("time_limit", seconds)
        solver.passModel(self._program)
        solver.run()
        return solver.getObjectiveValue()
