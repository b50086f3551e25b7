"""Gather a series from each layout that holds it, and report the tables that are passed over."""

import re
from contextlib import suppress
from functools import partial

from storage.errors import StorageError
from storage.series.names import NoSuchColumnError, find_column, plain_label, squeezed
from storage.series.reading import ReadJob
from storage.series.selection.columns import row_as_column, value_column
from storage.series.selection.contents import Contents
from storage.series.selection.labels import NoSuchRowsError, check_labels, current_rows, rows_asked_for
from storage.series.spec import as_list
from storage.series.tables import Table, sheet_of
from storage.series.times.stamps import STAMP
from storage.wording import listed

_WESTERN_AUSTRALIA = re.compile(r"80(0[1-9]|1\d|20)\d{6}|waaa\w{6}")  # its meters' numbers


def gather_series(contents: Contents, job: ReadJob) -> list[list[tuple[Table, str]]]:
    """For `column` and each name in `plus`, return the chosen rows of each layout, and its name there."""
    columns = [_gather(contents, next(iter(as_list(job.spec.column)), None), "column", job)]
    columns += [_gather(contents, name, "plus", job) for name in as_list(job.spec.plus)]
    if len(contents.files) > 1:
        job.found("files", f"{len(contents.files):,}", "all that `file` names")
    found = [one for column in columns for one in column]
    check_labels([table for table, _ in found], job)
    if found[0][0].portal.name == "NEM12":
        _check_nem12(contents, found[0][0], [column for _, column in found], job)
    return columns


def _gather(contents: Contents, wanted: str | None, key: str, job: ReadJob) -> list[tuple[Table, str]]:
    """Each file must have the column, though not the rows. `key` is the study key that held `wanted`."""
    tables, is_visible = contents.tables, False
    found: dict[int, tuple[Table, str]] = {}
    lacking: dict[int, StorageError] = {}
    no_rows: list[StorageError] = []
    for layout, table in sorted(enumerate(tables), key=lambda item: item[1].is_hidden):
        try:
            column = value_column(table, wanted, job.spec, key)
            if table.is_hidden and is_visible:
                job.note(f"Left out {table.name}, which is hidden. To read it instead, name it in `sheet`.")
                continue
            is_visible |= not table.is_hidden
            table = table if column in table.cells else row_as_column(table, column)
            found[layout] = job.once((table, repr(job.spec.where)), partial(current_rows, table)), column
            job.found("format", table.format + ", on a hidden sheet" * table.is_hidden, "by the content")
        except NoSuchColumnError as error:
            lacking[layout] = error
        except NoSuchRowsError as error:
            no_rows.append(error)
    for layouts in contents.files.values():
        if lacking.keys() >= set(layouts.values()):
            _refuse_among([tables[at] for at in layouts.values()], wanted, key)
            raise lacking[min(layouts.values())]
        used = {name: found[at][1] for name, at in layouts.items() if at in found}
        passed = [name for name, at in layouts.items() if at in lacking and not tables[at].portal.name]
        _report_file(used, passed, key, job)
    if not found:
        raise no_rows[0]
    for layout in lacking:
        _warn_if_continued(tables[layout], [tables[at] for at in found], job)
    if len(columns := dict.fromkeys(column for _, column in found.values())) > 1:
        job.note(f"Joined the columns {listed(columns)}, which differ in name.")
    return list(found.values())


def _refuse_among(tables: list[Table], wanted: str | None, key: str) -> None:
    """Where none of a file's several tables has the column, the refusal lists the columns of all."""
    if wanted and len(tables) > 1:
        names = dict.fromkeys(name for table in tables for name in table.columns)
        find_column(wanted, names, key=key, source=sheet_of(tables[0].name))


def _report_file(used: dict[str, str], passed: list[str], key: str, job: ReadJob) -> None:
    """`used` has the column that each of a file's tables gives. Those `passed` hold notes or other series."""
    sheets, columns = set(map(sheet_of, used)), dict.fromkeys(used.values())
    if len(sheets) == 1 and len(set(map(squeezed, columns))) > 1:
        raise StorageError(f"{sheets.pop()}: set `{key}` to one of {listed(columns)}, or choose a `table`.")
    if used and passed:
        job.note(f"Passed over the tables that lack the column, starting with {passed[0]}.")
    if len(used) > 1:
        job.note("Joined all the sheets, tables or files in an archive that hold the column.")


def _warn_if_continued(passed: Table, used: list[Table], job: ReadJob) -> None:
    """A table of the same shape at other times is most likely the same series, under another name."""
    time = passed.columns[0]
    alike = [table for table in used if (table.columns[0], len(table.columns)) == (time, len(passed.columns))]
    if alike and passed.mostly(time, STAMP) and not passed.is_hidden:
        first = plain_label(passed.samples[time][0])
        if not any(first in table.rows_by_label(time) for table in alike):
            found = f"{passed.place(0)}: this table was left out, though it seems to continue the series."
            job.warn(f"{found} If it does, rename its column, which is in {listed(passed.columns[1:], 5)}.")


def _check_nem12(contents: Contents, chosen: Table, used: list[str], job: ReadJob) -> None:
    """Warn of the meter's other channels that count the same way, and of a meter outside the market."""
    meters = list(chosen.rows_by_label("NMI")) if "NMI" in chosen.cells else []
    others = set()
    for table in contents.tables:
        with suppress(StorageError):  # the table is another meter's
            rows_asked_for(table, {"NMI": list(meters)})
            others |= {name for name in table.columns if re.fullmatch(rf"{re.escape(used[0][0])}\w", name)}
    if rest := sorted(others - set(used)):
        found = f"The meter also has {listed(rest)}, so this series holds only part of the site's energy."
        job.warn(f"{found} To add them up, set plus = [{listed(sorted(others - {used[0]}))}].")
    if not job.spec.timezone and any(map(_WESTERN_AUSTRALIA.fullmatch, meters)):
        job.warn('The NMI is Western Australian, but was read in +10:00. Set timezone = "Australia/Perth".')
