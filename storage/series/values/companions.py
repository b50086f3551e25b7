"""Find the columns that describe another: those with its unit, its quality or its meter's register."""

import re
from typing import NamedTuple

import numpy as np

from storage.series.names import squeezed
from storage.series.spec import Stamps
from storage.series.tables import NUMBER, Table, once_per_table
from storage.series.times.columns import role_of
from storage.series.times.stamps import STAMP
from storage.series.values.numbers import likely_numbers

_NOT_DIGITS = re.compile(r"[^0-9.]|\.(?=.*\.)")  # all but the digits and the last point


class Register(NamedTuple):
    """A running total that rises by the uses in another column."""

    name: str
    side: Stamps  # "end" if each use is the rise since the row before, "start" if it is the rise to the next
    uses: np.ndarray  # with 0 for an empty cell where the register stands still
    is_no_step: np.ndarray  # marks the row that only opens or closes the readings, and is no interval


@once_per_table
def word_columns(table: Table) -> list[str]:
    """Return the columns that hold neither numbers nor dates."""
    return [name for name in table.columns if not (table.mostly(name, NUMBER) or table.mostly(name, STAMP))]


@once_per_table
def distinct_cells(table: Table, column: str) -> list[str]:
    """Return the first hundred different texts in a column."""
    return list(filter(None, table.cells[column].unique()[:100]))


def describing(table: Table, column: str, companions: list[str]) -> list[str]:
    """Return those of `companions` that describe `column`.

    One that bears a column's name describes it alone. Others that stand together describe every column, and
    where they stand apart each describes the column that it follows, or else that it leads.
    """
    companions = [name for name in companions if name != column]
    if not companions:
        return []
    measures = [name for name in _measures(table) if name not in companions]
    subjects = {name: _subject(name, [column, *measures]) for name in companions}
    if named := [name for name in companions if subjects[name] == column]:
        return named
    position = {name: at for at, name in enumerate(table.columns)}
    unnamed = [name for name in [column, *companions] if not subjects.get(name)]
    places = {name: sum(position[measure] < position[name] for measure in measures) for name in unnamed}
    own = places.pop(column)
    if len(set(places.values())) < 2:
        return list(places)
    do_lead = min(places.values()) == 0 and max(places.values()) < len(measures)
    return [name for name, place in places.items() if place == own + (not do_lead)]


def _subject(companion: str, names: list[str]) -> str | None:
    """Find the column whose name starts or ends that of its companion, as in "Import unit"."""
    said = squeezed(companion)
    stems = {name: squeezed(re.sub(r"[(\[].*", "", name)) for name in names}
    named = [name for name, stem in stems.items() if said.startswith(stem) or said.endswith(stem)]
    longest = max(named, key=lambda name: len(stems[name]), default=None)
    return longest if longest and len(stems[longest]) > 1 else None


@once_per_table
def _measures(table: Table) -> list[str]:
    """Return the columns of numbers, except parts of the time, a meter's number, a step and a row number."""

    def is_measure(name: str) -> bool:
        first = list(table.samples[name][:20])
        is_constant = len(set(first)) == 1 and re.fullmatch(r"[1-9]\d{3,}|5|15|30|60", first[0])
        is_count = first[:4] in (["0", "1", "2", "3"], ["1", "2", "3", "4"]) and name == table.columns[0]
        return not (role_of(name) or is_constant or is_count or table.mostly(name, STAMP))

    numeric = [name for name in table.columns if table.mostly(name, NUMBER) or not table.samples[name]]
    return list(filter(is_measure, numeric))


def register_beside(table: Table, column: str, uses: np.ndarray) -> Register | None:
    """Find a register that rises in proportion to `uses`, either up to each row or from it."""
    for name, (readings, is_newest_first) in _registers(table).items():
        rises = np.diff(readings) * (-1 if is_newest_first else 1)
        if name == column or not (rises > 0).any():
            continue
        if (readings[readings > 0] <= 2 * np.quantile(rises[rises > 0], 0.98, method="lower")).any():
            continue  # a total that counts up from 0 was most likely summed from the rows, and shows nothing
        shifted = [np.append(np.nan, rises), np.append(rises, np.nan)]
        errors = [_misfit(one, uses) for one in shifted]
        if min(errors) < min(0.2, max(errors) / 4):
            best = int(np.argmin(errors))
            is_no_step = (np.arange(len(uses)) == best * (len(uses) - 1)) & (np.isnan(uses) | (readings == 0))
            filled = np.where(np.isnan(uses) & (shifted[best] == 0), 0, uses)
            return Register(name, "start" if best != is_newest_first else "end", filled, is_no_step)
    return None


def _misfit(rises: np.ndarray, uses: np.ndarray) -> float:
    """Return how far most uses are from a fixed multiple of the rises. Their units may differ."""
    is_used = (uses > 0) & (rises >= 0)
    ratios = rises[is_used] / uses[is_used]
    if len(ratios) < 3 or not (usual := np.median(ratios)):
        return np.inf
    return np.quantile(np.abs(ratios / usual - 1), 0.75) + 1e-6  # so that two exact fits are a tie


@once_per_table
def _registers(table: Table) -> dict[str, tuple[np.ndarray, bool]]:
    """Return the readings of each column that runs one way, and whether it runs backwards."""
    found = {}
    for name in _measures(table) if len(_measures(table)) > 1 else ():
        # Parsing every column of a wide table in full would be slow, so a sample is read roughly first.
        sample = [float("0" + _NOT_DIGITS.sub("", cell.replace(",", "."))) for cell in table.samples[name]]
        rises, falls = np.sum(np.diff(sample) > 0), np.sum(np.diff(sample) < 0)
        if max(rises, falls) > 5 * min(rises, falls):
            found[name] = likely_numbers(table.text(name)), bool(falls > rises)
    return found
