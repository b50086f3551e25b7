"""What all the report's tables share."""

from typing import NamedTuple

from sweeps.sizing.findings import Findings

MOST_OPEN = 24  # rows; a longer table is folded away


class TextTable(NamedTuple):
    title: str
    caption: str
    rows: list[list[str]]  # the headings first
    words: int = 0  # how many of the first columns hold words, not numbers
    stressed: int | None = None  # a row, counted from 0 below the headings
    folded: bool = False


def money_note(briefing: Findings) -> str:
    return f"Money is in {briefing.currency}." if briefing.currency else ""
