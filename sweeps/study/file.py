"""Read a study file as editors save it: in any Unicode encoding, with Windows line ends and paths."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from sweeps.errors import InputError
from sweeps.limits import MAX_STUDY_BYTES

_DATA_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".parquet", ".zip", ".gz")
_FILE_VALUE = re.compile(r"""\b(?:file|urdb)\s*=\s*(?:"[^"\n]*"|\[(?:"[^"\n]*"|'[^'\n]*'|[^\]"'])*\])""")
_QUOTED = re.compile(r"""'[^'\n]*'|"[^"\n]*\"""")
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}")

# What a line that TOML refuses looks like, and its fix. The first that matches is given.
_SYNTAX_FIXES = {
    r"^```": "Remove the lines that begin with ```.",
    r"[“”‘’]": 'Use straight quotes, ", not curly ones.',
    r"[\u00a0\u200b\u202f]": "The line holds an invisible or non-breaking space. Type it again.",
    r"=.*\d\s*%": "Write a percentage as a fraction: 0.9 for 90%.",
    r"=\s*\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?!:)": "Give the seconds too, as in 2024-07-01T00:00:00.",
    r"=\s*\d+[/.]\d+[/.]\d+": "Write a date as year-month-day, as in 2024-07-01.",
    r"=\s*-?[\d.]+\s*,": "Write a decimal with a point, as in 0.9, and a list in brackets, as in [1, 2].",
    r"[=\[,]\s*\.\d": "Write a zero before the point, as in 0.9.",
    r"=\s*(True|False|TRUE|FALSE|Inf|INF)\b": "Write true, false and inf in lower case.",
    r"(?i)[=\[,]\s*[\d.]+\s*[kmg]?wh?\b": 'Put a size with its unit in quotes, as in "13.5 kWh".',
    r"[\[,]\s*\d\d?:\d\d": "Write a time of day in hours: 6.5 for 06:30.",
    r"=\s*[\d.]+\s*[A-Za-z]": "Write the number alone, with no unit.",
    r"=\s*\[?\s*[A-Za-z]": 'Put text in quotes, as in column = "price".',
    r"^\s*\w+\s*:": "Write key = value, with an equals sign.",
}


def read_tables(path: Path) -> dict[str, Any]:
    """Read the tables of a TOML file."""
    return tables_in(read_text(path), path)


def read_text(path: Path) -> str:
    """Return a study's text, with plain line ends."""
    return re.sub(r"\r\n?", "\n", _decode(_read(path), path))


def with_literal_paths(text: str) -> str:
    """Return a study's text with the backslashes of any pasted Windows path escaped, as TOML needs."""
    return _FILE_VALUE.sub(lambda value: _QUOTED.sub(_keep_backslashes, value[0]), text)


def tables_in(text: str, path: Path) -> dict[str, Any]:
    """Return the tables in a study's text. Messages name `path` as its file."""
    try:
        return tomllib.loads(with_literal_paths(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not a study: it holds a value too deep or too long to read.") from None


def _read(path: Path) -> bytes:
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            f"{path} is a data file, but a study is a TOML file that names one. "
            "`sweeps init` writes a study to start from."
        )
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a study is a TOML file, such as study.toml.")
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_STUDY_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. `sweeps init` writes a study to start from.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > MAX_STUDY_BYTES:
        raise InputError(
            f"{path} is over {MAX_STUDY_BYTES >> 20} MB, the limit for a study. Is it a data file?"
        )
    return raw


def _decode(raw: bytes, path: Path) -> str:
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    # A code page cannot be told from a few letters, so they may stand only where they mean nothing.
    for number, line in enumerate(text.splitlines(), 1):
        if "\ufffd" in _QUOTED.sub(lambda quoted: quoted[0].replace("#", ""), line).partition("#")[0]:
            raise InputError(f"{path}, line {number}: the text is not UTF-8. Save the study as UTF-8.")
    return text


def _keep_backslashes(quoted: re.Match[str]) -> str:
    r"""Take a pasted Windows path literally: TOML would read "data\new.csv" as holding a line break."""
    pasted = quoted[0].startswith('"') and "\\" in _MEANT_ESCAPE.sub("", quoted[0])
    return quoted[0].replace("\\", "\\\\") if pasted else quoted[0]


def _syntax_message(path: Path, text: str, complaint: str) -> str:
    lines = text.rstrip("\n").split("\n")
    cause, _, place = complaint.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    if re.search("overwrite|twice|Duplicate", cause):
        fix = "It is given twice. Keep one."
    else:
        setting = line.partition("#")[0]
        fix = next((fix for pattern, fix in _SYNTAX_FIXES.items() if re.search(pattern, setting)), "")
    return f"{path}, line {number}: this is not valid TOML ({cause}): {line!r}. {fix}".rstrip()
