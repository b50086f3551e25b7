"""Print data to standard output: a table to read, or CSV and JSON at full precision."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="CSV and JSON keep full precision.")]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def printable(text: str) -> str:
    """Spell out the control characters in a text, so that a terminal does not act on them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


@contextmanager
def until_unread() -> Iterator[None]:
    """Stop printing when the reader of a pipe has had enough, as `head` does. That is no fault."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@until_unread()
def print_frame(frame: "pd.DataFrame", format: Format | str) -> None:
    """Print a frame's rows. A named index comes first, as columns; an unnamed one is left out."""
    if any(frame.index.names):
        frame = frame.reset_index()
    {"table": _print_table, "csv": _print_csv, "json": _print_records}[format](frame)


@until_unread()
def print_json(value: Any) -> None:
    """Print nested dicts and lists as strict JSON."""
    print(json.dumps(_strict(value), indent=2))


@until_unread()
def print_facts(facts: dict[str, Any], format: Format, lines: Iterable[tuple[str, str]]) -> None:
    """Print all the facts as JSON, the single values as one row of CSV, or the labelled lines."""
    if format == Format.json:
        print_json(facts)
    elif format == Format.csv:
        import pandas as pd

        single = {name: fact for name, fact in facts.items() if not isinstance(fact, dict | list)}
        print_frame(pd.DataFrame([single]), format)
    else:
        for label, text in lines:
            print(printable(f"{label:<22}{text}"))


def _rows(frame: "pd.DataFrame") -> Iterator[list[Any]]:
    """Yield each row in plain Python values: None where one is missing, and times in ISO 8601."""
    for start in range(0, len(frame), 10_000):
        part = frame.iloc[start : start + 10_000]
        for row in part.astype(object).where(part.notna(), None).to_numpy().tolist():
            yield [value.isoformat() if isinstance(value, datetime) else value for value in row]


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null and "inf"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _print_records(frame: "pd.DataFrame") -> None:
    names = [str(name) for name in frame.columns]
    sys.stdout.write("[")
    for number, row in enumerate(_rows(frame)):
        sys.stdout.write(
            (",\n" if number else "\n") + json.dumps(_strict(dict(zip(names, row, strict=True))))
        )
    print("\n]")


def _print_csv(frame: "pd.DataFrame") -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_formula_safe, frame.columns))
    writer.writerows(map(_formula_safe, row) for row in _rows(frame))


def _formula_safe(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _print_table(frame: "pd.DataFrame") -> None:
    """Columns padded by hand: a row is never wrapped or cut, however narrow the terminal."""
    rows = list(_rows(frame))
    columns = []
    for position, name in enumerate(frame.columns):
        values = [row[position] for row in rows]
        texts = [printable(str(name)), *_readable(values)]
        pad = str.ljust if all(isinstance(value, str | None) for value in values) else str.rjust
        width = max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _readable(values: list[Any]) -> list[str]:
    """Format a column's numbers to the same decimals: the fewest that show the largest to six digits."""
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = max(map(abs, numbers), default=0.0)
    most = min(max(5 - math.floor(math.log10(largest)), 0), 9) if largest else 0
    decimals = max((len(f"{number:.{most}f}".partition(".")[2].rstrip("0")) for number in numbers), default=0)

    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.3g}" if 1e-9 < abs(value) < 10.0**-decimals else f"{value:z,.{decimals}f}"
        return "-" if value is None else printable(str(value))

    return [text(value) for value in values]
