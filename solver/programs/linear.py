"""A linear program has exclusive pairs of columns, of which only one may be above zero. A draft builds it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

ABSENT = -1  # in place of a column's number, at a step that has no such column

# A linear expression for each step: the sum of coefficient·column over some (column[step], coefficient).
Expression = list[tuple[np.ndarray, ArrayLike]]

# Two columns of one step, such as charging and discharging, of which one must be zero.
PAIR = np.dtype(
    [
        ("first", np.int64),
        ("second", np.int64),
        ("weight", float),  # one unit of the first undoes so many of the second
        ("rank", np.int64),  # pairs of a lower rank are decided first, since the others follow from them
        ("both_pay", bool),  # whether the step's prices reward having both
    ]
)
_ZERO = 1e-8


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Maximize offset + gain·x, for lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""

    gain: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    pairs: np.ndarray  # PAIR. The relaxation ignores them
    step: np.ndarray  # [column]: the first step that it concerns
    price: float  # a typical gain, which sets the solver's scale
    offset: float = 0.0
    section_starts: tuple[int, ...] = ()  # steps that little but the state of charge carries across
    block_starts: tuple[int, ...] = ()  # steps that nothing carries across
    choices: np.ndarray = field(default_factory=lambda: np.empty(0, PAIR))  # the two sides of thresholds
    choice_edges: tuple[int, ...] = ()  # the steps at which their months begin and end

    def objective(self, x: np.ndarray) -> float:
        return self.offset + float((self.gain * x).sum())  # `@` would wake every thread of BLAS

    def ceiling(self) -> float:
        """Return a bound on the objective that needs no solve: each column is at the better of its limits."""
        return self.objective(np.select([self.gain > 0, self.gain < 0], [self.upper, self.lower]))

    def violated(self, x: np.ndarray) -> np.ndarray:
        """Return whether both columns of each pair are above zero."""
        return np.minimum(x[self.pairs["first"]], x[self.pairs["second"]]) > _ZERO

    def lesser(self, pairs: np.ndarray, x: np.ndarray, guide: np.ndarray | None = None) -> np.ndarray:
        """Return the smaller column of each pair in `guide`, or in `x` where both are zero in the guide."""
        first, second = pairs["first"], pairs["second"]
        lead = pairs["weight"] * x[first] - x[second]
        if guide is not None:
            acts = np.maximum(guide[first], guide[second]) > _ZERO
            lead = np.where(acts, guide[first] - guide[second], lead)
        return np.where(lead > 0, second, first)

    def taking_turns(self, x: np.ndarray) -> np.ndarray:
        """Return a guide in which the columns of violated pairs take turns, by their shares in `x`."""
        guide, pairs = x.copy(), self.pairs[self.violated(x)]
        first, second = (x[pairs[side]] / self.upper[pairs[side]] for side in ("first", "second"))
        is_turn = np.diff(np.cumsum(first / (first + second)).round(), prepend=0) > 0
        guide[np.where(is_turn, pairs["second"], pairs["first"])] = 0.0
        return guide

    def without(self, columns: np.ndarray) -> "LinearProgram":
        """Return the program with these columns fixed at zero."""
        upper = self.upper.copy()
        upper[columns] = 0.0
        return replace(self, upper=upper)

    def part(self, columns: np.ndarray, rows: np.ndarray, x: np.ndarray) -> "LinearProgram":
        """Return the program in these columns and rows, with every other column fixed as it is in `x`."""
        others = x.copy()
        others[columns] = 0.0
        taken = self._by_rows[rows] @ others
        number = np.full(len(x), ABSENT)
        number[columns] = np.arange(len(columns))
        pairs = self.pairs[np.minimum(number[self.pairs["first"]], number[self.pairs["second"]]) != ABSENT]
        pairs["first"], pairs["second"] = number[pairs["first"]], number[pairs["second"]]
        return LinearProgram(
            self.gain[columns],
            self.lower[columns],
            self.upper[columns],
            self.matrix[:, columns][rows],
            self.row_lower[rows] - taken,
            self.row_upper[rows] - taken,
            pairs,
            self.step[columns],
            self.price,
        )

    def sections(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the columns of each section, and the rows that end in it and span two sections at most."""
        section, matrix = np.searchsorted(self.section_starts, self.step, "right"), self._by_rows
        filled = np.flatnonzero(np.diff(matrix.indptr))
        first, last = (
            extreme.reduceat(section[matrix.indices], matrix.indptr[filled])
            for extreme in (np.minimum, np.maximum)
        )
        for number in range(len(self.section_starts) + 1):
            yield np.flatnonzero(section == number), filled[(last == number) & (first >= number - 1)]

    def with_binaries(self, pairs: np.ndarray) -> "LinearProgram":
        """Append a column for each pair, in which 1 allows the pair's first column and 0 its second."""
        count, first, second = len(pairs), pairs["first"], pairs["second"]
        picked = sparse.eye_array(len(self.gain), format="csr")
        blocks = [
            [self.matrix, None],
            [picked[first], sparse.diags_array(-self.upper[first])],
            [picked[second], sparse.diags_array(self.upper[second])],
        ]
        return replace(
            self,
            gain=np.r_[self.gain, np.zeros(count)],
            lower=np.r_[self.lower, np.zeros(count)],
            upper=np.r_[self.upper, np.ones(count)],
            matrix=sparse.block_array(blocks, format="csc"),
            row_lower=np.r_[self.row_lower, np.full(2 * count, -np.inf)],
            row_upper=np.r_[self.row_upper, np.zeros(count), self.upper[second]],
            step=np.r_[self.step, self.step[first]],
        )

    @cached_property
    def _by_rows(self) -> sparse.csr_array:
        return self.matrix.tocsr()


def scaled(expression: Expression, factor: ArrayLike) -> Expression:
    return [(columns, np.multiply(coefficient, factor)) for columns, coefficient in expression]


class Draft:
    """Collects the columns and rows of a program. Numbers broadcast along the steps."""

    def __init__(self, steps: int) -> None:
        self.steps, self.offset = steps, 0.0
        self._lower, self._upper, self._step = np.empty(0), np.empty(0), np.empty(0, np.int64)
        self._gains: list[tuple[np.ndarray, np.ndarray]] = []
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # row, column, coefficient
        self._row_lower, self._row_upper = np.empty(0), np.empty(0)
        self._pairs = [np.empty(0, PAIR)]
        self._choices: list[tuple[int, int, float, int, bool]] = []  # PAIR
        self._choice_edges: set[int] = set()

    def columns(self, upper: ArrayLike, where: ArrayLike = True, lower: ArrayLike = 0.0) -> np.ndarray:
        """Add a column for each step `where` it is wanted, and return their numbers by step."""
        numbers, steps = np.full(self.steps, ABSENT), np.flatnonzero(np.full(self.steps, where))
        numbers[steps] = self.columns_at(steps, *(np.full(self.steps, end)[steps] for end in (lower, upper)))
        return numbers

    def columns_at(self, steps: np.ndarray, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        """Add a column for each entry of `steps`, and return their numbers."""
        first = len(self._step)
        self._lower = np.concatenate([self._lower, np.full(len(steps), lower)])
        self._upper = np.concatenate([self._upper, np.full(len(steps), upper)])
        self._step = np.concatenate([self._step, steps])
        return np.arange(first, len(self._step))

    def earn(self, expression: Expression, price: ArrayLike) -> None:
        """Add price·expression to the objective."""
        for columns, coefficient in scaled(expression, price):
            there = columns != ABSENT
            self._gains.append((columns[there], np.full(len(columns), coefficient)[there]))

    def require(
        self,
        expression: Expression,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        where: ArrayLike = True,
    ) -> None:
        """Add a row for each step `where` it is wanted."""
        wanted = np.full(len(expression[0][0]), where)
        row = np.where(wanted, np.cumsum(wanted) - 1, ABSENT)
        self.require_sums(expression, row, *(np.full(len(row), bound)[wanted] for bound in (lower, upper)))

    def require_sums(
        self, expression: Expression, group: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        """Add a row for each group of steps, on the sum of the expression over it."""
        rows, grouped = group + len(self._row_lower), group != ABSENT
        for columns, coefficient in expression:
            there = grouped & (columns != ABSENT)
            self._entries.append((rows[there], columns[there], np.full(len(rows), coefficient)[there]))
        self._row_lower = np.concatenate([self._row_lower, lower])
        self._row_upper = np.concatenate([self._row_upper, upper])

    def excess(
        self,
        terms: list[tuple[np.ndarray, np.ndarray]],
        constant: float,
        span: range,
        bounds: ArrayLike | None = None,
    ) -> np.ndarray:
        """Add a column for the positive part of a sum over a span: `constant` + each coefficient·column.

        That is only a lower limit on the column, which is enough if it has a cost. If it is rewarded instead,
        give `bounds` on the sum. The program then gets a choice between the sides of zero.
        """
        start = np.array([span.start])
        if bounds is None:
            sides, signs, lower = self.columns_at(start, 0.0, np.inf), [-1.0], -np.inf
        else:
            most = np.maximum(np.multiply(bounds, [-1, 1])[::-1], 0.0)  # over zero, and under it
            sides, signs, lower = self.columns_at(start.repeat(2), 0.0, most), [-1.0, 1.0], -constant
            self.choose(sides[0], sides[1], span)
            scale = max(most.max(), _ZERO)
            self.require_total([(sides, most[::-1] / scale)], -np.inf, most.prod() / scale)
        self.require_total([*terms, (sides, np.array(signs))], lower, -constant)
        return sides[:1]

    def choose(self, first: int, second: int, span: range, weight: float = 1.0) -> None:
        """Allow only one of two columns above zero. They are the sides of a threshold in this month."""
        self._choices.append((first, second, weight, 0, True))
        self._choice_edges |= {span.start, span.stop}

    def require_total(self, terms: list[tuple[np.ndarray, np.ndarray]], lower: float, upper: float) -> None:
        """Add one row, on the sum of each coefficient·column."""
        columns, coefficients = map(np.concatenate, zip(*terms, strict=True))
        row = np.zeros(len(columns), np.int64)
        self.require_sums([(columns, coefficients)], row, np.array([lower]), np.array([upper]))

    def exclude(
        self, first: np.ndarray, second: np.ndarray, both_pay: np.ndarray, weight: float = 1.0
    ) -> None:
        """Allow only one of two columns above zero, at each step that has both.

        Where `both_pay`, a row makes them share the step, which tightens the relaxation.
        """
        there = (first != ABSENT) & (second != ABSENT)
        pairs = np.empty(there.sum(), PAIR)
        pairs["first"], pairs["second"], pairs["both_pay"] = first[there], second[there], both_pay[there]
        pairs["weight"], pairs["rank"] = weight, len(self._pairs)
        self._pairs.append(pairs)
        if pairs["both_pay"].any():
            one, other = self._upper[first], self._upper[second]
            most = np.maximum(np.maximum(one, other), _ZERO)
            shared = [(first, other / most), (second, one / most)]
            self.require(shared, upper=one * other / most, where=there & both_pay)

    def finished(
        self, price: float, section_starts: tuple[int, ...], block_starts: tuple[int, ...]
    ) -> LinearProgram:
        columns, gains = map(np.concatenate, zip(*self._gains, strict=True))
        gain = np.bincount(columns, gains, len(self._step))
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array((coefficients, (rows, columns)), (len(self._row_lower), len(gain)))
        matrix.eliminate_zeros()
        return LinearProgram(
            gain,
            self._lower,
            self._upper,
            matrix,
            self._row_lower,
            self._row_upper,
            np.concatenate(self._pairs),
            self._step,
            price,
            self.offset,
            section_starts,
            block_starts,
            np.array(self._choices, PAIR),
            tuple(sorted(self._choice_edges)),
        )
