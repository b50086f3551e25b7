"""HiGHS runs here on one thread, quietly and within a time limit, and Ctrl-C stops it."""

from collections.abc import Callable
from threading import Event, Thread
from typing import Any, NamedTuple

import highspy
import numpy as np

from solver.programs.linear import LinearProgram

_TYPICAL_GAIN = 1e3  # what a typical price is scaled to, since HiGHS's tolerances are absolute
_OPTIONS = {"output_flag": False, "threads": 1}
_SIMPLEX: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-9,  # well under the nudge that U′(C) is taken over
    "presolve": "off",
    "simplex_strategy": 0,  # primal from a feasible basis, and else dual
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which costs nothing to set up from a basis
}
_DUAL = 1
_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
AT_LOWER, BASIC, AT_UPPER = range(3)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], object)


class OutOfTimeError(Exception):
    """The time ran out before a linear program was solved, or before binaries gave any solution."""


class Model(NamedTuple):
    """Holds a program as HiGHS takes it, with its matrix by columns."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray


class Simplex:
    """Solves relaxations one after another, each from the basis of the last if it has the same shape."""

    def __init__(self, seconds: float) -> None:
        self._highs, self.seconds = new_highs(), seconds
        self._loaded: LinearProgram | None = None
        self._parts: dict[int, Simplex] = {}

    def for_part(self, start: int) -> "Simplex":
        """Return the simplex that keeps a basis for the part of these programs that begins at this step."""
        if start not in self._parts:
            self._parts[start] = Simplex(self.seconds)
        return self._parts[start]

    def has_basis_for(self, program: LinearProgram) -> bool:
        """Return whether it holds a basis for a program of this shape."""
        return self._loaded is not None and self._loaded.matrix.shape == program.matrix.shape

    def start(self, program: LinearProgram, status: np.ndarray) -> None:
        """Take the `status` of each column, and then of each row, as the basis for the next solve."""
        self._load(program)
        basis, statuses, count = highspy.HighsBasis(), _STATUSES[status].tolist(), len(program.gain)
        basis.col_status, basis.row_status = statuses[:count], statuses[count:]
        basis.valid, basis.alien = True, False
        self._highs.setBasis(basis)

    def status(self, x: np.ndarray) -> np.ndarray:
        """Return the basis status of each column and then each row, after the solve that gave `x`."""
        assert self._loaded
        at_upper = np.r_[x > self._loaded.lower, np.isfinite(self._loaded.row_upper)]
        status = np.where(at_upper, AT_UPPER, AT_LOWER)
        _, basics = self._highs.getBasicVariables()  # type: ignore[attr-defined]
        status[np.where(basics >= 0, basics, len(x) - 1 - basics)] = BASIC
        return status

    def solve(self, program: LinearProgram) -> np.ndarray | None:
        """Return the optimum of the relaxation, or None if it is infeasible."""
        self._load(program)
        status = _run(self._highs, self.seconds)
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, *_INFEASIBLE):
            self._highs.clearSolver()  # the warm start failed, or the primal method stalled
            self._highs.setOptionValue("simplex_strategy", _DUAL)
            status = _run(self._highs, self.seconds)
            self._highs.setOptionValue("simplex_strategy", _SIMPLEX["simplex_strategy"])
        if status in _INFEASIBLE:
            return None
        if status == _STATUS.kTimeLimit:
            raise OutOfTimeError
        if status != _STATUS.kOptimal:
            raise ArithmeticError(f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}.")
        return np.clip(self._highs.getSolution().col_value, program.lower, program.upper)

    def duals(self) -> np.ndarray:
        """Return the shadow price of each row in the last solve."""
        assert self._loaded
        return np.array(self._highs.getSolution().row_dual) / cost_scale(self._loaded)

    def _load(self, program: LinearProgram) -> None:
        highs, last, self._loaded = self._highs, self._loaded, program
        if last is None or not _same_matrix(last, program):
            pass_model(highs, _model(program), warm=True)
        else:
            cost = cost_scale(program) * program.gain
            at = _changed((cost, cost_scale(last) * last.gain))
            highs.changeColsCost(len(at), at, cost[at])
            at = _changed((program.lower, last.lower), (program.upper, last.upper))
            highs.changeColsBounds(len(at), at, program.lower[at], program.upper[at])
            at = _changed((program.row_lower, last.row_lower), (program.row_upper, last.row_upper))
            bounds = program.row_lower[at], program.row_upper[at]
            highs.changeRowsBounds(len(at), at, *bounds)  # type: ignore[attr-defined]


class MipResult(NamedTuple):
    x: np.ndarray | None  # the best columns found
    bound: float  # on gain·x; −inf if no columns are feasible


def solve_mip(program: LinearProgram, pairs: np.ndarray, gap: float, seconds: float) -> MipResult:
    """Solve with a binary for each of `pairs`, until within `gap` of the optimum or out of time."""
    scale, count = cost_scale(program), len(program.gain)
    highs = new_highs(
        {"mip_rel_gap": 0.0, "mip_abs_gap": abs(scale) * gap, "mip_feasibility_tolerance": 1e-8}
    )
    mixed = program.with_binaries(pairs)
    pass_model(highs, _model(mixed), binaries=len(pairs))
    if _run(highs, seconds) in _INFEASIBLE:
        return MipResult(None, -np.inf)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:  # `value_valid` does not say this
        return MipResult(None, np.inf)
    x = np.clip(highs.getSolution().col_value, mixed.lower, mixed.upper)
    x[np.where(x[count:] > 0.5, pairs["second"], pairs["first"])] = 0.0
    return MipResult(x[:count], info.mip_dual_bound / scale)


def new_highs(options: dict[str, Any] = _SIMPLEX) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    return highs


def cost_scale(program: LinearProgram) -> float:
    """Return HiGHS's cost for a gain of 1, which is negative because HiGHS minimizes."""
    return -_TYPICAL_GAIN / program.price


def _model(program: LinearProgram) -> Model:
    bounds, matrix = (program.lower, program.upper, program.row_lower, program.row_upper), program.matrix
    return Model(cost_scale(program) * program.gain, *bounds, matrix.indptr[:-1], matrix.indices, matrix.data)


def pass_model(highs: highspy.Highs, model: Model, *, warm: bool = False, binaries: int = 0) -> None:
    """Load a model whose last columns are `binaries`. A `warm` start keeps the last basis, if it fits."""
    columns, rows = len(model.cost), len(model.row_lower)
    basis = highs.getBasis() if warm and (columns, rows) == (highs.getNumCol(), highs.getNumRow()) else None
    layout, sense = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    is_binary = (np.arange(columns) >= columns - binaries).astype(np.int32)
    highs.passModel(columns, rows, len(model.values), layout, sense, 0.0, *model, is_binary)
    if basis and basis.valid:
        highs.setBasis(basis)


def _same_matrix(one: LinearProgram, other: LinearProgram) -> bool:
    return one.matrix.shape == other.matrix.shape and all(
        np.array_equal(getattr(one.matrix, part), getattr(other.matrix, part))
        for part in ("indptr", "indices", "data")
    )


def _changed(*new_and_old: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return np.flatnonzero(np.any([new != old for new, old in new_and_old], axis=0)).astype(np.int32)


def _run(highs: highspy.Highs, seconds: float) -> highspy.HighsModelStatus:
    on_own_thread(highs.run, highs, seconds)
    return highs.getModelStatus()


def on_own_thread(solve: Callable[[], object], highs: highspy.Highs, seconds: float) -> None:
    """Call `solve` on a new thread, and give `highs` at most so many seconds.

    The caller's thread is then free to take a Ctrl-C. HiGHS also keeps a thread count for each calling
    thread, so a user's own use of HiGHS neither affects ours nor is affected by it.
    """
    done = Event()

    def work() -> None:
        try:
            solve()
        finally:
            done.set()

    highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))  # its clock never restarts
    Thread(target=work, name="sweeps-highs", daemon=True).start()
    try:
        while not done.wait(0.2):  # Windows delivers Ctrl-C only between waits
            pass
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        done.wait(1.0)
        raise
