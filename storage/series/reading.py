"""From a series' keys to its values on a regular grid."""

import glob
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from storage.errors import StorageError
from storage.series.spec import Kind, SeriesSpec
from storage.series.zones import zone


@dataclass(frozen=True)
class Reading:
    """A series in MW or per MWh, on a regular UTC index of interval starts."""

    values: pd.Series
    step: pd.Timedelta
    timezone: str
    notes: tuple[str, ...] = ()


def read_series(
    spec: SeriesSpec,
    *,
    folder: Path,
    kind: Kind | None,
    data: pd.Series | None = None,
    span: tuple[datetime | None, datetime | None] = (None, None),
) -> Reading:
    """Read the series that `spec` describes, or `data` in place of its file."""
    if data is None:
        patterns = [spec.file] if isinstance(spec.file, str) else spec.file or []
        paths = sorted(path for pattern in patterns for path in glob.glob(str(folder / pattern)))
        if not paths:
            raise StorageError(f"no file matches {spec.file}.")
        frame = pd.concat(map(pd.read_csv, paths))
        for key, wanted in spec.where.items():
            frame = frame[frame[key] == wanted]
        if spec.column not in frame:
            raise StorageError(f"{spec.file} has no column {spec.column}.")
        text = frame[spec.time or frame.columns[0]]
        offset = pd.Timestamp(text.iloc[0]).isoformat()[19:]
        data = frame[spec.column].set_axis(pd.to_datetime(text, utc=bool(offset)))
        name = spec.timezone or offset
    else:
        name = spec.timezone or str(pd.DatetimeIndex(data.index).tz or "")
    if not name:
        raise StorageError("nothing tells the time zone. Set timezone.")
    index = pd.DatetimeIndex(data.index)
    index = (index if index.tz else index.tz_localize(zone(name))).tz_convert("UTC")
    step = index[1] - index[0]
    starts = index - step if spec.stamps == "end" else index
    return Reading((data.astype(float) * spec.scale).set_axis(starts), step, name)
