"""Notices: what a user should know about a result, as data that any front end can show."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

log = logging.getLogger("sweeps")


@dataclass(frozen=True, eq=False)
class Notice:
    """One note or warning. Programs read its code and its figures, since its text may be reworded."""

    code: str  # the kind of notice, such as "best_at_largest_size"
    severity: Literal["note", "warning"]
    text: str
    field: str | None  # the key of the study that it is about, such as "grid.capacity"
    figures: Mapping[str, Any]  # the numbers and names that the text quotes, as plain Python values


def note(code: str, text: str, field: str | None = None, **figures: Any) -> Notice:
    """Return a notice that only informs."""
    return Notice(code, "note", text, field, figures)


def warning(code: str, text: str, field: str | None = None, **figures: Any) -> Notice:
    """Return a notice of something that could change the user's decision."""
    return Notice(code, "warning", text, field, figures)


def announce(notices: Iterable[Notice]) -> None:
    """Write each notice to the package's log, with the notice itself as the record's `notice`."""
    for notice in notices:
        level = logging.WARNING if notice.severity == "warning" else logging.INFO
        log.log(level, "%s", notice.text, extra={"notice": notice})
