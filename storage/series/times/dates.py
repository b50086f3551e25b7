"""Read the dates of a table: settle the order of day and month, and give a typical year its year."""

import numpy as np
import pandas as pd

from storage.errors import StorageError
from storage.series.reading import ReadJob
from storage.series.seconds import seconds_of
from storage.series.spec import DateOrder
from storage.series.tables import Table
from storage.series.times.stamps import NO_YEAR, parse_dates
from storage.wording import quoted


def read_dates(table: Table, texts: pd.Series, job: ReadJob) -> np.ndarray:
    """Return each row's midnight on the file's own clock, or NaN for a 29 February that `year` lacks."""
    codes, distinct = pd.factorize(texts)
    dates = _in_order(table, pd.Index(distinct), job)
    if dates.hasnans:
        row = np.argmax(dates.isna()[codes])
        found = f"{table.place(row)}: {quoted(texts.iloc[row])} is not a date in the order of the others."
        raise StorageError(f"{found} Correct it, or check `date_order`.")
    if len(texts) > len(dates):
        dates = _swapped_back(table, dates, job)
    if job.spec.year:
        dates = _in_year(dates, job.spec.year, job)
    elif (dates.year == NO_YEAR).any():
        raise StorageError(f"{table.name}: its dates have no year. Give one, as in year = 2025.")
    return seconds_of(dates)[codes]


def _in_order(table: Table, texts: pd.Index, job: ReadJob) -> pd.DatetimeIndex:
    readings: dict[DateOrder, pd.DatetimeIndex] = {
        "day_first": parse_dates(texts, "day_first"),
        "month_first": parse_dates(texts, "month_first"),
    }
    if readings["day_first"].equals(readings["month_first"]):
        return readings["day_first"]
    given = job.spec.date_order
    order, reason = (given, "given by `date_order`") if given else _order_shown(table, texts, readings)
    job.found("date order", order.replace("_", " "), reason)
    return readings[order]


def _order_shown(
    table: Table, texts: pd.Index, readings: dict[DateOrder, pd.DatetimeIndex]
) -> tuple[DateOrder, str]:
    likelier, other = sorted(readings, key=lambda order: np.count_nonzero(readings[order].isna()))
    if len(impossible := texts[np.logical_and(readings[likelier].notna(), readings[other].isna())]):
        return likelier, f"as in {quoted(impossible[0])}"
    unbroken = [name for name, days in readings.items() if (days.max() - days.min()).days < days.nunique()]
    if len(unbroken) == 1 and len(table.cells) > len(texts):  # one row a date could as well be one a month
        return unbroken[0], "only then do the days follow each other"
    if texts.str.contains(".", regex=False).all():
        return "day_first", "as dates with dots are written"
    if table.portal.date_order:
        return table.portal.date_order, f"as {table.portal.name} writes them"
    example = int(np.argmax(readings["day_first"] != readings["month_first"]))
    either = " or ".join(f"{dates[example].day} {dates[example].month_name()}" for dates in readings.values())
    found = f"{table.name}: {quoted(texts[example])} could be {either}, and nothing tells."
    raise StorageError(f'{found} Set date_order = "day_first" or "month_first".')


def _swapped_back(table: Table, dates: pd.DatetimeIndex, job: ReadJob) -> pd.DatetimeIndex:
    """Undo what a spreadsheet of another country does to a file: it swaps day and month wherever it can.

    A whole year then still has every day once, and only the order of its rows shows the harm.
    """

    def next_days(dates: pd.DatetimeIndex) -> int:
        return int(np.sum(np.abs(np.diff(dates)) == np.timedelta64(1, "D")))

    can_swap, most = dates.day <= 12, 0.9 * (len(dates) - 1)
    if can_swap.all() or next_days(dates) == len(dates) - 1:
        return dates
    swapped = dates.where(~can_swap, parse_dates(dates.strftime("%Y %d %m"), "day_first"))
    if next_days(swapped) < most or next_days(swapped) <= next_days(dates):
        return dates
    job.note(
        f"In {table.name}, day and month were swapped back up to the 12th of each month: only then do the "
        "days follow each other. A spreadsheet swaps them when it opens a file from another country."
    )
    return swapped


def _in_year(dates: pd.DatetimeIndex, year: int, job: ReadJob) -> pd.DatetimeIndex:
    """A run of dates moves whole, even over New Year. Months from many years all go to `year`."""
    years = dates.year.to_numpy()
    is_one_run = (dates.max() - dates.min()).days <= 367
    spill = years - np.bincount(years).argmax() if is_one_run else 0
    parts = pd.DataFrame({"year": year + spill, "month": dates.month, "day": dates.day})
    moved = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    job.found("year", str(year), "given by `year`")
    if moved.hasnans:
        job.note(f"Left out 29 February, which {year} does not have.")
    return moved
