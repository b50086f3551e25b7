"""The meter: the part of a site's bill that is due on each step's import or export alone.

The import is g = load − generation + curtailment − e, when the battery delivers e. In most steps nothing is
worth curtailing, and one price holds for every g within the battery's reach. In a linear program such a
*plain* step adds only that price to the battery's own columns. The others get columns for the import, the
export, the curtailment and the overload.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.components.component import Activity, BillTerm, Lines
from solver.components.energy_tiers import EnergyTiers
from solver.components.leeway import Leeway
from solver.components.program import BatteryProgram, Imports, Reach
from solver.model.site import Site
from solver.programs.linear import ABSENT, Expression, scaled


@dataclass(frozen=True, eq=False)
class SiteMeter(BillTerm):
    site: Site
    terms: np.ndarray  # TERMS[step]
    step_hours: float
    tiers: EnergyTiers | None = None  # they change what a further import costs
    is_summed: bool = False  # whether any term `sums_imports`

    stream = "site_saving"

    @cached_property
    def prices(self) -> tuple[np.ndarray, np.ndarray]:
        """The price of an import and of an export in each step."""
        site, terms = self.site, self.terms
        return (
            site.import_share * terms["price"] + terms["import_rate"],
            site.export_share * terms["price"] + terms["export_rate"],
        )

    @cached_property
    def lowest_prices(self) -> tuple[np.ndarray, np.ndarray]:
        """The same, in whichever tiers make them lowest."""
        if not (tiers := self.tiers):
            return self.prices
        return self.prices[0] - tiers.discount, self.prices[1] - tiers.nets * tiers.discount

    @property
    def limits(self) -> tuple[float, float]:
        """The MWh that the connection may import in a step, and export."""
        return self.site.import_limit * self.step_hours, self.site.export_limit * self.step_hours

    @cached_property
    def allowed(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MWh that the connection and a shared inverter let each step import."""
        (import_limit, export_limit), net_load = self.limits, self.terms["net_load"]
        load, inverter = net_load + self.terms["spillable"], self.site.inverter_limit * self.step_hours
        floor = np.maximum(-export_limit, load - inverter)
        return floor, np.minimum(np.maximum(net_load, floor).clip(min=import_limit), load + inverter)

    def connection_room(self) -> Reach:
        """Return the MWh that they let any battery take in and give out, with the help of curtailment."""
        (floor, ceiling), net_load = self.allowed, self.terms["net_load"]
        return Reach(ceiling - net_load, (net_load + self.terms["spillable"] - floor).clip(min=0))

    def room(self) -> Reach:
        """Return what all the site's rules allow any battery, in MWh."""
        site, net_load, (inward, outward) = self.site, self.terms["net_load"], self.connection_room()
        if not site.grid_charging:
            inward = np.minimum(inward, self.terms["spillable"])
            inward = np.minimum(inward, -net_load) if site.load_first else inward
        outward = outward if site.store_export else np.minimum(outward, net_load)
        return Reach(inward.clip(min=0), outward.clip(min=0))

    def leeway(self, reach: Reach, stored: float) -> Leeway:
        """Return how far a battery of this reach, which holds so many MWh, could move the imports."""
        net_load = self.terms["net_load"]
        return Leeway(
            net_load, net_load - reach.outward, net_load + self.terms["spillable"] + reach.inward, stored
        )

    def lowest_price(self, widest: Reach) -> np.ndarray:
        """Return the lowest price that a battery of this reach could meet in each step."""
        may_export = self.terms["net_load"] < widest.outward
        return np.minimum(self.lowest_prices[0], np.where(may_export, self.lowest_prices[1], np.inf))

    def typical_price(self) -> float:
        return sum(np.abs(price).mean() for price in self.prices)

    def lines(self, imported: np.ndarray, baseline: np.ndarray, earlier: Lines) -> Lines:
        return {
            "imports": self.prices[0] * imported.clip(min=0),
            "exports": self.prices[1] * imported.clip(max=0),
            "overloads": self.site.overload_cost * self._overload(imported),
        }

    def settle(self, activity: Activity, sums: np.ndarray) -> None:
        super().settle(activity, sums)
        imported = activity.imported
        sums["baseline_import"], sums["overload"] = activity.baseline, self._overload(imported)
        sums["imported"], sums["exported"] = imported.clip(min=0), (-imported).clip(min=0)

    def _overload(self, imported: np.ndarray) -> np.ndarray:
        return (imported - self.limits[0]).clip(min=0)

    def add_rows(self, program: BatteryProgram) -> None:
        site, size, widest, delivered = self.site, program.unit.size, program.frame.widest, program.delivered
        (import_price, export_price), import_limit, (floor, ceiling) = (
            self.prices,
            self.limits[0],
            self.allowed,
        )
        net_load, (lowest_import, lowest_export) = self.terms["net_load"], self.lowest_prices
        program.leeway = self.leeway(Reach(*(size * flow for flow in program.reach)), size)

        least = net_load - widest.outward
        paid_to_curtail = (lowest_import < 0) | ((lowest_export < 0) & (least < 0))
        needs_room = (least < floor) | (np.isfinite(floor) & bool(program.held_up))
        spillable = self.terms["spillable"] * (needs_room | (site.curtail & paid_to_curtail))
        added = spillable * (site.curtail | (floor > 0) | bool(program.held))  # to an import, by curtailing
        most = net_load + widest.inward + added
        overloaded, curtails = np.maximum(net_load, floor) > import_limit, spillable > 0
        bends = (import_price != export_price) | self.is_summed
        plain = ~(((least < 0) & (most > 0) & bends) | overloaded | curtails)
        plain_price = np.where(most > 0, import_price, export_price) * plain
        program.charge("imports", delivered, -plain_price)
        program.charge_constant("imports", plain_price * net_load / size)

        net_load, spillable, import_limit = net_load / size, spillable / size, import_limit / size
        floor, ceiling = np.minimum(floor / size, net_load + spillable), ceiling / size  # against rounding
        most_imported = np.minimum(net_load + program.reach.inward + added / size, ceiling).clip(min=0)
        most_exported = np.minimum(program.reach.outward - net_load, -floor).clip(min=0)
        imported = program.columns(most_imported, ~plain, floor.clip(0, most_imported))
        exported = program.columns(most_exported, ~plain)
        curtailed = program.curtailed = program.columns(spillable, curtails)
        program.require(
            [(imported, 1.0), (exported, -1.0), (curtailed, -1.0), *delivered], net_load, net_load, ~plain
        )
        program.charge("imports", [(imported, import_price), (exported, -export_price)], 1.0)
        program.earn([(curtailed, 1.0)], -program.frame.reluctance)
        resells = lowest_export > lowest_import
        program.resale = np.where(resells, imported, ABSENT), exported
        program.exclude(*program.resale, resells)

        overload = program.columns(np.inf, overloaded)
        program.require([(imported, 1.0), (overload, -1.0)], upper=import_limit, where=overloaded)
        program.charge("overloads", [(overload, 1.0)], site.overload_cost)
        if not site.grid_charging:
            program.require([(program.bought, 1.0), (curtailed, 1.0)], upper=spillable, where=curtails)
        scheduled = [(curtailed, 1.0), *scaled(program.trade, -1.0)]  # the import before calls, less net load
        if program.held:  # the connection must be able to carry every holding, were it called in full
            up, down = scaled(program.held_up, -1.0), program.held_down
            program.require([*scheduled, *up], lower=floor - net_load, where=curtails & np.isfinite(floor))
            program.require(
                [*scheduled, *down], upper=ceiling - net_load, where=curtails & np.isfinite(ceiling)
            )
        if not site.curtail:  # nothing is curtailed while the connection could export more
            spare = program.columns(most_imported - floor, curtails)
            program.require([*scheduled, (spare, -1.0)], floor - net_load, floor - net_load, curtails)
            program.exclude(curtailed, spare, (self.lowest_price(widest) < 0) | bool(program.held_up))
        imports: Expression = [(imported, 1.0), *scaled(delivered, -1.0 * plain)]
        net, own_least = [*imports, (exported, -1.0)], net_load - program.reach.outward
        program.imports = Imports(imports, net, net_load * plain, own_least, least, most)
