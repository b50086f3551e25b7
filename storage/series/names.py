"""Compare names as people do: regardless of letter case, spacing and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from storage.errors import StorageError
from storage.series.account import listed, quoted


class NoSuchColumnError(StorageError):
    """A table lacks a column. In a workbook or an archive, another table may have it."""


def folded(text: str) -> str:
    """Text in one letter case and one Unicode form, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def squeezed(text: str) -> str:
    """Only the letters and digits: "Settlement_Date" and "settlement date" become the same."""
    return re.sub(r"[\W_]", "", folded(text))


def words(name: str) -> list[str]:
    """The words of a name, in lower case: "GMTIntervalEnd" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W_]+", folded(spaced))


def find_column(wanted: str, names: Iterable[str], *, key: str, source: str) -> str:
    """The column that `wanted` names, in whole or by a unique start. `key` is the study key that held it."""
    names = list(names)
    for matches in (
        [name for name in names if name == wanted],
        [name for name in names if folded(name) == folded(wanted)],
        [name for name in names if squeezed(name) == squeezed(wanted) != ""],
        [name for name in names if folded(name).startswith(folded(wanted))],
        [name for name in names if squeezed(wanted) and squeezed(name).startswith(squeezed(wanted))],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise StorageError(
                f"{source}: {quoted(wanted)} could mean any of {listed(matches)}. "
                f"Write more of the name in `{key}`."
            )
    by_fold = {folded(name): name for name in names}
    nearest = get_close_matches(folded(wanted), by_fold, n=1)
    hint = f" Did you mean {quoted(by_fold[nearest[0]])}?" if nearest else ""
    raise NoSuchColumnError(
        f"{source}: there is no column {quoted(wanted)}.{hint} In `{key}`, name one of {listed(names, 40)}."
    )
