"""The site: the store shares one meter with a load and a plant, behind a connection and under a tariff.

When the store sells e and the plant spills c, the meter imports g = load − output + c − e. Its cost is
linear in g but for kinks at 0 and at the import limit. Spilling lets g rise from its least by as much as
the plant makes, and within that window the cheapest g is the one nearest to a *target*:

    the export limit   if exports earn something, or nothing may be spilt by choice
    0                  if exports cost money and so do imports
    the import limit   if imports are paid for

Where exports earn and imports are paid for too, the first and the last are rivals, and the cheaper wins.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.compiling import inline
from solver.lanes import Lanes, where
from solver.model.records import Record

_LEAST_SIZE = 1e-9  # MWh. A store of no size sees the site as one this small does


@dataclass(frozen=True)
class Site:
    """The rules at the meter. A price there is its share of the market's price, plus the step's rate."""

    import_share: float = 1.0
    export_share: float = 1.0
    import_limit: float = np.inf  # MW
    export_limit: float = np.inf
    overload_cost: float = 0.0  # per MWh over the import limit
    curtail: bool = True
    grid_charging: bool = True
    store_export: bool = True

    @property
    def limits_moves(self) -> bool:
        """Whether the load or the output may keep a store from using its power."""
        return min(self.import_limit, self.export_limit) < np.inf or not (
            self.grid_charging and self.store_export
        )


def add_site_terms(
    terms: np.ndarray,
    step_hours: float,
    load: ArrayLike,
    output: ArrayLike,
    import_rate: ArrayLike,
    export_rate: ArrayLike,
) -> None:
    """Complete the market's TERMS with the load and output in MW and the rates per MWh, which broadcast."""
    terms["net_load"] = np.subtract(load, output) * step_hours
    terms["spillable"] = np.maximum(output, 0) * step_hours
    terms["import_rate"], terms["export_rate"] = import_rate, export_rate


class Meter(NamedTuple):
    """One step at the meter. Imports are counted from `baseline`, in units of the store's usable capacity."""

    baseline: float  # MWh imported with no store
    baseline_bill: float
    unspilt: float  # the import if the store rests and nothing is spilt
    all_spilt: float  # and if everything is
    zero: float
    limit: float
    low_target: float
    high_target: float  # the same, unless there is a rival
    import_price: float
    export_price: float
    overload_cost: float


class Flows(NamedTuple):
    """A step's saving on the bill, for each MWh of the store, and its flows in MWh."""

    saving: Lanes
    imported: Lanes
    exported: Lanes
    curtailed: Lanes
    overload: Lanes


@inline
def meter_of(store: Record, terms: Record) -> Meter:
    """The step as a unit store sees it. Counting from the baseline keeps a tiny store's savings exact."""
    import_price = store.import_share * terms.price + terms.import_rate
    export_price = store.export_share * terms.price + terms.export_rate
    unspilt, all_spilt = terms.net_load, terms.net_load + terms.spillable

    low = high = 0.0 if store.curtail and export_price < 0 else -store.export_limit
    if store.curtail and import_price < 0:
        overload_pays = import_price + store.overload_cost < 0
        high = max(store.import_limit, unspilt) if overload_pays else store.import_limit
        low = high if export_price < 0 else low
    if not store.grid_charging:  # what is stored must not be spilt too, and bought back
        low, high = min(low, all_spilt), min(high, all_spilt)

    prices = import_price, export_price, store.overload_cost
    whole = Meter(0.0, 0.0, unspilt, all_spilt, 0.0, store.import_limit, low, high, *prices)
    baseline, scale = best_import(whole, 0.0), 1 / max(store.usable, _LEAST_SIZE)
    return Meter(
        baseline,
        cost(whole, baseline),
        (unspilt - baseline) * scale,
        (all_spilt - baseline) * scale,
        -baseline * scale,
        (store.import_limit - baseline) * scale,
        (low - baseline) * scale,
        (high - baseline) * scale,
        *prices,
    )


@inline
def room(store: Record, terms: Record) -> tuple[float, float]:
    """The most that the site lets a unit store buy, and sell."""
    bought = max(store.import_limit - terms.net_load, 0.0)
    sold = max(terms.net_load + terms.spillable + store.export_limit, 0.0)
    if not store.grid_charging:
        bought = min(max(-terms.net_load, 0.0), terms.spillable)
    if not store.store_export:
        sold = max(terms.net_load, 0.0)
    scale = 1 / max(store.usable, _LEAST_SIZE)
    return bought * scale, sold * scale


@inline
def import_towards(meter: Meter, target: float, sold: float) -> float:
    """The import that spilling can bring nearest to `target`."""
    return min(max(target, meter.unspilt - sold), meter.all_spilt - sold)


@inline
def best_import(meter: Meter, sold: float) -> float:
    """The cheapest import. Of two that cost the same, it is the one that spills less."""
    low = import_towards(meter, meter.low_target, sold)
    if meter.high_target == meter.low_target:
        return low
    high = import_towards(meter, meter.high_target, sold)
    return where(cost(meter, high) < cost(meter, low), high, low)


@inline
def cost(meter: Meter, imported: float) -> float:
    """What an import adds to the baseline's bill."""
    return (
        meter.export_price * (min(imported, meter.zero) - min(0.0, meter.zero))
        + meter.import_price * (max(imported, meter.zero) - max(0.0, meter.zero))
        + meter.overload_cost * (max(imported, meter.limit) - max(0.0, meter.limit))
    )


@inline
def flows_at(meter: Meter, store: Record, sold: Lanes, chance: Lanes) -> Flows:
    """What comes of selling so much, weighted by its chance. It serves for numbers, and for lanes of them."""
    change = best_import(meter, sold)
    imported = meter.baseline + store.usable * change
    spilt = (change + sold) * store.usable - meter.unspilt * max(store.usable, _LEAST_SIZE)
    return Flows(
        chance * (0.0 - cost(meter, change)),
        chance * max(imported, 0.0),
        chance * max(0.0 - imported, 0.0),
        chance * max(spilt, 0.0),
        chance * max(imported - store.import_limit, 0.0),
    )


@inline
def marginal_price(meter: Meter, target: float, sold: float) -> float:
    """What selling a little more saves, away from any kink. It is nothing if that is only spilt."""
    if meter.unspilt - sold < target < meter.all_spilt - sold:
        return 0.0
    imported = import_towards(meter, target, sold)
    if imported < meter.zero:
        return meter.export_price
    return meter.import_price + meter.overload_cost * (imported > meter.limit)


@inline
def kinks(meter: Meter, target: float) -> tuple[float, float, float, float]:
    """The energies sold at which `marginal_price` may change, in no order."""
    return (
        meter.unspilt - target,
        meter.all_spilt - target,
        (meter.unspilt if meter.zero >= target else meter.all_spilt) - meter.zero,
        (meter.unspilt if meter.limit >= target else meter.all_spilt) - meter.limit,
    )
