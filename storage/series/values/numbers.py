"""Read numbers as files spell them: decimal and thousands marks, signs, and the ways to write "missing"."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.spec import DecimalMark
from storage.series.tables import Table
from storage.series.values.unit_spellings import is_currency
from storage.wording import quoted

_MISSING = (
    r"(?i)[-–—.?]*|n[/.]?[ae]\.?|nan|nat|<na>|null|none|missing|unknown|unavailable|no data|invalid"
    r"|#[a-z/0]+[!?]?"
)
_SPELLINGS = {
    mark: rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    rf"({point}[0-9]*)?|{point}[0-9]+)([eE][+-]?[0-9]+)?"
    for mark, point, group in ((".", r"\.", "[, ']"), (",", ",", "[. ']"))
}
_OTHER = {".": ",", ",": "."}
_LARGEST = 1e15
_MARKERS = (-9999, -99999, -999999)


def read_numbers(table: Table, column: str, job: ReadJob) -> np.ndarray:
    """Return the column's values, with NaN where the file marks one as missing. Refuse any other text."""
    decimal = job.spec.decimal
    if decimal != "," and (values := _plain_numbers(table, column)) is not None and are_ordinary(values):
        job.found("decimal mark", quoted("."), "given by `decimal`" if decimal else "as it is written")
        return values
    texts = _tidy(table.text(column))
    mark, reason = (decimal, "given by `decimal`") if decimal else _decimal_mark(table, column, texts)
    job.found("decimal mark", quoted(mark), reason)
    values = _parsed(texts, mark)
    if (is_unreadable := ~(np.abs(values) < _LARGEST) & (texts != "").to_numpy()).any():
        row = int(is_unreadable.argmax())
        raise StorageError(
            f"{table.place(row)}: {quoted(table.cells[column].iloc[row])} in column {quoted(column)} is not "
            f'a number with the decimal mark "{mark}". Correct or empty it, or check `column` and `decimal`.'
        )
    if (markers := np.flatnonzero(np.isin(values, _MARKERS))).size:
        found = f"{table.place(markers[0])}: {values[markers[0]]:g} was read as a value"
        job.warn(f"{found}, though it often marks a missing one. If it does here, empty such cells.")
    return values


def likely_numbers(texts: pd.Series) -> np.ndarray:
    """Read a column that only serves as evidence, with NaN for whatever is unclear."""
    shown = _mark_shown(texts)
    return _parsed(texts, shown[0] if shown else "," if texts.str.contains(",").any() else ".")


def _parsed(texts: pd.Series, mark: str) -> np.ndarray:
    digits = texts.where(texts.str.fullmatch(_SPELLINGS[mark]), "nan")
    for group in " '" + _OTHER[mark]:
        digits = digits.str.replace(group, "")
    return digits.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)


def are_ordinary(values: np.ndarray) -> bool:
    """Tell whether `read_numbers` would have nothing to say of these values."""
    return not ((np.abs(values) >= _LARGEST).any() or np.isin(values, _MARKERS).any())


def _plain_numbers(table: Table, column: str) -> np.ndarray | None:
    """Return the values, if all are written as a program writes them and no point could set off thousands."""
    cells = pa.array(table.text(column))
    if not pc.all(pc.match_substring_regex(cells, r"^-?[0-9]+(\.[0-9]+)?$")).as_py():
        return None
    if not table.writes_points and pc.any(pc.match_substring_regex(cells, r"\.[0-9]{3}$")).as_py():
        return None
    return np.asarray(cells.cast(pa.float64()))


def _tidy(texts: pd.Series) -> pd.Series:
    """Give the cells an ordinary sign and digits, and remove any currency. Missing values become empty."""
    unusual = ~texts.str.fullmatch(r"-?[0-9][0-9.,]*").to_numpy()
    if not unusual.any():
        return texts
    tidy, spellings = texts.copy(), {text: _tidy_cell(text) for text in texts[unusual].unique()}
    tidy[unusual] = texts[unusual].map(spellings).to_numpy()
    return tidy


def _tidy_cell(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    text = re.sub(r" *([$€£¥]|[^\W\d_]+) *", lambda word: "" if is_currency(word[1]) else word[0], text)
    if re.fullmatch(_MISSING, text):
        return ""
    negative = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _decimal_mark(table: Table, column: str, texts: pd.Series) -> tuple[DecimalMark, str]:
    """Find the mark that the column shows, or else the rest of the table. "1.234" and "1,234" show none."""
    if shown := _mark_shown(texts):
        _refuse_undecided_files(table, texts, shown[0])
        return shown
    marked = texts[texts.str.contains("[.,]")]
    if marked.empty or (table.writes_points and not marked.str.contains(",").any()):
        return ".", "nothing suggests a comma"
    if shown := _mark_shown(pd.Series(table.cells.head(200).to_numpy().ravel(), dtype="str")):
        return shown
    found = f"{table.name}: {quoted(marked.iloc[0])} in {quoted(column)} could have decimals or thousands."
    raise StorageError(f'{found} Give the decimal mark: decimal = "." or decimal = ",".')


def _refuse_undecided_files(table: Table, texts: pd.Series, mark: DecimalMark) -> None:
    """One file's "1,5" does not make thousands of another's "1.500": only one may have been saved again."""
    files = table.sheet_numbers()
    if files[0] == files[-1]:
        return
    has_mark, has_other = (texts.str.contains(one, regex=False).to_numpy() for one in (mark, _OTHER[mark]))
    if (rows := np.flatnonzero(has_other & ~np.isin(files, files[has_mark]))).size:
        raise StorageError(
            f"{table.place(rows[0])}: {quoted(texts.iloc[rows[0]])} may have another decimal mark than the "
            f"other files. If it is thousands, set decimal = {quoted(mark)}; if not, save the files alike."
        )


def _mark_shown(texts: pd.Series) -> tuple[DecimalMark, str] | None:
    point, comma = (texts.str.fullmatch(_SPELLINGS[mark]) for mark in ".,")
    only_point, only_comma = texts[point & ~comma], texts[comma & ~point]
    if len(only_comma) > len(only_point):
        return ",", f"as in {quoted(only_comma.iloc[0])}"
    return (".", f"as in {quoted(only_point.iloc[0])}") if len(only_point) else None
