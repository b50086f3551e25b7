"""What a page has room for: which designs, which scenarios' curves, and which points on each."""

import math

import numpy as np
import xarray as xr

from sweeps.sizing.designs import design_axes
from sweeps.sizing.optimum import SizedDesign
from sweeps.sizing.ranking import OBJECTIVES, Candidate

MOST_DESIGNS = 500  # keeps the page to a few MB
MOST_SCENARIOS = 25  # whose own charts are drawn; all are compared
_MOST_POINTS = 25  # of the swept capacities, on one curve


def spread(length: int, most: int, keep: int | None = None) -> np.ndarray:
    """Pick at most so many evenly spaced positions in a sequence, with `keep` among them."""
    positions = np.linspace(0, length - 1, min(length, most)).round().astype(int)
    if keep is not None:
        positions[np.abs(positions - keep).argmin()] = keep
    return positions


def drawn_capacities(row: SizedDesign) -> np.ndarray:
    """Choose the points on a design's curves: those swept, the optimum, and enough to show the shape."""
    swept = row.design.capacities[row.design.done]
    drawn = np.union1d(swept[spread(len(swept), _MOST_POINTS)], [0, row.capacity, row.design.largest])
    evenly = np.linspace(0, row.design.largest, 11)
    around_optimum = row.capacity * np.array([0.5, 1.5, 2])
    for wanted, reach in ((around_optimum, row.capacity / 4), (evenly, row.design.largest / 15)):
        lonely = np.abs(wanted[:, None] - drawn).min(axis=1) > reach
        drawn = np.union1d(drawn, wanted[lonely & (wanted < row.design.largest)])
    return drawn


def to_draw(row: SizedDesign) -> tuple[np.ndarray, np.ndarray]:
    """A battery that ages costs a solve for each age, so its lifetime curve gets only two more points."""
    drawn = drawn_capacities(row)
    return drawn, drawn if row.life.is_steady else np.minimum(row.capacity * np.array([0.5, 2]), drawn[-1])


def scenarios_that_fit(cells: xr.Dataset) -> int:
    """Count the scenarios for which the page can hold the charts of every design."""
    return max(min(MOST_DESIGNS // math.prod(_counts(cells).values()), MOST_SCENARIOS), 1)


def thinned(cells: xr.Dataset, every: list[Candidate]) -> xr.Dataset:
    """Thin the cells' longest axes until a scenario's designs fit, and keep the best design."""
    counts = _counts(cells)
    if math.prod(counts.values()) <= MOST_DESIGNS:
        return cells
    while math.prod(counts.values()) > MOST_DESIGNS:
        counts[max(counts, key=counts.__getitem__)] -= 1

    best = max(every, key=_merit).design.coordinates
    return cells.isel(
        {
            axis: spread(cells.sizes[axis], count, keep=cells[axis].to_numpy().tolist().index(best[axis]))
            for axis, count in counts.items()
        }
    )


def _counts(cells: xr.Dataset) -> dict[str, int]:
    return {axis: cells.sizes[axis] for axis in design_axes(cells) if axis != "scenario"}


def _merit(candidate: Candidate) -> tuple[bool, int, float]:
    design, (terms,), _ = candidate
    basis = "realized_value" if "realized_value" in (design.cells.dtype.names or ()) else "value"
    net_values = design.cells[basis] - terms.costs(design.coordinates).yearly(design.capacities)
    highest = net_values.max(where=design.done & (design.capacities > 0), initial=-np.inf)
    return design.started, -OBJECTIVES.index(design.coordinates["objective"]), highest
