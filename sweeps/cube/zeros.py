"""The columns of `query` and `dispatch` that a study cannot make other than zero."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sweeps.cube.opening import Cube
from sweeps.study import Study

Cells = Mapping[str, Any] | pd.DataFrame  # the values on each axis


def _moves_prices(study: Study, _: Cells) -> bool:
    return study.market.has_impact


def _has_price(study: Study, _: Cells) -> bool:
    return bool(study.price)


def _generates(study: Study, _: Cells) -> bool:
    return bool(study.renewable)


def _may_overload(study: Study, cells: Cells) -> bool:
    return study.site.overload_cost is not None and min(cells.get("import_limit", [math.inf])) < math.inf


def _may_export(study: Study, cells: Cells) -> bool:
    return bool(study.renewable or study.site.store_export) and any(cells.get("export_limit", [math.inf]))


# For each column, whether a study and the coordinates of its cells allow it to be other than zero.
_CAN_DIFFER: dict[str, Callable[[Study, Cells], bool]] = {
    **dict.fromkeys(("arbitrage", "price_before", "price_after"), _has_price),
    **dict.fromkeys(("output", "spill", "curtailed"), _generates),
    "consumer_surplus": _moves_prices,
    "producer_surplus": lambda study, _: study.market.has_impact and bool(study.renewable),
    "load": lambda study, _: bool(study.load),
    "wear": lambda _, cells: any(cells.get("wear_cost", ())),
    "overload": _may_overload,
    "exported": _may_export,
    "called": lambda study, _: any(product.called for product in study.reserves.values()),
    "value_error": lambda *_: False,  # which an exact method leaves at zero
}


def without_zeros(table: pd.DataFrame, cube: Cube, cells: Cells) -> pd.DataFrame:
    """Drop the columns that are zero by the study's nature.

    A column that only happens to be zero stays, since that is a result.
    """
    zeros = [name for name in _CAN_DIFFER if name in table and (table[name].dropna().abs() < 1e-9).all()]
    studies = [cube.study_of(label) for label in set(cells.get("scenario", [None]))]
    bound = [name for name in zeros if not any(_CAN_DIFFER[name](study, cells) for study in studies)]
    return table.drop(columns=bound)
