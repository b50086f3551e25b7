"""What a contest reports, and how it is printed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

HEADER = "| Work | Beside | Ours | Theirs | Ratio | Target | |\n" + "| --- " * 7 + "|"


@dataclass(frozen=True)
class Row:
    """One comparison. Its ratio is theirs over ours, so more is better."""

    work: str
    beside: str
    ours: float
    theirs: float
    target: float | None  # the least ratio
    agrees: bool  # whether the answers are the same, or differ only as the note explains
    note: str
    unit: str = "s"

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        verdict = "" if self.target is None else "met" if ratio >= self.target else "MISSED"
        columns = (
            self.work,
            self.beside,
            f"{_figure(self.ours)} {self.unit}",
            f"{_figure(self.theirs)} {self.unit}",
            f"{_figure(ratio)}×",
            "" if self.target is None else f"{self.target:,g}×",
            verdict if self.agrees else "ANSWERS DIFFER",
        )
        return f"| {' | '.join(columns)} |"


def _figure(number: float) -> str:
    """Three significant digits or more, with no exponent."""
    return f"{number:,.{max(2 - math.floor(math.log10(number)), 0)}f}"


def difference(found: ArrayLike, expected: ArrayLike) -> float:
    """The largest difference, relative to the largest expected value. NaN if anything is."""
    return float(np.max(np.abs(np.subtract(found, expected))) / np.max(np.abs(expected)))
