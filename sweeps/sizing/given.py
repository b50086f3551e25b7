"""A battery whose size is given. It takes the place of a sized design, and no search is made."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from storage.cube import DONE
from sweeps.finance.terms import Costs
from sweeps.sizing.curve import Curve
from sweeps.sizing.designs import Design


class GivenSize(NamedTuple):
    """The search that tries nothing, and settles on the one capacity that it has."""

    caution: int = 0
    tolerance: float = 0.0

    def around(self, capacity: float, largest: float) -> list[float]:
        return []

    def trials(self, curve: Curve, costs: Costs) -> list[float]:
        return []

    def best(self, curve: Curve, costs: Costs) -> float:
        return curve.largest


def given_design(cell: Mapping[str, Any]) -> Design:
    """Return the design of one battery. It has no cells from the cube, so its figures are solved afresh."""
    coordinates = {axis: at for axis, at in cell.items() if axis != "capacity"}
    return Design(
        coordinates, np.array([cell["capacity"]]), np.array([(DONE,)], [("status", int)]), is_given=True
    )
