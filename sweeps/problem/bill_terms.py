"""A tariff's terms that span steps, as the solver's components."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from solver.components.component import BillTerm, PlainBill
from solver.components.demand_charges import DemandCharges, PeakCharge
from solver.components.demand_tiers import DemandTiers
from solver.components.energy_tiers import EnergyTiers
from solver.components.meter import SiteMeter
from solver.components.program import Reach
from solver.model.battery import charge_limit, larger, trade_limit, usable
from sweeps.inputs.tariff import StepTariff

_MARGIN = 0.101  # a controller's slope is taken from a battery that is a tenth larger
_LEAST = 1e-3  # of the site's highest flow in a step, so that a slope at no capacity is right too


class Largest(NamedTuple):
    """The most MWh that any battery holds, and in a step takes in, gives out and draws on standby."""

    stored: float
    inward: float
    outward: float
    standby: float = 0.0

    @classmethod
    def of(cls, battery: np.ndarray, step_hours: float) -> Self:
        battery = larger(battery[battery["capacity"] > 0], _MARGIN)
        stored = usable(battery)
        inward = np.minimum(charge_limit(battery, step_hours), 1 / battery["charge_efficiency"])
        flows = stored, stored * inward, stored * np.minimum(trade_limit(battery, step_hours), 1)
        return cls(*(float(each.max(initial=0)) for each in flows))


class BillTerms(NamedTuple):
    tariff: StepTariff  # for its rates in each step
    charges: tuple[BillTerm, ...]
    standing: np.ndarray | None = None


def as_billed(
    tariff: StepTariff, net_load: np.ndarray | None, month: np.ndarray, step_hours: float
) -> BillTerms:
    """Return every term of a tariff, in the order that they are settled.

    A record's periods share its thresholds by their `net_load`, which a controller is not told.
    """
    tiers = EnergyTiers(tariff.tiers, len(month), bool(tariff.net_metering))
    tiered = tuple(each for each in tariff.demand if not each.is_plain)
    plain = tuple(PeakCharge(each.steps, each.cost) for each in tariff.demand if each.is_plain)
    terms = (
        plain and DemandCharges(plain, month, step_hours),
        tiered and DemandTiers(tiered, month, step_hours),
        tariff.tiers and (tiers if net_load is None else tiers.shared_out(net_load)),
        *tariff.floors,
    )
    return BillTerms(tariff, tuple(term for term in terms if isinstance(term, BillTerm)))


def simplified(billed: BillTerms, meter: SiteMeter, month: np.ndarray, largest: Largest) -> BillTerms:
    """Return the same bill for batteries up to the `largest`, with only the terms that could bind."""
    least, room = _LEAST * np.abs(meter.terms["net_load"]).max(), meter.room()
    stored, inward, outward = (max(each, least) for each in largest[:3])
    leeway = meter.leeway(Reach(room.inward.clip(max=inward), room.outward.clip(max=outward)), stored)
    leeway = leeway._replace(high=leeway.high + largest.standby)
    tariff, plain = billed.tariff, PlainBill(meter.prices, nets=bool(billed.tariff.net_metering))
    kept = [rest for term in billed.charges if (rest := term.simplified(leeway, plain))]
    peaks = [peak for term in kept if isinstance(term, DemandCharges) for peak in term.charges]
    peaks += [PeakCharge(*peak) for peak in plain.peaks]
    demand = [DemandCharges(tuple(peaks), month, meter.step_hours)] if peaks else []
    export_rate = tariff.export_rate + bool(tariff.net_metering) * plain.rate
    return BillTerms(
        replace(tariff, import_rate=tariff.import_rate + plain.rate, export_rate=export_rate),
        (*demand, *(term for term in kept if not isinstance(term, DemandCharges))),
        np.sum(list(plain.standing.values()), axis=0) if plain.standing else None,
    )
