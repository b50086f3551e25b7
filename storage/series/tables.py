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
TIME_WORDS = re.compile(
    r"(?i)time|date|datum|data|stamp|hour|day|period|interval|zeit|fecha|mtu|utc|unix|epoch|^(ts?|start|end|from)$|_at$"
)
# Times at which a row or a file was made, and not of which it speaks.
BOOKKEEPING = re.compile(
    "publish|creat|updat|changed|modif|issue|emisi|generated|export|download|retriev|version|revis|^run"
)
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
    """The name of a table without its number."""
    return name.partition(", table ")[0]


def in_sheet(name: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Cells by row number, indexed as a `Table` holds them. `pd.concat` would take 50 bytes a row for it."""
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

    @cached_property
    def name(self) -> str:
        return str(self.cells.index[0][0])

    @cached_property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def subject(self, column: str) -> str:
        """A column, as a sentence about it begins."""
        return "The Series" if self.name == SERIES else f"Column {quoted(column)}"

    def place(self, position: int | np.integer) -> str:
        return "{}, row {}".format(*self.cells.index[int(position)])

    def sheet_numbers(self) -> np.ndarray:
        """For each row, a number that it shares with the other rows of its sheet."""
        return np.asarray(cast(pd.MultiIndex, self.cells.index).codes[0])

    def run_numbers(self) -> np.ndarray:
        """For each row, a number that it shares with those of its sheet and label: one run through time."""
        if not self.split_by:
            return self.sheet_numbers()
        return self.cells.groupby([self.sheet_numbers(), *self.split_by]).ngroup().to_numpy()

    def keep(self, rows: np.ndarray) -> "Table":
        return self if rows.all() else replace(self, cells=self.cells[rows])

    @once_per_table
    def rows_by_label(self, column: str) -> dict[str, np.ndarray]:
        """The positions of the rows that hold each of the column's labels, in its plain spelling."""
        spellings = defaultdict(list)
        codes, labels = pd.factorize(self.cells[column])
        groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
        for label, rows in zip(labels, groups, strict=False):
            spellings[plain_label(label)].append(rows)
        return {label: np.concatenate(rows) for label, rows in spellings.items()}

    def sample(self, column: str) -> pd.Series:
        """Some of the column's filled cells, from its start and from all along it."""
        return pd.Series(self.samples[column], dtype="str")

    @cached_property
    def samples(self) -> dict[str, tuple[str, ...]]:
        count = len(self.cells)
        rows = self.cells.take(
            np.union1d(np.arange(min(count, 100)), np.linspace(0, count - 1, 97, dtype=int))
        )
        return {name: tuple(filter(None, rows[name].tolist())) for name in self.columns}

    @once_per_table
    def mostly(self, column: str, pattern: re.Pattern[str]) -> bool:
        """Whether most of the column's cells that hold a digit match, and some do."""
        return _mostly(self.samples[column], pattern)


@lru_cache(maxsize=256)  # the labels of one file share their times
def _mostly(cells: tuple[str, ...], pattern: re.Pattern[str]) -> bool:
    matches = [bool(pattern.fullmatch(cell)) for cell in filter(re.compile(r"\d").search, cells)]
    return 2 * sum(matches) > len(matches)


def labels_in(cells: pd.Series) -> list[str]:
    """The different texts in a column, sorted."""
    return sorted(filter(None, cells.unique()))
