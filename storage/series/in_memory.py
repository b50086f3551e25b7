"""A pandas Series in place of a file."""

import numpy as np
import pandas as pd
import pyarrow as pa

from storage.errors import StorageError
from storage.series.account import Account
from storage.series.cache import Cache
from storage.series.formats.decoding import as_text, typed_zone
from storage.series.formats.sheets import cells_of
from storage.series.parts import Part, read_part
from storage.series.seconds import MINUTE, seconds_of
from storage.series.spec import Kind, SeriesSpec
from storage.series.tables import SERIES, Table, in_sheet
from storage.series.times.instants import Times
from storage.series.times.order import look_like_ends
from storage.series.values.numbers import are_ordinary
from storage.series.values.unit_spellings import unit_in
from storage.series.values.units import settle_unit
from storage.series.zones import zone, zone_name
from storage.wording import quoted


def series_part(data: pd.Series, spec: SeriesSpec, kind: Kind | None, account: Account) -> Part:
    """The rows of a Series, by way of text unless there is nothing in it to settle."""
    if spec.plus:
        raise StorageError("`plus` names columns of a file, but this is a Series. Add them up in pandas.")
    _refuse_unit_in_name(str(data.name), spec, kind)
    if part := _clean_part(data, spec, kind, account):
        return part
    table = _series_table(data, spec)
    return read_part(table, "value", spec.model_copy(update={"time": "time"}), kind, Cache(4), account)


def _refuse_unit_in_name(name: str, spec: SeriesSpec, kind: Kind | None) -> None:
    """A pandas Series keeps its name through arithmetic, so "load_kw" may or may not still be in kW."""
    unit = unit_in(f"price {name}" if kind in ("price", "reserve") else name)
    if unit and unit.is_converted and not spec.unit:
        plain = "per_MWh" if unit.kind != "power" else "MW"
        raise StorageError(
            f"{SERIES} is named {quoted(name)}, which suggests {unit}, but a name outlives arithmetic. "
            f'Set unit = {unit.as_key}, or "{plain}" if it is converted already.'
        )


def _series_table(series: pd.Series, spec: SeriesSpec) -> Table:
    """The Series as text under "time" and "value", to be read as a file is."""
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if index.nlevels > 1 or pd.api.types.is_numeric_dtype(index):
        raise StorageError(f"{SERIES} is not indexed by time. Give it a DatetimeIndex.")
    if len(series) < 2:
        raise StorageError(f"{SERIES} has fewer than two values, which shows no step.")
    if isinstance(index, pd.DatetimeIndex) and not (index.tz or spec.timezone):
        raise StorageError(
            f'{SERIES} has no time zone. Give it one, as in series.tz_localize("Europe/Berlin"), '
            'or set timezone = "Europe/Berlin" beside it.'
        )
    typed = [pa.array(part if part.dtype.kind in "fiuM" else part.astype(str)) for part in (index, series)]
    times, values = pa.table(typed, names=["time", "value"]).columns
    cells = cells_of([as_text(times), as_text(values)]).set_axis(["time", "value"], axis="columns")
    return Table(in_sheet(SERIES, cells), zone=typed_zone(times))


def _clean_part(series: pd.Series, spec: SeriesSpec, kind: Kind | None, account: Account) -> Part | None:
    """The rows of a Series whose times and values leave nothing to settle, without the cost of text."""
    if len(series) < 2 or series.dtype not in (np.float64, np.int64) or spec.year:
        return None
    values, times = series.to_numpy(dtype=float), _clean_times(series.index, spec)
    if times is None or not are_ordinary(values):
        return None
    texts = pa.array(values).cast(pa.string()).to_pandas().array
    table = Table(in_sheet(SERIES, pd.DataFrame({"value": texts}, range(1, len(values) + 1))))
    return Part(table, "value", [], times, values, settle_unit(table, "value", spec, kind, account))


def _clean_times(index: pd.Index, spec: SeriesSpec) -> Times | None:
    if not isinstance(index, pd.DatetimeIndex):
        return None
    try:
        timezone = spec.timezone or zone_name(str(index.tz))
        placed = index if index.tz else index.tz_localize(zone(timezone))
    except ValueError:  # no zone, or a time that the clock skips or repeats
        return None
    instants, wall = seconds_of(placed), seconds_of(placed.tz_localize(None))
    if (instants % MINUTE).any() or (not spec.stamps and look_like_ends(wall)):
        return None
    lengths, skipped = np.full(len(wall), np.nan), np.zeros(len(wall), bool)
    return Times(instants, lengths, spec.stamps, timezone, None, wall, skipped)
