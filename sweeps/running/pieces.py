"""A worker solves its batch a piece at a time, and hands it back unfinished if it proves slow.

A batch is sized by the cells before it, and its own may take a hundred times as long. Nothing of a task is
kept until it returns.
"""

import time
from collections.abc import Sequence

import numpy as np

from sweeps.problem.problem import Problem, Solved

HAND_BACK_SECONDS = 30.0  # a piece is not begun if it would end later than this


def solve_pieces(problem: Problem, pieces: Sequence[dict[str, np.ndarray]]) -> Solved:
    """Solve the first piece of a batch, and as many of the next as there is time for."""
    deadline, cell_seconds = time.monotonic() + HAND_BACK_SECONDS, 0.0
    solved: list[Solved] = []
    for cells in pieces:
        began, count = time.monotonic(), len(cells["capacity"])
        if solved and began + count * cell_seconds > deadline:
            break
        solved.append(problem.solve(cells))
        cell_seconds = (time.monotonic() - began) / count
    return _joined(solved)


def _joined(parts: Sequence[Solved]) -> Solved:
    first, start = parts[0], 0
    whole = Solved(
        {name: np.concatenate([part.values[name] for part in parts]) for name in first.values},
        {name: np.concatenate([part.surfaces[name] for part in parts]) for name in first.surfaces},
    )
    for part in parts:
        whole.failures |= {start + row: reason for row, reason in part.failures.items()}
        whole.warnings |= {start + row: text for row, text in part.warnings.items()}
        start += len(part.values["value"])
    return whole
