"""Read a time series from a file as its publisher, or a spreadsheet, left it.

`reader` runs the stages, each of which reports to a `ReadJob`:

1. Decode (`formats`): paths, archives and formats become tables of text cells.
   `in_memory` stands in for a file with a pandas Series.
2. Find the series (`selection`): its columns, and the rows asked for.
3. Read the cells (`parts`, with `values` and `times`).
4. Regularize (`regular`): one row a time, no gaps, one step.

`portals` holds all that is special to a publisher. pandas loads with the first name that needs it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from storage.series.formats.files import find_files
from storage.series.spec import Kind, SeriesSpec
from storage.series.zones import NoZoneError, zone

if TYPE_CHECKING:
    from storage.series.alignment import align, repeated
    from storage.series.reader import Reader, read_series
    from storage.series.reading import Reading
    from storage.series.selection.listing import describe_columns

__all__ = [
    "Kind",
    "NoZoneError",
    "Reader",
    "Reading",
    "SeriesSpec",
    "align",
    "describe_columns",
    "find_files",
    "read_series",
    "repeated",
    "zone",
]


def __getattr__(name: str) -> Any:
    for module in ("alignment", "reader", "selection.listing") if name in __all__ else ():
        if hasattr(loaded := import_module(f"{__name__}.{module}"), name):
            return getattr(loaded, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
