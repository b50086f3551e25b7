"""Read a time series from a file as its publisher, or a spreadsheet, left it.

Only the keys and the zones load with this package; pandas loads with the first name that needs it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from storage.series.spec import SeriesSpec
from storage.series.zones import zone

if TYPE_CHECKING:
    from storage.series.alignment import align
    from storage.series.reading import Reading, read_series

__all__ = ["Reading", "SeriesSpec", "align", "read_series", "zone"]

_LAZY = {"Reading": "reading", "read_series": "reading", "align": "alignment"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
