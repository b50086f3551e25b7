"""Compare names as people do: regardless of letter case, spacing and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from storage.errors import StorageError
from storage.suggestions import nearest
from storage.wording import listed, quoted

TIME_WORDS = re.compile(
    r"(?i)time|date|datum|data|stamp|hour|day|period|interval|zeit|fecha|mtu|utc|unix|epoch|^(ts?|start|end|from)$|_at$"
)
# These name the time at which a row or a file was made, and not the time of its values.
BOOKKEEPING = re.compile(
    "publish|creat|updat|changed|modif|issue|emisi|generated|export|download|retriev|version|revis|^run"
)


class NoSuchColumnError(StorageError):
    """A table lacks a column. In a workbook or an archive, another table may have it."""


@lru_cache(maxsize=1 << 15)
def folded(text: str) -> str:
    """Put text in one letter case and one Unicode form, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=1 << 15)
def squeezed(text: str) -> str:
    """Keep only the letters and digits: "Settlement_Date" and "settlement date" become the same."""
    return re.sub(r"[\W_]", "", folded(text))


def plain_label(label: object) -> str:
    """Give a label one spelling: true matches "TRUE", and 7 matches "7.0" and a spreadsheet's ="7"."""
    return re.sub(r"^(\d+)\.0+$", r"\1", re.sub(r'^="(.*)"$', r"\1", folded(str(label))))


def words(name: str) -> list[str]:
    """Split a name into its words, in lower case: "GMTIntervalEnd" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W_]+", folded(spaced))


def find_column(wanted: str, names: Iterable[str], *, key: str, source: str) -> str:
    """Find the column that `wanted` names, in whole or by a unique start. `key` is its key in the study."""
    names = list(names)
    if wanted in names:
        return wanted
    for matches in (
        [name for name in names if folded(name) == folded(wanted)],
        [name for name in names if squeezed(name) == squeezed(wanted) != ""],
        [name for name in names if folded(name).startswith(folded(wanted))],
        [name for name in names if squeezed(wanted) and squeezed(name).startswith(squeezed(wanted))],
        [name for name in names if folded(name).endswith(f".{folded(wanted)}")],  # a field within a field
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            found = f"{source}: {quoted(wanted)} could mean any of {listed(matches)}."
            raise StorageError(f"{found} Write more of the name in `{key}`.")
    hint = f" Did you mean {quoted(meant)}?" if (meant := nearest(wanted, names)) else ""
    fix = f"In `{key}`, name one of {listed(names, 40)}."
    raise NoSuchColumnError(f"{source}: there is no column {quoted(wanted)}.{hint} {fix}")
