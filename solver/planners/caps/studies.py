"""These tell how a horizon suits the searches over caps."""

import numpy as np

from solver.horizon import Horizon

_LEAST_HOURS = 7 * 24  # in a block
_FEW_RESALES = 40  # steps of a block at which exports pay more than imports. A program copes with so many
_MOST_CHARGES = 6  # in a block, for boxes to close their gap


def block_edges(horizon: Horizon) -> list[int]:
    """Return the edges of the blocks, which no charge crosses. They are usually the billing months."""
    if "blocks" not in horizon.cache:
        least = max(round(_LEAST_HOURS / horizon.market.step_hours), 1)
        horizon.cache["blocks"] = horizon.cuts(np.arange(len(horizon.actual) + 1), least)
    return list(horizon.cache["blocks"])


def has_many_resales(horizon: Horizon, is_bent: np.ndarray | bool = True) -> bool:
    """Tell whether a program would need many binaries, counting only the steps whose reward `is_bent`."""
    import_price, export_price = horizon.meter.prices
    return _most_in_a_block(horizon, np.flatnonzero((export_price > import_price) & is_bent)) > _FEW_RESALES


def has_few_charges(horizon: Horizon) -> bool:
    return (
        _most_in_a_block(horizon, np.array([charge.steps[0] for charge in horizon.demand])) <= _MOST_CHARGES
    )


def is_paid_to_curtail(horizon: Horizon) -> bool:
    """Tell whether curtailment may raise an import, which a cap on the battery's moves would not stop."""
    pays = (horizon.meter.prices[0] < 0) & (horizon.actual["spillable"] > 0)
    return horizon.meter.site.curtail and bool(pays.any())


def _most_in_a_block(horizon: Horizon, steps: np.ndarray) -> int:
    return int(np.histogram(steps, block_edges(horizon))[0].max())
