"""The study: what to read, which market to assume, and which batteries to sweep."""

from sweeps.study.grid import AXES, Grid
from sweeps.study.messages import validated
from sweeps.study.model import SERIES, Study, as_study, from_json, origin_of, to_json
from sweeps.study.tables import Finance

__all__ = [
    "AXES",
    "SERIES",
    "Finance",
    "Grid",
    "Study",
    "as_study",
    "from_json",
    "origin_of",
    "to_json",
    "validated",
]
