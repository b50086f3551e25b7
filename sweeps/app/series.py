"""Read one of a project's series as its study will, and list what its file offers to choose from."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path

from storage.errors import StorageError
from storage.series import Reader, Reading, SeriesSpec, describe_columns, find_files
from storage.series.selection.contents import tables_in
from sweeps.app.folder import Stamp
from sweeps.app.project import ANY_BATTERY, Project, Tables, table_at
from sweeps.errors import InputError, located
from sweeps.inputs.zones import read_in_study
from sweeps.study import origin_of, to_json
from sweeps.study.model import Study, study_in, with_series

SERIES = ("load", "renewable", "price")

_MOST_LABELS = 200  # in a column whose labels are offered
_MOST_TABLES = 50


@dataclass(frozen=True)
class Offered:
    """A file's columns of values with their units, its columns of times, their labels, and its sheets."""

    values: dict[str, str] = field(default_factory=dict)
    times: list[str] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)


def series_study(project: Project, tables: Tables) -> Study:
    """Return a study of the series alone, which is valid before there is a tariff or a battery."""
    alone = {name: tables[name] for name in (*SERIES, "horizon") if name in tables}
    tariff = {"fixed": 1, "timezone": table_at(tables, "tariff").get("timezone")}
    return project.study(alone | {"tariff": tariff, "grid": ANY_BATTERY})


def reading(project: Project, tables: Tables, name: str) -> Reading:
    """Read a series. Of several, as `each` gives, this is the first."""
    study = series_study(project, tables)
    with located("", name):
        return _read(project.file.parent, to_json(study), name, project.folder.stamp_of_data(study))


def offered(project: Project, tables: Tables, name: str) -> Offered:
    """List the columns of a series' first file. There are none if it cannot be read."""
    with suppress(InputError, StorageError):
        study = series_study(project, {name: tables.get(name)})
        keys = study.series[name].spec.model_dump_json(include={"file", "table", "decimal"})
        return _offered(origin_of(study).folder, keys, project.folder.stamp_of_data(study))
    return Offered()


@lru_cache(maxsize=16)
def _read(folder: Path, text: str, name: str, _: Stamp) -> Reading:
    study, reader = study_in(folder, json.loads(text)), Reader(folder)
    if (spec := study.series[name].spec).each:
        study = with_series(study, {name: next(iter(reader.split(spec).values()))})
    return read_in_study(study, name, reader, (study.horizon.start, study.horizon.end))


@lru_cache(maxsize=16)
def _offered(folder: Path, keys: str, _: Stamp) -> Offered:
    spec = SeriesSpec.model_validate_json(keys)
    columns, found = describe_columns(spec, folder=folder), Offered()
    for name, holds, unit in columns[["column", "holds", "unit"]].itertuples(index=False):
        if holds == "values":
            found.values[name] = unit
        elif holds == "times" and name not in found.times:
            found.times.append(name)
    for table in islice(tables_in(find_files(spec, folder)[0], folder, spec), _MOST_TABLES):
        found.sheets.extend({*re.findall(r', sheet "(.*)"', table.name)} - {*found.sheets})
        for name in (name for name in table.columns if name not in found.times):
            labels = {*found.labels.get(name, ()), *islice(table.text(name).unique(), _MOST_LABELS + 1)}
            found.labels[name] = sorted(labels - {""})
    for name in [name for name, labels in found.labels.items() if len(labels) > _MOST_LABELS]:
        del found.labels[name]
    return found
