"""Read a pandas Series in place of a file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from storage.errors import StorageError
from storage.series.formats.decoding import as_text, typed_zone
from storage.series.formats.sheets import cells_of
from storage.series.parts import Part, read_part
from storage.series.reading import ReadJob
from storage.series.seconds import MINUTE, seconds_of
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import SERIES, Table, in_sheet
from storage.series.times.instants import Times
from storage.series.times.sides import look_like_ends
from storage.series.values.numbers import are_ordinary
from storage.series.values.unit_spellings import unit_in
from storage.series.values.units import settle_unit, unit_by_rows
from storage.series.zones import NoZoneError, zone, zone_name
from storage.wording import quoted


def series_part(data: pd.Series, job: ReadJob) -> Part:
    """Read a Series. Unless its times and values are clean, it is turned into text and read as a file is."""
    spec = job.spec
    if spec.plus:
        raise StorageError("`plus` names columns of a file, but this is a Series. Add them up in pandas.")
    _refuse_unit_in_name(str(data.name), spec, job.kind)
    if part := _clean_part(data, job):
        return part
    timed = replace(job, spec=spec.model_copy(update={"time": "time"}))
    return read_part(_series_table(data, spec), "value", timed)


def _refuse_unit_in_name(name: str, spec: SeriesSpec, kind: Kind | None) -> None:
    """A pandas Series keeps its name through arithmetic, so "load_kw" may or may not still be in kW."""
    unit = unit_in(f"price {name}" if kind in ("price", "reserve") else name)
    if unit and unit.is_converted and not spec.unit:
        plain = "per_MWh" if unit.kind != "power" else "MW"
        found = f"{SERIES} is named {quoted(name)}, which suggests {unit}, but arithmetic keeps a name."
        raise StorageError(f'{found} Set unit = {unit.as_key}, or "{plain}" if it is converted already.')


def _series_table(series: pd.Series, spec: SeriesSpec) -> Table:
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index):
        raise StorageError(f"{SERIES} is not indexed by time. Give it a DatetimeIndex.")
    if len(series) < 2:
        raise StorageError(f"{SERIES} has fewer than two values, which shows no step.")
    if isinstance(index, pd.DatetimeIndex) and not (index.tz or spec.timezone):
        fix = 'Call series.tz_localize("Europe/Berlin"), or set timezone = "Europe/Berlin" beside it.'
        raise NoZoneError(f"{SERIES} has no time zone. {fix}")
    typed = [pa.array(part if part.dtype.kind in "fiuM" else part.astype(str)) for part in (index, series)]
    times, values = pa.table(typed, names=["time", "value"]).columns
    cells = cells_of([as_text(times), as_text(values)]).set_axis(["time", "value"], axis="columns")
    return Table(in_sheet(SERIES, cells), zone=typed_zone(times))


def _clean_part(series: pd.Series, job: ReadJob) -> Part | None:
    """Read a Series whose times and values leave nothing in doubt, without the cost of parsing text."""
    index, spec = series.index, job.spec
    if not isinstance(index, pd.DatetimeIndex) or series.dtype not in (np.float64, np.int64) or spec.year:
        return None
    try:
        timezone = spec.timezone or zone_name(str(index.tz))
        placed = index if index.tz else index.tz_localize(zone(timezone))
    except ValueError:  # it has no zone, or a time that the clock skips or repeats
        return None
    values, instants, wall = series.to_numpy(float), seconds_of(placed), seconds_of(placed.tz_localize(None))
    is_plain = len(values) > 1 and are_ordinary(values) and not (instants % MINUTE).any()
    if not is_plain or (not spec.stamps and look_like_ends(wall)):
        return None
    lengths, skipped = np.full(len(wall), np.nan), np.zeros(len(wall), bool)
    times = Times(instants, lengths, spec.stamps, timezone, None, wall, skipped)
    texts = pa.array(values).cast(pa.string()).to_pandas().array
    table = Table(in_sheet(SERIES, pd.DataFrame({"value": texts}, range(1, len(values) + 1))))
    unit = settle_unit(table, "value", job)
    unit = unit and unit_by_rows(unit, instants, values, "The Series", job)
    return Part(table, "value", [], times, values, unit)
