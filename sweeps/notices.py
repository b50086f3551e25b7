"""Notices: what a user should know about a result, as data that any front end can show.

Code that has something to say calls `announce`. A public function that is decorated with `returns_notices`
hands back all that was announced while it ran, and the command line prints the log.
"""

import json
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, replace
from functools import wraps
from typing import Any, Literal, ParamSpec, TypeVar

from storage.wording import listed

log = logging.getLogger("sweeps")

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

MOST_MERGED = 20  # notices that `merge_scenarios` keeps of each severity
_PARTICULARS = re.compile(r'"[^"]*"|\S*(\d|\.(csv|tsv|txt|xls|parquet|json|zip))\S*')  # names, figures, files


@dataclass(frozen=True, eq=False)
class Notice:
    """One note or warning. Programs read its code and its figures, since its text may be reworded."""

    code: str  # the kind of notice, such as "best_at_largest_size"
    severity: Literal["note", "warning"]
    text: str
    field: str | None  # the key of the study that it is about, such as "grid.capacity"
    figures: Mapping[str, Any]  # the numbers and names that the text quotes, as plain Python values

    def prefixed(self, prefix: str) -> "Notice":
        """Return the notice with these words before its text."""
        return replace(self, text=prefix + self.text)


def note(code: str, text: str, field: str | None = None, **figures: Any) -> Notice:
    """Return a notice that only informs."""
    return Notice(code, "note", text, field, figures)


def warning(code: str, text: str, field: str | None = None, **figures: Any) -> Notice:
    """Return a notice of something that could change the user's decision."""
    return Notice(code, "warning", text, field, figures)


def texts(notices: Iterable[Notice], severity: str | None = None) -> list[str]:
    """Return the text of each notice, or of each that has this severity."""
    return [notice.text for notice in notices if severity in (None, notice.severity)]


class _DatasetRecords(list[dict[str, Any]]):
    """NetCDF has no nested attributes, so `to_netcdf` saves this list as one JSON text."""

    def __array__(self, *args: Any, **options: Any) -> Any:
        import numpy as np  # not at the top, since `--help` imports this module

        return np.array(json.dumps(self))


def as_records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """Return notices as the plain dicts that results and cubes hold. `Notice(**record)` is the inverse."""
    return json.loads(json.dumps(list(map(asdict, notices)), default=lambda numpy: numpy.tolist()))


# Each thread has its own, so that two jobs in one process do not hear each other.
_listeners: ContextVar[tuple[list[Notice], ...]] = ContextVar("listeners", default=())


def announce(notices: Iterable[Notice]) -> None:
    """Write each notice to the package's log, with the notice itself as the record's `notice`."""
    for notice in notices:
        level = logging.WARNING if notice.severity == "warning" else logging.INFO
        log.log(level, "%s", notice.text, extra={"notice": notice})
        for heard in _listeners.get():
            heard.append(notice)


@contextmanager
def listening() -> Iterator[list[Notice]]:
    """Collect all that this thread announces."""
    heard: list[Notice] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)


def returns_notices(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Put what a function announces under "notices": in the `attrs` of its result, or in a dict itself."""

    @wraps(function)
    def with_notices(*args: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        with listening() as heard:
            result: Any = function(*args, **keywords)
        records = _DatasetRecords(as_records(heard)) if hasattr(result, "to_netcdf") else as_records(heard)
        getattr(result, "attrs", result)["notices"] = records
        return result

    return with_notices


def merge_scenarios(notices: Mapping[Any, Iterable[Notice]], *, named: bool = False) -> list[Notice]:
    """Merge the notices of scenarios, by their labels, where they differ only in figures and names.

    A merged notice has the figures of the first scenario, and lists all their labels as `scenarios`.
    Its text names them too, unless it holds for every scenario and `named` is false.
    """
    if None in notices:  # the study has no scenarios
        return list(notices[None])
    alike: dict[tuple[str, int], dict[Any, Notice]] = defaultdict(dict)
    for label, own in notices.items():
        seen: Counter[str] = Counter()  # one scenario may have two of a kind, and keeps both
        for notice in own:
            kind = f"{notice.code} {_PARTICULARS.sub('', notice.text)}"
            seen[kind] += 1
            alike[kind, seen[kind]][label] = notice
    merged = [_merged(each, named=named or len(each) < len(notices)) for each in alike.values()]
    kept = []
    for severity, make in (("note", note), ("warning", warning)):
        some = [notice for notice in merged if notice.severity == severity]
        kept += some[:MOST_MERGED]
        if more := len(some[MOST_MERGED:]):
            kept.append(make("more_notices", f"And {more:,} more, each of some scenarios.", count=more))
    return kept


def _merged(notices: Mapping[Any, Notice], *, named: bool) -> Notice:
    (first, notice), *others = notices.items()
    notice = replace(notice, figures={**notice.figures, "scenarios": list(notices)})
    if len(set(texts(notices.values()))) > 1:
        return notice.prefixed(f"Scenario {listed([first])}, and likewise {listed(dict(others), 3)}: ")
    return notice.prefixed(f"Scenario{'s' * bool(others)} {listed(notices, 3)}: ") if named else notice
