"""A table of text cells, and what its file says around it."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.names import plain_label
from storage.series.portals import Portal
from storage.wording import quoted

NUMBER = re.compile(r"[-+−(]?[$€£¥]? ?[-−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?[-)]?\s?[$€£¥]?")
SUMMARY = re.compile(
    r"(?i)(grand |daily |day |sub-?)?(tota+l[es]?|sum(m[ae]|mary)?|som(me)?|gesamt|average|avg|mean|mittel\w*"
    r"|m[eé]dia|moyenne|m[aá]x(im\w+)?|m[ií]n(im\w+)?)\b.*"
)

# Columns that a table is given, where its file lays out the time in another way.
WIDE_TIMES, WIDE_VALUES, TITLE_DATE = "time of day", "values", "date in the title"

SERIES = "the Series"  # the name of the table that stands for a pandas Series

_Function = TypeVar("_Function", bound=Callable[..., Any])


class NoTableError(StorageError):
    """A sheet holds no table. In a workbook or an archive, another may."""


def sheet_of(name: str) -> str:
    """Return the name of a table without its number."""
    return name.partition(", table ")[0]


def bare_name(column: str) -> str:
    """Return a column's name without the position that was added to make it unique."""
    return re.sub(r" \(column \d+\)$", "", column)


def in_sheet(name: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Index cells by their sheet and row, as a `Table` does. `pd.concat` would take 50 bytes a row."""
    rows = cells.index.to_numpy(np.int32)
    levels: list[Any] = [[name], pd.RangeIndex(rows.max(initial=0) + 1)]
    codes: list[Any] = [np.zeros(len(rows), np.int8), rows]
    return cells.set_axis(pd.MultiIndex(levels, codes, verify_integrity=False))


def once_per_table(function: _Function) -> _Function:
    """Keep a function's answers with the table that is its first argument, which may serve many series."""

    @wraps(function)
    def answer(table: "Table", *arguments: object) -> object:
        answers = vars(table).setdefault("answers", {})
        if (key := (function, *arguments)) not in answers:
            answers[key] = function(table, *arguments)
        return answers[key]

    return cast(_Function, answer)


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells under their column names, indexed by the name of their sheet and their row in it."""

    cells: pd.DataFrame
    format: str = ""  # in words, for the user
    captions: dict[str, str] = field(default_factory=dict)  # what is beside a name, such as its unit
    preamble: tuple[str, ...] = ()  # the lines above the header
    portal: Portal = field(default_factory=Portal)
    writes_points: bool = True  # whether the format itself makes 1.234 a decimal
    zone: str | None = None  # of typed times
    number: int = 1  # among the tables of its sheet
    split_by: tuple[str, ...] = ()  # the columns in which `where` keeps several labels
    is_hidden: bool = False  # whether its sheet is hidden in its workbook

    @cached_property
    def name(self) -> str:
        return str(self.cells.index[0][0])

    @cached_property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
        """Return a column as plain strings. A large file holds its repeated cells as categories."""
        return self.cells[column].astype("str")

    def subject(self, column: str) -> str:
        """Name a column at the start of a sentence."""
        return "The Series" if self.name == SERIES else f"Column {quoted(column)}"

    def place(self, position: int | np.integer) -> str:
        return "{}, row {}".format(*self.cells.index[int(position)])

    def sheet_numbers(self) -> np.ndarray:
        """Number the rows by their sheet."""
        return np.asarray(cast(pd.MultiIndex, self.cells.index).codes[0])

    def run_numbers(self) -> np.ndarray:
        """Number the rows by their sheet and label. The rows with one number run through time once."""
        if not self.split_by:
            return self.sheet_numbers()
        return self.cells.groupby([self.sheet_numbers(), *self.split_by]).ngroup().to_numpy()

    def keep(self, rows: np.ndarray) -> "Table":
        return self if rows.all() else replace(self, cells=self.cells[rows])

    @once_per_table
    def rows_by_label(self, column: str) -> dict[str, np.ndarray]:
        """Return the positions of the rows that hold each of the column's labels, in its plain spelling."""
        spellings = defaultdict(list)
        codes, labels = pd.factorize(self.cells[column])
        groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
        for label, rows in zip(labels, groups, strict=False):
            spellings[plain_label(label)].append(rows)
        return {label: np.concatenate(rows) for label, rows in spellings.items()}

    def sample(self, column: str) -> pd.Series:
        """Return some of the column's filled cells, from its start and from all along it."""
        return pd.Series(self.samples[column], dtype="str")

    @cached_property
    def samples(self) -> dict[str, tuple[str, ...]]:
        count = len(self.cells)
        rows = self.cells.take(np.union1d(range(min(count, 100)), np.linspace(0, count - 1, 97, dtype=int)))
        return {name: tuple(filter(None, rows[name].tolist())) for name in self.columns}

    @once_per_table
    def mostly(self, column: str, pattern: re.Pattern[str]) -> bool:
        """Tell whether most of the column's cells that hold a digit match, and some do."""
        return _mostly(self.samples[column], pattern)


@lru_cache(maxsize=256)  # the labels of one file share their times
def _mostly(cells: tuple[str, ...], pattern: re.Pattern[str]) -> bool:
    matches = [bool(pattern.fullmatch(cell)) for cell in filter(re.compile(r"\d").search, cells)]
    return 2 * sum(matches) > len(matches)


def labels_in(cells: pd.Series) -> list[str]:
    return sorted(filter(None, cells.unique()))
