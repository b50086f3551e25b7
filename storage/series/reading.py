"""A series as it was read, and the state that the stages share while they read it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from storage.errors import StorageError
from storage.series.spec import Kind, SeriesSpec

_Result = TypeVar("_Result")


class Finding(NamedTuple):
    """One thing that was understood about a file, and the evidence for it."""

    topic: str
    answer: str
    reason: str


@dataclass(frozen=True, eq=False)
class Reading:
    """A series' values, and how they were read."""

    values: pd.Series  # in MW, per MWh or per MW and hour, with no NaN, on a regular UTC index of starts
    step: pd.Timedelta
    timezone: str  # in which days and months are counted
    notes: tuple[str, ...] = ()  # what was done to the data
    findings: tuple[Finding, ...] = ()  # what was understood, and why
    kind: Kind | None = None  # as was asked for, or as the unit tells
    warnings: tuple[str, ...] = ()  # why the values may be wrong
    assumptions: tuple[str, ...] = ()  # what was taken for granted: the unit, or that stamps are starts
    unit_stated: bool = True  # by the file or by `unit`


class Cache:
    """Keeps the results of the latest few computations."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Hashable, Any] = {}

    def recall(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        self._kept[key] = result = self._kept.pop(key) if key in self._kept else compute()
        if len(self._kept) > self._size:
            del self._kept[next(iter(self._kept))]
        return result


@dataclass(frozen=True)
class ReadJob:
    """Carries a series' keys through the stages, and collects what they report."""

    spec: SeriesSpec
    kind: Kind | None
    cache: Cache
    reports: list[tuple[str, Any]] = field(default_factory=list)  # each with its field in `Reading`

    def found(self, topic: str, answer: str, reason: str = "") -> None:
        self.reports.append(("findings", Finding(topic, answer, reason)))

    def note(self, text: str) -> None:
        self.reports.append(("notes", text))

    def warn(self, text: str) -> None:
        self.reports.append(("warnings", text))

    def assume(self, text: str) -> None:
        self.reports.append(("assumptions", text))

    def reported(self) -> dict[str, Any]:
        """Return the reports by their field in `Reading`, with none repeated."""
        distinct = dict.fromkeys(self.reports)
        return {name: tuple(text for of, text in distinct if of == name) for name, _ in distinct}

    def once(self, key: Hashable, stage: Callable[["ReadJob"], _Result]) -> _Result:
        """Run a stage once for all the series that share `key`, and give each of them its reports."""
        own = replace(self, reports=[])
        result, reports = self.cache.recall(key, lambda: (stage(own), own.reports))
        self.reports.extend(reports)
        return result


class Fix(NamedTuple):
    """Keys that may read a file, and the sentence that offers them."""

    keys: dict[str, str]
    advice: str


class FixableError(StorageError):
    """A refusal that offers the first of its `fixes` with which the file reads around the instant `at`."""

    def __init__(self, found: str, at: float, fixes: list[Fix], otherwise: str) -> None:
        super().__init__(f"{found} {otherwise}")
        self.found, self.at, self.fixes = found, at, fixes
