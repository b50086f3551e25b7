"""At a site, the battery shares one meter with a load and with solar or wind, under a tariff.

When the battery sells e and c is curtailed, the meter imports g = load − generation + c − e. Its cost is
linear in g but for kinks at 0 and at the import limit. Curtailment lets g rise from its least by as much as
is generated, and within that range the cheapest g is the one nearest to a *target*:

    the export limit   if exports earn something, or nothing may be curtailed by choice
    0                  if exports cost money and so do imports
    the import limit   if imports are paid for

Where exports earn and imports are paid for too, the first and the last are both tried, and the cheaper wins.

An inverter that the battery shares with the generation keeps g within its rating of the load, and a battery
that may not charge from the grid keeps g under the load. Either only moves the targets into that range.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.compiling import inline
from solver.lanes import Lanes, where
from solver.model.records import Record

_LEAST_SIZE = 1e-9  # MWh. A battery of no size is treated as one of this size


@dataclass(frozen=True)
class Site:
    """Holds the rules at the meter. A price there is a share of the market's, plus the step's rate."""

    import_share: float = 1.0
    export_share: float = 1.0
    import_limit: float = np.inf  # MW
    export_limit: float = np.inf
    overload_cost: float = 0.0  # per MWh over the import limit
    curtail: bool = True
    grid_charging: bool = True
    store_export: bool = True
    inverter_limit: float = np.inf  # MW, on the battery and the generation together
    load_first: bool = True  # without grid charging: whether only what the load leaves over may be stored

    @property
    def limits_moves(self) -> bool:
        """Whether the load or the generation may keep a battery from using its power."""
        return min(self.import_limit, self.export_limit, self.inverter_limit) < np.inf or not (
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
    """Add the load and generation in MW and the rates per MWh to the market's TERMS. They broadcast."""
    terms["net_load"] = np.subtract(load, output) * step_hours
    terms["spillable"] = np.maximum(output, 0) * step_hours
    terms["import_rate"], terms["export_rate"] = import_rate, export_rate


class Meter(NamedTuple):
    """Describes one step at the meter. Imports are counted from `baseline`, in usable capacities."""

    baseline: float  # MWh imported with no battery
    baseline_bill: float
    lowest: float  # the import if the battery rests and nothing is curtailed
    highest: float  # and if everything is
    zero: float
    limit: float
    low_target: float
    high_target: float  # the same, unless two targets must be tried
    import_price: float
    export_price: float
    overload_cost: float


class Flows(NamedTuple):
    """Holds a step's saving on the bill for each usable MWh, and its flows in MWh."""

    saving: Lanes
    imported: Lanes
    exported: Lanes
    curtailed: Lanes
    overload: Lanes


@inline
def meter_of(store: Record, terms: Record) -> Meter:
    """Scale a step to a battery's size. Counting from the baseline keeps a tiny battery's savings exact."""
    import_price = store.import_share * terms.price + terms.import_rate
    export_price = store.export_share * terms.price + terms.export_rate
    lowest, highest = terms.net_load, terms.net_load + terms.spillable

    low = high = 0.0 if store.curtail and export_price < 0 else -store.export_limit
    if store.curtail and import_price < 0:
        overload_pays = import_price + store.overload_cost < 0
        high = max(store.import_limit, lowest) if overload_pays else store.import_limit
        low = high if export_price < 0 else low
    least = highest - store.inverter_limit
    most = highest + store.inverter_limit if store.grid_charging else highest
    low, high = min(max(low, least), most), min(max(high, least), most)

    prices = import_price, export_price, store.overload_cost
    whole = Meter(0.0, 0.0, lowest, highest, 0.0, store.import_limit, low, high, *prices)
    baseline, scale = best_import(whole, 0.0), 1 / max(store.usable, _LEAST_SIZE)
    return Meter(
        baseline,
        cost(whole, baseline),
        (lowest - baseline) * scale,
        (highest - baseline) * scale,
        -baseline * scale,
        (store.import_limit - baseline) * scale,
        (low - baseline) * scale,
        (high - baseline) * scale,
        *prices,
    )


@inline
def room(store: Record, terms: Record) -> tuple[float, float]:
    """Return the most that the site lets a battery buy and sell, as shares of its usable capacity."""
    bought = max(store.import_limit - terms.net_load, terms.spillable - store.inverter_limit)
    bought = min(bought, terms.spillable + store.inverter_limit if store.grid_charging else terms.spillable)
    sold = min(terms.net_load + terms.spillable + store.export_limit, store.inverter_limit)
    if store.load_first and not store.grid_charging:
        bought = min(bought, -terms.net_load)
    if not store.store_export:
        sold = min(sold, terms.net_load)
    scale = 1 / max(store.usable, _LEAST_SIZE)
    return max(bought, 0.0) * scale, max(sold, 0.0) * scale


@inline
def least_import(store: Record, terms: Record) -> float:
    """Return the MWh of the load that a shared inverter cannot supply."""
    return terms.net_load + terms.spillable - store.inverter_limit


@inline
def import_towards(meter: Meter, target: float, sold: float) -> float:
    """Return the import that curtailment can bring nearest to `target`."""
    return min(max(target, meter.lowest - sold), meter.highest - sold)


@inline
def best_import(meter: Meter, sold: float) -> float:
    """Return the cheapest import. Of two that cost the same, it is the one that curtails less."""
    low = import_towards(meter, meter.low_target, sold)
    if meter.high_target == meter.low_target:
        return low
    high = import_towards(meter, meter.high_target, sold)
    return where(cost(meter, high) < cost(meter, low), high, low)


@inline
def cost(meter: Meter, imported: float) -> float:
    """Return what an import adds to the baseline's bill."""
    return (
        meter.export_price * (min(imported, meter.zero) - min(0.0, meter.zero))
        + meter.import_price * (max(imported, meter.zero) - max(0.0, meter.zero))
        + meter.overload_cost * (max(imported, meter.limit) - max(0.0, meter.limit))
    )


@inline
def flows_at(meter: Meter, store: Record, sold: Lanes, chance: Lanes) -> Flows:
    """Return the flows from selling so much, weighted by its chance. It takes numbers or lanes of them."""
    change = best_import(meter, sold)
    imported = meter.baseline + store.usable * change
    curtailed = (change + sold) * store.usable - meter.lowest * max(store.usable, _LEAST_SIZE)
    return Flows(
        chance * (0.0 - cost(meter, change)),
        chance * max(imported, 0.0),
        chance * max(0.0 - imported, 0.0),
        chance * max(curtailed, 0.0),
        chance * max(imported - store.import_limit, 0.0),
    )


@inline
def marginal_price(meter: Meter, target: float, sold: float) -> float:
    """Return what selling a little more saves, away from any kink. That is 0 if it only adds curtailment."""
    if meter.lowest - sold < target < meter.highest - sold:
        return 0.0
    imported = import_towards(meter, target, sold)
    if imported < meter.zero:
        return meter.export_price
    return meter.import_price + meter.overload_cost * (imported > meter.limit)


@inline
def kinks(meter: Meter, target: float) -> tuple[float, float, float, float]:
    """Return the energies sold at which `marginal_price` may change, in no order."""
    return (
        meter.lowest - target,
        meter.highest - target,
        (meter.lowest if meter.zero >= target else meter.highest) - meter.zero,
        (meter.lowest if meter.limit >= target else meter.highest) - meter.limit,
    )
