"""A ledger adds up a battery's trades for each usable MWh, and gives their value at any capacity.

A *ledger* has one SUMS record for each month. Sums that grow with the usable capacity C are kept apart from
those that grow with C², so every stream is C·linear + C²·squared. With the policy held fixed, its slope in C
is linear + 2·C·squared, which is U′(C) by the envelope theorem. A site's flows are not scaled by C.
"""

import numpy as np

from solver.accounting.streams import METER_FLOWS, STREAMS
from solver.compiling import inline, kernel
from solver.model.battery import usable
from solver.model.records import Record
from solver.model.site import Flows, Meter, flows_at, meter_of

_SQUARED = {name: f"{name}_squared" for name, stream in STREAMS.items() if stream.curved}
WHOLE = (*METER_FLOWS, "baseline_import")
SUMS = np.dtype([(name, float) for name in (*STREAMS, *_SQUARED.values(), "discharged", *WHOLE)])


@inline
def record(sums: Record, store: Record, terms: Record, sold: float, chance: float) -> None:
    """Enter one step's trade, weighted by its chance."""
    mean = chance * sold
    record_trades(sums, store, terms, mean, mean * sold, chance * max(sold, 0.0))
    if store.metered:
        meter = meter_of(store, terms)
        record_flows(sums, store, meter, flows_at(meter, store, sold, chance), terms.price * mean, chance)


@inline
def record_trades(
    sums: Record, store: Record, terms: Record, mean: float, square: float, discharged: float
) -> None:
    """Enter the market's streams, which are quadratic and so follow from the trades' first two moments."""
    sums.arbitrage += terms.price * mean
    sums.arbitrage_squared -= terms.impact * square
    sums.consumer_surplus += terms.consumer * mean
    sums.consumer_surplus_squared += terms.consumer_curvature * square
    sums.producer_surplus += terms.producer * mean
    sums.wear += store.paid_wear_cost * discharged
    sums.discharged += discharged


@inline
def record_flows(
    sums: Record, store: Record, meter: Meter, flows: Flows, arbitrage: float, chance: float
) -> None:
    """Enter the flows at the meter. The site's saving is the fall in the bill, less the `arbitrage`."""
    sums.site_saving += flows.saving - arbitrage
    sums.baseline_bill += chance * meter.baseline_bill
    sums.baseline_import += chance * meter.baseline
    sums.bill += chance * meter.baseline_bill - store.usable * flows.saving
    sums.imported += flows.imported
    sums.exported += flows.exported
    sums.curtailed += flows.curtailed
    sums.overload += flows.overload


def entries(terms: np.ndarray, store: Record, sold: np.ndarray) -> np.ndarray:
    """Return the SUMS of each step of one schedule."""
    sums = np.zeros(len(sold), SUMS)
    _record_each(sums, store, terms, sold)
    return sums


@kernel
def _record_each(sums: np.ndarray, store: Record, terms: np.ndarray, sold: np.ndarray) -> None:
    for t in range(len(sums)):
        record(sums[t], store, terms[t], sold[t], 1.0)


def by_month(sums: np.ndarray, month: np.ndarray) -> np.ndarray:
    """Add up the SUMS of each step into a ledger."""
    columns = sums.view(float).reshape(len(sums), -1)
    return np.add.reduceat(columns, np.searchsorted(month, np.arange(month[-1] + 1))).view(SUMS).ravel()


def parts(sums: np.ndarray, battery: np.ndarray) -> dict[str, np.ndarray]:
    """Return the value and its streams in money, and the flows. `sums` has a row for each battery."""
    size = usable(battery)[:, None]
    streams = {name: size * stream for name, stream in _for_each_unit(sums, size).items()}
    return {
        "value": _total(streams, battery["objective"][:, None] == "welfare"),
        **streams,
        "total_value": _total(streams, True),
        "discharged": size * sums["discharged"],
        **{name: sums[name] for name in WHOLE},
    }


def values(ledgers: np.ndarray, battery: np.ndarray) -> np.ndarray:
    """Return each battery's value over the horizon."""
    return usable(battery) * _value_for_each_unit(ledgers, battery, usable(battery))


def scaling_slopes(ledgers: np.ndarray, battery: np.ndarray) -> np.ndarray:
    """Return the slope of each battery's value in capacity, if its whole schedule grows in proportion."""
    return battery["depth_of_discharge"] * _value_for_each_unit(ledgers, battery, 2 * usable(battery))


def _value_for_each_unit(ledgers: np.ndarray, battery: np.ndarray, size: np.ndarray) -> np.ndarray:
    social = battery["objective"][:, None] == "welfare"
    return _total(_for_each_unit(ledgers, size[:, None]), social).sum(axis=1)


def _for_each_unit(sums: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
    return {
        name: sums[name] + size * sums[_SQUARED[name]] if name in _SQUARED else sums[name] for name in STREAMS
    }


def _total(streams: dict[str, np.ndarray], social: np.ndarray | bool) -> np.ndarray:
    """Add up the owner's cash, and where `social` the community's surplus too."""
    return np.sum([of.sign * (of.cash | social) * streams[name] for name, of in STREAMS.items()], axis=0)
