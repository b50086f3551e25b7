"""Find the rows that the file itself marks as invalid or estimated."""

import re

import numpy as np

from storage.series.names import folded, squeezed
from storage.series.reading import ReadJob
from storage.series.tables import Table, once_per_table
from storage.series.values.companions import describing, distinct_cells, word_columns
from storage.wording import counted, listed, quoted

_STATUS = re.compile(
    "status|statut|stato|estado|^stav|qualit|kwalit|kvalit|calidad|laatu|valid|g[uü]ltig|flag$"
)
_INVALID = re.compile(
    r"(?<!no )(?<!not )\b(invalid[eo]?|inválid[oa]|no[tn]? v[aá]lid[eo]?|missing|no (data|reading|value)"
    r"|ung[uü]e?ltig\w*|fehl(t|end\w*|wert)|gestört\w*|kein\w* (daten|\w*wert\w*)|ongeldig|ontbre\w+"
    r"|geen (data|gegevens)|manquante?|mancante|sin datos|puuttu\w+|saknas|ogiltig|mangler|ugyldig"
    r"|neplatn\w+|neznám\w+|brak danych)\b"
)
# These mean as much only in a column of statuses.
_FAILED = re.compile(
    r"bad( .*)?|err(or|eur)?|fehler|fail(ed|ure)?|faulty|null|nok|not ok|rejected|unavailable|not available"
)
_ESTIMATED = re.compile(r"estim|substitut|interpol|ersatz|geschätzt|geschat|stimat|arvio")
_MOST_MARKS = 20  # in a column of statuses
_YES, _NO = re.compile(r"1|y(es)?|true|ja|x"), re.compile(r"0|no?|false|nein|nee")
_ASKS_VALID = re.compile(r"(is|data|value|reading)?(valid|validity|ok|g[uü]ltig)(flag)?")
_ASKS_INVALID = re.compile(r"(is|data|value|reading)?(invalid|missing|error|bad)(flag|data)?")


def without_invalid(table: Table, column: str, values: np.ndarray, job: ReadJob) -> np.ndarray:
    """Return the values, with NaN for those that a column beside them calls invalid."""
    statuses = describing(table, column, _status_columns(table))
    for name in statuses:
        cells, marks = table.cells[name], distinct_cells(table, name)
        invalid = [mark for mark in marks if _is_invalid(name, folded(mark), marks)]
        if (is_void := cells.isin(invalid).to_numpy() & ~np.isnan(values)).any():
            count = counted(is_void.sum(), "value")
            job.note(f"Took {count} as missing, since {quoted(name)} is {listed(invalid)}.")
            values = np.where(is_void, np.nan, values)
        if estimated := [mark for mark in marks if _ESTIMATED.search(folded(mark))]:
            count = counted(cells.isin(estimated).sum(), "value")
            job.note(f"Kept {count} whose {quoted(name)} is {listed(estimated)}.")
    for name in dict.fromkeys([*statuses, *word_columns(table)]):
        if name != column and 1 <= len(distinct_cells(table, name)) <= _MOST_MARKS:
            _warn_of_zeros(table, name, values, job)
    return values


@once_per_table
def _status_columns(table: Table) -> list[str]:
    patterns = (_STATUS.search, _ASKS_VALID.fullmatch, _ASKS_INVALID.fullmatch)
    named = [name for name in table.columns if any(matches(squeezed(name)) for matches in patterns)]
    marks = {name: map(folded, distinct_cells(table, name)) for name in word_columns(table)}
    marked = [name for name in marks if any(map(_INVALID.match, marks[name]))]
    few = [name for name in dict.fromkeys(named + marked) if len(distinct_cells(table, name)) <= _MOST_MARKS]
    return [name for name in few if "dst" not in squeezed(name) and "hour" not in squeezed(name)]


def _is_invalid(name: str, mark: str, marks: list[str]) -> bool:
    if _INVALID.search(mark) or _FAILED.fullmatch(mark):
        return True
    if _ASKS_INVALID.fullmatch(squeezed(name)):
        return bool(_YES.fullmatch(mark))
    if _ASKS_VALID.fullmatch(squeezed(name)):
        return bool(_NO.fullmatch(mark))
    return mark == "n" and "A" in marks  # null, beside actual


def _warn_of_zeros(table: Table, name: str, values: np.ndarray, job: ReadJob) -> None:
    """An unknown mark may mean invalid if its rows are few, and hardly any other row is zero."""
    is_zero = values == 0
    if not is_zero.any():
        return
    for mark, rows in table.rows_by_label(name).items():
        if is_zero[rows].all() and len(rows) < len(values) / 4 and is_zero.sum() < 2 * len(rows):
            shown = quoted(table.cells[name].iloc[rows[0]] if mark else "")
            found = f"the value is 0 wherever {quoted(name)} is {shown}, in {counted(len(rows), 'row')}."
            job.warn(f"{table.place(rows[0])}: {found} If that marks a failed reading, empty those cells.")
